"""The method of Mallawaarachchi et al., as Johansson and White (2011) describe it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.whistles.baseline import Baseline, BaselineSettings

_ALPHA, _BETA = 0.3, 0.7
_GROWTH = 0.95  # of the threshold
_LARGEST_JUMP = 10  # bins


@dataclass(frozen=True)
class MallawaarachchiSettings(BaselineSettings):
    threshold: float = 1.75  # standard deviations


def _line_filter(angle: float) -> np.ndarray:
    """A 9 by 9 Gaussian, drawn out along this angle from the time axis."""
    time, frequency = np.mgrid[-4:5, -4:5]
    along = time * np.cos(angle) + frequency * np.sin(angle)
    across = frequency * np.cos(angle) - time * np.sin(angle)
    weights = np.exp(-((along / 3) ** 2 + (across / 0.5) ** 2) / 2)
    weights[weights < 0.01] = 0  # which SciPy then skips
    return weights / weights.sum()


class Mallawaarachchi(Baseline):
    def __init__(
        self, settings: MallawaarachchiSettings, sample_rate: int, _: tuple[str, ...]
    ) -> None:
        super().__init__(settings, sample_rate, 1)

    def analyse(self, clip: CellAudio) -> list[Trace]:
        power = self.spectrogram(clip)
        levels = np.log(power + (1e-12 * power.max() + TINY))
        flat, rising, upright, falling = (
            ndimage.correlate(levels, _line_filter(quarter * np.pi / 4)) for quarter in range(4)
        )
        z = _ALPHA * levels + _BETA * (np.maximum(flat, np.maximum(rising, falling)) - upright)
        z = (z - z.mean()) / max(z.std(), 1e-3)
        regions, count = ndimage.label(z > _GROWTH * self.settings.threshold, np.ones((3, 3)))
        lengths = [rows.stop - rows.start for rows, _ in ndimage.find_objects(regions)]
        kept = np.bincount(regions[z > self.settings.threshold], minlength=count + 1) > 0
        kept &= np.array([0, *lengths]) >= self.shortest
        strongest = np.where(kept[regions], z, 0).argmax(axis=1)
        heard = kept[regions[np.arange(len(z)), strongest]]
        breaks = (np.abs(np.diff(strongest)) > _LARGEST_JUMP) | (np.diff(heard) != 0)
        traces = []
        for rows in np.split(np.arange(len(z)), np.flatnonzero(breaks) + 1):
            if heard[rows[0]] and len(rows) >= self.shortest:
                trace = self.trace(int(rows[0]), strongest[rows], levels, z)
                traces.append(trace._replace(f0=np.clip(_kalman(trace.f0), *self._range)))
        return traces


@kernel
def _kalman(measured: np.ndarray) -> np.ndarray:
    """On frequency and its first two derivatives, with the gains of the steady state."""
    memory, out = 0.6, np.empty_like(measured)
    f, slope, bend = measured[0], 0.0, 0.0
    for t in range(len(measured)):
        f, slope = f + slope + bend / 2, slope + bend
        error = measured[t] - f
        f += (1 - memory**3) * error
        slope += 1.5 * (1 - memory) ** 2 * (1 + memory) * error
        bend += (1 - memory) ** 3 * error
        out[t] = f
    return out
