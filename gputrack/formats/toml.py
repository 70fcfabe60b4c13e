"""TOML files as people save them, and checks of their keys."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gputrack.errors import GputrackError, unknown
from gputrack.formats.text import decode, lines_of

Table = dict[str, Any]
Kinds = Mapping[str, Any]  # for each key that a table may have, its type or a tuple of types

NUMBER = (int, float)
_KIND_WORDS: dict[Any, str] = {
    str: "text in quotes",
    bool: "true or false",
    dict: "a table",
    list: "a list of [[tables]]",
    int: "a number",
    NUMBER: "a number",
}
_PLACE_OF_ERROR = re.compile(r"at line (\d+)")
_SPELLING = 'values are written as "text", "C:/path", 0.5, [80, 4000], true or false'


@contextmanager
def reading(path: Path) -> Iterator[Table]:
    """Yield the file's top table. A GputrackError within the block gets the file's name."""
    try:
        text, is_guessed = decode(path.read_bytes())
        table = _parsed(lines_of(text))
        # A wrong guess does no harm in a comment, but would misread a path.
        if is_guessed and not repr(table).isascii():
            raise GputrackError("it is not in UTF-8; save it so")
        yield table
    except GputrackError as error:
        raise GputrackError(f"{path}: {error}") from error


def _parsed(lines: list[str]) -> Table:
    try:
        return tomllib.loads("\n".join([*lines, ""]))
    except tomllib.TOMLDecodeError as error:
        place = _PLACE_OF_ERROR.search(str(error))
        if not place or int(place[1]) > len(lines):
            raise GputrackError(str(error)) from error
        line = lines[int(place[1]) - 1].strip()
        remedy = f"; {_SPELLING}" if str(error).startswith(("Invalid", "Unescaped")) else ""
        raise GputrackError(f"{error} in `{line}`{remedy}") from error


def with_underscores(table: Table) -> Table:
    """Keys may be written with hyphens, as a command's options are."""
    return {key.replace("-", "_"): value for key, value in table.items()}


def checked(table: Any, kinds: Kinds, where: str) -> Table:
    """The table `with_underscores`, if each of its keys is known and its value of the right kind.

    `where` begins the message of an error, as in "in deployment 2".
    """
    if not isinstance(table, dict):
        raise GputrackError(f"{where}, {table!r} must be a table")
    table = with_underscores(table)
    for key, value in table.items():
        if key not in kinds:
            raise GputrackError(f"{where}, {unknown('key', key, kinds)}")
        is_stray_switch = isinstance(value, bool) and kinds[key] not in (bool, object)
        if is_stray_switch or not isinstance(value, kinds[key]):
            kind = _KIND_WORDS.get(kinds[key], "of another kind")
            raise GputrackError(f"{where}, {key} must be {kind}, not {value!r}")
    return table
