// The noise floor: for each bin, a low quantile of the power in nearby blocks.

// A warp for each block of frames: the mean power of its probes that are not digital silence.
extern "C" __global__ void block_power(const float2* spectra, int stride, int bins, float* mean,
                                       int* sounding) {
    const float2* probes = spectra + (long long)blockIdx.x * GROUP * stride;
    int heard = 0;
    for (int p = 0; p < GROUP; ++p) {
        float loudest = 0.f;
        for (int k = threadIdx.x; k < bins; k += WARP)
            loudest = fmaxf(loudest, power_of(probes[p * stride + k]));
        heard += __ballot_sync(ALL_LANES, loudest > SILENCE) != 0;
    }
    for (int k = threadIdx.x; k < bins; k += WARP) {
        float sum = 0.f;
        for (int p = 0; p < GROUP; ++p) sum += power_of(probes[p * stride + k]);
        mean[(long long)blockIdx.x * bins + k] = sum / max(heard, 1);
    }
    if (threadIdx.x == 0) sounding[blockIdx.x] = heard > 0;
}

// The value of that rank from below among value(0) to value(count - 1). It walks up through the
// distinct values, which needs no room to sort in.
template <typename Values>
__device__ inline float ranked(Values value, int count, int rank) {
    float level = MINUS_INFINITY;
    for (int passed = 0, turn = 0; passed <= rank && turn <= rank; ++turn) {
        float next = -MINUS_INFINITY;
        int equal = 0;
        for (int i = 0; i < count; ++i) {
            float v = value(i);
            if (v > level && v <= next) {
                equal = v == next ? equal + 1 : 1;
                next = v;
            }
        }
        level = next;
        passed += equal;
    }
    return level;
}

// A thread for each block and bin.
extern "C" __global__ void floor_over_time(const float* mean, const int* sounding, int blocks,
                                           int bins, int reach, double quantile, float* levels,
                                           int* heard) {
    long long n = thread_number();
    if (n >= (long long)blocks * bins) return;
    int block = n / bins, k = n % bins;
    int first = max(0, block - reach), span = min(blocks, block + reach + 1) - first, count = 0;
    for (int i = 0; i < span; ++i) count += sounding[first + i];
    auto value = [=](int i) {
        return sounding[first + i] ? mean[(long long)(first + i) * bins + k] : -MINUS_INFINITY;
    };
    float level = count ? ranked(value, span, (int)(quantile * (count - 1))) : 0.f;
    levels[n] = fmaxf(level, SILENCE);
    if (k == 0) heard[block] = count;
}

// A thread for each block and bin. Where `heard` is at most `few`, nearby bins cap the floor.
extern "C" __global__ void floor_over_bins(const float* levels, const int* heard, int blocks,
                                           int bins, int few, int surround, int rank,
                                           float ceiling, float* floors) {
    long long n = thread_number();
    if (n >= (long long)blocks * bins) return;
    int k = n % bins;
    const float* row = levels + (n - k);
    float level = row[k];
    if (heard[n / bins] <= few) {
        float below = ranked([=](int i) { return row[max(k - i, 0)]; }, surround + 1, rank);
        float above = ranked([=](int i) { return row[min(k + i, bins - 1)]; }, surround + 1, rank);
        level = fminf(level, fmaxf(below, above) * ceiling);
    }
    floors[n] = level;
}
