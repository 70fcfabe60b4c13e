// The cues that compare pitches: along a point's own path, with the peaks, and with other paths.

__device__ inline float clamped(float value, float limit) {
    return fminf(fmaxf(value, -limit), limit);
}

// The place of the cue that marks this kind of path.
__device__ inline int kind(const Paths& paths, int path) {
    int steady = paths.lows + paths.highs;
    if (path < paths.lows) return LOW_KINDS + min(path, 1);
    if (path < steady) return HIGH_KINDS + min(path - paths.lows, 1);
    return SWEEP_KINDS + path - steady;
}

// Writes the point's pitch, how its path moves around it, and which kind of path that is.
__device__ inline void course(const Paths& paths, const Point& point, float* out) {
    float f0 = point.f0();
    out[LOG_F0] = logf(f0);
    out[SEARCHED] = paths.f0(point.path) > 0.f;
    out[SCORE] = logf(fmaxf(paths.score(point.path), 0.f) + LOG_OFFSET);
    out[kind(paths, point.path)] = 1.f;

    int near = point.frames_in(1);
    float before = point.pitches[point.neighbour(-near)];
    float after = point.pitches[point.neighbour(near)];
    float per_step = 2 * point.pace / near;  // the 2 turns each sum of pitches below into a mean
    float arriving = per_step * (f0 - before) / (f0 + before);
    float leaving = per_step * (after - f0) / (after + f0);
    out[ARRIVING_SLOPE] = clamped(arriving, COARSE_SLOPE_LIMIT);
    out[FINE_ARRIVING_SLOPE] = clamped(arriving, FINE_SLOPE_LIMIT);
    out[LEAVING_SLOPE] = clamped(leaving, COARSE_SLOPE_LIMIT);

    int far = point.frames_in(MOVEMENT_STEPS);
    float earlier = point.pitches[point.neighbour(-far)];
    float later = point.pitches[point.neighbour(far)];
    out[MOVEMENT] = logf(fabsf(later - earlier) / f0 + LEAST_MOVEMENT);
    out[BEND] = logf(fabsf(later + earlier - 2.f * f0) / f0 + LEAST_MOVEMENT);
}

// Writes how much of its row's peaks the point explains, and how much only it does.
__device__ inline void peak_shares(
    const float* peaks, int count, const Paths& paths, const Point& point, const Claim& claim,
    float* out
) {
    float f0 = point.f0();
    float everything = 0.f, own = 0.f, first = 0.f, lone = 0.f, exact = 0.f;
    for (int n = 0; n < count; ++n) {
        float hz = peaks[HZ + n];
        float prominence = peaks[PROMINENCE + n];
        float fit = claim(hz, f0);
        float by_earlier = 0.f, by_any = 0.f;  // how well other paths explain the peak
        for (int other = 0; other < paths.count; ++other) {
            float other_f0 = paths.f0(other);
            if (other_f0 <= 0.f || paths.is_twin(f0, other_f0)) continue;
            by_any = fmaxf(by_any, claim(hz, other_f0));
            if (other < point.path) by_earlier = by_any;
        }
        everything += prominence;
        own += prominence * fit;
        first += prominence * fit * (1.f - by_earlier);
        lone += prominence * fit * (1.f - by_any);
        // Only a nearly perfect fit survives being raised to the 16th power.
        float fourth = fit * fit * fit * fit;
        exact += prominence * fourth * fourth * fourth * fourth;
    }
    out[ALL_PEAKS] = logf(everything + LOG_OFFSET);
    out[OWN_PEAKS] = logf(own + LOG_OFFSET);
    out[FIRST_PEAKS] = logf(first + LOG_OFFSET);
    out[LONE_PEAKS] = logf(lone + LOG_OFFSET);
    out[EXACTNESS] = exact / (own + LOG_OFFSET);
}

// Writes how near the other paths come in this row, and what the best of them are like.
__device__ inline void rivals(const Paths& paths, const Point& point, float* out) {
    float f0 = point.f0();
    for (int other = 0; other < paths.count; ++other) {
        float other_f0 = paths.f0(other);
        if (other == point.path || other_f0 <= 0.f) continue;
        int side = other > point.path ? AFTER : BEFORE;
        float nearness = 1.f - fabsf(other_f0 - f0) / (NEARBY_PITCH * f0);
        out[NEARNESS + side] = fmaxf(out[NEARNESS + side], nearness);
        if (paths.is_twin(f0, other_f0)) continue;

        bool is_high = other >= paths.lows && other < paths.lows + paths.highs;
        float* rival = out + (is_high ? HIGH_RIVAL : LOW_RIVAL);
        float score = logf(fmaxf(paths.score(other), 0.f) + 1.f);
        if (score <= rival[RIVAL_SCORE]) continue;
        float ratio = fmaxf(other_f0 / f0, f0 / other_f0);
        float miss = fabsf(ratio - rintf(ratio));
        rival[RIVAL_SCORE] = score;
        rival[RIVAL_RATIO] = logf(other_f0 / f0);
        rival[RIVAL_WHOLENESS] = fmaxf(1.f - miss / WHOLE_RATIO_MISS, 0.f);
        rival[RIVAL_LOUDER] = paths.level(other) - point.level;
    }
}

// Compares the point's course with that of one path, at each delay up to `longest` frames. They are
// compared at three places: at the point, shortly before it and shortly after it.
__device__ inline void copies_of(
    int source, const Paths& paths, const Point& point, int longest, float* out
) {
    int before = point.neighbour(-point.frames_in(COPY_REACH));
    int after = point.neighbour(point.frames_in(COPY_REACH));
    for (int delay = point.frames_in(LEAST_DELAY); delay <= longest; ++delay) {
        long long at = (long long)source * paths.rows - delay;
        auto miss = [&](int shift) {
            return fabsf(paths.pitches[at + shift] / point.pitches[shift] - 1.f);
        };
        float worst = fmaxf(miss(0), fmaxf(miss(before), miss(after)));
        float closeness = fmaxf(1.f - worst / COPY_TOLERANCE, 0.f);
        float louder = fminf(fmaxf(paths.levels[at] - point.level, 0.f), MUCH_LOUDER);
        int copy = delay < point.frames_in(LATE_DELAY) ? EARLY_COPY : LATE_COPY;
        out[copy] = fmaxf(out[copy], closeness * louder);
        out[COPY_CLOSENESS] = fmaxf(out[COPY_CLOSENESS], closeness * fminf(louder, 1.f));
    }
}

// Writes how much the point looks like an echo of a louder path that took the same course. It may
// echo its voice's first path, its voice's sweep, or a second low path.
__device__ inline void copies(const Paths& paths, const Point& point, float* out) {
    out[OWN_SNR] = point.level;
    int before = point.neighbour(-point.frames_in(COPY_REACH));
    int rows_before = point.row() + before - point.first_row;
    int longest = min(point.frames_in(MOST_DELAY) - 1, rows_before);
    // The CPU needs a whole vector of delays, and the two must agree.
    if (longest - point.frames_in(LEAST_DELAY) < GROUP) return;

    int low_sweep = paths.lows + paths.highs;
    int high_sweep = low_sweep + 1;
    bool is_high = point.path >= paths.lows && point.path != low_sweep;
    copies_of(is_high ? paths.lows : 0, paths, point, longest, out);
    copies_of(is_high ? high_sweep : low_sweep, paths, point, longest, out);
    if (!is_high && paths.lows > 1) copies_of(1, paths, point, longest, out);
}
