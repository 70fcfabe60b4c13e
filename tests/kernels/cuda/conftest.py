"""Fixtures that run the CUDA back end without a GPU."""

import functools
import shutil
import sys
import threading
from contextlib import ExitStack

import pytest

from gputrack.engine.devices import choosing

from . import emulator, stand_in

# These hold on to whichever CuPy they were imported with.
_CUPY_IMPORTERS = [
    f"gputrack.kernels.cuda.{name}"
    for name in (
        "launcher",
        "tiles",
        "spectra",
        "ridges",
        "company",
        "periodicity",
        "warping",
        "backend",
    )
]


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """`program(mode)` is the path of that mode's emulator, which is built once."""
    if not shutil.which("g++"):
        pytest.skip("running the .cu files on the host needs g++")
    return functools.cache(lambda mode: emulator.build(tmp_path_factory.mktemp(mode), mode))


@pytest.fixture
def pretend(monkeypatch):
    """`pretend(program, **hardware)` puts the stand-in in CuPy's place, and gives its machine."""

    def forget():
        for name in _CUPY_IMPORTERS:
            sys.modules.pop(name, None)

    def install(program, **hardware):
        running = stack.enter_context(emulator.Emulator(program))
        machine = stand_in.Machine(running, **hardware)
        monkeypatch.setattr(stand_in, "machine", machine)
        monkeypatch.setitem(sys.modules, "cupy", stand_in.cupy)
        monkeypatch.setattr(choosing, "_chosen", {})
        monkeypatch.setattr(choosing, "_rooms", {})
        monkeypatch.setattr(choosing, "_local", threading.local())
        forget()
        return machine

    with ExitStack() as stack:
        yield install
    forget()


@pytest.fixture
def machine(pretend, program):
    """One emulated GPU."""
    return pretend(program("fast"))


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def gpu(request):
    """Kernels on the emulator, and again on a real GPU if there is one."""
    if request.param == "emulated":
        request.getfixturevalue("machine")
    else:
        try:
            choosing.visible_gpus()
        except choosing.NoGpuError as absence:
            pytest.skip(absence.cause)
    from gputrack.kernels.cuda.backend import CudaKernels

    return CudaKernels(0)
