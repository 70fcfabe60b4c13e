// The cues of a point's strongest harmonics and of its whole frame, with their past and future.

#define NO_HARMONIC 0

// The strongest harmonic that is not yet `taken`, or NO_HARMONIC. `taken` has a bit for each.
__device__ inline int take_strongest(const Levels& main, const Point& point, long long& taken) {
    float f0 = point.f0();
    int first = main.first_harmonic(f0);
    Best best = {MINUS_INFINITY, NO_HARMONIC};
    for (int harmonic = first; harmonic <= main.last_harmonic(f0); ++harmonic) {
        float height = main.height(point.row(), f0, harmonic);
        bool is_taken = (taken >> (harmonic - first)) & 1;
        if (!is_taken && height > best.value) best = {height, harmonic};
    }
    if (best.index != NO_HARMONIC) taken |= 1LL << (best.index - first);
    return best.index;
}

// What a harmonic counts for among the strongest, before their shares are made to add up to 1.
__device__ inline float mass_of(const Levels& main, const Point& point, int harmonic) {
    float height = main.height(point.row(), point.f0(), harmonic);
    float clearance = fmaxf(height - NOISE_LEVEL, LEAST_CLEARANCE);
    return harmonic == NO_HARMONIC ? 0.f : clearance * clearance;
}

// One of the strongest harmonics.
struct StrongHarmonic {
    float hz;
    float share;  // what it counts for
    int bin;      // in the main view
    float now;    // its level there
};

// Adds where a harmonic lies, how strong it is, and how narrow.
__device__ inline void sharpness(
    const Levels& main, const Point& point, const StrongHarmonic& strong, float* out
) {
    int row = point.row();
    float third = point.f0() / 3.f;
    int flanks = main.byte_at(row, max(strong.bin - FLANK_BINS, 0)) +
                 main.byte_at(row, main.held_bin(strong.bin + FLANK_BINS) + 1);
    int thirds = main.pair_at(row, main.bin_of(strong.hz - third)) +
                 main.pair_at(row, main.bin_of(strong.hz + third));
    out[STRONG_LEVEL] += strong.share * strong.now;
    out[STRONG_LOG_HZ] += strong.share * strong.hz;
    out[FLANKS] += strong.share * (nats(0.5f * flanks) - strong.now);
    out[THIRDS] += strong.share * (nats(0.5f * thirds) - strong.now);
}

// Adds what a harmonic's frequency holds shortly before and after, in both views.
__device__ inline void moments(
    const Levels& main, const Levels& short_view, const Point& point, const StrongHarmonic& strong,
    float* out
) {
    auto excess = [&](const Levels& levels, int k, int frames) {
        float level = fmaxf(nats(levels.pair_at(point.row_at(frames), k)), 0.f);
        return strong.share * (level - strong.now);
    };
    for (int lag = 0; lag < LAG_COUNT; ++lag) {
        int frames = point.frames_in(2 << lag);
        out[MOMENTS + lag] += excess(main, strong.bin, -frames);
        out[MOMENTS + LAG_COUNT + lag] += excess(main, strong.bin, frames);
    }
    int short_bin = short_view.bin_of(strong.hz);
    for (int steps = -SHORT_REACH; steps <= SHORT_REACH; ++steps) {
        int direction = (steps > 0) - (steps < 0);
        int frames = direction * point.frames_in(abs(steps));
        out[SHORT_MOMENTS + SHORT_REACH + steps] += excess(short_view, short_bin, frames);
    }
}

// Over all the eras on one side of a point.
struct EraLevels {
    float most, mean;
};

// Adds a share of how far the most that bin k holds in each era on one side exceeds `now`.
// Here `out` begins at a group of era cues: those before, and then those after.
__device__ inline EraLevels eras_of_bin(
    const Levels& main, const Point& point, int k, int side, float now, float share, float* out
) {
    int direction = side == AFTER ? 1 : -1;
    int own = point.row() / GROUP;
    int groups_left = abs((side == AFTER ? point.last_row : point.first_row) / GROUP - own);
    int reached = 0;  // groups from the point's own
    int sum = 0;
    float most = 0.f;
    for (int era = 0; era < ERA_COUNT; ++era) {
        int era_end = (3 << era) - 1;  // 2, 5 and 11, in units of GROUP steps
        int end = min(point.frames_in(era_end), groups_left);
        float top = FLOOR_BYTE;
        for (int distance = reached + 1; distance <= end; ++distance) {
            int group = own + direction * distance;
            for (int lane = 0; lane < GROUP; ++lane) {
                int byte = main.byte_at(group * GROUP + lane, k);
                top = fmaxf(top, byte);
                sum += byte;
            }
        }
        out[side * ERA_COUNT + era] += share * (nats(top) - now);
        most = fmaxf(most, nats(top));
        reached = end;
    }
    float mean = reached ? nats((float)sum / (GROUP * reached)) : 0.f;
    return {most, mean};
}

