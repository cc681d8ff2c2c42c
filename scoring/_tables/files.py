"""The one place where a file of votes or of features is opened, decoded and parted into cells."""

import codecs
import csv
import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from .._base.errors import Error, OtherContentError, SettingsError
from .._base.wording import listed
from .grid import (
    MEGABYTE,
    NUMBER,
    SHEET_CELLS,
    WORD,
    Grid,
    check_bytes,
    check_cells,
    clean,
    grid_of_rows,
    parse,
)
from .literals import json_value, python_literals
from .vocabulary import role_of
from .workbook import Workbook, is_workbook

Result = TypeVar("Result")

FILE_BYTES = 256 * MEGABYTE
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")  # the earlier wins a tie, being less likely to stand inside a cell
_USUAL_MARK = {";": ",", ",": "."}
_SAMPLE_CHARACTERS = 100_000
_BLOCK_CELLS, _WIDEST_EVEN = 1_000_000, 1000
_UNDECODED = re.compile("[\udc80-\udcff]")
_NON_ASCII_RUN = re.compile("[^\0-\x7f]{3,}")
_CONTROLS = re.compile("[\0-\x08\x0e-\x1a]")
_OTHER_ENCODINGS = ("cp1251", "cp932", "gb18030", "cp949", "cp1253", "cp1250")
_NEARLY_AS_GOOD = 0.8  # of the best separator's count


@dataclass(frozen=True, eq=False)
class TableFile:
    """A file that has been read and identified: a workbook, the cells of one table, or nested data."""

    origin: str
    content: Workbook | Grid | dict[str, Any] | list[Any]
    sheet_setting: str = "sheet"  # how messages name the setting that chooses the sheet

    def __str__(self) -> str:
        return self.origin

    def read(
        self,
        sheet: str | int | None,
        wanted: str,
        of_grid: Callable[[Grid], Result],
        of_data_set: Callable[[str, dict[str, Any]], Result],
    ) -> Result:
        """Hand the file's table to `of_grid`, or its JSON or Python object to `of_data_set`."""
        content, setting = self.content, f"`{self.sheet_setting}`"
        if isinstance(content, Workbook):
            if sheet is None:
                return _only_sheet(content, wanted, of_grid, setting)
            return of_grid(content.grid(content.find(sheet, setting)))
        if sheet is not None:
            raise SettingsError(f"{self.origin}: is not a workbook and has no sheets; leave out {setting}")
        if isinstance(content, dict):
            return of_data_set(self.origin, content)
        return of_grid(content if isinstance(content, Grid) else json_grid(self.origin, content))


def open_table(source: str | os.PathLike[str] | TableFile, encoding: str | None = None) -> TableFile:
    if isinstance(source, TableFile):
        return source
    return table_file(os.fspath(source), file_content(os.fspath(source)), encoding)


def table_file(origin: str, content: bytes, encoding: str | None = None) -> TableFile:
    if is_workbook(content):
        return TableFile(origin, Workbook(origin, content))
    suffix = Path(origin).suffix.lower()
    text = decode(origin, content, encoding)
    del content
    if not text.strip():
        raise Error(f"{origin}: is empty; check that it is the right file")
    if suffix == ".py":
        return TableFile(origin, python_literals(origin, text))
    if suffix == ".json" or _JSON_START.match(text):
        return TableFile(origin, json_value(origin, text))
    return TableFile(origin, _grid_of_text(origin, text))


