"""What all result documents share, and how they become strict JSON."""

import json
import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from .errors import Notice
from .files import write_text
from .version import __version__

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]  # a row of a table, by column


class Document(TypedDict):
    """The base of each kind's document. A key that a stored file may lack is `NotRequired`."""

    schema: str
    warnings: list[Notice]


class Saveable:
    """A result that is a document."""

    def to_dict(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` as JSON, whole or not at all. `clipgauge.load` reads it back."""
        write_text(path, json_line(self.to_dict()))


def new_document(kind: str, content: Mapping[str, Any], version: int = 1) -> Any:
    """Put the schema in front of `content` and our version into its settings, in JSON's own types."""
    document = {"schema": f"clipgauge.{kind}/{version}", **content}
    document["settings"] = {"version": __version__, **content.get("settings", {})}
    return plain(document)


def json_line(document: Mapping[str, Any]) -> str:
    try:
        return json.dumps(document, allow_nan=False) + "\n"  # `plain` is slow, and rarely has work left
    except (TypeError, ValueError):
        return json.dumps(plain(document), allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """Python's own types, with None for a number that is not finite. A DataFrame becomes its rows."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "columns"):
        return _rows(plain(column_lists(value)))
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return _rows(column_lists(table))


def _rows(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def column_lists(table: "pd.DataFrame") -> dict[str, list[Any]]:
    return {
        str(name): column.astype(object).where(column.notna(), None).tolist()
        for name, column in table.items()
    }
