"""A sheet's columns, and the roles that they are given: by the user, or by name and values."""

import re
from collections.abc import Iterable, Sequence
from math import isclose
from typing import NamedTuple

from gputrack.formats.tables.columns.names import (
    ALIASES,
    FROM_ZERO,
    QUANTITIES,
    UNITS,
    heads_row_names,
    parse_name,
    suits_role,
)
from gputrack.formats.tables.options import Wish, Wishes
from gputrack.formats.tables.rows.cells import is_missing, is_one_number, is_word
from gputrack.formats.tables.rows.sheets import Record, Sheet
from gputrack.formats.text import decimal_mark, parse_number
from gputrack.wording import some

_MOST_NAMES_SHOWN = 40
_ROUNDING_SHARE = 0.01  # two columns that differ by no more than this share hold the same amounts
_SAFE_IN_A_SHELL = re.compile(r"[\w.=:-]+")


class Column(NamedTuple):
    position: int  # from 0
    name: str  # as in the header; empty if there is none
    unit: str = ""  # a key of UNITS, if one is known

    @property
    def plain_name(self) -> str:
        """In lower case, without spaces, punctuation or unit."""
        return parse_name(self.name).plain

    @property
    def scale(self) -> float:
        """The factor that turns its values into seconds or Hz."""
        return UNITS[self.unit].size if self.unit else 1.0

    @property
    def counts_from_zero(self) -> bool:
        """Whether it holds channels, of which the first is 0."""
        return self.unit == FROM_ZERO

    @property
    def name_or_number(self) -> str:
        """What a user would type to choose it."""
        return self.name or str(self.position + 1)

    def option(self, role: str, unit: str = "") -> str:
        """The option that gives it this role, as it is typed in a shell."""
        value = f"{role}={self.name_or_number}"
        if unit:
            value += f":{unit}"
        return f"--column {value}" if _SAFE_IN_A_SHELL.fullmatch(value) else f'--column "{value}"'

    def __str__(self) -> str:
        """For messages. The unit is added unless the name states it."""
        name = repr(self.name) if self.name else f"column {self.position + 1}"
        name_states_unit = self.unit == parse_name(self.name).unit
        return name if name_states_unit else f"{name} ({UNITS[self.unit].symbol})"


