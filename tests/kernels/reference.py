"""The equations of docs/dlft.md in plain NumPy and double precision, with no eye to speed.

The fixed numbers are stated again here, so that a slip in `kernels/constants.py` fails a test.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import BLOCK, MAX_PEAKS, MAX_STEP, PROBE_STEP, SILENCE, UNVOICED

FULL_SCALE = {"int16": 2.0**15, "int32": 2.0**31, "float32": 1}
GEOMETRIC_GAIN = 2.8
LEAST_EXCESS = -1
MOST_LIFT = 0.35
NEIGHBOUR_REACH = 2.5
LEAST_STRONGEST = 1e-6
LEAST_ENERGY = 1e-6
BLUR_BINS = 0.25
WIDEST_MISS = 0.3
NARROWING = 0.5
GUESS_MASS = 0.01
PAPER_MU = 50


class WeighedPeaks(NamedTuple):
    """The peaks of one view of one frame."""

    hz: np.ndarray
    log_hz: np.ndarray
    log_power: np.ndarray
    weights: np.ndarray


def cut(signal, start, length):
    """The samples from `start` on, with zeros where the signal has none."""
    at = np.arange(length) + start - signal.start
    inside = (at >= 0) & (at < len(signal.samples))
    samples = np.zeros(length)
    samples[inside] = signal.samples[at[inside]]
    return samples


def resample(signal, resampler, span):
    up, down, lead, taps = resampler
    width = taps.shape[1]
    values = [taps[n * down % up] @ cut(signal, n * down // up - lead, width) for n in span]
    return np.array(values) / FULL_SCALE[signal.samples.dtype.name]


def frames(signal, hop, numbers, length):
    centres = [int(np.floor(number * hop + 0.5)) for number in numbers]
    return np.array([cut(signal, centre - length // 2, length) for centre in centres])


def power(signal, view, numbers):
    tapered = frames(signal, view.hop, numbers, len(view.taper)) * view.taper
    return np.abs(np.fft.rfft(tapered)[:, : view.bins]) ** 2


def noise_floor(signal, view, rule, blocks):
    means = {}  # of the blocks that are not digital silence
    for block in blocks:
        probes = power(signal, view, range(block * BLOCK, (block + 1) * BLOCK, PROBE_STEP))
        sounding = probes[probes.max(axis=1) > SILENCE]
        if len(sounding) and rule.geometric:
            means[block] = GEOMETRIC_GAIN * np.exp(np.log(sounding + SILENCE).mean(axis=0))
        elif len(sounding):
            means[block] = sounding.mean(axis=0)

    floors = []
    for block in blocks:
        near = [mean for other, mean in means.items() if abs(other - block) <= rule.reach]
        floor = np.full(view.bins, SILENCE)
        if near:
            rank = int(rule.quantile * (len(near) - 1))
            floor = np.maximum(floor, np.sort(near, axis=0)[rank])
        if rule.brief or len(near) <= rule.reach:
            floor = _capped_by_nearby_bins(floor, view.surround, rule)
        strongest = max((mean[view.first_bin : view.stop_bin].max() for mean in near), default=0)
        floors.append(np.maximum(floor, rule.deepest * strongest))
    return np.array(floors)


def _capped_by_nearby_bins(floor, surround, rule):
    padded = np.pad(floor, surround, mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * surround + 1)
    rank = int(rule.quantile * surround)
    below = np.sort(around[:, : surround + 1])[:, rank]
    above = np.sort(around[:, surround:])[:, rank]
    return np.minimum(floor, rule.ceiling * np.maximum(below, above))


def peaks(spectrum, floor, view, rule):
    """Rows of (Hz, prominence, log power) for one frame's power spectrum."""
    level = np.log(spectrum + SILENCE)
    quietest = level[view.first_bin :].max() - rule.dynamic_range
    excess = level - np.maximum(np.log(floor), quietest)
    found = []
    for k in range(view.first_bin, view.stop_bin):
        rise = level[k] - level[k - 1]
        fall = level[k] - level[k + 1]
        if rise <= 0 or fall < 0:
            continue
        distance = abs(np.arange(view.bins) - k)
        is_neighbour = (distance > view.lobe) & (distance <= view.surround)
        around = np.maximum(excess, LEAST_EXCESS)[is_neighbour].mean() + rule.surround_bias
        prominence = excess[k] - max(around, 0) - rule.threshold
        if prominence > 0:
            shift = (rise - fall) / (rise + fall) / 2
            lift = (rise - fall) * shift / 4
            found.append(((k + shift) * view.bin_hz, prominence, level[k] + min(lift, MOST_LIFT)))
    return np.array(found[:MAX_PEAKS]).reshape(-1, 3)


