"""What the simulator made, as the pitches that count as right in each frame.

Scenes are tracked as one segment with a hop of one step, so a row, a frame and a step are the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.simulation.synthesis import Curve
from gputrack.trackers.dlft.search.voices import HIGH_VOICE, LOW_VOICE
from gputrack.trackers.dlft.settings import STEP

_TOLERANCE = 0.035  # a pitch is right within this share of any true one up to a step away
_VOICE_OF_COMPONENT = {"lfc": LOW_VOICE, "hfc": HIGH_VOICE}


class TrueVoice(NamedTuple):
    """One voice of one simulated call."""

    call: int  # its number in the scene
    voice: int  # LOW_VOICE or HIGH_VOICE
    first: int  # frame
    lowest: np.ndarray  # Hz; the lowest right pitch in each frame from `first` on, NaN in a pause
    highest: np.ndarray

    @property
    def stop(self) -> int:
        return self.first + len(self.lowest)

    @property
    def sounding_frames(self) -> int:
        """How many of its frames are not in a pause."""
        return int(np.sum(self.lowest > 0))

    def fits(self, rows: np.ndarray, f0: np.ndarray) -> np.ndarray:
        """Whether each pitch is right for this voice in its row."""
        place = self._nearest_place(rows)
        return self._covers(rows) & (f0 >= self.lowest[place]) & (f0 <= self.highest[place])

    def sounds(self, rows: np.ndarray) -> np.ndarray:
        """Whether this voice sounds in each row."""
        return self._covers(rows) & (self.lowest[self._nearest_place(rows)] > 0)

    def _covers(self, rows: np.ndarray) -> np.ndarray:
        return (rows >= self.first) & (rows < self.stop)

    def _nearest_place(self, rows: np.ndarray) -> np.ndarray:
        return np.clip(rows - self.first, 0, len(self.lowest) - 1)


def true_voices(calls: Sequence[Sequence[Curve]]) -> list[TrueVoice]:
    """Every voice of every call in a scene. The curves of each voice must be in order of time."""
    truth = []
    for number, curves in enumerate(calls):
        for component, voice in _VOICE_OF_COMPONENT.items():
            curves_of_voice = [curve for curve in curves if curve.component == component]
            if curves_of_voice:
                truth.append(_true_voice(number, voice, curves_of_voice))
    return truth


def _true_voice(call: int, voice: int, curves: list[Curve]) -> TrueVoice:
    first = round(curves[0].time[0] / STEP)
    last = round(curves[-1].time[-1] / STEP)
    time = np.arange(first, last + 1) * STEP
    lowest = np.full(len(time), np.nan)
    highest = np.full(len(time), np.nan)
    for curve in curves:
        during = (time >= curve.time[0] - STEP / 2) & (time <= curve.time[-1] + STEP / 2)
        nearby_times = time[during] + [[-STEP], [0], [STEP]]
        nearby_f0 = np.interp(nearby_times, curve.time, curve.f0)
        lowest[during] = nearby_f0.min(axis=0) * (1 - _TOLERANCE)
        highest[during] = nearby_f0.max(axis=0) * (1 + _TOLERANCE)
    return TrueVoice(call, voice, first, lowest, highest)