// Adds what a harmonic's frequency holds in the eras. Returns how far its past exceeds it.
__device__ inline float eras(
    const Levels& main, const Point& point, const StrongHarmonic& strong, float* out
) {
    int row = point.row();
    int k = strong.bin;
    k += main.byte_at(row, k + 1) > main.byte_at(row, k);  // the louder bin of the pair
    EraLevels past = eras_of_bin(main, point, k, BEFORE, strong.now, strong.share, out + ERAS);
    EraLevels future = eras_of_bin(main, point, k, AFTER, strong.now, strong.share, out + ERAS);
    out[ERA_MEANS + BEFORE] += strong.share * past.mean;
    out[ERA_MEANS + AFTER] += strong.share * future.mean;
    return past.most - strong.now;
}

// How unevenly the strongest harmonics change towards another point.
struct Unevenness {
    int other;  // the distance to that point
    float mean, square;

    __device__ void add(const Levels& main, const Point& point, int harmonic, float share) {
        int here = main.pair_at(point.row(), main.bin_of(harmonic * point.f0()));
        int there = main.pair_at(point.rows[other], main.bin_of(harmonic * point.pitches[other]));
        float change = (there - here) * LEVEL_UNIT;
        mean += share * change;
        square += share * change * change;
    }

    __device__ float deviation() const {
        float variance = fmaxf(square - mean * mean, 0.f);
        return sqrtf(variance + LEAST_VARIANCE);
    }
};

// Writes all the cues of the strongest harmonics. They are chosen twice, first for their total
// mass, since a list of them would not stay in registers.
__device__ inline void strongest_harmonics(
    const Levels& main, const Levels& short_view, const Point& point, float* out
) {
    long long taken = 0;
    float mass = 0.f;
    for (int n = 0; n < STRONGEST; ++n)
        mass += mass_of(main, point, take_strongest(main, point, taken));

    Unevenness before = {point.neighbour(-point.frames_in(UNEVENNESS_STEPS)), 0.f, 0.f};
    Unevenness after = {point.neighbour(point.frames_in(UNEVENNESS_STEPS)), 0.f, 0.f};
    float least_past = 0.f;
    taken = 0;
#pragma unroll 1
    for (int n = 0; n < STRONGEST; ++n) {
        int harmonic = take_strongest(main, point, taken);
        if (harmonic == NO_HARMONIC) break;
        StrongHarmonic strong;
        strong.hz = harmonic * point.f0();
        strong.share = mass_of(main, point, harmonic) / mass;
        strong.bin = main.bin_of(strong.hz);
        strong.now = nats(main.pair_at(point.row(), strong.bin));
        sharpness(main, point, strong, out);
        moments(main, short_view, point, strong, out);
        float past = eras(main, point, strong, out);
        least_past = n ? fminf(least_past, past) : past;
        before.add(main, point, harmonic, strong.share);
        after.add(main, point, harmonic, strong.share);
    }
    out[STRONG_LOG_HZ] = logf(out[STRONG_LOG_HZ] + 1.f);
    out[UNEVENNESS + BEFORE] = before.deviation();
    out[UNEVENNESS + AFTER] = after.deviation();
    out[LEAST_PAST] = least_past;
}

// Writes the loudest and the mean levels. The main view's comb must have been written.
__device__ inline void whole_frame(
    const Levels& main, const Levels& short_view, const Point& point, float* out
) {
    int row = point.row();
    int loudest = main.loudest_bin();
    float own = out[MAIN_COMB + COMB_STRONGEST];
    out[MAIN_LOUDEST] = nats(main.byte_at(row, loudest)) - own;
    out[MAIN_MEAN] = nats(main.byte_at(row, loudest + 1));
    out[SHORT_LOUDEST] = nats(short_view.byte_at(row, short_view.loudest_bin())) - own;
    out[SHORT_MEAN] = nats(short_view.byte_at(row, short_view.loudest_bin() + 1));
    eras_of_bin(main, point, loudest, BEFORE, own, 1.f, out + LOUDEST_ERAS);
    eras_of_bin(main, point, loudest, AFTER, own, 1.f, out + LOUDEST_ERAS);
}
