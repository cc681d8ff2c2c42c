"""The contrast value of every masked sample, a row at a time.

`counts` holds n(u) for the current row: one vector for each block of columns and each value u. Moving down
adds one row of the picture to it and takes one away.

The unit of work is a *group*: the samples of one block of 16 that share a value, as a bit mask. A row is
split into groups once, and the list serves three times: when the row enters the window, when it is the
centre, and when it leaves. A group costs the same however its samples are scattered, so noise is little
dearer than clean bands. The only branches on the picture skip unmasked stretches and invisible steps.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from lumaframes._kernels import aligned_zeros, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._picture import MARGIN
from ._plan import Plan

BLOCK = 16
_STRETCH = 4 * BLOCK
# A group's fields: its column, its value, its place in `counts`, and those of its two bytes in `spread`.
_X, _VALUE, _PLACE, _LOW, _HIGH, _GROUP = range(6)
# Both lengths are constants, which keeps addressing cheap, and are chosen to spread over the cache's sets.
_MOST_STEPS = 32
_LEVELS = _MOST_STEPS + 1025 + _MOST_STEPS + 9
_PATTERNS = (256 + 6) * BLOCK
_FIELDS, _FIELD_BITS = 3, 5  # of an entry of `spread`


class Contrast(NamedTuple):
    """The steps come as tuples. Their length is part of the type, so loops over them unroll completely."""

    window: int
    reach: int  # how many blocks the window reaches on either side
    top: int  # brighter values are neither judged nor a visible step away from one that is
    weights: tuple[np.float32, ...]
    highest: tuple[int, ...]
    visible: np.ndarray  # for each value, a bit for each step
    spread: np.ndarray
    counts: np.ndarray  # all zero between scales, as every row that enters leaves again
    masked: np.ndarray  # the entering row, with 65535 outside the mask
    groups: np.ndarray  # for each row of the window; the darkest groups of all blocks come first
    ends: np.ndarray  # for each row of the window: where its darkest groups end, and where all do
    near: np.ndarray  # for each block: n(v), then q for each step; all zero between rows
    values: np.ndarray  # the blocks that hold a contrast value above zero: even columns, then odd ones
    places: np.ndarray  # of each of those, if there is room: row × blocks in a row + block


def contrast_for(plan: Plan, placed: bool) -> Contrast:
    blocks, steps, slots = -(-plan.width // BLOCK), len(plan.weights), plan.window + 1
    reach = max(-(-(plan.window // 2) // BLOCK), 1)
    count_type = np.uint16 if plan.window**2 <= 0xFFFF else np.uint32
    return Contrast(
        plan.window,
        reach,
        max(plan.highest) + steps,
        tuple(map(np.float32, plan.weights)),
        plan.highest,
        _visible_steps(plan.lowest, plan.highest),
        _spread_table(plan.window // 2, reach, count_type),
        scratch("cambi.counts", ((blocks + 2 * reach) * _LEVELS * BLOCK,), count_type),
        scratch("cambi.masked", (blocks * BLOCK + _STRETCH,), np.uint16),
        scratch("cambi.groups", (slots, (blocks * BLOCK + 1) * _GROUP), np.uint32),
        scratch("cambi.ends", (slots, 2), np.int64),
        scratch("cambi.near", (blocks * (steps + 1) * BLOCK,), count_type),
        scratch("cambi.contrast", ((plan.height * blocks + 1) * BLOCK,), np.float32),
        np.empty(plan.height * blocks if placed else 0, np.int32),
    )


@functools.lru_cache(maxsize=8)
def _visible_steps(lowest: tuple[int, ...], highest: tuple[int, ...]) -> np.ndarray:
    values = np.arange(_LEVELS)[:, None]
    return (((lowest <= values) & (values <= highest)) @ 2 ** np.arange(len(lowest))).astype(np.uint32)


@functools.lru_cache(maxsize=8)
def _spread_table(radius: int, reach: int, count_type: type) -> np.ndarray:
    """By byte of a group's mask and pattern in it: how many of its samples each column in reach sees.

    A table serves three blocks, with a field for each. The lowest bit says whether the lane is the group's.
    """
    tables = -(-(2 * reach + 1) // _FIELDS)
    columns = np.arange(tables * _FIELDS * BLOCK).reshape(tables, _FIELDS, BLOCK) - reach * BLOCK
    sees = abs(columns - np.arange(BLOCK)[:, None, None, None]) <= radius
    fields = (sees << _FIELD_BITS * np.arange(_FIELDS)[:, None]).sum(axis=2)
    entries = fields << 1 | np.eye(BLOCK, dtype=int)[:, None]
    patterns = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    seen = (patterns @ entries.reshape(2, 8, -1)).reshape(2, 256, -1, BLOCK).transpose(2, 0, 1, 3)
    table = aligned_zeros((len(seen), 2, _PATTERNS // BLOCK, BLOCK), count_type)
    table[:, :, :256] = seen
    return table.reshape(-1)


@kernel_part
def enter(values: np.ndarray, outside: np.ndarray, width: int, slot: int, contrast: Contrast) -> None:
    """Split a row into groups, and add them to the counts.

    The list is its own queue: each group appends the next brighter one of its block. That is a long chain of
    steps, and counting fills the wait.
    """
    groups, masked, top = contrast.groups[slot], contrast.masked, contrast.top
    at = end = 0
    for start in range(0, width, _STRETCH):
        if v.any_lane(v.load(outside, MARGIN + start, _STRETCH) >= 0):
            for block in range(_STRETCH // BLOCK):
                x = start + block * BLOCK
                samples = v.load(values, MARGIN + x, BLOCK)
                samples |= v.convert(v.load(outside, MARGIN + x, BLOCK), np.uint16)
                v.store(masked, x, samples)
                end = _append(groups, end, x, v.smallest(samples), top)
    v.put(contrast.ends, (slot, 0), end)
    while at < end:
        x, value = v.get(groups, at + _X), v.get(groups, at + _VALUE)
        beyond = v.load(masked, x, BLOCK) - value  # darker samples wrap round
        end = _append(groups, end, x, value + v.smallest(v.select(beyond != 0, beyond, -1)), top)
        lanes = v.bits(beyond == 0)
        place, low, high = x * _LEVELS + value * BLOCK, (lanes & 255) * BLOCK, (lanes >> 8) * BLOCK
        v.put(groups, at + _PLACE, place)
        v.put(groups, at + _LOW, low)
        v.put(groups, at + _HIGH, high)
        _count(place, low, high, True, contrast)
        at += _GROUP
    v.put(contrast.ends, (slot, 1), end)


@kernel_part
def _append(groups: np.ndarray, end: int, x: int, value: int, top: int) -> int:
    v.put(groups, end + _X, x)
    v.put(groups, end + _VALUE, value)
    return end + _GROUP if value <= top else end


@kernel_part
def leave(slot: int, contrast: Contrast) -> None:
    """Take a row's groups away from the counts."""
    groups = contrast.groups[slot]
    at, end = 0, v.get(contrast.ends, (slot, 1))
    while at < end:
        place, low, high = v.get(groups, at + _PLACE), v.get(groups, at + _LOW), v.get(groups, at + _HIGH)
        _count(place, low, high, False, contrast)
        at += _GROUP


