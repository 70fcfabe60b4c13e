// How far the probes stand out from the noise: enough to tell where no call can be.

// Called by a whole warp, to fill `excess` with one probe's level over the floor.
__device__ inline void load_excess(const short* rough, const float* noise, int bins, float* excess) {
    for (int k = threadIdx.x; k < bins; k += WARP)
        excess[k] = rough[k * GROUP] * ROUGH_UNIT + (ROUGH_ORIGIN - logf(noise[k]));
}

// A warp for each probe. Shared memory: two floats for each bin.
extern "C" __global__ void salience(
    const short* probes, const float* floors, int bins, int first_bin, int stop_bin,
    int lobe, int surround, int reach, float threshold, float surround_bias, float* out
) {
    long long block_start = (long long)(blockIdx.x / GROUP) * bins;
    int probe = blockIdx.x % GROUP;
    int next_probe = probe < GROUP - 1 ? probe + 1 : probe - 1;
    float* excess = shared;
    float* own = shared + bins;  // the prominence in this probe
    auto prominence = [=](int k) {
        return excess[k] - fmaxf(mean_around(excess, k, bins, lobe, surround) + surround_bias, 0.f);
    };

    load_excess(probes + block_start * GROUP + probe, floors + block_start, bins, excess);
    __syncthreads();
    for (int k = first_bin + threadIdx.x; k < stop_bin; k += WARP) own[k] = prominence(k);
    __syncthreads();
    load_excess(probes + block_start * GROUP + next_probe, floors + block_start, bins, excess);
    __syncthreads();

    float sum = 0.f;
    for (int k = first_bin + threadIdx.x; k < stop_bin; k += WARP) {
        float nearby = 0.f;
        for (int other = max(k - reach, first_bin); other < min(k + reach + 1, stop_bin); ++other)
            nearby = fmaxf(nearby, own[other]);
        sum += fmaxf(nearby + prominence(k) - threshold, 0.f);
    }
    sum = warp_sum(sum);
    if (threadIdx.x == 0) out[blockIdx.x] = sum;
}