def file_content(origin: str, limit: int = FILE_BYTES) -> bytes:
    try:
        with Path(origin).open("rb") as file:
            check_bytes(origin, os.fstat(file.fileno()).st_size, limit, "the file")
            content = file.read(limit + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        raise Error(f"{origin}: cannot read ({error.strerror}); check the path") from None
    check_bytes(origin, len(content), limit, "the file")
    return content


def _only_sheet(book: Workbook, wanted: str, of_grid: Callable[[Grid], Result], setting: str) -> Result:
    """Read the one sheet that holds what is wanted. A sheet with a fault counts as one that does."""
    found: dict[str, Result | Error] = {}
    others: dict[str, Error] = {}
    for name in book.visible or book.names:
        grid = book.grid(name)
        try:
            if grid.codes.any():
                found[name] = of_grid(grid)
        except (OtherContentError, SettingsError) as error:
            others[name] = error
        except Error as error:
            found[name] = error
    if len(found) > 1:
        raise Error(
            f"{book.origin}: {len(found)} sheets hold {wanted} ({listed(found, 40)}); "
            f"choose one with {setting}"
        )
    outcomes = list((found or others).values())
    if len(outcomes) != 1:
        raise Error(
            f"{book.origin}: found no {wanted} in any sheet ({listed(book.names, 40)}); "
            f"name one with {setting} to learn why"
        )
    if isinstance(outcomes[0], Error):
        raise outcomes[0]
    return outcomes[0]


def json_grid(origin: str, value: Any) -> Grid:
    """A list of records, or of rows."""
    if isinstance(value, list) and all(isinstance(row, dict) for row in value):
        keys = list(dict.fromkeys(key for row in value for key in row))
        check_cells(origin, len(value), len(keys), SHEET_CELLS)
        return grid_of_rows(origin, [keys, *([row.get(key) for key in keys] for row in value)])
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        return grid_of_rows(origin, value)
    raise Error(f"{origin}: this JSON is no table; give a list of records, or a data set of sureal")


def decode(origin: str, content: bytes, encoding: str | None = None) -> str:
    """Unicode if it is that; else `encoding`, or without one, cp1252 if the text looks Western."""
    encoding = _unicode_encoding(content) or encoding
    try:
        if encoding and codecs.lookup(encoding) and not content.isascii():
            with suppress(UnicodeError):  # one setting serves several files
                content.decode("utf-8")
                encoding = "utf-8"
        text = content.decode(encoding) if encoding else content.decode("utf-8", "surrogateescape")
    except LookupError:
        raise SettingsError(f"unknown `encoding` {encoding!r}; give a name like utf-8 or cp1251") from None
    except UnicodeError:
        raise Error(f"{origin}: is not valid {encoding} text; save it again as CSV in UTF-8") from None
    if len(_CONTROLS.findall(text[:4000])) > 2 + len(text[:4000]) / 25:
        raise Error(f"{origin}: neither text nor a workbook; give CSV, TSV, xls, xlsx, ods, JSON or .py")
    if text.isascii() or not _UNDECODED.search(text):
        return text.removeprefix("\ufeff")
    for run in _NON_ASCII_RUN.finditer(text):
        if _UNDECODED.search(run[0]):
            line = text.count("\n", 0, run.start()) + 1
            remedy = _encodings_that_fit(content, run[0].encode("utf-8", "surrogateescape"))
            raise Error(f"{origin}: line {line} is in an unknown encoding; save the file in UTF-8{remedy}")
    text = _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return text.removeprefix("\ufeff")


def _unicode_encoding(content: bytes) -> str | None:
    """By a byte-order mark, or by the zeros that UTF-16 has beside Latin letters."""
    for mark, name in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return name
    halves = {"utf-16-le": content[1:400:2], "utf-16-be": content[:400:2]}
    return next((name for name, half in halves.items() if half.count(0) > 0.7 * len(half)), None)


def _encodings_that_fit(content: bytes, word: bytes) -> str:
    readings = []
    for name in _OTHER_ENCODINGS:
        with suppress(UnicodeError):
            content.decode(name)
            if (shown := word.decode(name, "ignore")[:12]).isalpha():
                readings.append(f'`encoding="{name}"` if it reads {shown}')
    return f", or give {' or '.join(readings[:3])}" if readings else ""


def _grid_of_text(origin: str, text: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    mark = _USUAL_MARK.get(separator)
    if separator == ";" and not re.search(r"\d,\d", text):
        mark = "."
    with suppress(csv.Error, pd.errors.ParserError):
        if grid := _grid_of_even_text(origin, text, separator, mark):
            return grid
    try:
        return grid_of_rows(origin, _rows(text, separator, strict=True), mark=mark, from_text=True)
    except csv.Error as error:
        if "expected after" not in str(error):
            raise _open_quote(origin, text, separator) from None
    # Something follows a closing quote. That is harmless unless the quote swallowed the rows before it.
    try:
        grid = grid_of_rows(origin, _rows(text, separator, strict=False), mark=mark, from_text=True)
    except csv.Error:
        raise _open_quote(origin, text, separator) from None
    if any(cell and "\n" in cell and separator in cell for cell in grid.texts):
        raise _open_quote(origin, text, separator)
    return grid


def _grid_of_even_text(origin: str, text: str, separator: str, mark: str | None) -> Grid | None:
    """A shortcut for long files whose rows, after the first ones, are lines of equally many fields."""
    start = text.find("\n", _SAMPLE_CHARACTERS) + 1
    if not start or separator not in _SEPARATORS[:-1] or "\0" in text or text[start : start + 1] == "\ufeff":
        return None
    lines = text.count("\n", start) + (not text.endswith("\n"))
    width = text.count(separator, start, text.find("\n", start)) + 1
    if not lines or not 1 < width <= _WIDEST_EVEN or text.count(separator, start) != (width - 1) * lines:
        return None
    head = list(_rows(text[:start], separator, strict=True))
    with pd.read_csv(
        io.BytesIO(text[start:].encode()),
        sep=separator,
        header=None,
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        chunksize=_BLOCK_CELLS // width,
        low_memory=False,
    ) as blocks:
        grid = grid_of_rows(origin, head, mark=mark, from_text=True, blocks=(b.to_numpy() for b in blocks))
    # A separator or a line's end within quotes has spoilt the count.
    spoilt = '"' in text and any(cell and (separator in cell or "\n" in cell) for cell in grid.texts)
    return None if spoilt or len(grid.codes) != len(head) + lines else grid


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    # Through bytes, since StringIO would keep four bytes for each character.
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _open_quote(origin: str, text: str, separator: str) -> Error:
    row = 1
    with suppress(csv.Error):
        for _ in _rows(text, separator, strict=True):
            row += 1
    return Error(f"{origin}: row {row} has a quote that is not closed, or an endless cell; correct that row")


def _separator(sample: str) -> str:
    """The separator that yields the most numbers, or else splits the most rows."""
    values, splits = {}, {}
    for separator in _SEPARATORS:
        table = list(filter(None, itertools.islice(_rows(sample, separator, strict=False), 200)))
        rows = [row for row in table if len(row) > 1]
        kinds = (parse(clean(cell), ".")[0] for row in rows for cell in row[:100])
        values[separator] = sum(kind in (NUMBER, WORD) for kind in kinds)
        splits[separator] = len(rows)
        # A known header over rows of its own width settles it, whatever the cells list: `4;5;3`.
        is_even = len(rows) == len(table) > 1 and len(set(map(len, rows[:-1]))) == 1 and separator != " "
        if is_even and all(role_of(cell) and not set(cell) & set(_SEPARATORS[:-1]) for cell in rows[0]):
            return separator
    # Spaces also part the words of names and titles, so they come last.
    if any(splits[separator] >= splits[" "] / 2 > 0 for separator in _SEPARATORS[:-1]):
        values[" "] = splits[" "] = 0
    scores = values if any(values.values()) else splits | {" ": 0}
    best = max(scores.values())
    return next((one for one in _SEPARATORS if scores[one] >= _NEARLY_AS_GOOD * best > 0), ",")
