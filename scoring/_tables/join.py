"""Joining tables to stimuli or to sources by name, with an account of what did not match."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError, notice
from .._base.numbers import Integers, Mask
from .._base.wording import counted, listed
from .columns import (
    DESCRIPTIONS,
    column_for,
    columns_for,
    id_columns,
    is_numeric,
    name_column,
    named_column,
    tidy,
)
from .names import as_text, extension_warnings, folded, match_beginnings, match_names
from .score_table import ladder_table

Tables: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | Mapping[str, pd.DataFrame]

_BY_NAME, _BY_SOURCE, _BY_BEGINNING = "name", "source", "beginning of the name"
_FEWEST_PER_SOURCE = 3


@dataclass(frozen=True, eq=False)
class Joined:
    """`rows` gives each wanted name's position among the table's distinct `names`, or -1."""

    label: str
    table: pd.DataFrame
    column: str
    names: list[str]
    first_rows: Integers
    rows: Integers
    by: str = _BY_NAME

    @property
    def matched(self) -> Mask:
        return self.rows >= 0

    @property
    def used(self) -> Integers:
        return np.flatnonzero(self._uses())

    @property
    def unused(self) -> list[str]:
        return [self.names[row] for row in np.flatnonzero(self._uses() == 0)]

    @property
    def by_source(self) -> bool:
        return self.by != _BY_NAME

    def values(self) -> pd.DataFrame:
        """The other columns, with a row per wanted name."""
        rows = np.where(self.matched, self.first_rows[self.rows], -1)
        return self.table.drop(columns=self.column).reindex(rows).reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "table": self.label,
            "name_column": self.column,
            "joined_by": self.by,
            "rows": len(self.names),
            "rows_used": len(self.used),
            "matched": int(self.matched.sum()),
        }

    def _uses(self) -> Integers:
        return np.bincount(self.rows[self.matched], minlength=len(self.names))


def labelled(tables: Tables, noun: str) -> dict[str, pd.DataFrame]:
    """Tables by the names that messages call them."""
    if not isinstance(tables, Mapping) or "schema" in tables:
        several = isinstance(tables, Sequence) and not isinstance(tables, str)
        given, tables = list(map(ladder_table, tables if several else [tables])), {}
        for number, table in enumerate(given, 1):
            origin, plain = getattr(table, "attrs", {}).get("origin"), f"{noun} {number}" if several else noun
            tables[origin if origin and origin not in tables else plain] = table
    if not tables:
        raise SettingsError(f"no table of {noun}; give at least one")
    return {str(label): tidy(ladder_table(table), str(label)) for label, table in tables.items()}


def join_by_name(
    wanted: list[str], attributes: pd.DataFrame, tables: dict[str, pd.DataFrame], column: str | None
) -> list[Joined]:
    return [_checked(_direct(wanted, attributes, table, label, column)) for label, table in tables.items()]


def join_by_name_or_source(
    wanted: list[str], attributes: pd.DataFrame, tables: dict[str, pd.DataFrame], column: str | None
) -> list[Joined]:
    """Join each table to the stimuli, or to their sources where that puts more of its rows to use.

    Sources come from a column of `attributes` or of another table; failing that, from how names begin.
    """
    direct = [_direct(wanted, attributes, table, label, column) for label, table in tables.items()]
    sources = pd.Series("", index=range(len(wanted)), dtype=object)
    for known in (attributes, *(join.values() for join in direct if column_for("source", join.table))):
        if header := column_for("source", known):
            sources = sources.where(sources != "", pd.Series(as_text(known[header]), dtype=object))
    return [_checked(_widest(join, wanted, sources)) for join in direct]


def account(
    wanted: list[str], joins: list[Joined], noun: str, needed: int
) -> tuple[Mask, dict[str, list[str]], list[Notice]]:
    """Which of `wanted` have a row, the names left over on either side, and the warnings about those."""
    matched, where = (
        np.any([join.matched for join in joins], axis=0),
        listed([join.label for join in joins], 3),
    )
    if matched.sum() < needed:
        raise Error(
            f"{where}: only {matched.sum()} of {counted(len(wanted), noun)} joined, and at least {needed} "
            f"must; names like {wanted[0]!r} were sought in the column {joins[0].column}, "
            f"which has {listed(map(repr, joins[0].names), 2)}; make them agree, or give `name_column`"
        )
    lonely = [name for name, found in zip(wanted, matched, strict=True) if not found]
    warnings = []
    if lonely:
        message = f"{counted(len(lonely), noun)} of {len(wanted):,} not found in {where}: {listed(lonely, 3)}"
        warnings.append(notice("unmatched", message))
    for join in joins:
        if unused := join.unused:
            message = f"{join.label}: {counted(len(unused), 'row')} matched no {noun}: {listed(unused, 3)}"
            warnings.append(notice("unmatched", message))
        if not join.by_source:
            pairs = ((wanted[row], join.names[join.rows[row]]) for row in np.flatnonzero(join.matched))
            warnings += extension_warnings(pairs, join.label)
        if nameless := as_text(join.table.dropna(how="all")[join.column]).count(""):
            message = f"{join.label}: left out {counted(nameless, 'row')} with nothing in {join.column}"
            warnings.append(notice("unmatched", message))
    unused = list(dict.fromkeys(name for join in joins for name in join.unused))
    return matched, {"wanted": lonely, "offered": unused}, warnings


def _direct(
    wanted: list[str], attributes: pd.DataFrame, table: pd.DataFrame, label: str, column: str | None
) -> Joined:
    """By name; with further columns of both sides where names repeat; or by the source and its settings."""
    roles = [role for role in DESCRIPTIONS if column_for(role, table) and column_for(role, attributes)]
    if not (column or name_column(table)) and "source" in roles and len(roles) > 1:
        keys = {str(column_for(role, table)): attributes[column_for(role, attributes)] for role in roles}
        return _by_columns(wanted, keys, table, label)
    join = _by_name(wanted, table, label, column)
    shared = [h for h in table if h != join.column and h in attributes and not is_numeric(table[h])]
    if shared and len(join.names) < len(table) and (_clashes(join) or not join.matched.any()):
        keys = {join.column: attributes.get(join.column, pd.Series(wanted))} | dict(
            attributes[shared].items()
        )
        if not table.duplicated(list(keys)).any():
            exact = _by_columns(wanted, keys, table, label)
            return exact if exact.matched.any() else join
    return join


def _by_columns(wanted: list[str], keys: dict[str, pd.Series], table: pd.DataFrame, label: str) -> Joined:
    """`keys` has, by the table's header, the values of the wanted rows."""
    ours, theirs = _joined_cells(keys.values()), _joined_cells(table[header] for header in keys)
    header, distinct = " and ".join(keys), theirs.drop_duplicates()
    rows = pd.Index(distinct).get_indexer(ours)
    if (alike := (ours.duplicated(keep=False) & (rows >= 0))).any():
        names = listed([wanted[row] for row in np.flatnonzero(alike)], 3)
        raise Error(f"{label}: ambiguous match: {names} share their {header}; add a column of names")
    return Joined(
        label, table.assign(**{header: theirs}), header, distinct.tolist(), distinct.index.to_numpy(), rows
    )


