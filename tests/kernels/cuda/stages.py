"""Runs every stage on two back ends and compares them."""

from math import ceil

import numpy as np
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.resampling import design_resampler, full_scale
from gputrack.kernels.specs import BLOCK, GROUP, IN_FULL, Background, Paths, Picking, Salience
from gputrack.trackers.dlft.judging.judge import describe, judge
from gputrack.trackers.dlft.judging.model import shipped_model
from gputrack.trackers.dlft.paper.table import TABLE_I, dense_setting
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposal, Proposer
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

RATE = 48_000
LONG_VIEW_RATE = 8000
CALL = [
    glide(0.03, 0.1, 900, 960),
    glide(0.1, 0.5, 500, 400),  # the low voice steps down
    glide(0.02, 0.4, 5200, 7e3, "hfc"),
    glide(0.05, 0.45, 1330, 1500),  # another animal
    glide(0.52, 0.58, 1500, 3300),  # a chirp
]
CALL_SECONDS = 0.6
PICKING = Picking(threshold=1.0, surround_bias=0.26, dynamic_range=16.0)
SALIENCE = Salience(stop_bin=200, reach=2, threshold=2.0, surround_bias=0.26)
SEARCHES = ("lfc", "later", "hfc", "low sweep", "high sweep")  # in the order of `Paths`


def _samples(seconds, rate, dtype="float32", gain=1):
    """The start of the call, and at least one sample of it."""
    samples = gain * scene(CALL_SECONDS, rate, CALL)[: max(1, round(seconds * rate))]
    return (samples * full_scale(np.dtype(dtype))).astype(dtype)


def check_resampling(gpu, rate, dtype, count):
    """Compare `count` outputs, which run past both ends of the samples."""
    samples = _samples(count / 2 / RATE, rate, dtype)

    def resampled(kernels, start_seconds):
        signal = kernels.upload(samples, start_seconds * rate)
        first = start_seconds * RATE - 40
        signal = kernels.resample(signal, design_resampler(rate, RATE), range(first, first + count))
        return kernels.download(signal.samples)

    for start_seconds in (70_000, 0):  # past 2**31 samples, and with negative positions
        found = resampled(gpu, start_seconds)
        np.testing.assert_allclose(found, resampled(CpuKernels(), start_seconds), atol=1e-6)


