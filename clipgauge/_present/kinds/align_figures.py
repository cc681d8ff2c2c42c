"""Charts of `align`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ..._results.documents import Document
from ..figures import parts
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, LIMIT_LINE, MOST_VECTORS, Chart, Key, column, floats
from ..figures.style import INK, series_style

_GOLDEN = 0.618034  # its multiples scatter evenly, and alike on every run


def charts(document: Document) -> list[Chart]:
    count = len(document["tests"])
    found = [
        Chart(
            "The common set, before and after mapping",
            "Each mark is a stimulus that two tests share. A good map brings its test onto the diagonal.",
            3.7 + 0.16 * (min(count, 13) // 4),
            partial(_common_set, document),
        ),
        Chart(
            "All tests on the merged scale",
            "Each mark is a stimulus, after mapping. The tests need not cover the same part of the scale.",
            0.9 + count * (0.36 if count <= 12 else 0.2),
            partial(_merged, document),
        ),
    ]
    if document.get("error_by_size"):
        caption = "The median leave-one-out error of maps fitted on random parts of the common set."
        found.append(Chart("How large a common set must be", caption, 2.8, partial(_sizes, document)))
    return found


def _keys(document: Document, shown: set[str]) -> list[Key]:
    """Each test has the same colour in every chart."""
    names = [test["name"] for test in document["tests"]]
    keys = parts.series_keys(names)
    return [key for name, key in zip(names, keys, strict=False) if name in shown]


def _common_set(document: Document, area: SubFigure) -> None:
    cells = area.subplots(1, 2, sharey=True)
    linked = [(at, test) for at, test in enumerate(document["tests"]) if test["common_set"]]
    sets = [
        {key: floats(test["common_set"][key]) for key in ("score", "mapped", "target")} for _, test in linked
    ]
    limits = parts.padded(
        document["scale"], *(common[key] for common in sets for key in ("mapped", "target"))
    )
    is_many = sum(len(common["score"]) for common in sets) > MOST_VECTORS / 2
    for (index, test), common in zip(linked, sets, strict=True):
        style = series_style(index) | {"linestyle": "none", "alpha": 0.75, "mew": 0, "rasterized": is_many}
        for axes, key in zip(cells, ("score", "mapped"), strict=True):
            axes.plot(common[key], common["target"], **style, markersize=2 if is_many else 4.5)
        cells[0].plot(floats(test["map"]["x"]), floats(test["map"]["y"]), color=style["color"], linewidth=0.9)
    for axes in cells:
        axes.plot(limits, limits, **GUIDE_LINE, linestyle=":", zorder=1)
        axes.set_ylim(limits)
    own = parts.padded(document["scale"], *(test["scale"] for _, test in linked))
    cells[0].set(title="Before, with each test's map", xlabel="Score in the test itself", xlim=own)
    cells[0].set_ylabel(f"Score on the scale of {label(document['reference'], 26)}")
    cells[1].set(title="After", xlabel="Mapped score", xlim=limits)
    parts.legend(area, _keys(document, {test["name"] for _, test in linked}))


def _merged(document: Document, area: SubFigure) -> None:
    tests = document["tests"]
    names = labels([test["name"] for test in tests], 30)
    names = [name + ("" if test["via"] else " (reference)") for name, test in zip(names, tests, strict=True)]
    [axes] = parts.named_rows(area, names, [f"{parts.score_label(document)} on the merged scale"])
    is_many = sum(len(test["scores"]) for test in tests) > MOST_VECTORS / 2
    median: dict[str, Any] = {"color": INK, "marker": "|", "markersize": 14, "mew": 1.5, "linestyle": "none"}
    for row, test in enumerate(tests):
        scores = floats(test["scores"])
        y = row + 0.64 * (np.arange(len(scores)) * _GOLDEN % 1 - 0.5)
        size = 3.2 if len(scores) < 500 else 1.8
        axes.plot(scores, y, **series_style(row), ls="none", ms=size, alpha=0.7, mew=0, rasterized=is_many)
        axes.plot(np.median(scores), row, **median)
    for end in document["scale"]:
        axes.axvline(end, **LIMIT_LINE)
    parts.legend(area, [("median", median | {"markersize": 8}), ("ends of the rating scale", LIMIT_LINE)])


def _sizes(document: Document, area: SubFigure) -> None:
    axes = area.subplots()
    for index, test in enumerate(document["tests"]):
        rows = [row for row in document["error_by_size"] if row["test"] == test["name"]]
        axes.plot(column(rows, "size"), column(rows, "cv_rmse"), **series_style(index), markersize=3)
    axes.set(xlabel="Stimuli in the common set", ylabel="Leave-one-out RMSE (score)", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    parts.legend(area, _keys(document, {row["test"] for row in document["error_by_size"]}))
