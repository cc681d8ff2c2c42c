"""Charts of `compressibility`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..._results.documents import Document
from ..figures import parts
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, Chart, Key, Row, floats
from ..figures.style import INK, MUTED, PALE, series_style

_MOST_LADDERS, _MOST_SOURCES, _MOST_FEATURES = 12, 40, 16


def charts(document: Document) -> list[Chart]:
    codecs = sorted({curve["codec"] for curve in document["curves"]})
    sources = [row["source"] for row in document["sources"]]
    with_points = {curve["source"] for curve in document["curves"] if "ladder" in curve}
    drawn = parts.spread_over([source for source in sources if source in with_points], _MOST_LADDERS)
    ranked = parts.spread_over(document["sources"], _MOST_SOURCES)
    rows = parts.grid_shape(len(drawn))[0]
    found = [
        Chart(
            "Rate–quality ladders" + _share(len(drawn), len(sources)),
            "The hull joins the encodes that give the most for their bits, and the curve is fitted to it. "
            "The area is the curve's mean height over the shaded bitrates, which all ladders cover.",
            0.85 + rows * (2.3 if len(drawn) < 3 else 1.75),
            partial(_ladders, document, drawn, codecs),
        ),
        Chart(
            "Sources, from easiest to hardest" + _share(len(ranked), len(sources)),
            "Compressibility is the area, scaled so that the lowest of these ladders is 0 and the highest 1.",
            parts.rows_height(len(ranked)) + 0.3,
            partial(_ranking, document, ranked, codecs),
        ),
    ]
    strongest = sorted(document["correlations"], key=lambda row: -abs(row["pearson"]))
    if features := list(dict.fromkeys(row["feature"] for row in strongest)):
        shown = features[:_MOST_FEATURES]
        title = "Features against compressibility, with 95% intervals"
        title += f": the strongest {len(shown)} of {len(features)}" if len(shown) < len(features) else ""
        caption = (
            "Below 0, more of the feature goes with a harder source. An interval across 0 shows no link."
        )
        height = parts.rows_height(len(shown), max(len(codecs), 2))
        found.append(Chart(title, caption, height, partial(_correlations, document, shown, codecs)))
    return found


def _share(shown: int, count: int) -> str:
    return f": {shown} of {count:,} sources, across the ranking" if shown < count else ""


def _ladders(document: Document, sources: list[str], codecs: list[str], area: SubFigure) -> None:
    unit = document["bitrate_unit"] or label(document["columns"]["bitrate"], 20)
    cells = parts.panels(area, len(sources), f"Bitrate ({unit})", parts.score_label(document))
    curves = [curve for curve in document["curves"] if "ladder" in curve and curve["source"] in sources]
    rates = floats(rate for curve in curves for rate in curve["ladder"]["bitrate"])
    for axes, source, name in zip(cells, sources, labels(sources, 30), strict=True):
        parts.bitrate_axis(axes, rates)
        axes.axvspan(*document["bitrate_range"], color=PALE, linewidth=0, zorder=0)
        axes.set_title(name)
        for curve in curves:
            if curve["source"] == source:
                _ladder(axes, curve, codecs.index(curve["codec"]))
    mark = {"color": MUTED, "marker": "o", "markersize": 3.5}
    is_fitted = all(curve["fit"] == "sigmoid" for curve in curves)
    keys: list[Key] = [
        ("hull", mark | {"linestyle": ":", "linewidth": 0.8}),
        ("off the hull", mark | {"linestyle": "none", "fillstyle": "none", "mew": 0.6}),
        ("sigmoid" if is_fitted else "sigmoid, or interpolated", {"color": MUTED}),
        ("common bitrates", {"color": PALE, "linewidth": 7}),
    ]
    parts.legend(area, parts.series_keys(codecs) + keys)


def _ladder(axes: Axes, curve: Row, index: int) -> None:
    style, on_hull = series_style(index), np.array(curve["ladder"]["on_hull"], bool)
    rate, score = floats(curve["ladder"]["bitrate"]), floats(curve["ladder"]["score"])
    # The hull is straight over a linear bitrate, so it bends on this axis.
    along = np.union1d(np.geomspace(rate[on_hull].min(), rate[on_hull].max(), 60), rate[on_hull])
    axes.plot(
        along, np.interp(along, rate[on_hull], score[on_hull]), ":", color=style["color"], linewidth=0.8
    )
    axes.plot(floats(curve["line"]["bitrate"]), floats(curve["line"]["score"]), color=style["color"], lw=1.1)
    axes.plot(rate[on_hull], score[on_hull], **style, linestyle="none", markersize=3.5, mew=0)
    axes.plot(
        rate[~on_hull], score[~on_hull], **style, linestyle="none", markersize=3, fillstyle="none", mew=0.6
    )


def _ranking(document: Document, sources: list[Row], codecs: list[str], area: SubFigure) -> None:
    is_scaled = sources[0]["compressibility"] is not None
    key = "compressibility" if is_scaled else "area"
    title = "Compressibility (0 hardest, 1 easiest)" if is_scaled else f"Area: {parts.score_label(document)}"
    [axes] = parts.named_rows(area, labels([row["source"] for row in sources], 40), [title])
    value = {(curve["source"], curve["codec"]): curve[key] for curve in document["curves"]}
    rows, keys = np.arange(len(sources)), parts.series_keys(codecs)
    for index, codec in enumerate(codecs):
        values = floats(value.get((row["source"], codec)) for row in sources)
        parts.dots(axes, rows, [values], series_style(index) | {"markersize": 5, "mec": "white", "mew": 0.4})
    if len(codecs) > 1:
        mean = {"color": INK, "marker": "|", "markersize": 9, "mew": 1.2}
        parts.dots(axes, rows, [parts.column(sources, key)], mean)
        keys.append(("mean", mean | {"linestyle": "none"}))
    if is_scaled:
        axes.set_xlim(-0.02, 1.02)
    parts.legend(area, keys)


def _correlations(document: Document, features: list[str], codecs: list[str], area: SubFigure) -> None:
    cells = parts.named_rows(area, labels(features, 30), ["Pearson", "Spearman"])
    rows = {(row["codec"], row["feature"]): row for row in document["correlations"]}
    for axes, key in zip(cells, ("pearson", "spearman"), strict=True):
        axes.axvline(0, **GUIDE_LINE)
        series = [
            parts.estimates([rows.get((codec, name), {}) for name in features], key) for codec in codecs
        ]
        parts.dots_by_series(axes, series)
        axes.set_xlim(-1.04, 1.04)
    parts.legend(area, parts.series_keys(codecs))
