// Dynamic time warping of many pairs of series, as in cpu/warping.py.
//
// The shorter of a pair runs down the rows of a grid, and the longer along its columns. No step
// stays in its row, so the threads of a block share a row, and one barrier a row is enough.

struct Series {
    const float* values;  // (feature, frame)
    int frames;
};

struct Grid {
    int rows, columns, longest_step;
};

__device__ inline int divide_up(int number, int divisor) {
    return (number + divisor - 1) / divisor;
}

// These two bound the columns of a row that lie on a path from end to end. They never move left.
__device__ inline int band_first(Grid grid, int row) {
    long long reach = (long long)grid.longest_step * (grid.rows - 1 - row);
    return max((long long)divide_up(row, grid.longest_step), grid.columns - 1 - reach);
}

__device__ inline int band_stop(Grid grid, int row) {
    int needed = divide_up(grid.rows - 1 - row, grid.longest_step);
    return min((long long)grid.longest_step * row + 1, (long long)grid.columns - needed);
}

__device__ inline float frame_difference(
    Series shorter, int row, Series longer, int column, int features, float cap
) {
    float difference = 0.f;
    for (int feature = 0; feature < features; ++feature) {
        float gap = shorter.values[feature * shorter.frames + row]
                    - longer.values[feature * longer.frames + column];
        difference += fminf(gap * gap, cap);
    }
    return difference;
}

// The cost of the cheapest path. `totals` is a ring of the rows that a step can come from.
// Every thread of the block must call this.
__device__ inline float cheapest_path(
    Series shorter, Series longer, int features, float cap, const float* step_costs,
    int linear_step, float* totals
) {
    int rows = shorter.frames;
    int columns = longer.frames;
    Grid grid = {rows, columns, max(linear_step, divide_up(columns - 1, rows - 1) + 1)};
    int ring = min(grid.longest_step, rows) + 1;
    __syncthreads();  // the last pair's total has been read
    for (int cell = threadIdx.x; cell < ring * columns; cell += blockDim.x)
        totals[cell] = PLUS_INFINITY;
    if (threadIdx.x == 0) totals[0] = frame_difference(shorter, 0, longer, 0, features, cap);

    for (int row = 1; row < rows; ++row) {
        __syncthreads();  // the row above is whole
        int place = row % ring;
        float* here = totals + place * columns;
        const float* above = totals + (row - 1) % ring * columns;
        int first = band_first(grid, row);
        int stop = band_stop(grid, row);
        // The row that had this place began further left.
        int stale = row < ring ? first : band_first(grid, row - ring);
        for (int column = stale + threadIdx.x; column < first; column += blockDim.x)
            here[column] = PLUS_INFINITY;
        for (int column = first + threadIdx.x; column < stop; column += blockDim.x) {
            float difference = frame_difference(shorter, row, longer, column, features, cap);
            float total = PLUS_INFINITY;
            for (int step = 1; step <= min(grid.longest_step, column); ++step)
                total = fminf(total, fmaf(step_costs[step], difference, above[column - step]));
            for (int step = 2; step <= min(grid.longest_step, row); ++step) {
                int earlier = place < step ? place - step + ring : place - step;
                float before = totals[earlier * columns + column - 1];
                total = fminf(total, fmaf(step_costs[step], difference, before));
            }
            here[column] = total;
        }
    }
    __syncthreads();  // the last row is whole
    return totals[(rows - 1) % ring * columns + columns - 1];
}

// Each of `blocks` blocks takes pair after pair, and has `ring_floats` of `rings` to itself.
// The rings are not in shared memory, which those of long series would not fit.
extern "C" __global__ void warp_tables(
    const float* values, const long long* starts, const long long* lengths, int features,
    float cap, const float* step_costs, int linear_step,
    const long long* rows, int table_rows, const long long* columns, int table_columns,
    long long pairs, int blocks, float* rings, long long ring_floats, float* distances
) {
    float* totals = rings + blockIdx.x * ring_floats;
    for (long long pair = blockIdx.x; pair < pairs; pair += blocks) {
        long long row = pair / table_columns;
        long long one = rows[row];
        long long other = columns[row / table_rows * table_columns + pair % table_columns];
        if (other < 0) continue;  // nobody
        long long shorter = lengths[one] <= lengths[other] ? one : other;
        long long longer = one + other - shorter;
        float total = cheapest_path(
            {values + starts[shorter], (int)lengths[shorter]},
            {values + starts[longer], (int)lengths[longer]},
            features, cap, step_costs, linear_step, totals
        );
        if (threadIdx.x == 0) distances[pair] = total / (0.5f * (lengths[one] + lengths[other]));
    }
}
