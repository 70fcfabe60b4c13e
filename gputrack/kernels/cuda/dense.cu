// The tracker as Shapiro and Wang published it. Equation numbers are theirs; cuBLAS does
// Eq. 1 and Eq. 7.

// A warp for each row: Eq. 4, scaled to unit energy. A row holds real parts, then imaginary ones.
extern "C" __global__ void compress(const float* transforms, int bins, float mu, float* spectra) {
    const float* real = transforms + 2LL * blockIdx.x * bins;
    float* out = spectra + (long long)blockIdx.x * bins;
    float strongest = 0.f, energy = 0.f;
    for (int i = threadIdx.x; i < bins; i += WARP) {
        out[i] = sqrtf(real[i] * real[i] + real[bins + i] * real[bins + i]);
        strongest = fmaxf(strongest, out[i]);
    }
    strongest = warp_max(strongest);
    float scale = strongest * strongest > SILENCE ? mu / strongest : 0.f;
    for (int i = threadIdx.x; i < bins; i += WARP) {
        out[i] = logf(out[i] * scale + 1.f);
        energy += out[i] * out[i];
    }
    float norm = 1.f / sqrtf(fmaxf(warp_sum(energy), SILENCE));
    for (int i = threadIdx.x; i < bins; i += WARP) out[i] *= norm;
}

// A block for each row, and a thread for each lag: Eq. 16. Shared memory: two rows.
extern "C" __global__ void cross_frames(const float* spectra, int bins, const int* lags, int steps,
                                        float* cross) {
    long long row = blockIdx.x;
    float *now = shared, *before = shared + bins;
    for (int i = threadIdx.x; i < bins; i += blockDim.x) {
        now[i] = spectra[row * bins + i];
        before[i] = row ? spectra[(row - 1) * bins + i] : 0.f;
    }
    __syncthreads();
    for (int step = threadIdx.x; step < steps; step += blockDim.x) {
        int lag = lags[step];
        float sum = 0.f;
        for (int i = max(lag, 0); i < min(bins, bins + lag); ++i) sum += now[i] * before[i - lag];
        cross[row * steps + step] = sum;
    }
}

// A block for each segment: Eq. 17 and its backtrace.
// Shared memory: the totals twice, and two floats a warp.
extern "C" __global__ void search_product(const float* scores, const float* cross,
                                          const long long* edges, int candidates, int reach,
                                          short* came_from, int* path, float* evidence) {
    long long first = edges[blockIdx.x], end = edges[blockIdx.x + 1];
    float *before = shared, *now = shared + candidates;
    for (int c = threadIdx.x; c < candidates; c += blockDim.x)
        before[c] = scores[first * candidates + c];
    for (long long row = first + 1; row < end; ++row) {
        __syncthreads();
        const float* match = cross + row * (2 * reach + 1) + reach;
        for (int c = threadIdx.x; c < candidates; c += blockDim.x) {
            float top = MINUS_INFINITY;
            int source = c;
            for (int j = min(c + reach, candidates - 1); j >= max(c - reach, 0); --j) {
                float value = before[j] * match[c - j];
                if (value > top) top = value, source = j;
            }
            now[c] = top + scores[row * candidates + c];
            came_from[row * candidates + c] = source;
        }
        float* spare = before;
        before = now, now = spare;
    }
    Best best = {MINUS_INFINITY, 0};
    for (int c = threadIdx.x; c < candidates; c += blockDim.x)
        if (before[c] > best.value) best.value = before[c], best.index = c;
    int state = block_best(best, shared + 2 * candidates).index;
    if (threadIdx.x) return;
    for (long long row = end - 1; row >= first; --row) {
        path[row] = state;
        evidence[row] = scores[row * candidates + state];
        if (row > first) state = came_from[row * candidates + state];
    }
}
