"""Charts of `compare`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from scoring._internal import CompareDocument, Difference

from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, LIMIT_LINE, floats
from ..figures.style import BLUE, INK, MUTED, series_style
from ..linkage import score_axis, score_name

_MOST_SOURCES, _MOST_PAIRS = 30, 15


def charts(document: CompareDocument) -> list[Chart]:
    found = document["comparisons"]
    if len(document["conditions"]) == 2:
        count = min(found[0].get("n", 0), _MOST_SOURCES) + 1
        panels = [Panel(partial(_scores, document, found[0]), "scores")]
        panels.append(Panel(partial(_differences, document, found[0]), "differences"))
        caption = "Each source's mean score. If the interval includes 0, the difference may be chance."
        return [
            Chart(
                "by_source",
                "The two conditions, source by source",
                caption,
                panels,
                parts.rows_height(count),
                share="y",
            )
        ]
    strongest = sorted(found, key=lambda one: 1 if one["p"] is None else one["p"])[:_MOST_PAIRS]
    share = f": the clearest {len(strongest)} of {len(found):,} pairs" if len(strongest) < len(found) else ""
    return [
        Chart(
            "differences",
            f"Differences between conditions{share}",
            "The mean difference over the sources, with its uncorrected 95% interval.",
            [Panel(partial(_pairs, document, strongest))],
            parts.rows_height(len(strongest)),
        ),
        Chart(
            "means",
            "Mean of each condition",
            "Over all of its stimuli, so conditions with other sources or settings compare only roughly.",
            [Panel(partial(_means, document))],
            parts.rows_height(len(document["conditions"])),
        ),
    ]


def _by_source(axes: Axes, found: Difference) -> np.ndarray:
    """Name the rows. Returns both conditions' scores for each, with the mean last."""
    sides = (found["first"], found["second"])
    scores = [dict(zip(side["sources"], side["scores"], strict=True)) for side in sides]
    sources = sorted(scores[0] | scores[1], key=lambda name: scores[1].get(name, 0) - scores[0].get(name, 0))
    shown = parts.spread_over(sources, _MOST_SOURCES)
    parts.name_rows(axes, [*labels(shown, 30), f"Mean of {len(sources):,}"], len(shown) + 1)
    axes.set_ylabel("Source")
    return np.array(
        [floats([*map(own.get, shown), side["mean"]]) for own, side in zip(scores, sides, strict=True)]
    )


def _scores(document: CompareDocument, found: Difference, axes: Axes) -> list[Key]:
    scores = _by_source(axes, found)
    for index, values in enumerate(scores):
        parts.dots(axes, np.arange(len(values)), [values], series_style(index))
    axes.set_xlabel(score_axis(document))
    return parts.series_keys([found["first"]["condition"], found["second"]["condition"]])


def _differences(document: CompareDocument, found: Difference, axes: Axes) -> list[Key]:
    first, second = _by_source(axes, found)
    parts.dots(axes, np.arange(len(first) - 1), [(first - second)[:-1]], {"color": MUTED})
    mean = {"color": INK, "marker": "D"}
    estimate = [floats([value]) for value in (found["difference"], found["ci_low"], found["ci_high"])]
    parts.dots(axes, [len(first) - 1], estimate, mean)
    names = labels([found["first"]["condition"], found["second"]["condition"]], 16)
    axes.set_xlabel(f"{' minus '.join(names)} ({_unit(document)})")
    return [
        ("mean" if found["ci_low"] is None else "mean, with 95% interval", mean),
        *_guides(document, axes),
    ]


def _pairs(document: CompareDocument, found: list[Difference], axes: Axes) -> list[Key]:
    names = [
        " − ".join(label(side["condition"], 24) for side in (one["first"], one["second"])) for one in found
    ]
    parts.name_rows(axes, names, len(names))
    keys: list[Key] = []
    for differs, words, colour in (
        (True, "differ after Holm's correction", BLUE),
        (False, "no difference found", MUTED),
    ):
        if rows := [row for row, one in enumerate(found) if one["different"] is differs]:
            values = [
                parts.column([found[row] for row in rows], key) for key in ("difference", "ci_low", "ci_high")
            ]
            parts.dots(axes, rows, values, {"color": colour})
            keys.append((words, {"color": colour, "marker": "o"}))
    axes.set(xlabel=f"Difference ({_unit(document)})", ylabel="Conditions")
    return keys + _guides(document, axes)


def _means(document: CompareDocument, axes: Axes) -> None:
    conditions = document["conditions"]
    parts.name_rows(axes, labels([row["condition"] for row in conditions], 30), len(conditions))
    parts.dots(axes, np.arange(len(conditions)), [parts.column(conditions, "mean")])
    axes.set(xlabel=score_axis(document), ylabel="Condition")


def _guides(document: CompareDocument, axes: Axes) -> list[Key]:
    axes.axvline(0, **GUIDE_LINE)
    if (margin := document["settings"]["margin"]) is None:
        return []
    for end in (-margin, margin):
        axes.axvline(end, **LIMIT_LINE)
    return [("margin", LIMIT_LINE)]


def _unit(document: CompareDocument) -> str:
    return document.get("unit") or f"{score_name(document)} points"
