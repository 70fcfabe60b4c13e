// The tracker as Shapiro and Wang published it. Equation numbers are theirs; cuBLAS does
// Eq. 1 and Eq. 7.

// A warp for each row: Eq. 4, scaled to unit energy, since its own scale cancels in both
// correlations.
extern "C" __global__ void compress(const float* transforms, int bins, float mu, float* spectra) {
    const float* real = transforms + 2LL * blockIdx.x * bins;
    const float* imaginary = real + bins;
    float* out = spectra + (long long)blockIdx.x * bins;
    float strongest = 0.f;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        out[k] = sqrtf(real[k] * real[k] + imaginary[k] * imaginary[k]);
        strongest = fmaxf(strongest, out[k]);
    }
    strongest = warp_max(strongest);

    float scale = strongest * strongest > SILENCE ? mu / strongest : 0.f;
    float energy = 0.f;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        out[k] = logf(out[k] * scale + 1.f);
        energy += out[k] * out[k];
    }

    float norm = 1.f / sqrtf(fmaxf(warp_sum(energy), SILENCE));
    for (int k = threadIdx.x; k < bins; k += WARP) out[k] *= norm;
}

// A block for each row, and a thread for each lag: Eq. 16, the product of the row with the one
// before it. Shared memory: those two rows.
extern "C" __global__ void cross_frames(
    const float* spectra, int bins, const int* lags, int steps, float* cross
) {
    long long row = blockIdx.x;
    float* now = shared;
    float* before = shared + bins;
    for (int k = threadIdx.x; k < bins; k += blockDim.x) {
        now[k] = spectra[row * bins + k];
        before[k] = row ? spectra[(row - 1) * bins + k] : 0.f;
    }
    __syncthreads();
    for (int step = threadIdx.x; step < steps; step += blockDim.x) {
        int lag = lags[step];
        float sum = 0.f;
        for (int k = max(lag, 0); k < min(bins, bins + lag); ++k) sum += now[k] * before[k - lag];
        cross[row * steps + step] = sum;
    }
}

// A block for each span: Eq. 17 and its backtrace. Of equal steps, the one that falls furthest
// is taken. Shared memory: the totals of two rows, and then the scratch of `block_best`.
extern "C" __global__ void search_product(
    const float* scores, const float* cross, const long long* spans, int candidates, int reach,
    short* came_from, int* path, float* path_score
) {
    long long first = spans[2 * blockIdx.x];
    long long stop = spans[2 * blockIdx.x + 1];
    float* before = shared;
    float* now = shared + candidates;
    for (int candidate = threadIdx.x; candidate < candidates; candidate += blockDim.x)
        before[candidate] = scores[first * candidates + candidate];

    for (long long row = first + 1; row < stop; ++row) {
        __syncthreads();
        const float* match = cross + row * (2 * reach + 1) + reach;  // indexed by a step's rise
        for (int candidate = threadIdx.x; candidate < candidates; candidate += blockDim.x) {
            int lowest = max(candidate - reach, 0);
            int highest = min(candidate + reach, candidates - 1);
            Best arrival = {MINUS_INFINITY, candidate};
            for (int source = highest; source >= lowest; --source) {
                float value = before[source] * match[candidate - source];
                if (value > arrival.value) arrival = {value, source};
            }
            now[candidate] = arrival.value + scores[row * candidates + candidate];
            came_from[row * candidates + candidate] = arrival.index;
        }
        swap_halves(before, now);
    }

    Best best = {MINUS_INFINITY, 0};
    for (int candidate = threadIdx.x; candidate < candidates; candidate += blockDim.x)
        if (before[candidate] > best.value) best = {before[candidate], candidate};
    int state = block_best(best, shared + 2 * candidates).index;
    if (threadIdx.x > 0) return;
    for (long long row = stop - 1; row >= first; --row) {
        path[row] = state;
        path_score[row] = scores[row * candidates + state];
        if (row > first) state = came_from[row * candidates + state];
    }
}
