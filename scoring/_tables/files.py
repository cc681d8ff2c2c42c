"""The one place where a file of votes or of features is opened and decoded."""

import itertools
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._base.errors import Error, SettingsError
from .._base.wording import listed
from . import limits as _limits
from .delimited import decode, grid_of_text
from .grid import Grid, grid_of_rows
from .python_literals import python_literals
from .workbook import Workbook, is_workbook

Result = TypeVar("Result")

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


class OtherContentError(Error):
    """The table is not of the wanted kind at all, so a workbook's other sheets may be tried."""


def read_file(
    path: str | os.PathLike[str],
    sheet: str | int | None,
    wanted: str,
    of_grid: Callable[[Grid], Result],
    of_data_set: Callable[[str, dict[str, Any]], Result],
    encoding: str | None = None,
) -> Result:
    """Hand the file's table to `of_grid`, or its JSON or Python object to `of_data_set`."""
    origin = os.fspath(path)
    content = _content(origin)
    if is_workbook(content):
        book = Workbook(origin, content)
        return _only_sheet(book, wanted, of_grid) if sheet is None else of_grid(book.grid(book.find(sheet)))
    suffix = Path(origin).suffix.lower()
    text = content.decode(encoding) if encoding else decode(origin, content)
    if not text.strip():
        raise Error(f"{origin}: is empty; check that it is the right file")
    if sheet is not None:
        raise SettingsError(f"{origin}: is not a workbook and has no sheets; leave out --sheet")
    if suffix == ".py":
        _limits.check_bytes(origin, len(content), _limits.PYTHON_BYTES, "the Python data set")
        return of_data_set(origin, python_literals(origin, text))
    if suffix == ".json" or _JSON_START.match(text):
        _limits.check_bytes(origin, len(content), _limits.JSON_BYTES, "the JSON text")
        value = _json_value(origin, text)
        return of_data_set(origin, value) if isinstance(value, dict) else of_grid(_json_grid(origin, value))
    del content
    return of_grid(grid_of_text(origin, text))


def _content(origin: str) -> bytes:
    try:
        with Path(origin).open("rb") as file:
            _limits.check_bytes(origin, os.fstat(file.fileno()).st_size, _limits.FILE_BYTES, "the file")
            content = file.read(_limits.FILE_BYTES + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        raise Error(f"{origin}: cannot read ({error.strerror}); check the path") from None
    _limits.check_bytes(origin, len(content), _limits.FILE_BYTES, "the file")
    return content


def _only_sheet(book: Workbook, wanted: str, of_grid: Callable[[Grid], Result]) -> Result:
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
            f"{book.origin}: {len(found)} sheets hold {wanted} ({listed(found, 40)}); choose one with --sheet"
        )
    outcomes = list((found or others).values())
    if len(outcomes) != 1:
        raise Error(
            f"{book.origin}: found no {wanted} in any sheet ({listed(book.names, 40)}); "
            "name one with --sheet to learn why"
        )
    if isinstance(outcomes[0], Error):
        raise outcomes[0]
    return outcomes[0]


def _json_value(origin: str, text: str) -> Any:
    characters = np.frombuffer(_JSON_STRING.sub("", text).encode(), dtype=np.uint8) | 0x20  # [ ] become { }
    brackets = characters[(characters == ord("{")) | (characters == ord("}"))]
    if np.cumsum(ord("|") - brackets.astype(np.int8), dtype=np.int32).max(initial=0) > _limits.NESTING:
        raise _limits.too_deep(origin)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, following in itertools.pairwise(keys) if key == following)
            raise Error(f"{origin}: the key {twice!r} stands twice in one object; rename or delete one")
        return entries

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except Error:
        raise
    except ValueError as error:
        raise Error(f"{origin}: not valid JSON ({error}); mend it there") from None


def _json_grid(origin: str, value: Any) -> Grid:
    """A list of records, or of rows."""
    if isinstance(value, list) and all(isinstance(row, dict) for row in value):
        keys = list(dict.fromkeys(key for row in value for key in row))
        _limits.check_cells(origin, len(value), len(keys), _limits.SHEET_CELLS)
        return grid_of_rows(origin, [keys, *([row.get(key) for key in keys] for row in value)])
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        return grid_of_rows(origin, value)
    raise Error(f"{origin}: this JSON is no table; give a list of records, or a data set of sureal")
