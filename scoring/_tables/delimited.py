"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from .._base.errors import Error
from . import cells as _cells
from .grid import Grid, grid_of_rows

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")  # the earlier wins a tie, being less likely to stand inside a cell
_USUAL_MARK = {";": ",", ",": "."}
_SAMPLE_CHARACTERS = 100_000
_UNDECODED = re.compile("[\udc80-\udcff]")
_NON_ASCII_RUN = re.compile("[^\0-\x7f]{3,}")
_CONTROLS = re.compile("[\0-\x08\x0e-\x1a]")


def decode(origin: str, content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32; bytes that are none of these are taken as cp1252 if they look Western."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), None)
    head = content[:400]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if not encoding and zeros.count(0) > 0.7 * len(zeros):
            encoding = name
    try:
        text = content.decode(encoding) if encoding else content.decode("utf-8-sig", "surrogateescape")
    except UnicodeDecodeError:
        raise Error(f"{origin}: damaged {encoding} text; save it again as CSV in UTF-8") from None
    if len(_CONTROLS.findall(text[:4000])) > 2 + len(text[:4000]) / 25:
        raise Error(f"{origin}: neither text nor a workbook; give CSV, TSV, xls, xlsx, ods, JSON or .py")
    if text.isascii() or not _UNDECODED.search(text):
        return text
    for run in _NON_ASCII_RUN.finditer(text):
        if _UNDECODED.search(run[0]):
            line = text.count("\n", 0, run.start()) + 1
            raise Error(f"{origin}: line {line} is in an unknown encoding; save the file as CSV in UTF-8")
    return _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def grid_of_text(origin: str, text: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    mark = _USUAL_MARK.get(separator)
    if separator == ";" and not re.search(r"\d,\d", text):
        mark = "."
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


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    # Through bytes, since StringIO would keep four bytes for each character.
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _open_quote(origin: str, text: str, separator: str) -> Error:
    row = 1
    try:
        for _ in _rows(text, separator, strict=True):
            row += 1
    except csv.Error:
        pass
    return Error(f"{origin}: row {row} has a quote that is not closed, or an endless cell; mend that row")


def _separator(sample: str) -> str:
    """The separator that yields the most numbers, or else splits the most rows."""
    values, splits = {}, {}
    for separator in _SEPARATORS:
        rows = [row for row in itertools.islice(_rows(sample, separator, strict=False), 200) if len(row) > 1]
        kinds = (_cells.parse(_cells.clean(cell), ".")[0] for row in rows for cell in row[:100])
        values[separator] = sum(kind in (_cells.NUMBER, _cells.WORD) for kind in kinds)
        splits[separator] = len(rows)
    # Spaces also part the words of names and titles, so they come last.
    if any(splits[separator] >= splits[" "] / 2 > 0 for separator in _SEPARATORS[:-1]):
        values[" "] = splits[" "] = 0
    scores = values if any(values.values()) else splits | {" ": 0}
    best = max(scores.values())
    return next(separator for separator in _SEPARATORS if scores[separator] >= 0.8 * best) if best else ","