def salience(power, floors, view, rule):
    """Of each row of `power`, which are the probes of whole blocks."""
    excess = np.log(power / floors)
    bins = np.arange(view.bins)
    watched = bins[view.first_bin : min(view.stop_bin, rule.stop_bin)]
    prominence = np.zeros_like(excess)
    for k in watched:
        is_around = (abs(bins - k) > view.lobe) & (abs(bins - k) <= view.surround)
        around = np.maximum(excess[:, is_around], -1).mean(axis=1) + rule.surround_bias
        prominence[:, k] = excess[:, k] - np.maximum(around, 0)

    following = [row - 1 if row % 16 == 15 else row + 1 for row in range(len(power))]
    summed = np.zeros(len(power))
    for k in watched:
        nearby = prominence[:, abs(bins - k) <= rule.reach].max(axis=1, initial=0)
        summed += np.maximum(nearby + prominence[following, k] - rule.threshold, 0)
    return summed


def _distance_to_multiple(hz, of):
    return abs(hz - np.rint(hz / of) * of)


def weigh_low(hz, prominence, rule):
    weights = np.log1p(rule.mu * np.minimum(prominence / rule.full, 1)) / np.log1p(rule.mu)
    weights[hz > rule.top_hz] = 0
    is_high = hz > rule.high_from_hz
    if is_high.any():
        tone = hz[is_high][prominence[is_high].argmax()]
        upper = np.maximum(hz, tone)
        lower = np.minimum(hz, tone)
        in_harmony = _distance_to_multiple(upper, lower) < rule.tolerance * upper
        weights[is_high & in_harmony] *= -1
    return weights


def weigh_high(hz, prominence, log_power, f0, rule):
    weights = np.where(hz > rule.bottom_hz, prominence, 0)
    if f0 > 0:
        allowed = np.maximum(rule.tolerance * hz, rule.slack * f0)
        on_low_voice = _distance_to_multiple(hz, f0) < allowed
        for n in np.flatnonzero(on_low_voice):
            neighbours = on_low_voice & (abs(hz - hz[n]) <= NEIGHBOUR_REACH * f0) & (hz != hz[n])
            leads = np.minimum(prominence[n] - prominence, log_power[n] - log_power)
            excess = max(leads[neighbours].min(initial=weights[n]), 0)
            stands_out = hz[n] > rule.dense_from * f0 and excess > rule.margin
            weights[n] = excess if stands_out else -excess
    fade = np.minimum(abs(weights) / weights.max(initial=LEAST_STRONGEST), 1)
    return np.sign(weights) * np.minimum(abs(weights), rule.full) * fade


def claimed(hz, f0, rule):
    """Which peaks lie on the harmonics of f0."""
    if not f0:
        return np.zeros(len(hz), bool)
    harmonic = np.maximum(np.rint(hz / f0), 1)
    limit = np.minimum(rule.tolerance * hz + rule.slack_hz, rule.widest * f0)
    return abs(hz - harmonic * f0) < limit


def template_scores(views, voice):
    """Each candidate's score, given one frame's `WeighedPeaks` in each view."""
    count = voice.candidates
    sure = np.zeros(count)
    doubtful = np.zeros(count)
    for offsets, gain, view in zip(voice.offsets, voice.gain, views, strict=False):
        log_bins = (view.log_hz - np.float32(voice.log_first_bin)) * np.float32(voice.bins_per_log)
        log_bins = np.clip(log_bins.astype(int), 0, len(offsets) - 1)
        for offset, weight in zip(offsets[log_bins], view.weights, strict=True):
            target = sure if weight > 0 else doubtful
            target += abs(weight) * gain[:count] * voice.templates[offset : offset + count]
    allowed = voice.doubt_share * np.maximum(sure, 0) + voice.doubt_allowance
    return sure + np.minimum(np.maximum(doubtful, -voice.doubt_penalty), allowed)


