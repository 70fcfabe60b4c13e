// How far the probes stand out from the noise: enough to tell where no call can be.

// A warp for each probe. Shared memory: a float for each bin.
extern "C" __global__ void salience(
    const short* probes, const float* floors, int bins, int first_bin, int stop_bin,
    int lobe, int surround, float threshold, float surround_bias, float* out
) {
    long long block_start = (long long)(blockIdx.x / GROUP) * bins;
    const short* rough = probes + block_start * GROUP + blockIdx.x % GROUP;
    float* excess = shared;  // level over the floor
    for (int k = threadIdx.x; k < bins; k += WARP)
        excess[k] = rough[k * GROUP] * ROUGH_UNIT + (ROUGH_ORIGIN - logf(floors[block_start + k]));
    __syncthreads();

    float sum = 0.f;
    for (int k = first_bin + threadIdx.x; k < stop_bin; k += WARP) {
        if (excess[k] <= threshold) continue;
        float around = mean_around(excess, k, bins, lobe, surround) + surround_bias;
        sum += fmaxf(excess[k] - fmaxf(around, 0.f) - threshold, 0.f);
    }
    sum = warp_sum(sum);
    if (threadIdx.x == 0) out[blockIdx.x] = sum;
}
