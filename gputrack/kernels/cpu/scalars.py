"""The scalar types and constants of compiled code.

Numba takes a Python number for 64 bits, so one bare `0.5` turns a float32 sum into a slower
float64 one that rounds differently. Scalar arithmetic therefore uses `HALF` or `f32(number)`, which
costs nothing for a constant. Vectors need no such care, as they cast whatever they meet.
"""

import numpy as np

f32 = np.float32
ZERO = f32(0)
HALF = f32(0.5)
ONE = f32(1)

# Numba tests every signed index for being negative. Hot loops cast theirs to this, to skip that.
unsigned = np.uint64
