"""The CPU back end: Numba kernels that release the GIL.

`backend.py` is the way in, and each stage has a file. They are written with these tools:

    arena.py     the large arrays, which are reused from batch to batch
    jit.py       the decorators that compile a function, and `cache.py`, which keeps the result
    scalars.py   the casts that keep scalar arithmetic in float32 and indexing fast
    simd.py      a vector of 16 floats
    lanes.py     aligned memory for vectors, and the loading of 16 spans of a signal into lanes
"""