def _joined_cells(columns: Iterable[pd.Series]) -> pd.Series:
    rows = zip(*map(as_text, columns), strict=True)
    return pd.Series([", ".join(map(folded, cells)) for cells in rows], dtype=object)


def _by_name(wanted: list[str], table: pd.DataFrame, label: str, column: str | None) -> Joined:
    """Join through the first column that matches anything."""
    tried = []
    for header in [named_column(column, table, label)] if column else _name_columns(table):
        text = pd.Series(as_text(table[header]), dtype=object)
        distinct = text[text != ""].drop_duplicates()
        if not len(distinct):
            continue
        names = distinct.tolist()
        rows = match_names(wanted, names, label)
        tried.append(Joined(label, table, header, names, distinct.index.to_numpy(), rows))
        if tried[-1].matched.any():
            return tried[-1]
    if not len(table):
        raise Error(f"{label}: has no rows; check that it is the right file")
    if not tried:
        raise Error(f"{label}: no column of names among {listed(table.columns, 8)}; give `name_column`")
    return tried[0]


def _name_columns(table: pd.DataFrame) -> list[str]:
    usual = columns_for("name", table)
    text = [header for header in table if not is_numeric(table[header])]
    others = [h for h in (*columns_for("source", table), *text) if table[h].dropna().is_unique]
    # Row numbers under `id` would match numbered stimuli by chance, so any names come first.
    ranked = sorted(dict.fromkeys([*usual, *others]), key=lambda header: header not in text)
    return list(dict.fromkeys(ranked + id_columns(table))) or columns_for("source", table) or text[:1]


def _widest(join: Joined, wanted: list[str], sources: pd.Series) -> Joined:
    if join.matched.all():
        return join
    codes, distinct = pd.factorize(sources.where(sources != ""))
    if len(distinct):
        rows = np.append(match_names(list(distinct), join.names, join.label), -1)[codes]
        other = replace(join, rows=rows, by=_BY_SOURCE)
        if (len(other.used), other.matched.sum()) > (len(join.used), join.matched.sum()):
            return other
    if len(join.used) and _FEWEST_PER_SOURCE * len(join.used) > len(wanted):
        return join
    other = replace(join, rows=match_beginnings(wanted, join.names, join.label), by=_BY_BEGINNING)
    # A table that names stimuli is about sources only if those are references that begin every other name.
    return other if (other.matched.all() if len(join.used) else other.matched.any()) else join


def _clashes(join: Joined) -> list[str]:
    """The names that are used, and have several rows which differ."""
    if len(join.names) == len(join.table):
        return []
    names = join.table.assign(**{join.column: as_text(join.table[join.column])}).drop_duplicates()[
        join.column
    ]
    repeated = set(names[names.duplicated()])
    return [join.names[row] for row in join.used if join.names[row] in repeated]


def _checked(join: Joined) -> Joined:
    if clashes := _clashes(join):
        raise Error(
            f"{join.label}: ambiguous match: more than one row for {listed(clashes, 3)}, with different "
            "values; keep one row per name, or give another `name_column`"
        )
    return join
