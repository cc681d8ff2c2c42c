"""Results put together into the page."""

import base64
import hashlib
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2

from scoring._internal import __version__

from ..._base.files import check_not_an_input, write_text
from ..._base.progress import Progress, no_progress
from ..._base.text import printable
from ..._results.saved import Saved, gather
from ..presenter import HEAT_MAPS, Finding, Gravity, Section, presenter_of, shown_together
from ..wording import with_flags
from ..wrapping import pieces_of
from . import pictures
from .glossary import Glossary

_OPENING_FINDINGS = 5
_MOST_ROWS = 2000  # a browser sorts this many at once, and the page stays small enough to send


@dataclass(frozen=True)
class _Exhibit:
    """kind: the macro of page.html that shows `content`."""

    kind: str
    name: str
    title: str
    content: Any


@dataclass(frozen=True)
class _Part:
    number: int
    section: Section
    files: list[str]
    unfolded: list[_Exhibit]
    folded: list[_Exhibit]

    def anchor(self, name: str) -> str:
        """Of the first exhibit of that name; failing that, of the section."""
        names = [exhibit.name for exhibit in (*self.unfolded, *self.folded)]
        return f"part-{self.number}" + (f"-{names.index(name) + 1}" if name in names else "")


def report(
    results: Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    heatmaps: bool = True,
    progress: Progress | None = None,
) -> None:
    """Write one HTML page that needs no other file and no network. It opens with the gravest findings.

    results: results of clipgauge or scoring, their dicts, their JSON files or folders of those, in any mix.
    path: the page to write.
    title: its heading.
    heatmaps: whether to draw the worst frames of the videos that are at hand, which puts them into the page.
    progress: called with a label, the steps done and the steps expected, if known.

    >>> clipgauge.report(clipgauge.extract("encode.mp4"), "report.html", title="Night scene")
    """
    found, progress = gather(results), progress or no_progress
    check_not_an_input(path, [saved.path for saved in found if saved.path])
    groups = [part for group in shown_together(found) for part in _comparable(group)]
    parts = []
    for done, group in enumerate(groups):
        progress("sections", done, len(groups))
        parts.append(_part(done + 1, group, heatmaps, progress))
    progress("sections", len(groups), len(groups))
    write_text(path, _html(title or "clipgauge report", parts))


def _comparable(group: Sequence[Saved]) -> list[list[Saved]]:
    alike: dict[object, list[Saved]] = {}
    for saved in group:
        alike.setdefault(presenter_of(saved.kind).measured(saved.document), []).append(saved)
    return list(alike.values())


def _part(number: int, group: Sequence[Saved], heatmaps: bool, progress: Progress) -> _Part:
    documents, presenter = [saved.document for saved in group], presenter_of(group[0].kind)
    section = presenter.section(presenter.argument(documents))
    exhibits = [_Exhibit("plot", plot.name, plot.title, plot) for plot in pictures.plots(documents)]
    unfolded = section.unfolded if section.unfolded is not None else [e.name for e in exhibits[:1]]
    if heatmaps and section.worst_frames:
        strip = pictures.strip(section.worst_frames, group, progress)
        exhibits.append(_Exhibit("strip", HEAT_MAPS, "Where the bands are", strip))
    exhibits += [_Exhibit("table", t.name, t.title, t) for t in section.tables if t.filled_columns()]
    # A chart and its table may share a name. Then it is the chart that is open.
    shown = [e for name in unfolded for e in [e for e in exhibits if e.name == name][:1]]
    files = list(dict.fromkeys(saved.path.name for saved in group if saved.path))
    return _Part(number, section, files, shown, [e for e in exhibits if all(e is not s for s in shown)])


def _opening(parts: Sequence[_Part]) -> Iterator[tuple[_Part, Finding]]:
    """The gravest findings. Among equally grave ones, each section has its turn before any has a second."""
    ranked = sorted(
        (gravity, turn, part.number, finding.text, part, finding)
        for part in parts
        for gravity in Gravity
        for turn, finding in enumerate(f for f in part.section.findings if f.gravity is gravity)
    )
    grave = [entry for entry in ranked if entry[0] is not Gravity.DETAIL] or ranked[:1]
    return ((part, finding) for *_, part, finding in grave[:_OPENING_FINDINGS])


def _sort_key(value: object) -> float | None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return value if is_number else None  # type: ignore[return-value]


def _html(title: str, parts: Sequence[_Part]) -> str:
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "text": printable,
        "flags": with_flags,
        "sort_key": _sort_key,
        "pieces": pieces_of,
    }
    return environment.from_string(template).render(
        title=title,
        parts=parts,
        opening=list(_opening(parts)),
        glossary=Glossary(),
        most_rows=_MOST_ROWS,
        version=__version__,
        style=style,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
