"""Charts of `correlate`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure

from ..._results.documents import Document
from ..figures import parts
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, MOST_VECTORS, Chart, Key, Row, floats
from ..figures.style import BLUE, FAINT, INK, MUTED, SMALL, series_style

_MOST_PANELS, _MOST_RANKED, _MOST_BY_GROUP, _MOST_GROUPS = 6, 40, 10, 7
_MEASURES = {"rmse": "RMSE after the map (score)", "pearson": "Pearson", "spearman": "Spearman"}


def charts(document: Document) -> list[Chart]:
    features = document["features"]
    best, ranked = features[:_MOST_PANELS], features[:_MOST_RANKED]
    rows, columns = parts.grid_shape(len(best))
    found = [
        Chart(
            "Features against scores" + _share(len(best), len(features), "best"),
            "Each mark is a stimulus, with the 95% interval of its score. The closer they lie to the fitted "
            "map, the better the feature predicts the scores.",
            0.45 + rows * (3.0 if len(best) < 3 else 2.3 if columns == 2 else 2.1),
            partial(_scatter, document, best),
        ),
        Chart(
            "Features ranked, with 95% intervals" + _share(len(ranked), len(features), "best"),
            "Ranked by the error that is left after the map. The correlations are from before it.",
            parts.rows_height(len(ranked)),
            partial(_ranking, [row["feature"] for row in ranked], {"": features}),
        ),
    ]
    if groups := {name: group["features"] for name, group in list(document["groups"].items())[:_MOST_GROUPS]}:
        names = [row["feature"] for row in features[:_MOST_BY_GROUP]]
        title = f"By {label(document['settings']['by'], 24)}" + _share(
            len(groups), len(document["groups"]), "first"
        )
        caption = "The best features, judged within each group alone, with 95% intervals."
        height = parts.rows_height(len(names), max(len(groups), 2))
        found.append(Chart(title, caption, height, partial(_ranking, names, groups)))
    return found


def _share(shown: int, count: int, which: str) -> str:
    return f": the {which} {shown} of {count:,}" if shown < count else ""


def _scatter(document: Document, features: list[Row], area: SubFigure) -> None:
    points = document["points"]
    score, low, high = (floats(points[key]) for key in ("score", "ci_low", "ci_high"))
    groups = list(document["groups"])[:_MOST_GROUPS]
    member = np.array(
        [groups.index(name) if name in groups else -1 for name in points["group"] or [""] * len(score)]
    )
    is_many = len(score) * len(features) > MOST_VECTORS / 2
    marks: dict[str, Any] = {
        "linestyle": "none",
        "markersize": 3.2 if len(score) < 500 else 1.8,
        "mew": 0,
        "alpha": 0.8,
    }
    cells = parts.panels(area, len(features), "", parts.score_label(document))
    names = labels([row["feature"] for row in features], 30)
    for axes, name, row in zip(cells, names, features, strict=True):
        x = floats(points["features"][row["feature"]])
        along, across = parts.segments(low, high, x)
        axes.plot(
            across, along, color=FAINT, linewidth=0.5, alpha=0.7 if len(x) < 500 else 0.25, rasterized=is_many
        )
        for index in np.unique(member):
            style = series_style(index) if index >= 0 else {"color": MUTED if groups else BLUE, "marker": "o"}
            axes.plot(x[member == index], score[member == index], **style, **marks, rasterized=is_many)
        axes.plot(floats(row["map"]["x"]), floats(row["map"]["y"]), color=INK, linewidth=1.4)
        axes.set_xlabel(name)
        axes.locator_params(axis="x", nbins=4)
        axes.set_title(
            f"Pearson {row['pearson']:z.3f}, RMSE {row['rmse']:.3f}", color=MUTED, fontsize=SMALL + 1
        )
    keys: list[Key] = parts.series_keys(groups)
    keys.append((f"fitted map ({label(document['settings']['mapping'], 12)})", {"color": INK}))
    if np.isfinite(low).any():
        keys.append(("95% interval", {"color": FAINT, "marker": "|", "markersize": 8, "linestyle": "none"}))
    if points["sampled"]:
        keys.append((f"{len(score):,} of {document['joined']:,} stimuli drawn", {"linestyle": "none"}))
    parts.legend(area, keys)


def _ranking(names: list[str], groups: dict[str, list[Row]], area: SubFigure) -> None:
    cells = parts.named_rows(area, labels(names, 30), list(_MEASURES.values()))
    by_name = [{row["feature"]: row for row in rows} for rows in groups.values()]
    for axes, key in zip(cells, _MEASURES, strict=True):
        series = [parts.estimates([rows.get(name, {}) for name in names], key) for rows in by_name]
        parts.dots_by_series(axes, series)
        if key == "rmse":
            axes.set_xlim(0, parts.padded(0, series)[1])
        else:
            axes.set_xlim(parts.padded(-1 if (np.array(series) < 0).any() else 0, 1))
            axes.axvline(0, **GUIDE_LINE)
        axes.locator_params(axis="x", nbins=5)
    parts.legend(area, parts.series_keys([name for name in groups if name]))
