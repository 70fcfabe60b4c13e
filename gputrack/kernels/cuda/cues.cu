// The cues of each point of a path. kernels/cues.py says what they are, and gives their places.

#define NOISE 0.7f  // a level that noise often reaches
#define CLEAR 1.5f  // and one that it seldom does
#define NEARBY 0.12f
#define COPY_TOLERANCE 0.03f
#define MUCH_LOUDER 6.f
#define FLANK_BINS 3

__device__ inline float nats(float byte) { return byte * LEVEL_UNIT + LEVEL_ORIGIN; }
__device__ inline float clamped(float value, float limit) { return fminf(fmaxf(value, -limit), limit); }

struct Levels {
    const signed char* values;
    int stride;  // the view's bins, and two more
    float bins_per_hz;
    int first_bin, stop_bin;

    __device__ int byte(int row, int k) const {
        return values[((long long)(row / GROUP) * stride + k) * GROUP + row % GROUP];
    }
    __device__ int pair(int row, int k) const { return max(byte(row, k), byte(row, k + 1)); }
    __device__ int held(float k) const { return min((int)k, stride - 4); }
    __device__ int bin(float hz) const { return held(hz * bins_per_hz); }
    __device__ int first_harmonic(float f0) const { return (int)(first_bin / (f0 * bins_per_hz)) + 1; }
    __device__ int last_harmonic(float f0, int most = MOST_HARMONICS) const {
        return min((int)((stop_bin - 1) / (f0 * bins_per_hz)), first_harmonic(f0) + most - 1);
    }
    __device__ float height(int row, float f0, float harmonic) const {
        return nats(pair(row, held(harmonic * (f0 * bins_per_hz))));
    }
};

// One point, among the others of its run.
struct Point {
    const int* rows;  // these two start at the point itself
    const float* pitches;
    int before, after, first_row, last_row, path;
    float level;
    double pace;

    __device__ int row() const { return rows[0]; }
    __device__ float f0() const { return pitches[0]; }
    __device__ int frames(int steps) const { return max((int)(steps * pace + 0.5), 1); }
    __device__ int neighbour(int frames) const { return min(max(frames, -before), after); }
    __device__ int row_at(int frames) const { return min(max(row() + frames, first_row), last_row); }
};

// All paths, in the point's row.
struct Paths {
    const float *pitches, *scores, *levels;
    int count, rows, lows, highs;
    float twin;

    __device__ float f0(int path) const { return pitches[(long long)path * rows]; }
    __device__ float score(int path) const { return scores[(long long)path * rows]; }
    __device__ float level(int path) const { return levels[(long long)path * rows]; }
    __device__ bool is_twin(float f0, float other) const { return fabsf(other - f0) < twin * f0; }
};

__device__ inline void course(const Paths& paths, const Point& point, float* out) {
    int near = point.frames(1), far = point.frames(4), path = point.path;
    float f0 = point.f0(), per_step = 2 * point.pace / near;
    float before = point.pitches[point.neighbour(-near)], after = point.pitches[point.neighbour(near)];
    float earlier = point.pitches[point.neighbour(-far)], later = point.pitches[point.neighbour(far)];
    float arriving = per_step * (f0 - before) / (f0 + before);
    out[COURSE] = logf(f0);
    out[COURSE + 1] = clamped(arriving, 0.2f);
    out[COURSE + 2] = clamped(arriving, 0.015f);
    out[COURSE + 3] = clamped(per_step * (after - f0) / (after + f0), 0.2f);
    out[COURSE + 4] = logf(fabsf(later - earlier) / f0 + 2e-4f);
    out[COURSE + 5] = logf(fabsf(later + earlier - 2.f * f0) / f0 + 2e-4f);
    out[SEARCHED] = paths.f0(path) > 0.f;
    out[COURSE + 7] = logf(fmaxf(paths.score(path), 0.f) + 0.5f);
    int steady = paths.lows + paths.highs;
    int kind = path < paths.lows ? min(path, 1)
               : path < steady   ? 2 + min(path - paths.lows, 1)
                                 : 4 + path - steady;
    out[KIND + kind] = 1.f;
}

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
        strongest = fmaxf(strongest, height);
        on_square += height * height;
        off_square += fmaxf(above, 0.f) * above;
        float contrast = fmaxf(height - fmaxf(0.5f * (below + above), NOISE), 0.f);
        odd += harmonic % 2 ? contrast : 0.f;
        even += harmonic % 2 ? 0.f : contrast;
        third += harmonic % 3 ? 0.f : contrast;
        between += fmaxf(above - CLEAR, 0.f);
        below = above;
    }
    int count = max(last - first + 1, 1);
    out[0] = strongest;
    out[1] = logf(on_square / count + 0.5f);
    out[2] = logf(off_square / count + 0.5f);
    out[3] = logf(odd + 1.f);
    out[4] = logf(even + 1.f);
    out[5] = logf(third + 1.f);
    out[6] = logf(between + 1.f);
}

