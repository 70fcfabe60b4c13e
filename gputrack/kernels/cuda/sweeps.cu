// The search for sweeps: paths that move fast, and keep their slope.
//
// Each candidate remembers the slope of the best path to it, and pays to depart from that. Totals
// and leads are as in search.cu, whose `search_backward` follows these pointers too.

// A block for each span.
// Shared memory has two halves, which frames use in turn, so that one barrier a frame is enough.
// A half holds the totals, the slopes and the stiffness, each with MAX_STEP more at both ends, and
// then the scratch of `block_best`. Stiffness is 1, or 0 for a path that has no slope yet.
extern "C" __global__ void sweep_forward(
    const float* scores, const long long* spans, int candidates, float threshold, float onset_cost,
    float bend_cost, float memory, float least_slope, float rest_share,
    signed char* pointers, int* leaders, float* leads
) {
    int padded = candidates + 2 * MAX_STEP;
    int to_slope = padded;  // from a candidate's total
    int to_stiffness = 2 * padded;
    int half = 3 * padded + best_floats();
    for (int at = threadIdx.x; at < 2 * half; at += blockDim.x) {
        bool is_total = at % half < padded;
        shared[at] = is_total ? MINUS_INFINITY : 0.f;
    }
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
            float slope = 0.f;
            int pointer = FROM_UNVOICED;
            for (int step = -MAX_STEP; step <= MAX_STEP; ++step) {
                int source = candidate - step;
                float bend = (before[source + to_slope] - step) * before[source + to_stiffness];
                float moved = before[source] - bend * bend * bend_cost;
                if (moved > value) {
                    value = moved;
                    slope = bend * memory + step;
                    pointer = step + MAX_STEP;
                }
            }
            float resting = fmaxf(1.f - slope * slope / (least_slope * least_slope), 0.f);
            value += scores[row * candidates + candidate] * (1.f - resting * rest_share) - unvoiced;
            now[candidate] = value;
            now[candidate + to_slope] = slope;
            now[candidate + to_stiffness] = pointer != FROM_UNVOICED;
            pointers[row * candidates + candidate] = pointer;
            if (value > best.value) best = {value, candidate};
        }
        best = block_best(best, now - MAX_STEP + 3 * padded);
        lead = best.value;
        if (threadIdx.x == 0) {
            leaders[row] = best.index;
            leads[row] = lead;
        }
        swap_halves(before, now);
    }
}
