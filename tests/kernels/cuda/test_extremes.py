"""The CUDA kernels against the CPU's, where a few clear calls would not show a slip.

Clear calls leave a search no close decision, fill no row with peaks, and come early.
"""

import numpy as np
import pytest

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.resampling import design_resampler
from gputrack.kernels.specs import BLOCK, GROUP, MAX_PEAKS, UNVOICED, Background, Picking
from gputrack.trackers.dlft.paper.table import TABLE_I, dense_setting
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.views import hann_view

RATE = 48_000
HOP = 0.0033  # 158.4 samples, which no float32 holds
SETTINGS = DlftSettings(hop=HOP, long_view=False)
BLOCKS = 3
ROWS = BLOCKS * BLOCK
SPANS = np.array([[0, 50], [50, 51], [60, 130], [130, ROWS]])
BACKGROUND = Background(reach=1, quantile=0.3, brief=False, ceiling=3.0)
FEW_PEAKS = Picking(threshold=0.8, surround_bias=0.26, dynamic_range=16.0)
ALL_PEAKS = Picking(threshold=-2.0, surround_bias=0.0, dynamic_range=16.0)
LATE_HOURS = [20, 24 * 365]  # beyond 2**31 samples, and beyond 2**32 frames


class Noise:
    """The first stages on one back end, for noise that swells and fades from some hour on."""

    def __init__(self, kernels, picking, hour=0):
        self.kernels = kernels
        first_block = round(hour * 3600 / HOP / BLOCK)
        self.groups = first_block * BLOCK + np.arange(0, ROWS, GROUP)
        first = round(first_block * BLOCK * HOP * RATE)
        span = range(first, first + round(ROWS * HOP * RATE))
        swell = 2 + np.sin(np.linspace(0, 5, len(span)))
        samples = swell * np.random.default_rng(0).standard_normal(len(span))
        uploaded = kernels.upload(samples.astype(np.float32), first)
        self.signal = kernels.resample(uploaded, design_resampler(RATE, RATE), span)

        view = hann_view(RATE, HOP, SETTINGS.window, SETTINGS.band)
        blocks = range(first_block, first_block + BLOCKS)
        self.spectrum = kernels.spectrum(self.signal, view, BACKGROUND, blocks)
        self.peaks, _ = kernels.peaks([self.spectrum], picking, self.groups)
        self.weights = kernels.weigh_low(self.peaks, voices.low_weighting(SETTINGS))

    def listed(self):
        return self.kernels.list_peaks(self.peaks)

    def path(self, voice, sweeping=None):
        """The candidate, the score, the f0 and the SNR of each row."""
        kernels = self.kernels
        searched = (self.peaks, self.weights, voice)
        if sweeping:
            path = kernels.search_sweeps(*searched, sweeping, SPANS)
        else:
            path = kernels.search(*searched, SPANS)
        refined = kernels.refine(*searched, path.candidates, self.spectrum, self.groups)
        return np.array([kernels.download(values) for values in (*path, *refined)])


def eager_voice(**costs):
    """A voice that follows noise, so that each cost decides something in most rows."""
    cheap = {"threshold": 0.1, "onset_cost": 0.2, "jump_cost": 0.3, "step_cost": 0.01}
    return voices.low_voice(SETTINGS, views=1)._replace(**cheap | costs)


def assert_same_peaks(found, expected):
    np.testing.assert_array_equal(found.bounds, expected.bounds)
    np.testing.assert_allclose(found.hz, expected.hz, rtol=1e-4)
    np.testing.assert_allclose(found.prominence, expected.prominence, atol=0.01)


def assert_same_path(found, expected):
    """All but a few rows, since a peak at the edge of a bin may fall either way."""
    candidates, *_ = expected
    assert np.mean(candidates != UNVOICED) > 0.3
    agrees = np.isclose(found, expected, rtol=1e-3, atol=1e-3)
    agrees[0] = found[0] == candidates
    assert agrees.all(axis=0).mean() > 0.97


@pytest.mark.parametrize("hour", LATE_HOURS)
def test_frames_lie_in_the_same_place_late_in_a_recording(gpu, hour):
    found = Noise(gpu, FEW_PEAKS, hour)
    expected = Noise(CpuKernels(), FEW_PEAKS, hour)
    assert_same_peaks(found.listed(), expected.listed())
    assert_same_path(found.path(eager_voice()), expected.path(eager_voice()))


def test_frames_with_more_peaks_than_are_kept(gpu):
    found = Noise(gpu, ALL_PEAKS)
    expected = Noise(CpuKernels(), ALL_PEAKS)
    assert np.mean(np.diff(expected.listed().bounds) == MAX_PEAKS) > 0.9
    assert_same_peaks(found.listed(), expected.listed())
    assert_same_path(found.path(eager_voice()), expected.path(eager_voice()))


def test_a_mask_that_differs_in_every_row(gpu):
    edges = np.random.default_rng(0).uniform(300, 12_000, (ROWS, 6))
    allowed = np.sort(edges).reshape(ROWS, 3, 2).astype(np.float32)
    found = Noise(gpu, ALL_PEAKS)
    expected = Noise(CpuKernels(), ALL_PEAKS)
    for noise in (found, expected):
        noise.kernels.mask_peaks(noise.peaks, allowed)
        noise.weights = noise.kernels.weigh_low(noise.peaks, voices.low_weighting(SETTINGS))
    assert_same_peaks(found.listed(), expected.listed())
    assert_same_path(found.path(eager_voice()), expected.path(eager_voice()))


def test_searches_whose_every_decision_is_close(gpu):
    found = Noise(gpu, FEW_PEAKS)
    expected = Noise(CpuKernels(), FEW_PEAKS)
    for costs in ({}, {"jump_cost": 9.0, "onset_cost": 1.0}, {"threshold": 0.6}):
        voice = eager_voice(**costs)
        assert_same_path(found.path(voice), expected.path(voice))

    sweeping = voices.sweeping(SETTINGS)._replace(bend_cost=0.01)
    voice = voices.low_sweeps(SETTINGS, eager_voice())._replace(threshold=0.1, onset_cost=0.5)
    assert_same_path(found.path(voice, sweeping), expected.path(voice, sweeping))


def test_the_published_tracker_in_late_noise(gpu):
    setting = dense_setting(TABLE_I["III"], RATE, HOP)

    def candidates(kernels):
        noise = Noise(kernels, FEW_PEAKS, hour=20)
        spans = np.array([[0, 48], [48, ROWS]])
        path = kernels.search_dense(noise.signal, setting, noise.groups, spans)
        return kernels.download(path.candidates)

    assert np.mean(candidates(gpu) == candidates(CpuKernels())) > 0.97
