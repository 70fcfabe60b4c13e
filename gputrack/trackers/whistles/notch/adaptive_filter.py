"""The filter itself: sample by sample, its notches move to where they remove the most power.

The paper's symbols are kept, so that the code can be read beside it:

=======  ==============================================================================
y, e     the filter's input, and its output or error
n        the number of notches
omega    their frequencies, in radians a sample
a        the coefficients of the polynomial A, whose zeros lie at those frequencies
rho      how near the poles are to the zeros; it is also the forgetting factor, lambda
psi      the gradient of the error
P        the inverse pseudo-Hessian, whose diagonal is small while a notch has a whistle
=======  ==============================================================================

All the compiled steps stay in this file, because a cached kernel would not notice a change to a
step in another.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import allocator, fused, kernel

_EDGE = 0.02  # radians a sample; a notch stays this far from 0 and from half the sample rate
_PREDICTED_SHARE = 0.5  # the paper's beta: the weight of its trend in a notch that is crossing
_LONGEST_CLICK = 2  # click windows; a loud sound that lasts longer is an onset, and is let through
_LARGEST_ERROR = 1e15  # beyond this the filter has blown up, and is restarted
_LARGEST_P = 1e3  # in silence P grows without bound, so beyond this the filter is restarted
_A0 = 2  # the place of A's coefficient 0 in the array `a`, after two zeros that Eq. 10 reads


class NotchTuning(NamedTuple):
    """The settings of `notch`, fitted to one sample rate. Durations are in samples."""

    notches: int
    rho: float
    trend_memory: float  # the forgetting factor of each notch's trend
    near: float  # radians a sample; notches this close begin to cross, so with 0 none do
    far: float  # radians a sample; notches this far apart have finished crossing
    click_ratio: float  # a sample with over this times the recent mean power is a click
    click_hold: int  # the samples after one of those that count as a click too
    click_window: int  # over which the recent mean power is taken
    most_p: float  # a notch seems to have a whistle while its element of P is below this
    onset: int  # for how long it must seem so, before a whistle is declared
    offset: int  # for how long it must not, before the whistle is ended
    crossing_offset: int  # the same, near a crossing


class NotchTracks(NamedTuple):
    """What the notches did. Each array has the shape (notch, sample)."""

    omega: np.ndarray  # float32 radians a sample
    variance: np.ndarray  # float32: the notch's element of the diagonal of P
    heard: np.ndarray  # whether the notch has a whistle


class _NotchFilter(NamedTuple):
    """The filter of Eq. 3. In each of its four histories, item k lies k samples back."""

    omega: np.ndarray
    twice_cosines: np.ndarray  # of omega
    a: np.ndarray  # A is symmetric, so only coefficients 0 to n are kept, from the place _A0
    rho_powers: np.ndarray
    y: np.ndarray
    e: np.ndarray
    y_filtered: np.ndarray  # by 1 / A(rho z)
    e_filtered: np.ndarray


class _Adaptation(NamedTuple):
    """The terms of Eq. 6, by which the notches move."""

    p: np.ndarray  # (notch, notch)
    psi_a: np.ndarray  # the gradient with respect to coefficients 1 to n
    psi: np.ndarray  # the gradient with respect to omega
    gain: np.ndarray  # the last sample's P times psi


class _Trends(NamedTuple):
    """Section IV: a straight line through each notch's past, which guides it through a crossing."""

    omega: np.ndarray  # the line's value at the last sample
    slope: np.ndarray  # its change in a sample
    are_crossing: np.ndarray  # (notch, notch of a lower number)
    near_crossing: np.ndarray  # for how many more samples each notch counts as near a crossing


class _Detector(NamedTuple):
    """Section V: whether each notch has a whistle."""

    is_on: np.ndarray
    contrary_samples: np.ndarray  # for how long P has said the opposite
    has_crossed: np.ndarray  # whether the notch was near a crossing in that time


@kernel
def follow(samples: np.ndarray, tuning: NotchTuning) -> NotchTracks:
    """Run the filter over samples whose noise is white and of unit power."""
    n = tuning.notches
    shape = n, len(samples)
    tracks = NotchTracks(
        np.empty(shape, np.float32), np.empty(shape, np.float32), np.zeros(shape, np.bool_)
    )
    notches = _evenly_spread_filter(n, tuning.rho)
    adaptation = _Adaptation(np.eye(n), np.zeros(n), np.zeros(n), np.zeros(n))
    trends = _Trends(
        notches.omega.copy(), np.zeros(n), np.zeros((n, n), np.bool_), np.zeros(n, np.int64)
    )
    detector = _Detector(np.zeros(n, np.bool_), np.zeros(n, np.int64), np.zeros(n, np.bool_))
    is_click = _clicks(samples, tuning)

    for now in range(len(samples)):
        _take_input(notches, samples[now])
        error = _error(notches)
        if is_click[now]:
            notches.y[0] -= error  # which leaves the sample that the filter predicted
            error = 0.0

        _update_gradient(notches, adaptation)
        divisor = _update_p(adaptation, tuning.rho)
        step_size = 1 / divisor
        if not _is_sound(adaptation.p, error, divisor):
            _restart(notches, adaptation)
            error = 0.0
            step_size = 0.0

        _note_crossings(notches.omega, trends, tuning)
        _move_notches(notches.omega, adaptation.gain, step_size, error, trends, tuning)
        _update_coefficients(notches)
        _give_output(notches)

        for notch in range(n):
            tracks.omega[notch, now] = notches.omega[notch]
            tracks.variance[notch, now] = adaptation.p[notch, notch]
        _detect(adaptation.p, trends, detector, tuning, now, tracks.heard)
    return tracks


