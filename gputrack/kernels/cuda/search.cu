// Correlations, the additive search and refinement.
//
// Correlations are computed for all frames at once, so that the search, which must go frame by
// frame, has as little as possible left to do.

enum { FROM_UNVOICED = LAGS, FROM_BEST };  // back pointers that are not lags

// A block for each of the rows that are searched. Shared memory: two floats for each view and possible peak.
extern "C" __global__ void template_scores(const float* peaks, const int* counts,
                                           const float* weights, int rows, int views,
                                           float log_first_bin, float bins_per_log,
                                           const int* offsets, int bins, const float* templates,
                                           const float* gain, int width, int candidates,
                                           float doubt_share, float doubt_allowance,
                                           float doubt_penalty, const long long* searched,
                                           float* scores) {
    long long own = searched[blockIdx.x];
    float *sizes = shared, *places = shared + views * MAX_PEAKS;
    for (int i = threadIdx.x; i < views * MAX_PEAKS; i += blockDim.x) {
        int view = i / MAX_PEAKS, n = i % MAX_PEAKS;
        long long row = (long long)view * rows + own;
        if (n >= counts[row]) continue;
        int bin = (int)((peaks[row * ROW_OF_PEAKS + LOG_HZ + n] - log_first_bin) * bins_per_log);
        places[i] = __int_as_float(offsets[view * bins + min(max(bin, 0), bins - 1)]);
        sizes[i] = weights[row * MAX_PEAKS + n];
    }
    __syncthreads();
    for (int c = threadIdx.x; c < candidates; c += blockDim.x) {
        float sure = 0.f, doubtful = 0.f;
        for (int view = 0; view < views; ++view) {
            float view_sure = 0.f, view_doubtful = 0.f;
            int end = view * MAX_PEAKS + counts[(long long)view * rows + own];
            for (int i = view * MAX_PEAKS; i < end; ++i) {
                float value = templates[__float_as_int(places[i]) + c];
                view_sure += value * fmaxf(sizes[i], 0.f);
                view_doubtful += value * fmaxf(-sizes[i], 0.f);
            }
            sure += view_sure * gain[view * width + c];
            doubtful += view_doubtful * gain[view * width + c];
        }
        float allowed = fmaxf(sure, 0.f) * doubt_share + doubt_allowance;
        scores[own * candidates + c] = sure + fminf(fmaxf(doubtful, -doubt_penalty), allowed);
    }
}

// A warp for each searched row, and a lane for each lag: what it costs to arrive by that step.
extern "C" __global__ void step_costs(const float* peaks, const int* counts, const float* weights,
                                      float steps_per_log, float step_cost, float cross_cost,
                                      const long long* searched, float* costs) {
    long long row = searched[blockIdx.x], before = row ? row - 1 : 0;
    const float *log_now = peaks + row * ROW_OF_PEAKS + LOG_HZ, *w_now = weights + row * MAX_PEAKS;
    const float *log_before = peaks + before * ROW_OF_PEAKS + LOG_HZ;
    const float *w_before = weights + before * MAX_PEAKS;
    int count = counts[row], count_before = counts[before], near = 0;
    float lag = (int)threadIdx.x - MAX_STEP, match = 0.f, energy = 1e-6f, energy_before = 1e-6f;
    for (int m = 0; m < count_before; ++m) energy_before += w_before[m] * w_before[m];
    for (int n = 0; n < count; ++n) {
        energy += w_now[n] * w_now[n];
        for (int m = near; m < count_before; ++m) {
            float move = (log_now[n] - log_before[m]) * steps_per_log;
            if (move < -MAX_STEP - 1) break;
            if (move > MAX_STEP + 1) near = m + 1;
            match += fmaxf(1.f - fabsf(lag - move), 0.f) * fabsf(w_now[n] * w_before[m]);
        }
    }
    match = threadIdx.x < LAGS ? match / sqrtf(energy * energy_before) : 0.f;
    float cost = fabsf(lag) * step_cost + (warp_max(match) - match) * cross_cost;
    if (threadIdx.x < LAGS) costs[row * LAGS + threadIdx.x] = cost;
}

