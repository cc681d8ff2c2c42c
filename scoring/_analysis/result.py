"""What the results of all analyses share: the head of their documents, and the way back from one."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NotRequired, TypeVar

import numpy as np
import pandas as pd

from .._base.documents import Document, Row

Settings = TypeVar("Settings")


class AnalysisDocument(Document):
    simulated: bool
    method: str | None


class ScoredDocument(AnalysisDocument):
    """Of an analysis that rests on one table of scores."""

    score_column: str
    scale: list[float] | None
    unit: NotRequired[str | None]


def frame_of(rows: Sequence[Row], without: Sequence[str] = ()) -> pd.DataFrame:
    """A document's rows as a table, with NaN for null."""
    cells = ({key: np.nan if cell is None else cell for key, cell in row.items()} for row in rows)
    return pd.DataFrame(cells).drop(columns=list(without), errors="ignore")


def settings_of(kind: type[Settings], stored: Mapping[str, Any]) -> Settings:
    """Settings from a document, which may lack newer ones and has the version beside them."""
    known = {field.name: stored[field.name] for field in fields(kind) if field.name in stored}  # type: ignore[arg-type]
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()})


def texts(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(map(str, given)))


def same_lengths(columns: Mapping[str, Any]) -> None:
    """For checking a stored document, in which a table may stand as its columns."""
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"The lists {', '.join(filter(None, columns))} differ in length")
