"""The contrast value of every masked sample.

`counts` holds n(u) for the current row: one vector for each block of columns and each value u. Moving
down adds one row of the picture to it and takes one away.

The unit of work is a *group*: the samples of one block that share a value, as a bit mask. A row is split
into groups once, and the list serves three times: when the row enters the window, when it is the centre,
and when it leaves. A group costs the same however its samples are scattered, so noise is little dearer than
clean bands. The only branches on the picture skip steps that are invisible at a sample's brightness.

Steps and neighbours come as tuples. Their lengths are part of the type, so those loops unroll completely.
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
_HALF = LANES // 2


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
    top = max(plan.highest) + steps
    levels = (top + 2 * steps + 1) | 1  # odd, so that blocks fall into different cache sets
    # Where the half blocks that a group reaches lie in `counts`. The first may be the upper half of a block.
    halves = np.arange(2 * spread.shape[1]) + (spread.shape[1] - 1) % 2
    neighbours = tuple((halves // 2 * levels * LANES + halves % 2 * _HALF).tolist())
    count_type = np.uint16 if plan.window**2 <= 0xFFFF else np.uint32
    values = scratch("cambi.values", (len(picture) * blocks * LANES,), np.float32)
    places = scratch("cambi.places", (len(picture) * blocks,), np.int32)
    kept, above_zero, total = _contrast_values(
        picture,
        blocks,
        plan.window,
        top,
        plan.weights,
        plan.lowest,
        plan.highest,
        levels,
        neighbours,
        spread.reshape(-1),
        # All zero between calls, as every row that enters leaves again.
        scratch("cambi.counts", ((blocks + spread.shape[1] + 1) * levels * LANES,), count_type),
        scratch("cambi.groups", ((plan.window + 1) * (blocks * LANES + 1),), np.int64),
        scratch("cambi.ends", (plan.window + 1, 2), np.int64),
        scratch("cambi.near", (blocks * (steps + 1) * LANES,), count_type),
        values,
        places,
    )
    return Contrast(values[: kept * LANES], places[:kept], above_zero, total)


@functools.lru_cache(maxsize=8)
def _spread_table(window: int) -> np.ndarray:
    """For each byte of a group's mask and each pattern in it: how many of its samples each column sees.

    The columns are those of the group's block and of the half blocks on either side that the window reaches.
    One half block lies in the low bytes of a vector and the next in the high bytes, which part cheaply.
    """
    radius = window // 2
    reach = max(-(-radius // _HALF), 1) * _HALF
    sees = abs(np.arange(-reach, LANES + reach) - np.arange(LANES)[:, None]) <= radius
    patterns = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    seen = (patterns @ sees.reshape(4, 8, -1)).reshape(4 * 256, -1, 2, _HALF).astype(np.uint16)
    table = aligned_zeros(seen[:, :, 0].shape, np.uint16)
    table[:] = seen[:, :, 0] | seen[:, :, 1] << 8
    return table


@kernel
def _contrast_values(
    picture: np.ndarray,
    blocks: int,
    window: int,
    top: int,
    weights: tuple[int, ...],
    lowest: tuple[int, ...],
    highest: tuple[int, ...],
    levels: int,
    neighbours: tuple[int, ...],
    spread: np.ndarray,
    counts: np.ndarray,
    groups: np.ndarray,
    ends: np.ndarray,
    near: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
) -> tuple[int, int, float]:
    height, steps, slots = len(picture), len(weights), len(ends)
    slot_size = len(groups) // slots
    kept, above_zero, total = 0, 0, 0.0
    for entering in range(height + window):
        if entering < height:
            slot = entering % slots
            ends[slot, 0], ends[slot, 1] = _find_groups(
                picture, entering, blocks, top, groups, slot * slot_size
            )
            _count(groups[slot * slot_size : ends[slot, 1]], True, spread, levels, steps, neighbours, counts)
        if entering >= window:
            slot = (entering - window) % slots
            _count(groups[slot * slot_size : ends[slot, 1]], False, spread, levels, steps, neighbours, counts)
        y = entering - window // 2
        if not 0 <= y < height:
            continue

        slot = y % slots
        zero = neighbours[len(neighbours) // 2 - 1] + steps * LANES
        _look_up(picture, y, groups[slot * slot_size : ends[slot, 1]], counts, zero, levels, highest, near)
        row_total = v.splat(np.float32(0), LANES)
        for group in groups[slot * slot_size : ends[slot, 0]]:
            block = group >> _BLOCK_SHIFT & _BLOCK_BITS
            samples = v.load(picture, (y, MARGIN + block * LANES), LANES)
            start = block * (steps + 1) * LANES
            n = v.convert(v.maximum(v.load(near, start, LANES), 1), np.float32)
            best = v.splat(np.float32(0), LANES)
            for step in range(steps):
                visible = (samples >= lowest[step]) & (samples <= highest[step])
                if not v.any_lane(visible):
                    continue
                q = v.convert(
                    v.select(visible, v.load(near, start + (step + 1) * LANES, LANES), 0), np.float32
                )
                best = v.maximum(best, q * weights[step] / (n + q))
            c = best * n
            v.store(values, kept * LANES, c)
            places[np.uint64(kept)] = y * blocks + block
            found = v.count_bits(v.bits(c > 0))
            kept += found > 0
            above_zero += found
            row_total += c
        total += v.total(row_total)
    return kept, above_zero, total


@kernel_part
def _find_groups(
    picture: np.ndarray, y: int, blocks: int, top: int, groups: np.ndarray, start: int
) -> tuple[int, int]:
    """Split row `y` into `groups[start:]`. Returns where the blocks' first groups end, and where all do.

    The list is its own queue: an entry gives up the lanes that differ from its first to a new entry.
    """
    end = start
    for block in range(blocks):
        v.prefetch(picture, (y, MARGIN + block * LANES), 2)
        lanes = v.bits(v.load(picture, (y, MARGIN + block * LANES), LANES) <= top)
        groups[np.uint64(end)] = lanes | block << _BLOCK_SHIFT
        end += lanes != 0
    index, first_end = start, end
    while index < end:
        entry = groups[np.uint64(index)]
        x = MARGIN + (entry >> _BLOCK_SHIFT) * LANES
        value = np.int64(picture[y, np.uint64(x + v.lowest_bit(entry))])
        lanes = v.bits(v.load(picture, (y, x), LANES) == value)
        groups[np.uint64(index)] = entry & ~_LANE_BITS | lanes | value << _VALUE_SHIFT
        rest = entry ^ lanes
        groups[np.uint64(end)] = rest
        end += (rest & _LANE_BITS) != 0
        index += 1
    return first_end, end


@kernel_part
def _count(
    groups: np.ndarray,
    entering: bool,
    spread: np.ndarray,
    levels: int,
    steps: int,
    neighbours: tuple[int, ...],
    counts: np.ndarray,
) -> None:
    """Add a row's groups to `counts`, or take them away."""
    for group in groups:
        first = ((group >> _BLOCK_SHIFT & _BLOCK_BITS) * levels + (group >> _VALUE_SHIFT) + steps) * LANES
        pairs = len(neighbours) // 2
        for pair in range(pairs):
            seen = v.splat(np.uint16(0), _HALF)
            for byte in range(4):
                pattern = 256 * byte + (group >> 8 * byte & 255)
                seen += v.load(spread, (pattern * pairs + pair) * _HALF, _HALF)
            for half in range(2):
                at = first + neighbours[2 * pair + half]
                before, change = v.load(counts, at, _HALF), v.convert(seen >> 8 * half & 255, counts.dtype)
                v.store(counts, at, before + change if entering else before - change)


@kernel_part
def _look_up(
    picture: np.ndarray,
    y: int,
    groups: np.ndarray,
    counts: np.ndarray,
    zero: int,
    levels: int,
    highest: tuple[int, ...],
    near: np.ndarray,
) -> None:
    """Gather n(v), and q for each visible step, from each group's counts into its lanes of `near`.

    `zero` is where the counts of value 0 in the row's first block are.
    """
    steps = len(highest)
    for group in groups:
        block, value = group >> _BLOCK_SHIFT & _BLOCK_BITS, group >> _VALUE_SHIFT
        lanes = v.load(picture, (y, MARGIN + block * LANES), LANES) == value
        at = zero + (block * levels + value) * LANES
        start = block * (steps + 1) * LANES
        for step in range(steps + 1):
            if step and value > highest[step - 1]:
                continue
            q = v.maximum(v.load(counts, at + step * LANES, LANES), v.load(counts, at - step * LANES, LANES))
            place = start + step * LANES
            v.store(near, place, v.select(lanes, q, v.load(near, place, LANES)))
