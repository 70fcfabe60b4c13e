// The sparse log-frequency spectrum, and how much each of its peaks counts for a voice.
//
// Peaks are (view, row, FIELDS, MAX_PEAKS), lowest first, and weights (view, row, MAX_PEAKS).

enum { HZ = 0, LOG_HZ = MAX_PEAKS, PROMINENCE = 2 * MAX_PEAKS, LOG_POWER = 3 * MAX_PEAKS };
#define ROW_OF_PEAKS (4LL * MAX_PEAKS)

// Called by a whole warp, to write its frame's bytes of the view's levels.
__device__ inline void keep_levels(const float* level, const float* noise, int bins, int first_bin,
                                   int stop_bin, signed char* levels) {
    signed char* own = levels + blockIdx.x / GROUP * (bins + 2LL) * GROUP + blockIdx.x % GROUP;
    float loudest = 0.f, sum = 0.f;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        float byte = (level[k] - logf(noise[k])) / LEVEL_UNIT + (128.5f - LEVEL_ORIGIN / LEVEL_UNIT);
        byte = fminf(fmaxf(byte, 0.f), 255.f);
        own[k * GROUP] = (int)byte - 128;
        if (k >= first_bin && k < stop_bin) loudest = fmaxf(loudest, byte), sum += byte;
    }
    loudest = warp_max(loudest);
    sum = warp_sum(sum);
    if (threadIdx.x > 0) return;
    own[bins * GROUP] = (int)loudest - 128;
    own[(bins + 1) * GROUP] = (int)(sum / (stop_bin - first_bin)) - 128;
}

// A warp for each frame, from complex bins to peaks. Shared memory: two floats for each bin.
extern "C" __global__ void find_peaks(const float2* spectra, int stride, int bins, int first_bin,
                                      int stop_bin, int lobe, int surround, float bin_hz,
                                      float threshold, float surround_bias, float dynamic_range,
                                      const float* floors, long long first_block,
                                      const long long* groups, float* peaks, int* counts,
                                      int keeps_levels, signed char* levels) {
    const float2* spectrum = spectra + (long long)blockIdx.x * stride;
    const float* noise = floors + (groups[blockIdx.x / GROUP] / BLOCK - first_block) * bins;
    float *level = shared, *excess = shared + bins, *out = peaks + blockIdx.x * ROW_OF_PEAKS;

    float loudest = MINUS_INFINITY;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        level[k] = logf(power_of(spectrum[k]) + SILENCE);
        if (k >= first_bin) loudest = fmaxf(loudest, level[k]);
    }
    if (keeps_levels) keep_levels(level, noise, bins, first_bin, stop_bin, levels);
    float quietest = warp_max(loudest) - dynamic_range;
    for (int k = threadIdx.x; k < bins; k += WARP)
        excess[k] = level[k] - fmaxf(quietest, logf(noise[k]));
    __syncthreads();

    int count = 0;
    for (int base = first_bin; base < stop_bin; base += WARP) {
        int k = base + threadIdx.x;
        float prominence = 0.f;
        if (k < stop_bin && excess[k] > threshold && level[k] > level[k - 1] &&
            level[k] >= level[k + 1]) {
            float sum = 0.f;
            int around = 0;
            for (int j = max(k - surround, 0); j <= min(k + surround, bins - 1); ++j) {
                if (j >= k - lobe && j <= k + lobe) continue;
                sum += fmaxf(excess[j], -1.f);
                ++around;
            }
            prominence = excess[k] - fmaxf(sum / around + surround_bias, 0.f) - threshold;
        }
        unsigned found = __ballot_sync(ALL_LANES, prominence > 0.f);
        int at = count + __popc(found & ((1u << threadIdx.x) - 1));
        if (prominence > 0.f && at < MAX_PEAKS) {
            float rise = level[k] - level[k - 1], fall = level[k] - level[k + 1];
            float shift = 0.5f * (rise - fall) / (rise + fall), hz = (k + shift) * bin_hz;
            out[HZ + at] = hz;
            out[LOG_HZ + at] = logf(hz);
            out[PROMINENCE + at] = prominence;
            out[LOG_POWER + at] = level[k] + fminf(0.25f * (rise - fall) * shift, 0.35f);
        }
        count += __popc(found);
    }
    if (threadIdx.x == 0) counts[blockIdx.x] = min(count, MAX_PEAKS);
}

