"""SI and TI as the product runs them: one pass down the frame, with three rows of P in cache."""

import math
from typing import Any

import numpy as np

from lumaframes._kernels import kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._lookup import look_up, pages_of

_LANES = 16
_EARLIER = 3  # the row of `rows` that holds the previous frame's P

_Moments = tuple[float, float, float]  # count, mean, and sum of squared deviations from the mean


def information(
    luma: np.ndarray, previous: np.ndarray | None, table: np.ndarray, spatial: bool
) -> tuple[float | None, float | None]:
    rows = scratch("siti.rows", (4, (luma.shape[1] // _LANES + 3) * _LANES), np.float32)
    temporal, pages = previous is not None, pages_of(table)
    si, ti = _information(luma, luma if previous is None else previous, table, pages, spatial, temporal, rows)
    return si if spatial else None, ti if temporal else None


@kernel
def _information(
    luma: np.ndarray,
    previous: np.ndarray,
    table: np.ndarray,
    pages: np.ndarray,
    spatial: bool,
    temporal: bool,
    rows: np.ndarray,
) -> tuple[float, float]:
    height, width = luma.shape
    magnitudes = differences = (0.0, 0.0, 0.0)
    for y in range(height):
        look_up(luma, y, table, pages, rows, y % 3)
        if temporal:
            look_up(previous, y, table, pages, rows, _EARLIER)
            differences = _add_differences(differences, rows, y % 3, width)
        if spatial and y >= 2:
            magnitudes = _add_magnitudes(magnitudes, rows, y, width - 2)
    return math.sqrt(magnitudes[2] / magnitudes[0]), math.sqrt(differences[2] / differences[0])


# A row is summed in float32, as deviations from its own first value. Raw sums would cancel where the
# values are large and nearly equal, as in a fade or on a ramp.


@kernel_part
def _add_differences(moments: _Moments, rows: np.ndarray, row: int, count: int) -> _Moments:
    pivot = rows[row, 0] - rows[_EARLIER, 0]
    sums = squares = v.splat(np.float32(0), _LANES)
    for x in range(0, count, _LANES):
        difference = v.load(rows, (row, x), _LANES) - v.load(rows, (_EARLIER, x), _LANES)
        deviation = v.select(v.lanes_before(count - x, _LANES), difference - pivot, 0)
        sums += deviation
        squares += deviation * deviation
    return _merge(moments, count, pivot, v.total(sums), v.total(squares))


@kernel_part
def _add_magnitudes(moments: _Moments, rows: np.ndarray, y: int, count: int) -> _Moments:
    above, middle, below = (y + 1) % 3, (y + 2) % 3, y % 3
    pivot = np.float32(moments[1])
    sums = squares = v.splat(np.float32(0), _LANES)
    smoothed, slope = _down_columns(rows, above, middle, below, 0)
    for x in range(0, count, _LANES):
        next_smoothed, next_slope = _down_columns(rows, above, middle, below, x + _LANES)
        gx = v.slide(smoothed, next_smoothed, 2) - smoothed
        gy = slope + v.slide(slope, next_slope, 2) + v.slide(slope, next_slope, 1) * 2
        deviation = v.select(v.lanes_before(count - x, _LANES), v.sqrt(gx * gx + gy * gy) - pivot, 0)
        sums += deviation
        squares += deviation * deviation
        smoothed, slope = next_smoothed, next_slope
    return _merge(moments, count, pivot, v.total(sums), v.total(squares))


@kernel_part
def _down_columns(rows: np.ndarray, above: int, middle: int, below: int, x: int) -> tuple[Any, Any]:
    """The vertical halves of the two Sobel kernels."""
    top, bottom = v.load(rows, (above, x), _LANES), v.load(rows, (below, x), _LANES)
    return top + bottom + v.load(rows, (middle, x), _LANES) * 2, bottom - top


@kernel_part
def _merge(moments: _Moments, count: int, pivot: Any, total: float, squares: float) -> _Moments:
    """Add a row to the moments so far (Chan, Golub and LeVeque)."""
    before, mean, spread = moments
    after = before + count
    shift = pivot + total / count - mean
    within = max(squares - total * total / count, 0.0)
    return after, mean + shift * (count / after), spread + within + shift * shift * before * count / after
