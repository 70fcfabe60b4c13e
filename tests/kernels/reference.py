"""The equations of docs/dlft.md in plain NumPy and double precision, with no eye to speed."""

import numpy as np

from gputrack.kernels.specs import BLOCK, MAX_PEAKS, MAX_STEP, PROBE_STEP, SILENCE, UNVOICED


def cut(signal, start, length):
    at = np.arange(length) + start - signal.start
    inside = (at >= 0) & (at < len(signal.samples))
    return np.where(inside, signal.samples[np.clip(at, 0, len(signal.samples) - 1)], 0).astype(
        float
    )


def resample(signal, resampler, span):
    up, down, lead, taps = resampler
    scale = {"int16": 2.0**15, "int32": 2.0**31, "float32": 1}[signal.samples.dtype.name]
    width = taps.shape[1]
    values = [taps[n * down % up] @ cut(signal, n * down // up - lead, width) for n in span]
    return np.array(values) / scale


def frames(signal, hop, numbers, length):
    return np.array(
        [cut(signal, int(np.floor(k * hop + 0.5)) - length // 2, length) for k in numbers]
    )


def power(signal, view, numbers):
    tapered = frames(signal, view.hop, numbers, len(view.taper)) * view.taper
    return np.abs(np.fft.rfft(tapered)[:, : view.bins]) ** 2


def noise_floor(signal, view, rule, blocks):
    means = {}
    for block in blocks:
        probes = power(signal, view, range(block * BLOCK, (block + 1) * BLOCK, PROBE_STEP))
        if sounding := (probes.max(axis=1) > SILENCE).sum():
            means[block] = probes.sum(axis=0) / sounding
    floors = []
    for block in blocks:
        near = [mean for other, mean in means.items() if abs(other - block) <= rule.reach]
        floor = np.sort(near, axis=0)[int(rule.quantile * (len(near) - 1))] if near else 0
        floor = np.maximum(floor, np.full(view.bins, SILENCE))
        if rule.brief or len(near) <= rule.reach:
            padded = np.pad(floor, view.surround, mode="edge")
            around = np.lib.stride_tricks.sliding_window_view(padded, 2 * view.surround + 1)
            sides = np.sort([around[:, : view.surround + 1], around[:, view.surround :]])
            quiet = sides[..., int(rule.quantile * view.surround)].max(axis=0)
            floor = np.minimum(floor, rule.ceiling * quiet)
        floors.append(floor)
    return np.array(floors)


def peaks(spectrum, floor, view, rule):
    """Rows of (Hz, prominence, log power) for one frame's power spectrum."""
    level = np.log(spectrum + SILENCE)
    excess = level - np.maximum(np.log(floor), level[view.first_bin :].max() - rule.dynamic_range)
    found = []
    for k in range(view.first_bin, view.stop_bin):
        rise, fall = level[k] - level[k - 1], level[k] - level[k + 1]
        if rise > 0 and fall >= 0:
            distance = abs(np.arange(view.bins) - k)
            around = np.maximum(excess, -1)[(distance > view.lobe) & (distance <= view.surround)]
            prominence = excess[k] - max(around.mean() + rule.surround_bias, 0) - rule.threshold
            shift = (rise - fall) / (rise + fall) / 2
            top = level[k] + min((rise - fall) * shift / 4, 0.35)
            found += [((k + shift) * view.bin_hz, prominence, top)] if prominence > 0 else []
    return np.array(found[:MAX_PEAKS]).reshape(-1, 3)


def weigh_low(hz, prominence, rule):
    weights = np.log1p(rule.mu * np.minimum(prominence / rule.full, 1)) / np.log1p(rule.mu)
    weights[hz > rule.top_hz] = 0
    if (high := hz > rule.high_from_hz).any():
        tone = hz[high][prominence[high].argmax()]
        upper, lower = np.maximum(hz, tone), np.minimum(hz, tone)
        weights[high & (abs(upper - np.rint(upper / lower) * lower) < rule.tolerance * upper)] *= -1
    return weights


def weigh_high(hz, prominence, log_power, f0, rule):
    weights = np.where(hz > rule.bottom_hz, prominence, 0)
    if f0 > 0:
        on = abs(hz - np.rint(hz / f0) * f0) < np.maximum(rule.tolerance * hz, rule.slack * f0)
        for n in np.flatnonzero(on):
            rivals = on & (abs(hz - hz[n]) <= 2.5 * f0) & (hz != hz[n])
            leads = np.minimum(prominence[n] - prominence, log_power[n] - log_power)
            excess = max(leads[rivals].min(initial=weights[n]), 0)
            weights[n] = (
                excess if hz[n] > rule.dense_from * f0 and excess > rule.margin else -excess
            )
    fade = np.minimum(abs(weights) / weights.max(initial=1e-6), 1)
    return np.sign(weights) * np.minimum(abs(weights), rule.full) * fade


def template_scores(views, voice):
    """`views` holds one frame's (log Hz, weights) in each view."""
    count = voice.candidates
    sure, doubtful = np.zeros((2, count))
    for offsets, gain, (log_hz, weights) in zip(voice.offsets, voice.gain, views, strict=False):
        bins = (log_hz - np.float32(voice.log_first_bin)) * np.float32(voice.bins_per_log)
        for b, weight in zip(np.clip(bins.astype(int), 0, len(offsets) - 1), weights, strict=True):
            target = sure if weight > 0 else doubtful
            target += abs(weight) * gain[:count] * voice.templates[offsets[b] :][:count]
    return sure + np.minimum(
        np.maximum(doubtful, -voice.doubt_penalty),
        voice.doubt_share * np.maximum(sure, 0) + voice.doubt_allowance,
    )


def cross_correlation(before, now, voice):
    (log_before, w_before), (log_now, w_now) = before, now
    moves = (log_now[:, None] - log_before) / voice.log_step
    lags = np.arange(-MAX_STEP, MAX_STEP + 1)[:, None, None]
    match = (np.maximum(1 - abs(lags - moves), 0) * abs(w_now[:, None] * w_before)).sum(axis=(1, 2))
    return match / np.sqrt((w_now @ w_now + 1e-6) * (w_before @ w_before + 1e-6))


def claimed(hz, f0, rule):
    if not f0:
        return np.zeros(len(hz), bool)
    miss = abs(hz - np.maximum(np.rint(hz / f0), 1) * f0)
    return miss < np.minimum(rule.tolerance * hz + rule.slack_hz, rule.widest * f0)


def search_sweeps(rows, voice, rule):
    """Each state keeps its best path whole, as (total, slope, candidates)."""
    silent, states = (0.0, None, []), {}
    scores = [template_scores(views, voice) for views in rows]
    for score in scores:
        arrived = {}
        for c in range(voice.candidates):
            options = [(silent[0] - voice.onset_cost, None, silent[2])]
            for step in range(-MAX_STEP, MAX_STEP + 1):
                if c - step in states:
                    total, slope, path = states[c - step]
                    bend = 0 if slope is None else slope - step
                    options.append(
                        (total - rule.bend_cost * bend**2, step + rule.memory * bend, path)
                    )
            total, slope, path = max(options, key=lambda option: option[0])
            resting = max(1 - ((slope or 0) / rule.least_slope) ** 2, 0)
            arrived[c] = total + score[c] * (1 - rule.rest_share * resting), slope, [*path, c]
        ended = [(total - voice.onset_cost, None, path) for total, _, path in states.values()]
        total, _, path = max([silent, *ended], key=lambda option: option[0])
        silent, states = (total + voice.threshold, None, [*path, UNVOICED]), arrived
    ended = [(total - voice.onset_cost, None, path) for total, _, path in states.values()]
    path = max([silent, *ended], key=lambda option: option[0])[2]
    return path, [0 if c == UNVOICED else score[c] for c, score in zip(path, scores, strict=True)]


def network(values, layers):
    """On one run of points."""
    earlier = values
    for layer in layers:
        reach = layer.dilation * (len(layer.weights) // 2)
        padded = np.pad(values, ((reach, reach), (0, 0)))
        taps = (padded[tap * layer.dilation :][: len(values)] for tap in range(len(layer.weights)))
        out = layer.bias + sum(x @ weights for x, weights in zip(taps, layer.weights, strict=True))
        out = np.maximum(out, 0) if layer.rectified else out
        earlier, values = values, out + earlier if layer.residual else out
    return values


def search(rows, voice):
    """A textbook Viterbi search with a full matrix of costs. The last state is unvoiced."""
    count = voice.candidates
    steps = np.arange(count)[:, None] - np.arange(count)
    totals, pointers, scores = np.append(np.full(count, -np.inf), 0), [], []
    for t, views in enumerate(rows):
        match = cross_correlation(rows[max(t - 1, 0)][0], views[0], voice)
        miss = (match.max() - match)[np.clip(steps + MAX_STEP, 0, 2 * MAX_STEP)]
        moves = voice.step_cost * abs(steps) + voice.cross_cost * miss
        costs = np.full((count + 1, count + 1), voice.onset_cost)
        costs[:-1, :-1] = np.minimum(
            np.where(abs(steps) <= MAX_STEP, moves, np.inf), voice.jump_cost
        )
        costs[-1, -1] = 0
        scores.append(np.append(template_scores(views, voice), voice.threshold))
        pointers.append((totals - costs).argmax(axis=1))
        totals = (totals - costs).max(axis=1) + scores[-1]
    state = (totals - costs[-1]).argmax()
    path, evidence = [], []
    for pointer, score in zip(pointers[::-1], scores[::-1], strict=True):
        path.append(state if state < count else UNVOICED)
        evidence.append(score[state] if state < count else 0)
        state = pointer[state]
    return np.array(path[::-1]), np.array(evidence[::-1])


def refine(views, candidate, voice, view, floor):
    """`views` holds one frame's (Hz, weights, log power) in each view."""
    f0 = np.exp(voice.log_lowest + candidate * voice.log_step)
    for narrowing in (1, 0.5):
        shift, mass = 0, 0.01
        for v, (hz, weights, log_power) in enumerate(views[: len(voice.gain)]):
            harmonic = np.maximum(np.rint(hz / f0), 1)
            allowed = narrowing * np.minimum(voice.tolerance * hz + view.bin_hz / 4, 0.3 * f0)
            closeness = np.maximum(1 - ((hz - harmonic * f0) / allowed) ** 2, 0)
            weight = weights**2 * closeness * voice.gain[v, candidate]
            shift, mass = shift + weight @ (hz - harmonic * f0), mass + weight @ harmonic
            if v == 0 and narrowing == 1:
                band = (hz >= voice.snr_low_hz) & (hz <= voice.snr_high_hz)
                heard = np.exp(log_power[(band | (harmonic == 1)) & (closeness > 0)]).sum()
        f0 += shift / mass
    bins = slice(int(voice.snr_low_hz / view.bin_hz), int(voice.snr_high_hz / view.bin_hz) + 1)
    return f0, heard / floor[: view.bins][bins].sum()


def search_dense(signal, row, rate, setting, numbers):
    """Shapiro and Wang's Eq. 1 to 5, 7, 16 and 17."""
    length, bins = len(setting.basis), len(setting.templates)
    omega = 2 * np.pi * np.geomspace(*row.band, bins) / rate
    tapered = frames(signal, setting.hop, numbers, length) * np.hamming(length)
    x = abs(tapered @ np.exp(-1j * np.arange(length)[:, None] * omega)) / length
    top = x.max(axis=1, keepdims=True)
    x = top * np.log(1 + 50 * x / top) / np.log(51)
    norm = np.linalg.norm(x, axis=1)
    fit = x @ setting.templates / norm[:, None]
    reach = len(setting.lags) // 2
    steps = np.arange(row.candidates)[:, None] - np.arange(row.candidates)
    totals, pointers = fit[0], []
    for t in range(1, len(x)):
        cross = (
            np.correlate(x[t], x[t - 1], "full")[bins - 1 + setting.lags] / norm[t] / norm[t - 1]
        )
        options = totals * cross[np.clip(steps + reach, 0, 2 * reach)]
        options[abs(steps) > reach] = -np.inf
        pointers.append(options.argmax(axis=1))
        totals = options.max(axis=1) + fit[t]
    path = [totals.argmax()]
    for pointer in pointers[::-1]:
        path.append(pointer[path[-1]])
    return np.array(path[::-1]), fit[np.arange(len(x)), path[::-1]]
