// The noise floor: for each bin, a low quantile of the power in nearby blocks of frames.

// A warp for each block of frames: the mean power of its probes that are not digital silence,
// whether there are any, and the rough level of each probe.
extern "C" __global__ void block_power(
    const float2* spectra, int stride, int bins, int geometric,
    float* mean, int* sounding, short* rough
) {
    const float2* probes = spectra + (long long)blockIdx.x * GROUP * stride;
    int sounding_probes = 0;
    int sounding_bits = 0;
    for (int probe = 0; probe < GROUP; ++probe) {
        float loudest = 0.f;
        for (int k = threadIdx.x; k < bins; k += WARP)
            loudest = fmaxf(loudest, power_of(probes[probe * stride + k]));
        int sounds = __ballot_sync(ALL_LANES, loudest > SILENCE) != 0;
        sounding_probes += sounds;
        sounding_bits |= sounds << probe;
    }
    for (int k = threadIdx.x; k < bins; k += WARP) {
        float sum = 0.f;
        long long item = (long long)blockIdx.x * bins + k;
        for (int probe = 0; probe < GROUP; ++probe) {
            float power = power_of(probes[probe * stride + k]);
            rough[item * GROUP + probe] = __float_as_int(power) >> ROUGH_SHIFT;
            if (!geometric) sum += power;
            else if (sounding_bits >> probe & 1) sum += logf(power + SILENCE);
        }
        float average = sum / max(sounding_probes, 1);
        mean[item] = geometric ? GEOMETRIC_GAIN * expf(average) : average;
    }
    if (threadIdx.x == 0) sounding[blockIdx.x] = sounding_probes > 0;
}

// The value of that rank from below among value_at(0) to value_at(count - 1). It walks up through
// the distinct values, which needs no room to sort in.
template <typename Values>
__device__ inline float ranked(Values value_at, int count, int rank) {
    float level = MINUS_INFINITY;
    int passed = 0;  // values up to `level`
    for (int turn = 0; passed <= rank && turn <= rank; ++turn) {
        float next = PLUS_INFINITY;
        int equal = 0;
        for (int n = 0; n < count; ++n) {
            float value = value_at(n);
            if (value > level && value <= next) {
                equal = value == next ? equal + 1 : 1;
                next = value;
            }
        }
        level = next;
        passed += equal;
    }
    return level;
}

// A thread for each block of frames and bin: its floor, from the sounding blocks within reach.
// `heard` becomes their number.
extern "C" __global__ void floor_over_time(
    const float* mean, const int* sounding, int blocks, int bins, int reach, double quantile,
    float* uncapped, int* heard
) {
    long long item = thread_number();
    if (item >= (long long)blocks * bins) return;
    int block = item / bins;
    int k = item % bins;
    int first = max(0, block - reach);
    int nearby = min(blocks, block + reach + 1) - first;
    int count = 0;
    for (int n = 0; n < nearby; ++n) count += sounding[first + n];
    // A silent block sorts last, where no rank among the sounding ones can reach it.
    auto power_at = [=](int n) {
        return sounding[first + n] ? mean[(long long)(first + n) * bins + k] : PLUS_INFINITY;
    };
    float level = count ? ranked(power_at, nearby, (int)(quantile * (count - 1))) : 0.f;
    uncapped[item] = fmaxf(level, SILENCE);
    if (k == 0) heard[block] = count;
}

// A thread for each block of frames and bin. Where `heard` is at most `few`, nearby bins cap the
// floor, so that a steady call is not taken for noise.
extern "C" __global__ void floor_over_bins(
    const float* uncapped, const int* heard, int blocks, int bins,
    int few, int surround, int rank, float ceiling, float* floors
) {
    long long item = thread_number();
    if (item >= (long long)blocks * bins) return;
    int k = item % bins;
    const float* row = uncapped + (item - k);
    float level = row[k];
    if (heard[item / bins] <= few) {
        float below = ranked([=](int n) { return row[max(k - n, 0)]; }, surround + 1, rank);
        float above = ranked([=](int n) { return row[min(k + n, bins - 1)]; }, surround + 1, rank);
        // The louder side counts, or the edge of a filter would pass for a tone.
        level = fminf(level, fmaxf(below, above) * ceiling);
    }
    floors[item] = level;
}

// A warp for each block of frames: raises its floor to a share of the strongest bin within reach.
extern "C" __global__ void floor_beside_loud_blocks(
    const float* mean, const int* sounding, int blocks, int bins, int first_bin, int stop_bin,
    int reach, float deepest, float* floors
) {
    int block = blockIdx.x;
    float strongest = 0.f;
    for (int other = max(0, block - reach); other < min(blocks, block + reach + 1); ++other) {
        if (!sounding[other]) continue;
        for (int k = first_bin + threadIdx.x; k < stop_bin; k += WARP)
            strongest = fmaxf(strongest, mean[(long long)other * bins + k]);
    }
    float least = deepest * warp_max(strongest);
    float* row = floors + (long long)block * bins;
    for (int k = threadIdx.x; k < bins; k += WARP) row[k] = fmaxf(row[k], least);
}
