// From a path of candidates to frequencies between them.

// A thread for each row: fits f0 to the peaks near its harmonics, and compares their power with the
// floor's. Each of two passes moves the guess by the weighted mean of how far the peaks miss.
extern "C" __global__ void refine(
    const float* peaks, const int* counts, const float* weights, int rows, int views,
    const int* path, double log_lowest, double log_step, const float* gain, int width,
    float tolerance, float blur_hz, float snr_low_hz, float snr_high_hz,
    const float* floors, int bins, int snr_first_bin, int snr_stop_bin,
    long long first_block, const long long* groups, float* f0, float* snr
) {
    long long row = thread_number();
    if (row >= rows) return;
    int candidate = path[row];
    f0[row] = snr[row] = 0.f;
    if (candidate == UNVOICED) return;

    float guess = (float)exp(log_lowest + candidate * log_step);
    float power = 0.f;
    for (int pass = 0; pass < 2; ++pass) {
        float narrowing = pass ? NARROWING : 1.f;
        float shift = 0.f;
        float mass = GUESS_MASS;
        for (int view = 0; view < views; ++view) {
            long long view_row = (long long)view * rows + row;
            for (int n = 0; n < counts[view_row]; ++n) {
                float hz = peaks[view_row * ROW_OF_PEAKS + HZ + n];
                float size = weights[view_row * MAX_PEAKS + n];
                float harmonic = fmaxf(rintf(hz / guess), 1.f);
                float miss = hz - harmonic * guess;
                float allowed = fminf(tolerance * hz + blur_hz, WIDEST_MISS * guess);
                float distance = miss / (allowed * narrowing);
                float closeness = fmaxf(1.f - distance * distance, 0.f);
                float weight = size * size * closeness * gain[view * width + candidate];
                shift += weight * miss;
                mass += weight * harmonic;
                bool counted = harmonic == 1.f || (hz >= snr_low_hz && hz <= snr_high_hz);
                if (view == 0 && pass == 0 && counted && closeness > 0.f)
                    power += expf(peaks[view_row * ROW_OF_PEAKS + LOG_POWER + n]);
            }
        }
        guess += shift / mass;
    }

    long long block = groups[row / GROUP] / BLOCK - first_block;
    const float* block_floor = floors + block * bins;
    float noise = 0.f;
    for (int k = snr_first_bin; k < snr_stop_bin; ++k) noise += block_floor[k];
    f0[row] = guess;
    snr[row] = power / noise;
}
