"""The fixtures that put an emulated GPU in place of a real one."""

import pytest
from kernels.cuda.conftest import machine, pretend, program

from gputrack.engine.devices import selfcheck

__all__ = ["machine", "pretend", "program"]


@pytest.fixture(autouse=True)
def _check_tiles_only_if_asked(request, monkeypatch):
    """That part of a GPU's check is the same for every job, and slow on the emulator."""
    if "whole_check" not in request.fixturenames:
        monkeypatch.setattr(selfcheck, "_tiling_fault", lambda tested, trusted: None)


@pytest.fixture
def whole_check():
    """Leave nothing out of a GPU's check."""
