"""A grid parted into titles, header and body."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.errors import Error, SettingsError
from .._base.numbers import Floats, Integers, Mask
from .._base.wording import listed
from .grid import (
    EMPTY,
    LARGEST_VOTE,
    MISSING,
    TEXT,
    Grid,
    column_letters,
    holds_value,
    names_of,
    typed_values,
)
from .vocabulary import NAMING_ROLES, Role, role_of


def first_rows(key: Integers) -> Integers:
    first = np.empty(key.max() + 1, dtype=np.intp)
    first[key[::-1]] = np.arange(len(key))[::-1]
    return first


@dataclass(frozen=True)
class Table:
    """`rows` are the grid's rows of data. `headers` name the columns; `groups` come from the row above.

    `header_rows` are the grid's rows that make up the header, and `header_row` the one with the names.
    """

    grid: Grid
    rows: Integers
    headers: list[str]
    groups: list[str]
    header_row: int | None
    titles: list[str]
    header_rows: tuple[int, ...] = ()

    @property
    def origin(self) -> str:
        return self.grid.origin

    @cached_property
    def roles(self) -> list[Role | None]:
        return [role_of(header) for header in self.headers]

    @cached_property
    def census(self) -> np.ndarray:
        """How many cells of each kind each column has."""
        columns = range(len(self.headers))
        return np.array([np.bincount(self.kinds(column), minlength=TEXT + 1) for column in columns])

    @cached_property
    def filled(self) -> list[int]:
        return np.flatnonzero(self.census[:, EMPTY] < len(self.rows)).tolist()

    @cached_property
    def _names(self) -> dict[int, tuple[Integers, list[str]]]:
        return {}

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the cells that say something are numbers, or votes in words."""
        values = self.census[column, MISSING + 1 : TEXT].sum()
        return bool(values and values >= self.census[column, TEXT])

    def having(self, columns: Iterable[int], *roles: Role | None) -> list[int]:
        return [column for column in columns if self.roles[column] in roles]

    def with_role(self, *roles: Role | None) -> list[int]:
        return [column for role in roles for column in self.filled if self.roles[column] is role]

    def keeping(self, keep: Mask) -> "Table":
        return self if keep.all() else replace(self, rows=self.rows[keep])

    def codes(self, column: int) -> np.ndarray:
        return self.grid.codes[self.rows, column]

    def block(self, columns: list[int], rows: Integers | slice = slice(None)) -> np.ndarray:
        return self.grid.codes[np.ix_(self.rows[rows], np.array(columns, dtype=np.intp))]

    def kinds(self, column: int) -> np.ndarray:
        return self.grid.kinds[self.codes(column)]

    def names(self, column: int) -> tuple[Integers, list[str]]:
        if column not in self._names:
            self._names[column] = names_of(self.grid, self.codes(column))
        return self._names[column]

    def texts(self, column: int) -> pd.Series:
        return pd.Series(pd.Categorical.from_codes(*self.names(column)))

    def key(self, columns: Iterable[int]) -> Integers:
        """A number per row, equal where the rows agree in all of `columns`."""
        key = np.zeros(len(self.rows), dtype=np.intp)
        for count, column in enumerate(columns):
            index, names = self.names(column)
            key = pd.factorize(key * len(names) + index)[0] if count else index
        return key

    def distinct(self, columns: Iterable[int]) -> int:
        return int(self.key(columns).max(initial=-1)) + 1

    def follows(self, column: int, key: Integers) -> bool:
        """Whether rows with the same key have the same cell in `column`."""
        codes, first = self.codes(column), first_rows(key)[key]
        if not (differing := codes != codes[first]).any():
            return True
        if self.grid.text(codes[row := differing.argmax()]) != self.grid.text(codes[first[row]]):
            return False
        index = self.names(column)[0]
        return bool((index == index[first]).all())

    def marked(self, column: int, test: Callable[[str], object]) -> Mask:
        """The rows whose cell, in lower case, passes `test`."""
        index, names = self.names(column)
        return np.array([bool(test(name.lower())) for name in names], dtype=bool)[index]

    def numbers(self, columns: list[int], rows: Integers | slice = slice(None)) -> Floats:
        """A matrix, with NaN where a cell holds no number that could be a vote."""
        codes = self.block(columns, rows)
        numbers = self.grid.numbers[codes]
        return np.where(
            holds_value(self.grid.kinds[codes]) & (np.abs(numbers) < LARGEST_VOTE), numbers, np.nan
        )

    def frame(self, columns: Iterable[int], rows: Integers | slice = slice(None)) -> pd.DataFrame:
        values: dict[str, np.ndarray] = {}
        for column in columns:
            title = self.title(column)
            title = f"{title} ({column_letters(column)})" if title in values else title
            as_text = self.roles[column] in NAMING_ROLES
            values[title] = typed_values(self.grid, self.codes(column)[rows], as_text=as_text)
        return pd.DataFrame(values)

    def title(self, column: int) -> str:
        return self.headers[column] or f"column {column_letters(column)}"

    def titles_of(self, columns: list[int]) -> str:
        """As `find` takes them."""
        own = (self.headers[c] if self.headers.count(self.headers[c]) == 1 else "" for c in columns)
        return ",".join(name or column_letters(c) for name, c in zip(own, columns, strict=True))

    def column_text(self, column: int) -> str:
        """`column C (user2)`, for a message."""
        name = f" ({self.headers[column]})" if self.headers[column] else ""
        return f"column {column_letters(column)}{name}"

    def place(self, row: int, column: int) -> str:
        """`row 7, column C (user2)`, for a position in the body."""
        return f"row {self.grid.lines[self.rows[row]]}, {self.column_text(column)}"

    def cell_text(self, row: int, column: int) -> str:
        text = self.grid.text(self.grid.codes[self.rows[row], column])
        return repr(text if len(text) <= 40 else text[:40] + "…")

    def duplicate(self, first: int, second: int) -> Error:
        row = self.grid.lines[self.header_row or 0]
        return Error(
            f"{self.origin}: {f'row {row}, ' if row > 0 else ''}{self.column_text(second)} is a duplicate: "
            f"column {column_letters(first)} has the same name; rename or delete one of them"
        )

    def refuse_duplicates(self, columns: list[int]) -> None:
        seen: dict[str, int] = {}
        for column in columns:
            if (first := seen.setdefault(self.title(column), column)) != column:
                raise self.duplicate(first, column)

    def find(self, wanted: Iterable[str]) -> list[int]:
        """Columns by name, letter or number from 1; also lists `a,b` and ranges `E:AB` of these."""
        columns: list[int] = []
        for text in wanted:
            for part in [text] if self.column_named(text) is not None else text.split(","):
                ends = [part] if self.column_named(part) is not None else part.split(":", 1)
                found = [column for end in ends if (column := self.column_named(end)) is not None]
                if len(found) < len(ends):
                    raise SettingsError(
                        f"{self.origin}: has no column {part.strip()!r}; give a letter, a number or one of "
                        f"{listed(map(self.title, self.filled), 12)}"
                    )
                columns += range(min(found), max(found) + 1)
        return list(dict.fromkeys(columns))

    def column_named(self, text: str) -> int | None:
        text, width = text.strip(), len(self.headers)
        for names, name in ((self.headers, text), ([h.casefold() for h in self.headers], text.casefold())):
            if name and name in names:
                return names.index(name)
        if text.isdecimal() and 1 <= int(text) <= width:
            return int(text) - 1
        if re.fullmatch("[A-Z]{1,3}", text):
            return next((column for column in range(width) if column_letters(column) == text), None)
        return None
