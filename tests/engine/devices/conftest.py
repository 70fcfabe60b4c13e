from kernels.cuda.conftest import machine, pretend, program

__all__ = ["machine", "pretend", "program"]
