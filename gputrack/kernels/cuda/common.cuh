// Shared by all kernels. Constants in capitals come from the compiler's command line.
//
// Every thread of a block must reach each of these reductions, and blocks are whole warps.

#define WARP 32
#define ALL_LANES 0xffffffffu
#define LAGS (2 * MAX_STEP + 1)
#define MINUS_INFINITY (-__int_as_float(0x7f800000))

extern __shared__ float shared[];

__device__ inline long long thread_number() {
    return (long long)blockIdx.x * blockDim.x + threadIdx.x;
}

__device__ inline float warp_max(float value) {
    for (int d = WARP / 2; d; d /= 2) value = fmaxf(value, __shfl_xor_sync(ALL_LANES, value, d));
    return value;
}

__device__ inline float warp_sum(float value) {
    for (int d = WARP / 2; d; d /= 2) value += __shfl_xor_sync(ALL_LANES, value, d);
    return value;
}

struct Best {
    float value;
    int index;
};

// Of equal values the lowest index wins, as on the CPU.
__device__ inline Best better(Best a, Best b) {
    return b.value > a.value || (b.value == a.value && b.index < a.index) ? b : a;
}

// Holds one barrier. `scratch` is two floats for each warp, and must not be written again until
// the block has passed another barrier.
__device__ inline Best block_best(Best best, float* scratch) {
    for (int d = WARP / 2; d; d /= 2) {
        Best other = {__shfl_xor_sync(ALL_LANES, best.value, d),
                      __shfl_xor_sync(ALL_LANES, best.index, d)};
        best = better(best, other);
    }
    if (threadIdx.x % WARP == 0) {
        scratch[threadIdx.x / WARP * 2] = best.value;
        scratch[threadIdx.x / WARP * 2 + 1] = __int_as_float(best.index);
    }
    __syncthreads();
    for (unsigned warp = 0; warp < blockDim.x / WARP; ++warp) {
        Best other = {scratch[2 * warp], __float_as_int(scratch[2 * warp + 1])};
        best = better(best, other);
    }
    return best;
}

__device__ inline float power_of(float2 bin) { return bin.x * bin.x + bin.y * bin.y; }
