"""SI and TI as the product runs them: one pass down the frame, with two rows in cache.

P comes as integers, so Sobel can be taken apart without rounding. It is the sum over each 2×2 box, and then
the differences of those sums along the two diagonals: (gx + gy) / 2 and (gx − gy) / 2.

A row is summed in float32, as deviations from a pivot near its values. Raw sums would cancel where the values
are large and nearly equal, as in a fade or on a ramp.
"""

import math
from typing import Any

import numpy as np

from lumaframes._kernels import HAS_BYTE_PERMUTE, kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._lookup import PAGE, by_pages, for_any_code, in_steps, pages_of

_LANES = 16
_P, _BOXES, _EDGE = range(3)  # the rows of `rows`: two that describe the row above, and room for an edge

_Moments = tuple[float, float, float]  # count, mean, and sum of squared deviations from the mean
_Sums = tuple[Any, Any]  # of the deviations and of their squares, by lane
_Job = tuple[bool, bool, Any, Any]  # whether to take SI, whether TI, and the pivot of each
_Left = tuple[Any, Any, Any]  # what a vector's first lane needs from the vector before it


def information(
    luma: np.ndarray, previous: np.ndarray | None, table: np.ndarray, spatial: bool
) -> tuple[float | None, float | None]:
    width, temporal = luma.shape[1], previous is not None
    steps, step = in_steps(table)
    rows = scratch("siti.rows", (3, (width // _LANES + 2) * _LANES), np.int32)
    earlier = luma if previous is None else previous
    si, ti = _information(luma, earlier, for_any_code(steps), pages_of(steps, width), spatial, temporal, rows)
    return si * step if spatial else None, ti * step if temporal else None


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
    magnitudes, differences = (0.0, _first_magnitude(luma, table) if spatial else 0.0, 0.0), (0.0, 0.0, 0.0)
    for y in range(height):
        si_pivot, ti_pivot = np.float32(magnitudes[1]), table[luma[y, 0]] - table[previous[y, 0]]
        # With constant flags, each loop is free of branches.
        if spatial and temporal:
            si, ti = _sweep(luma, previous, y, table, pages, rows, (True, True, si_pivot, ti_pivot))
        elif temporal:
            si, ti = _sweep(luma, previous, y, table, pages, rows, (False, True, si_pivot, ti_pivot))
        else:
            si, ti = _sweep(luma, previous, y, table, pages, rows, (True, False, si_pivot, ti_pivot))
        differences = _merge(differences, width, ti_pivot, v.total(ti[0]), v.total(ti[1]))
        if y >= 2:
            magnitudes = _merge(magnitudes, width - 2, si_pivot, v.total(si[0]), v.total(si[1]))
    return math.sqrt(2 * magnitudes[2] / magnitudes[0]), math.sqrt(differences[2] / differences[0])


@kernel_part
def _first_magnitude(luma: np.ndarray, table: np.ndarray) -> float:
    """The pivot until there is a mean."""
    falling = rising = 0.0
    for y in range(2):
        for x in range(2):
            falling += table[luma[y + 1, x + 1]] - table[luma[y, x]]
            rising += table[luma[y, x + 1]] - table[luma[y + 1, x]]
    return math.sqrt(falling * falling + rising * rising)


@kernel_part
def _sweep(
    luma: np.ndarray,
    previous: np.ndarray,
    y: int,
    table: np.ndarray,
    pages: np.ndarray,
    rows: np.ndarray,
    job: _Job,
) -> tuple[_Sums, _Sums]:
    """Look up row `y` in the widest way that fits, and sum for SI and for TI as it comes."""
    spatial, temporal, si_pivot, ti_pivot = job
    zero, nothing = v.splat(np.float32(0), _LANES), v.splat(np.int32(0), _LANES)
    left = nothing, nothing, v.slide(nothing, v.load(rows, (_BOXES, 0), _LANES))
    si = ti = (zero, zero)
    x, width = 0, luma.shape[1]
    if HAS_BYTE_PERMUTE:
        while len(pages) and x + PAGE <= width:
            now = v.split(by_pages(luma, y, x, pages), _LANES)
            before = v.split(by_pages(previous, y, x, pages), _LANES) if temporal else now
            for k in range(PAGE // _LANES):
                if spatial:
                    magnitude, left = _magnitude(now[k], left, rows, x)
                    si = _add(si, _within(magnitude - si_pivot, 2 if k == 0 and x == 0 else 0, _LANES))
                if temporal:
                    ti = _add(ti, _change(now[k], before[k], ti_pivot))
                x += _LANES
    while x < width:
        while x > 0 and x + _LANES <= width:
            p = _gather(luma, y, x, table)
            if spatial:
                magnitude, left = _magnitude(p, left, rows, x)
                si = _add(si, magnitude - si_pivot)
            if temporal:
                ti = _add(ti, _change(p, _gather(previous, y, x, table), ti_pivot))
            x += _LANES
        if x < width:
            p, earlier = _at_edge(luma, y, x, table, rows), _at_edge(previous, y, x, table, rows)
            magnitude, left = _magnitude(p, left, rows, x)
            si = _add(si, _within(magnitude - si_pivot, 2 - x, width - x))
            ti = _add(ti, _within(_change(p, earlier, ti_pivot), 0, width - x))
            x += _LANES
    return si, ti


@kernel_part
def _magnitude(p: Any, left: _Left, rows: np.ndarray, x: int) -> tuple[Any, _Left]:
    """The Sobel magnitude over √2, one sample above and left of `p`: the first two columns have none."""
    left_pairs, left_boxes, above_left = left
    pairs = p + v.load(rows, (_P, x), _LANES)
    boxes = pairs + v.slide(left_pairs, pairs)
    above, next_above_left = v.load(rows, (_BOXES, x), _LANES), v.load(rows, (_BOXES, x + _LANES - 1), _LANES)
    v.store(rows, (_P, x), p)
    v.store(rows, (_BOXES, x), boxes)
    falling = v.convert(boxes - above_left, np.float32)
    rising = v.convert(above - v.slide(left_boxes, boxes), np.float32)
    return v.sqrt(falling * falling + rising * rising), (pairs, boxes, next_above_left)


@kernel_part
def _change(p: Any, earlier: Any, pivot: int) -> Any:
    return v.convert(p - earlier - pivot, np.float32)


@kernel_part
def _within(vector: Any, start: int, end: int) -> Any:
    """Zero in all other lanes."""
    zero = v.splat(np.float32(0), _LANES)
    return v.select(v.lanes_before(start, _LANES), zero, v.select(v.lanes_before(end, _LANES), vector, zero))


@kernel_part
def _gather(luma: np.ndarray, y: int, x: int, table: np.ndarray) -> Any:
    v.prefetch(luma, (y, x), 2)
    return v.gather(table, v.load(luma, (y, x), _LANES))


@kernel_part
def _at_edge(luma: np.ndarray, y: int, x: int, table: np.ndarray, rows: np.ndarray) -> Any:
    """As `_gather`, but reading nothing beyond the row."""
    for lane in range(min(luma.shape[1] - x, _LANES)):
        rows[_EDGE, lane] = table[luma[y, x + lane]]
    return v.load(rows, (_EDGE, 0), _LANES)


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
