"""How a result is shown. `kinds/KIND.py` declares a `PRESENTER`, and `kinds/KIND_figures.py` has `charts`."""

import importlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from scoring._internal import Row

from .._results.saved import Saved
from . import kinds
from .tables import Table

HEAT_MAPS = "heat-maps"  # the name of the pictures that a section's `worst_frames` give


class Gravity(IntEnum):
    """The report opens with the gravest findings."""

    PROBLEM = 0  # the video is faulty, or the result cannot be relied on
    ANSWER = 1  # what the command was run to learn
    CAUTION = 2
    OVERVIEW = 3  # describes a result that answers no one question
    DETAIL = 4  # never among the opening findings


@dataclass(frozen=True)
class Finding:
    """text: can be understood away from its section. evidence: the name of a chart or a table."""

    text: str
    gravity: Gravity = Gravity.DETAIL
    evidence: str = ""


@dataclass(frozen=True, kw_only=True)
class WorstFrame:
    """A heat map to draw: one video's frame beside its map, or the maps of two videos.

    cambi: the highest score that it must show, if the videos are still the ones that were measured.
    settings: those of `extract`, as a result holds them.
    of_result: its result's position among those of the section.
    """

    videos: Sequence[str]
    frame: int | None
    cambi: float
    settings: Row
    of_result: int = 0
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Section:
    """What the page shows of a result, besides its charts.

    title: says what it holds.
    statement: the method, its settings and the version, fit to quote.
    unfolded: the names of the charts and tables that are open at first. Default: the first chart.
    """

    title: str
    findings: Sequence[Finding]
    tables: Sequence[Table]
    warnings: Sequence[str]
    statement: str
    simulated: bool = False
    worst_frames: Sequence[WorstFrame] = ()
    unfolded: Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class Presenter:
    """Each function takes the document. `text` and `rows` also take the keywords that the command passes.

    text: paragraphs and tables, for the terminal. "" is an empty line.
    rows: those of the CSV.
    position: among the sections of a report, lowest first.
    formats: by extension, further kinds of file, each with the function that gives its text.
    together: results of this kind are shown as one, and each function takes the list of their documents.
    measured: of such results, those share a section for which this is equal.
    """

    text: Callable[..., Iterable[str | Table]]
    rows: Callable[..., Iterable[Row]]
    section: Callable[[Any], Section]
    position: int = 100
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    together: bool = False
    measured: Callable[[Any], Hashable] = lambda document: None

    def argument(self, documents: Sequence[Row]) -> Any:
        return documents if self.together else documents[0]


def presenter_of(kind: str) -> Presenter:
    return importlib.import_module(f"{kinds.__name__}.{kind}").PRESENTER


def shown_together(found: Sequence[Saved]) -> list[list[Saved]]:
    """The results that share a figure or a section, in the order of the report."""
    groups: dict[object, list[Saved]] = {}
    for at, saved in enumerate(found):
        groups.setdefault(saved.kind if presenter_of(saved.kind).together else at, []).append(saved)
    return sorted(groups.values(), key=lambda group: presenter_of(group[0].kind).position)


def messages(document: Row) -> list[str]:
    return [warning["message"] for warning in document["warnings"]]
