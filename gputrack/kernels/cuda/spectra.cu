// From samples to tapered frames, which cuFFT or cuBLAS then turns into spectra.

// A block for each frame. Row r is frame groups[r / GROUP] + step * (r % GROUP).
extern "C" __global__ void cut_frames(
    const float* samples, long long sample_count, long long start,
    double hop, const long long* groups, int step, const float* taper, int size, float* frames
) {
    long long frame = groups[blockIdx.x / GROUP] + step * (int)(blockIdx.x % GROUP);
    long long centre = (long long)floor(frame * hop + 0.5);
    long long begin = centre - size / 2 - start;
    float* out = frames + (long long)blockIdx.x * size;
    for (int n = threadIdx.x; n < size; n += blockDim.x) {
        long long at = begin + n;
        out[n] = at >= 0 && at < sample_count ? samples[at] * taper[n] : 0.f;
    }
}
