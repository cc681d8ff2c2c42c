"""Charts of `mos`: the scores, and how methods and groups compare."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from ..._results.documents import Document
from ..figures import parts
from ..figures.names import label, labels, width
from ..figures.parts import GUIDE_LINE, MOST_VECTORS, Chart, Row, column
from ..figures.style import BLUE, MUTED, SKY, SMALL
from ..figures.subjects import subject_chart
from ..figures.vote_matrix import matrix_chart

_MOST_NAMED, _MOST_IN_ONE_COLUMN, _MOST_GROUPS = 260, 40, 12
_PITCH = 0.108  # inches: a line of small type


def charts(document: Document) -> list[Chart]:
    found = [matrix_chart(document), _score_chart(document), subject_chart(document)]
    if document.get("methods"):
        caption = "A lower NBIC means that the method's model fits the votes better for its size."
        height = parts.rows_height(len(document["methods"]))
        found.append(Chart("Methods compared", caption, height, partial(_methods, document["methods"])))
    if groups := document.get("groups"):
        shown = dict(list(groups.items())[:_MOST_GROUPS])
        title = f"Each {label(document['by'], 24)} against all votes"
        title += f": the first {len(shown)} of {len(groups)}" if len(shown) < len(groups) else ""
        caption = (
            "Scores from one group's votes alone. A group that agrees with the whole lies on the diagonal."
        )
        height = 0.3 + 1.9 * parts.grid_shape(len(shown), 4)[0]
        found.append(Chart(title, caption, height, partial(_groups, document, shown)))
    return found


def _score_chart(document: Document) -> Chart:
    stimuli = document["stimuli"]
    ranked = [stimuli[at] for at in np.argsort(-column(stimuli, "score"), kind="stable")]
    title = f"Scores by {label(document['method'], 20)}, with 95% intervals"
    caption = "From the highest score to the lowest. Each line is the 95% confidence interval of its score."
    if len(ranked) > _MOST_NAMED:
        caption = (
            "The stimuli in the order of their scores, within the band of their 95% confidence intervals."
        )
        return Chart(title, caption, 2.8, partial(_score_curve, document, ranked))
    columns = 1 if len(ranked) <= _MOST_IN_ONE_COLUMN else 2
    names = labels([row["stimulus"] for row in ranked], 60 if columns == 1 else 42)
    if len(ranked) > 3 * _MOST_IN_ONE_COLUMN and max(map(width, names)) <= 20:
        columns = 3
    rows = math.ceil(len(ranked) / columns)
    height = parts.rows_height(rows) if columns == 1 else 0.75 + _PITCH * rows
    return Chart(title, caption, height, partial(_score_rows, document, ranked, names, columns))


def _score_rows(
    document: Document, ranked: list[Row], names: list[str], columns: int, area: SubFigure
) -> None:
    rows = math.ceil(len(ranked) / columns)
    values = np.array([column(ranked, key) for key in ("score", "ci_low", "ci_high")])
    for index, axes in enumerate(area.subplots(1, columns, squeeze=False).flat):
        part = slice(index * rows, (index + 1) * rows)
        parts.name_rows(axes, names[part], rows)
        parts.dots(axes, np.arange(len(names[part])), list(values[:, part]), {"markersize": 4 - (rows > 24)})
        for row in np.flatnonzero(np.isnan(values[0, part])):
            across = axes.get_yaxis_transform()
            axes.text(
                0.5, row, "no score", transform=across, ha="center", va="center", color=MUTED, size=SMALL
            )
        axes.set(xlim=parts.padded(document["scale"], values), xlabel=parts.score_label(document))
        axes.locator_params(axis="x", nbins=5 if columns > 1 else 8)
        axes.tick_params(axis="x", labeltop=rows > _MOST_IN_ONE_COLUMN)
        if columns > 1:
            axes.tick_params(axis="y", labelsize=SMALL)


def _score_curve(document: Document, ranked: list[Row], area: SubFigure) -> None:
    axes = area.subplots()
    score, low, high = (column(ranked[::-1], key) for key in ("score", "ci_low", "ci_high"))
    score, low, high = (values[np.isfinite(score)] for values in (score, low, high))
    rank = np.arange(1, len(score) + 1)
    y, x = parts.segments(low, high, rank)
    is_many = len(rank) > MOST_VECTORS
    axes.plot(x, y, color=SKY, linewidth=0.1 if is_many else 0.6, alpha=0.7, rasterized=is_many, snap=False)
    axes.plot(rank, score, color=BLUE, linewidth=1.5)
    axes.set(xlabel=f"{len(rank):,} stimuli, by rising score", ylabel=parts.score_label(document))
    axes.set_ylim(parts.padded(document["scale"], low, high))
    axes.margins(x=0.005)
    parts.legend(area, [("score", {"color": BLUE}), ("95% interval", {"color": SKY, "linewidth": 5})])


def _methods(methods: list[Row], area: SubFigure) -> None:
    measures = {
        "NBIC (lower fits better)": column(methods, "nbic"),
        "Mean length of the intervals": column(methods, "mean_ci_length"),
        "Subjects rejected": parts.floats(len(method["rejected"]) for method in methods),
    }
    cells = parts.named_rows(area, labels([method["method"] for method in methods], 20), list(measures))
    for axes, values in zip(cells, measures.values(), strict=True):
        parts.dots(axes, np.arange(len(methods)), [values])
        axes.locator_params(axis="x", nbins=4, integer=axes is cells[-1])
        axes.set_xlim(parts.padded(values, None if axes is cells[0] else [0, 1 if axes is cells[-1] else 0]))


def _groups(document: Document, groups: dict[str, Document], area: SubFigure) -> None:
    overall = {row["stimulus"]: row["score"] for row in document["stimuli"]}
    limits = parts.padded(*(column(part["stimuli"], "score") for part in (document, *groups.values())))
    cells = parts.panels(area, len(groups), "Score from all votes", "Score in the group", 4)
    for axes, name, group in zip(cells, labels(list(groups), 14), groups.values(), strict=True):
        x = parts.floats(overall[row["stimulus"]] for row in group["stimuli"])
        axes.plot(limits, limits, **GUIDE_LINE)
        y = column(group["stimuli"], "score")
        axes.plot(x, y, "o", color=BLUE, markersize=3, alpha=0.6, mew=0, rasterized=len(x) > MOST_VECTORS / 4)
        axes.set(xlim=limits, ylim=limits, title=f"{label(document['by'], 10)} {name}")
