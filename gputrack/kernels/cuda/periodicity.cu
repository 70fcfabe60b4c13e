// How well the waveform repeats at a path's pitch.

struct Likeness {
    double correlation, power;
};

// Of `length` samples and those `lag` later, each about their mean.
__device__ inline Likeness correlate_periods(const float* samples, int lag, int length) {
    // Counting from the first sample keeps the sums exact where the waveform is flat.
    double origin = samples[0];
    double earlier_sum = 0, later_sum = 0, earlier_squares = 0, later_squares = 0, products = 0;
    for (int at = 0; at < length; ++at) {
        double earlier = samples[at] - origin;
        double later = samples[at + lag] - origin;
        earlier_sum += earlier;
        later_sum += later;
        earlier_squares += earlier * earlier;
        later_squares += later * later;
        products += earlier * later;
    }
    double earlier_energy = fmax(earlier_squares - earlier_sum * earlier_sum / length, 0.);
    double later_energy = fmax(later_squares - later_sum * later_sum / length, 0.);
    double covariance = products - earlier_sum * later_sum / length;
    double scale = sqrt(earlier_energy * later_energy);
    double correlation = scale > SILENCE ? covariance / scale : 0.;
    return {correlation, (earlier_energy + later_energy) / (2 * length)};
}

// A thread for each row: the best correlation at a lag of about a period, and the power there.
extern "C" __global__ void compare_periods(
    const float* samples, long long sample_count, long long start,
    double rate, double hop, double window, const long long* groups, const float* f0, int rows,
    float* likeness, float* power
) {
    long long row = thread_number();
    if (row >= rows) return;
    likeness[row] = 0.f;
    power[row] = 0.f;
    if (f0[row] <= 0.f) return;
    long long frame = groups[row / GROUP] + row % GROUP;
    long long centre = (long long)rint(frame * hop) - start;
    double period = rate / f0[row];
    int length = (int)rint(fmax(window, period));
    int longest = (int)rint(LONGEST_LAG * period);
    for (int lag = (int)rint(SHORTEST_LAG * period); lag <= longest; ++lag) {
        long long first = centre - (length + lag) / 2;
        if (first < 0 || first + lag + length > sample_count) continue;
        Likeness found = correlate_periods(samples + first, lag, length);
        likeness[row] = fmaxf(likeness[row], (float)found.correlation);
        power[row] = (float)found.power;
    }
}

// A block for each segment: lowers `likeness` where the sound is faint, and then smooths it.
extern "C" __global__ void weigh_periods(
    const float* f0, const float* power, const long long* edges, int nearby, int smoothing,
    float* likeness, float* periodicity
) {
    int first = (int)edges[blockIdx.x], stop = (int)edges[blockIdx.x + 1];
    for (int row = first + threadIdx.x; row < stop; row += blockDim.x) {
        if (likeness[row] == 0.f) continue;
        float loudest = 0.f;
        for (int other = max(row - nearby, first); other < min(row + nearby + 1, stop); ++other)
            loudest = fmaxf(loudest, power[other]);
        float decibels_below = 10.f * log10f((loudest + SILENCE) / (power[row] + SILENCE));
        float loss = LOSS_PER_DECIBEL * fmaxf(decibels_below - FREE_DECIBELS, 0.f);
        likeness[row] = fmaxf(likeness[row] - loss, 0.f);
    }
    __syncthreads();
    for (int row = first + threadIdx.x; row < stop; row += blockDim.x) {
        float sum = 0.f;
        int last = min(row + smoothing, stop - 1);
        for (int other = max(row - smoothing, first); other <= last; ++other)
            sum += likeness[other];
        periodicity[row] = f0[row] > 0.f ? sum / (2 * smoothing + 1) : 0.f;
    }
}
