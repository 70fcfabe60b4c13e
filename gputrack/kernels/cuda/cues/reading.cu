// Reading a view's levels, and finding the points, rows and paths around a point.

// The level that a byte stands for, or a mean of bytes.
__device__ inline float nats(float byte) { return byte * LEVEL_UNIT + LEVEL_ORIGIN; }

// A view's spectrogram, as in specs.py.
struct Levels {
    const signed char* values;
    int stride;  // the view's bins, and SUMMARY_BINS more
    float bins_per_hz;
    int first_bin, stop_bin;

    // The bin that holds each row's loudest level. The next holds its mean level.
    __device__ int loudest_bin() const { return stride - SUMMARY_BINS; }

    // Bin k, or the highest bin at which a pair of the view's own bins begins.
    __device__ int held_bin(float k) const { return min((int)k, loudest_bin() - 2); }

    // The lower of the two bins around a frequency.
    __device__ int bin_of(float hz) const { return held_bin(hz * bins_per_hz); }

    __device__ int byte_at(int row, int k) const {
        return values[((long long)(row / GROUP) * stride + k) * GROUP + row % GROUP];
    }

    // The larger byte of bins k and k + 1, which stands for any frequency between them.
    __device__ int pair_at(int row, int k) const {
        return max(byte_at(row, k), byte_at(row, k + 1));
    }

    // The first and the last harmonic in the view's band. 1 is the fundamental.
    __device__ int first_harmonic(float f0) const {
        return (int)(first_bin / (f0 * bins_per_hz)) + 1;
    }
    __device__ int last_harmonic(float f0, int most = MOST_HARMONICS) const {
        return min((int)((stop_bin - 1) / (f0 * bins_per_hz)), first_harmonic(f0) + most - 1);
    }

    // The level at a multiple of f0, which need not be whole.
    __device__ float height(int row, float f0, float harmonic) const {
        return nats(pair_at(row, held_bin(harmonic * (f0 * bins_per_hz))));
    }
};

// One point, among the others of its run.
struct Point {
    const int* rows;       // of the run, indexed by the distance from this point
    const float* pitches;  // likewise
    int room_before, room_after;
    int first_row, last_row;  // of its segment
    int path;
    float level;
    double pace;

    __device__ int row() const { return rows[0]; }
    __device__ float f0() const { return pitches[0]; }

    // The frames in that many steps of 5 ms, and at least one.
    __device__ int frames_in(int steps) const { return max((int)(steps * pace + 0.5), 1); }

    // The distance to the point that many frames on, or to the nearest one of its run.
    __device__ int neighbour(int frames) const {
        return min(max(frames, -room_before), room_after);
    }

    // The row that many frames on, or the nearest one of its segment.
    __device__ int row_at(int frames) const {
        return min(max(row() + frames, first_row), last_row);
    }
};

// All paths, as in specs.py. The three arrays begin at the point's row of the first path.
struct Paths {
    const float *pitches, *scores, *levels;
    int count, rows, lows, highs;
    float twin;

    __device__ float f0(int path) const { return pitches[(long long)path * rows]; }
    __device__ float score(int path) const { return scores[(long long)path * rows]; }
    __device__ float level(int path) const { return levels[(long long)path * rows]; }
    __device__ bool is_twin(float f0, float other) const { return fabsf(other - f0) < twin * f0; }
};
