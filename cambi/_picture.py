"""The picture at each scale, a row at a time: depth, undoing of dithering, mask, mode filter and halving.

Column x of a row is at `MARGIN + x`, and the room on both sides lets a vector start anywhere in the picture.
A row of values repeats its first and its last sample beyond its ends.
"""

from typing import Any, NamedTuple

import numpy as np

from lumaframes._kernels import Planes, is_wide, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._plan import Plan

_LANES, _TWICE = 32, 64
MARGIN = 64
_SQUARE = 7
_REACH = _SQUARE // 2
MASK_DELAY = 2 + _REACH  # rows by which the mask trails the luma
_RING = 8  # rows that are kept of the picture at full size


class Picture(NamedTuple):
    values: np.ndarray
    outside: np.ndarray  # −1 outside the mask and beyond the right edge, else 0
    wrap: int  # row y is at `y & wrap`


class Masking(NamedTuple):
    bit_depth: int
    undo_dithering: bool
    threshold: int
    dithered: np.ndarray  # the last two rows
    flats: np.ndarray  # 1 for a flat sample, in the last seven rows; then the sum of those rows
    picture: Picture


def padded_rows(name: str, count: int, width: int, dtype: type = np.uint16) -> np.ndarray:
    return scratch(f"cambi.{name}", (count, (-(-width // MARGIN) + 3) * MARGIN), dtype)


def masking_for(plan: Plan) -> Masking:
    ring = padded_rows("values", _RING, plan.width), padded_rows("outside", _RING, plan.width, np.int8)
    dithered = padded_rows("dithered", 2, plan.width)
    flats = padded_rows("flats", _SQUARE + 1, plan.width, np.int8)
    picture = Picture(*ring, _RING - 1)
    return Masking(plan.bit_depth, plan.undo_dithering, plan.mask_threshold, dithered, flats, picture)


def half_picture_for(plan: Plan) -> Picture:
    """Room for the second scale. Each later one overwrites the one before."""
    size = (plan.height + 1) // 2, (plan.width + 1) // 2
    return Picture(padded_rows("half values", *size), padded_rows("half outside", *size, np.int8), -1)


@kernel_part
def read_row(planes: Planes, number: int, y: int, masking: Masking) -> None:
    """Take in row `y`, and complete row `y - MASK_DELAY` of the picture. `y` runs on past the last row."""
    height, width, last = planes.height, planes.width, planes.height - 1
    values, outside, wrap = masking.picture
    dithered, flats = masking.dithered, masking.flats
    if y == 0:
        for row in range(len(flats)):
            for x in range(0, flats.shape[1], _LANES):
                v.store(flats, (row, x), v.splat(np.int8(0), _LANES))
    # Each step trails the one before by the rows that it needs from below.
    if y < height:
        target = dithered[y & 1] if masking.undo_dithering else values[y & wrap]
        if is_wide(planes, number):
            _to_10_bits(v.plane(planes, number, np.uint16), y, masking.bit_depth, target)
        else:
            _to_10_bits(v.plane(planes, number, np.uint8), y, 8, target)
    if masking.undo_dithering and 1 <= y <= height:
        _undo_dithering(dithered[(y - 1) & 1], dithered[min(y, last) & 1], width, values[(y - 1) & wrap])
    if y >= 2:
        upper, lower = values[(y - 2) & wrap], values[min(y - 1, last) & wrap]
        _count_flat(upper, lower, width, y - 2 < height, flats[y % _SQUARE], flats[_SQUARE])
    if y >= MASK_DELAY:
        _mask(flats[_SQUARE], masking.threshold, width, outside[(y - MASK_DELAY) & wrap])


@kernel_part
def _to_10_bits(luma: np.ndarray, y: int, bit_depth: int, row: np.ndarray) -> None:
    width, peak = luma.shape[1], (1 << bit_depth) - 1
    # Going to 11 bits, adding one and halving rounds as the definition does, and cannot overflow.
    up, down = max(11 - bit_depth, 0), max(bit_depth - 11, 0)
    if width < _LANES:
        for x in range(width):
            v.put(row, MARGIN + x, ((min(v.get(luma, (y, x)), peak) << up >> down) + 1) >> 1)
    else:
        for start in range(0, width, _LANES):
            x = min(start, width - _LANES)
            v.prefetch(luma, (y, x), 2)
            samples = v.minimum(v.convert(v.load(luma, (y, x), _LANES), np.uint16), peak)
            v.store(row, MARGIN + x, samples << up - 1 if up > 0 else ((samples >> down) + 1) >> 1)
    _repeat_ends(row, width)


@kernel_part
def _undo_dithering(upper: np.ndarray, lower: np.ndarray, width: int, row: np.ndarray) -> None:
    for x in range(MARGIN, MARGIN + width, _LANES):
        left = v.load(upper, x, _LANES) + v.load(lower, x, _LANES)
        right = v.load(upper, x + 1, _LANES) + v.load(lower, x + 1, _LANES)
        v.store(row, x, (left + right) >> 2)
    _repeat_ends(row, width)


@kernel_part
def _count_flat(
    upper: np.ndarray, lower: np.ndarray, width: int, exists: bool, oldest: np.ndarray, columns: np.ndarray
) -> None:
    """Move the count of flat samples in each column's last seven rows down by one row."""
    for x in range(MARGIN, MARGIN + width, _LANES):
        samples = v.load(upper, x, _LANES)
        is_flat = (samples == v.load(upper, x + 1, _LANES)) & (samples == v.load(lower, x, _LANES))
        flat = v.select(is_flat, v.splat(np.int8(exists), _LANES), 0)
        v.store(columns, x, v.load(columns, x, _LANES) + flat - v.load(oldest, x, _LANES))
        v.store(oldest, x, flat)
    v.store(columns, MARGIN + width, v.splat(np.int8(0), 4))


@kernel_part
def _mask(columns: np.ndarray, threshold: int, width: int, outside: np.ndarray) -> None:
    for x in range(MARGIN, MARGIN + width, _LANES):
        flat = v.load(columns, x - _REACH, _LANES)
        for offset in range(1 - _REACH, _REACH + 1):
            flat += v.load(columns, x + offset, _LANES)
        v.store(outside, x, v.select(flat < threshold + 1, v.splat(np.int8(-1), _LANES), 0))
    v.store(outside, MARGIN + width, v.splat(np.int8(-1), MARGIN))


@kernel_part
def mode_filter(below: np.ndarray, y: int, width: int, across: np.ndarray, filtered: np.ndarray) -> None:
    """Filter row `y`, given the row below it. `across` keeps the last two rows as filtered across."""
    older, newer = across[y & 1], across[~y & 1]
    for x in range(MARGIN, MARGIN + width, _LANES):
        lower = _mode(v.load(below, x - 1, _LANES), v.load(below, x, _LANES), v.load(below, x + 1, _LANES))
        v.store(filtered, x, _mode(v.load(older, x, _LANES), v.load(newer, x, _LANES), lower))
        v.store(older, x, lower)


@kernel_part
def _mode(a: Any, b: Any, c: Any) -> Any:
    """The least of the three, unless the other two are equal."""
    low, high = v.minimum(a, b), v.maximum(a, b)
    return v.select(v.maximum(low, c) == high, high, v.minimum(low, c))


@kernel_part
def halve(values: np.ndarray, outside: np.ndarray, y: int, width: int, half: Picture) -> None:
    """Make every second sample of an even row `y` a row of `half`."""
    half_values, half_outside, half_width = half.values[y >> 1], half.outside[y >> 1], (width + 1) >> 1
    for x in range(0, half_width, _LANES):
        v.store(half_values, MARGIN + x, v.even_lanes(v.load(values, MARGIN + 2 * x, _TWICE)))
        v.store(half_outside, MARGIN + x, v.even_lanes(v.load(outside, MARGIN + 2 * x, _TWICE)))
    _repeat_ends(half_values, half_width)
    v.store(half_outside, MARGIN + half_width, v.splat(np.int8(-1), MARGIN))


@kernel_part
def _repeat_ends(row: np.ndarray, width: int) -> None:
    v.put(row, MARGIN - 1, v.get(row, MARGIN))
    v.put(row, MARGIN + width, v.get(row, MARGIN + width - 1))
