"""What the results of all analyses share: their documents' head, and the scores that they accept."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._base.documents import Document, Row
from .._base.errors import Error
from .._tables.score_table import ScoreTable

Settings = TypeVar("Settings")


class AnalysisDocument(Document):
    simulated: bool
    method: str | None
    scale: list[float] | None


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


def require_one_scale(scored: ScoreTable, purpose: str) -> None:
    """Paired comparisons give each scene a scale of its own, with a mean of 0."""
    if "part" in scored.attributes and scored.attributes["part"].nunique() > 1:
        raise Error(
            f"{scored.label}: scores from paired comparisons have a separate scale for each scene, so they "
            f"cannot {purpose}; use ratings, or compare the conditions with compare"
        )
