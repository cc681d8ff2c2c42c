"""Results put together into the page."""

import base64
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2

from scoring._internal import __version__

from ..._base.files import check_not_an_input, write_text
from ..._base.progress import Progress, no_progress
from ..._base.text import printable
from ..._results.saved import Saved, blaming, gather
from ..presenter import Section, presenter_of, shown_together
from . import pictures


@dataclass(frozen=True)
class _Part:
    section: Section
    files: list[str]
    plots: list[pictures.Picture]
    heat_maps: list[pictures.Picture]
    lacking: str


def report(
    results: Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    heatmaps: bool = True,
    progress: Progress | None = None,
) -> None:
    """Write one HTML page that needs no other file and no network.

    results: results of clipgauge or scoring, their dicts, their JSON files or folders of those, in any mix.
    heatmaps: whether to draw the worst frames of the videos that are at hand, which puts them into the page.
    progress: called with a label, the steps done and the steps expected, if known.
    """
    found, progress = gather(results), progress or no_progress
    check_not_an_input(path, [saved.path for saved in found if saved.path])
    groups = [part for group in shown_together(found) for part in _by_features(group)]
    parts = []
    for done, group in enumerate(groups):
        progress("sections", done, len(groups))
        with blaming(group):
            parts.append(_part(group, heatmaps, progress))
    progress("sections", len(groups), len(groups))
    write_text(path, _html(title or "clipgauge report", parts))


def _by_features(group: Sequence[Saved]) -> list[list[Saved]]:
    """Clips stand side by side only if the same was measured of them."""
    alike: dict[str, list[Saved]] = {}
    for saved in group:
        with blaming([saved]):
            alike.setdefault(str(saved.document["settings"].get("features")), []).append(saved)
    return list(alike.values())


def _part(group: Sequence[Saved], heatmaps: bool, progress: Progress) -> _Part:
    documents, kind = [saved.document for saved in group], group[0].kind
    section = presenter_of(kind).section(presenter_of(kind).argument(documents))
    files = list(dict.fromkeys(saved.path.name for saved in group if saved.path))
    drawn = pictures.heat_maps(section.worst_frames if heatmaps else (), group, progress)
    return _Part(section, files, list(pictures.plots(group)), *drawn)


def _html(title: str, parts: Sequence[_Part]) -> str:
    template, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["text"] = printable
    return environment.from_string(template).render(
        title=title,
        parts=parts,
        version=__version__,
        style=style,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
