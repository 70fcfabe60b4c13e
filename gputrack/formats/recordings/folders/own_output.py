"""Recognising what gputrack has written, so that it is not taken for a recording."""

from pathlib import Path

from gputrack.formats.output import is_ours
from gputrack.store.location import locate
from gputrack.store.marks import ROOT, kind_of, read_marks

REPORT_SIGNATURE = b'<meta name="generator" content="gputrack report">'
WAV_SIGNATURE = b"ISFT.{4}gputrack"
_UNFINISHED_PREFIX = ".gputrack-"


def own_output(path: Path) -> str | None:
    """Why a file or folder is no input, if gputrack wrote it. An archive is one."""
    if path.name.startswith(_UNFINISHED_PREFIX):
        return "unfinished output of gputrack"
    folder = path.absolute() if path.is_dir() else path.absolute().parent
    if _is_report(path) or (folder.name == "calls" and _is_report(folder.parent)):
        return "a report of gputrack"
    if (kind := _store_kind(path)) not in (None, "archive"):
        return f"a {kind} of gputrack"
    return None


def is_demo(path: Path) -> bool:
    """The made-up recording, which is there to be tracked, but not along with real audio."""
    return path.name == "demo.wav" and _is_signed(path, WAV_SIGNATURE)


def _store_kind(path: Path) -> str | None:
    marks = read_marks(locate(path)) if (path / ROOT).is_file() else None
    return kind_of(marks) if marks else None


def _is_report(folder: Path) -> bool:
    return _is_signed(folder / "index.html", REPORT_SIGNATURE)


def _is_signed(path: Path, signature: bytes) -> bool:
    return is_ours(path, signature) and path.stat().st_size > 0
