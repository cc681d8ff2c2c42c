"""Charts of `bitdepth`."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from scoring._internal import Row

from ..._results.kinds.bitdepth import DepthDocument
from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.parts import LIMIT_LINE, column
from ..figures.style import MUTED, SMALL, series_style
from ..linkage import score_axis
from ..quantities import quantity
from .bitdepth import judged_by
from .ladder_figures import by_bitrate, source_labels

_MOST_PANELS, _MOST_NUMBERS = 24, 6
_SOURCE_LINE: dict[str, Any] = {"color": MUTED, "linestyle": ":", "linewidth": 1}


def charts(document: DepthDocument) -> list[Chart]:
    ladders: dict[tuple[str, int], list[Row]] = defaultdict(list)
    for encode in document["encodes"]:
        ladders[encode["source"], encode["height"]].append(encode)
    heights = len({height for _, height in ladders})
    columns = heights if heights in (2, 4) and len(ladders) == heights * len(document["sources"]) else 3
    sources = {
        row["source"]: (row, name)
        for row, name in zip(
            document["sources"], source_labels(document["sources"], 96 // columns - 9), strict=True
        )
    }
    panels = []
    for (source, height), encodes in list(ladders.items())[:_MOST_PANELS]:
        row, name = sources[source]
        panels.append(
            Panel(partial(_ladder, document, row, encodes, f"{name}, {height}p"), f"{name}:{height}p")
        )
    title = "Banding against bitrate"
    title += f": the first {len(panels)} of {len(ladders)} ladders" if len(panels) < len(ladders) else ""
    caption = "A panel for each source and height. At equal bitrate, the lower line has less banding."
    found = [Chart("banding", title, caption, panels, 2.5 if len(panels) < 3 else 1.9, columns, "y")]
    if scores := document["scores"]:
        caption = "Each mark is an encode, with the 95% interval of its score."
        panel = Panel(partial(_scores, document, scores))
        found.append(
            Chart("scores", "Scores against banding", caption, [panel], simulated=scores["simulated"])
        )
    return found


def _style(depth: int) -> dict[str, Any]:
    """Each depth has the same colour in every figure."""
    return series_style({10: 0, 8: 1}.get(depth, depth - 7))


def _ladder(
    document: DepthDocument, source: Row, encodes: Sequence[Row], title: str, axes: Axes
) -> list[Key]:
    key, limit = judged_by(document), document["settings"]["cambi_limit"]
    rated = by_bitrate(axes, encodes, key)
    axes.set_title(title)
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    keys: list[Key] = []
    for depth, codec in sorted({(row["bit_depth"], row["codec"]) for row in rated}):
        line = [row for row in rated if (row["codec"], row["bit_depth"]) == (codec, depth)]
        axes.plot(column(line, "bitrate_kbps"), column(line, key), **_style(depth))
        keys.append((f"{depth}-bit", _style(depth)))
    axes.axhline(limit, **LIMIT_LINE)
    keys.append((f"limit (CAMBI {limit:g})", LIMIT_LINE))
    if source.get(key) is not None:
        axes.axhline(source[key], **_SOURCE_LINE)
        keys.append(("the source", _SOURCE_LINE))
    # Twins share a QP or a CRF, so the upper one speaks for both.
    control = "crf" if document["settings"].get("crf") else "qp"
    upper = {row[control]: row for row in sorted(rated, key=lambda row: row[key]) if row[control] is not None}
    if 0 < len(upper) <= _MOST_NUMBERS:
        for value, row in upper.items():
            place = row["bitrate_kbps"], row[key]
            axes.annotate(
                f"{value:g}", place, (0, 4), textcoords="offset points", ha="center", size=SMALL, color=MUTED
            )
        keys.append((f"numbers: {control.upper()}", {"linestyle": "none"}))
    everyone: list[Row] = [*document["encodes"], *document["sources"]]
    _, top = parts.padded(0, limit, parts.floats(row.get(key) for row in everyone))
    axes.set_ylim(-0.04 * top, 1.1 * top)
    return keys


def _scores(document: DepthDocument, scores: Row, axes: Axes) -> list[Key]:
    keys: list[Key] = []
    for depth in sorted({row["bit_depth"] for row in document["encodes"]}):
        encodes = [row for row in document["encodes"] if row["bit_depth"] == depth]
        x, style = column(encodes, "cambi_mean"), _style(depth)
        style["linestyle"] = "none"
        along, across = parts.segments(column(encodes, "ci_low"), column(encodes, "ci_high"), x)
        axes.plot(across, along, color=style["color"], linewidth=0.8, alpha=0.5)
        axes.plot(x, column(encodes, "score"), **style)
        keys.append((f"{depth}-bit", style))
    axes.set(xlabel=quantity("cambi_mean").with_unit, ylabel=score_axis(scores))
    axes.set_xlim(parts.padded(0, column(document["encodes"], "cambi_mean")))
    return keys
