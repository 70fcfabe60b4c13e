"""What a user may say about a table, to settle what it leaves open."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gputrack.formats.tables.columns.names import QUANTITIES, UNITS, parse_name, suits_role


class Wish(NamedTuple):
    """The column that the user has chosen for a role."""

    name: str  # the column's name, or its number from 1; empty if no column is to have the role
    unit: str = ""  # a key of UNITS, if the user gave one

    def is_met_by(self, name: str) -> bool:
        """Whether it asks for a column of this name. Case and spacing may differ."""
        wanted = parse_name(self.name)
        given = parse_name(name)
        if not wanted.plain or wanted.plain != given.plain:
            return False
        return not wanted.unit or wanted.unit == given.unit


Wishes = Mapping[str, Wish]  # by role


@dataclass(frozen=True)
class TableOptions:
    """The options that all commands with a table share.

    Attributes
    ----------
    columns
        Which column has a role, each as ROLE=NAME or ROLE=NAME:UNIT.
    label_column
        The name or number of the column of labels.
    times_from
        What the times count from: "file", "joined", "timeline", "clock", or a file's name.
    encoding
        The code page, such as "cp1251". A byte-order mark overrules it.
    """

    columns: Sequence[str] = ()
    label_column: str | None = None
    times_from: str | None = None
    encoding: str | None = None

    def wishes(self, roles: Collection[str]) -> Wishes:
        """The chosen columns. Raises ValueError if one is for a role that is not in `roles`."""
        wishes = {}
        for option in self.columns:
            role = role_in(option)
            if "=" not in option or role not in roles:
                raise ValueError(
                    f"--column {option} is not ROLE=NAME with a role among {', '.join(roles)}"
                )
            wishes[role] = _wish_in(option, role)
        if self.label_column:
            wishes["label"] = Wish(self.label_column)
        return wishes


def role_in(option: str) -> str:
    """The ROLE of ROLE=NAME, whether or not there is such a role."""
    role, _, _ = option.partition("=")
    return role.strip().lower()


def _wish_in(option: str, role: str) -> Wish:
    _, _, name_and_unit = option.partition("=")
    name, colon, unit = name_and_unit.rpartition(":")
    unit = unit.strip().lower()
    if not colon or unit not in UNITS:
        return Wish(name_and_unit.strip())  # any colon is part of the name
    if UNITS[unit].quantity != QUANTITIES.get(role):
        raise ValueError(f"in --column {option}, {unit} is no unit of {role}")
    return Wish(name.strip(), unit)


def header_has_role(names: Sequence[str], role: str, wishes: Wishes) -> bool:
    """Whether a header has a column for the role: by the user's name for it, or by a usual one."""
    if role in wishes and not wishes[role].name.isdecimal():
        return any(map(wishes[role].is_met_by, names))
    return any(suits_role(name, role) for name in names)
