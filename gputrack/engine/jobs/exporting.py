"""Exporting a result, once its corrected contours have their levels and bearings."""

from collections.abc import Sequence
from pathlib import Path

from gputrack.engine.levels.corrected import with_levels
from gputrack.formats import exports
from gputrack.formats.exports.chosen import Filter
from gputrack.store.results.result import Result


def export(
    result: Result,
    path: Path,
    format: str | None,
    wanted: Filter | None,
    overwrite: bool,
    audio: Sequence[str] = (),
) -> exports.Exported:
    """As `exports.export`. Nothing is measured for a format that has no column for it."""
    notes: list[str] = []
    if exports.format_for(path, format) in exports.WITH_LEVELS:
        result = with_levels(result, audio, notes)
    written = exports.export(result, path, format, wanted, overwrite, audio)
    return written._replace(notes=notes + written.notes)