__device__ inline void timbre(const Levels& main, const Point& point, float top_hz, float ratio,
                              float* out) {
    float f0 = point.f0();
    int band = 0;
    for (int harmonic = main.first_harmonic(f0); harmonic <= main.last_harmonic(f0); ++harmonic) {
        while (harmonic * f0 > top_hz && band < BAND_COUNT - 1) ++band, top_hz *= ratio;
        float height = main.height(point.row(), f0, harmonic);
        out[BANDS + band] = fmaxf(out[BANDS + band], height);
        if (harmonic <= FIRST_HARMONICS) out[TIMBRE + harmonic - 1] = fmaxf(height, 0.f);
    }
}

// The strongest harmonic that is not yet `taken`, which has a bit for each; or 0 if none is left.
__device__ inline int take_strongest(const Levels& main, const Point& point, long long& taken) {
    float f0 = point.f0(), most = MINUS_INFINITY;
    int first = main.first_harmonic(f0), best = 0;
    for (int harmonic = first; harmonic <= main.last_harmonic(f0); ++harmonic) {
        float height = main.height(point.row(), f0, harmonic);
        if (!(taken >> (harmonic - first) & 1) && height > most) most = height, best = harmonic;
    }
    if (best) taken |= 1LL << (best - first);
    return best;
}

__device__ inline float mass_of(const Levels& main, const Point& point, int harmonic) {
    float clear = fmaxf(main.height(point.row(), point.f0(), harmonic) - NOISE, 0.1f);
    return harmonic ? clear * clear : 0.f;
}

struct Eras {
    float most, mean;  // over all of them
};

// Adds to `out` a share of how far the most that a bin holds in each era exceeds `now`.
__device__ inline Eras eras(const Levels& levels, const Point& point, int k, int direction,
                            float now, float share, float* out) {
    int own = point.row() / GROUP, reached = 0, sum = 0;
    int groups = abs((direction > 0 ? point.last_row : point.first_row) / GROUP - own);
    float most = 0.f;
    for (int era = 0; era < ERA_COUNT; ++era) {
        int end = min(point.frames((3 << era) - 1), groups);
        float top = -LEVEL_ORIGIN / LEVEL_UNIT;
        for (int distance = reached + 1; distance <= end; ++distance) {
            for (int lane = 0; lane < GROUP; ++lane) {
                int byte = levels.byte((own + direction * distance) * GROUP + lane, k);
                top = fmaxf(top, byte);
                sum += byte;
            }
        }
        out[era] += share * (nats(top) - now);
        most = fmaxf(most, nats(top));
        reached = end;
    }
    return {most, reached ? nats((float)sum / (GROUP * reached)) : 0.f};
}

// One of the strongest harmonics. Returns how far its past exceeds it.
__device__ inline float harmonic_history(const Levels& main, const Levels& brief, const Point& point,
                                         float hz, float share, float* out) {
    int row = point.row(), k = main.bin(hz), short_k = brief.bin(hz);
    float now = nats(main.pair(row, k)), third = point.f0() / 3.f;
    int flanks = main.byte(row, max(k - FLANK_BINS, 0)) + main.byte(row, main.held(k + FLANK_BINS) + 1);
    int thirds = main.pair(row, main.bin(hz - third)) + main.pair(row, main.bin(hz + third));
    out[SHARPNESS] += share * now;
    out[SHARPNESS + 1] += share * hz;
    out[SHARPNESS + 2] += share * (nats(0.5f * flanks) - now);
    out[SHARPNESS + 3] += share * (nats(0.5f * thirds) - now);
    auto excess = [&](const Levels& levels, int bin, int frames) {
        return share * (fmaxf(nats(levels.pair(point.row_at(frames), bin)), 0.f) - now);
    };
    for (int lag = 0; lag < LAG_COUNT; ++lag) {
        out[MOMENTS + lag] += excess(main, k, -point.frames(2 << lag));
        out[MOMENTS + LAG_COUNT + lag] += excess(main, k, point.frames(2 << lag));
    }
    for (int lag = -2; lag <= 2; ++lag) {
        int direction = (lag > 0) - (lag < 0);
        out[SHORT_MOMENTS + 2 + lag] += excess(brief, short_k, direction * point.frames(abs(lag)));
    }
    k += main.byte(row, k + 1) > main.byte(row, k);
    Eras past = eras(main, point, k, -1, now, share, out + ERAS);
    Eras future = eras(main, point, k, 1, now, share, out + ERAS + ERA_COUNT);
    out[ERAS + 2 * ERA_COUNT] += share * past.mean;
    out[ERAS + 2 * ERA_COUNT + 1] += share * future.mean;
    return past.most - now;
}

