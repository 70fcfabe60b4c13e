// Template-frame and cross-frame correlation of sparse spectra.
//
// They are computed for all frames at once, so that the search, which must go frame by frame, has
// as little as possible left to do.

// A block for each row: the score of every candidate, if the row is in a span.
// Shared memory: two floats for each view and possible peak.
extern "C" __global__ void template_scores(
    const float* peaks, const int* counts, const float* weights, int rows, int views,
    float log_first_bin, float bins_per_log, const int* offsets, int log_bins,
    const float* templates, const float* gain, int width, int candidates,
    float doubt_share, float doubt_allowance, float doubt_penalty,
    const long long* spans, int span_count, float* scores
) {
    long long row = blockIdx.x;
    if (span_of(row, spans, span_count) == NO_SPAN) return;
    float* sizes = shared;                       // each peak's weight
    float* places = shared + views * MAX_PEAKS;  // as an int, where its slice of templates begins
    for (int at = threadIdx.x; at < views * MAX_PEAKS; at += blockDim.x) {
        int view = at / MAX_PEAKS;
        int n = at % MAX_PEAKS;
        long long view_row = (long long)view * rows + row;
        if (n >= counts[view_row]) continue;
        float log_hz = peaks[view_row * ROW_OF_PEAKS + LOG_HZ + n];
        int log_bin = (int)((log_hz - log_first_bin) * bins_per_log);
        places[at] = __int_as_float(offsets[view * log_bins + min(max(log_bin, 0), log_bins - 1)]);
        sizes[at] = weights[view_row * MAX_PEAKS + n];
    }
    __syncthreads();

    for (int candidate = threadIdx.x; candidate < candidates; candidate += blockDim.x) {
        float sure = 0.f, doubtful = 0.f;
        for (int view = 0; view < views; ++view) {
            float view_sure = 0.f, view_doubtful = 0.f;
            int end = view * MAX_PEAKS + counts[(long long)view * rows + row];
            for (int at = view * MAX_PEAKS; at < end; ++at) {
                float value = templates[__float_as_int(places[at]) + candidate];
                view_sure += value * fmaxf(sizes[at], 0.f);
                view_doubtful += value * fmaxf(-sizes[at], 0.f);
            }
            sure += view_sure * gain[view * width + candidate];
            doubtful += view_doubtful * gain[view * width + candidate];
        }
        float allowed = fmaxf(sure, 0.f) * doubt_share + doubt_allowance;
        doubtful = fmaxf(doubtful, -doubt_penalty);
        scores[row * candidates + candidate] = sure + fminf(doubtful, allowed);
    }
}

// How well a row of the first view matches its previous row, raised by `step` candidates.
__device__ inline float cross_correlation(
    const float* peaks, const int* counts, const float* weights, float steps_per_log,
    long long row, float step
) {
    long long row_before = row ? row - 1 : 0;
    const float* log_hz = peaks + row * ROW_OF_PEAKS + LOG_HZ;
    const float* log_hz_before = peaks + row_before * ROW_OF_PEAKS + LOG_HZ;
    const float* weight = weights + row * MAX_PEAKS;
    const float* weight_before = weights + row_before * MAX_PEAKS;
    int count = counts[row];
    int count_before = counts[row_before];

    float energy = LEAST_ENERGY, energy_before = LEAST_ENERGY;
    for (int before = 0; before < count_before; ++before)
        energy_before += weight_before[before] * weight_before[before];

    float match = 0.f;
    int first_near = 0;  // the first peak of the previous row that is in reach
    for (int now = 0; now < count; ++now) {
        energy += weight[now] * weight[now];
        for (int before = first_near; before < count_before; ++before) {
            float move = (log_hz[now] - log_hz_before[before]) * steps_per_log;
            if (move < -MAX_STEP - 1) break;
            if (move > MAX_STEP + 1) first_near = before + 1;
            float closeness = fmaxf(1.f - fabsf(step - move), 0.f);
            match += closeness * fabsf(weight[now] * weight_before[before]);
        }
    }
    return match / sqrtf(energy * energy_before);
}

// A warp for each row, and a lane for each lag: what it costs to arrive by that step.
extern "C" __global__ void step_costs(
    const float* peaks, const int* counts, const float* weights,
    float steps_per_log, float step_cost, float cross_cost,
    const long long* spans, int span_count, float* costs
) {
    long long row = blockIdx.x;
    if (span_of(row, spans, span_count) == NO_SPAN) return;
    int lag = threadIdx.x;
    float step = lag - MAX_STEP;
    float match = cross_correlation(peaks, counts, weights, steps_per_log, row, step);
    if (lag >= LAGS) match = 0.f;
    float forgone = warp_max(match) - match;
    if (lag < LAGS) costs[row * LAGS + lag] = fabsf(step) * step_cost + forgone * cross_cost;
}
