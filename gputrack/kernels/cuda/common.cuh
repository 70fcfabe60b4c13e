// What several kernels share.
//
// A name in capitals that no .cu file defines is a constant of specs.py, constants.py, cues.py
// or layout.py.
// Every thread of a block must reach each of the reductions here, and blocks are whole warps.

#define ALL_LANES 0xffffffffu
#define PLUS_INFINITY __int_as_float(0x7f800000)
#define MINUS_INFINITY (-PLUS_INFINITY)

extern __shared__ float shared[];  // its size is set by each launch

// Among all the threads of a launch.
__device__ inline long long thread_number() {
    return (long long)blockIdx.x * blockDim.x + threadIdx.x;
}

__device__ inline float power_of(float2 bin) { return bin.x * bin.x + bin.y * bin.y; }

// The segment in which a row lies. `edges` has the first row of each, and then the number of rows.
__device__ inline int segment_of(long long row, const long long* edges) {
    int segment = 0;
    while (edges[segment + 1] <= row) ++segment;
    return segment;
}

#define NO_SPAN (-1)

// The span that holds a row, or NO_SPAN. `spans` has the first and the stop of each, in order.
__device__ inline int span_of(long long row, const long long* spans, int span_count) {
    int low = 0, high = span_count;  // the first span that stops after the row lies between them
    while (low < high) {
        int middle = (low + high) / 2;
        if (spans[2 * middle + 1] <= row) low = middle + 1;
        else high = middle;
    }
    return low < span_count && spans[2 * low] <= row ? low : NO_SPAN;
}

__device__ inline void swap_halves(float*& before, float*& now) {
    float* spare = before;
    before = now;
    now = spare;
}

__device__ inline float warp_max(float value) {
    for (int distance = WARP / 2; distance; distance /= 2)
        value = fmaxf(value, __shfl_xor_sync(ALL_LANES, value, distance));
    return value;
}

__device__ inline float warp_sum(float value) {
    for (int distance = WARP / 2; distance; distance /= 2)
        value += __shfl_xor_sync(ALL_LANES, value, distance);
    return value;
}

// How many of the lanes that voted in a ballot come before this one, in a block of one warp.
__device__ inline int lanes_before(unsigned ballot) {
    return __popc(ballot & ((1u << threadIdx.x) - 1));
}

struct Best {
    float value;
    int index;
};

// Of equal values the lowest index wins, as on the CPU.
__device__ inline Best better(Best a, Best b) {
    bool b_wins = b.value > a.value || (b.value == a.value && b.index < a.index);
    return b_wins ? b : a;
}

// The size of the scratch of `block_best`: a value and an index for each warp.
__device__ inline int best_floats() { return 2 * (blockDim.x / WARP); }

// The best of all the threads' own. It holds one barrier, and `scratch` must not be written again
// until the block has passed another.
__device__ inline Best block_best(Best best, float* scratch) {
    for (int distance = WARP / 2; distance; distance /= 2) {
        Best other = {__shfl_xor_sync(ALL_LANES, best.value, distance),
                      __shfl_xor_sync(ALL_LANES, best.index, distance)};
        best = better(best, other);
    }
    if (threadIdx.x % WARP == 0) {
        unsigned warp = threadIdx.x / WARP;
        scratch[2 * warp] = best.value;
        scratch[2 * warp + 1] = __int_as_float(best.index);
    }
    __syncthreads();
    for (unsigned warp = 0; warp < blockDim.x / WARP; ++warp) {
        Best other = {scratch[2 * warp], __float_as_int(scratch[2 * warp + 1])};
        best = better(best, other);
    }
    return best;
}
