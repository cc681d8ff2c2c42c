"""What the page shows of one result, before it is drawn."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..._base.text import cell_text

MOST_ROWS = 2000  # a browser sorts this many at once, and the page stays small enough to send


class Cell(NamedTuple):
    text: str
    number: float | None  # what it is sorted by, if not its text


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    is_numeric: list[bool]
    rows: list[list[Cell]]
    note: str


@dataclass(frozen=True, kw_only=True)
class WorstFrame:
    """A heat map to draw. `cambi` is the highest score that it must show, if the videos are the same."""

    videos: Sequence[str]
    frame: int | None
    cambi: float
    settings: Mapping[str, Any]  # as the result holds them
    of_result: int = 0  # among the results of the section


@dataclass(frozen=True, kw_only=True)
class Section:
    """`statement` gives the settings and the versions, fit to quote."""

    title: str
    findings: list[str]
    tables: list[Table]
    warnings: list[str]
    statement: str
    simulated: bool = False
    worst_frames: list[WorstFrame] = field(default_factory=list)


def table(
    title: str, records: Iterable[Mapping[str, Any]], columns: Mapping[str, str], note: str = ""
) -> list[Table]:
    """A table of those `columns` (key and heading) that any record fills; none if there are no records."""
    records = list(records)
    if len(records) > MOST_ROWS:
        note = f"The first {MOST_ROWS:,} of {len(records):,} rows; the result file has them all. {note}"
    shown = records[:MOST_ROWS]
    keys = [key for key in columns if any(record.get(key) is not None for record in shown)]
    rows = [[_cell(record.get(key), key) for key in keys] for record in shown]
    is_numeric = [any(cell.number is not None for cell in column) for column in zip(*rows, strict=True)]
    return [Table(title, [columns[key] for key in keys], is_numeric, rows, note.strip())] if keys else []


def with_interval(key: str, heading: str) -> dict[str, str]:
    return {key: heading, f"{key}_ci_low": "from", f"{key}_ci_high": "to"}


def messages(document: Mapping[str, Any]) -> list[str]:
    return [warning["message"] for warning in document["warnings"]]


def _cell(value: Any, key: str) -> Cell:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    digits = 1 if "kbps" in key else 4 if key == "crf_bpp" else 3
    return Cell("" if value is None else cell_text(value, digits), value if is_number else None)
