"""Which column has which role: as the user says, or by its name and its values."""

import re
from collections.abc import Sequence
from math import isclose
from typing import NamedTuple

from gputrack.formats.tables.columns.names import (
    ALIASES,
    QUANTITIES,
    UNITS,
    heads_row_names,
    is_called,
    parse_name,
)
from gputrack.formats.tables.options import Wish, Wishes
from gputrack.formats.tables.rows.cells import is_missing, is_one_number, is_word
from gputrack.formats.tables.rows.sheets import Record, Sheet
from gputrack.formats.text import decimal_mark, number
from gputrack.wording import some

_MOST_NAMES_SHOWN = 40
_ALIKE = 0.01  # the share by which two columns of the same thing may differ, as they are rounded


class Column(NamedTuple):
    place: int
    name: str
    unit: str = ""  # a key of UNITS, if one is known

    @property
    def plain(self) -> str:
        return parse_name(self.name).plain

    @property
    def scale(self) -> float:
        """To seconds or Hz."""
        return UNITS[self.unit].size if self.unit else 1.0

    @property
    def handle(self) -> str:
        """What stands for it in an option."""
        return self.name or str(self.place + 1)

    def option(self, role: str, unit: str = "") -> str:
        """That gives it this role, as typed in a shell."""
        value = f"{role}={self.handle}" + (unit and f":{unit}")
        return "--column " + (value if re.fullmatch(r"[\w.=:-]+", value) else f'"{value}"')

    def __str__(self) -> str:
        name = repr(self.name) if self.name else f"column {self.place + 1}"
        is_stated = self.unit == parse_name(self.name).unit
        return name if is_stated else f"{name} ({UNITS[self.unit].symbol})"


class Columns(dict[str, Column]):
    """By role. It begins with those that the user named, and readers add the others."""

    def __init__(self, sheet: Sheet, rows: Sequence[Record], wishes: Wishes) -> None:
        """The values are judged by `rows`, which may be only the first."""
        self.sheet = sheet
        self.rows = rows
        self.wished = set(wishes)
        self.all = [Column(n, name, parse_name(name).unit) for n, name in enumerate(sheet.names)]
        self.update({role: self._as_wished(wish) for role, wish in wishes.items() if wish.name})

    def _as_wished(self, wish: Wish) -> Column:
        found = [column for column in self.all if column.name == wish.name]
        found += [column for column in self.all if wish.is_met_by(column.name)]
        found += [column for column in self.all if str(column.place + 1) == wish.name]
        if not found:
            raise ValueError(f"it has no column {wish.name!r}; choose from {self.choices}")
        return found[0]._replace(unit=wish.unit or found[0].unit)

    @property
    def choices(self) -> str:
        return some([column.handle for column in self.all], _MOST_NAMES_SHOWN)

    @property
    def free(self) -> list[Column]:
        taken = {column.place for column in self.values()}
        return [column for column in self.all if column.place not in taken]

    def is_open(self, role: str) -> bool:
        """Whether no column has the role yet, nor has the user said that none is to."""
        return role not in self and role not in self.wished

    def has(self, *plain_names: str) -> bool:
        """Whether the table has columns of all these names."""
        return set(plain_names) <= {column.plain for column in self.all}

    def named(self, *plain_names: str) -> list[Column]:
        """The free columns of these names, in the order of the names."""
        return [column for plain in plain_names for column in self.free if column.plain == plain]

    def called(self, role: str) -> list[Column]:
        """The free columns whose names suit the role, the most trusted first."""
        found = [column for column in self.free if is_called(column.name, role)]
        return sorted(found, key=lambda c: (ALIASES[role].index(c.plain), not c.unit))

    def cells(self, column: Column) -> list[str]:
        return [row.cells[column.place] for row in self.rows]

    def filled_cells(self, column: Column) -> list[str]:
        return [cell for cell in self.cells(column) if not is_missing(cell)]

    def is_filled(self, column: Column) -> bool:
        return any(not is_missing(row.cells[column.place]) for row in self.rows)

    def has_words(self, column: Column) -> bool:
        return any(is_word(row.cells[column.place]) for row in self.rows)

    def counts_rows(self, column: Column) -> bool:
        """Whether it holds 1, 2, 3 and so on, or 0, 1, 2."""
        numbers = list(map(str, range(len(self.rows) + 1)))
        return self.cells(column) in (numbers[1:], numbers[:-1])

    def is_row_names(self, column: Column) -> bool:
        """R's row names or pandas' index, which say nothing of the row."""
        is_headed_so = self.sheet.is_headed and heads_row_names(column.name)
        return is_headed_so and all(map(str.isdecimal, self.cells(column)))

    def take(self, role: str, candidates: Sequence[Column] | None = None) -> None:
        """Gives the role to the first candidate that holds anything, unless it is given."""
        candidates = self.called(role) if candidates is None else candidates
        if not candidates or not self.is_open(role):
            return
        chosen, *others = list(filter(self.is_filled, candidates)) or candidates[:1]
        for other in others:
            is_twin = other.plain == chosen.plain and bool(other.unit) == bool(chosen.unit)
            if is_twin and role in QUANTITIES and self.differ(chosen, other):
                raise self.doubt(role, chosen._replace(name=""), other._replace(name=""))
        self[role] = chosen

    def assume_unit(self, role: str, unit: str) -> None:
        """Unless its name or the user states one."""
        if role in self and not self[role].unit:
            self[role] = self[role]._replace(unit=unit)

    def differ(self, one: Column, other: Column) -> bool:
        """Whether they hold other amounts in some row."""
        pairs = list(zip(self.cells(one), self.cells(other), strict=True))
        pairs = [pair for pair in pairs if all(map(is_one_number, pair))]
        mark = decimal_mark((cell for pair in pairs for cell in pair), self.sheet.separator)
        return not all(
            isclose(number(a, mark) * one.scale, number(b, mark) * other.scale, rel_tol=_ALIKE)
            for a, b in pairs
        )

    def doubt(self, role: str, one: Column, other: Column) -> ValueError:
        """The question to ask when either column may have the role."""
        differing = (row for row in self.rows if row.cells[one.place] != row.cells[other.place])
        row = next(differing, self.rows[0])
        return ValueError(
            f"the {role} of line {row.line} is {row.cells[one.place]!r} by {one}, and "
            f"{row.cells[other.place]!r} by {other}; add {one.option(role)} or {other.option(role)}"
        )

    def decimal_mark(self, roles: Sequence[str]) -> str:
        cells = (cell for role in roles if role in self for cell in self.cells(self[role]))
        return decimal_mark(cells, self.sheet.separator)

    def in_words(self, roles: Sequence[str]) -> str:
        return ", ".join(f"{role} from {self[role]}" for role in roles if role in self)
