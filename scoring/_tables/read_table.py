"""Ordinary tables with a header: features, bitrate ladders, scores."""

import os
import re
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._base.errors import Error
from .cells import EITHER_MARK, EMPTY, NUMBER, TEXT
from .files import OtherContentError, read_file
from .grid import Grid
from .header import find_table
from .table import NAMING_ROLES, Table
from .vocabulary import Role

_SPREADSHEET_ERRORS = frozenset(["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"])
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|stdev):?", re.IGNORECASE)
_MAY_MIX = (*NAMING_ROLES, Role.NOTE, Role.LAB, Role.REFERENCE)


def read_table(path: str | os.PathLike[str], *, sheet: str | int | None = None) -> pd.DataFrame:
    """A table with a header, from CSV, TSV, a workbook or JSON records, decoded as files of votes are.

    Columns of numbers are numbers, with NaN where one is missing. Names stay text, even if they are digits.
    Title rows, empty rows, empty columns and a closing row of totals are left out.
    """
    return read_file(path, sheet, "tables", _frame, _refuse_data_set)


def _refuse_data_set(origin: str, _: dict[str, Any]) -> NoReturn:
    raise Error(f"{origin}: is not a table; give CSV, TSV, a workbook or a JSON list of records")


def _frame(grid: Grid) -> pd.DataFrame:
    table = find_table(grid.with_missing(_SPREADSHEET_ERRORS, []), header=True)
    table = _without_footer(table)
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
    where, cell = table.where(words[0], column), table.cell_text(words[0], column)
    if EITHER_MARK.fullmatch(cell.strip("'")):
        raise Error(
            f"{table.origin}: {where}: the comma in {cell} may mark decimals or thousands; "
            "write the numbers with a decimal point and no grouping"
        )
    if table.census[column, NUMBER] > len(words):
        raise Error(f"{table.origin}: {where}: {cell} is not a number; correct it or empty the cell")
