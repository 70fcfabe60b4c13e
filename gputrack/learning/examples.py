"""Simulated scenes as the tracker sees them, with the right answers."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gputrack.kernels import cues
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.simulation.dice import Dice
from gputrack.simulation.scenes import RATE, random_scene
from gputrack.simulation.synthesis import Curve
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.judging.judge import Described, Verdict, describe
from gputrack.trackers.dlft.search.paths import Proposer
from gputrack.trackers.dlft.settings import STEP, DlftSettings
from gputrack.trackers.framing.segments import Segments

NO_VOICE = -1
UNKNOWN = -1  # in place of an answer
_TOLERANCE = 0.035  # a pitch is right within this share of the true ones within a step
_A_WHILE = 8  # steps
_ECHO_STEPS = 100
_SWITCH_STEPS = 2  # on either side, within which a switch may be announced

_USUAL = DlftSettings()
# Users change settings.
_SETTINGS = {
    _USUAL: 70,
    replace(_USUAL, band=(500.0, 15_000.0)): 3,
    replace(_USUAL, window=0.015): 3,
    replace(_USUAL, window=0.03): 3,
    replace(_USUAL, long_view=False): 2,
    replace(_USUAL, animals=2): 4,
    replace(_USUAL, animals=1): 2,
    replace(_USUAL, background=1.5): 3,
}


class TrueVoice(NamedTuple):
    """One voice of one call, with a value for each frame from `first` on. Pauses are NaN."""

    call: int
    voice: int
    first: int
    lowest: np.ndarray  # of the pitches that count as right
    highest: np.ndarray

    @property
    def stop(self) -> int:
        return self.first + len(self.lowest)

    def fits(self, rows: np.ndarray, f0: np.ndarray) -> np.ndarray:
        place = np.clip(rows - self.first, 0, len(self.lowest) - 1)
        inside = place == rows - self.first
        return inside & (f0 >= self.lowest[place]) & (f0 <= self.highest[place])

    def sounds(self, rows: np.ndarray) -> np.ndarray:
        place = np.clip(rows - self.first, 0, len(self.lowest) - 1)
        return (place == rows - self.first) & (self.lowest[place] > 0)


class Example(NamedTuple):
    settings: DlftSettings
    described: Described  # with its cues as float16
    truth: list[TrueVoice]
    owner: np.ndarray  # of each point: an item of `truth`, or NO_VOICE
    answers: np.ndarray  # (point, Verdict) int8: 0, 1 or UNKNOWN


@cache
def _tools(settings: DlftSettings) -> Proposer:
    return Proposer(settings, RATE, has_high=True)


_kernels = cache(CpuKernels)


def make_example(seed: tuple[int, int]) -> Example:
    scene = random_scene(seed)
    settings = _settings(Dice([*seed, 1]), scene.top_hz)
    frames = range(round(len(scene.samples) / RATE / STEP))
    segments = Segments([frames], frames, STEP)
    proposal = _tools(settings).propose(_kernels(), Excerpt(scene.samples, 0, frames), segments)
    described = describe(_kernels(), proposal, segments, settings)
    described = described._replace(cues=described.cues.astype(np.float16))
    truth = [
        _true_voice(number, voice, own)
        for number, curves in enumerate(scene.calls)
        for voice, component in enumerate(("lfc", "hfc"))
        if (own := [curve for curve in curves if curve.component == component])
    ]
    owner = _owners(described, truth)
    owner[_is_ghost(described, owner)] = NO_VOICE
    return Example(settings, described, truth, owner, _answers(described, truth, owner))


def _settings(dice: Dice, top_hz: float) -> DlftSettings:
    settings = dice.pick(_SETTINGS)
    if top_hz < settings.band[1] and dice.chance(0.6):  # as if the sample rate were that low
        top_hz *= 1.04
        bottom, highest = settings.hfc_range
        band = (settings.band[0], top_hz)
        return replace(settings, band=band, hfc_range=(bottom, min(highest, top_hz)))
    return settings


def _true_voice(call: int, voice: int, curves: list[Curve]) -> TrueVoice:
    first = round(curves[0].time[0] / STEP)
    time = np.arange(first, round(curves[-1].time[-1] / STEP) + 1) * STEP
    lowest, highest = np.full((2, len(time)), np.nan)
    for curve in curves:
        own = (time >= curve.time[0] - STEP / 2) & (time <= curve.time[-1] + STEP / 2)
        nearby = np.interp(time[own] + [[-STEP], [0], [STEP]], curve.time, curve.f0)
        lowest[own] = nearby.min(axis=0) * (1 - _TOLERANCE)
        highest[own] = nearby.max(axis=0) * (1 + _TOLERANCE)
    return TrueVoice(call, voice, first, lowest, highest)


def _owners(described: Described, truth: list[TrueVoice]) -> np.ndarray:
    """Where two voices fit a point, it belongs to the one that its path stays with for longer."""
    points = described.points
    owner = np.full(len(points.row), NO_VOICE, np.int16)
    longest = np.zeros(len(points.row))
    path_voice = described.voice_of(slice(None))
    for number, voice in enumerate(truth):
        fits = voice.fits(points.row, points.f0) & (path_voice == voice.voice)
        stretch = np.cumsum(~fits | (points.room[:, 0] == 0))
        stay = np.bincount(stretch, fits)[stretch] * fits
        owner[stay > longest] = number
        longest = np.maximum(longest, stay)
    return owner


def _is_ghost(described: Described, owner: np.ndarray) -> np.ndarray:
    """A later search also finds the skirts and echoes of a voice that an earlier one follows."""
    points = described.points
    steady = np.flatnonzero((owner != NO_VOICE) & (points.path < described.steady))
    held = described.cues[steady, cues.SEARCHED] == 0
    ranked = steady[np.lexsort([points.path[steady], held, points.row[steady], owner[steady]])]
    repeats = (np.diff(points.row[ranked]) == 0) & (np.diff(owner[ranked]) == 0)
    ghost = np.zeros(len(owner), bool)
    ghost[ranked[1:][repeats]] = True
    return ghost


def _answers(described: Described, truth: list[TrueVoice], owner: np.ndarray) -> np.ndarray:
    rows, f0 = described.points.row, described.points.f0
    answers = np.zeros((len(rows), len(Verdict)), np.int8)
    answers[:, [Verdict.SWITCH, Verdict.BEGAN, Verdict.GOES_ON, Verdict.CROWDED]] = UNKNOWN
    for number, voice in enumerate(truth):
        own = np.flatnonzero(owner == number)
        answers[own, voice.voice] = 1
        answers[own, Verdict.SWITCH] = 0
        answers[own, Verdict.BEGAN] = rows[own] >= voice.first + _A_WHILE
        answers[own, Verdict.GOES_ON] = rows[own] < voice.stop - _A_WHILE
        others = [other.sounds(rows[own]) for other in truth if other.call != voice.call]
        answers[own, Verdict.CROWDED] = np.any(others, axis=0)
        after = np.flatnonzero((rows > voice.first) & (rows < voice.stop + _ECHO_STEPS))
        after = after[owner[after] == NO_VOICE]
        delays = np.arange(2, _ECHO_STEPS, 3)[:, None]
        answers[after, Verdict.ECHO] |= voice.fits(rows[after] - delays, f0[after]).any(axis=0)
    owned = owner != NO_VOICE
    switches = np.flatnonzero(owned[1:] & owned[:-1] & (np.diff(owner) != 0) & (np.diff(rows) == 1))
    near = switches[:, None] + 1 + np.arange(-_SWITCH_STEPS, _SWITCH_STEPS + 1)
    answers[np.clip(near, 0, len(rows) - 1), Verdict.SWITCH] = 1
    return answers