// A thread for each view and row. `allowed` is (row, band, low and high Hz).
extern "C" __global__ void mask_peaks(float* peaks, int* counts, int total, int rows,
                                      const float* allowed, int bands) {
    long long item = thread_number();
    if (item >= total) return;
    float* row = peaks + item * ROW_OF_PEAKS;
    const float* edges = allowed + item % rows * bands * 2;
    int kept = 0;
    for (int n = 0; n < counts[item]; ++n) {
        bool inside = false;
        for (int b = 0; b < bands; ++b)
            inside |= edges[2 * b] <= row[HZ + n] && row[HZ + n] <= edges[2 * b + 1];
        if (!inside) continue;
        for (int field = 0; field < ROW_OF_PEAKS; field += MAX_PEAKS) row[field + kept] = row[field + n];
        ++kept;
    }
    counts[item] = kept;
}

__device__ inline float distance_to_multiple(float hz, float of) {
    return fabsf(hz - rintf(hz / of) * of);
}

// A warp for each view and row. A negative weight marks a doubtful peak.
extern "C" __global__ void weigh_low(const float* peaks, const int* counts, float mu, float full,
                                     float top_hz, float high_from_hz, float tolerance,
                                     float* weights) {
    const float* row = peaks + blockIdx.x * ROW_OF_PEAKS;
    int count = counts[blockIdx.x];
    float strongest = 0.f, tone = 0.f;
    for (int n = 0; n < count; ++n) {
        if (row[HZ + n] > high_from_hz && row[PROMINENCE + n] > strongest) {
            strongest = row[PROMINENCE + n];
            tone = row[HZ + n];
        }
    }
    for (int n = threadIdx.x; n < count; n += WARP) {
        float hz = row[HZ + n], upper = fmaxf(hz, tone);
        float weight = logf(fminf(row[PROMINENCE + n] / full, 1.f) * mu + 1.f) / logf(1.f + mu);
        bool doubtful =
            hz > high_from_hz && distance_to_multiple(upper, fminf(hz, tone)) < tolerance * upper;
        weights[(long long)blockIdx.x * MAX_PEAKS + n] = hz > top_hz ? 0.f : doubtful ? -weight : weight;
    }
}

// A warp for each row of the first view.
extern "C" __global__ void weigh_high(const float* peaks, const int* counts, const float* low_f0,
                                      float full, float bottom_hz, float tolerance, float slack,
                                      float dense_from, float margin, float* weights) {
    const float* row = peaks + blockIdx.x * ROW_OF_PEAKS;
    float* out = weights + (long long)blockIdx.x * MAX_PEAKS;
    int count = counts[blockIdx.x];
    float f0 = low_f0[blockIdx.x], strongest = 1e-6f;
    auto on_low_voice = [=](float hz) {
        return f0 > 0.f && distance_to_multiple(hz, f0) < fmaxf(tolerance * hz, slack * f0);
    };
    for (int n = threadIdx.x; n < count; n += WARP) {
        float hz = row[HZ + n], weight = hz > bottom_hz ? row[PROMINENCE + n] : 0.f;
        if (on_low_voice(hz)) {
            for (int m = 0; m < count; ++m) {
                if (m == n || fabsf(row[HZ + m] - hz) > 2.5f * f0 || !on_low_voice(row[HZ + m]))
                    continue;
                float lead = fminf(row[PROMINENCE + n] - row[PROMINENCE + m],
                                   row[LOG_POWER + n] - row[LOG_POWER + m]);
                weight = fmaxf(fminf(weight, lead), 0.f);
            }
            if (hz <= dense_from * f0 || weight <= margin) weight = -weight;
        }
        out[n] = weight;
        strongest = fmaxf(strongest, weight);
    }
    float fade = 1.f / warp_max(strongest);
    for (int n = threadIdx.x; n < count; n += WARP) {
        float size = fabsf(out[n]);
        out[n] = copysignf(fminf(size, full) * fminf(size * fade, 1.f), out[n]);
    }
}

struct Claim {
    float tolerance, slack_hz, widest;

    // 1 for a peak that lies right on a harmonic of f0, falling to 0 at the limit.
    __device__ float operator()(float hz, float f0) const {
        float harmonic = fmaxf(rintf(hz / f0), 1.f);
        float miss = (hz - harmonic * f0) / fminf(hz * tolerance + slack_hz, f0 * widest);
        return fmaxf(1.f - miss * miss, 0.f);
    }
};

// A warp for each view and row.
extern "C" __global__ void doubt_harmonics(const float* peaks, const int* counts,
                                           const float* weights, const float* f0, int rows,
                                           float tolerance, float slack_hz, float widest,
                                           float* doubted) {
    Claim claim = {tolerance, slack_hz, widest};
    float own = f0[blockIdx.x % rows];
    for (int n = threadIdx.x; n < counts[blockIdx.x]; n += WARP) {
        long long at = (long long)blockIdx.x * MAX_PEAKS + n;
        bool claimed = own > 0.f && claim(peaks[blockIdx.x * ROW_OF_PEAKS + HZ + n], own) > 0.f;
        doubted[at] = claimed ? -fabsf(weights[at]) : weights[at];
    }
}
