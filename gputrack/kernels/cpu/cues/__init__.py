"""The cues of each point of a path. `kernels/cues.py` says what they are, and gives their places.

`describe.py` is the kernel. It gathers the cues of `harmonics.py`, `history.py` and `paths.py`,
which find their way around levels and points with `reading.py`.

Each of their functions writes into `out`, one point's row of cues, which starts as zeros. A cue
that is a logarithm is written as a plain amount: `describe` takes all the logarithms at once.
"""
