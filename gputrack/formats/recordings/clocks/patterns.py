"""Times in file names, by the user's pattern."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.clocks.base import JITTER, SECOND, Clock
from gputrack.formats.recordings.clocks.names import Stamp

_FIELDS = {
    **dict.fromkeys("ymdHIMS", r"\d{2}"),
    **{"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "z": r"(?:Z|[+-]\d\d:?\d\d)"},
    **{"b": "[a-z]{3}", "B": "[a-z]{3,9}", "p": "[ap]m"},
}
_LOOSE = {**_FIELDS, **dict.fromkeys("mdHI", r"\d{1,2}")}  # without leading zeros
_CODES_OF = {"year": "Yy", "month": "mbBj", "day": "dj", "hour": "HI"}
_NO_YEAR = "1900"


def pattern_stamps(paths: Sequence[Path], pattern: str, notes: list[str]) -> list[Stamp]:
    """The pattern has strptime's codes, may match any part of a name, and * matches anything."""
    parts = re.split(r"(%.|\*)", pattern)
    codes = [part[1] for part in parts[1::2] if part != "*"]
    _check(pattern, codes)
    stamps = [_stamp(path, parts, codes) for path in paths]
    if lacking := [field for field, own in _CODES_OF.items() if not set(own) & set(codes)]:
        notes.append(
            f"the time pattern gives no {' or '.join(lacking)}, so {paths[0].name} is dated "
            f"{stamps[0].clock.start:%Y-%m-%d %H:%M}; --start-time sets the true start"
        )
    return stamps


def _check(pattern: str, codes: list[str]) -> None:
    if not codes or len(set(codes)) < len(codes) or any(code not in _FIELDS for code in codes):
        known = " ".join(f"%{code}" for code in _FIELDS)
        raise GputrackError(
            f"the time pattern {pattern!r} must use {known}, each once at most; try %Y%m%d_%H%M%S"
        )
    if "I" in codes and "p" not in codes:
        raise GputrackError(
            f"in the time pattern {pattern!r}, %I counts 12 hours and cannot tell noon from "
            "midnight; use %H, or add %p for AM and PM"
        )
    if "p" in codes and "I" not in codes:
        raise GputrackError(f"in the time pattern {pattern!r}, %p needs %I for the hour, not %H")


def _stamp(audio: Path, parts: list[str], codes: list[str]) -> Stamp:
    precision = JITTER if "f" in codes else SECOND if "S" in codes else 60 * SECOND
    for fields in (_FIELDS, _LOOSE):
        pieces = [
            (".*?" if part == "*" else f"({fields[part[1]]})") if number % 2 else re.escape(part)
            for number, part in enumerate(parts)
        ]
        for found in re.finditer(rf"(?<!\d)(?={''.join(pieces)}(?!\d))", audio.name, re.IGNORECASE):
            with suppress(ValueError):
                start = _time(dict(zip(codes, found.groups(), strict=True)))
                clock = Clock("file name, by the pattern", start, precision)
                before = audio.stem[: found.start(1)]
                return Stamp(clock, before, audio.stem[found.end(len(codes)) :])
    pattern = "".join(parts)
    raise GputrackError(f"the name of {audio} holds no time like {pattern}; check --time-pattern")


def _time(values: dict[str, str]) -> datetime:
    if "Y" not in values and "y" not in values:
        values = {**values, "Y": _NO_YEAR}
    return datetime.strptime(" ".join(values.values()), " ".join(f"%{code}" for code in values))
