"""Depth, undoing of dithering and the mask, in one pass down the frame."""

import numpy as np

from lumaframes._kernels import kernel, kernel_part
from lumaframes._kernels import vectors as v

from ._layout import LANES, MARGIN, OUTSIDE, padded_rows
from ._plan import Plan

_SQUARE = 7
_REACH = _SQUARE // 2


def masked_picture(luma: np.ndarray, plan: Plan) -> np.ndarray:
    picture = padded_rows("scale0", plan.height, plan.width)
    undithered = padded_rows("undithered", 2, plan.width)
    flats = padded_rows("flats", _SQUARE + 1, plan.width, np.uint8)
    flats.fill(0)
    _masked_picture(
        luma, plan.bit_depth, plan.undo_dithering, plan.mask_threshold, picture, undithered, flats
    )
    return picture


@kernel
def _masked_picture(
    luma: np.ndarray,
    bit_depth: int,
    undo_dithering: bool,
    threshold: int,
    picture: np.ndarray,
    dithered: np.ndarray,
    flats: np.ndarray,
) -> None:
    height, width = luma.shape
    last = height - 1
    # Each step trails the one before by the rows that it needs from below.
    for y in range(height + 2 + _REACH):
        if y < height:
            _to_10_bits(luma, y, bit_depth, dithered[y & 1] if undo_dithering else picture[y])
        if undo_dithering and 1 <= y <= height:
            _undo_dithering(dithered[(y - 1) & 1], dithered[min(y, last) & 1], width, picture[y - 1])
        if y >= 2:
            row = y - 2
            counted = width if row < height else 0
            upper, lower = picture[min(row, last)], picture[min(row + 1, last)]
            _count_flat(upper, lower, width, counted, flats[row % _SQUARE], flats[_SQUARE])
        if y >= 2 + _REACH:
            _mask(flats[_SQUARE], threshold, width, picture, y - 2 - _REACH)


@kernel_part
def _to_10_bits(luma: np.ndarray, y: int, bit_depth: int, row: np.ndarray) -> None:
    width = luma.shape[1]
    peak = (1 << bit_depth) - 1
    # Going to 11 bits, adding one and halving rounds as the definition does, and cannot overflow.
    up, down = max(11 - bit_depth, 0), max(bit_depth - 11, 0)
    whole = width - width % LANES
    for x in range(0, whole, LANES):
        v.prefetch(luma, (y, x), 2)
        samples = v.minimum(v.convert(v.load(luma, (y, x), LANES), np.uint16), peak)
        v.store(row, MARGIN + x, ((samples << up >> down) + 1) >> 1)
    for x in range(whole, width):
        row[MARGIN + x] = ((min(int(luma[y, x]), peak) << up >> down) + 1) >> 1
    row[MARGIN + width] = row[MARGIN + width - 1]


@kernel_part
def _undo_dithering(upper: np.ndarray, lower: np.ndarray, width: int, row: np.ndarray) -> None:
    for x in range(MARGIN, MARGIN + width, LANES):
        left = v.load(upper, x, LANES) + v.load(lower, x, LANES)
        right = v.load(upper, x + 1, LANES) + v.load(lower, x + 1, LANES)
        v.store(row, x, (left + right) >> 2)
    row[MARGIN + width] = row[MARGIN + width - 1]


@kernel_part
def _count_flat(
    upper: np.ndarray, lower: np.ndarray, width: int, counted: int, oldest: np.ndarray, columns: np.ndarray
) -> None:
    """Move the count of flat samples in each column's last seven rows down by one row."""
    for x in range(MARGIN, MARGIN + width, LANES):
        samples = v.load(upper, x, LANES)
        is_flat = (samples == v.load(upper, x + 1, LANES)) & (samples == v.load(lower, x, LANES))
        flat = v.convert(is_flat & v.lanes_before(MARGIN + counted - x, LANES), np.uint8)
        v.store(columns, x, v.load(columns, x, LANES) + flat - v.load(oldest, x, LANES))
        v.store(oldest, x, flat)


@kernel_part
def _mask(columns: np.ndarray, threshold: int, width: int, picture: np.ndarray, y: int) -> None:
    for x in range(MARGIN, MARGIN + width, LANES):
        v.prefetch(picture, (y, x), _SQUARE)  # where the first step will soon write
        flat = v.load(columns, x - _REACH, LANES)
        for offset in range(1 - _REACH, _REACH + 1):
            flat += v.load(columns, x + offset, LANES)
        samples = v.load(picture, (y, x), LANES)
        v.store(picture, (y, x), v.select(flat > threshold, samples, samples | OUTSIDE))
    v.store(picture, (y, MARGIN + width), v.splat(np.uint16(OUTSIDE), LANES))
