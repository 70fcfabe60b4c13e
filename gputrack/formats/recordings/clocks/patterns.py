"""Times in file names, by the user's --time-pattern."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.clocks.base import JITTER, WHOLE_SECOND, Clock, NameStamp

_CODE_OR_STAR = re.compile(r"(%.|\*)")
_PADDED_FIELDS = {  # what each code of strptime matches
    "y": r"\d{2}",
    "m": r"\d{2}",
    "d": r"\d{2}",
    "H": r"\d{2}",
    "I": r"\d{2}",
    "M": r"\d{2}",
    "S": r"\d{2}",
    "Y": r"\d{4}",
    "j": r"\d{3}",
    "f": r"\d{1,6}",
    "z": r"(?:Z|[+-]\d\d:?\d\d)",
    "b": "[a-z]{3}",
    "B": "[a-z]{3,9}",
    "p": "[ap]m",
}
# If those match nowhere in a name, its month, day and hour may lack their leading zeros.
_UNPADDED_FIELDS = _PADDED_FIELDS | dict.fromkeys("mdHI", r"\d{1,2}")
_CODES_THAT_GIVE = {"year": "Yy", "month": "mbBj", "day": "dj", "hour": "HI"}
_DEFAULT_YEAR = "1900"


def pattern_stamps(paths: Sequence[Path], pattern: str, notes: list[str]) -> list[NameStamp]:
    """The time in each file's name.

    Parameters
    ----------
    paths
        The files; at least one.
    pattern
        Text with the codes of strptime, and * for anything. It may match any part of a name.
    notes
        Gets a note if the pattern leaves out part of the date, or the hour.

    Raises
    ------
    GputrackError
        If the pattern cannot give a time, or a name does not match it.
    """
    codes = [token.removeprefix("%") for token in _CODE_OR_STAR.findall(pattern) if token != "*"]
    _check_codes(pattern, codes)
    stamps = [_stamp(path, pattern, codes) for path in paths]
    lacking = [unit for unit, givers in _CODES_THAT_GIVE.items() if set(givers).isdisjoint(codes)]
    if lacking:
        notes.append(
            f"the time pattern gives no {' or '.join(lacking)}, so {paths[0].name} is dated "
            f"{stamps[0].clock.start:%Y-%m-%d %H:%M}; --start-time sets the true start"
        )
    return stamps


def _check_codes(pattern: str, codes: list[str]) -> None:
    has_repeats = len(set(codes)) < len(codes)
    if not codes or has_repeats or any(code not in _PADDED_FIELDS for code in codes):
        known = " ".join(f"%{code}" for code in _PADDED_FIELDS)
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


def _stamp(path: Path, pattern: str, codes: list[str]) -> NameStamp:
    """The stamp at the first place where the name matches and gives a possible time."""
    for fields in (_PADDED_FIELDS, _UNPADDED_FIELDS):
        for found in _as_regex(pattern, fields).finditer(path.name):
            with suppress(ValueError):
                start = _parse_fields(found.groupdict())
                return NameStamp(
                    Clock("file name, by the pattern", start, _precision(codes)),
                    before=path.stem[: found.start(codes[0])],
                    after=path.stem[found.end(codes[-1]) :],
                )
    raise GputrackError(f"the name of {path} holds no time like {pattern}; check --time-pattern")


def _as_regex(pattern: str, fields: dict[str, str]) -> re.Pattern[str]:
    """A regular expression with a group named after each code. It never cuts a number in two."""
    regex = ""
    for token in _CODE_OR_STAR.split(pattern):
        if token == "*":
            regex += ".*?"
        elif _CODE_OR_STAR.fullmatch(token):
            code = token.removeprefix("%")
            regex += f"(?P<{code}>{fields[code]})"
        else:
            regex += re.escape(token)
    # As a lookahead it consumes nothing, so a match that is no time does not hide the next.
    return re.compile(rf"(?<!\d)(?={regex}(?!\d))", re.IGNORECASE)


def _parse_fields(texts_by_code: dict[str, str]) -> datetime:
    if "Y" not in texts_by_code and "y" not in texts_by_code:
        texts_by_code = {**texts_by_code, "Y": _DEFAULT_YEAR}
    time_format = " ".join(f"%{code}" for code in texts_by_code)
    return datetime.strptime(" ".join(texts_by_code.values()), time_format)


def _precision(codes: list[str]) -> float:
    if "f" in codes:
        return JITTER
    if "S" in codes:
        return WHOLE_SECOND
    return 60 * WHOLE_SECOND
