"""SI and TI as the product runs them: one pass down the frame, with four rows of P in cache.

A row is looked up in the loop that takes the gradients of the three rows above it. The first is all loads and
the second all arithmetic, so the processor does both at once.

A row is summed in float32, as deviations from a pivot near its values. Raw sums would cancel where the values
are large and nearly equal, as in a fade or on a ramp.
"""

import math
from typing import Any

import numpy as np

from lumaframes._kernels import kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v
from lumaframes._vectors import HAS_BYTE_PERMUTE

from ._lookup import for_any_code, look_up, pages_of

_LANES = 16
_RING = 4
_EARLIER = _RING  # the row of `rows` that holds the previous frame's P

_Moments = tuple[float, float, float]  # count, mean, and sum of squared deviations from the mean
_Sums = tuple[Any, Any]  # of the deviations and of their squares, by lane


def information(
    luma: np.ndarray, previous: np.ndarray | None, table: np.ndarray, spatial: bool
) -> tuple[float | None, float | None]:
    width, temporal = luma.shape[1], previous is not None
    rows = scratch("siti.rows", (_RING + 1, (width // _LANES + 3) * _LANES), np.float32)
    earlier = luma if previous is None else previous
    si, ti = _information(luma, earlier, for_any_code(table), pages_of(table, width), spatial, temporal, rows)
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
    for y in range(height + 1):
        row, has_ti, has_si = y % _RING, temporal and y < height, spatial and y >= 3
        # The columns from here on are looked up beforehand.
        rest = 0 if len(pages) or y == height else max(width - 2, 0) // _LANES * _LANES
        ti_pivot, si_pivot = np.float32(0), np.float32(magnitudes[1])
        if y < height:
            look_up(luma, y, rest, table, pages, rows, row)
        if has_ti:
            look_up(previous, y, rest, table, pages, rows, _EARLIER)
            ti_pivot = table[luma[y, 0]] - table[previous[y, 0]]
        if y == 3:  # there is no mean yet
            si_pivot = np.float32(v.total(v.select(v.lanes_before(1, _LANES), _magnitude(rows, y, 0), 0)))

        # With constant flags, each loop is free of branches and fits the registers.
        if has_si and has_ti:
            si, ti = _sweep(luma, previous, y, rest, table, rows, si_pivot, ti_pivot, True, True)
        elif has_ti:
            si, ti = _sweep(luma, previous, y, rest, table, rows, si_pivot, ti_pivot, False, True)
        else:
            si, ti = _sweep(luma, previous, y, rest, table, rows, si_pivot, ti_pivot, True, False)
        for x in range(rest, width, _LANES):
            if has_ti:
                difference = v.load(rows, (row, x), _LANES) - v.load(rows, (_EARLIER, x), _LANES)
                ti = _add(ti, v.select(v.lanes_before(width - x, _LANES), difference - ti_pivot, 0))
            if has_si:
                inside = v.lanes_before(width - 2 - x, _LANES)
                si = _add(si, v.select(inside, _magnitude(rows, y, x) - si_pivot, 0))

        if has_ti:
            differences = _merge(differences, width, ti_pivot, v.total(ti[0]), v.total(ti[1]))
        if has_si:
            magnitudes = _merge(magnitudes, width - 2, si_pivot, v.total(si[0]), v.total(si[1]))
    return math.sqrt(2 * magnitudes[2] / magnitudes[0]), math.sqrt(differences[2] / differences[0])


@kernel_part
def _sweep(
    luma: np.ndarray,
    previous: np.ndarray,
    y: int,
    end: int,
    table: np.ndarray,
    rows: np.ndarray,
    si_pivot: Any,
    ti_pivot: Any,
    spatial: bool,
    temporal: bool,
) -> tuple[_Sums, _Sums]:
    """Look up row `y` as far as `end`, and sum for SI and for TI on the way."""
    zero = v.splat(np.float32(0), _LANES)
    si = ti = (zero, zero)
    for x in range(0, end, _LANES):
        p = _gather(luma, y, x, table)
        v.store(rows, (y % _RING, x), p)
        if temporal:
            ti = _add(ti, p - _gather(previous, y, x, table) - ti_pivot)
        if spatial:
            si = _add(si, _magnitude(rows, y, x) - si_pivot)
    return si, ti


@kernel_part
def _gather(luma: np.ndarray, y: int, x: int, table: np.ndarray) -> Any:
    v.prefetch(luma, (y, x), 2)
    return v.gather(table, v.load(luma, (y, x), _LANES))


@kernel_part
def _magnitude(rows: np.ndarray, y: int, x: int) -> Any:
    """The Sobel magnitude over √2, in the three rows above `y`. It takes fewer sums along the diagonals."""
    top_left, top, top_right = _side_by_side(rows, (y + 1) % _RING, x)
    left, _, right = _side_by_side(rows, (y + 2) % _RING, x)
    bottom_left, bottom, bottom_right = _side_by_side(rows, (y + 3) % _RING, x)
    across, down = right - left, bottom - top
    falling = bottom_right - top_left + (across + down)  # (gx + gy) / 2
    rising = top_right - bottom_left + (across - down)  # (gx − gy) / 2
    return v.sqrt(falling * falling + rising * rising)


@kernel_part
def _side_by_side(rows: np.ndarray, row: int, x: int) -> tuple[Any, Any, Any]:
    """The vectors from `x`, `x + 1` and `x + 2`."""
    first = v.load(rows, (row, x), _LANES)
    if HAS_BYTE_PERMUTE:  # with AVX-512 a slide is one instruction, and a shifted load spans two cache lines
        following = v.load(rows, (row, x + _LANES), _LANES)
        return first, v.slide(first, following, 1), v.slide(first, following, 2)
    return first, v.load(rows, (row, x + 1), _LANES), v.load(rows, (row, x + 2), _LANES)


@kernel_part
def _add(sums: _Sums, deviation: Any) -> _Sums:
    return sums[0] + deviation, sums[1] + deviation * deviation


@kernel_part
def _merge(moments: _Moments, count: int, pivot: Any, total: float, squares: float) -> _Moments:
    """Add a row to the moments so far (Chan, Golub and LeVeque)."""
    before, mean, spread = moments
    after = before + count
    shift = pivot + total / count - mean
    within = max(squares - total * total / count, 0.0)
    return after, mean + shift * (count / after), spread + within + shift * shift * before * count / after
