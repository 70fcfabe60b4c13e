"""Runs every stage on two back ends and compares them."""

import numpy as np
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.resampling import design_resampler, full_scale
from gputrack.kernels.specs import BLOCK, GROUP, Background, Picking
from gputrack.trackers.dlft import Dlft, DlftSettings
from gputrack.trackers.dlft_paper import TABLE_I, dense_setting

CALL = [glide(0.03, 0.1, 900, 960), glide(0.1, 0.5, 500, 400), glide(0.02, 0.4, 5200, 7e3, "hfc")]


def _samples(seconds, rate, dtype="float32", gain=1):
    samples = gain * scene(0.6, rate, CALL)[: max(1, round(seconds * rate))]
    return (samples * full_scale(np.dtype(dtype))).astype(dtype)


def check_resampling(gpu, rate, dtype, count):
    start, span = 70_000 * rate, range(70_000 * 48_000 - 40, 70_000 * 48_000 - 40 + count)
    samples, found = _samples(count / 2 / 48_000, rate, dtype), []
    for first, wanted in ((start, span), (0, range(-40, count - 40))):
        for kernels in (gpu, CpuKernels()):
            signal = kernels.upload(samples, first)
            signal = kernels.resample(signal, design_resampler(rate, 48_000), wanted)
            found.append(kernels.download(signal.samples))
        np.testing.assert_allclose(*found[-2:], atol=1e-6)


def _sparse(kernels, tracker, samples, edges, rule, allowed):
    signal, groups = kernels.upload(samples, 0), np.arange(0, edges[-1], GROUP)
    blocks = range(-(-edges[-1] // BLOCK))
    signals = (
        signal,
        kernels.resample(signal, design_resampler(48_000, 8000), range(len(samples) // 6 + 1)),
    )
    spectra = [
        kernels.spectrum(*pair, rule, blocks) for pair in zip(signals, tracker._views, strict=True)
    ]
    out = {f"floor {v}": kernels.download(s.floor)[:, : s.view.bins] for v, s in enumerate(spectra)}
    peaks, f0 = kernels.peaks(spectra, Picking(1.0, 0.26, 16.0), groups), None
    if allowed:
        kernels.mask_peaks(peaks, np.tile(np.float32(allowed), (edges[-1], 1, 1)))
    for name, voice in zip(tracker.components, tracker._voices, strict=True):
        if f0 is None:
            weights = kernels.weigh_low(peaks, tracker._low_weighting)
        else:
            weights = kernels.weigh_high(peaks, f0, tracker._high_weighting)
        path, score = kernels.search(peaks, weights, voice, edges)
        f0, snr = kernels.refine(peaks, weights, voice, path, spectra[0], groups)
        values = {"path": path, "score": score, "f0": f0, "snr": snr}
        out |= {f"{name} {key}": kernels.download(value) for key, value in values.items()}
    return out


def check_sparse(gpu, edges, seconds=0.6, gain=1, brief=True, allowed=None, **settings):
    """Returns the number of voiced rows."""
    arguments = Dlft(DlftSettings(**settings), 48_000), _samples(seconds, 48_000, gain=gain)
    arguments += np.array(edges), Background(1, 0.3, brief, 3.0), allowed
    found, expected = _sparse(gpu, *arguments), _sparse(CpuKernels(), *arguments)
    for name, values in expected.items():
        close = {"atol": 0.02} if "score" in name else {"rtol": 1e-5 if "f0" in name else 2e-3}
        np.testing.assert_allclose(found[name], values, **close, err_msg=name)
    return min(np.count_nonzero(expected[name]) for name in ("lfc f0", "hfc f0"))


def check_dense(gpu, name, rate, edges, gain=1):
    samples, setting, found = (
        _samples(0.6, rate, gain=gain),
        dense_setting(TABLE_I[name], rate, 0.005),
        [],
    )
    for kernels in (gpu, CpuKernels()):
        groups = np.arange(0, edges[-1], GROUP)
        both = kernels.search_dense(kernels.upload(samples, 0), setting, groups, np.array(edges))
        found.append([kernels.download(array) for array in both])
    np.testing.assert_array_equal(found[0][0], found[1][0])
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-4)
