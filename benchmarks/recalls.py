"""Whistle recall at each SNR, which the scene's own scorer does not give."""

from pathlib import Path

from gputrack import Result
from gputrack.analysis.scoring.evaluation import evaluate
from gputrack.formats.tables.references import read_reference
from gputrack.store.results.result import timeline_of


def recall_by_snr(result: Result, scene: Path) -> str:
    """In percent, from the faintest whistles to the loudest, as one cell of a table."""
    truth = read_reference(scene.with_suffix(".truth.csv"), timeline_of(result))
    recalls = evaluate(result, truth)["whistle"]["recall_by_snr"].values()
    return " / ".join(f"{recall:.0f}" for recall in recalls)
