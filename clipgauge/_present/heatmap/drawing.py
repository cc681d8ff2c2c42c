"""From CAMBI's maps to a picture: colours, captions and the legend."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..._base.text import printable
from ..._results.summary import CAMBI_ANNOYING
from ..verdicts import CAMBI_UNWATCHABLE

FULL_SCALE = 30.0  # with the default settings, no place scores above 31
_OPAQUE_FROM = 8.0
_TICKS = (0.0, CAMBI_ANNOYING, 10.0, 15.0, 20.0, CAMBI_UNWATCHABLE, FULL_SCALE)
_DIMMED_WHITE = 0.5
_SHORTEST_VIEW, _NARROWEST_COLUMN = 640, 360
_PAPER, _INK = 18, (235, 235, 235)
_FONT = cv2.FONT_HERSHEY_SIMPLEX


@dataclass(frozen=True, eq=False)
class View:
    """One frame, upright. `picture` is grey or RGB, from 0 to 1. Without `banding` it is shown as it is."""

    picture: np.ndarray
    banding: np.ndarray | None  # in the units of the score
    aspect: float  # width over height, as displayed
    score: float | None
    name: str
    caption: str


def view_sizes(views: Sequence[View], longest: int | None = None) -> list[tuple[int, int]]:
    """Width and height of each view: equally high, large enough for the lettering, and even."""
    widest = max(max(view.aspect for view in views), 1.0)
    height = max(max(view.picture.shape[0] for view in views), _SHORTEST_VIEW / widest)
    if longest:
        height = min(height, longest / widest)
    return [(_even(height * view.aspect), _even(height)) for view in views]


def draw(views: Sequence[View], sizes: Sequence[tuple[int, int]]) -> np.ndarray:
    """The views, two to a row and each under its caption, above one legend. RGB, with even sides."""
    height, across = sizes[0][1], min(len(views), 2)
    columns = [max(_NARROWEST_COLUMN, *(width for width, _ in sizes[at::across])) for at in range(across)]
    unit = _even(max(min(sum(columns) / 70, min(columns) / 30), height / 70, 12))  # a line of text
    caption, legend = 4 * unit, 5 * unit
    shape = (len(views) // across * (caption + height) + legend, sum(columns) + unit * (across - 1), 3)
    picture = np.full(shape, _PAPER, np.uint8)
    for at, (view, size) in enumerate(zip(views, sizes, strict=True)):
        row, column = divmod(at, across)
        top, left = row * (caption + height), column * (columns[0] + unit)
        start = left + (columns[column] - size[0]) // 2
        picture[top + caption : top + caption + height, start : start + size[0]] = picture_of(view, size)
        for line, text in enumerate((printable(view.name), view.caption), 1):
            fitted = _fitted(text, unit, columns[column] - unit)
            _write(picture, fitted, left + unit // 2, top + round(1.6 * unit * line), unit)
    _draw_legend(picture[-legend:], unit)
    return picture


def picture_of(view: View, size: tuple[int, int]) -> np.ndarray:
    picture = _resized(view.picture, size)
    if view.banding is not None:
        return _coloured(picture, _resized(view.banding, size))
    return _steps(picture if picture.ndim == 3 else np.dstack([picture] * 3))


def scale_colours(count: int) -> np.ndarray:
    """RGB at even steps from 0 to `FULL_SCALE`, over a middle grey."""
    return _coloured(np.full(count, 0.5), np.linspace(0, FULL_SCALE, count))


def _coloured(grey: np.ndarray, banding: np.ndarray) -> np.ndarray:
    return _palette().take(_steps(banding / FULL_SCALE).astype(np.uint16) << 8 | _steps(grey), axis=0)


def _steps(share: np.ndarray) -> np.ndarray:
    return (np.clip(share, 0, 1) * 255 + 0.5).astype(np.uint8)


@functools.cache
def _palette() -> np.ndarray:
    """The colour for each step of banding over each step of grey. Faint banding lets the frame through."""
    ramp = np.linspace(0, 1, 256)
    # Inferno starts at black, which would pass for a shadow in the frame.
    colours = cv2.applyColorMap(_steps(0.15 + 0.85 * ramp)[:, None], cv2.COLORMAP_INFERNO)[..., ::-1]
    opacity = np.minimum(ramp * FULL_SCALE / _OPAQUE_FROM, 1)[:, None, None]
    dimmed = 255 * _DIMMED_WHITE * ramp[None, :, None]
    return np.rint(opacity * colours + (1 - opacity) * dimmed).astype(np.uint8).reshape(-1, 3)


def _resized(plane: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    how = cv2.INTER_AREA if size[0] < plane.shape[1] else cv2.INTER_NEAREST_EXACT
    return cv2.resize(np.ascontiguousarray(plane, np.float32), size, interpolation=how)


def _draw_legend(strip: np.ndarray, unit: int) -> None:
    length = min(strip.shape[1] - 4 * unit, 40 * unit)
    left = (strip.shape[1] - length) // 2
    strip[unit // 2 : 3 * unit // 2, left : left + length] = scale_colours(length)
    for tick in _TICKS:
        x = left + round(tick / FULL_SCALE * (length - 1))
        cv2.line(strip, (x, 3 * unit // 2), (x, round(1.8 * unit)), _INK, max(unit // 12, 1))
        label = f"{tick:g}{'+' if tick == FULL_SCALE else ''}"
        _write(strip, label, x - _width(label, unit) // 2, round(2.9 * unit), unit)
    title = f"Local CAMBI: {CAMBI_ANNOYING:g} slightly annoying, {CAMBI_UNWATCHABLE:g} unwatchable"
    _write(strip, title, (strip.shape[1] - _width(title, unit)) // 2, round(4.4 * unit), unit)


def _fitted(text: str, unit: int, room: int) -> str:
    """`text` without as much of its start as must go: names of encodes differ at the end."""
    shortened = (text, *("..." + text[start:] for start in range(1, len(text))))
    return next((option for option in shortened if _width(option, unit) <= room), "")


def _write(picture: np.ndarray, text: str, x: int, baseline: int, unit: int) -> None:
    cv2.putText(picture, text, (x, baseline), _FONT, unit / 30, _INK, max(unit // 20, 1), cv2.LINE_AA)


def _width(text: str, unit: int) -> int:
    return cv2.getTextSize(text, _FONT, unit / 30, max(unit // 20, 1))[0][0]


def _even(length: float) -> int:
    return max(2 * round(length / 2), 2)
