"""Charts put together into figures, and figures into files."""

import importlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from scoring._internal import Notice, Row, listed, notice

from ..._base.errors import SettingsError
from ..._base.files import atomic_path
from ..._results.documents import kind_of
from ..._results.saved import gather
from .. import kinds
from ..presenter import presenter_of, shown_together
from ..wrapping import width_of, wrapped
from .chart import Chart, Key
from .parts import grid_shape
from .style import RED, SMALL, WIDTH, StyledFigure, missing_letters, styled

_TITLE_HEIGHT, _LEGEND_HEIGHT, _AXIS_HEIGHT = 0.34, 0.25, 0.4  # inches
_NARROW = 5.0  # inches: below this, panels stand one or two to a row
_SIDES = (1.0, 50.0)  # inches: the least and the most that a figure may measure
_LETTERS_PER_INCH = 16.5  # of a legend
_WITHOUT_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(
    results: Any, panel: str | None = None, *, size: tuple[float, float] | None = None, ax: Axes | None = None
) -> Figure:
    """Draw the figure of `--plot`, or one panel of it.

    results: a result of clipgauge or scoring, its dict or its JSON file; or several results of `extract`.
    panel: the name of a panel or of a group of panels, drawn without a title. A wrong one lists them.
    size: the figure's width and height in inches.
    ax: matplotlib axes to draw the one panel onto, in your own style.

    Returns the matplotlib figure, to show, change or save with its `savefig`.

    >>> figure = clipgauge.plot(clipgauge.extract("encode.mp4"), "cambi", size=(3.5, 2))
    >>> figure.axes[0].get_xlabel()
    'Time (s)'
    """
    group, *others = shown_together(gather(results))
    if others:
        raise SettingsError("a figure shows one result, or several of extract; plot each, or use report")
    check_size(size)
    charts = charts_of([saved.document for saved in group])
    shown = [_chosen(charts, panel)] if panel else [c for c in charts if not c.on_request]
    if not shown:
        raise SettingsError("the result has nothing to draw")
    if ax is None:
        return compose(shown, *(size or (WIDTH, None)), titled=not panel)
    if size:
        raise SettingsError("`ax` has its size already; leave out `size`")
    if shown[1:] or shown[0].panels[1:]:
        names = [name for name, chart in _by_name(charts).items() if len(chart.panels) == 1]
        raise SettingsError(f"`ax` takes one panel; choose `panel` from {listed(names, 30)}")
    return _draw_onto(ax, shown[0])


def check_size(size: tuple[float, float] | None, name: str = "`size`") -> None:
    if size and not (len(size) == 2 and all(_SIDES[0] <= side <= _SIDES[1] for side in size)):
        raise SettingsError(
            f"{name} is a width and a height, each from {_SIDES[0]:g} to {_SIDES[1]:g} inches"
        )


def save_plot(
    documents: Sequence[Row],
    path: str | os.PathLike[str],
    panel: str | None = None,
    size: tuple[float, float] | None = None,
) -> list[Notice]:
    """Write the figure in the format that the name ends in, and return what the user should know of it."""
    figure, format = plot(documents, panel, size=size), Path(path).suffix.lower().lstrip(".")
    with atomic_path(path) as draft, draft.open("wb") as file:
        write_figure(figure, file, format)
    said = {}
    if size and _is_crowded(figure):
        said["crowded-plot"] = "is too small to read; choose one `panel`, or give a larger `plot_size`"
    if format != "svg" and (letters := missing_letters(figure)):
        said["missing-font"] = (
            f"shows boxes for letters that no font here has, such as {letters[:5]}; "
            "plot to .svg, which leaves the fonts to the viewer"
        )
    return [notice(code, f"{os.fspath(path)}: {message}") for code, message in said.items()]


def _is_crowded(figure: Figure) -> bool:
    """Whether a panel has less height than its labels need, or next to no width."""
    points = 72 / figure.dpi
    return any(
        axes.bbox.height * points < SMALL * len(axes.get_yticks()) or axes.bbox.width * points < 3 * SMALL
        for axes in figure.axes
    )


def write_figure(figure: Figure, file: IO[bytes], format: str) -> None:
    """The same figure gives the same bytes. Its layout is final after this."""
    if engine := figure.get_layout_engine():
        with styled():
            engine.execute(figure)
            figure.set_layout_engine(None)  # or else savefig draws everything twice
    figure.savefig(file, format=format, metadata=_WITHOUT_DATE.get(format))


def charts_of(documents: Sequence[Row]) -> list[Chart]:
    kind = kind_of(documents[0])
    module = importlib.import_module(f"{kinds.__name__}.{kind}_figures")
    charts = [c for c in module.charts(presenter_of(kind).argument(documents)) if c.panels]
    if any(document.get("simulated") for document in documents):
        return [replace(chart, simulated=True) for chart in charts]
    return charts


