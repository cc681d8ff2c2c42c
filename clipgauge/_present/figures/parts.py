"""The pieces that several charts are made of."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from scoring._internal import Row

from .chart import Key
from .names import labels
from .style import BLUE, INK, MUTED, RED, SMALL, series_style

MOST_VECTORS = 1500  # more marks than this become a bitmap, which keeps SVG and PDF small
LIMIT_LINE: dict[str, Any] = {"color": RED, "linestyle": (0, (4, 2)), "linewidth": 0.9}
GUIDE_LINE: dict[str, Any] = {"color": MUTED, "linewidth": 0.7}


def floats(values: Iterable[Any]) -> np.ndarray:
    """With NaN for None."""
    return np.array([math.nan if value is None else float(value) for value in values])


def column(rows: Iterable[Row], key: str) -> np.ndarray:
    return floats(row[key] for row in rows)


def estimates(rows: Sequence[Row], key: str) -> list[np.ndarray]:
    """The values under `key`, and both ends of their intervals, where they have any."""
    return [floats(row.get(key + end) for row in rows) for end in ("", "_ci_low", "_ci_high")]


def spread_over(items: Sequence[Any], most: int) -> list[Any]:
    """All items, or `most` of them at even steps from the first to the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def padded(*values: Any) -> tuple[float, float]:
    """Limits that leave a little room around all these numbers."""
    known = np.concatenate([[], *(np.ravel(np.asarray(part, float)) for part in values if part is not None)])
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    room = 0.04 * (high - low) or 0.5
    return float(low - room), float(high + room)


def grid_shape(count: int, most_columns: int = 3) -> tuple[int, int]:
    rows = math.ceil(count / most_columns)
    return rows, math.ceil(count / rows)


def name_rows(axes: Axes, names: Sequence[str], count: int) -> None:
    axes.set_yticks(range(len(names)), names, color=INK, fontsize=SMALL if count > 24 else 7.5)
    axes.set_ylim(count - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    stripes = [(row - 0.5, row + 0.5) for row in range(0, count, 2)]
    is_striped = np.tile([True, True, False], len(stripes))
    edges = np.repeat(stripes, [1, 2], axis=1).ravel()
    across = axes.get_yaxis_transform()
    axes.fill_betweenx(edges, 0, 1, is_striped, transform=across, color="#f5f7f9", linewidth=0, zorder=0)


def rows_height(count: int, series: int = 1) -> float:
    pitch = 0.2 if count <= 24 else 0.135
    return 0.55 + count * max(pitch, 0.075 * min(series, 6) + 0.05) + (0.3 if series > 1 else 0)


def dots(axes: Axes, rows: Any, values: Sequence[np.ndarray], style: Mapping[str, Any] | None = None) -> None:
    """A dot on each row; with three arrays of `values`, on a line from the second to the third."""
    style = {"color": BLUE, "marker": "o", **(style or {})}
    if len(values) == 3:
        axes.plot(*segments(values[1], values[2], rows), color=style["color"], linewidth=1, alpha=0.55)
    axes.plot(values[0], rows, linestyle="none", **style)


def dots_by_series(axes: Axes, series: Sequence[Sequence[np.ndarray]]) -> None:
    """Several dots to a row, each series a little below the one before."""
    for index, values in enumerate(series):
        shift = 0.72 * ((index + 0.5) / len(series) - 0.5)
        dots(axes, np.arange(len(values[0])) + shift, values, series_style(index) | {"markersize": 3.5})


def segments(starts: Any, ends: Any, places: Any) -> tuple[np.ndarray, np.ndarray]:
    """Many intervals as one broken line, along and across. It is far lighter than as many lines."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel(), np.repeat(places, 3)


def series_keys(names: Sequence[object], most: int = 12) -> list[Key]:
    shown = enumerate(labels(names[:most], 30))
    keys: list[Key] = [(name, series_style(index) | {"linestyle": "none"}) for index, name in shown]
    return keys + ([(f"and {len(names) - most} more", {"linestyle": "none"})] if len(names) > most else [])


def bitrate_axis(axes: Axes, rates: Any) -> None:
    """Logarithmic, with plain numbers."""
    low, high = (10**end for end in padded(np.log10(rates)))
    low, high = low / 1.08, high * 1.08
    axes.set_xscale("log")
    axes.set_xlim(low, high)
    decades = math.log10(high / low)
    steps = (1.0,) if decades > 2.1 else (1.0, 3.0) if decades > 1.4 else (1.0, 2.0, 5.0)
    evenly = MaxNLocator(5, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=6) if decades > 0.7 else evenly)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def say(axes: Axes, words: str) -> None:
    """For a panel with nothing to draw."""
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color=MUTED)
