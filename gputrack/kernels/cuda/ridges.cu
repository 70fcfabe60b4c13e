// The search along frequency and slope: from spectral peaks to ridges. cpu/ridges.py explains it.
//
// No ridge crosses `reach` empty rows, so such rows part a segment into runs, which are
// searched at once. Each kernel has a block for each group of rows, which works only if a run
// begins there. A run's nodes and ends lie from the place of its first row's peaks on.

#define NO_NODE (-1)
#define TWO_PI 6.283185307179586

struct Estimate {
    double hz, slope, hz_variance, covariance, slope_variance;
};

struct Member {
    int row;
    float hz, prominence;
};

// A peak with a positive score, and what is known about the best ridge that ends in it.
struct Node {
    Estimate estimate;
    double score;  // in which the past counts up to MOST_PAST
    double total;  // in which all of the past counts
    Member peak;
    int predecessor;
    int better_heirs;  // successors with a higher total; if there are any, no ridge ends here
    int is_taken;
};

struct Ridge {
    double total;
    int first, stop;  // among the members
};

static_assert(sizeof(Node) == NODE_BYTES && sizeof(Member) == MEMBER_BYTES);
static_assert(sizeof(Ridge) == RIDGE_BYTES);

// A peak as a measurement of a whistle.
struct Sighting {
    double hz, variance, gain;
};

struct Linking {
    double hop, window, worth;
};

__device__ inline double squared(double value) { return value * value; }

__device__ inline Sighting measure(Member peak, Linking rule) {
    double power_ratio = exp((double)fminf(peak.prominence, MOST_PROMINENCE));
    double noise_variance = squared(NOISE_DEVIATION / rule.window) / power_ratio;
    double variance = noise_variance + squared(LEAST_DEVIATION / rule.window);
    double gain = rule.worth * fmin(GAIN_SLOPE * power_ratio - GAIN_OFFSET, (double)MOST_GAIN);
    return {peak.hz, variance, gain};
}

// A Kalman step for a slope that wanders at random. If the ridge then scores better than the
// node's own, the node takes `earlier` as its predecessor.
__device__ inline void try_step(
    Node& node, Sighting sighting, const Node* nodes, int earlier, double seconds,
    double miss_cost, double wander, double turn_cost, Linking rule
) {
    Estimate old = nodes[earlier].estimate;
    double growth = seconds * (2 * old.covariance + seconds * old.slope_variance);
    double hz_variance = old.hz_variance + growth + wander * seconds * seconds * seconds / 3;
    double peak_variance = sighting.variance + squared(SMEAR * old.slope * rule.window);
    double variance = hz_variance + peak_variance;
    double innovation = sighting.hz - old.hz - old.slope * seconds;
    if (squared(innovation) > GATE * variance) return;

    double rarity = log(squared(RIVAL_WIDTH) / (TWO_PI * variance));
    double twice_fit = rarity - squared(innovation) / variance;
    double step = sighting.gain + 0.5 * rule.worth * twice_fit - turn_cost;
    double score = nodes[earlier].score - miss_cost + step;
    if (score <= node.score) return;

    double covariance =
        old.covariance + seconds * old.slope_variance + wander * seconds * seconds / 2;
    node.estimate = {
        sighting.hz - innovation * peak_variance / variance,
        old.slope + innovation * covariance / variance,
        hz_variance * peak_variance / variance,
        covariance * peak_variance / variance,
        old.slope_variance + wander * seconds - covariance * covariance / variance,
    };
    if (turn_cost > 0)
        node.estimate.slope_variance += squared(TURN_DOUBT * (node.estimate.slope - old.slope));
    node.score = score;
    node.total = nodes[earlier].total + step - miss_cost;
    node.predecessor = earlier;
}

// A peak's node, with its best predecessor in the `most_back` rows before it. The nodes of those
// rows end at `stop`.
__device__ inline Node link_peak(
    Member peak, const Node* nodes, int stop, const int* row_nodes, int most_back, Linking rule
) {
    Sighting sighting = measure(peak, rule);
    Estimate alone = {sighting.hz, 0., sighting.variance, 0., squared(FIRST_SLOPE_DEVIATION)};
    Node node = {alone, sighting.gain, sighting.gain, peak, NO_NODE, 0, 0};
    for (int back = 1; back <= most_back; ++back) {
        double seconds = back * rule.hop;
        double miss_cost = rule.worth * MISS_COST * (back - 1);
        double reach_hz = STEEPEST * seconds + REACH_BINS / rule.window;
        int first = stop - row_nodes[peak.row - back];
        for (int earlier = first; earlier < stop; ++earlier) {
            double past = nodes[earlier].score - miss_cost;
            if (past <= 0 || fabs(nodes[earlier].peak.hz - sighting.hz) > reach_hz) continue;
            if (past + sighting.gain + rule.worth * BEST_FIT <= node.score) continue;
            try_step(node, sighting, nodes, earlier, seconds, miss_cost, USUAL_WANDER, 0., rule);
            try_step(
                node, sighting, nodes, earlier, seconds, miss_cost, TURN_WANDER, TURN_COST, rule
            );
        }
        stop = first;
    }
    node.score = fmin(node.score, (double)MOST_PAST);
    return node;
}

