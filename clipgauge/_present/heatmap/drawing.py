"""From CAMBI's maps to a picture: colours, captions and the legend."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..._base.text import printable
from ..._results.kinds.features import CAMBI_ANNOYING
from ..wording import CAMBI_UNWATCHABLE

FULL_SCALE = 30.0  # with the default settings, no place scores above 31
_OPAQUE_FROM = 8.0
_TICKS = (0.0, CAMBI_ANNOYING, 10.0, 15.0, 20.0, CAMBI_UNWATCHABLE, FULL_SCALE)
_DIMMED_WHITE = 0.5
_SHORTEST_PANEL, _NARROWEST_COLUMN = 640, 360
_PAPER, _INK = 18, (235, 235, 235)
_FONT = cv2.FONT_HERSHEY_SIMPLEX


@dataclass(frozen=True, eq=False)
class Panel:
    """One frame, upright. `grey` runs from 0 to 1, and `banding` is in the units of the score."""

    grey: np.ndarray
    banding: np.ndarray
    aspect: float  # width over height, as displayed
    score: float | None
    name: str
    caption: str


def panel_sizes(panels: Sequence[Panel], longest: int | None = None) -> list[tuple[int, int]]:
    """Width and height of each panel: equally high, large enough for the lettering, and even."""
    widest = max(max(panel.aspect for panel in panels), 1.0)
    height = max(max(panel.grey.shape[0] for panel in panels), _SHORTEST_PANEL / widest)
    if longest:
        height = min(height, longest / widest)
    return [(_even(height * panel.aspect), _even(height)) for panel in panels]


def draw(panels: Sequence[Panel], sizes: Sequence[tuple[int, int]]) -> np.ndarray:
    """The panels side by side, each under its caption, above one legend. RGB, with even sides."""
    height = sizes[0][1]
    columns = [max(width, _NARROWEST_COLUMN) for width, _ in sizes]
    unit = _even(max(min(sum(columns) / 70, min(columns) / 30), height / 70, 12))  # a line of text
    top, legend = 4 * unit, 5 * unit
    picture = np.full((top + height + legend, sum(columns) + unit * (len(panels) - 1), 3), _PAPER, np.uint8)
    left = 0
    for panel, column, size in zip(panels, columns, sizes, strict=True):
        start = left + (column - size[0]) // 2
        picture[top : top + height, start : start + size[0]] = _overlay(panel, size)
        for line, text in enumerate((printable(panel.name), panel.caption), 1):
            fitted = _fitted(text, unit, column - unit)
            _write(picture, fitted, left + unit // 2, round(1.6 * unit * line), unit)
        left += column + unit
    _draw_legend(picture[-legend:], unit)
    return picture


def _overlay(panel: Panel, size: tuple[int, int]) -> np.ndarray:
    return _coloured(_resized(panel.grey, size), _resized(panel.banding, size))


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
    values = np.linspace(0, FULL_SCALE, length)
    strip[unit // 2 : 3 * unit // 2, left : left + length] = _coloured(np.full(length, 0.5), values)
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
