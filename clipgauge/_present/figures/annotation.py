"""Labels beside the points of a scatter plot, clear of the points and of each other."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..wrapping import width_of
from .style import FAINT, SMALL

_LETTER, _LINE, _DOT = 0.62 * SMALL, 1.25 * SMALL, 3.0  # points
_DISTANCES = (4.5, 12, 21, 32)
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202])

_Offsets = list[tuple[float, float] | None]


def label_points(axes: Axes, points: np.ndarray, texts: Sequence[str]) -> None:
    """Write `texts` beside the first of the `points`, where there is room. The limits must be set."""
    _annotate(axes, points, texts, _place(axes, points, texts))


def inches(axes: Axes) -> tuple[float, float]:
    """About what the axes will measure, once their labels have taken their room."""
    return 0.95 * axes.bbox.width / axes.figure.dpi, 0.9 * axes.bbox.height / axes.figure.dpi


def _place(axes: Axes, points: np.ndarray, texts: Sequence[str]) -> _Offsets:
    """Where each text's middle goes, in points from its dot; None where there is no room."""
    extent = 72 * np.array(inches(axes))
    spots = axes.transLimits.transform(points) * extent
    taken = np.hstack([spots - _DOT, spots + _DOT])
    offsets: _Offsets = []
    for spot, text in zip(spots, texts, strict=False):
        half = _half_size(text)
        offsets.append(None)
        for distance, angle in ((distance, angle) for distance in _DISTANCES for angle in _ANGLES):
            direction = np.array([math.cos(angle), math.sin(angle)])
            offset = direction * distance + np.sign(direction.round(6)) * half
            low, high = spot + offset - half, spot + offset + half
            collides = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
            if not collides and (low >= 0).all() and (high <= extent).all():
                taken = np.vstack([taken, [*low, *high]])
                offsets[-1] = (float(offset[0]), float(offset[1]))
                break
    return offsets


def _half_size(text: str) -> np.ndarray:
    return np.array([_LETTER * (width_of(text) + 0.8), _LINE]) / 2


def _annotate(axes: Axes, points: np.ndarray, texts: Sequence[str], offsets: _Offsets) -> None:
    for point, text, offset in zip(points, texts, offsets, strict=False):
        if offset is None:
            continue
        gap = np.maximum(np.abs(offset) - _half_size(text), 0) * np.sign(offset)
        side = int(np.sign(gap[0]))
        leader = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        leader |= {"relpos": (0.5 - side / 2, 0.5), "patchA": None} if side else {}
        axes.annotate(
            text,
            tuple(point),
            (gap[0], offset[1]),
            textcoords="offset points",
            ha=("center", "left", "right")[side],
            va="center",
            fontsize=SMALL,
            arrowprops=leader if math.hypot(*gap) > _DISTANCES[0] + 1 else None,
        ).set_in_layout(False)
