"""Which rows are busy enough to hold a call. The others are empty, and are skipped.

The noise floor is made from a spectrum of every fourth frame. A call that the search could follow
shows in those probes too, as bins that stand out from the floor and from their neighbours in two
probes running. So telling busy from empty needs no further transform.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.specs import BLOCK, GROUP, IN_FULL, PROBE_STEP, SKIPPED, Salience, View
from gputrack.ranges import among
from gputrack.trackers.framing.segments import Segments
from gputrack.trackers.framing.voicing import moving_mean

# Times are counted in windows of the tracker's main view, so that they follow its scale.
_WIDEST_PROBE_SPACING = 1.25  # a brief call could fall between probes that lie further apart
_MEAN_WINDOWS = 11  # over which salience is averaged

_SURROUND_BIAS = 0.26  # nats, as in picking peaks


class Alarm(NamedTuple):
    """What may be a call, in one view."""

    salience: float  # the least mean that raises it; a higher one skips more
    drift_lobes: int = 2  # half-widths of a tone, by which it may move from one probe to the next
    threshold: float = 3.2  # nats (14 dB) by which two probes together must stand out

    def scaled(self, strictness: float) -> "Alarm":
        return self._replace(salience=strictness * self.salience)


class _Reach(NamedTuple):
    """The rows within so many windows of an alarm of this strength are busy."""

    strength: float  # the mean salience, over the least that raises an alarm
    windows: float


# A faint part, such as a chirp or a soft onset, is likelier beside a clear call than alone.
_REACHES = (_Reach(strength=1, windows=11), _Reach(strength=3, windows=45))


class Skipper:
    """Finds the busy groups of rows.

    Parameters
    ----------
    hop, window
        The seconds between frames, and in the window of the main view.
    top_hz
        Higher bins are ignored.
    alarms
        One for each view, in the order in which `busy` gets their spectra.
    """

    def __init__(self, hop: float, window: float, top_hz: float, alarms: Sequence[Alarm]) -> None:
        self._top_hz = top_hz
        self._alarms = alarms
        self._groups_in_window = window / (GROUP * hop)
        self._sees_all = PROBE_STEP * hop <= _WIDEST_PROBE_SPACING * window

    def busy(self, kernels: Kernels, spectra: Sequence[Spectrum], segments: Segments) -> np.ndarray:
        """Whether each group of rows may hold a call. That depends on its own segment alone."""
        if not self._sees_all:
            return np.ones(len(segments.groups), bool)
        saliences = [
            self._salience(kernels, spectrum, alarm)
            for spectrum, alarm in zip(spectra, self._alarms, strict=False)
        ]
        first_group = spectra[0].first_block * BLOCK // GROUP
        measured = range(first_group, first_group + len(saliences[0]))
        busy = []
        for frames in segments.frames:
            own = among(range(frames.start // GROUP, frames.stop // GROUP), measured)
            busy.append(self._busy_in_segment([salience[own] for salience in saliences]))
        return np.concatenate(busy)

    def _salience(self, kernels: Kernels, spectrum: Spectrum, alarm: Alarm) -> np.ndarray:
        """For each group of frames that has a floor, the mean over its probes."""
        view = spectrum.view
        stop_bin = int(self._top_hz / view.bin_hz)
        rule = Salience(stop_bin, alarm.drift_lobes * view.lobe, alarm.threshold, _SURROUND_BIAS)
        of_each_group = kernels.salience(spectrum, rule).reshape(-1, GROUP // PROBE_STEP)
        return of_each_group.mean(axis=1) / _padding(view)

    def _busy_in_segment(self, saliences: list[np.ndarray]) -> np.ndarray:
        mean_length = self._groups_in(_MEAN_WINDOWS)
        means = np.array([moving_mean(salience, mean_length) for salience in saliences])
        alarms = np.array([[alarm.salience] for alarm in self._alarms[: len(means)]])
        busy = np.zeros(means.shape[1], bool)
        for strength, windows in _REACHES:
            is_alarming = (means >= strength * alarms).any(axis=0)
            busy |= widened(is_alarming, self._groups_in(windows))
        return busy

    def _groups_in(self, windows: float) -> int:
        return max(1, round(windows * self._groups_in_window))


def widened(marked: np.ndarray, reach: int) -> np.ndarray:
    """The items that are marked, or lie within `reach` of one that is.

    Examples
    --------
    >>> widened(np.array([False, False, False, True]), 1).tolist()
    [False, False, True, True]
    """
    return moving_mean(marked, 2 * reach + 1) > 0


def efforts_for(busy: np.ndarray, views: int) -> np.ndarray:
    """The efforts (view, group) with which `Kernels.peaks` skips all but the busy groups."""
    return np.tile(np.where(busy, IN_FULL, SKIPPED).astype(np.int8), (views, 1))


def _padding(view: View) -> float:
    """How many times as many bins a tone covers as it would in an unpadded FFT."""
    return len(view.taper) / np.count_nonzero(view.taper)
