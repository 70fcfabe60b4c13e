"""From a box that someone has drawn to the fundamental of the call in it.

A bold search traces whatever lies in the box. The partials that move with that trace, inside the
box and outside, say which harmonic it is. A second search traces the fundamental by them all.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.audio import Audio, Place, read_audio
from gputrack.analysis.tuning.octaves import HIGHEST_HARMONIC, octave_of
from gputrack.analysis.tuning.recipes import RULED, Recipe, usual_window
from gputrack.analysis.tuning.spectrogram import Spectrogram
from gputrack.errors import GputrackError
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.timeline import Recording
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.framing.voicing import moving_mean, runs
from gputrack.trackers.settings import USABLE_SHARE, Band

_CONTEXT = 2.0  # times a box's duration: the audio on either side that shows the noise
_TOP_OVER_BOX = 6  # harmonics are sought up to so many times a box's top
_LEAST_CYCLES = 12  # of its pitch that a call lasts, which bounds a box that has no bottom
_LEAST_BAND = 1.02  # a box's top over its bottom

# The windows that are tried, over the usual one. A box may be far longer than its call.
_FIRST_WINDOWS = (0.07, 0.12, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2)
_SECOND_WINDOWS = (0.35, 0.5, 0.7, 1, 1.4)
_OCTAVE_WINDOW = 1.4  # over the best one, so that closer harmonics part
_LEAST_PERIODS = 4.0  # in a window, of a pitch that is sought
_BAND_MARGIN_BINS = 2  # around a box, in which its edge may blur
_FAINT_SHARE = 0.5  # of a box, or of what the harmonics above it show; less is too faint a trace
_BOLD = {"threshold": 0.2, "clearness": 1, "onset_cost": 3, "skip_empty": False}

# How far the second search may stray from what the first one traced.
_REACH = 1.3
_REACH_IN_BOX = 1.9
_BOX_SLACK = 1.1

_LEAP = 0.15  # log ratio between frames, at which a trace is cut
_FEWEST_FRAMES = 4
# A frame's evidence is the summed strength of some of its harmonics. That of each is its contrast,
# or what its level has over chance if that is less.
_MOST_HARMONICS = 40
_COUNTED_HARMONICS = 3  # the clearest; with more, a faint hum would outweigh a call
_CHANCE_LEVEL_DB = 6.0
_MOST_STRENGTH_DB = 20.0
_NEEDED_STRENGTH_DB = 2.0
_SMOOTHING_WINDOWS = 3  # over which evidence is averaged, to tell where a call pauses
_PIECE_COST = 0.1  # of the best piece's evidence, that each piece must have and pay

# The ends of a trace are cut where it has sunk into the noise, or faded.
_AUDIBLE_DB = 7.0
_FADED_DB = 20.0
_LOUD_PERCENT = 75


class Traced(NamedTuple):
    contours: list[ReferenceContour]
    rival: Fraction | None  # another fundamental that is nearly as likely, over theirs


class _Attempt(NamedTuple):
    """What one search found."""

    evidence: float
    pieces: list[ReferenceContour]  # the best first
    spectrogram: Spectrogram


def trace_box(recording: Recording, place: Place, box: Band, allowed: Band | None) -> Traced | None:
    """None if it holds no tone. `allowed` is where the user says that the fundamental lies."""
    low_hz, high_hz = box
    around = place.widened(_CONTEXT * place.duration)
    audio = read_audio(recording, around, _TOP_OVER_BOX * high_hz, holding=place.middle)
    top_hz = min(USABLE_SHARE * audio.rate, _TOP_OVER_BOX * high_hz)
    bottom = max(low_hz, min(_LEAST_CYCLES / place.duration, high_hz / 2))
    top = min(high_hz, top_hz)
    if top < _LEAST_BAND * bottom:
        return None
    band = (bottom, top)
    window = usual_window(place.duration, _loudest_hz(audio, place, band))
    windows = [factor * window for factor in _FIRST_WINDOWS]
    first = _best_attempt(audio, place, band, (bottom / HIGHEST_HARMONIC, top), windows)
    if _seconds_in(first) < _FAINT_SHARE * place.duration:
        # The box may be around a fundamental that only its harmonics show.
        by_harmonics = _best_attempt(audio, place, (bottom, top_hz), band, windows)
        if _seconds_in(by_harmonics) > _seconds_in(first) / _FAINT_SHARE:
            first = by_harmonics
    if first is None:
        return None

    main = first.pieces[0]
    window = max(first.spectrogram.window, _usual_window_of(main) / 2)
    longer = Spectrogram(audio, _OCTAVE_WINDOW * window, is_crowded=True)
    series, rival = octave_of(main, longer, band, allowed)
    main = main._replace(f0=main.f0 * float(series.ratio))

    f0_range = _second_range(main.f0, band)
    highest_hz = (series.seen[-1] + 0.5) * main.f0.max()
    band = (f0_range[0], min(max(top, highest_hz), top_hz))
    windows = [factor * _usual_window_of(main) for factor in _SECOND_WINDOWS]
    second = _best_attempt(audio, place, band, f0_range, windows)
    second = second or _Attempt(first.evidence, [main], longer)
    contours = list(_audible_parts(second, series.seen))
    return Traced(sorted(contours, key=lambda one: one.time[0]), rival) if contours else None


def _seconds_in(attempt: _Attempt | None) -> float:
    return sum(float(np.ptp(piece.time)) for piece in attempt.pieces) if attempt else 0.0


def _usual_window_of(piece: ReferenceContour) -> float:
    return usual_window(float(np.ptp(piece.time)), float(np.median(piece.f0)))


def _loudest_hz(audio: Audio, place: Place, band: Band) -> float:
    """The middle of what stands over the noise in a box."""
    bottom, top = band
    middle = float(np.sqrt(bottom * top))
    spectrogram = Spectrogram(audio, usual_window(place.duration, middle), is_crowded=True)
    in_band = (spectrogram.hz >= bottom) & (spectrogram.hz <= top)
    hz = spectrogram.hz[in_band]
    power = spectrogram.power[place.holds(spectrogram.times)][:, in_band].sum(axis=0, dtype=float)
    if not power.any():
        return middle
    return float(np.exp(np.average(np.log(hz), weights=power**2 / hz)))


def _second_range(f0: np.ndarray, box: Band) -> Band:
    """A box around the fundamental bounds it. Otherwise only the first trace does."""
    bottom, top = box
    if not bottom <= np.median(f0) <= top:
        return f0.min() / _REACH, f0.max() * _REACH
    return (
        max(f0.min() / _REACH_IN_BOX, bottom / _BOX_SLACK),
        min(f0.max() * _REACH_IN_BOX, top * _BOX_SLACK),
    )


def _best_attempt(
    audio: Audio, place: Place, band: Band, f0_range: Band, windows: list[float]
) -> _Attempt | None:
    attempts = []
    for window in windows:
        with suppress(GputrackError):  # this window is too short or too long for the band
            pieces = list(_pieces(audio, place, band, f0_range, window))
            attempts.append(_weighed(pieces, band, Spectrogram(audio, window, is_crowded=True)))
    found = [attempt for attempt in attempts if attempt.pieces]
    return max(found, key=lambda attempt: attempt.evidence, default=None)


def _pieces(
    audio: Audio, place: Place, band: Band, f0_range: Band, window: float
) -> Iterator[ReferenceContour]:
    """What a bold search finds within the place, cut wherever it leaps."""
    bottom, top = band
    lowest, highest = f0_range
    margin = _BAND_MARGIN_BINS / window
    lowest = max(lowest, _LEAST_PERIODS / window)
    durations = (window, place.duration)
    recipe = Recipe(RULED, window, (lowest, highest), top + margin, durations, _BOLD)
    _, least_top = recipe.table()["settings"]["band"]
    recipe = recipe.changed(band=(max(bottom - margin, margin), least_top))
    for whole in audio.contours(choose_tracker(audio.rate, recipe.preset())):
        boxed = whole.only(place.holds(whole.time))
        leaps = np.flatnonzero(np.abs(np.diff(np.log(boxed.f0))) > _LEAP) + 1
        for first, stop in pairwise([0, *leaps, len(boxed.time)]):
            if stop - first >= _FEWEST_FRAMES:
                yield ReferenceContour(boxed.time[first:stop], boxed.f0[first:stop])


def _weighed(traces: list[ReferenceContour], band: Band, spectrogram: Spectrogram) -> _Attempt:
    """Only the pieces of the traces that the spectrogram bears out."""
    pieces = []
    evidence = []
    for trace in traces:
        hop = trace.time[1] - trace.time[0]
        surplus = _surplus(trace, band, spectrogram)
        smoothed = moving_mean(surplus, round(_SMOOTHING_WINDOWS * spectrogram.window / hop))
        for first, stop in runs(smoothed > 0):
            if stop - first >= _FEWEST_FRAMES:
                pieces.append(trace.only(slice(first, stop)))
                evidence.append(surplus[first:stop].sum() * hop)
    gains = np.array(evidence) - _PIECE_COST * max(evidence, default=0)
    kept = [number for number in np.argsort(-gains) if gains[number] > 0]
    return _Attempt(float(gains[kept].sum()), [pieces[number] for number in kept], spectrogram)


def _surplus(trace: ReferenceContour, band: Band, spectrogram: Spectrogram) -> np.ndarray:
    """Each frame's evidence. Roots are taken, so that length matters more than loudness."""
    bottom, top = band
    count = min(int(top / trace.f0.min()) + 1, _MOST_HARMONICS)
    hz = np.outer(np.arange(1, count + 1), trace.f0)
    level = spectrogram.decibels_at(trace.time, hz) - _CHANCE_LEVEL_DB
    strength = np.minimum(spectrogram.contrast_at(trace.time, hz), level)
    strength = strength.clip(0, _MOST_STRENGTH_DB) * ((hz >= bottom) & (hz <= top))
    clearest = np.argsort(strength.sum(axis=1))[-_COUNTED_HARMONICS:]
    return np.sqrt(strength[clearest].sum(axis=0)) - np.sqrt(_NEEDED_STRENGTH_DB)


def _audible_parts(attempt: _Attempt, harmonics: np.ndarray) -> Iterator[ReferenceContour]:
    levels = [attempt.spectrogram.hearing(piece, harmonics).level for piece in attempt.pieces]
    loud_db = np.percentile(np.hstack(levels), _LOUD_PERCENT)
    needed_db = max(_AUDIBLE_DB, loud_db - _FADED_DB)
    for piece, level in zip(attempt.pieces, levels, strict=True):
        totals = np.r_[0, np.cumsum(level - needed_db)]
        stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
        first = int(np.argmin(totals[: stop + 1]))
        if stop - first >= _FEWEST_FRAMES:
            yield piece.only(slice(first, stop))
