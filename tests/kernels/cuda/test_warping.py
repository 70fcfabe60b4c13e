"""DTW on the GPU: its parity with the CPU, its safety, and its way to a user."""

import shutil

import numpy as np
import pytest

import gputrack
from gputrack.analysis.comparing import devices
from gputrack.engine.devices.choosing import Placement
from gputrack.kernels.warping import NOBODY, costs_for, pack

from . import emulator
from .warping import check_warping


@pytest.fixture
def few_blocks(monkeypatch):
    """Calling it makes each block take several pairs, and so use its ring again."""
    return lambda: monkeypatch.setattr("gputrack.kernels.cuda.warping._MOST_BLOCKS", 3)


@pytest.fixture
def unchecked():
    """No earlier test's GPU is taken for this one's."""
    devices._gpu_fault.cache_clear()
    yield
    devices._gpu_fault.cache_clear()


@pytest.fixture
def fit_to_track(monkeypatch, unchecked):
    """Spares the emulator the check of tracking."""
    monkeypatch.setattr(devices, "place", lambda *_: Placement((0,), "it tracks"))


@pytest.mark.usefixtures("gpu")
@pytest.mark.parametrize(("features", "cap"), [(1, 1e30), (4, 1.0), (7, 1.0)])
def test_short_steps_long_steps_and_wide_rows(features, cap):
    check_warping([2, 3, 4, 11, 12, 31, 33, 70, 121], features, cap)


@pytest.mark.usefixtures("gpu")
def test_one_gpu_takes_one_set_of_series_after_another():
    from gputrack.kernels.cuda.warping import CudaWarp

    gpu = CudaWarp(0)
    check_warping([5, 20, 9], gpu=gpu)
    check_warping([40, 2, 9], gpu=gpu)


@pytest.mark.usefixtures("gpu")
def test_nothing_but_empty_series():
    from gputrack.kernels.cuda.warping import CudaWarp

    series = pack([np.empty((4, 0))] * 2)
    found = CudaWarp(0)(series, costs_for(series, 1.0, 5.0), np.array([[0]]), np.array([[NOBODY]]))
    assert np.isnan(found).all()


@pytest.mark.usefixtures("machine")
def test_every_pair_fits_its_ring():
    from gputrack.kernels.cuda.warping import _ring_floats

    for longer in range(2, 700):
        shorter = np.arange(2, longer + 1)
        longest_step = np.maximum(3, np.ceil((longer - 1) / (shorter - 1)) + 1)
        assert (np.minimum(longest_step, shorter).max() + 1) * longer <= _ring_floats(longer)


@pytest.mark.usefixtures("fit_to_track")
@pytest.mark.parametrize("pairs", ["all", "near"])
def test_a_comparison_is_the_same_on_both(machine, wav, pairs):
    result = gputrack.track(wav, device="cpu")
    expected = gputrack.compare(result, groups=2, pairs=pairs, device="cpu")
    assert not machine.log
    devices.placement("cuda")
    machine.log.clear()
    found = gputrack.compare(result, groups=2, pairs=pairs, device="cuda")
    assert set(machine.events("launch")) == {"warp_tables"}
    assert found.to_dataframe().equals(expected.to_dataframe())
    np.testing.assert_allclose(found.distances, expected.distances, rtol=1e-6)


@pytest.mark.usefixtures("fit_to_track")
def test_a_gpu_that_warps_wrongly_is_not_used(stored, machine, cli, tmp_path):
    machine.tamper = lambda _name, arrays: arrays[-1].fill(0)
    words = ["compare", stored, "-o", tmp_path / "m.csv"]
    assert "failed its check of DTW" in cli.error(*words, "--device", "cuda")
    assert "Using cpu: a GPU failed its check" in cli(*words)
    cli(*words, "--device", "cpu")  # this refuses to replace a matrix that differs


@pytest.mark.slow
@pytest.mark.usefixtures("unchecked")
def test_the_command_finds_and_checks_a_gpu(stored, machine, cli, tmp_path):
    assert "Using cuda" in cli("compare", stored, "-o", tmp_path / "m.csv")
    assert machine.events("launch").count("warp_tables") > 1


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["address", "thread"])
def test_the_kernel_is_clean(pretend, program, few_blocks, mode):
    pretend(program(mode))
    few_blocks()
    check_warping([2, 3, 7, 8, 40, 50])


@pytest.mark.slow
@pytest.mark.usefixtures("program")
def test_a_missing_barrier_is_caught(pretend, few_blocks, tmp_path):
    sources = shutil.copytree(emulator.SOURCES, tmp_path / "sources")
    text = (sources / "warping.cu").read_text()
    barrier = "__syncthreads();  // the row above"
    assert text.count(barrier) == 1
    (sources / "warping.cu").write_text(text.replace(barrier, "//"))
    pretend(emulator.build(tmp_path, "thread", sources))
    few_blocks()
    with pytest.raises(emulator.KernelFault, match="data race"):
        check_warping([7, 40, 50])
