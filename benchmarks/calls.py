"""Whole calls, alone and overlapping; how true their confidence is; and recordings with none."""

import json
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from common import GPUTRACK, make_scene, parser, print_table, run, score, scratch

import gputrack
from gputrack.analysis.scoring.calls import needs_no_correction
from gputrack.formats.tables.references import read_reference
from gputrack.store.results.result import timeline_of

CONFIDENCE_EDGES = [0, 0.2, 0.5, 0.8, 0.95, 1.0001]


def traced(scene: Path) -> Path:
    """The exported frames. The result lies beside them."""
    result, table = scene.with_suffix(".zarr"), scene.with_suffix(".found.csv")
    run(*GPUTRACK, "track", scene, "-o", result)
    run(*GPUTRACK, "export", result, "-o", table)
    return table


def pod(shared: Path, kind: str, folder: Path, seed: int) -> tuple[Path, dict[str, Any]]:
    scene = make_scene(shared, kind, folder, seed)
    truth = scene.with_suffix(".truth.csv")
    command = [sys.executable, shared / "tools/score_calls.py", truth, traced(scene)]
    return scene, json.loads(subprocess.check_output(list(map(str, command))))


def verdicts(scene: Path) -> Iterator[tuple[float, bool]]:
    """Each reported call's confidence, and whether it needs no correction."""
    result = gputrack.open(scene.with_suffix(".zarr"))
    curves = read_reference(scene.with_suffix(".truth.csv"), timeline_of(result)).curves
    calls = result.calls[:]
    whole = needs_no_correction(
        [c for c in curves if c.component == "lfc"], calls, "lfc", result.hop
    )
    return zip([call.confidence for call in calls], whole, strict=True)


def summary(scores: list[dict[str, Any]], *keys: str) -> str:
    """The mean over the seeds, and the range."""
    for key in keys:
        scores = [one.get(key, {}) for one in scores]
    if scores[0] == {}:
        return ""
    values = np.array([min(one.values()) if isinstance(one, dict) else one for one in scores])
    return f"{values.mean():.1f} ({values.min():g} to {values.max():g})"


def whole_calls(shared: Path, folder: Path, seeds: list[int]) -> None:
    kinds = ("solo", "chorus", "real-chorus")
    runs = {kind: [pod(shared, kind, folder, seed) for seed in seeds] for kind in kinds}
    measures = [
        *(("whole",), ("whole_of_reported",), ("by_shape",), ("by_snr",), ("own_frames",)),
        *(("lfc", "recall"), ("lfc", "precision"), ("hfc", "recall"), ("hfc", "precision")),
        *(("start_ms",), ("end_ms",), ("false_calls",)),
    ]
    print_table(
        ["measure", *kinds],
        (
            [
                " ".join(keys).replace("by_", "worst ").replace("_", " "),
                *(summary([scores for _, scores in runs[kind]], *keys) for kind in kinds),
            ]
            for keys in measures
        ),
    )
    scenes = [scene for kind in kinds[:2] for scene, _ in runs[kind]]
    confidence, whole = np.array([pair for scene in scenes for pair in verdicts(scene)]).T
    band = np.digitize(confidence, CONFIDENCE_EDGES)
    print_table(
        ["mean confidence %", "calls", "whole %"],
        (
            [f"{100 * confidence[own].mean():.0f}", own.sum(), f"{100 * whole[own].mean():.0f}"]
            for own in (band == number for number in np.unique(band))
        ),
    )
    least = whole[np.argsort(confidence)[: len(whole) // 5]]
    print(
        f"Wrong: {1 - whole.mean():.0%} of all, {1 - least.mean():.0%} of the least sure fifth.\n"
    )


def frames(shared: Path, folder: Path, seeds: list[int]) -> None:
    rows = []
    for kind, measures in {
        "orca": [("lfc", "all", "ger"), ("lfc", "all", "fe"), ("lfc", "-5", "ger")],
        "biphonic": [("lfc", "all", "ger"), ("hfc", "all", "ger"), ("phantom_hfc",)],
        "noise": [("false_contours",)],
    }.items():
        scenes = [make_scene(shared, kind, folder, seed) for seed in seeds]
        scores = [score(shared, scene, traced(scene)) for scene in scenes]
        rows += [[kind, " ".join(keys), summary(scores, *keys)] for keys in measures]
    print_table(["scene", "measure", "value"], rows)


def no_calls(shared: Path) -> None:
    warnings.simplefilter("ignore")  # that bands are trimmed
    rows = []
    for kind in ("clutter", "pings"):
        clips = [soundfile.read(path) for path in sorted(shared.glob(f"corpus/{kind}/*.flac"))]
        seconds = sum(len(samples) / rate for samples, rate in clips)
        rows.append([kind, f"{seconds:.0f}", sum(len(gputrack.track(*c).calls) for c in clips)])
    print_table(["recordings", "seconds", "calls"], rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    arguments = options.parse_args()
    with scratch() as folder:
        whole_calls(arguments.shared, folder, arguments.seeds)
        frames(arguments.shared, folder, arguments.seeds)
    no_calls(arguments.shared)


if __name__ == "__main__":
    main()
