"""The GPU back end: CUDA kernels in .cu files, launched through CuPy.

`backend.py` is the way in, and each stage has a .cu file that is named as on the CPU. A .py
file of the same name launches it, or else `backend.py` does.

    source.py     joins the .cu files, and gives them the constants of the Python modules
    layout.py     the sizes and arrays on which the launchers and the kernels must agree
    launcher.py   a thread's stream, its memory and its launches
    tiles.py      cuts frames into tiles for cuFFT and cuBLAS
    common.cuh    the reductions that several kernels use

In the .cu files, a block is CUDA's block of threads, unless it is called a block of frames.
"""