class _SparseRun:
    """The stages of `dlft` on one back end, up to the judge. `outputs` has them by name."""

    def __init__(self, kernels, settings, samples, edges, background, allowed, efforts):
        self.outputs = {}
        self._kernels = kernels
        self._settings = settings
        self._proposer = Proposer(settings, RATE, has_high=True)
        self._groups = np.arange(0, edges[-1], GROUP)
        self._spans = np.column_stack([edges[:-1], edges[1:]])

        main, long, short = self._spectra(samples, background, range(ceil(edges[-1] / BLOCK)))
        efforts = np.resize(np.int8(efforts), (2, len(self._groups)))
        self.peaks, levels = kernels.peaks([main, long], PICKING, self._groups, True, efforts)
        short_peaks, short_levels = kernels.peaks([short], PICKING, self._groups, levels=True)
        self.levels = levels + short_levels
        for number, view in enumerate(self.levels):
            self.outputs[f"levels {number}"] = kernels.download(view.values)
        if allowed:
            kernels.mask_peaks(self.peaks, np.tile(np.float32(allowed), (edges[-1], 1, 1)))
        self._search_steady(main)
        self._search_sweeps(short_peaks, short)

    def _spectra(self, samples, background, blocks):
        kernels = self._kernels
        signal = kernels.upload(samples, 0)
        slow_span = range(len(samples) * LONG_VIEW_RATE // RATE + 1)
        slow_signal = kernels.resample(signal, design_resampler(RATE, LONG_VIEW_RATE), slow_span)
        main_view, long_view = self._proposer.views
        spectra = [
            kernels.spectrum(signal, main_view, background, blocks),
            kernels.spectrum(slow_signal, long_view, background, blocks),
            kernels.spectrum(signal, self._proposer.short_view, background, blocks),
        ]
        for number, spectrum in enumerate(spectra):
            floor = kernels.download(spectrum.floor)
            self.outputs[f"floor {number}"] = floor[:, : spectrum.view.bins]
            self.outputs[f"salience {number}"] = kernels.salience(spectrum, SALIENCE)
        return spectra

    def _search_steady(self, spectrum):
        kernels = self._kernels
        peaks = self.peaks

        def search(name, weights, voice, spans):
            path = kernels.search(peaks, weights, voice, spans)
            return self._refine(name, peaks, weights, voice, spectrum, path)

        low_weights = kernels.weigh_low(peaks, voices.low_weighting(self._settings))
        low = search("lfc", low_weights, self._proposer.low, self._spans)

        claim = voices.claim(self._settings)
        doubted = kernels.doubt_harmonics(peaks, low_weights, self.outputs["lfc f0"], claim)
        inside_last_span = self._spans[-1:] + np.array([2, -3])
        search("later", doubted, voices.later_low_voice(self._proposer.low), inside_last_span)

        high_weights = kernels.weigh_high(peaks, low.f0, voices.high_weighting(self._settings))
        search("hfc", high_weights, self._proposer.high, self._spans)

    def _search_sweeps(self, peaks, spectrum):
        weights = self._kernels.weigh_low(peaks, voices.sweep_weighting(self._settings))
        rule = voices.sweeping(self._settings)
        for name, voice in zip(("low sweep", "high sweep"), self._proposer.sweeps, strict=True):
            path = self._kernels.search_sweeps(peaks, weights, voice, rule, self._spans)
            self._refine(name, peaks, weights, voice, spectrum, path)

    def _refine(self, name, peaks, weights, voice, spectrum, path):
        kernels = self._kernels
        refined = kernels.refine(peaks, weights, voice, path.candidates, spectrum, self._groups)
        for field, values in (path._asdict() | refined._asdict()).items():
            self.outputs[f"{name} {field}"] = kernels.download(values)
        return refined


def check_sparse(
    gpu, edges, seconds=CALL_SECONDS, gain=1, brief=True, allowed=None, efforts=IN_FULL, **settings
):
    """Compare every stage of `dlft`, in search segments with these `edges`.

    Returns how many rows are voiced in the first low or the first high path, whichever has fewer.
    `efforts` are repeated through the groups of the main view, and then of the long one.
    """
    cpu = CpuKernels()
    settings = DlftSettings(**settings)
    samples = _samples(seconds, RATE, gain=gain)
    background = Background(reach=1, quantile=0.3, brief=brief, ceiling=3.0)
    if settings.nonstop:
        background = background._replace(geometric=True, deepest=0.001)
    found = _SparseRun(gpu, settings, samples, np.array(edges), background, allowed, efforts)
    expected = _SparseRun(cpu, settings, samples, np.array(edges), background, allowed, efforts)
    for name, values in expected.outputs.items():
        _check_output(name, found.outputs[name], values)

    # Both judges are given the CPU's levels and paths, so that earlier rounding plays no part.
    f0 = np.array([expected.outputs[f"{name} f0"] for name in SEARCHES])
    score = np.array([expected.outputs[f"{name} score"] for name in SEARCHES])
    paths = Paths(f0, score, level=np.log1p(score**2), lows=2, highs=1)
    sent_levels = [view._replace(values=gpu._gpu.send(view.values)) for view in expected.levels]
    on_cpu = Proposal(paths, None, expected.peaks, expected.levels)
    on_gpu = Proposal(paths, None, found.peaks, sent_levels)
    _check_judging(gpu, on_gpu, cpu, on_cpu, settings)
    return min(np.count_nonzero(expected.outputs[name]) for name in ("lfc f0", "hfc f0"))


def _check_output(name, found, expected):
    if "levels" in name:  # a level at the edge of a byte may round either way
        assert np.mean(found != expected) < 0.01
        tolerance = {"atol": 1}
    elif "salience" in name:  # and so may a rough level
        tolerance = {"atol": 0.03, "rtol": 2e-3}
    elif "score" in name:  # a peak at the edge of a bin may fall either way
        tolerance = {"atol": 0.02, "rtol": 0.01}
    elif "f0" in name:
        tolerance = {"rtol": 1e-5}
    else:
        tolerance = {"rtol": 2e-3}
    np.testing.assert_allclose(found, expected, **tolerance, err_msg=name)


def _check_judging(gpu, on_gpu, cpu, on_cpu, settings):
    """Compare the cues of two proposals, the verdicts on them, and means of the cues."""
    rows = range(on_cpu.paths.f0.shape[1])
    segments = Segments([rows], rows, settings.hop)
    found = describe(gpu, on_gpu, segments, settings)
    expected = describe(cpu, on_cpu, segments, settings)
    np.testing.assert_allclose(gpu.download(found.cues), expected.cues, atol=5e-3)

    network = shipped_model().at_pace(settings.pace).frames
    verdicts = judge(gpu, found, network).verdicts
    np.testing.assert_allclose(verdicts, judge(cpu, expected, network).verdicts, atol=0.02)

    members = np.arange(len(verdicts))[::-1].copy()
    spans = np.array([[0, len(members)], [len(members) // 2, len(members)]])
    means = gpu.average(found.cues, members, spans)
    np.testing.assert_allclose(means, cpu.average(expected.cues, members, spans), atol=5e-3)


def check_dense(gpu, name, rate, spans, gain=1):
    """Compare the published tracker at one of its settings, in these `spans` of rows."""
    samples = _samples(CALL_SECONDS, rate, gain=gain)
    setting = dense_setting(TABLE_I[name], rate, 0.005)
    groups = np.arange(0, spans[-1][1], GROUP)
    cpu = CpuKernels()
    found = gpu.search_dense(gpu.upload(samples, 0), setting, groups, np.array(spans))
    expected = cpu.search_dense(cpu.upload(samples, 0), setting, groups, np.array(spans))
    np.testing.assert_array_equal(gpu.download(found.candidates), expected.candidates)
    np.testing.assert_allclose(gpu.download(found.score), expected.score, atol=1e-4)