@kernel_part
def _count(place: int, low: int, high: int, entering: bool, contrast: Contrast) -> None:
    # The usual reaches are spelled out, so that their loops unroll.
    spread, counts = contrast.spread, contrast.counts
    fields = _spread(spread, 0, low, high)
    for block in range(3):
        _count_in(block, place, fields, entering, counts)
    if contrast.reach > 1:
        fields = _spread(spread, 1, low, high)
        for block in range(3, 5):
            _count_in(block, place, fields, entering, counts)
        for block in range(5, 2 * contrast.reach + 1):
            _count_in(block, place, _spread(spread, block // _FIELDS, low, high), entering, counts)


@kernel_part
def _count_in(block: int, place: int, fields: Any, entering: bool, counts: np.ndarray) -> None:
    at = place + (block * _LEVELS + _MOST_STEPS) * BLOCK
    seen = fields >> 1 + block % _FIELDS * _FIELD_BITS & (1 << _FIELD_BITS) - 1
    v.store(counts, at, v.load(counts, at, BLOCK) + seen if entering else v.load(counts, at, BLOCK) - seen)


@kernel_part
def _spread(spread: np.ndarray, table: int, low: int, high: int) -> Any:
    start = 2 * _PATTERNS * table
    return v.load(spread, start + low, BLOCK) + v.load(spread, start + _PATTERNS + high, BLOCK)


@kernel_part
def _group(groups: np.ndarray, at: int, contrast: Contrast) -> tuple[int, int, int, Any]:
    """A group's place in `near`, its value, the place of its own counts, and all ones in its lanes."""
    return (
        v.get(groups, at + _X) * (len(contrast.weights) + 1),
        v.get(groups, at + _VALUE),
        v.get(groups, at + _PLACE) + (contrast.reach * _LEVELS + _MOST_STEPS) * BLOCK,
        (_spread(contrast.spread, 0, v.get(groups, at + _LOW), v.get(groups, at + _HIGH)) & 1) * -1,
    )


@kernel_part
def _nearby(counts: np.ndarray, own: int, step: int) -> Any:
    """The larger of n(v + step) and n(v − step)."""
    return v.maximum(v.load(counts, own + step * BLOCK, BLOCK), v.load(counts, own - step * BLOCK, BLOCK))


@kernel_part
def look_up(slot: int, contrast: Contrast) -> None:
    """Copy n(v), and q for each visible step, into `near`, for all groups but the darkest of each block."""
    groups, near = contrast.groups[slot], contrast.near
    at, end = v.get(contrast.ends, (slot, 0)), v.get(contrast.ends, (slot, 1))
    while at < end:
        start, value, own, lanes = _group(groups, at, contrast)
        wanted = v.get(contrast.visible, value) << 1 | 1
        for step in range(len(contrast.weights) + 1):
            if wanted >> step & 1:
                place = start + step * BLOCK
                v.store(near, place, v.load(near, place, BLOCK) | _nearby(contrast.counts, own, step) & lanes)
        at += _GROUP


@kernel_part
def evaluate(slot: int, first_place: int, kept: int, contrast: Contrast) -> tuple[int, float]:
    """Append a row's contrast values to the `kept` blocks. Returns their new number, and the row's sum."""
    groups, counts, near, steps = contrast.groups[slot], contrast.counts, contrast.near, len(contrast.weights)
    total = v.splat(np.float32(0), BLOCK)
    at, end = 0, v.get(contrast.ends, (slot, 0))
    while at < end:
        start, darkest, own, lanes = _group(groups, at, contrast)
        visible = v.get(contrast.visible, darkest)
        n = v.floats_apart(v.maximum(_taken(near, start) | _nearby(counts, own, 0) & lanes, 1))
        best, found = v.splat(np.float32(0), BLOCK), lanes & 0
        for down in range(steps):
            step = steps - down
            if down and darkest > contrast.highest[step - 1]:
                break  # smaller steps are less visible still
            others = _taken(near, start + step * BLOCK)
            if visible >> step - 1 & 1:
                others |= _nearby(counts, own, step) & lanes
            q = v.floats_apart(others)
            candidate = q * contrast.weights[step - 1] / (n + q)
            best, found = v.maximum(best, candidate) if down else candidate, found | others
        total += best * n
        v.store(contrast.values, kept * BLOCK, best * n)
        if len(contrast.places):
            v.put(contrast.places, kept, first_place + (v.get(groups, at + _X) >> 4))
        kept += v.any_lane(found != 0)
        at += _GROUP
    return kept, v.total(total)


@kernel_part
def _taken(near: np.ndarray, place: int) -> Any:
    found = v.load(near, place, BLOCK)
    v.store(near, place, found & 0)
    return found
