"""Charts of `bitdepth`."""

from collections import defaultdict
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..._results.documents import Document
from ..figures import parts
from ..figures.names import label, labels
from ..figures.parts import LIMIT_LINE, Chart, Key, Row, column
from ..figures.style import MUTED, SMALL, series_style

_MOST_PANELS = 24
_SOURCE_LINE: dict[str, Any] = {"color": MUTED, "linestyle": ":", "linewidth": 1}

Ladders = dict[tuple[str, int], list[Row]]


def charts(document: Document) -> list[Chart]:
    ladders: Ladders = defaultdict(list)
    for encode in document["encodes"]:
        ladders[encode["source"], encode["height"]].append(encode)
    shown = dict(list(ladders.items())[:_MOST_PANELS])
    heights = len({height for _, height in shown})
    is_grid = heights in (2, 4) and len(shown) == heights * len({source for source, _ in shown})
    rows, columns = parts.grid_shape(len(shown), heights if is_grid else 3)
    title = "Banding against bitrate"
    title += f": the first {len(shown)} of {len(ladders)} ladders" if len(shown) < len(ladders) else ""
    caption = "A panel for each source and height. The depth whose line lies lower bands less for its bits."
    height = 0.6 + rows * (2.5 if len(shown) < 3 else 1.9)
    found = [Chart(title, caption, height, partial(_ladders, document, shown, columns))]
    if scores := document.get("scores"):
        caption = "Each mark is an encode, with the 95% interval of its score."
        found.append(
            Chart("Scores against banding", caption, 3.0, partial(_scores, document), scores["simulated"])
        )
    return found


def _depths(document: Document) -> tuple[list[int], list[Key]]:
    """10 bits come first, so that each depth has the same colour in every figure."""
    present = {encode["bit_depth"] for encode in document["encodes"]}
    depths = [10, 8, *sorted(present - {8, 10})]
    return depths, [(f"{depth}-bit", series_style(depths.index(depth))) for depth in sorted(present)]


def _ladders(document: Document, ladders: Ladders, columns: int, area: SubFigure) -> None:
    cells = parts.panels(area, len(ladders), "Bitrate (kbit/s)", "CAMBI (mean)", columns)
    depths, keys = _depths(document)
    limit = document["settings"]["cambi_limit"]
    of_source = {row["source"]: row["cambi_mean"] for row in document["sources"]}
    short = [source.rpartition("/")[2] for source in of_source]
    short = short if len(set(short)) == len(short) else list(of_source)
    names = dict(zip(of_source, labels(short, 96 // columns - 9), strict=True))
    for axes, ((source, height), encodes) in zip(cells, ladders.items(), strict=True):
        axes.set_title(f"{names[source]}, {label(height, 6)}p")
        axes.axhline(limit, **LIMIT_LINE)
        if of_source[source] is not None:
            axes.axhline(of_source[source], **_SOURCE_LINE)
        rated = sorted((row for row in encodes if row["bitrate_kbps"]), key=lambda row: row["bitrate_kbps"])
        if rated:
            parts.bitrate_axis(axes, column(rated, "bitrate_kbps"))
            _lines(axes, rated, depths)
        else:
            axes.set_xticks([])
            parts.say(axes, "the bitrates are unknown")
    drawn = column(document["encodes"], "cambi_mean"), parts.floats(of_source.values())
    _, top = parts.padded(0, limit, *drawn)
    cells[0].set_ylim(-0.04 * top, 1.1 * top)
    keys.append((f"limit (CAMBI {limit:g})", LIMIT_LINE))
    if any(score is not None for score in of_source.values()):
        keys.append(("the source's CAMBI", _SOURCE_LINE))
    if any(row["qp"] is not None for row in document["encodes"]):
        keys.append(("numbers: QP", {"linestyle": "none"}))
    parts.legend(area, keys)


def _lines(axes: Axes, encodes: list[Row], depths: list[int]) -> None:
    for codec, depth in dict.fromkeys((row["codec"], row["bit_depth"]) for row in encodes):
        line = [row for row in encodes if (row["codec"], row["bit_depth"]) == (codec, depth)]
        axes.plot(
            column(line, "bitrate_kbps"), column(line, "cambi_mean"), **series_style(depths.index(depth))
        )
    # Twins share a QP, so the upper one speaks for both.
    upper = {
        row["qp"]: row for row in sorted(encodes, key=lambda row: row["cambi_mean"]) if row["qp"] is not None
    }
    for qp, row in upper.items() if len(upper) <= 6 else ():
        place = (row["bitrate_kbps"], row["cambi_mean"])
        axes.annotate(
            f"{qp:g}", place, (0, 4), textcoords="offset points", ha="center", size=SMALL, color=MUTED
        )


def _scores(document: Document, area: SubFigure) -> None:
    axes = area.subplots()
    depths, keys = _depths(document)
    for index, depth in enumerate(depths):
        encodes = [row for row in document["encodes"] if row["bit_depth"] == depth]
        x, style = column(encodes, "cambi_mean"), series_style(index)
        along, across = parts.segments(column(encodes, "ci_low"), column(encodes, "ci_high"), x)
        axes.plot(across, along, color=style["color"], linewidth=0.8, alpha=0.5)
        axes.plot(x, column(encodes, "score"), **style, linestyle="none")
    axes.set(xlabel="CAMBI (mean)", ylabel=parts.score_label(document["scores"] | {"settings": {}}))
    axes.set_xlim(parts.padded(0, column(document["encodes"], "cambi_mean")))
    parts.legend(area, [(words, style | {"linestyle": "none"}) for words, style in keys])
