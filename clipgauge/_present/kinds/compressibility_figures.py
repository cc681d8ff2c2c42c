"""Charts of `compressibility`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from scoring._internal import CompressibilityDocument, Row

from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.names import labels
from ..figures.parts import GUIDE_LINE, floats
from ..figures.style import INK, MUTED, PALE, series_style
from ..linkage import feature_labels, score_axis
from .compressibility import area_heading, bitrate_unit

_MOST_LADDERS, _MOST_SOURCES, _MOST_FEATURES = 9, 30, 6


def charts(document: CompressibilityDocument) -> list[Chart]:
    codecs = sorted({curve["codec"] for curve in document["curves"]})
    sources = [row["source"] for row in document["sources"]]
    with_points = {curve["source"] for curve in document["curves"] if "ladder" in curve}
    drawn = parts.spread_over([source for source in sources if source in with_points], _MOST_LADDERS)
    ranked = parts.spread_over(document["sources"], _MOST_SOURCES)
    found = [
        Chart(
            "sources",
            "Sources, from easiest to hardest" + _share(len(ranked), len(sources)),
            "The scale runs from the hardest of these curves to the easiest, so it holds for this result "
            "only.",
            [Panel(partial(_ranking, document, ranked, codecs))],
            parts.rows_height(len(ranked)),
        ),
        Chart(
            "ladders",
            "Rate–quality ladders" + _share(len(drawn), len(sources)),
            "The hull joins the encodes that give the most for their bits, and the curve is fitted to it. "
            "Curves are compared over the shaded range, which all of them cover.",
            [Panel(partial(_ladders, document, source, drawn, codecs), source) for source in drawn],
            2.3 if len(drawn) < 3 else 1.7,
            columns=2 if len(drawn) == 4 else 3,
            share="y",
        ),
    ]
    strongest: Sequence[Row] = document.get("overall") or sorted(
        document["correlations"], key=lambda row: -abs(row["pearson"])
    )
    if features := list(dict.fromkeys(row["feature"] for row in strongest)):
        shown = features[:_MOST_FEATURES]
        share = f": the strongest {len(shown)} of {len(features)}" if len(shown) < len(features) else ""
        found.append(
            Chart(
                "correlations",
                f"Features against compressibility, with 95% intervals{share}",
                "Below 0, more of the feature goes with a harder source. If the interval includes 0, "
                "that may be chance.",
                [
                    Panel(partial(_correlations, document, shown, codecs, key), key)
                    for key in ("pearson", "spearman")
                ],
                parts.rows_height(len(shown), len(codecs)),
                share="y",
            )
        )
    return found


def _share(shown: int, count: int) -> str:
    return f": {shown} of {count:,} sources, across the ranking" if shown < count else ""


def _ladders(
    document: CompressibilityDocument, source: str, sources: list[str], codecs: list[str], axes: Axes
) -> list[Key]:
    curves = [curve for curve in document["curves"] if "ladder" in curve and curve["source"] in sources]
    parts.bitrate_axis(axes, floats(rate for curve in curves for rate in curve["ladder"]["bitrate"]))
    shade, (low, high) = (
        (axes.axhspan, scores)
        if (scores := document.get("score_range"))
        else (axes.axvspan, document["bitrate_range"])
    )
    shade(low, high, color=PALE, linewidth=0, zorder=0)
    for curve in curves:
        if curve["source"] == source:
            _ladder(axes, curve, codecs.index(curve["codec"]))
    axes.set_title(labels(sources, 30)[sources.index(source)])
    axes.set(xlabel=f"Bitrate ({bitrate_unit(document)})", ylabel=score_axis(document))
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    mark = {"color": MUTED, "marker": "o", "markersize": 3.5}
    return [
        *parts.series_keys(codecs),
        ("hull", mark | {"linestyle": ":", "linewidth": 0.8}),
        ("off the hull", mark | {"linestyle": "none", "fillstyle": "none", "mew": 0.6}),
        ("curve", {"color": MUTED}),
        ("common range", {"color": PALE, "linewidth": 7}),
    ]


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


def _ranking(
    document: CompressibilityDocument, sources: list[Row], codecs: list[str], axes: Axes
) -> list[Key]:
    is_scaled = sources[0]["compressibility"] is not None
    key, rows = "compressibility" if is_scaled else "area", np.arange(len(sources))
    parts.name_rows(axes, labels([row["source"] for row in sources], 30), len(sources))
    curves: Sequence[Row] = document["curves"]
    value = {(curve["source"], curve["codec"]): curve[key] for curve in curves}
    keys = parts.series_keys(codecs)
    for index, codec in enumerate(codecs):
        values = floats(value.get((row["source"], codec)) for row in sources)
        parts.dots(axes, rows, [values], series_style(index) | {"markersize": 5, "mec": "white", "mew": 0.4})
    if len(codecs) > 1:
        mean = {"color": INK, "marker": "|", "markersize": 9, "mew": 1.2}
        parts.dots(axes, rows, [parts.column(sources, key)], mean)
        keys.append(("mean", mean | {"linestyle": "none"}))
    if is_scaled:
        axes.set_xlim(-0.02, 1.02)
    axes.set_xlabel("Compressibility (1 is easiest)" if is_scaled else area_heading(document))
    axes.set_ylabel("Source")
    return keys


def _correlations(
    document: CompressibilityDocument, features: list[str], codecs: list[str], key: str, axes: Axes
) -> list[Key]:
    parts.name_rows(axes, labels(feature_labels(features), 30), len(features))
    rows: dict[tuple[str, str], Row] = {
        (row["codec"], row["feature"]): row for row in document["correlations"]
    }
    axes.axvline(0, **GUIDE_LINE)
    of_codecs = [[rows.get((codec, name), {}) for name in features] for codec in codecs]
    parts.dots_by_series(axes, [parts.estimates(found, key) for found in of_codecs])
    axes.set(xlim=(-1.04, 1.04), xlabel=key.capitalize(), ylabel="Feature")
    return parts.series_keys(codecs)