// Whether the segment has no peak within `reach` rows before this one.
__device__ inline bool begins_run(int row, int segment_first, int reach, const int* counts) {
    for (int earlier = row - 1; earlier >= max(row - reach, segment_first); --earlier)
        if (counts[earlier]) return false;
    return true;
}

// A warp for each group, and a lane for each peak of a row. It leaves the number of nodes in each
// row, and in each group's run.
extern "C" __global__ void link_peaks(
    const float* peaks, const int* counts, const long long* edges,
    double hop, double window, double worth, int reach,
    unsigned char* node_bytes, int* row_nodes, int* run_nodes
) {
    int first_row = blockIdx.x * GROUP;
    int segment = segment_of(first_row, edges);
    int segment_first = (int)edges[segment];
    int stop_row = begins_run(first_row, segment_first, reach, counts) ? edges[segment + 1] : 0;
    Node* nodes = (Node*)node_bytes + (long long)first_row * MAX_PEAKS;
    Linking rule = {hop, window, worth};
    int count = 0;
    for (int row = first_row; row < stop_row; ++row) {
        bool begins_later_group = row > first_row && row % GROUP == 0;
        if (begins_later_group && begins_run(row, segment_first, reach, counts)) break;
        const float* own = peaks + row * ROW_OF_PEAKS;
        int most_back = min(reach, row - first_row);
        int before_row = count;
        for (int base = 0; base < counts[row]; base += WARP) {
            int n = base + threadIdx.x;
            Node node = {};
            if (n < counts[row]) {
                Member peak = {row, own[HZ + n], own[PROMINENCE + n]};
                node = link_peak(peak, nodes, before_row, row_nodes, most_back, rule);
            }
            // Each lane's node goes after those of the lanes below it.
            unsigned kept = __ballot_sync(ALL_LANES, node.score > 0);
            if (node.score > 0) {
                nodes[count + lanes_before(kept)] = node;
                if (node.predecessor != NO_NODE && node.total > nodes[node.predecessor].total)
                    atomicAdd(&nodes[node.predecessor].better_heirs, 1);
            }
            count += __popc(kept);
        }
        if (threadIdx.x == 0) row_nodes[row] = count - before_row;
        __syncthreads();
    }
    if (threadIdx.x == 0) run_nodes[blockIdx.x] = count;
}

// How many free nodes the ridge has that ends here, or 0 if they score too little.
__device__ inline int ridge_length(const Node* nodes, int end) {
    double lowest = PLUS_INFINITY;
    int length = 0, walked = 0;
    for (int at = end; at != NO_NODE && !nodes[at].is_taken;) {
        at = nodes[at].predecessor;
        ++walked;
        double total = at == NO_NODE ? 0. : nodes[at].total;
        if (total < lowest) {
            lowest = total;
            length = walked;
        }
    }
    return nodes[end].total - lowest >= LEAST_RIDGE ? length : 0;
}

// How many of the ends are better than this one. Of equal ones the earliest is best, as on the CPU.
__device__ inline int rank_of(int end, const Node* nodes, const int* ends, int end_count) {
    int rank = 0;
    for (int n = 0; n < end_count; ++n) {
        double total = nodes[ends[n]].total;
        rank += total > nodes[end].total || (total == nodes[end].total && ends[n] < end);
    }
    return rank;
}

// A block for each group: the best ridges of its run take their nodes first. The ridges of all
// runs are appended in any order. `tallies` begin at 0, and count the ridges, their members, and
// then the ends of each group's run.
extern "C" __global__ void take_ridges(
    unsigned char* node_bytes, const int* run_nodes, int* ends, int* ranked, int* tallies,
    unsigned char* ridge_bytes, unsigned char* member_bytes
) {
    int count = run_nodes[blockIdx.x];
    if (count == 0) return;
    long long place = (long long)blockIdx.x * GROUP * MAX_PEAKS;
    Node* nodes = (Node*)node_bytes + place;
    ends += place;
    ranked += place;
    int* end_count = tallies + SHARED_TALLIES + blockIdx.x;
    for (int n = threadIdx.x; n < count; n += blockDim.x)
        if (nodes[n].score >= LEAST_RIDGE && !nodes[n].better_heirs)
            ends[atomicAdd(end_count, 1)] = n;
    __syncthreads();
    for (int n = threadIdx.x; n < *end_count; n += blockDim.x)
        ranked[rank_of(ends[n], nodes, ends, *end_count)] = ends[n];
    __syncthreads();
    if (threadIdx.x > 0) return;

    for (int rank = 0; rank < *end_count; ++rank) {
        int at = ranked[rank];
        int length = ridge_length(nodes, at);
        if (length == 0) continue;
        int first = atomicAdd(tallies + MEMBER_TALLY, length);
        Ridge ridge = {nodes[at].total, first, first + length};
        ((Ridge*)ridge_bytes)[atomicAdd(tallies + RIDGE_TALLY, 1)] = ridge;
        for (int member = ridge.stop - 1; member >= first; --member) {
            ((Member*)member_bytes)[member] = nodes[at].peak;
            nodes[at].is_taken = true;
            at = nodes[at].predecessor;
        }
    }
}
