// The additive search for the best path through the candidates and an unvoiced state.
//
// A candidate's total is the worth of the best path that ends on it, relative to the unvoiced
// state. A frame's lead is its best total, and its leader the candidate that has it.

enum { FROM_UNVOICED = LAGS, FROM_LEADER };  // back pointers that are not lags

// What the unvoiced state gains in a frame: the threshold, and any path that it pays to end.
__device__ inline float unvoiced_gain(float lead, float onset_cost, float threshold) {
    return fmaxf(0.f, lead - onset_cost) + threshold;
}

// A block for each span.
// Shared memory has two halves, which frames use in turn, so that one barrier a frame is enough.
// A half holds the totals, with MAX_STEP more at each end, and then the scratch of `block_best`.
extern "C" __global__ void search_forward(
    const float* scores, const float* costs, const long long* spans,
    int candidates, float threshold, float onset_cost, float jump_cost,
    signed char* pointers, int* leaders, float* leads
) {
    int half = candidates + 2 * MAX_STEP + best_floats();
    for (int at = threadIdx.x; at < 2 * half; at += blockDim.x) shared[at] = MINUS_INFINITY;
    __syncthreads();
    float* before = shared + MAX_STEP;
    float* now = before + half;
    float lead = MINUS_INFINITY;
    long long first = spans[2 * blockIdx.x], stop = spans[2 * blockIdx.x + 1];
    for (long long row = first; row < stop; ++row) {
        float unvoiced = unvoiced_gain(lead, onset_cost, threshold);
        Best best = {MINUS_INFINITY, candidates};
        for (int candidate = threadIdx.x; candidate < candidates; candidate += blockDim.x) {
            float value = -onset_cost;
            int pointer = FROM_UNVOICED;
            for (int lag = 0; lag < LAGS; ++lag) {
                float moved = before[candidate + MAX_STEP - lag] - costs[row * LAGS + lag];
                if (moved > value) {
                    value = moved;
                    pointer = lag;
                }
            }
            if (lead - jump_cost > value) {
                value = lead - jump_cost;
                pointer = FROM_LEADER;
            }
            value += scores[row * candidates + candidate] - unvoiced;
            now[candidate] = value;
            pointers[row * candidates + candidate] = pointer;
            if (value > best.value) best = {value, candidate};
        }
        best = block_best(best, now + candidates + MAX_STEP);
        lead = best.value;
        if (threadIdx.x == 0) {
            leaders[row] = best.index;
            leads[row] = lead;
        }
        swap_halves(before, now);
    }
}

// A thread for each row. That of a span's last row follows the best path back to the first, and
// that of a row in no span leaves it unvoiced.
extern "C" __global__ void search_backward(
    const float* scores, const signed char* pointers, const int* leaders, const float* leads,
    const long long* spans, int span_count, int rows, int candidates, float onset_cost,
    int* path, float* path_score
) {
    long long own_row = thread_number();
    if (own_row >= rows) return;
    int span = span_of(own_row, spans, span_count);
    if (span == NO_SPAN) {
        path[own_row] = UNVOICED;
        path_score[own_row] = 0.f;
        return;
    }
    long long first = spans[2 * span], stop = spans[2 * span + 1];
    if (own_row != stop - 1) return;
    int state = UNVOICED;
    for (long long row = stop - 1; row >= first; --row) {
        if (state == UNVOICED && leads[row] > onset_cost) state = leaders[row];
        path[row] = state;
        path_score[row] = state == UNVOICED ? 0.f : scores[row * candidates + state];
        if (state == UNVOICED) continue;
        int pointer = pointers[row * candidates + state];
        if (pointer == FROM_UNVOICED) state = UNVOICED;
        else if (pointer == FROM_LEADER) state = leaders[row - 1];
        else state += MAX_STEP - pointer;
    }
}
