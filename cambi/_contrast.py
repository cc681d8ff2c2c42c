"""The contrast value of every masked sample.

`counts` holds n(u) for the current row: one vector for each block of columns and each value u. Moving
down adds one row of the picture to it and takes one away.

The unit of work is a *group*: the samples of one block that share a value, as a bit mask. A row is split
into groups once, and the list serves three times: when the row enters the window, when it is the centre,
and when it leaves. A group costs the same however its samples are scattered, so noise is little dearer than
clean bands, and the loops over groups have no branch that depends on the picture.
"""

import functools
from typing import NamedTuple

import numpy as np

from lumaframes._kernels import aligned_zeros, kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._layout import LANES, MARGIN
from ._plan import Plan

# A group is one integer: its lanes in the low 32 bits, its block from bit 32, its value from bit 48.
_BLOCK_SHIFT, _VALUE_SHIFT = 32, 48
_LANE_BITS, _BLOCK_BITS = 0xFFFFFFFF, 0xFFFF


class Contrast(NamedTuple):
    """The blocks that hold a value above zero, in scratch memory."""

    values: np.ndarray
    places: np.ndarray  # of each block: row × blocks in a row + block
    above_zero: int
    total: float


def contrast_values(picture: np.ndarray, width: int, plan: Plan) -> Contrast:
    blocks, steps = -(-width // LANES), len(plan.weights)
    spread = _spread_table(plan.window)
    # Brighter values than `top` are neither judged nor a visible step away from one that is.
    top = int(plan.highest.max()) + steps
    levels = (top + 2 * steps + 1) | 1  # odd, so that blocks fall into different cache sets
    count_type = np.uint16 if plan.window**2 <= 0xFFFF else np.uint32
    values = scratch("cambi.values", (len(picture) * blocks * LANES,), np.float32)
    places = scratch("cambi.places", (len(picture) * blocks,), np.int32)
    kept, above_zero, total = _contrast_values(
        picture,
        blocks,
        plan.window,
        top,
        levels,
        plan.weights,
        plan.lowest,
        plan.highest,
        spread,
        # All zero between calls, as every row that enters leaves again.
        scratch("cambi.counts", ((blocks + spread.shape[1] // LANES) * levels * LANES,), count_type),
        scratch("cambi.groups", (plan.window + 1, blocks * LANES + 1), np.int64),
        scratch("cambi.sizes", (plan.window + 1, 2), np.int64),
        scratch("cambi.near", (blocks * (steps + 1) * LANES,), count_type),
        values,
        places,
    )
    return Contrast(values[: kept * LANES], places[:kept], above_zero, total)


@functools.lru_cache(maxsize=8)
def _spread_table(window: int) -> np.ndarray:
    """For each byte of a group's mask and each pattern in it: how many of its samples each column sees.

    The columns are those of the group's block and of as many blocks on either side as the window reaches.
    """
    radius = window // 2
    reach = -(-radius // LANES) * LANES
    sees = abs(np.arange(-reach, LANES + reach) - np.arange(LANES)[:, None]) <= radius
    patterns = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    table = aligned_zeros((4 * 256, sees.shape[1]), np.uint8)
    table[:] = (patterns @ sees.reshape(4, 8, -1)).reshape(table.shape)
    return table


@kernel
def _contrast_values(
    picture: np.ndarray,
    blocks: int,
    window: int,
    top: int,
    levels: int,
    weights: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    spread: np.ndarray,
    counts: np.ndarray,
    groups: np.ndarray,
    sizes: np.ndarray,
    near: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
) -> tuple[int, int, float]:
    height, steps = len(picture), len(weights)
    own_block = spread.shape[1] // LANES // 2
    kept, above_zero, total = 0, 0, 0.0
    for entering in range(height + window):
        if entering < height:
            slot = entering % len(groups)
            sizes[slot, 0], sizes[slot, 1] = _find_groups(picture, entering, blocks, top, groups, slot)
            _count(groups, slot, sizes[slot, 1], spread, levels, steps, True, counts)
        if entering >= window:
            slot = (entering - window) % len(groups)
            _count(groups, slot, sizes[slot, 1], spread, levels, steps, False, counts)
        y = entering - window // 2
        if not 0 <= y < height:
            continue

        slot = y % len(groups)
        _look_up(picture, y, groups, slot, sizes[slot, 1], counts, own_block, levels, steps, near)
        row_total = v.splat(np.float32(0), LANES)
        for index in range(sizes[slot, 0]):
            block = groups[slot, index] >> _BLOCK_SHIFT & _BLOCK_BITS
            samples = v.load(picture, (y, MARGIN + block * LANES), LANES)
            start = block * (steps + 1) * LANES
            n = v.convert(v.maximum(v.load(near, start, LANES), 1), np.float32)
            best = v.splat(np.float32(0), LANES)
            for step in range(steps):
                visible = (samples >= lowest[step]) & (samples <= highest[step])
                q = v.convert(
                    v.select(visible, v.load(near, start + (step + 1) * LANES, LANES), 0), np.float32
                )
                best = v.maximum(best, q * weights[step] / (n + q))
            c = best * n
            v.store(values, kept * LANES, c)
            places[kept] = y * blocks + block
            found = v.count_bits(v.bits(c > 0))
            kept += found > 0
            above_zero += found
            row_total += c
        total += v.total(row_total)
    return kept, above_zero, total


@kernel_part
def _find_groups(
    picture: np.ndarray, y: int, blocks: int, top: int, groups: np.ndarray, slot: int
) -> tuple[int, int]:
    """Split row `y`. Returns how many blocks have a group, whose first ones come first, and how many in all.

    The list is its own queue: an entry gives up the lanes that differ from its first to a new entry.
    """
    end = 0
    for block in range(blocks):
        lanes = v.bits(v.load(picture, (y, MARGIN + block * LANES), LANES) <= top)
        groups[slot, end] = lanes | block << _BLOCK_SHIFT
        end += lanes != 0
    occupied = end
    index = 0
    while index < end:
        entry = groups[slot, index]
        x = MARGIN + (entry >> _BLOCK_SHIFT) * LANES
        value = np.int64(picture[y, np.uint64(x + v.lowest_bit(entry))])
        lanes = v.bits(v.load(picture, (y, x), LANES) == value)
        groups[slot, index] = entry & ~_LANE_BITS | lanes | value << _VALUE_SHIFT
        rest = entry ^ lanes
        groups[slot, end] = rest
        end += (rest & _LANE_BITS) != 0
        index += 1
    return occupied, end


@kernel_part
def _count(
    groups: np.ndarray,
    slot: int,
    size: int,
    spread: np.ndarray,
    levels: int,
    steps: int,
    entering: bool,
    counts: np.ndarray,
) -> None:
    """Add a row's groups to `counts`, or take them away."""
    for index in range(size):
        group = groups[slot, index]
        at = ((group >> _BLOCK_SHIFT & _BLOCK_BITS) * levels + (group >> _VALUE_SHIFT) + steps) * LANES
        for x in range(0, spread.shape[1], LANES):
            seen = v.load(spread, (group & 255, x), LANES)
            for byte in range(1, 4):
                seen += v.load(spread, (256 * byte + (group >> 8 * byte & 255), x), LANES)
            before, change = v.load(counts, at, LANES), v.convert(seen, counts.dtype)
            v.store(counts, at, before + change if entering else before - change)
            at += levels * LANES


@kernel_part
def _look_up(
    picture: np.ndarray,
    y: int,
    groups: np.ndarray,
    slot: int,
    size: int,
    counts: np.ndarray,
    own_block: int,
    levels: int,
    steps: int,
    near: np.ndarray,
) -> None:
    """Gather n(v), and q for each step, from each group's counts into its lanes of `near`."""
    for index in range(size):
        group = groups[slot, index]
        block, value = group >> _BLOCK_SHIFT & _BLOCK_BITS, group >> _VALUE_SHIFT
        lanes = v.load(picture, (y, MARGIN + block * LANES), LANES) == value
        at = ((block + own_block) * levels + value + steps) * LANES
        start = block * (steps + 1) * LANES
        for offset in range(0, (steps + 1) * LANES, LANES):
            q = v.maximum(v.load(counts, at + offset, LANES), v.load(counts, at - offset, LANES))
            v.store(near, start + offset, v.select(lanes, q, v.load(near, start + offset, LANES)))
