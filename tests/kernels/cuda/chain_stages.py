"""Runs the stages of ridges and of periodicity on two back ends and compares them."""

import numpy as np

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.cuda.layout import PEAK_FIELDS, CudaPeaks
from gputrack.kernels.specs import MAX_PEAKS

from .. import made_up
from ..made_up import WINDOW, cpu_peaks


def _sent_peaks(gpu, rows):
    # The spare room holds loud peaks, which a kernel that reads too far would link.
    fields = np.full((1, len(rows), len(PEAK_FIELDS), MAX_PEAKS), 9000, np.float32)
    used_fields = [PEAK_FIELDS.index("hz"), PEAK_FIELDS.index("prominence")]
    for row, peaks in enumerate(rows):
        fields[0, row, used_fields, : len(peaks)] = peaks.T
    counts = np.int32([[len(peaks) for peaks in rows]])
    return CudaPeaks(gpu._gpu.send(fields), gpu._gpu.send(counts))


def check_ridges(gpu, edges, reach=7):
    """Compare the ridges in segments with these `edges`, and what lies around their peaks."""
    cpu = CpuKernels()
    rows = made_up.whistle_rows(edges[-1])
    on_gpu = _sent_peaks(gpu, rows)
    on_cpu = cpu_peaks(rows)
    found = gpu.trace_ridges(on_gpu, made_up.linking(reach), np.array(edges))
    expected = cpu.trace_ridges(on_cpu, made_up.linking(reach), np.array(edges))
    assert len(expected.bounds) > 8
    for found_array, expected_array in zip(found, expected, strict=True):
        np.testing.assert_array_equal(found_array, expected_array, strict=True)

    points = (expected.rows, expected.hz.astype(float), WINDOW)
    neighbours = cpu.count_neighbours(on_cpu, *points)
    assert neighbours.max() > 1
    np.testing.assert_array_equal(gpu.count_neighbours(on_gpu, *points), neighbours, strict=True)

    beside = (expected.rows, expected.hz + np.resize([0, 60, -130], len(expected.hz)), WINDOW)
    prominence = cpu.prominence_at(on_cpu, *beside)
    assert prominence.min() < 0 < prominence.max()
    np.testing.assert_array_equal(gpu.prominence_at(on_gpu, *beside), prominence, strict=True)


def check_company(gpu):
    """Compare the numbers of the harmonics of some series, from which many are missing."""
    found = _check_series(gpu, 300, [1, 2, 3, 5, 8, 9, 11, 14, 15, 20, 21, 22, 40, 41, 42, 58])
    assert len(set(found)) > 5
    # Here there is room for far higher numbers than the true ones.
    _check_series(gpu, 2000, [4, 5, 6, 9, 10, 11, 12, 13])
    _check_series(gpu, 300, [6, 7, 8, 14, 15, 16, 26, 27, 28, 41, 42, 43])


def _check_series(gpu, first_f0, numbers):
    numbers = np.array(numbers)
    rows, f0 = made_up.harmonic_rows(50, first_f0, numbers)
    lengths = np.resize([50, 1, 24, 7], len(numbers))
    bounds = np.cumsum([0, *lengths])
    chain_rows = np.concatenate([np.arange(length) for length in lengths])
    chains = (bounds, chain_rows, f0[chain_rows] * np.repeat(numbers, lengths), WINDOW)
    expected = CpuKernels().number_harmonics(cpu_peaks(rows), *chains)
    assert len(set(expected)) > 3
    found = gpu.number_harmonics(_sent_peaks(gpu, rows), *chains)
    np.testing.assert_array_equal(found, expected, strict=True)
    return found


def check_periodicity(gpu, edges, first_frame=0):
    """Compare the periodicity of a vowel, in segments with these `edges`."""
    signal, *rest = made_up.vowel(edges[-1], first_frame)
    expected = CpuKernels().periodicity(signal, *rest, np.array(edges))
    assert expected.max() > 0.8
    found = gpu.periodicity(gpu.upload(*signal), *rest, np.array(edges))
    np.testing.assert_allclose(found, expected, atol=1e-5)
