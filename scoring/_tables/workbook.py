"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.errors import Error
from .._base.wording import listed
from . import limits as _limits
from .grid import Grid, grid_of_rows

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:table(-row|-cell|)(\s[^<>]*|/?)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


class Workbook:
    def __init__(self, origin: str, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.origin = origin
        with self._refusing_damage():
            if content.startswith(_ZIP):
                _check_archive(origin, content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def find(self, sheet: str | int) -> str:
        """The sheet of that name, in any letter case, or of that number, counted from 1."""
        wanted = str(sheet).strip().casefold()
        for name in sorted(self.names, key=lambda name: name != sheet):
            if name.strip().casefold() == wanted:
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        raise Error(f"{self.origin}: has no sheet {sheet!r}; give --sheet one of {listed(self.names, 40)}")

    def grid(self, name: str) -> Grid:
        origin = f"{self.origin}, sheet {name}" if len(self.names) > 1 else self.origin
        with self._refusing_damage():
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end is None:
                return grid_of_rows(origin, [])
            _limits.check_cells(origin, sheet.end[0] + 1, sheet.end[1] + 1, _limits.SHEET_CELLS)
            rows = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        # A name merged down over several rows belongs to each of them.
        for (top, left), (bottom, right) in merged:
            if left == right and top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        return grid_of_rows(origin, rows)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except BaseException as error:
            damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
            # A panic in calamine arrives as an exception that cannot be imported.
            if not isinstance(error, damage) and type(error).__name__ != "PanicException":
                raise
            raise Error(
                f"{self.origin}: cannot be opened as a workbook ({str(error).partition(chr(10))[0]}); "
                "save it again without a password, or as CSV"
            ) from None


def _check_archive(origin: str, content: bytes) -> None:
    """Refuse what would fill the memory, before the workbook is parsed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        _limits.check_bytes(origin, size, _limits.UNPACKED_BYTES, "the unpacked workbook")
        if "content.xml" in archive.namelist():
            _check_repeats(origin, archive.read("content.xml"))
        for member in members:
            # Reading also fails the checksum of a member that is larger than it claims.
            with archive.open(member) as part:
                rows = columns = 0
                tail = b""
                while block := part.read(4 * _limits.MEGABYTE):
                    if cells := _FILLED_CELL.findall(tail + block):
                        rows = max(rows, max(int(row) for _, row in cells))
                        columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
                    tail = block[-200:]
            _limits.check_cells(origin, rows, columns, _limits.SHEET_CELLS)


def _check_repeats(origin: str, content: bytes) -> None:
    """An ods file can fill any number of cells with one that it repeats."""
    row = column = times = rows = columns = 0
    for kind, attributes in _ODS_TAG.findall(content):
        repeated = _ODS_REPEATS.search(attributes)
        count = int(repeated[1][:18]) if repeated else 1
        if not kind:
            row = times = rows = columns = 0
        elif kind == b"-row":
            row, column, times = row + times, 0, count
        else:
            column += count
            if b"value" in attributes:
                rows, columns = row + times, max(columns, column)
                _limits.check_cells(origin, rows, columns, _limits.SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
