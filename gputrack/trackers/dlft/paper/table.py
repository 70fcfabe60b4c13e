"""The three settings of the paper's Table I, and the transform and the templates of each."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import Dense
from gputrack.trackers.settings import Band

PAPER_RATE = 48_000  # Hz; Eq. 1 has as many bins as a window has samples at this rate
# The readings of the templates, and how many terms of a polynomial each takes out of them.
TREND_TERMS = {"detrended": 2, "zero-mean": 1, "plain": 0}

_MU = 50.0  # of the mu-law that compresses the spectrum
_LONGEST_STEP = 0.1  # the share of the bins by which a path may move between frames

_LOBES = 5  # harmonics in a template
_LOBE_DECAY = 0.85  # the weight of each over that of the one before
_NEGATIVE_WEIGHT = 0.35  # of the lobe halfway to the next harmonic, over the harmonic's own
# The spectrum of a Hamming window is a sinc, plus a lesser one a bin to either side.
_HAMMING_CENTRE = 0.54
_HAMMING_SIDE = 0.23
_MAIN_LOBE_BINS = 2  # on either side of its centre
_LEAST_DIVISOR = 1e-12  # keeps a lobe or a template that is all zeros from becoming NaN


class TableSetting(NamedTuple):
    """One of the three settings in the paper's Table I."""

    component: str
    window: float  # seconds
    band: Band  # Hz; where harmonics are looked for
    f0_range: Band  # Hz
    candidates: int  # pitches, evenly spaced on a log axis

    @property
    def candidate_hz(self) -> np.ndarray:
        return np.geomspace(*self.f0_range, self.candidates)


# Highest band first, since each setting's signal is resampled from that of the one before.
TABLE_I = {
    "III": TableSetting("hfc", 0.0025, (6000, 24_000), (4000, 12_000), 500),
    "II": TableSetting("lfc", 0.015, (800, 5600), (400, 4000), 500),
    "I": TableSetting("lfc", 0.025, (250, 1750), (100, 600), 200),
}


def dense_setting(setting: TableSetting, rate: int, hop: float, reading: str = "plain") -> Dense:
    """What the kernels need to run one setting.

    Parameters
    ----------
    setting
        Of Table I.
    rate
        Of the audio, in Hz.
    hop
        Seconds between frames.
    reading
        Of the templates: one of `TREND_TERMS`.
    """
    bins = round(setting.window * PAPER_RATE)
    bin_hz = np.geomspace(*setting.band, bins)
    candidate_hz = setting.candidate_hz
    basis = _transform_basis(bin_hz, round(setting.window * rate), rate)
    templates = _templates(bin_hz, candidate_hz, setting.window)
    templates = _without_trend(templates, TREND_TERMS[reading])
    templates /= np.maximum(np.linalg.norm(templates, axis=0), _LEAST_DIVISOR)
    return Dense(
        hop=hop * rate,
        basis=basis.astype(np.float32),
        mu=_MU,
        templates=templates.astype(np.float32),
        lags=_lags(bin_hz, candidate_hz),
    )


def _transform_basis(bin_hz: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Eq. 1 as a matrix: a row for each sample, with every bin's cosine and then every sine."""
    phase = 2 * np.pi * np.arange(length)[:, None] * bin_hz / rate
    waves = np.hstack([np.cos(phase), np.sin(phase)])
    return np.hamming(length)[:, None] * waves / length


def _lags(bin_hz: np.ndarray, candidate_hz: np.ndarray) -> np.ndarray:
    """The shift in bins for each move of candidates that is allowed, from falling to rising."""
    bins_per_candidate = np.log(candidate_hz[1] / candidate_hz[0]) / np.log(bin_hz[1] / bin_hz[0])
    reach = int(_LONGEST_STEP * len(bin_hz) / bins_per_candidate)
    return np.rint(np.arange(-reach, reach + 1) * bins_per_candidate).astype(np.int32)


def _templates(bin_hz: np.ndarray, f0: np.ndarray, window: float) -> np.ndarray:
    """(bin, f0): a Hamming-windowed pulse train's lobes, less those halfway between them."""
    band_bottom = bin_hz[0]
    band_top = bin_hz[-1]

    def lobe(harmonic: np.ndarray) -> np.ndarray:
        """A lobe of unit area at this multiple of each f0, or zeros if that is outside the band."""
        centre = harmonic * f0
        offset_hz = bin_hz[:, None] - centre
        offset = offset_hz * window  # in the bins of a plain FFT
        sides = np.sinc(offset - 1) + np.sinc(offset + 1)
        shape = _HAMMING_CENTRE * np.sinc(offset) + _HAMMING_SIDE * sides
        is_near = (abs(offset) < _MAIN_LOBE_BINS) & (abs(offset_hz) < f0 / 2)
        is_in_band = (band_bottom <= centre) & (centre <= band_top)
        shape *= is_near & is_in_band
        return shape / np.maximum(shape.sum(axis=0), _LEAST_DIVISOR)

    lowest_harmonic = np.ceil(band_bottom / f0)
    templates = np.zeros((len(bin_hz), len(f0)))
    for number in range(_LOBES):
        harmonic = lowest_harmonic + number
        is_last = number == _LOBES - 1
        halfway = 0 if is_last else lobe(harmonic + 0.5)
        templates += _LOBE_DECAY**number * (lobe(harmonic) - _NEGATIVE_WEIGHT * halfway)
    return templates


def _without_trend(templates: np.ndarray, terms: int) -> np.ndarray:
    """Less the polynomial of so many terms that fits each best: 1 is a level, and 2 a slope too.

    A compressed spectrum is positive everywhere, and ship noise tilts it. A template that answers
    to its level or its tilt favours some pitches whatever the sound is.
    """
    trends = np.vander(np.linspace(-1, 1, len(templates)), terms)
    return templates - trends @ (np.linalg.pinv(trends) @ templates)
