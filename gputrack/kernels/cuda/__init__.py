"""The GPU back end: CUDA kernels in .cu files, launched through CuPy."""
