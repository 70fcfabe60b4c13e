"""Simulated scenes as the tracker sees them, with the right answers."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.learning.answers import find_owners, right_verdicts
from gputrack.learning.truth import TrueVoice, true_voices
from gputrack.simulation.dice import Dice
from gputrack.simulation.scenes import RATE, random_scene
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.judging.judge import Described, describe
from gputrack.trackers.dlft.search.paths import Proposer
from gputrack.trackers.dlft.settings import STEP, DlftSettings
from gputrack.trackers.framing.segments import Segments

# Users change settings, so the networks learn from several. Each is drawn this often, relatively.
_USUAL = DlftSettings()
_SETTINGS_ODDS = {
    _USUAL: 70,
    replace(_USUAL, band=(500.0, 15_000.0)): 3,
    replace(_USUAL, window=0.015): 3,
    replace(_USUAL, window=0.03): 3,
    replace(_USUAL, long_view=False): 2,
    replace(_USUAL, animals=2): 4,
    replace(_USUAL, animals=1): 2,
    replace(_USUAL, background=1.5): 3,
}
# A scene with nothing at the top of the band may be tracked as if its sample rate were that low.
_LOW_RATE_CHANCE = 0.6
_LOW_RATE_HEADROOM = 1.04  # the top of the band is then this many times the top of the scene


class Example(NamedTuple):
    """One scene, searched and described."""

    settings: DlftSettings
    described: Described  # with its cues as float16, to save memory
    truth: list[TrueVoice]
    owner: np.ndarray  # of each point: the number of an item of `truth`, or NO_VOICE
    answers: np.ndarray  # (point, Verdict) int8: 0, 1 or UNKNOWN

    @property
    def point_count(self) -> int:
        return len(self.owner)

    def for_kernels(self) -> Described:
        """`described` with a copy of its cues as float32, which the kernels need."""
        return self.described._replace(cues=self.described.cues.astype(np.float32))


def make_example(seed: tuple[int, int]) -> Example:
    """Simulate a scene and describe it. It depends only on the seed, and may have no points."""
    scene = random_scene(seed)
    settings = _draw_settings(Dice([*seed, 1]), scene.top_hz)
    described = _search_and_describe(scene.samples, settings)
    truth = true_voices(scene.calls)
    owner = find_owners(described, truth)
    answers = right_verdicts(described.points, truth, owner)
    return Example(settings, described, truth, owner, answers)


def _draw_settings(dice: Dice, scene_top_hz: float) -> DlftSettings:
    settings = dice.pick(_SETTINGS_ODDS)
    band_bottom, band_top = settings.band
    if scene_top_hz < band_top and dice.chance(_LOW_RATE_CHANCE):
        top = scene_top_hz * _LOW_RATE_HEADROOM
        hfc_bottom, hfc_top = settings.hfc_range
        return replace(settings, band=(band_bottom, top), hfc_range=(hfc_bottom, min(hfc_top, top)))
    return settings


def _search_and_describe(samples: np.ndarray, settings: DlftSettings) -> Described:
    frames = range(round(len(samples) / RATE / STEP))
    segments = Segments([frames], frames, STEP)
    kernels = _shared_kernels()
    proposal = _proposer(settings).propose(kernels, Excerpt(samples, 0, frames), segments)
    described = describe(kernels, proposal, segments, settings)
    return described._replace(cues=described.cues.astype(np.float16))


@cache
def _proposer(settings: DlftSettings) -> Proposer:
    return Proposer(replace(settings, skip_empty=False), RATE, has_high=True)


@cache
def _shared_kernels() -> CpuKernels:
    """One back end for each process, so that its buffers are reused."""
    return CpuKernels()
