"""Launches the kernels of ridges.cu, and puts the ridges that come down in order."""

import cupy
import numpy as np
from numpy import float64, int32, int64, uint8

from gputrack.kernels.cuda.launcher import Launcher, block_for_each, warp_for_each
from gputrack.kernels.cuda.layout import (
    MEMBER,
    MEMBER_BYTES,
    NODE_BYTES,
    RIDGE,
    RIDGE_BYTES,
    SHARED_TALLIES,
    CudaPeaks,
)
from gputrack.kernels.interface import Ridges
from gputrack.kernels.spans import expand
from gputrack.kernels.specs import GROUP, MAX_PEAKS, Linking


def trace_ridges(gpu: Launcher, peaks: CudaPeaks, rule: Linking, edges: np.ndarray) -> Ridges:
    """As `Kernels.trace_ridges`."""
    rows = int(edges[-1])
    groups = rows // GROUP
    most_peaks = rows * MAX_PEAKS
    node_bytes = cupy.empty(most_peaks * NODE_BYTES, dtype=uint8)
    run_nodes = cupy.empty(groups, dtype=int32)
    gpu.launch(
        "link_peaks",
        warp_for_each(groups),
        peaks=peaks.fields,
        counts=peaks.counts,
        edges=edges,
        hop=float64(rule.hop),
        window=float64(rule.window),
        worth=float64(rule.worth),
        reach=rule.reach,
        node_bytes=node_bytes,
        row_nodes=cupy.empty(rows, dtype=int32),
        run_nodes=run_nodes,
    )

    tallies = cupy.zeros(SHARED_TALLIES + groups, dtype=int32)
    ridge_bytes = cupy.empty(most_peaks * RIDGE_BYTES, dtype=uint8)
    member_bytes = cupy.empty(most_peaks * MEMBER_BYTES, dtype=uint8)
    gpu.launch(
        "take_ridges",
        block_for_each(groups),
        node_bytes=node_bytes,
        run_nodes=run_nodes,
        ends=cupy.empty(most_peaks, dtype=int32),
        ranked=cupy.empty(most_peaks, dtype=int32),
        tallies=tallies,
        ridge_bytes=ridge_bytes,
        member_bytes=member_bytes,
    )

    ridge_count, member_count = gpu.fetch(tallies[:SHARED_TALLIES]).tolist()
    ridges = gpu.fetch(ridge_bytes[: ridge_count * RIDGE_BYTES]).view(RIDGE)
    members = gpu.fetch(member_bytes[: member_count * MEMBER_BYTES]).view(MEMBER)
    return _in_order(ridges, members, edges)


def _in_order(ridges: np.ndarray, members: np.ndarray, edges: np.ndarray) -> Ridges:
    """By segment, and then from the best down. Of equal ones, that which ends first is first."""
    ends = members[ridges["stop"] - 1]
    segment = np.searchsorted(edges, ends["row"], side="right")
    ridges = ridges[np.lexsort((ends["hz"], ends["row"], -ridges["total"], segment))]
    places = expand(np.column_stack([ridges["first"], ridges["stop"]]))
    return Ridges(
        bounds=np.append(0, np.cumsum(ridges["stop"] - ridges["first"], dtype=int64)),
        rows=members["row"][places].astype(int64),
        hz=members["hz"][places],
        prominence=members["prominence"][places],
    )
