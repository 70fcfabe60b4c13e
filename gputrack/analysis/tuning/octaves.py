"""Which harmonic a trace follows, by the partials that move with it along its whole length."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.spectrogram import Spectrogram
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.settings import Band

HIGHEST_HARMONIC = 12  # that a trace may be following
# What the fundamental may be, over the pitch that was traced.
_RATIOS = [Fraction(1, number) for number in range(1, HIGHEST_HARMONIC + 1)]
_RATIOS += [Fraction(number) for number in range(2, HIGHEST_HARMONIC + 1)]
_RATIOS += [Fraction(3, 2), Fraction(2, 3)]
_MOST_HARMONICS = 40  # that are looked for
_LEAST_PERIODS = 3.2  # in a window; closer harmonics are not told apart

# Whether a partial is seen, by its contrast with its flanks.
_CHANCE_DB = 7.0  # over the root of the spectra that are averaged: noise seldom reaches it
_SPECTRA_IN_WINDOW = 2  # that count as independent
_LEAST_CONTRAST_DB = 1.5  # however long the call
_FULL_CONTRAST_DB = 5.0  # beyond what it needs, at which it counts in full
_FAINT_DB = (-45.0, -25.0)  # under the strongest: where it begins to count, and does so fully

# What a harmonic costs that is not seen, where one that is earns up to 1.
_MISS_COST = 0.45
_LOW_MISS_COST = 0.25  # below all that are seen, where noise and filters often hide it

_POWER_WORTH = 1.0  # that a series earns besides, if it holds as much power as any other

# Partials are undertones if they lie so far under a series of so many others. So are those
# of a fundamental below the box, if beside a lone tone they have no more than this share of power.
_UNDERTONE_DB = 8.0
_FULL_SERIES = 3
_UNDERTONE_SHARE = 0.04

_SURE_LEAD = 0.75  # of the best series' evidence over the next one's
_SURE_LEAD_SHARE = 0.2  # of its evidence, if that is less


class Series(NamedTuple):
    """The harmonics of a fundamental, as far as they are seen."""

    ratio: Fraction  # that fundamental over the traced pitch
    evidence: float  # about the number that are seen, less a share of those that are not
    seen: np.ndarray  # their numbers, from 1
    power: np.ndarray  # of each of those


class Octave(NamedTuple):
    best: Series
    rival: Fraction | None  # another fundamental that is nearly as likely, over the best


def octave_of(
    trace: ReferenceContour, spectrogram: Spectrogram, box: Band, allowed: Band | None
) -> Octave:
    """The likeliest fundamental of a trace, whether that lies on it, below it or above it.

    Only one within `allowed` is considered, if that is given and holds any.
    """
    hz = float(np.median(trace.f0))
    low_hz, high_hz = box
    lowest_hz = max(_LEAST_PERIODS / spectrogram.window, low_hz / HIGHEST_HARMONIC)
    ratios = [ratio for ratio in _RATIOS if ratio == 1 or lowest_hz <= ratio * hz <= high_hz]
    if allowed:
        ratios = [ratio for ratio in _RATIOS if allowed[0] <= ratio * hz <= allowed[1]] or ratios
    candidates = [series_of(trace, spectrogram, ratio) for ratio in ratios]
    most_power = max(series.power.sum() for series in candidates)

    def evidence(series: Series) -> float:
        return series.evidence + _POWER_WORTH * series.power.sum() / most_power

    best, *others = sorted(candidates, key=evidence, reverse=True)
    rival = None
    while not allowed and (number := _true_fundamental(best, hz, box)):
        best = series_of(trace, spectrogram, number * best.ratio)
        rival = Fraction(1, number)
    if rival:
        return Octave(best, rival)
    needed_lead = min(_SURE_LEAD, _SURE_LEAD_SHARE * best.evidence)
    if others and evidence(best) - evidence(others[0]) < needed_lead:
        return Octave(best, rival=others[0].ratio / best.ratio)
    return Octave(best, rival=None)


def _true_fundamental(series: Series, traced_hz: float, box: Band) -> int | None:
    """The lowest harmonic beside whose own series the rest are mere undertones, if there is one."""
    low_hz, high_hz = box
    f0 = float(series.ratio) * traced_hz
    for number in range(2, min(int(high_hz / f0), series.seen[-1]) + 1):
        is_own = series.seen % number == 0
        if is_own.sum() >= _FULL_SERIES and _median_lead_db(series, is_own) > _UNDERTONE_DB:
            return number
        others_share = series.power[~is_own].sum() / series.power.sum()
        is_lone = is_own.sum() < _FULL_SERIES and others_share < _UNDERTONE_SHARE
        if is_lone and f0 < low_hz:  # as for a horseshoe bat, whose second harmonic is the call
            return number
    return None


def _median_lead_db(series: Series, is_own: np.ndarray) -> float:
    """By which some of the harmonics stand over the others around them."""
    if is_own.all():
        return np.inf
    level_db = 10 * np.log10(series.power)
    around_db = np.interp(series.seen[is_own], series.seen[~is_own], level_db[~is_own])
    return float(np.median(level_db[is_own] - around_db))


def series_of(
    trace: ReferenceContour, spectrogram: Spectrogram, ratio: Fraction = Fraction(1)
) -> Series:
    """For a fundamental at `ratio` times the trace."""
    f0 = float(ratio) * trace.f0
    count = min(max(1, int(spectrogram.hz[-1] / np.median(f0))), _MOST_HARMONICS)
    hz = np.outer(np.arange(1, count + 1), f0)
    contrast = spectrogram.contrast_at(trace.time, hz).mean(axis=1)
    spectra = 1 + _SPECTRA_IN_WINDOW * np.ptp(trace.time) / spectrogram.window
    needed = max(_CHANCE_DB / np.sqrt(spectra), _LEAST_CONTRAST_DB)
    sighting = np.sqrt(np.clip((contrast - needed) / _FULL_CONTRAST_DB, 0, 1))
    if not sighting.any():
        return Series(ratio, evidence=0.0, seen=np.array([1]), power=np.array([TINY]))

    noise_db = 10 * np.log10(np.interp(hz, spectrogram.hz, spectrogram.noise))
    level_db = (spectrogram.decibels_at(trace.time, hz) + noise_db).mean(axis=1)
    strongest = int(np.argmax(np.where(sighting > 0, level_db, -np.inf)))
    sighting *= np.interp(level_db - level_db[strongest], _FAINT_DB, (0, 1))

    is_low = np.cumsum(sighting) == 0
    costs = np.where(is_low, _LOW_MISS_COST, _MISS_COST) * (sighting == 0)
    totals = np.cumsum(sighting - costs)
    last = strongest + int(np.argmax(totals[strongest:]))  # the series ends where it earns most
    seen = np.flatnonzero(sighting[: last + 1])
    return Series(ratio, float(totals[last]), seen + 1, power=10 ** (level_db[seen] / 10))
