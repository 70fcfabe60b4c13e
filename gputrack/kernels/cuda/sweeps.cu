// The search for sweeps. `search_backward` follows its pointers, as it does the steady search's.

// A block for each span. Each candidate remembers the slope of the best path to it, and pays to
// depart from that. A path that has just begun has no slope yet, and so no stiffness.
// Shared memory, twice over: totals, slopes and stiffness, each with MAX_STEP more at both ends,
// and two floats a warp. Frames use the halves in turn, so one barrier a frame is enough.
extern "C" __global__ void sweep_forward(const float* scores, const long long* spans,
                                         int candidates, float threshold, float onset,
                                         float bend_cost, float memory, float least_slope,
                                         float rest_share, signed char* pointers, int* leaders,
                                         float* leads) {
    int slopes = candidates + 2 * MAX_STEP, stiffness = 2 * slopes;
    int half = 3 * slopes + 2 * (blockDim.x / WARP);
    for (int i = threadIdx.x; i < 2 * half; i += blockDim.x)
        shared[i] = i % half < slopes ? MINUS_INFINITY : 0.f;
    __syncthreads();
    float *before = shared + MAX_STEP, *now = before + half, lead = MINUS_INFINITY;
    for (long long row = spans[2 * blockIdx.x], end = spans[2 * blockIdx.x + 1]; row < end; ++row) {
        float unvoiced = fmaxf(0.f, lead - onset) + threshold;
        Best best = {MINUS_INFINITY, candidates};
        for (int c = threadIdx.x; c < candidates; c += blockDim.x) {
            float value = -onset, slope = 0.f;
            int pointer = FROM_UNVOICED;
            for (int step = -MAX_STEP; step <= MAX_STEP; ++step) {
                float bend = (before[slopes + c - step] - step) * before[stiffness + c - step];
                float moved = before[c - step] - bend * bend * bend_cost;
                if (moved > value) value = moved, slope = bend * memory + step, pointer = step + MAX_STEP;
            }
            float resting = fmaxf(1.f - slope * slope / (least_slope * least_slope), 0.f);
            value += scores[row * candidates + c] * (1.f - resting * rest_share) - unvoiced;
            now[c] = value;
            now[slopes + c] = slope;
            now[stiffness + c] = pointer != FROM_UNVOICED;
            pointers[row * candidates + c] = pointer;
            if (value > best.value) best.value = value, best.index = c;
        }
        best = block_best(best, now - MAX_STEP + 3 * slopes);
        lead = best.value;
        if (threadIdx.x == 0) leaders[row] = best.index, leads[row] = lead;
        float* spare = before;
        before = now, now = spare;
    }
}
