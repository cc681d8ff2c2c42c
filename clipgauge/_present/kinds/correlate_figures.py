"""Charts of `correlate`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from scoring._internal import CorrelateDocument, Row

from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, MOST_VECTORS, floats
from ..figures.style import BLUE, FAINT, INK, MUTED, SMALL, series_style
from ..linkage import feature_labels, hangs_on, score_axis, score_name, within_scale
from .correlate import describes_encode

_MOST_PANELS, _MOST_RANKED, _MOST_BY_GROUP, _MOST_GROUPS = 6, 24, 8, 7
_MANY_POINTS = 500


def charts(document: CorrelateDocument) -> list[Chart]:
    features = document["features"]
    names = [row["feature"] for row in features]
    axis_labels = dict(zip(names, labels(feature_labels(names, with_units=True), 34), strict=True))
    measures = [row for row in features if not describes_encode(row["feature"])]
    best = (measures or features)[:_MOST_PANELS]
    scatter = [
        Panel(partial(_scatter, document, row, axis_labels[row["feature"]]), row["feature"])
        for row in features
    ]
    shown = [panel for row, panel in zip(features, scatter, strict=True) if row in best]
    others = [panel for panel in scatter if panel not in shown][:_MOST_RANKED]
    caption = (
        "Each mark is a stimulus. The closer the marks lie to the fitted map, the better the feature "
        "predicts the scores. Pearson and RMSE over each panel are those after the map."
    )
    if not document["groups"] and any(map(hangs_on, best)):
        caption += " Without a source that has its own colour, the correlation would be much different."
    layout: dict[str, Any] = {
        "height": 2.0 if len(shown) > 2 else 2.6,
        "columns": 2 if len(shown) == 4 else 3,
    }
    ranked = _kept(names, _MOST_RANKED)
    found = [
        Chart("scatter", "Features against scores", caption, shown, share="y", **layout),
        Chart(
            "ranking",
            "Features ranked, with 95% intervals" + _share(len(ranked), len(names)),
            "Ranked by the error that is left after the map. The correlations are those before it.",
            _ranking_panels(document, ranked, {"": features}),
            parts.rows_height(len(ranked)),
            share="y",
        ),
    ]
    if groups := {name: group["features"] for name, group in list(document["groups"].items())[:_MOST_GROUPS]}:
        kept = _kept(names, _MOST_BY_GROUP)
        found.append(
            Chart(
                "groups",
                f"By {label(document['settings']['by'], 24)}" + _share(len(groups), len(document["groups"])),
                "The best features, judged within each group alone, with 95% intervals.",
                _ranking_panels(document, kept, groups),
                parts.rows_height(len(kept), len(groups)),
                share="y",
            )
        )
    if others:
        found.append(
            Chart(
                "others",
                "The other features against scores",
                caption,
                others,
                2.0,
                share="y",
                on_request=True,
            )
        )
    return found


def _kept(names: list[str], most: int) -> list[str]:
    """In their order. Descriptions of the encodes are the first to go."""
    kept = sorted(names, key=describes_encode)[:most]
    return [name for name in names if name in kept]


def _share(shown: int, count: int) -> str:
    return f": {shown} of {count:,}" if shown < count else ""


def _scatter(document: CorrelateDocument, row: Row, name: str, axes: Axes) -> list[Key]:
    points: Row = document["points"]
    score, low, high = (floats(points[key]) for key in ("score", "ci_low", "ci_high"))
    x = floats(points["features"][row["feature"]])
    is_dense, is_many = len(x) > _MANY_POINTS, len(x) > MOST_VECTORS / (2 * _MOST_PANELS)
    along, across = parts.segments(low, high, x)
    axes.plot(across, along, color=FAINT, linewidth=0.5, alpha=0.25 if is_dense else 0.7, rasterized=is_many)
    marks: dict[str, Any] = {"linestyle": "none", "ms": 1.8 if is_dense else 3.2, "mew": 0, "alpha": 0.8}
    keys: list[Key] = []
    for words, member, style in _series(document, row):
        axes.plot(x[member], score[member], **style, **marks, rasterized=is_many)
        keys += [(words, style | {"linestyle": "none"})] if words else []
    axes.plot(*within_scale(row["map"], document), color=INK, linewidth=1.4)
    axes.set_xlabel(f"{name}, less the scene's mean" if document.get("centred") else name)
    axes.set_ylabel(score_axis(document))
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    figures = f"Mapped: Pearson {row['pearson_mapped']:z.3f}, RMSE {row['rmse']:.3f}"
    axes.set_title(figures, color=MUTED, fontsize=SMALL + 0.5)
    keys.append((f"{label(row['mapping'], 12)} map", {"color": INK}))
    if np.isfinite(low).any():
        keys.append(("95% interval", {"color": FAINT, "marker": "|", "markersize": 8, "linestyle": "none"}))
    if points["sampled"]:
        keys.append((f"{len(score):,} of {document['joined']:,} stimuli drawn", {"linestyle": "none"}))
    return keys


def _series(document: CorrelateDocument, row: Row) -> list[tuple[str, np.ndarray, dict[str, Any]]]:
    """The groups; without any, the source that this feature hangs on. All other stimuli come first."""
    points = document["points"]
    if groups := list(document["groups"])[:_MOST_GROUPS]:
        named = enumerate(zip(groups, labels(groups, 30), strict=True))
        series = [(words, np.array(points["group"]) == name, series_style(at)) for at, (name, words) in named]
    else:
        hung = list(dict.fromkeys(map(hangs_on, document["features"])))
        source = hangs_on(row)
        style = series_style(1 + [name for name in hung if name].index(source)) if source else {}
        series = [(label(source, 30), np.array(points["source"]) == source, style)] if source else []
    rest = ~np.any([np.zeros(len(points["score"]), bool), *(member for _, member, _ in series)], axis=0)
    return [("", rest, {"color": MUTED if groups else BLUE, "marker": "o"}), *series]


def _ranking_panels(
    document: CorrelateDocument, names: list[str], groups: Mapping[str, Sequence[Row]]
) -> list[Panel]:
    unit = document.get("unit") or f"{score_name(document)} points"
    measures = {"rmse": f"RMSE ({unit})", "pearson": "Pearson", "spearman": "Spearman"}
    return [Panel(partial(_ranking, names, groups, key, words), key) for key, words in measures.items()]


def _ranking(
    names: list[str], groups: Mapping[str, Sequence[Row]], key: str, words: str, axes: Axes
) -> list[Key]:
    parts.name_rows(axes, labels(feature_labels(names), 30), len(names))
    by_name = [{row["feature"]: row for row in rows} for rows in groups.values()]
    series = [parts.estimates([rows.get(name, {}) for name in names], key) for rows in by_name]
    parts.dots_by_series(axes, series)
    if key == "rmse":
        axes.set_xlim(0, parts.padded(0, series)[1])
    else:
        axes.set_xlim(parts.padded(-1 if (np.array(series) < 0).any() else 0, 1))
        axes.axvline(0, **GUIDE_LINE)
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=words, ylabel="Feature")
    return parts.series_keys([name for name in groups if name])
