"""Choosing rows by the value of a column: the `where` setting."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._base.numbers import Mask
from .._base.wording import listed
from .columns import find_column
from .grid import clean
from .names import as_text, folded


class Clause(NamedTuple):
    """Keeps the rows whose `column` has one of `values`; if `negated`, the others."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.negated else '='}{','.join(self.values)}"

    def holds_for(self, names: Sequence[str], origin: str) -> Mask:
        """A truth value for each of the column's distinct `names`."""
        found = positions_of(self.values, names, f"{origin}: {self.column} is never", "`where`")
        return np.isin(np.arange(len(names)), found, invert=self.negated)


Where: TypeAlias = Mapping[str, Any] | str | Sequence[str | Clause] | None


class NotFoundError(SettingsError):
    """The file lacks `missing`: a column, value or subject that a setting names."""

    def __init__(self, cause: str, advice: str = "", missing: str = "") -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause)
        self.cause, self.missing = cause, missing


def texts(given: Any) -> tuple[str, ...]:
    """None, one value or several, as a tuple of texts."""
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(clean(str(item)) for item in (given if several else [given]))


def clauses_of(where: Where) -> tuple[Clause, ...]:
    """One clause a column: several values of one column are alternatives."""
    if isinstance(where, Mapping):
        return tuple(Clause(str(column), texts(values)) for column, values in where.items())
    values: dict[tuple[str, bool], tuple[str, ...]] = {}
    for given in [where] if isinstance(where, str) else where or ():
        if not isinstance(given, Clause):
            if not (parts := re.fullmatch(r"(.+?)(!?)==?(.*)", str(given), re.DOTALL)):
                raise SettingsError(f"`where` takes COLUMN=VALUE, like codec=h264, and not {given!r}")
            given = Clause(parts[1].strip(), texts(parts[3]), bool(parts[2]))
        key = given.column, given.negated
        values[key] = values.get(key, ()) + given.values
    return tuple(Clause(column, found, negated) for (column, negated), found in values.items())


def positions_of(wanted: Iterable[str], names: Sequence[str], lacking: str, setting: str) -> list[int]:
    """Where the `wanted` names stand: as typed, in another spelling, or as a list with commas."""
    keys = [folded(name) for name in names]
    found = []
    for text in wanted:
        for part in [text] if folded(text) in keys else [part.strip() for part in text.split(",")]:
            among, key = (names, part) if part in names else (keys, folded(part))
            if key not in among:
                raise NotFoundError(f"{lacking} {part!r}", f"give {setting} one of {listed(names, 12)}", part)
            found += [position for position, name in enumerate(among) if name == key]
    return found


def rows_where(columns: Mapping[str, pd.Series], clauses: Iterable[Clause], origin: str) -> Mask:
    """The rows for which every clause holds."""
    keep = np.ones(1, dtype=bool)
    for clause in clauses:
        if (header := find_column(clause.column, columns)) is None:
            raise NotFoundError(
                f"{origin}: has no column {clause.column!r}",
                f"give `where` one of {listed(columns, 12)}",
                clause.column,
            )
        index, distinct = pd.factorize(columns[header], use_na_sentinel=False)
        keep = keep & clause.holds_for(as_text(pd.Series(distinct)), origin)[index]
    if not np.any(keep):
        raise SettingsError(f"{origin}: no row meets all the conditions of `where`; leave one out")
    return keep
