"""The chart of `select`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._results.kinds.select import SelectDocument
from ..figures import parts
from ..figures.annotation import label_points
from ..figures.chart import Chart, Key, Panel
from ..figures.names import labels
from ..figures.style import BLUE, FAINT
from ..quantities import quantity

_MOST_NAMED = 30
_CHOSEN: dict[str, Any] = {"color": BLUE, "marker": "D", "markersize": 5, "linestyle": "none"}
_OTHER: dict[str, Any] = {"color": FAINT, "marker": "o", "markersize": 4, "linestyle": "none"}


def charts(document: SelectDocument) -> list[Chart]:
    caption = "Each mark is a source. Fine detail lies to the right, and much motion towards the top."
    return [Chart("plane", "Sources chosen by SI and TI", caption, [Panel(partial(_plane, document))], 3.4)]


def _plane(document: SelectDocument, axes: Axes) -> list[Key]:
    sources = sorted(document["sources"], key=lambda source: not source["selected"])
    points = np.column_stack([parts.column(sources, "si"), parts.column(sources, "ti")])
    count = len(document["selected"])
    axes.plot(*points[count:].T, **_OTHER, rasterized=len(points) > parts.MOST_VECTORS)
    axes.plot(*points[:count].T, **_CHOSEN)
    right, top = np.maximum(points.max(axis=0), 1)
    si, ti = (quantity(f"{series}_{document['settings']['statistic']}").label for series in ("si", "ti"))
    axes.set(xlim=(-0.02 * right, 1.1 * right), ylim=(-0.04 * top, 1.1 * top), xlabel=si, ylabel=ti)
    if count <= _MOST_NAMED:
        label_points(axes, points, labels(document["selected"], 30))
    return [("chosen", _CHOSEN), *([("not chosen", _OTHER)] if count < len(sources) else [])]
