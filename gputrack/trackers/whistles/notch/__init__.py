"""The method `notch`: the adaptive notch filter of Johansson and White (2011).

Equation and section numbers in this package are theirs. docs/methods.md lists where it departs
from the paper.
"""

from gputrack.trackers.whistles.notch.tracker import Notch, NotchSettings

__all__ = ["Notch", "NotchSettings"]
