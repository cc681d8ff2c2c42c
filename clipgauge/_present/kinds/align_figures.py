"""Charts of `align`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scoring._internal import AlignDocument

from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, LIMIT_LINE, MOST_VECTORS, column, floats
from ..figures.style import INK, series_style
from ..linkage import score_axis, within_scale

_GOLDEN = 0.618034  # its multiples scatter evenly, and alike on every run


def charts(document: AlignDocument) -> list[Chart]:
    count = len(document["tests"])
    found = [
        Chart(
            "common",
            "The common stimuli, before and after mapping",
            "Each mark is a stimulus that two tests share. A good map brings its test onto the diagonal.",
            [Panel(partial(_common_set, document, name), name) for name in ("before", "after")],
            2.4,
            share="y",
        ),
        Chart(
            "scores",
            "All tests on the merged scale",
            "Each mark is a stimulus, after mapping. The tests need not cover the same part of the scale.",
            [Panel(partial(_merged, document))],
            0.6 + count * (0.36 if count <= 12 else 0.2),
        ),
    ]
    if document.get("error_by_size"):
        caption = "The median leave-one-out error of maps fitted on random parts of the common set."
        found.append(
            Chart("sizes", "How large a common set must be", caption, [Panel(partial(_sizes, document))], 2.2)
        )
    return found


def _keys(document: AlignDocument) -> list[Key]:
    """Each mapped test has the same colour in every chart."""
    keys = parts.series_keys([test["name"] for test in document["tests"]])
    return [key for test, key in zip(document["tests"], keys, strict=False) if test["via"]]


def _common_set(document: AlignDocument, name: str, axes: Axes) -> list[Key]:
    tests, is_after = document["tests"], name == "after"
    sets = {at: test["common_set"] for at, test in enumerate(tests) if test["common_set"]}
    limits = parts.padded(
        document["scale"], *(common[key] for common in sets.values() for key in ("mapped", "target"))
    )
    is_many = sum(len(common["score"]) for common in sets.values()) > MOST_VECTORS / 2
    for at, common in sets.items():
        style: dict[str, Any] = series_style(at) | {
            "linestyle": "none",
            "alpha": 0.75,
            "mew": 0,
            "rasterized": is_many,
        }
        axes.plot(
            common["mapped" if is_after else "score"], common["target"], **style, ms=2 if is_many else 4.5
        )
        if not is_after and (fitted := tests[at]["map"]):
            axes.plot(*within_scale(fitted, document), color=style["color"], linewidth=0.9)
    axes.plot(limits, limits, **GUIDE_LINE, linestyle=":", zorder=1)
    axes.set(ylim=limits, ylabel=f"{score_axis(document)} in {label(document['reference'], 22)}")
    if is_after:
        axes.set(title="After", xlabel=f"{score_axis(document)}, mapped", xlim=limits)
    else:
        own = parts.padded(
            *(tests[at]["scale"] for at in sets), *(common["score"] for common in sets.values())
        )
        axes.set(title="Before, with each test's map", xlabel="Score on the test's own scale", xlim=own)
    return _keys(document)


def _merged(document: AlignDocument, axes: Axes) -> list[Key]:
    tests = document["tests"]
    names = labels([test["name"] for test in tests], 30)
    names = [name + ("" if test["via"] else " (reference)") for name, test in zip(names, tests, strict=True)]
    parts.name_rows(axes, names, len(names))
    axes.set(xlabel=f"{score_axis(document)}, mapped", ylabel="Test")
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
    return [("median", median | {"markersize": 8}), ("ends of the rating scale", LIMIT_LINE)]


def _sizes(document: AlignDocument, axes: Axes) -> list[Key]:
    for index, test in enumerate(document["tests"]):
        rows = [row for row in document["error_by_size"] or () if row["test"] == test["name"]]
        axes.plot(column(rows, "size"), column(rows, "cv_rmse"), **series_style(index), markersize=3)
    axes.set(xlabel="Stimuli in the common set", ylabel="Error (score points)", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _keys(document)
