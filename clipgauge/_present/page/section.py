"""Tables by headings alone, for the presenters that do not declare their columns yet."""

from collections.abc import Iterable, Mapping
from typing import Any

from .. import presenter
from ..presenter import Finding, Gravity, WorstFrame, messages
from ..tables import Column, Table

__all__ = ["Section", "Table", "WorstFrame", "messages", "table", "with_interval"]


def Section(findings: Iterable[str], **rest: Any) -> presenter.Section:
    ranked = [Finding(text, Gravity.DETAIL if at else Gravity.ANSWER) for at, text in enumerate(findings)]
    return presenter.Section(findings=ranked, **rest)


def table(title: str, records: Iterable[Any], columns: Mapping[str, str], note: str = "") -> list[Table]:
    return [Table(title, title, list(records), [Column(*column) for column in columns.items()], note)]


def with_interval(key: str, heading: str) -> dict[str, str]:
    return {key: heading, f"{key}_ci_low": "from", f"{key}_ci_high": "to"}
