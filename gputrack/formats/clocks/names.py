"""Times in file names."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.clocks.base import JITTER, SECOND, Clock

_USUAL = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T$ .]{0,2}(\d\d)[-_:.h]?(\d\d)[-_:.m]?(\d\d)"
    r"(\.\d{1,6})?(?!\d)(Z(?![a-z])|_?UTC(?![+-]\d))?"
)
_SOUNDTRAP = re.compile(r"\d+\.(\d{12})(?!\d)")
_FIELDS = {
    **dict.fromkeys("ymdHIMS", r"\d{2}"),
    **{"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "z": r"(?:Z|[+-]\d\d:?\d\d)"},
    **{"b": "[a-z]{3}", "B": "[a-z]{3,9}", "p": "[ap]m"},
}
_LOOSE = {**_FIELDS, **dict.fromkeys("mdHI", r"\d{1,2}")}  # without leading zeros


def name_clock(audio: Path) -> Clock | None:
    with suppress(ValueError):
        if found := _SOUNDTRAP.match(audio.stem):
            return Clock("file name", datetime.strptime(found[1], "%y%m%d%H%M%S"), SECOND)
    for found in _USUAL.finditer(audio.stem):
        with suppress(ValueError):
            start = datetime.strptime(" ".join(found.groups()[:6]), "%Y %m %d %H %M %S")
            start += timedelta(seconds=float(found[7] or 0))
            start = start.replace(tzinfo=UTC) if found[8] else start
            return Clock("file name", start, JITTER if found[7] else SECOND)
    return None


def pattern_clock(audio: Path, pattern: str) -> Clock:
    """The pattern has strptime's codes, may match any part of the name, and * matches anything."""
    parts = re.split(r"(%.|\*)", pattern)
    codes = [part for part in parts[1::2] if part != "*"]
    if not codes or len(set(codes)) < len(codes) or any(c[1] not in _FIELDS for c in codes):
        known = " ".join(f"%{code}" for code in _FIELDS)
        raise GputrackError(
            f"the time pattern {pattern!r} must use {known}, each once at most; try %Y%m%d_%H%M%S"
        )
    for fields in (_FIELDS, _LOOSE):
        pieces = [
            (".*?" if part == "*" else f"({fields[part[1]]})") if number % 2 else re.escape(part)
            for number, part in enumerate(parts)
        ]
        for found in re.finditer(rf"(?<!\d)(?={''.join(pieces)}(?!\d))", audio.name, re.IGNORECASE):
            with suppress(ValueError):
                start = datetime.strptime(" ".join(found.groups()), " ".join(codes))
                precision = JITTER if "%f" in codes else SECOND if "%S" in codes else 60 * SECOND
                return Clock("file name, by the pattern", start, precision)
    raise GputrackError(f"the name of {audio} holds no time like {pattern}; check --time-pattern")
