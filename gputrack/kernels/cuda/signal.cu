// From samples to tapered frames.

// A thread for each output. The four partial sums are the CPU's, so the two round alike.
template <typename Sample>
__device__ inline void resample(const Sample* samples, long long count, long long start,
                                float scale, int up, int down, int lead, const float* taps,
                                int width, long long first, long long length, float* out) {
    long long n = thread_number();
    if (n >= length) return;
    long long position = (first + n) * down;
    long long whole = position / up - (position % up < 0);
    const float* phase = taps + (position - whole * up) * width;
    long long begin = whole - lead - start;
    float sums[4] = {0.f, 0.f, 0.f, 0.f};
    for (int k = 0; k < width; k += 4) {
#pragma unroll
        for (int j = 0; j < 4; ++j) {
            long long at = begin + k + j;
            if (at >= 0 && at < count) sums[j] = fmaf((float)samples[at], phase[k + j], sums[j]);
        }
    }
    out[n] = ((sums[0] + sums[1]) + (sums[2] + sums[3])) * scale;
}

#define RESAMPLE(name, Sample)                                                                  \
    extern "C" __global__ void name(const Sample* samples, long long count, long long start,   \
                                    float scale, int up, int down, int lead,                   \
                                    const float* taps, int width, long long first,             \
                                    long long length, float* out) {                            \
        resample(samples, count, start, scale, up, down, lead, taps, width, first, length, out); \
    }

RESAMPLE(resample_int16, short)
RESAMPLE(resample_int32, int)
RESAMPLE(resample_float32, float)

// A block for each frame. Row r is frame groups[r / GROUP] + step * (r % GROUP).
extern "C" __global__ void cut_frames(const float* samples, long long count, long long start,
                                      double hop, const long long* groups, int step,
                                      const float* taper, int size, float* frames) {
    long long frame = groups[blockIdx.x / GROUP] + step * (int)(blockIdx.x % GROUP);
    long long begin = (long long)floor(frame * hop + 0.5) - size / 2 - start;
    for (int n = threadIdx.x; n < size; n += blockDim.x) {
        long long at = begin + n;
        frames[(long long)blockIdx.x * size + n] = at >= 0 && at < count ? samples[at] * taper[n] : 0.f;
    }
}