// How unevenly the strongest harmonics change towards another point.
struct Unevenness {
    int other;
    float mean, square;

    __device__ void add(const Levels& main, const Point& point, int harmonic, float share) {
        int here = main.pair(point.row(), main.bin(harmonic * point.f0()));
        int there = main.pair(point.rows[other], main.bin(harmonic * point.pitches[other]));
        float change = (there - here) * LEVEL_UNIT;
        mean += share * change;
        square += share * change * change;
    }
    __device__ float deviation() const { return sqrtf(fmaxf(square - mean * mean, 0.f) + 0.01f); }
};

__device__ inline void history(const Levels& main, const Levels& brief, const Point& point,
                               float* out) {
    long long taken = 0;
    float mass = 0.f, least_past = 0.f;
    for (int n = 0; n < STRONGEST; ++n) mass += mass_of(main, point, take_strongest(main, point, taken));
    Unevenness before = {point.neighbour(-point.frames(3)), 0.f, 0.f};
    Unevenness after = {point.neighbour(point.frames(3)), 0.f, 0.f};
    taken = 0;
#pragma unroll 1
    for (int n = 0; n < STRONGEST; ++n) {
        int harmonic = take_strongest(main, point, taken);
        if (!harmonic) break;
        float share = mass_of(main, point, harmonic) / mass;
        float past = harmonic_history(main, brief, point, harmonic * point.f0(), share, out);
        least_past = n ? fminf(least_past, past) : past;
        before.add(main, point, harmonic, share);
        after.add(main, point, harmonic, share);
    }
    out[SHARPNESS + 1] = logf(out[SHARPNESS + 1] + 1.f);
    out[SHARPNESS + 4] = before.deviation();
    out[SHARPNESS + 5] = after.deviation();
    out[ERAS + 2 * ERA_COUNT + 2] = least_past;
}

__device__ inline void frame(const Levels& main, const Levels& brief, const Point& point, float* out) {
    int row = point.row(), loudest = main.stride - 2;
    float own = out[COMBS];
    out[FRAME] = nats(main.byte(row, loudest)) - own;
    out[FRAME + 1] = nats(main.byte(row, loudest + 1));
    out[FRAME + 2] = nats(brief.byte(row, brief.stride - 2)) - own;
    out[FRAME + 3] = nats(brief.byte(row, brief.stride - 1));
    eras(main, point, loudest, -1, own, 1.f, out + FRAME + 4);
    eras(main, point, loudest, 1, own, 1.f, out + FRAME + 4 + ERA_COUNT);
}

__device__ inline void shares(const float* peaks, int count, const Paths& paths, const Point& point,
                              const Claim& claim, float* out) {
    float f0 = point.f0(), everything = 0.f, own = 0.f, first = 0.f, alone = 0.f, exact = 0.f;
    for (int n = 0; n < count; ++n) {
        float hz = peaks[HZ + n], prominence = peaks[PROMINENCE + n], fit = claim(hz, f0);
        float by_earlier = 0.f, by_any = 0.f;
        for (int other = 0; other < paths.count; ++other) {
            float rival = paths.f0(other);
            if (rival <= 0.f || paths.is_twin(f0, rival)) continue;
            by_any = fmaxf(by_any, claim(hz, rival));
            if (other < point.path) by_earlier = by_any;
        }
        float fourth = fit * fit * fit * fit;
        everything += prominence;
        own += prominence * fit;
        first += prominence * fit * (1.f - by_earlier);
        alone += prominence * fit * (1.f - by_any);
        exact += prominence * fourth * fourth * fourth * fourth;
    }
    out[SHARES] = logf(everything + 0.5f);
    out[SHARES + 1] = logf(own + 0.5f);
    out[SHARES + 2] = logf(first + 0.5f);
    out[SHARES + 3] = logf(alone + 0.5f);
    out[SHARES + 4] = exact / (own + 0.5f);
}