@allocator
def _evenly_spread_filter(n: int, rho: float) -> _NotchFilter:
    history = 2 * n + 1
    notches = _NotchFilter(
        omega=np.pi * np.arange(1, n + 1) / (n + 1),
        twice_cosines=np.zeros(n),
        a=np.zeros(_A0 + n + 1),
        rho_powers=rho ** np.arange(history),
        y=np.zeros(history),
        e=np.zeros(history),
        y_filtered=np.zeros(history),
        e_filtered=np.zeros(history),
    )
    _update_coefficients(notches)
    return notches


@allocator
def _clicks(samples: np.ndarray, tuning: NotchTuning) -> np.ndarray:
    """Section VI: whether each sample belongs to a click."""
    window = tuning.click_window
    is_click = np.zeros(len(samples), np.bool_)
    recent_powers = np.ones(window)  # a ring of the latest samples that were no clicks
    recent_energy = float(window)
    oldest = 0
    to_hold = 0
    clicked = 0  # rises with each sample of a click, and falls with each other sample
    for now in range(len(samples)):
        power = np.float64(samples[now]) ** 2
        is_loud = power > tuning.click_ratio * max(recent_energy / window, 1.0)
        # Clicks do not raise the mean, so without a limit a loud onset would be one for ever.
        if is_loud and clicked < _LONGEST_CLICK * window:
            to_hold = tuning.click_hold + 1
        if to_hold:
            is_click[now] = True
            to_hold -= 1
            clicked += 1
        else:
            recent_energy += power - recent_powers[oldest]
            recent_powers[oldest] = power
            oldest = oldest + 1 if oldest + 1 < window else 0
            clicked = max(0, clicked - 1)
    return is_click


@fused
def _take_input(notches: _NotchFilter, sample: float) -> None:
    for back in range(len(notches.y) - 1, 0, -1):
        notches.y[back] = notches.y[back - 1]
        notches.e[back] = notches.e[back - 1]
        notches.y_filtered[back] = notches.y_filtered[back - 1]
        notches.e_filtered[back] = notches.e_filtered[back - 1]
    notches.y[0] = sample


@fused
def _regressor(y: np.ndarray, e: np.ndarray, rho_powers: np.ndarray, i: int, n: int) -> float:
    """Eq. 9: what coefficient i multiplies."""
    value = rho_powers[i] * e[i] - y[i]
    if i == n:
        return value
    mirrored = 2 * n - i
    return value + rho_powers[mirrored] * e[mirrored] - y[mirrored]


@fused
def _error(notches: _NotchFilter) -> float:
    """Eq. 8, with the signs that Eq. 3 and 4 give."""
    n = len(notches.omega)
    y = notches.y
    e = notches.e
    error = y[0] + y[2 * n] - notches.rho_powers[2 * n] * e[2 * n]
    for i in range(1, n + 1):
        error -= notches.a[_A0 + i] * _regressor(y, e, notches.rho_powers, i, n)
    return error


@fused
def _update_gradient(notches: _NotchFilter, adaptation: _Adaptation) -> None:
    n = len(notches.omega)
    # Eq. 12: the gradient with respect to a is the regressor of the filtered signals.
    for i in range(1, n + 1):
        adaptation.psi_a[i - 1] = _regressor(
            notches.y_filtered, notches.e_filtered, notches.rho_powers, i, n
        )
    # Eq. 11 is the chain rule, and Eq. 13 gives each coefficient's derivative by a recursion.
    for notch in range(n):
        twice_cosine = notches.twice_cosines[notch]
        twice_sine = np.sqrt(max(4 - twice_cosine**2, 0.0))
        last = 0.0
        before_last = 0.0
        psi = 0.0
        for i in range(1, n + 1):
            derivative = twice_cosine * last - before_last + notches.a[_A0 + i - 1] * twice_sine
            psi += adaptation.psi_a[i - 1] * derivative
            before_last, last = last, derivative
        adaptation.psi[notch] = psi