def compose(charts: Sequence[Chart], width: float, height: float | None = None, *, titled: bool) -> Figure:
    """The charts, one below the other. One from simulated votes says so even without its title."""
    heights = [
        _height(chart, width) + (_TITLE_HEIGHT if titled or chart.simulated else 0) for chart in charts
    ]
    with styled():
        figure = StyledFigure(figsize=(width, height or sum(heights)), layout="constrained")
        areas = figure.subfigures(len(charts), 1, squeeze=False, height_ratios=heights)
        for at, (chart, area) in enumerate(zip(charts, areas.flat, strict=True)):
            _draw(chart, area, width)
            if titled:
                title = f"({chr(ord('a') + at)})  {chart.title}" if len(charts) > 1 else chart.title
                lines = wrapped(f"{title} (simulated votes)" if chart.simulated else title, int(12 * width))
                area.suptitle("\n".join(lines), x=0.008, ha="left", fontsize=9, fontweight="bold")
            elif chart.simulated:
                area.suptitle("Simulated votes", x=0.992, ha="right", fontsize=7.5, color=RED)
    return figure


def _by_name(charts: Sequence[Chart]) -> dict[str, Chart]:
    named = {}
    for chart in charts:
        named[chart.name] = chart
        for panel in chart.panels:
            if panel.name:
                named[f"{chart.name}:{panel.name}"] = replace(
                    chart, panels=[panel], height=max(chart.height, 2)
                )
    return named


def _chosen(charts: Sequence[Chart], name: str) -> Chart:
    """A panel's own name is enough. Where several charts have one of that name, it is the first chart's."""
    named = _by_name(charts)
    for full_name in (name, *(f"{chart.name}:{name}" for chart in charts)):
        if full_name in named:
            return named[full_name]
    raise SettingsError(f"this result has no panel {name!r}; choose `panel` from {listed(named, 40)}")


def _grid(chart: Chart, width: float) -> tuple[int, int]:
    count = len(chart.panels)
    narrow_columns = 1 if count <= 6 else 2
    return grid_shape(count, min(chart.columns, narrow_columns) if width < _NARROW else chart.columns)


def _height(chart: Chart, width: float) -> float:
    legend = 2 * _LEGEND_HEIGHT if width < _NARROW else _LEGEND_HEIGHT
    return _grid(chart, width)[0] * chart.height + legend + (_AXIS_HEIGHT if chart.share == "x" else 0)


def _draw(chart: Chart, area: SubFigure, width: float) -> None:
    (rows, columns), count = _grid(chart, width), len(chart.panels)
    cells = list(area.subplots(rows, columns, sharex=chart.share == "x", squeeze=False).flat)
    for spare in cells[count:]:
        spare.remove()
    cells = cells[:count]
    for lowest in cells[-columns:]:
        lowest.tick_params(axis="x", labelbottom=True)
    keys: dict[str, dict[str, Any]] = {}
    for axes, panel in zip(cells, chart.panels, strict=True):
        keys.update(panel.draw(axes) or ())
    if chart.share == "y":
        _share_y(cells, columns)
    for axes, below in zip(cells, cells[columns:], strict=False):
        if axes.get_xlabel() == below.get_xlabel():
            axes.set_xlabel("")
    area.align_ylabels(cells)
    _legend(area, list(keys.items()), width, loc="outside lower center")


def _share_y(cells: Sequence[Axes], columns: int) -> None:
    """Limits that hold what each panel chose for itself."""
    ends = [end for axes in cells for end in axes.get_ylim()]
    for at, axes in enumerate(cells):
        axes.set_ylim(*sorted((min(ends), max(ends)), reverse=bool(axes.yaxis_inverted())))
        if at % columns:
            axes.set_ylabel("")
            axes.tick_params(axis="y", labelleft=False)


def _draw_onto(axes: Axes, chart: Chart) -> Figure:
    with matplotlib.rc_context({"text.parse_math": False}):
        keys = list(chart.panels[0].draw(axes) or ())
        _legend(axes, keys, 0, fontsize="small", title="Simulated votes" if chart.simulated else None)
        if chart.simulated and not keys:
            axes.set_title("Simulated votes", loc="right", fontsize="small", color=RED)
    return axes.figure.figure


def _legend(owner: Axes | SubFigure, keys: Sequence[Key], width: float, **options: Any) -> None:
    if not keys:
        return
    room, needs = _LETTERS_PER_INCH * width, [max(map(width_of, words.split("\n"))) + 7 for words, _ in keys]
    fitting = (n for n in range(len(keys), 0, -1) if sum(map(max, np.array_split(needs, n))) < room)
    handles = [Line2D([], [], solid_capstyle="butt", **style) for _, style in keys]
    made = owner.legend(
        handles, ["?"] * len(keys), ncols=grid_shape(len(keys), next(fitting, 1))[1], **options
    )
    # Set afterwards, because matplotlib drops an entry whose name starts with an underscore.
    for text, (words, _) in zip(made.get_texts(), keys, strict=True):
        text.set_text(words)