def cross_correlation(before, now, voice):
    """How well two frames' `WeighedPeaks` match at each step, from falling to rising."""
    moves = (now.log_hz[:, None] - before.log_hz) / voice.log_step
    steps = np.arange(-MAX_STEP, MAX_STEP + 1)[:, None, None]
    closeness = np.maximum(1 - abs(steps - moves), 0)
    match = (closeness * abs(now.weights[:, None] * before.weights)).sum(axis=(1, 2))
    energy = now.weights @ now.weights + LEAST_ENERGY
    energy_before = before.weights @ before.weights + LEAST_ENERGY
    return match / np.sqrt(energy * energy_before)


def search(rows, voice):
    """A textbook Viterbi search, which returns each row's candidate and its score.

    Each of `rows` has `WeighedPeaks` for each view. The last state is the unvoiced one.
    """
    unvoiced = voice.candidates
    totals = np.append(np.full(voice.candidates, -np.inf), 0)
    pointers = []
    scores = []
    first_views = [views[0] for views in rows]
    for frame, views in enumerate(rows):
        match = cross_correlation(first_views[max(frame - 1, 0)], first_views[frame], voice)
        costs = _transition_costs(match, voice)
        scores.append(np.append(template_scores(views, voice), voice.threshold))
        pointers.append((totals - costs).argmax(axis=1))
        totals = (totals - costs).max(axis=1) + scores[-1]

    state = (totals - costs[unvoiced]).argmax()
    path = np.full(len(rows), UNVOICED)
    path_score = np.zeros(len(rows))
    for frame in reversed(range(len(rows))):
        if state != unvoiced:
            path[frame] = state
            path_score[frame] = scores[frame][state]
        state = pointers[frame][state]
    return path, path_score


def _transition_costs(match, voice):
    """What it costs to go to each state (a row) from each state (a column)."""
    count = voice.candidates
    steps = np.arange(count)[:, None] - np.arange(count)
    forgone = (match.max() - match)[np.clip(steps + MAX_STEP, 0, 2 * MAX_STEP)]
    step_costs = voice.step_cost * abs(steps) + voice.cross_cost * forgone
    step_costs[abs(steps) > MAX_STEP] = np.inf
    costs = np.full((count + 1, count + 1), voice.onset_cost)
    costs[:-1, :-1] = np.minimum(step_costs, voice.jump_cost)
    costs[-1, -1] = 0
    return costs


class _Sweep(NamedTuple):
    """The best path to a state, kept whole."""

    total: float
    slope: float | None  # None unless it has made a step
    path: list[int]


def search_sweeps(rows, voice, rule):
    """As `search`, for paths that pay for changing their slope."""
    scores = [template_scores(views, voice) for views in rows]
    silent = _Sweep(0.0, None, [])
    voiced = {}  # by candidate
    for score in scores:
        arrived = {}
        for candidate in range(voice.candidates):
            total, slope, path = _best_arrival(candidate, silent, voiced, voice, rule)
            resting = max(1 - ((slope or 0) / rule.least_slope) ** 2, 0)
            gain = score[candidate] * (1 - rule.rest_share * resting)
            arrived[candidate] = _Sweep(total + gain, slope, [*path, candidate])
        ended = _best_ending(silent, voiced, voice)
        silent = _Sweep(ended.total + voice.threshold, None, [*ended.path, UNVOICED])
        voiced = arrived

    path = _best_ending(silent, voiced, voice).path
    path_score = [
        0 if candidate == UNVOICED else score[candidate]
        for candidate, score in zip(path, scores, strict=True)
    ]
    return path, path_score


def _best_arrival(candidate, silent, voiced, voice, rule):
    options = [_Sweep(silent.total - voice.onset_cost, None, silent.path)]
    for step in range(-MAX_STEP, MAX_STEP + 1):
        if candidate - step in voiced:
            total, slope, path = voiced[candidate - step]
            bend = 0 if slope is None else slope - step
            options.append(
                _Sweep(total - rule.bend_cost * bend**2, step + rule.memory * bend, path)
            )
    return max(options, key=attrgetter("total"))


