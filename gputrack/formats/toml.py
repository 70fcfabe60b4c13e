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
_COMMENT_LINE = re.compile(r"(?m)^\s*#.*")
_COMMENT_AFTER_VALUE = re.compile(r"""(?m)#[^"'\r\n]*(?=[\r\n]|\Z)""")


@contextmanager
def reading(path: Path) -> Iterator[Table]:
    """Yield the file's top table. A GputrackError within the block gets the file's name."""
    try:
        text, is_guessed = decode(path.read_bytes())
        values = _COMMENT_AFTER_VALUE.sub("", _COMMENT_LINE.sub("", text))
        if is_guessed and not values.isascii():  # its paths may be misread
            raise GputrackError("it is not in UTF-8; save it so")
        yield tomllib.loads("\n".join(lines_of(text)))
    except (tomllib.TOMLDecodeError, GputrackError) as error:
        raise GputrackError(f"{path}: {error}") from error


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
