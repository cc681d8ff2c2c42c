"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from .._base.errors import Error
from .._base.wording import listed
from .grid import (
    MEGABYTE,
    SHEET_CELLS,
    SPREADSHEET_ERRORS,
    UNCOMPUTED,
    Grid,
    check_bytes,
    check_cells,
    grid_of_rows,
)

UNPACKED_BYTES = 512 * MEGABYTE
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = rb"""<(?:\w+:)?c\s(?=[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'])"""
_FILLED_CELL = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_FORMULA = rb"\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)\s*"
_ERROR_CELL = re.compile(_CELL + rb"""[^<>]*\bt=["']e["'][^<>]*>(?:%b)?\s*<[\w:]+>([^<]*)""" % _FORMULA)
# A formula whose result is text may well have an empty one.
_UNCOMPUTED_CELL = re.compile(
    _CELL
    + rb"""(?![^<>]*\bt=["']str)[^<>]*>%b(?:<[\w:]+\s*/>|<[\w:]+></[\w:]+>)?\s*</(?:\w+:)?c>""" % _FORMULA
)
_LONGEST_CELL = 10_000  # bytes of XML
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^<>]*|/?)>(?:\s*<text:p>([^<]*))?")
# Records of xls: a sheet's start, a cell with an error, a formula that gave one.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\0\0\x06\x10\0|\x05\x02\x08\0(....)..(.)\x01|\x06\0..(....)..\x02\0(.)...\xff\xff",
    re.DOTALL,
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
)
_Place = tuple[int, int]  # row and column, from 0


@dataclass
class _Overlooked:
    """What calamine does not tell of a sheet: the errors that it reads as empty, and the merges of ods."""

    errors: dict[_Place, str] = field(default_factory=dict)
    merged: list[tuple[_Place, _Place]] = field(default_factory=list)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