__device__ inline void rivals(const Paths& paths, const Point& point, float* out) {
    float f0 = point.f0();
    for (int other = 0; other < paths.count; ++other) {
        float rival = paths.f0(other);
        if (other == point.path || rival <= 0.f) continue;
        float* nearness = out + RIVALS + (other > point.path);
        *nearness = fmaxf(*nearness, 1.f - fabsf(rival - f0) / (NEARBY * f0));
        if (paths.is_twin(f0, rival)) continue;
        bool is_high = other >= paths.lows && other < paths.lows + paths.highs;
        float* best = out + RIVALS + 2 + (is_high ? RIVAL_CUES : 0);
        float score = logf(fmaxf(paths.score(other), 0.f) + 1.f), ratio = fmaxf(rival / f0, f0 / rival);
        if (score <= best[0]) continue;
        best[0] = score;
        best[1] = logf(rival / f0);
        best[2] = fmaxf(1.f - 8.f * fabsf(ratio - rintf(ratio)), 0.f);
        best[3] = paths.level(other) - point.level;
    }
}

// Compares the point's course with that of one path at each delay.
__device__ inline void copies_of(int source, const Paths& paths, const Point& point, int longest,
                                 float* out) {
    int before = point.neighbour(-point.frames(COPY_REACH));
    int after = point.neighbour(point.frames(COPY_REACH));
    for (int delay = point.frames(LEAST_DELAY); delay <= longest; ++delay) {
        long long at = (long long)source * paths.rows - delay;
        auto miss = [&](int shift) { return fabsf(paths.pitches[at + shift] / point.pitches[shift] - 1.f); };
        float worst = fmaxf(miss(0), fmaxf(miss(before), miss(after)));
        float closeness = fmaxf(1.f - worst / COPY_TOLERANCE, 0.f);
        float louder = fminf(fmaxf(paths.levels[at] - point.level, 0.f), MUCH_LOUDER);
        float* strongest = out + COPIES + (delay < point.frames(LATE_DELAY) ? 1 : 2);
        *strongest = fmaxf(*strongest, closeness * louder);
        out[COPIES + 3] = fmaxf(out[COPIES + 3], closeness * fminf(louder, 1.f));
    }
}

__device__ inline void copies(const Paths& paths, const Point& point, float* out) {
    out[COPIES] = point.level;
    int room = point.row() - point.first_row + point.neighbour(-point.frames(COPY_REACH));
    int longest = min(point.frames(MOST_DELAY) - 1, room), steady = paths.lows + paths.highs;
    if (longest - point.frames(LEAST_DELAY) < GROUP) return;
    bool is_high = point.path >= paths.lows && point.path != steady;
    copies_of(is_high ? paths.lows : 0, paths, point, longest, out);
    copies_of(steady + is_high, paths, point, longest, out);
    if (!is_high && paths.lows > 1) copies_of(1, paths, point, longest, out);
}

#define LEVELS_OF(view) \
    const signed char *view##_values, int view##_stride, float view##_bins_per_hz, \
        int view##_first, int view##_stop
#define LEVELS(view) {view##_values, view##_stride, view##_bins_per_hz, view##_first, view##_stop}

// A thread for each point. `cues` must be zero.
extern "C" __global__ void point_cues(const float* peaks, const int* counts, LEVELS_OF(main),
                                    LEVELS_OF(lengthy), LEVELS_OF(brief), const float* path_f0,
                                    const float* path_score, const float* path_level,
                                    int path_count, int rows, int lows, int highs, const int* path,
                                    const int* row, const float* f0, const float* level,
                                    const int* room, const int* segment, int count, double pace,
                                    float first_band_hz, float band_ratio, float twin,
                                    float tolerance, float slack_hz, float widest, float* cues) {
    long long n = thread_number();
    if (n >= count) return;
    Levels main = LEVELS(main), lengthy = LEVELS(lengthy), brief = LEVELS(brief);
    Point point = {row + n, f0 + n, room[2 * n], room[2 * n + 1], segment[2 * n], segment[2 * n + 1],
                   path[n], level[n], pace};
    Paths paths = {path_f0 + row[n], path_score + row[n], path_level + row[n],
                   path_count, rows, lows, highs, twin};
    float* out = cues + n * CUES;
    course(paths, point, out);
    comb(main, point, MOST_HARMONICS, out + COMBS);
    comb(lengthy, point, MOST_HARMONICS, out + COMBS + COMB_CUES);
    comb(brief, point, SHORT_HARMONICS, out + COMBS + 2 * COMB_CUES);
    timbre(main, point, first_band_hz, band_ratio, out);
    history(main, brief, point, out);
    frame(main, brief, point, out);
    shares(peaks + row[n] * ROW_OF_PEAKS, counts[row[n]], paths, point, {tolerance, slack_hz, widest}, out);
    rivals(paths, point, out);
    copies(paths, point, out);
}
