"""Cells in rows and columns, whatever they were read from. Each distinct cell is stored and parsed once."""

import itertools
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.numbers import Floats, Integers
from . import cells as _cells
from . import limits as _limits
from .cells import MISSING, NUMBER, TEXT, WORD

_WHOLE_WITH_POINT = re.compile(r"(-?\d+)[.,]0{1,2}")
TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Grid:
    """`codes[row, column]` points into `texts`, `kinds` and `numbers`. Code 0 is the empty cell."""

    origin: str
    codes: np.ndarray
    texts: list[str | None]  # None for a cell that was a number from the start
    kinds: np.ndarray
    numbers: Floats
    lines: Integers  # each row's number as the user sees it
    widths: Integers | None = None  # the fields in each row of a text file

    def text(self, code: int) -> str:
        """The cell as a name: 7201.0 is 7201."""
        text = self.texts[code]
        if text is None:
            return _cells.number_text(float(self.numbers[code]))
        match = _WHOLE_WITH_POINT.fullmatch(text)
        return match[1] if match else text

    def row_texts(self, row: int) -> list[str]:
        return [self.text(code) for code in self.codes[row].tolist()]

    def with_missing(self, texts: frozenset[str], numbers: Sequence[float]) -> "Grid":
        if not texts and not numbers:
            return self
        coded = np.isin(self.numbers, numbers)
        coded |= np.array([text is not None and text.casefold() in texts for text in self.texts])
        return replace(self, kinds=np.where(coded, MISSING, self.kinds).astype(np.int8))


def holds_value(kinds: np.ndarray) -> np.ndarray:
    return (kinds == NUMBER) | (kinds == WORD)


def column_letters(column: int) -> str:
    """A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def grid_of_rows(
    origin: str, rows: Iterable[Sequence[Any]], *, mark: str | None = None, from_text: bool = False
) -> Grid:
    """`mark` is the decimal mark to assume if the cells do not show theirs."""
    known: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
    known[""]
    flat, lengths, widest = array("i"), array("q"), 0
    for row in rows:
        flat.extend(map(known.__getitem__, row if from_text else map(_hashable, row)))
        lengths.append(len(row))
        if len(row) > widest or not len(lengths) % 4096:
            widest = max(widest, len(row))
            _limits.check_cells(origin, len(lengths), widest, _limits.CELLS)
    widths, cells = np.array(lengths, dtype=np.intp), np.frombuffer(flat, dtype=np.int32)
    if len(cells) == len(widths) * widest:
        codes = cells.reshape(len(widths), widest)
    else:
        codes = np.zeros((len(widths), widest), dtype=np.int32)
        codes[np.arange(widest) < widths[:, None]] = cells
    lines = np.arange(1, len(codes) + 1)
    return Grid(origin, codes, *_parsed(list(known), mark), lines, widths if from_text else None)


def grid_of_frame(origin: str, frame: pd.DataFrame) -> Grid:
    """The column names become the first rows. Rows are counted by position, from 0."""
    levels = frame.columns.nlevels
    codes = np.zeros((levels + len(frame), frame.shape[1]), dtype=np.int32)
    known: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
    known[""]
    numeric: list[tuple[int, Floats]] = []
    for column, (name, series) in enumerate(frame.items()):
        codes[:levels, column] = [known[_hashable(part)] for part in (name if levels > 1 else [name])]
        index, distinct = pd.factorize(series.map(_hashable) if series.dtype == object else series)
        if series.dtype.kind in "iuf" and (not len(distinct) or abs(distinct).max() < 2**53):
            codes[levels:, column] = index + 1
            numeric.append((column, np.asarray(distinct, dtype=float)))
        else:
            codes[levels:, column] = np.array([*(known[_hashable(cell)] for cell in distinct), 0])[index]
    texts, kinds, numbers = _parsed(list(known), ".")
    # Columns of numbers skip the parsing: their distinct values go after all the other cells.
    for column, distinct in numeric:
        cells = codes[levels:, column]
        cells[cells > 0] += len(texts) - 1
        texts += [None] * len(distinct)
    numbers = np.concatenate([numbers, *(distinct for _, distinct in numeric)])
    kinds = np.concatenate([kinds, np.full(len(numbers) - len(kinds), NUMBER, dtype=np.int8)])
    return Grid(origin, codes, texts, kinds, numbers, np.arange(-levels, len(frame)))


def _hashable(cell: Any) -> str | float:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else float(cell)
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)


def _parsed(cells: list[str | float], mark: str | None) -> tuple[list[str | None], np.ndarray, Floats]:
    texts = [_cells.clean(cell) if isinstance(cell, str) else None for cell in cells]
    if mark != "." or any(text and "," in text for text in texts):
        mark = _cells.decimal_mark(filter(None, texts), mark)
    kinds = np.full(len(cells), NUMBER, dtype=np.int8)
    numbers = np.fromiter(
        (_cells.surely_number(cell, mark) if isinstance(cell, str) else cell for cell in cells), float
    )
    for code in np.flatnonzero(np.isnan(numbers)).tolist():
        if (text := texts[code]) is not None:
            kinds[code], numbers[code] = _cells.parse(text, mark)
    return texts, kinds, numbers


def names_of(grid: Grid, codes: np.ndarray) -> tuple[Integers, list[str]]:
    """The distinct names among cells, in order of appearance, and which of them each cell has."""
    index, distinct = pd.factorize(codes)
    position: dict[str, int] = {}
    merged = [position.setdefault(grid.text(code), len(position)) for code in distinct.tolist()]
    return np.array(merged, dtype=np.intp)[index], list(position)


def typed_values(grid: Grid, codes: np.ndarray, *, as_text: bool = False) -> np.ndarray:
    """Cells as numbers if all are, as booleans if all are, else as text with None for an empty one."""
    kinds = grid.kinds[codes]
    if not as_text and not ((kinds == TEXT) | (kinds == WORD)).any():
        values = np.where(kinds == NUMBER, grid.numbers[codes], np.nan)
        whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
        return values.astype(np.int64) if whole else values
    index, names = names_of(grid, codes)
    if not as_text and all(name.lower() in TRUTH for name in names):
        return np.array([TRUTH[name.lower()] for name in names])[index]
    return np.array([name or None for name in names], dtype=object)[index]
