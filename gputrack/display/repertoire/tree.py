"""The dendrogram: which groups are alike."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from gputrack.analysis.comparing.repertoire import Group
from gputrack.display.repertoire.axes import Scale, drawing, path, round_ticks, text

# Pixels.
_WIDTH = 900
_HEIGHT = 200
_LEFT = 62
_RIGHT = 892
_TOP = 22
_BOTTOM = 166
_TICK_GAP = 6
_LINE = 13  # of text
_WIDEST_LEAF = 90

_DISTANCE_STEPS = 5


def dendrogram(tree: np.ndarray, groups: Sequence[Group]) -> str:
    """`tree` is SciPy's linkage of the first of these groups."""
    leaves = leaves_list(tree)
    spacing = min((_RIGHT - _LEFT) / len(leaves), _WIDEST_LEAF)
    distance = Scale(0, tree[:, 2].max() or 1, _BOTTOM, _TOP)
    marks = _axis(distance, right=_LEFT + spacing * len(leaves))

    # Each leaf and then each fork, by SciPy's numbers.
    xs = (_LEFT + spacing * (np.argsort(leaves) + 0.5)).tolist()
    ys = [float(_BOTTOM)] * len(leaves)
    for x, group in zip(xs, groups, strict=False):
        marks.append(text(x, _BOTTOM + _LINE, str(group.number), "middle"))
    branches = ""
    for (left, right), gap in zip(tree[:, :2].astype(int), tree[:, 2], strict=True):
        y = distance.pixel(gap)
        branches += f"M{xs[left]:.1f} {ys[left]:.1f}V{y:.1f}H{xs[right]:.1f}V{ys[right]:.1f}"
        xs.append((xs[left] + xs[right]) / 2)
        ys.append(y)
    return drawing(_WIDTH, _HEIGHT, "Dendrogram of the groups", [*marks, path("branch", branches)])


def _axis(distance: Scale, right: float) -> list[str]:
    x = _LEFT - _TICK_GAP
    marks = [text(x, _TOP - _LINE, "distance", "end"), text(x, _BOTTOM + _LINE, "group", "end")]
    grid = ""
    for tick in round_ticks(distance.high, _DISTANCE_STEPS):
        y = distance.pixel(tick)
        grid += f"M{_LEFT} {y:.0f}H{right:.0f}"
        marks.append(text(x, y, f"{tick:g}", "end"))
    return [*marks, path("grid", grid)]
