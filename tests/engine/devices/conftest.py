"""The fixtures that put an emulated GPU in place of a real one."""

from kernels.cuda.conftest import machine, pretend, program

__all__ = ["machine", "pretend", "program"]
