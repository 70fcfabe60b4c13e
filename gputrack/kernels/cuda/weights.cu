// How much each peak counts for a voice. Weights are (view, row, MAX_PEAKS).
//
// A negative weight marks a doubtful peak: one that the other voice may explain.

__device__ inline float distance_to_multiple(float hz, float of) {
    return fabsf(hz - rintf(hz / of) * of);
}

// A warp for each view and row. Among the peaks above the low range, the strongest and those in
// harmony with it are doubtful.
extern "C" __global__ void weigh_low(
    const float* peaks, const int* counts,
    float mu, float full, float top_hz, float high_from_hz, float tolerance, float* weights
) {
    const float* row = peaks + blockIdx.x * ROW_OF_PEAKS;
    float* out = weights + (long long)blockIdx.x * MAX_PEAKS;
    int count = counts[blockIdx.x];
    float strongest = 0.f, tone = 0.f;
    for (int n = 0; n < count; ++n) {
        if (row[HZ + n] > high_from_hz && row[PROMINENCE + n] > strongest) {
            strongest = row[PROMINENCE + n];
            tone = row[HZ + n];
        }
    }
    for (int n = threadIdx.x; n < count; n += WARP) {
        float hz = row[HZ + n];
        float share = fminf(row[PROMINENCE + n] / full, 1.f);
        float weight = logf(share * mu + 1.f) / logf(1.f + mu);
        float upper = fmaxf(hz, tone);
        float lower = fminf(hz, tone);
        if (hz > high_from_hz && distance_to_multiple(upper, lower) < tolerance * upper)
            weight = -weight;
        out[n] = hz > top_hz ? 0.f : weight;
    }
}

// A warp for each row of the first view. Each of the low voice's harmonics keeps only what it has
// over its neighbours. That is doubtful too, unless it is a high one that stands well above them.
extern "C" __global__ void weigh_high(
    const float* peaks, const int* counts, const float* low_f0,
    float full, float bottom_hz, float tolerance, float slack, float dense_from, float margin,
    float* weights
) {
    const float* row = peaks + blockIdx.x * ROW_OF_PEAKS;
    float* out = weights + (long long)blockIdx.x * MAX_PEAKS;
    int count = counts[blockIdx.x];
    float f0 = low_f0[blockIdx.x];
    auto on_low_voice = [=](float hz) {
        return f0 > 0.f && distance_to_multiple(hz, f0) < fmaxf(tolerance * hz, slack * f0);
    };

    float strongest = LEAST_STRONGEST;
    for (int peak = threadIdx.x; peak < count; peak += WARP) {
        float hz = row[HZ + peak];
        float weight = hz > bottom_hz ? row[PROMINENCE + peak] : 0.f;
        if (on_low_voice(hz)) {
            for (int other = 0; other < count; ++other) {
                float other_hz = row[HZ + other];
                if (other == peak || fabsf(other_hz - hz) > NEIGHBOUR_REACH * f0) continue;
                if (!on_low_voice(other_hz)) continue;
                float lead = fminf(row[PROMINENCE + peak] - row[PROMINENCE + other],
                                   row[LOG_POWER + peak] - row[LOG_POWER + other]);
                weight = fmaxf(fminf(weight, lead), 0.f);
            }
            if (hz <= dense_from * f0 || weight <= margin) weight = -weight;
        }
        out[peak] = weight;
        strongest = fmaxf(strongest, weight);
    }

    // Weights are scaled by their share of the strongest, which is most likely the voice.
    float fade = 1.f / warp_max(strongest);
    for (int peak = threadIdx.x; peak < count; peak += WARP) {
        float size = fabsf(out[peak]);
        float faded = fminf(size, full) * fminf(size * fade, 1.f);
        out[peak] = copysignf(faded, out[peak]);
    }
}

// Which peaks a path explains, as in specs.py.
struct Claim {
    float tolerance, slack_hz, widest;

    // 1 for a peak that lies right on a harmonic of f0, falling to 0 at the limit.
    __device__ float operator()(float hz, float f0) const {
        float harmonic = fmaxf(rintf(hz / f0), 1.f);
        float limit = fminf(hz * tolerance + slack_hz, f0 * widest);
        float miss = (hz - harmonic * f0) / limit;
        return fmaxf(1.f - miss * miss, 0.f);
    }
};

// A warp for each view and row: copies `weights` to `doubted`, with the peaks that the row's f0
// claims made doubtful.
extern "C" __global__ void doubt_harmonics(
    const float* peaks, const int* counts, const float* weights, const float* f0, int rows,
    float tolerance, float slack_hz, float widest, float* doubted
) {
    Claim claim = {tolerance, slack_hz, widest};
    const float* row = peaks + blockIdx.x * ROW_OF_PEAKS;
    float row_f0 = f0[blockIdx.x % rows];
    for (int n = threadIdx.x; n < counts[blockIdx.x]; n += WARP) {
        long long at = (long long)blockIdx.x * MAX_PEAKS + n;
        bool claimed = row_f0 > 0.f && claim(row[HZ + n], row_f0) > 0.f;
        doubted[at] = claimed ? -fabsf(weights[at]) : weights[at];
    }
}
