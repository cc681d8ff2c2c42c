"""Cells in rows and columns, whatever they were read from, and what the text of each means.

Each distinct cell is stored and parsed once.
"""

import itertools
import math
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._base.numbers import Floats, Integers, Mask

# Far above real use, so that a wrong file is refused quickly.
MEGABYTE = 2**20
CELLS = 128_000_000
SHEET_CELLS = 20_000_000
MOST_VOTES = 20_000_000
LARGEST_VOTE = 1e15

EMPTY, MISSING, NUMBER, WORD, TEXT = range(5)

MISSING_WORDS = frozenset(
    ["nan", "-nan", "na", "n/a", "n.a.", "<na>", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "?", "."]
)
UNCOMPUTED = "#uncomputed"  # stands for a workbook's formula that has no stored value
# No value, like the missing ones; but among votes they are refused, since a vote may have been lost.
SPREADSHEET_ERRORS = frozenset(
    ["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#spill!", "#calc!", "#error!", UNCOMPUTED]
)
_WORD_SCALES = (  # absolute category, degradation and comparison ratings (ITU-T P.910)
    (1, ("bad", "poor", "fair", "good", "excellent")),
    (1, ("very annoying", "annoying", "slightly annoying", "perceptible but not annoying", "imperceptible")),
    (-3, ("much worse", "worse", "slightly worse", "the same", "slightly better", "better", "much better")),
)
_WORDS = {word: float(low + k) for low, words in _WORD_SCALES for k, word in enumerate(words)}
_WORDS |= {"same": 0.0, "about the same": 0.0}
_LONGEST_WORD = 40
_NUMBERED_WORD = re.compile(r"(-?\d+)\W+([a-z ]+)\)?|([a-z ]+?) ?[(:=] ?(-?\d+)\)?")

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(?i:inf|infinity)", re.ASCII)
_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+)?|[+-]?[1-9]\d{0,2}(\.\d{3}){2,}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or a little over one
_SURELY_TEXT = re.compile(r"[a-df-zA-DF-Z_][0-9]|[0-9][:/-][0-9]")  # a shortcut for names and times
_INVISIBLE = " \t\r\n\0\u00a0\u200b\u200e\u200f\ufeff"
_GUARDED = ("'=", "'+", "'-", "'@", "'\t", "'\r")
_WHOLE_WITH_POINT = re.compile(r"(-?\d+)[.,]0{1,2}")
_TRUTH = {"true": True, "false": False}
_EXACT_INTEGERS = 2**53


def clean(text: str) -> str:
    """Trimmed and composed, without the apostrophe that keeps a spreadsheet from running the text."""
    text = text.strip(_INVISIBLE).strip()
    if text.startswith(_GUARDED):
        text = text[1:].strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def decimal_mark(texts: Iterable[str], otherwise: str | None) -> str | None:
    """The mark that the unambiguous numbers of a table use."""
    marks = set()
    for text in texts:
        if ("," in text or "." in text) and not EITHER_MARK.fullmatch(text):
            if _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text):
                marks.add(".")
            elif _COMMA.fullmatch(text):
                marks.add(",")
    return marks.pop() if len(marks) == 1 else otherwise


def parse(text: str, mark: str | None) -> tuple[int, float]:
    """The kind of a cleaned cell, and its number or NaN. `mark` decides what 1,234 and 1.234 mean."""
    if not text:
        return EMPTY, math.nan
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if mark != "," and _PLAIN.fullmatch(text):
        return NUMBER, float(text)
    if (number := _number(text, mark)) is not None:
        return NUMBER, number
    lowered = text.lower()
    if lowered in MISSING_WORDS or lowered in SPREADSHEET_ERRORS:
        return MISSING, math.nan
    number = _word(lowered.replace(",", "").replace("_", " ")) if len(text) < _LONGEST_WORD else None
    return (TEXT, math.nan) if number is None else (WORD, number)


def _number(text: str, mark: str | None) -> float | None:
    if EITHER_MARK.fullmatch(text):
        if mark is None:
            return None
        return float(text.replace(",", ".") if mark in text else re.sub("[.,]", "", text))
    if _PLAIN.fullmatch(text):
        return float(text)
    if _GROUPED.fullmatch(text):
        return float(text.replace(",", ""))
    if _COMMA.fullmatch(text) or _SPACED.fullmatch(text):
        whole = text if "," not in text and _SPACED.fullmatch(text) else text.replace(".", "")
        return float(re.sub("[ '’]", "", whole).replace(",", "."))
    return None


def _word(text: str) -> float | None:
    """`Good`, or with its number: `4 - Good`, `Good (4)`."""
    if match := _NUMBERED_WORD.fullmatch(text):
        number, word = (match[1], match[2]) if match[1] else (match[4], match[3])
        return float(number) if word.strip() in _WORDS else None
    return _WORDS.get(text)


