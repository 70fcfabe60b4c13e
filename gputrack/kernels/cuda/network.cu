// The layers of a small network, and means over lists of points.

// A thread for each point and output of one layer. A tap beyond the point's room reads zeros, and
// `earlier` is what a residual layer adds.
extern "C" __global__ void convolve(
    const float* inputs, long long points, const int* room,
    const float* weights, const float* bias, int taps, int input_width, int output_width,
    int dilation, int rectified, int residual, const float* earlier, float* outputs
) {
    long long item = thread_number();
    long long point = item / output_width;
    if (point >= points) return;
    int output = item % output_width;
    float sum = bias[output];
    for (int tap = 0; tap < taps; ++tap) {
        int shift = (tap - taps / 2) * dilation;
        if (shift < -room[2 * point + BEFORE] || shift > room[2 * point + AFTER]) continue;
        const float* source = inputs + (point + shift) * input_width;
        for (int k = 0; k < input_width; ++k)
            sum += weights[(tap * input_width + k) * output_width + output] * source[k];
    }
    if (rectified) sum = fmaxf(sum, 0.f);
    outputs[item] = residual ? sum + earlier[item] : sum;
}

// A thread for each span and column: the mean over the span's members, or 0 if it has none.
extern "C" __global__ void average(
    const float* values, int columns, const long long* members,
    const long long* spans, long long span_count, float* means
) {
    long long item = thread_number();
    long long span = item / columns;
    if (span >= span_count) return;
    int column = item % columns;
    long long first = spans[2 * span], stop = spans[2 * span + 1];
    float sum = 0.f;
    for (long long n = first; n < stop; ++n) sum += values[members[n] * columns + column];
    means[item] = sum / fmaxf((float)(stop - first), 1.f);
}
