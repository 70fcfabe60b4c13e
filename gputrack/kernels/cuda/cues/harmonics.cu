// The cues of the levels on and between a point's harmonics, in its own frame.

// Writes one view's comb of at most `most` harmonics. Here `out` begins at that comb's cues.
__device__ inline void comb(const Levels& levels, const Point& point, int most, float* out) {
    int row = point.row();
    float f0 = point.f0();
    int first = levels.first_harmonic(f0), last = levels.last_harmonic(f0, most);
    float strongest = 0.f, on_square = 0.f, off_square = 0.f;
    float between = 0.f, odd = 0.f, even = 0.f, third = 0.f;
    float below = levels.height(row, f0, first - 0.5f);
    for (int harmonic = first; harmonic <= last; ++harmonic) {
        float height = fmaxf(levels.height(row, f0, harmonic), 0.f);
        float above = levels.height(row, f0, harmonic + 0.5f);
        float valley = fmaxf(0.5f * (below + above), NOISE_LEVEL);
        float contrast = fmaxf(height - valley, 0.f);
        strongest = fmaxf(strongest, height);
        on_square += height * height;
        off_square += fmaxf(above, 0.f) * above;
        between += fmaxf(above - CLEAR_LEVEL, 0.f);
        odd += harmonic % 2 ? contrast : 0.f;
        even += harmonic % 2 ? 0.f : contrast;
        third += harmonic % 3 ? 0.f : contrast;
        below = above;
    }
    int divisor = max(last - first + 1, 1);
    out[COMB_STRONGEST] = strongest;
    out[COMB_ON] = logf(on_square / divisor + LOG_OFFSET);
    out[COMB_OFF] = logf(off_square / divisor + LOG_OFFSET);
    out[COMB_ODD] = logf(odd + 1.f);
    out[COMB_EVEN] = logf(even + 1.f);
    out[COMB_THIRD] = logf(third + 1.f);
    out[COMB_BETWEEN] = logf(between + 1.f);
}

// Writes the levels of the first harmonics, and of the strongest in each band.
__device__ inline void timbre(
    const Levels& main, const Point& point, float first_band_hz, float band_ratio, float* out
) {
    float f0 = point.f0();
    float top_hz = first_band_hz;
    int band = 0;
    for (int harmonic = main.first_harmonic(f0); harmonic <= main.last_harmonic(f0); ++harmonic) {
        while (harmonic * f0 > top_hz && band < BAND_COUNT - 1) {
            ++band;
            top_hz *= band_ratio;
        }
        float height = main.height(point.row(), f0, harmonic);
        out[BAND_LEVELS + band] = fmaxf(out[BAND_LEVELS + band], height);
        if (harmonic <= FIRST_HARMONICS) out[HARMONIC_LEVELS + harmonic - 1] = fmaxf(height, 0.f);
    }
}
