"""What a meter is given. It stands apart from the meter, which needs Numba."""

from typing import NamedTuple

import numpy as np


class Line(NamedTuple):
    """As much of a contour as a meter needs."""

    number: int
    channel: int
    start: float  # seconds on the timeline
    f0: np.ndarray  # Hz, for each frame
