"""Which columns name the stimuli and the subjects, and the names that they give."""

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._base.numbers import Integers
from .._tables.grid import EMPTY
from .._tables.table import Table
from .._tables.vocabulary import Role
from .derived import is_counter, is_design

DESIGN_ROLES = (Role.SOURCE, Role.CONDITION, Role.ENCODING)


def key_of(table: Table, columns: list[int]) -> Integers:
    """A number per row, equal where the rows agree in all of `columns`."""
    key = np.zeros(len(table.rows), dtype=np.intp)
    for column in columns:
        index, names = table.names(column)
        key = pd.factorize(key * len(names) + index)[0]
    return key


def distinct(table: Table, columns: list[int]) -> int:
    return int(key_of(table, columns).max(initial=-1)) + 1


def first_rows(key: Integers) -> Integers:
    first = np.empty(key.max() + 1, dtype=np.intp)
    first[key[::-1]] = np.arange(len(key))[::-1]
    return first


def follows(table: Table, column: int, key: Integers) -> bool:
    """Whether rows with the same key have the same cell in `column`."""
    codes, first = table.codes(column), first_rows(key)[key]
    if (codes == codes[first]).all():
        return True
    index = table.names(column)[0]
    return bool((index == index[first]).all())


def best_named(table: Table, columns: list[int]) -> list[int]:
    """Of columns that could name the rows, the one that tells most apart; text before numbers."""
    if len(columns) < 2:
        return columns
    return [max(columns, key=lambda column: (distinct(table, [column]), not table.is_numeric(column)))]


def completed(table: Table, naming: list[int], further: list[int]) -> list[int]:
    """`naming`, and those of `further` that tell apart rows of the same name: a video at several bitrates."""
    naming = list(naming)
    for column in further:
        if column not in naming and not follows(table, column, key_of(table, naming)):
            naming.append(column)
    return naming


def strays(table: Table, column: int, key: Integers) -> int:
    """How many rows differ in `column` from most rows of the same key."""
    index, names = table.names(column)
    pairs, counts = np.unique(key * len(names) + index, return_counts=True)
    most = np.zeros(key.max() + 1, dtype=np.intp)
    np.maximum.at(most, pairs // len(names), counts)
    return len(key) - int(most.sum())


def row_naming(table: Table, free: list[int], role: Role) -> list[int]:
    """The columns that name the rows of a wide table, which are stimuli or subjects by `role`."""

    def having(*roles: Role | None) -> list[int]:
        return [column for column in free if table.roles[column] in roles]

    texts = [column for column in having(None) if not table.is_numeric(column)]
    corner = Role.SUBJECT if role is Role.STIMULUS else Role.STIMULUS  # it may head the row of names instead
    general = best_named(table, having(Role.NAME, corner) + texts)
    design = having(*DESIGN_ROLES) if role is Role.STIMULUS else having(Role.LAB)
    naming = best_named(table, having(role))
    if not naming and general:
        is_name = not table.is_numeric(general[0]) and distinct(table, general) == len(table.rows)
        if is_name or not design or distinct(table, design) < distinct(table, general):
            naming = general
    naming = completed(table, naming, design + texts)
    if not naming:
        unnamed = {c: table.numbers([c])[:, 0] for c in having(None) if table.is_numeric(c)}
        naming = [column for column, values in unnamed.items() if is_counter(values) or is_design(values)]
        if distinct(table, naming) < len(table.rows):
            return []
    return naming


def named_rows(table: Table, columns: list[int], noun: str) -> tuple[Integers, list[str]]:
    """The distinct names and which of them each row has. Rows without any name are numbered from 1."""
    if not columns:
        return np.arange(len(table.rows)), [str(row + 1) for row in range(len(table.rows))]
    lead = [column for column in columns if table.roles[column] is not Role.ENCODING] or columns
    for column in lead[:2]:
        if (empty := table.kinds(column) == EMPTY).any():
            raise Error(
                f"{table.origin}: {table.place(int(np.argmax(empty)), column)} is empty, so the row's {noun} "
                "is unknown; fill it in or delete the row"
            )
    if len(columns) == 1:
        return table.names(columns[0])
    key = key_of(table, columns)
    parts = [[table.grid.text(code) for code in table.codes(column)[first_rows(key)]] for column in columns]
    names = ["_".join(filter(None, row)) for row in zip(*parts, strict=True)]
    if len(set(names)) < len(names):
        names = [" | ".join(row) for row in zip(*parts, strict=True)]
    return key, names
