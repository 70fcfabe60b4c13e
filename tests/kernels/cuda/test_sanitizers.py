"""The kernels with a real thread for each CUDA thread, under the two sanitizers."""

import shutil

import pytest

from gputrack.kernels.specs import IN_FULL, LEVELS_ONLY, SKIPPED

from . import emulator
from .chain_stages import check_company, check_periodicity, check_ridges
from .stages import check_dense, check_resampling, check_sparse
from .warping import check_warping

pytestmark = pytest.mark.slow


def run_every_kernel():
    # This must be imported after `pretend` has put the stand-in in CuPy's place.
    from gputrack.kernels.cuda.backend import CudaKernels

    check_warping([2, 9, 40])  # first, since it gives this thread a stream of its own
    gpu = CudaKernels(0)
    for rate, dtype, count in [(96_000, "int16", 131), (44_100, "int32", 1), (8000, "float32", 97)]:
        check_resampling(gpu, rate, dtype, count)
    check_sparse(gpu, [0, 16], allowed=[(700, 2500), (5000, 6800)], nonstop=True)
    assert check_sparse(gpu, [0, 1, 32], seconds=0.15) > 10
    check_sparse(gpu, [0, 32], seconds=0, gain=0, efforts=(SKIPPED, LEVELS_ONLY, IN_FULL))
    check_dense(gpu, "III", 48_000, [(0, 16), (16, 27)])
    check_ridges(gpu, [0, 16, 112])
    check_company(gpu)
    check_periodicity(gpu, [0, 16, 48])


@pytest.mark.parametrize("mode", ["address", "thread"])
def test_every_kernel_is_clean(pretend, program, mode):
    machine = pretend(program(mode))
    run_every_kernel()
    assert set(machine.events("launch")) == set(emulator.KERNELS)


@pytest.mark.parametrize(
    ("mode", "file", "line", "complaint"),
    [
        ("thread", "peaks.cu", "__syncthreads();", "data race"),
        ("thread", "common.cuh", "__syncthreads();", "data race"),
        ("thread", "ridges.cu", "        __syncthreads();\n", "ThreadSanitizer"),
        ("address", "resample.cu", "if (n >= length) return;", "heap-buffer-overflow"),
        ("address", "peaks.cu", "k < stop_bin && ", "use-after-poison"),
    ],
)
@pytest.mark.usefixtures("program")
def test_a_missing_barrier_or_bounds_check_is_caught(
    pretend, tmp_path, mode, file, line, complaint
):
    sources = shutil.copytree(emulator.SOURCES, tmp_path / "sources")
    text = (sources / file).read_text()
    assert text.count(line) == 1
    (sources / file).write_text(text.replace(line, ""))
    pretend(emulator.build(tmp_path, mode, sources))
    with pytest.raises(emulator.KernelFault, match=complaint):
        run_every_kernel()
