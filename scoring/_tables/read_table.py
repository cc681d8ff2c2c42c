"""Ordinary tables with a header: features, bitrate ladders, scores."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error, OtherContentError
from .files import TableFile, open_table
from .grid import EITHER_MARK, EMPTY, NUMBER, TEXT, Grid
from .header import find_table
from .table import Table
from .vocabulary import NAMING_ROLES, SUMMARY_ROLES, Role, role_of, words_of

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|stdev):?", re.IGNORECASE)
_MOST_STATISTICS = 8
_MAY_MIX = (*NAMING_ROLES, Role.NOTE, Role.QUESTION, Role.LAB, Role.REFERENCE)


def read_table(
    path: str | os.PathLike[str] | TableFile, *, sheet: str | int | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read a table with a header, such as features, a bitrate ladder or scores.

    path: CSV, TSV, a workbook or JSON records, decoded as files of votes are.
    sheet: a workbook's sheet, by name or by number from 1. Default: the only one that holds a table.
    encoding: of a text file, like "cp1251". Default: Unicode, or else cp1252.

    Returns a DataFrame. Columns of numbers are numbers, with NaN where one is missing. Names stay text, even
    if they are digits. Title rows, empty rows, empty columns and a closing row of totals are left out.

    >>> table = scoring.read_table("metrics.csv")
    >>> table.attrs["origin"]
    'metrics.csv'
    """
    file = open_table(path, encoding)
    table = file.read(sheet, "tables", _frame, _frame_of_records)
    table.attrs["origin"] = file.origin if sheet is None else f"{file.origin}, sheet {sheet}"
    return table


def turned_scores(table: Table) -> Table | None:
    """A row per stimulus, if the table has a column for each, and as rows only the MOS and its statistics."""
    if len(table.rows) > _MOST_STATISTICS or table.header_row is None:
        return None
    numeric = list(filter(table.is_numeric, table.filled))
    table = table.keeping(np.isfinite(table.numbers(numeric)).sum(axis=1) > 0)
    for column in table.filled if len(numeric) > 2 * len(table.rows) else ():
        labels = table.names(column)[1]
        is_mos = any({"mos", "dmos"} & set(words_of(label)) for label in labels)
        if is_mos and all(role_of(label) in SUMMARY_ROLES for label in labels):
            codes = table.grid.codes[np.ix_([table.header_row or 0, *table.rows], [column, *numeric])].T
            grid = replace(table.grid, codes=codes, lines=np.arange(len(codes)) + 1, widths=None)
            return find_table(grid, header=True)
    return None


def _frame_of_records(origin: str, records: dict[str, Any]) -> pd.DataFrame:
    if not records or not all(isinstance(record, dict) for record in records.values()):
        raise OtherContentError(
            f"{origin}: is not a result of a program that clipgauge knows, nor a list of records; "
            "give a table with a column of names"
        )
    table = pd.json_normalize([{"name": name, **record} for name, record in records.items()])
    return table.map(lambda cell: None if isinstance(cell, list) else cell)


def _frame(grid: Grid) -> pd.DataFrame:
    table = find_table(grid, header=True)
    table = _without_footer(turned_scores(table) or table)
    if len(table.filled) < 2 and not any(map(table.is_numeric, table.filled)):
        raise OtherContentError(f"{table.origin}: has only one column, of text; check that it is a table")
    columns = [c for c, header in enumerate(table.headers) if header or c in table.filled]
    table.refuse_duplicates(columns)
    for column in columns:
        if table.roles[column] not in _MAY_MIX:
            _check_numbers(table, column)
    return table.frame(columns)


def _without_footer(table: Table) -> Table:
    """Drop the totals and the notes under the table."""
    keep = np.ones(len(table.rows), dtype=bool)
    for row in range(len(table.rows) - 1, 0, -1):
        kinds = table.grid.kinds[table.grid.codes[table.rows[row]]]
        texts = table.grid.row_texts(table.rows[row])
        labels = [texts[column] for column in np.flatnonzero(kinds == TEXT)]
        note = len(labels) == (kinds != EMPTY).sum() == 1 and len(table.filled) > 1
        apart = table.rows[row] - table.rows[0] > row or labels[:1] == ["```"]
        if not ((note and apart) or (len(labels) == 1 and _SUMMARY.fullmatch(labels[0]))):
            break
        keep[row] = False
    return table.keeping(keep)


def _check_numbers(table: Table, column: int) -> None:
    words = np.flatnonzero(table.kinds(column) == TEXT)
    if not len(words):
        return
    where, cell = table.place(words[0], column), table.cell_text(words[0], column)
    if EITHER_MARK.fullmatch(cell.strip("'")):
        raise Error(
            f"{table.origin}: {where}: the comma in {cell} may mark decimals or thousands; "
            "write the numbers with a decimal point and no grouping"
        )
    if table.census[column, NUMBER] > len(words):
        raise Error(f"{table.origin}: {where}: {cell} is not a number; correct it or empty the cell")
