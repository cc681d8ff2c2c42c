"""Charts put together into figures, and figures into files."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from matplotlib.figure import Figure

from scoring._internal import Notice, notice

from ..._base.errors import SettingsError
from ..._base.files import atomic_path
from ..._results.documents import Document
from ..._results.saved import Saved, blaming, gather, subjects_of
from ..kinds import align_figures as align
from ..kinds import bitdepth_figures as bitdepth
from ..kinds import compressibility_figures as compressibility
from ..kinds import correlate_figures as correlate
from ..kinds import features_figures as features
from ..kinds import mos_figures as mos
from .parts import Chart
from .style import RED, WIDTH, StyledFigure, missing_letters, styled

_CHARTS: dict[str, Callable[[Document], list[Chart]]] = {
    "mos": mos.charts,
    "align": align.charts,
    "correlate": correlate.charts,
    "compressibility": compressibility.charts,
    "bitdepth": bitdepth.charts,
}
_TITLE_HEIGHT = 0.34
_WITHOUT_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(results: Any) -> Figure:
    """The figure that `--plot` draws, to show, change or save with its `savefig`.

    results: a result of clipgauge or scoring, its dict or its JSON file; or several results of `extract`.
    """
    group, *others = subjects_of(gather(results))
    if others:
        raise SettingsError("a figure shows one result, or several of extract; plot each, or use report")
    with blaming(group):
        return compose(charts_of(group), titled=True)


def save_plot(documents: Sequence[Document], path: str | os.PathLike[str]) -> list[Notice]:
    """Write the figure in the format that the name ends in, and return what the user should know of it."""
    figure, format = plot(documents), Path(path).suffix.lower().lstrip(".")
    with atomic_path(path) as draft, draft.open("wb") as file:
        write_figure(figure, file, format)
    if format == "svg" or not (letters := missing_letters(figure)):
        return []
    message = (
        f"{os.fspath(path)}: shows boxes for letters that no font here has, such as {letters[:5]}; "
        "plot to .svg, which leaves the fonts to the viewer"
    )
    return [notice("missing-font", message)]


def charts_of(group: Sequence[Saved]) -> list[Chart]:
    documents = [saved.document for saved in group]
    kind = group[0].kind
    charts = features.charts(documents) if kind == "features" else _CHARTS[kind](documents[0])
    if any(document.get("simulated") for document in documents):
        return [replace(chart, simulated=True) for chart in charts]
    return charts


def compose(charts: Sequence[Chart], *, titled: bool) -> Figure:
    """The charts, one below the other. One from simulated votes says so even without its title."""
    heights = [chart.height + (_TITLE_HEIGHT if titled or chart.simulated else 0) for chart in charts]
    with styled():
        figure = StyledFigure(figsize=(WIDTH, sum(heights)), layout="constrained")
        areas = figure.subfigures(len(charts), 1, squeeze=False, height_ratios=heights)
        for letter, chart, area in zip("abcdefgh", charts, areas.flat, strict=False):
            chart.draw(area)
            if titled:
                title = f"({letter})  {chart.title}" if len(charts) > 1 else chart.title
                words = f"{title} (simulated votes)" if chart.simulated else title
                area.suptitle(words, x=0.008, ha="left", fontsize=9, fontweight="bold")
            elif chart.simulated:
                area.suptitle("Simulated votes", x=0.992, ha="right", fontsize=7.5, color=RED)
    return figure


def write_figure(figure: Figure, file: IO[bytes], format: str) -> None:
    """The same figure gives the same bytes."""
    figure.savefig(file, format=format, metadata=_WITHOUT_DATE.get(format))
