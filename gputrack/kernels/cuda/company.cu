// The peaks that sound with a chain: its neighbours, and the other harmonics of its series.

// That of the strongest of a row's `count` peaks within a bin of `hz`, or NO_PEAK.
__device__ inline float prominence_in_row(const float* row, int count, float hz, float bin_hz) {
    float prominence = NO_PEAK;
    for (int n = 0; n < count; ++n)
        if (fabsf(row[HZ + n] - hz) < bin_hz) prominence = fmaxf(prominence, row[PROMINENCE + n]);
    return prominence;
}

// A thread for each point.
extern "C" __global__ void prominence_at(
    const float* peaks, const int* counts, const int* rows, const float* hz, int point_count,
    float window, float* prominences
) {
    long long point = thread_number();
    if (point >= point_count) return;
    const float* row = peaks + rows[point] * ROW_OF_PEAKS;
    prominences[point] = prominence_in_row(row, counts[rows[point]], hz[point], 1.f / window);
}

// A thread for each point.
extern "C" __global__ void count_neighbours(
    const float* peaks, const int* counts, const int* rows, const float* hz, int point_count,
    float window, unsigned char* neighbours
) {
    long long point = thread_number();
    if (point >= point_count) return;
    const float* row = peaks + rows[point] * ROW_OF_PEAKS;
    int count = counts[rows[point]];
    float bin_hz = 1.f / window;
    float own_prominence = prominence_in_row(row, count, hz[point], bin_hz);
    float least_prominence = fmaxf(FAINTEST_NEIGHBOUR, own_prominence - MOST_FAINTER);
    float furthest_hz = fminf(NEAR_HZ, NEAR_SHARE * hz[point]);
    int found = 0;
    for (int n = 0; n < count; ++n) {
        float distance = fabsf(row[HZ + n] - hz[point]);
        bool is_near = distance >= bin_hz && distance < furthest_hz;
        found += is_near && row[PROMINENCE + n] > least_prominence;
    }
    neighbours[point] = found;
}

// The points of a chain, and the peaks of all rows.
struct ChainAmongPeaks {
    const float* peaks;
    const int* counts;
    const int* rows;
    const float* hz;
    int length;
    float window;
};

// Whether there are peaks at `ratio` times a chain's frequency, along enough of it.
__device__ inline bool is_seen(const ChainAmongPeaks& chain, float ratio) {
    float tolerance_hz = PROBE_BINS / chain.window * fmaxf(1.f, ratio);
    float sightings = 0.f;
    int probes = 0;
    for (int probe = 0; probe < chain.length; probe += 1 + chain.length / MOST_PROBES) {
        const float* row = chain.peaks + chain.rows[probe] * ROW_OF_PEAKS;
        for (int n = 0; n < chain.counts[chain.rows[probe]]; ++n) {
            float above = row[HZ + n] - ratio * chain.hz[probe];
            if (above <= -tolerance_hz) continue;
            if (above < tolerance_hz)
                sightings += fminf(1.f, FAINTEST_SIGHTING + row[PROMINENCE + n]);
            break;
        }
        ++probes;
    }
    return sightings / probes >= LEAST_SIGHTING;
}

// Whether enough of the harmonics are seen that would lie around one of this number.
__device__ inline bool is_harmonic(const ChainAmongPeaks& chain, int number) {
    if (number <= FUNDAMENTAL_UP_TO && is_seen(chain, 1.f / number)) return true;
    bool has_below = is_seen(chain, (number - 1.f) / number);
    bool has_above = is_seen(chain, (number + 1.f) / number);
    if (!has_below && !has_above) return false;
    if ((has_below && has_above) || number <= ONE_NEIGHBOUR_UP_TO) return true;
    if (is_seen(chain, (number + 2.f) / number)) return true;
    return number % 2 == 1 && is_seen(chain, (number - 2.f) / number);
}

// A warp for each chain, whose lanes try different numbers.
extern "C" __global__ void number_harmonics(
    const float* peaks, const int* counts, const long long* bounds, const int* rows,
    const float* hz, float window, int* numbers
) {
    long long first = bounds[blockIdx.x];
    int length = (int)(bounds[blockIdx.x + 1] - first);
    ChainAmongPeaks chain = {peaks, counts, rows + first, hz + first, length, window};
    float lowest_hz = PLUS_INFINITY;
    for (int point = threadIdx.x; point < length; point += WARP)
        lowest_hz = fminf(lowest_hz, chain.hz[point]);
    lowest_hz = -warp_max(-lowest_hz);

    int number = min((int)(lowest_hz * window / CLOSEST_HARMONICS), HIGHEST_HARMONIC);
    number -= threadIdx.x;
    while (number > 1 && !is_harmonic(chain, number)) number -= WARP;
    number = (int)warp_max((float)max(number, 1));
    if (threadIdx.x == 0) numbers[blockIdx.x] = number;
}