class Columns(dict[str, Column]):
    """The column of each role. It begins with those that the user chose, and `take` adds others.

    Parameters
    ----------
    sheet
        The table.
    rows
        The rows by which the columns' values are judged. Of a long table, the first will do.
    wishes
        The user's choices. ValueError is raised if the sheet lacks one of those columns.
    """

    def __init__(self, sheet: Sheet, rows: Sequence[Record], wishes: Wishes) -> None:
        self.sheet = sheet
        self.rows = rows
        self.wished_roles = set(wishes)
        self.all = [
            Column(position, name, parse_name(name).unit)
            for position, name in enumerate(sheet.names)
        ]
        for role, wish in wishes.items():
            if wish.name:
                self[role] = self._column_for(wish)

    def _column_for(self, wish: Wish) -> Column:
        by_exact_name = [column for column in self.all if column.name == wish.name]
        by_plain_name = [column for column in self.all if wish.is_met_by(column.name)]
        by_number = [column for column in self.all if str(column.position + 1) == wish.name]
        found = by_exact_name or by_plain_name or by_number
        if not found:
            raise ValueError(f"it has no column {wish.name!r}; choose from {self.choices}")
        column = found[0]
        return column._replace(unit=wish.unit or column.unit)

    # Finding columns by name

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        taken = {column.position for column in self.values()}
        return [column for column in self.all if column.position not in taken]

    def has_names(self, *plain_names: str) -> bool:
        """Whether the table has columns of all these names, free or not."""
        return set(plain_names) <= {column.plain_name for column in self.all}

    def named(self, *plain_names: str) -> list[Column]:
        """The free columns of these names, in the order of the names."""
        free = self.free
        return [column for name in plain_names for column in free if column.plain_name == name]

    def suited_to(self, role: str) -> list[Column]:
        """The free columns whose names suit the role, the most trusted first."""

        def rank(column: Column) -> tuple[int, bool]:
            lacks_unit = not column.unit
            return ALIASES[role].index(column.plain_name), lacks_unit

        suited = [column for column in self.free if suits_role(column.name, role)]
        return sorted(suited, key=rank)

    # Judging columns by their values

    def cells(self, column: Column) -> list[str]:
        return [row.cells[column.position] for row in self.rows]

    def filled_cells(self, column: Column) -> list[str]:
        return [cell for cell in self.cells(column) if not is_missing(cell)]

    def only_filled(self, columns: Iterable[Column]) -> list[Column]:
        """Those of the columns that hold anything."""
        return [
            column
            for column in columns
            if any(not is_missing(row.cells[column.position]) for row in self.rows)
        ]

    def has_words(self, column: Column) -> bool:
        """Whether any cell holds something other than a number."""
        return any(is_word(row.cells[column.position]) for row in self.rows)

    def counts_rows(self, column: Column) -> bool:
        """Whether it holds 1, 2, 3 and so on, or 0, 1, 2."""
        numbers = [str(number) for number in range(len(self.rows) + 1)]
        from_one = numbers[1:]
        from_zero = numbers[:-1]
        return self.cells(column) in (from_one, from_zero)

    def is_row_names(self, column: Column) -> bool:
        """Whether it holds R's row names or pandas' index, which say nothing of a row."""
        is_headed_so = self.sheet.is_headed and heads_row_names(column.name)
        return is_headed_so and all(map(str.isdecimal, self.cells(column)))

    def differ(self, one: Column, other: Column) -> bool:
        """Whether two columns hold different amounts in some row, beyond units and rounding."""
        pairs = zip(self.cells(one), self.cells(other), strict=True)
        number_pairs = [pair for pair in pairs if all(map(is_one_number, pair))]
        mark = decimal_mark((cell for pair in number_pairs for cell in pair), self.sheet.separator)
        for one_cell, other_cell in number_pairs:
            one_amount = parse_number(one_cell, mark) * one.scale
            other_amount = parse_number(other_cell, mark) * other.scale
            if not isclose(one_amount, other_amount, rel_tol=_ROUNDING_SHARE):
                return True
        return False

    def decimal_mark(self, roles: Sequence[str]) -> str:
        """That of the columns of these roles. Raises ValueError if they leave it open."""
        cells = (cell for role in roles if role in self for cell in self.cells(self[role]))
        return decimal_mark(cells, self.sheet.separator)

    # Giving roles

    def is_open(self, role: str) -> bool:
        """Whether no column has the role yet, and the user has not said that none is to."""
        return role not in self and role not in self.wished_roles

    def take(self, role: str, candidates: Sequence[Column] | None = None) -> None:
        """Give an open role to the first candidate that holds anything, or else to the first.

        The candidates are by default the columns whose names suit the role. Raises ValueError if
        two of the same name hold different amounts.
        """
        if candidates is None:
            candidates = self.suited_to(role)
        if not candidates or not self.is_open(role):
            return
        chosen, *others = self.only_filled(candidates) or candidates[:1]
        if role in QUANTITIES:
            self._refuse_differing_twins(role, chosen, others)
        self[role] = chosen

    def _refuse_differing_twins(self, role: str, chosen: Column, others: list[Column]) -> None:
        for other in others:
            is_named_alike = other.plain_name == chosen.plain_name
            is_twin = is_named_alike and bool(other.unit) == bool(chosen.unit)
            if is_twin and self.differ(chosen, other):
                # Their names cannot tell them apart, so the message gives their numbers.
                raise self.doubt(role, chosen._replace(name=""), other._replace(name=""))

    def assume_unit(self, role: str, unit: str) -> None:
        """Give the role's column a unit, unless its name or the user states one."""
        if role in self and not self[role].unit:
            self[role] = self[role]._replace(unit=unit)

    # Messages

    @property
    def choices(self) -> str:
        """All the columns, for the user to choose from."""
        return some([column.name_or_number for column in self.all], _MOST_NAMES_SHOWN)

    def doubt(self, role: str, one: Column, other: Column) -> ValueError:
        """The error to raise when either column may have the role. It shows where they differ."""
        differing = (
            row for row in self.rows if row.cells[one.position] != row.cells[other.position]
        )
        row = next(differing, self.rows[0])
        return ValueError(
            f"the {role} of line {row.line} is {row.cells[one.position]!r} by {one}, and "
            f"{row.cells[other.position]!r} by {other}; "
            f"add {one.option(role)} or {other.option(role)}"
        )

    def in_words(self, roles: Sequence[str]) -> str:
        """Such as "start from 'Onset', end from 'Offset'"."""
        return ", ".join(f"{role} from {self[role]}" for role in roles if role in self)
