// Sample conversion and polyphase resampling in one pass.

// A thread for each of `length` outputs, from number `first` on.
template <typename Sample>
__device__ inline void resample(
    const Sample* samples, long long sample_count, long long start, float scale,
    int up, int down, int lead, const float* taps, int tap_count,
    long long first, long long length, float* out
) {
    long long n = thread_number();
    if (n >= length) return;
    long long position = (first + n) * down;
    long long input = position / up - (position % up < 0);  // rounded down, even if negative
    long long phase = position - input * up;
    const float* phase_taps = taps + phase * tap_count;
    long long begin = input - lead - start;

    // The four partial sums are the CPU's, so that the two round alike.
    float sums[4] = {0.f, 0.f, 0.f, 0.f};
    for (int k = 0; k < tap_count; k += 4) {
#pragma unroll
        for (int part = 0; part < 4; ++part) {
            long long at = begin + k + part;
            if (at >= 0 && at < sample_count)
                sums[part] = fmaf((float)samples[at], phase_taps[k + part], sums[part]);
        }
    }
    out[n] = ((sums[0] + sums[1]) + (sums[2] + sums[3])) * scale;
}

extern "C" __global__ void resample_int16(
    const short* samples, long long sample_count, long long start, float scale,
    int up, int down, int lead, const float* taps, int tap_count,
    long long first, long long length, float* out
) {
    resample(samples, sample_count, start, scale, up, down, lead, taps, tap_count,
             first, length, out);
}

extern "C" __global__ void resample_int32(
    const int* samples, long long sample_count, long long start, float scale,
    int up, int down, int lead, const float* taps, int tap_count,
    long long first, long long length, float* out
) {
    resample(samples, sample_count, start, scale, up, down, lead, taps, tap_count,
             first, length, out);
}

extern "C" __global__ void resample_float32(
    const float* samples, long long sample_count, long long start, float scale,
    int up, int down, int lead, const float* taps, int tap_count,
    long long first, long long length, float* out
) {
    resample(samples, sample_count, start, scale, up, down, lead, taps, tap_count,
             first, length, out);
}
