// The layers of a small network, and means over lists of points.

// A thread for each point and output. A tap beyond the point's room reads zeros.
extern "C" __global__ void convolve(const float* inputs, long long points, const int* room,
                                    const float* weights, const float* bias, int taps, int width,
                                    int count, int dilation, int rectified, int residual,
                                    const float* earlier, float* outputs) {
    long long item = thread_number(), point = item / count;
    if (point >= points) return;
    int output = item % count;
    float sum = bias[output];
    for (int tap = 0; tap < taps; ++tap) {
        int shift = (tap - taps / 2) * dilation;
        if (shift < -room[2 * point] || shift > room[2 * point + 1]) continue;
        const float* taken = inputs + (point + shift) * width;
        for (int k = 0; k < width; ++k) sum += weights[(tap * width + k) * count + output] * taken[k];
    }
    if (rectified) sum = fmaxf(sum, 0.f);
    outputs[item] = residual ? sum + earlier[item] : sum;
}

// A thread for each span and column.
extern "C" __global__ void average(const float* values, int width, const long long* members,
                                   const long long* spans, long long count, float* means) {
    long long item = thread_number(), span = item / width;
    if (span >= count) return;
    long long first = spans[2 * span], stop = spans[2 * span + 1];
    float sum = 0.f;
    for (long long n = first; n < stop; ++n) sum += values[members[n] * width + item % width];
    means[item] = sum / fmaxf((float)(stop - first), 1.f);
}
