"""What a user may say about a table, to settle what it leaves open."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gputrack.formats.tables.columns.names import QUANTITIES, UNITS, is_called, parse_name


class Wish(NamedTuple):
    """The column that is to have a role."""

    name: str  # or its number from 1; empty if no column is to
    unit: str = ""

    def is_met_by(self, name: str) -> bool:
        """In any spelling, and with or without the name's unit."""
        wanted = parse_name(self.name)
        given = parse_name(name)
        return (
            bool(wanted.plain) and wanted.plain == given.plain and wanted.unit in ("", given.unit)
        )


Wishes = Mapping[str, Wish]  # by role


@dataclass(frozen=True)
class TableOptions:
    columns: Sequence[str] = ()  # each ROLE=NAME or ROLE=NAME:UNIT
    label_column: str | None = None
    times_from: str | None = None  # file, joined, timeline, clock, or the name of a file
    encoding: str | None = None

    def wishes(self, roles: Collection[str]) -> Wishes:
        """`roles` are those that this kind of table has."""
        wishes = dict(_parsed(text, roles) for text in self.columns)
        if self.label_column:
            wishes["label"] = Wish(self.label_column)
        return wishes


def _parsed(text: str, roles: Collection[str]) -> tuple[str, Wish]:
    role, equals, name = text.partition("=")
    role = role.strip().lower()
    if not equals or role not in roles:
        raise ValueError(f"--column {text} is not ROLE=NAME with a role among {', '.join(roles)}")
    bare, colon, unit = name.rpartition(":")
    unit = unit.strip().lower()
    if not colon or unit not in UNITS:
        return role, Wish(name.strip())
    if UNITS[unit].quantity != QUANTITIES.get(role):
        raise ValueError(f"in --column {text}, {unit} is no unit of {role}")
    return role, Wish(bare.strip(), unit)


def names_role(names: Sequence[str], role: str, wishes: Wishes) -> bool:
    """Whether a line of these cells names the column of that role."""
    if role in wishes and not wishes[role].name.isdecimal():
        return any(map(wishes[role].is_met_by, names))
    return any(is_called(name, role) for name in names)
