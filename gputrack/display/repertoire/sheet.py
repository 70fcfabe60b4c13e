"""Laying out the sheet, and writing it as a page that needs no other file."""

import os
from importlib.resources import files
from pathlib import Path

import numpy as np

from gputrack.analysis.comparing.features import HIGH
from gputrack.analysis.comparing.repertoire import Repertoire, stored_repertoire
from gputrack.display.repertoire.panels import panel, pitch_scale
from gputrack.display.repertoire.tree import dendrogram
from gputrack.errors import GputrackError
from gputrack.formats.output import claim, is_ours, is_signed, new_file
from gputrack.store.results.result import Result
from gputrack.wording import count

_SIGNATURE = '<meta name="generator" content="gputrack sheet of types">'
_SUFFIXES = (".html", ".htm")
_PAGE_HEAD = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
{_SIGNATURE}
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Call types</title>
<style>
h1 {{ margin: 0 0 4px; color: #1d2733; font: 600 22px system-ui, sans-serif; }}
@media screen {{ body {{ max-width: 1160px; margin: 24px auto; padding: 0 24px; }} }}
@page {{ margin: 12mm; }}
</style>
<h1>Call types</h1>
"""


def types_section(result: Result) -> str:
    """The groups that a result keeps, as HTML with its own style and no heading. Blank if none."""
    repertoire = stored_repertoire(result)
    return _fragment(repertoire) if repertoire else ""


def write_sheet(repertoire: Repertoire, path: Path, overwrite: bool) -> None:
    claim(path, _SIGNATURE.encode())
    if path.suffix.lower() not in _SUFFIXES:
        raise GputrackError(f"a sheet of types is a web page; try {path.stem}.html")
    page = f"{_PAGE_HEAD}{_fragment(repertoire)}</html>\n"
    with new_file(path, _SIGNATURE.encode(), overwrite) as unfinished:
        unfinished.write_bytes(page.encode(errors="replace"))  # a file's name may be no Unicode


def write_beside(repertoire: Repertoire | None, output: Path, notes: list[str]) -> Path | None:
    """The sheet of a comparison whose distances go to `output`. None if none is written.

    It only pictures the table of types, so it follows that table without asking.
    """
    path = output.with_suffix(".types.html")
    if not repertoire:
        if is_signed(path, _SIGNATURE.encode()):
            notes.append(f"{path} is from an earlier run")
        return None
    if os.path.lexists(path) and not is_ours(path, _SIGNATURE.encode()):
        notes.append(f"{path} is not from gputrack, so no sheet of types is written")
        return None
    write_sheet(repertoire, path, overwrite=True)
    return path


def _fragment(repertoire: Repertoire) -> str:
    shown = repertoire.groups + ([repertoire.ungrouped] if repertoire.ungrouped.size else [])
    pitch = pitch_scale(shown)
    style = files(__package__).joinpath("sheet.css").read_text("utf-8")
    return (
        f'<div class="call-types"><style>{style}</style>\n'
        f"<p>{_summary(repertoire)}</p>\n"
        f"{_tree(repertoire)}"
        f'<p class="key">{_key(repertoire)}</p>\n'
        f'<div class="panels">\n{"".join(panel(group, pitch) for group in shown)}</div></div>\n'
    )


def _summary(repertoire: Repertoire) -> str:
    ungrouped = repertoire.ungrouped.size
    summary = (
        f"{count(repertoire.calls, 'call')}: {repertoire.calls - ungrouped:,} in "
        f"{count(repertoire.group_count, 'group')}, and {ungrouped:,} ungrouped."
    )
    if len(repertoire.groups) < repertoire.group_count:
        drawn = sum(group.size for group in repertoire.groups)
        summary += f" Only the {len(repertoire.groups)} largest are drawn, which hold {drawn:,}."
    return summary


def _tree(repertoire: Repertoire) -> str:
    if repertoire.tree is None:
        return ""
    leaves = len(repertoire.tree) + 1
    which = "groups" if leaves == repertoire.group_count else f"{leaves} largest groups"
    return (
        f'<div class="tree">{dendrogram(repertoire.tree, repertoire.groups)}'
        f"<p>Groups that join lower down are more alike. This is average linkage of the most "
        f"typical calls of the {which}, by the method {repertoire.method}.</p></div>\n"
    )


def _key(repertoire: Repertoire) -> str:
    key = "Contours are overlaid from their starts. The bold one is the group's most typical call."
    groups = [*repertoire.groups, repertoire.ungrouped]
    if any(np.isfinite(call.f0[HIGH]).any() for group in groups for call in group.drawn):
        key += " The low-frequency component is orange, and the high-frequency one blue."
    if any(group.label.endswith("?") for group in groups):
        key += " A label with a question mark is that of the nearest known call."
    return key