@fused
def _update_p(adaptation: _Adaptation, rho: float) -> float:
    """Eq. 7, by the matrix inversion lemma.

    Returns the divisor with which `gain / divisor` is the new P times psi.
    """
    p, _, psi, gain = adaptation
    n = len(psi)
    divisor = rho
    for row in range(n):
        gain[row] = 0.0
        for column in range(n):
            gain[row] += p[row, column] * psi[column]
        divisor += gain[row] * psi[row]
    inverse = 1 / divisor
    growth = 1 / rho
    for row in range(n):
        for column in range(row + 1):
            updated = (p[row, column] - gain[row] * gain[column] * inverse) * growth
            p[row, column] = p[column, row] = updated
    return divisor


@fused
def _is_sound(p: np.ndarray, error: float, divisor: float) -> bool:
    is_sound = abs(error) < _LARGEST_ERROR and divisor > 0
    for notch in range(len(p)):
        is_sound &= 0 < p[notch, notch] < _LARGEST_P
    return is_sound


@fused
def _restart(notches: _NotchFilter, adaptation: _Adaptation) -> None:
    """Forget all but the input, and where the notches are."""
    notches.e[:] = 0.0
    notches.y_filtered[:] = 0.0
    notches.e_filtered[:] = 0.0
    adaptation.gain[:] = 0.0
    adaptation.p[:] = 0.0
    for notch in range(len(adaptation.p)):
        adaptation.p[notch, notch] = 1.0


@fused
def _note_crossings(omega: np.ndarray, trends: _Trends, tuning: NotchTuning) -> None:
    for notch in range(len(omega)):
        for other in range(notch):
            limit = tuning.far if trends.are_crossing[notch, other] else tuning.near
            are_crossing = abs(omega[notch] - omega[other]) < limit
            trends.are_crossing[notch, other] = are_crossing
            if are_crossing:
                trends.near_crossing[notch] = trends.near_crossing[other] = tuning.offset + 1


@fused
def _move_notches(
    omega: np.ndarray,
    gain: np.ndarray,
    step_size: float,
    error: float,
    trends: _Trends,
    tuning: NotchTuning,
) -> None:
    """Move each notch down the gradient, and let its trend follow."""
    for notch in range(len(omega)):
        predicted = trends.omega[notch] + trends.slope[notch]  # Eq. 15, with time counted from now
        moved = omega[notch] + gain[notch] * step_size * error  # Eq. 6
        is_crossing_now = trends.near_crossing[notch] > tuning.offset
        if is_crossing_now:
            moved = (1 - _PREDICTED_SHARE) * moved + _PREDICTED_SHARE * predicted  # Eq. 14
        omega[notch] = min(max(moved, _EDGE), np.pi - _EDGE)

        surprise = omega[notch] - predicted  # Eq. 16
        trends.omega[notch] = predicted + (1 - tuning.trend_memory**2) * surprise  # Eq. 18
        trends.slope[notch] += (1 - tuning.trend_memory) ** 2 * surprise


@fused
def _update_coefficients(notches: _NotchFilter) -> None:
    """Eq. 10: multiply A out from its notches, one at a time."""
    n = len(notches.omega)
    a = notches.a
    a[:] = 0.0
    a[_A0] = 1.0
    for notch in range(n):
        twice_cosine = 2 * np.cos(notches.omega[notch])
        notches.twice_cosines[notch] = twice_cosine
        for place in range(_A0 + n, _A0, -1):
            a[place] += a[place - 2] - twice_cosine * a[place - 1]


@fused
def _give_output(notches: _NotchFilter) -> None:
    """Complete the histories for this sample, with the notches where they now are."""
    order = 2 * len(notches.omega)
    notches.e[0] = _error(notches)
    notches.y_filtered[0] = notches.y[0]
    notches.e_filtered[0] = notches.e[0]
    for back in range(1, order + 1):
        weight = notches.rho_powers[back] * notches.a[_A0 + min(back, order - back)]
        notches.y_filtered[0] -= weight * notches.y_filtered[back]
        notches.e_filtered[0] -= weight * notches.e_filtered[back]


@fused
def _detect(
    p: np.ndarray,
    trends: _Trends,
    detector: _Detector,
    tuning: NotchTuning,
    now: int,
    heard: np.ndarray,
) -> None:
    """Fill `heard` for this sample. A change that has lasted long enough is also backdated."""
    for notch in range(len(p)):
        is_on = detector.is_on[notch]
        seems_on = p[notch, notch] < tuning.most_p
        if seems_on == is_on:
            detector.contrary_samples[notch] = 0
            detector.has_crossed[notch] = False
        else:
            detector.contrary_samples[notch] += 1
            detector.has_crossed[notch] |= trends.near_crossing[notch] > 0
        trends.near_crossing[notch] = max(0, trends.near_crossing[notch] - 1)
        heard[notch, now] = is_on

        offset = tuning.crossing_offset if detector.has_crossed[notch] else tuning.offset
        patience = offset if is_on else tuning.onset
        contrary_samples = detector.contrary_samples[notch]
        if contrary_samples >= patience:
            detector.is_on[notch] = not is_on
            detector.contrary_samples[notch] = 0
            heard[notch, now + 1 - contrary_samples : now + 1] = not is_on