class Workbook:
    def __init__(self, origin: str, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.origin, self._content = origin, content
        self._grids: dict[str, Grid] = {}
        with self._refusing_damage():
            overlooked = _scan_archive(origin, content) if content.startswith(_ZIP) else _scan_xls(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        order = self.names if content.startswith(_COMPOUND) else self._book.sheet_names
        self._overlooked = dict(zip(order, overlooked, strict=False))
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def find(self, sheet: str | int, setting: str) -> str:
        """The sheet of that name, in any letter case, or of that number, counted from 1."""
        wanted = str(sheet).strip().casefold()
        for name in sorted(self.names, key=lambda name: name != sheet):
            if name.strip().casefold() == wanted:
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        raise Error(f"{self.origin}: has no sheet {sheet!r}; give {setting} one of {listed(self.names, 40)}")

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            origin = f"{self.origin}, sheet {name}" if len(self.names) > 1 else self.origin
            with self._refusing_damage():
                self._grids[name] = grid_of_rows(origin, self._rows(origin, name))
        return self._grids[name]

    def _rows(self, origin: str, name: str) -> list[list[Any]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end is None:
            return []
        check_cells(origin, sheet.end[0] + 1, sheet.end[1] + 1, SHEET_CELLS)
        try:
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        except (OverflowError, ValueError):  # a number that is formatted as a date or a duration, but is none
            plain = type(self._book).from_filelike(_without_formats(self._content))
            rows = plain.get_sheet_by_name(name).to_python(skip_empty_area=False)
        overlooked = self._overlooked.get(name, _Overlooked())
        for (row, column), text in overlooked.errors.items():
            rows += ([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            if rows[row][column] == "" and text.lower() in SPREADSHEET_ERRORS:
                rows[row][column] = text
        # A name merged down over several rows belongs to each of them.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or overlooked.merged:
            if left == right and top < len(rows) and left < len(rows[top]):
                for row_below in rows[top + 1 : bottom + 1]:
                    row_below[left : left + 1] = [rows[top][left]]
        return rows

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except BaseException as error:
            # A panic in calamine arrives as an exception that cannot be imported.
            if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
                raise
            raise Error(
                f"{self.origin}: cannot be opened as a workbook ({str(error).partition(chr(10))[0]}); "
                "save it again without a password, or as CSV"
            ) from None


def _scan_archive(origin: str, content: bytes) -> list[_Overlooked]:
    """Sheet by sheet. Also refuses what would fill the memory, before the workbook is parsed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        check_bytes(origin, size, UNPACKED_BYTES, "the unpacked workbook")
        found = {member.filename: _scan_part(origin, archive, member) for member in members}
        if "content.xml" in found:
            return _scan_ods(origin, archive.read("content.xml"))
        index = ("xl/_rels/workbook.xml.rels", "xl/workbook.xml")
        if not (any(part.errors for part in found.values()) and set(index) <= set(found)):
            return []
        links, book = (ElementTree.fromstring(archive.read(name)) for name in index)
    parts = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    ids = [
        link for sheet in book.iterfind(".//{*}sheet") for key, link in sheet.items() if key.endswith("}id")
    ]
    return [found.get(f"xl/{parts.get(link)}", _Overlooked()) for link in ids]


def _scan_part(origin: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Overlooked:
    found, rows, columns, tail = _Overlooked(), 0, 0, b""
    # Reading also fails the checksum of a member that is larger than it claims.
    with archive.open(member) as part:
        while block := part.read(4 * MEGABYTE):
            block = tail + block
            if cells := _FILLED_CELL.findall(block):
                rows = max(rows, max(int(row) for _, row in cells))
                columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            errors = _ERROR_CELL.findall(block) if b">#" in block else []
            if re.search(rb"[<:]f[ >]", block):
                errors += [(*cell, UNCOMPUTED.encode()) for cell in _UNCOMPUTED_CELL.findall(block)]
            for letters, row, text in errors:
                found.errors[int(row) - 1, _column_number(letters) - 1] = text.decode(errors="replace")
            tail = block[-_LONGEST_CELL:]
    check_cells(origin, rows, columns, SHEET_CELLS)
    return found


def _scan_ods(origin: str, content: bytes) -> list[_Overlooked]:
    """An ods file can fill any number of cells with one that it repeats."""

    def number(name: bytes) -> int:
        stated = re.search(rb"number-%b=.(\d{1,18})" % name, attributes) if name in attributes else None
        return int(stated[1]) if stated else 1

    sheets: list[_Overlooked] = []
    row = column = height = widest = 0
    for kind, attributes, text in _ODS_TAG.findall(content):
        if not kind:
            row = height = widest = 0
            sheets.append(_Overlooked())
        elif kind == b"-row":
            row, column, height = row + height, 0, number(b"rows-repeated")
        elif sheets:
            first, column = column, column + number(b"columns-repeated")
            has_value, has_formula = b"value" in attributes, b":formula=" in attributes
            if has_value or has_formula:
                widest = max(widest, column)
                check_cells(origin, row + height, widest, SHEET_CELLS)
            if has_formula and (text.startswith((b"#", b"Err:")) or not (has_value or text)):
                error = re.sub("^Err:.*", "#ERROR!", text.decode(errors="replace")) or UNCOMPUTED
                sheets[-1].errors |= {(row, place): error for place in range(first, column)}
            if (spanned := number(b"rows-spanned")) > 1:
                corner = row + spanned - 1, first + number(b"columns-spanned") - 1
                sheets[-1].merged.append(((row, first), corner))
    return sheets


def _scan_xls(content: bytes) -> list[_Overlooked]:
    sheets: list[_Overlooked] = []
    for record in _XLS_RECORD.finditer(content):
        place, code = record[1] or record[3], record[2] or record[4]
        if not place:
            sheets.append(_Overlooked())
        elif sheets and code[0] in _XLS_ERRORS and not place[3]:  # xls has 256 columns
            sheets[-1].errors[struct.unpack("<HH", place)] = _XLS_ERRORS[code[0]]
    return sheets


def _without_formats(content: bytes) -> io.BytesIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(copy, "w") as plain:
        for name in archive.namelist():
            if not name.startswith("xl/styles."):
                plain.writestr(name, archive.read(name))
    copy.seek(0)
    return copy


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
