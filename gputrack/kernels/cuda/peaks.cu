// The sparse log-frequency spectrum: the peaks that stand out from the noise in each frame.
//
// Peaks are (view, row, field, MAX_PEAKS), lowest first, and `counts` says how many each row has.

// Where each field begins, within a row.
enum { HZ = 0, LOG_HZ = MAX_PEAKS, PROMINENCE = 2 * MAX_PEAKS, LOG_POWER = 3 * MAX_PEAKS };
#define ROW_OF_PEAKS (4LL * MAX_PEAKS)

// Called by a whole warp, to write its frame's bytes of the view's `Levels`, from `own` on.
__device__ inline void keep_levels(
    const float* level, const float* noise, int bins, int first_bin, int stop_bin,
    signed char* own
) {
    // The half makes the casts below, which round down, round to the nearest.
    float offset = BYTE_BIAS + 0.5f - LEVEL_ORIGIN / LEVEL_UNIT;
    float loudest = 0.f, sum = 0.f;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        float byte = (level[k] - logf(noise[k])) / LEVEL_UNIT + offset;
        byte = fminf(fmaxf(byte, 0.f), (float)BYTE_TOP);
        own[k * GROUP] = (int)byte - BYTE_BIAS;
        if (k >= first_bin && k < stop_bin) {
            loudest = fmaxf(loudest, byte);
            sum += byte;
        }
    }
    loudest = warp_max(loudest);
    sum = warp_sum(sum);
    if (threadIdx.x > 0) return;
    own[bins * GROUP] = (int)loudest - BYTE_BIAS;
    own[(bins + 1) * GROUP] = (int)(sum / (stop_bin - first_bin)) - BYTE_BIAS;
}

// The mean excess in the neighbourhood of bin k, which lies to both sides of its own lobe.
__device__ inline float mean_around(const float* excess, int k, int bins, int lobe, int surround) {
    float sum = 0.f;
    int neighbours = 0;
    for (int other = max(k - surround, 0); other <= min(k + surround, bins - 1); ++other) {
        if (other >= k - lobe && other <= k + lobe) continue;
        sum += fmaxf(excess[other], LEAST_EXCESS);
        ++neighbours;
    }
    return sum / neighbours;
}

// Writes a peak at the top of the parabola through bin k and the two beside it.
__device__ inline void write_peak(
    const float* level, int k, float bin_hz, float prominence, float* peak
) {
    float rise = level[k] - level[k - 1];
    float fall = level[k] - level[k + 1];
    float shift = 0.5f * (rise - fall) / (rise + fall);
    float lift = 0.25f * (rise - fall) * shift;
    float hz = (k + shift) * bin_hz;
    peak[HZ] = hz;
    peak[LOG_HZ] = logf(hz);
    peak[PROMINENCE] = prominence;
    peak[LOG_POWER] = level[k] + fminf(lift, MOST_LIFT);
}

// A warp for each frame, from complex bins to peaks. Shared memory: two floats for each bin.
// `places` has the number, among all the groups, of each group that is not skipped.
extern "C" __global__ void find_peaks(
    const float2* spectra, int stride,
    int bins, int first_bin, int stop_bin, int lobe, int surround, float bin_hz,
    float threshold, float surround_bias, float dynamic_range,
    const float* floors, long long first_block, const long long* groups,
    const long long* places, const signed char* efforts,
    float* peaks, int* counts, int keeps_levels, signed char* levels
) {
    const float2* spectrum = spectra + (long long)blockIdx.x * stride;
    long long group = places[blockIdx.x / GROUP];
    int lane = blockIdx.x % GROUP;
    long long row = group * GROUP + lane;
    const float* noise = floors + (groups[group] / BLOCK - first_block) * bins;
    float* level = shared;          // log power
    float* excess = shared + bins;  // level over the floor
    float* out = peaks + row * ROW_OF_PEAKS;

    float loudest = MINUS_INFINITY;
    for (int k = threadIdx.x; k < bins; k += WARP) {
        level[k] = logf(power_of(spectrum[k]) + SILENCE);
        if (k >= first_bin) loudest = fmaxf(loudest, level[k]);
    }
    if (keeps_levels) {
        signed char* own = levels + group * (bins + SUMMARY_BINS) * GROUP + lane;
        keep_levels(level, noise, bins, first_bin, stop_bin, own);
    }
    if (efforts[group] == LEVELS_ONLY) return;
    float quietest = warp_max(loudest) - dynamic_range;
    for (int k = threadIdx.x; k < bins; k += WARP)
        excess[k] = level[k] - fmaxf(quietest, logf(noise[k]));
    __syncthreads();

    int count = 0;
    for (int base = first_bin; base < stop_bin; base += WARP) {
        int k = base + threadIdx.x;
        bool is_loud = k < stop_bin && excess[k] > threshold;
        float prominence = 0.f;
        if (is_loud && level[k] > level[k - 1] && level[k] >= level[k + 1]) {
            float around = mean_around(excess, k, bins, lobe, surround) + surround_bias;
            prominence = excess[k] - fmaxf(around, 0.f) - threshold;
        }
        // Each lane's peak goes after those of the lanes below it.
        unsigned found = __ballot_sync(ALL_LANES, prominence > 0.f);
        int at = count + lanes_before(found);
        if (prominence > 0.f && at < MAX_PEAKS) write_peak(level, k, bin_hz, prominence, out + at);
        count += __popc(found);
    }
    if (threadIdx.x == 0) counts[row] = min(count, MAX_PEAKS);
}

// A thread for each view and row: closes up the peaks that lie in a band of `allowed`, which is
// (row, band, low and high Hz).
extern "C" __global__ void mask_peaks(
    float* peaks, int* counts, int view_rows, int rows, const float* allowed, int bands
) {
    long long item = thread_number();
    if (item >= view_rows) return;
    float* row = peaks + item * ROW_OF_PEAKS;
    const float* edges = allowed + item % rows * bands * 2;
    int kept = 0;
    for (int n = 0; n < counts[item]; ++n) {
        float hz = row[HZ + n];
        bool inside = false;
        for (int band = 0; band < bands; ++band)
            inside |= edges[2 * band] <= hz && hz <= edges[2 * band + 1];
        if (!inside) continue;
        for (int field = 0; field < ROW_OF_PEAKS; field += MAX_PEAKS)
            row[field + kept] = row[field + n];
        ++kept;
    }
    counts[item] = kept;
}