def _best_ending(silent, voiced, voice):
    ended = [_Sweep(sweep.total - voice.onset_cost, None, sweep.path) for sweep in voiced.values()]
    return max([silent, *ended], key=attrgetter("total"))


def refine(views, candidate, voice, view, floor):
    """The f0 and the SNR of a candidate, given one frame's `WeighedPeaks` in each view."""
    f0 = np.exp(voice.log_lowest + candidate * voice.log_step)
    for narrowing in (1, NARROWING):
        shift = 0
        mass = GUESS_MASS
        for number, (hz, _, log_power, weights) in enumerate(views[: len(voice.gain)]):
            harmonic = np.maximum(np.rint(hz / f0), 1)
            miss = hz - harmonic * f0
            allowed = np.minimum(voice.tolerance * hz + BLUR_BINS * view.bin_hz, WIDEST_MISS * f0)
            closeness = np.maximum(1 - (miss / (narrowing * allowed)) ** 2, 0)
            weight = weights**2 * closeness * voice.gain[number, candidate]
            shift += weight @ miss
            mass += weight @ harmonic
            if number == 0 and narrowing == 1:
                in_band = (hz >= voice.snr_low_hz) & (hz <= voice.snr_high_hz)
                counted = (in_band | (harmonic == 1)) & (closeness > 0)
                heard = np.exp(log_power[counted]).sum()
        f0 += shift / mass
    band = slice(int(voice.snr_low_hz / view.bin_hz), int(voice.snr_high_hz / view.bin_hz) + 1)
    return f0, heard / floor[: view.bins][band].sum()


def network(values, layers):
    """A network's outputs for one run of points."""
    earlier = values
    for layer in layers:
        reach = layer.dilation * (len(layer.weights) // 2)
        padded = np.pad(values, ((reach, reach), (0, 0)))
        out = layer.bias
        for tap, weights in enumerate(layer.weights):
            first = tap * layer.dilation
            out = out + padded[first : first + len(values)] @ weights
        if layer.rectified:
            out = np.maximum(out, 0)
        if layer.residual:
            out = out + earlier
        earlier = values
        values = out
    return values


def search_dense(signal, row, rate, setting, numbers):
    """Shapiro and Wang's Eq. 7, 16 and 17, for a `row` of their Table I."""
    spectra = _dense_spectra(signal, row, rate, setting, numbers)
    scores = spectra @ setting.templates
    zero_lag = spectra.shape[1] - 1  # in a full correlation
    reach = len(setting.lags) // 2
    steps = np.arange(row.candidates)[:, None] - np.arange(row.candidates)
    totals = scores[0]
    pointers = []
    for frame in range(1, len(spectra)):
        cross = np.correlate(spectra[frame], spectra[frame - 1], "full")[zero_lag + setting.lags]
        options = totals * cross[np.clip(steps + reach, 0, 2 * reach)]
        options[abs(steps) > reach] = -np.inf
        pointers.append(options.argmax(axis=1))
        totals = options.max(axis=1) + scores[frame]

    backwards = [totals.argmax()]
    for pointer in reversed(pointers):
        backwards.append(pointer[backwards[-1]])
    path = np.array(backwards[::-1])
    return path, scores[np.arange(len(path)), path]


def _dense_spectra(signal, row, rate, setting, numbers):
    """Their Eq. 1 to 5, with each frame scaled to unit energy."""
    length = len(setting.basis)
    bins = len(setting.templates)
    omega = 2 * np.pi * np.geomspace(*row.band, bins) / rate
    tapered = frames(signal, setting.hop, numbers, length) * np.hamming(length)
    magnitude = abs(tapered @ np.exp(-1j * np.arange(length)[:, None] * omega)) / length
    top = magnitude.max(axis=1, keepdims=True)
    compressed = top * np.log(1 + PAPER_MU * magnitude / top) / np.log(1 + PAPER_MU)
    return compressed / np.linalg.norm(compressed, axis=1, keepdims=True)