def _number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else repr(number)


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
            return _number_text(float(self.numbers[code]))
        match = text.endswith("0") and _WHOLE_WITH_POINT.fullmatch(text)
        return match[1] if match else text

    def errors(self) -> Mask:
        """Which codes are a spreadsheet's errors."""
        found = self.kinds == MISSING
        found[found] = [
            self.text(code).lower() in SPREADSHEET_ERRORS for code in np.flatnonzero(found).tolist()
        ]
        return found

    def row_texts(self, row: int) -> list[str]:
        return [self.text(code) for code in self.codes[row].tolist()]

    def with_missing(self, texts: frozenset[str], numbers: Sequence[float]) -> "Grid":
        if not texts and not numbers:
            return self
        coded = np.isin(self.numbers, numbers)
        coded |= np.array([text is not None and text.casefold() in texts for text in self.texts])
        # An error that the user calls a missing vote is one from here on.
        named = zip(self.texts, coded & self.errors(), strict=True)
        kinds = np.where(coded, MISSING, self.kinds).astype(np.int8)
        return replace(self, kinds=kinds, texts=["nan" if is_error else text for text, is_error in named])


def holds_value(kinds: np.ndarray) -> np.ndarray:
    return (kinds == NUMBER) | (kinds == WORD)


def column_letters(column: int) -> str:
    """A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def grid_of_rows(
    origin: str,
    rows: Iterable[Sequence[Any]],
    *,
    mark: str | None = None,
    from_text: bool = False,
    blocks: Iterable[np.ndarray] = (),
) -> Grid:
    """`mark` is the decimal mark to assume if the cells do not show theirs. `blocks` follow the rows."""
    known = _cell_codes()
    flat, lengths, widest = array("i"), array("q"), 0
    for row in rows:
        flat.extend(map(known.__getitem__, row if from_text else map(_hashable, row)))
        lengths.append(len(row))
        if len(row) > widest or not len(lengths) % 4096:
            widest = max(widest, len(row))
            check_cells(origin, len(lengths), widest, CELLS)
    for block in blocks:
        index, distinct = pd.factorize(block.ravel())
        flat.frombytes(np.fromiter(map(known.__getitem__, distinct), np.int32)[index].tobytes())
        lengths.extend(array("q", [block.shape[1]]) * len(block))
        widest = max(widest, block.shape[1])
        check_cells(origin, len(lengths), widest, CELLS)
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
    known = _cell_codes()
    numeric: list[tuple[int, Floats]] = []
    for column, (name, series) in enumerate(frame.items()):
        codes[:levels, column] = [known[_hashable(part)] for part in (name if levels > 1 else [name])]
        index, distinct = pd.factorize(series.map(_hashable) if series.dtype == object else series)
        if series.dtype.kind in "iuf" and (not len(distinct) or abs(distinct).max() < _EXACT_INTEGERS):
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


def _cell_codes() -> defaultdict[Any, int]:
    """Gives each new cell the next code."""
    return defaultdict(itertools.count(1).__next__, {"": 0})


def _hashable(cell: Any) -> str | float:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else float(cell)
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)


def _parsed(cells: list[str | float], mark: str | None) -> tuple[list[str | None], np.ndarray, Floats]:
    texts = [clean(cell) if isinstance(cell, str) else None for cell in cells]
    if mark != "." or any(text and "," in text for text in texts):
        mark = decimal_mark(filter(None, texts), mark)
    kinds, numbers = np.full(len(cells), TEXT, dtype=np.int8), np.full(len(cells), np.nan)
    for code, text in enumerate(texts):
        if text is None:
            kinds[code], numbers[code] = NUMBER, cells[code]
        elif mark == "." and _PLAIN.fullmatch(text):  # most cells of a large table
            kinds[code], numbers[code] = NUMBER, float(text)
        elif not _SURELY_TEXT.search(text):
            kinds[code], numbers[code] = parse(text, mark)
    return texts, kinds, numbers


def names_of(grid: Grid, codes: np.ndarray) -> tuple[Integers, list[str]]:
    """The distinct names among cells, in order of appearance, and which of them each cell has."""
    index, distinct = pd.factorize(codes)
    merged, names = pd.factorize(np.array(list(map(grid.text, distinct.tolist())), dtype=object))
    return merged[index], names.tolist()


def typed_values(grid: Grid, codes: np.ndarray, *, as_text: bool = False) -> np.ndarray:
    """Cells as numbers if all are, as booleans if all are, else as text with None for an empty one."""
    kinds = grid.kinds[codes]
    if not as_text and not ((kinds == TEXT) | (kinds == WORD)).any():
        values = np.where(kinds == NUMBER, grid.numbers[codes], np.nan)
        whole = (np.abs(values) < _EXACT_INTEGERS).all() and (values == np.round(values)).all()
        long_ids = codes[np.abs(values) >= _EXACT_INTEGERS][:1].tolist()
        if not any((grid.texts[code] or "").isdecimal() for code in long_ids):
            return values.astype(np.int64) if whole else values
    index, distinct = pd.factorize(codes)
    names = list(map(grid.text, distinct.tolist()))
    if not as_text and all(name.lower() in _TRUTH for name in names):
        return np.array([_TRUTH[name.lower()] for name in names])[index]
    return np.array([name or None for name in names], dtype=object)[index]


def check_bytes(origin: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise Error(
            f"{origin}: {what} is over the limit of {limit // MEGABYTE} MB; check that it is the right file, "
            "or save the votes alone as CSV with a row per vote"
        )


def check_cells(origin: str, rows: int, columns: int, limit: int) -> None:
    if rows * columns > limit:
        raise Error(
            f"{origin}: {rows:,} rows by {columns:,} columns is over the limit of {limit:,} cells; "
            "delete stray cells far from the table, or save it as CSV with a row per vote"
        )
