"""SI and TI as the product runs them: one pass down all frames of a run together, each looked up once.

P comes as integers, so Sobel can be taken apart without rounding: into (gx + gy) / 2 and (gx − gy) / 2.

A row is summed in float32, as deviations from a pivot near its values. Raw sums would cancel where the values
are large and nearly equal, as in a fade or on a ramp.
"""

import math
from typing import Any

import numpy as np

from lumaframes._internal import Run
from lumaframes._kernels import Planes, is_wide, kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._lookup import Lookup, look_up_row, lookup_for
from ._settings import Settings

_LANES = 16
_COUNT, _MEAN, _SPREAD = range(3)  # the moments; the last is the sum of squared deviations from the mean

_Sums = tuple[Any, Any]  # of the deviations and of their squares, by lane
_Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # of P: upper, middle and lower


def information(run: Run, settings: Settings, spatial: bool) -> tuple[list[float | None], list[float | None]]:
    planes, first = run.planes_with_previous, int(run.previous is not None)
    count = first + len(run.lumas)
    lookup, step = lookup_for(run.bit_depth, settings)
    rows = scratch("siti.rows", (3 * count, ((planes.width // _LANES + 3) | 1) * _LANES), np.int32)
    of_si, of_ti = np.zeros((count, 3)), np.zeros((count, 3))
    _moments(planes, first, spatial, lookup, rows, of_si, of_ti)
    si = [step * math.sqrt(2 * spread / n) if n else None for n, _, spread in of_si.tolist()[first:]]
    ti = [step * math.sqrt(spread / n) for n, _, spread in of_ti.tolist()[1:]]
    return si, [*ti] if first else [None, *ti]


@kernel
def _moments(
    planes: Planes,
    first: int,
    spatial: bool,
    lookup: Lookup,
    rows: np.ndarray,
    si: np.ndarray,
    ti: np.ndarray,
) -> None:
    """Of each plane from the `first` on. `rows` keeps the last three rows of each."""
    for y in range(planes.height):
        upper, middle, lower = (y + 1) % 3, (y + 2) % 3, y % 3
        row = rows[0 if first else lower]  # the frame before the run needs one row, which spares the cache
        for number in range(len(si)):
            earlier = row
            row = rows[3 * number + lower] if number else row
            if is_wide(planes, number):
                look_up_row(v.plane(planes, number, np.uint16), y, lookup, row)
            else:
                look_up_row(v.plane(planes, number, np.uint8), y, lookup, row)
            if spatial and number >= first and y >= 2:
                three = rows[3 * number + upper], rows[3 * number + middle], row
                _add_both(three, earlier, planes.width, si[number], ti[number])
            elif number > 0:
                _add_changes(row, earlier, 0, planes.width, (_zero(), _zero()), ti[number])


@kernel_part
def _add_both(rows: _Rows, earlier: np.ndarray, width: int, si: np.ndarray, ti: np.ndarray) -> None:
    """Add the middle row to the moments of SI, and the lower one to those of TI.

    Square roots set the pace. Each turn of the loop works on three vectors, a step apart, so that no step
    waits for the one before, and TI's sums fill what time is left.
    """
    inner = width - 2
    whole = inner - inner % _LANES
    magnitude, squared = v.sqrt(_squared_gradient(rows, 0)), _squared_gradient(rows, _LANES)
    pivot = np.float32(si[_MEAN] if si[_COUNT] else v.total(_within(magnitude, 1)))
    sums = changes = _zero(), _zero()
    ti_pivot = rows[2][0] - earlier[0]
    for x in range(0, whole, _LANES):
        sums = _add(sums, magnitude - pivot)
        magnitude = v.sqrt(squared)
        squared = _squared_gradient(rows, x + 2 * _LANES)
        changes = _add(changes, _change(rows[2], earlier, x, ti_pivot))
    _merge(si, inner, pivot, _add(sums, _within(magnitude - pivot, inner - whole)))
    _add_changes(rows[2], earlier, whole, width, changes, ti)


@kernel_part
def _squared_gradient(rows: _Rows, x: int) -> Any:
    """Half the square of the Sobel magnitude, in the middle row from column x + 1 on."""
    upper, middle, lower = rows
    across = v.load(middle, x + 2, _LANES) - v.load(middle, x, _LANES)
    down = v.load(lower, x + 1, _LANES) - v.load(upper, x + 1, _LANES)
    falling = v.convert(v.load(lower, x + 2, _LANES) - v.load(upper, x, _LANES) + across + down, np.float32)
    rising = v.convert(v.load(upper, x + 2, _LANES) - v.load(lower, x, _LANES) + across - down, np.float32)
    return falling * falling + rising * rising


@kernel_part
def _add_changes(
    row: np.ndarray, earlier: np.ndarray, start: int, width: int, sums: _Sums, ti: np.ndarray
) -> None:
    """Add a row to the moments of TI, given its `sums` up to `start`."""
    pivot, whole = row[0] - earlier[0], width - width % _LANES
    for x in range(start, whole, _LANES):
        sums = _add(sums, _change(row, earlier, x, pivot))
    _merge(ti, width, pivot, _add(sums, _within(_change(row, earlier, whole, pivot), width - whole)))


@kernel_part
def _change(row: np.ndarray, earlier: np.ndarray, x: int, pivot: int) -> Any:
    return v.convert(v.load(row, x, _LANES) - v.load(earlier, x, _LANES) - pivot, np.float32)


@kernel_part
def _zero() -> Any:
    return v.splat(np.float32(0), _LANES)


@kernel_part
def _within(vector: Any, end: int) -> Any:
    """Zero from lane `end` on."""
    return v.select(v.lanes_before(end, _LANES), vector, 0)


@kernel_part
def _add(sums: _Sums, deviation: Any) -> _Sums:
    return sums[0] + deviation, sums[1] + deviation * deviation


@kernel_part
def _merge(moments: np.ndarray, count: int, pivot: Any, sums: _Sums) -> None:
    """Add a row to the moments so far (Chan, Golub and LeVeque)."""
    total, squares, before = v.total(sums[0]), v.total(sums[1]), moments[_COUNT]
    after = before + count
    shift = pivot + total / count - moments[_MEAN]
    moments[_COUNT] = after
    moments[_MEAN] += shift * (count / after)
    moments[_SPREAD] += max(squares - total * total / count, 0.0) + shift * shift * before * count / after