// A block for each span. Totals are relative to the unvoiced state.
// Shared memory, twice over: the totals with MAX_STEP more at each end, and two floats a warp.
// Frames use the halves in turn, so one barrier a frame is enough.
extern "C" __global__ void search_forward(const float* scores, const float* costs,
                                          const long long* spans, int candidates, float threshold,
                                          float onset, float jump, signed char* pointers,
                                          int* leaders, float* leads) {
    int half = candidates + 2 * MAX_STEP + 2 * (blockDim.x / WARP);
    for (int i = threadIdx.x; i < 2 * half; i += blockDim.x) shared[i] = MINUS_INFINITY;
    __syncthreads();
    float *before = shared + MAX_STEP, *now = before + half, lead = MINUS_INFINITY;
    for (long long row = spans[2 * blockIdx.x], end = spans[2 * blockIdx.x + 1]; row < end; ++row) {
        float unvoiced = fmaxf(0.f, lead - onset) + threshold;
        Best best = {MINUS_INFINITY, candidates};
        for (int c = threadIdx.x; c < candidates; c += blockDim.x) {
            float value = -onset;
            int pointer = FROM_UNVOICED;
            for (int lag = 0; lag < LAGS; ++lag) {
                float moved = before[c + MAX_STEP - lag] - costs[row * LAGS + lag];
                if (moved > value) value = moved, pointer = lag;
            }
            if (lead - jump > value) value = lead - jump, pointer = FROM_BEST;
            value += scores[row * candidates + c] - unvoiced;
            now[c] = value;
            pointers[row * candidates + c] = pointer;
            if (value > best.value) best.value = value, best.index = c;
        }
        best = block_best(best, now + candidates + MAX_STEP);
        lead = best.value;
        if (threadIdx.x == 0) leaders[row] = best.index, leads[row] = lead;
        float* spare = before;
        before = now, now = spare;
    }
}

// A thread for each span.
extern "C" __global__ void search_backward(const float* scores, const signed char* pointers,
                                           const int* leaders, const float* leads,
                                           const long long* spans, int count, int candidates,
                                           float onset, int* path, float* evidence) {
    long long span = thread_number();
    if (span >= count) return;
    int state = UNVOICED;
    for (long long row = spans[2 * span + 1] - 1; row >= spans[2 * span]; --row) {
        if (state == UNVOICED && leads[row] > onset) state = leaders[row];
        path[row] = state;
        evidence[row] = state == UNVOICED ? 0.f : scores[row * candidates + state];
        if (state == UNVOICED) continue;
        int pointer = pointers[row * candidates + state];
        state = pointer == FROM_UNVOICED ? UNVOICED
                : pointer == FROM_BEST   ? leaders[row - 1]
                                         : state + MAX_STEP - pointer;
    }
}

// A thread for each row: fits f0 to the peaks near its harmonics.
extern "C" __global__ void refine(const float* peaks, const int* counts, const float* weights,
                                  int rows, int views, const int* path, double log_lowest,
                                  double log_step, const float* gain, int width, float tolerance,
                                  float blur_hz, float snr_low_hz, float snr_high_hz,
                                  const float* floors, int bins, int first_bin, int stop_bin,
                                  long long first_block, const long long* groups, float* f0,
                                  float* snr) {
    long long row = thread_number();
    if (row >= rows) return;
    int candidate = path[row];
    f0[row] = snr[row] = 0.f;
    if (candidate == UNVOICED) return;
    float guess = (float)exp(log_lowest + candidate * log_step), power = 0.f, noise = 0.f;
    for (int pass = 0; pass < 2; ++pass) {
        float shift = 0.f, mass = 0.01f;
        for (int view = 0; view < views; ++view) {
            long long at = (long long)view * rows + row;
            for (int n = 0; n < counts[at]; ++n) {
                float hz = peaks[at * ROW_OF_PEAKS + HZ + n], size = weights[at * MAX_PEAKS + n];
                float harmonic = fmaxf(rintf(hz / guess), 1.f), miss = hz - harmonic * guess;
                float allowed = fminf(tolerance * hz + blur_hz, 0.3f * guess) * (pass ? 0.5f : 1.f);
                float closeness = fmaxf(1.f - (miss / allowed) * (miss / allowed), 0.f);
                float weight = size * size * closeness * gain[view * width + candidate];
                shift += weight * miss;
                mass += weight * harmonic;
                bool counted = harmonic == 1.f || (hz >= snr_low_hz && hz <= snr_high_hz);
                if (view == 0 && pass == 0 && counted && closeness > 0.f)
                    power += expf(peaks[at * ROW_OF_PEAKS + LOG_POWER + n]);
            }
        }
        guess += shift / mass;
    }
    const float* levels = floors + (groups[row / GROUP] / BLOCK - first_block) * bins;
    for (int k = first_bin; k < stop_bin; ++k) noise += levels[k];
    f0[row] = guess;
    snr[row] = power / noise;
}
