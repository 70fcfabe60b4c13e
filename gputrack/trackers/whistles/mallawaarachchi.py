"""The method of Mallawaarachchi et al., as Johansson and White (2011) describe it.

The spectrogram is filtered as an image, so that whistles stand out and clicks fade. The strongest
bin of each frame is then traced, so there is only one whistle at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.whistles.baseline import Baseline, BaselineSettings
from gputrack.trackers.whistles.noise import noise_behind_whistles

_POWER_FLOOR = 1e-12  # share of the greatest power that is added before taking the logarithm

# The Gaussians that pick out lines. Their sizes are in frames and bins alike.
_FILTER_REACH = 4  # on either side of the middle
_DEVIATION_ALONG = 3
_DEVIATION_ACROSS = 0.5
_LEAST_WEIGHT = 0.01  # smaller weights are made 0, which SciPy then skips

_LEVEL_SHARE = 0.3  # the paper's alpha: the weight of the spectrogram itself
_LINE_SHARE = 0.7  # the paper's beta: the weight of what the line filters find
_LEAST_DEVIATION = 1e-3  # of the filtered spectrogram, so that silence can be divided by it

_GROWTH_SHARE = 0.95  # of the threshold, down to which a region grows
_LARGEST_JUMP = 10  # bins from one frame to the next; a larger jump begins another whistle
_KALMAN_MEMORY = 0.6  # from 0 to 1; raising it smooths the contour more


@dataclass(frozen=True)
class MallawaarachchiSettings(BaselineSettings):
    """The settings of `mallawaarachchi`, beyond those of `BaselineSettings`.

    Attributes
    ----------
    threshold
        The standard deviations by which a whistle must somewhere exceed the mean of the filtered
        spectrogram. Raising it keeps fewer, louder whistles. The paper has 1.75.
    whiten
        Whether the spectrogram is first divided by the noise spectrum. As published it is not, and
        then the loudest band of the noise is full of false whistles.
    """

    threshold: float = 2.0
    whiten: bool = True


class Mallawaarachchi(Baseline):
    """The method `mallawaarachchi`. It has one voice, whatever the `components`."""

    def __init__(
        self, settings: MallawaarachchiSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        super().__init__(settings, sample_rate, voices=1)

    def analyse(self, audio: CellAudio) -> list[Trace]:
        power = self.spectrogram(audio)
        floor = _POWER_FLOOR * power.max() + TINY
        levels = np.log(power + floor)
        if self.settings.whiten:
            levels -= np.log(noise_behind_whistles(power, audio.stretch_seconds) + floor)
        scores = _standard_scores(levels)
        in_region = self._whistle_regions(scores)

        rows = np.arange(len(scores))
        strongest = np.where(in_region, scores, 0).argmax(axis=1)
        is_heard = in_region[rows, strongest]
        jumps = np.abs(np.diff(strongest)) > _LARGEST_JUMP
        breaks = np.flatnonzero(jumps | np.diff(is_heard)) + 1
        traces = []
        for run in np.split(rows, breaks):
            first = int(run[0])
            if is_heard[first] and len(run) >= self.least_frames:
                trace = self.trace(first, strongest[run], levels, scores)
                f0 = np.clip(_kalman_filtered(trace.f0), *self.f0_range)
                traces.append(trace._replace(f0=f0))
        return traces

    def _whistle_regions(self, scores: np.ndarray) -> np.ndarray:
        """Whether each (frame, bin) is in a connected region that is strong and long enough."""
        threshold = self.settings.threshold
        with_diagonals = np.ones((3, 3))
        regions, count = ndimage.label(scores > _GROWTH_SHARE * threshold, with_diagonals)
        is_strong = np.bincount(regions[scores > threshold], minlength=count + 1) > 0
        lengths = [rows.stop - rows.start for rows, _ in ndimage.find_objects(regions)]
        is_long = np.array([0, *lengths]) >= self.least_frames  # region 0 is the background
        return (is_strong & is_long)[regions]


def _standard_scores(levels: np.ndarray) -> np.ndarray:
    """The levels with whistles raised and clicks lowered, in standard deviations over the mean."""
    flat, rising, upright, falling = (
        ndimage.correlate(levels, _line_filter(step * np.pi / 4)) for step in range(4)
    )
    whistle_over_click = np.maximum(flat, np.maximum(rising, falling)) - upright
    enhanced = _LEVEL_SHARE * levels + _LINE_SHARE * whistle_over_click
    return (enhanced - enhanced.mean()) / max(enhanced.std(), _LEAST_DEVIATION)


def _line_filter(angle: float) -> np.ndarray:
    """A Gaussian of shape (frame, bin), drawn out along this angle from the time axis."""
    offsets = slice(-_FILTER_REACH, _FILTER_REACH + 1)
    time, frequency = np.mgrid[offsets, offsets]
    along = time * np.cos(angle) + frequency * np.sin(angle)
    across = frequency * np.cos(angle) - time * np.sin(angle)
    weights = np.exp(-((along / _DEVIATION_ALONG) ** 2 + (across / _DEVIATION_ACROSS) ** 2) / 2)
    weights[weights < _LEAST_WEIGHT] = 0
    return weights / weights.sum()


@kernel
def _kalman_filtered(measured: np.ndarray) -> np.ndarray:
    """Smooth frequencies with a Kalman filter on frequency, slope and bend.

    Its gains are fixed: they are those of a fading-memory filter of the second order.
    """
    memory = _KALMAN_MEMORY
    filtered = np.empty_like(measured)
    hz = measured[0]
    slope = 0.0
    bend = 0.0
    for row in range(len(measured)):
        hz = hz + slope + bend / 2
        slope += bend
        error = measured[row] - hz
        hz += (1 - memory**3) * error
        slope += 1.5 * (1 - memory) ** 2 * (1 + memory) * error
        bend += (1 - memory) ** 3 * error
        filtered[row] = hz
    return filtered
