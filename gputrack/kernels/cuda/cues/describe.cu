// The kernel that gathers all the cues of each point. kernels/cues.py says what they are, and gives
// their places. Each function of this folder writes into `out`, one point's row of cues.

// A thread for each point. `cues` must start as zeros.
extern "C" __global__ void point_cues(
    const float* peaks, const int* counts,
    const signed char* main_values, int main_stride, float main_bins_per_hz,
    int main_first_bin, int main_stop_bin,
    const signed char* long_values, int long_stride, float long_bins_per_hz,
    int long_first_bin, int long_stop_bin,
    const signed char* short_values, int short_stride, float short_bins_per_hz,
    int short_first_bin, int short_stop_bin,
    const float* path_f0, const float* path_score, const float* path_level,
    int path_count, int rows, int lows, int highs,
    const int* path, const int* row, const float* f0, const float* level,
    const int* room, const int* segment, int point_count,
    double pace, float first_band_hz, float band_ratio, float twin,
    float tolerance, float slack_hz, float widest, float* cues
) {
    long long n = thread_number();
    if (n >= point_count) return;
    int own_row = row[n];
    Levels main = {main_values, main_stride, main_bins_per_hz, main_first_bin, main_stop_bin};
    Levels long_view = {long_values, long_stride, long_bins_per_hz, long_first_bin, long_stop_bin};
    Levels short_view = {
        short_values, short_stride, short_bins_per_hz, short_first_bin, short_stop_bin,
    };
    Point point = {
        row + n, f0 + n,
        room[2 * n + BEFORE], room[2 * n + AFTER],
        segment[2 * n + BEFORE], segment[2 * n + AFTER],
        path[n], level[n], pace,
    };
    Paths paths = {
        path_f0 + own_row, path_score + own_row, path_level + own_row,
        path_count, rows, lows, highs, twin,
    };
    Claim claim = {tolerance, slack_hz, widest};
    float* out = cues + n * CUES;

    course(paths, point, out);
    comb(main, point, MOST_HARMONICS, out + MAIN_COMB);
    comb(long_view, point, MOST_HARMONICS, out + LONG_COMB);
    comb(short_view, point, SHORT_HARMONICS, out + SHORT_COMB);
    timbre(main, point, first_band_hz, band_ratio, out);
    strongest_harmonics(main, short_view, point, out);
    whole_frame(main, short_view, point, out);
    peak_shares(peaks + own_row * ROW_OF_PEAKS, counts[own_row], paths, point, claim, out);
    rivals(paths, point, out);
    copies(paths, point, out);
}
