"""CAMBI as the product runs it: the twin of `_plain`, in one kernel call for a run of frames.

Each scale is one pass down the picture, in which a row goes through all stages while it is in cache.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lumaframes._internal import Run
from lumaframes._kernels import Planes, kernel, kernel_part, per_thread

from ._contrast import BLOCK, Contrast, contrast_for, enter, evaluate, leave, look_up
from ._picture import (
    MASK_DELAY,
    Masking,
    Picture,
    half_picture_for,
    halve,
    masking_for,
    mode_filter,
    padded_rows,
    read_row,
)
from ._plain import resize
from ._plan import SCALE_WEIGHTS, Plan, pooled_count
from ._pooling import Pooling, pooling_for, sum_of_largest


class _Work(NamedTuple):
    masking: Masking
    half: Picture
    across: np.ndarray  # two rows for the mode filter, and its result
    contrast: Contrast
    pooling: Pooling


def pooled_scales(run: Run, plan: Plan) -> list[list[float]]:
    """For each frame, the mean of the largest contrast values at each scale."""
    run, means = _resized(run, plan), np.empty((len(run.lumas), len(SCALE_WEIGHTS)))
    work, counts = _pooling_work(plan)
    _pool_scales(work, plan.speedup, counts, run.planes, 0, means)
    return means.tolist()


@per_thread
def _pooling_work(plan: Plan) -> tuple[_Work, np.ndarray]:
    counts = [pooled_count(plan.topk, height * width) for height, width in _shapes(plan)]
    return _work_for(plan, False), np.array(counts)


def contrast_maps(luma: np.ndarray, plan: Plan) -> Iterator[np.ndarray]:
    run, work = _resized(Run([luma], None, plan.bit_depth), plan), _work_for(plan, True)
    everything = np.array([len(work.contrast.values)])  # so that pooling leaves the values alone
    for scale, (height, width) in enumerate(_shapes(plan)):
        kept = _pool_scales(work, plan.speedup, everything, run.planes, scale, np.empty((1, 1)))
        blocks = np.zeros((height * -(-width // BLOCK), BLOCK), np.float32)
        blocks[work.contrast.places[:kept]] = work.contrast.values.reshape(-1, BLOCK)[:kept]
        yield blocks.reshape(-1, 2, BLOCK // 2).transpose(0, 2, 1).reshape(height, -1)[:, :width]


def _resized(run: Run, plan: Plan) -> Run:
    if run.lumas[0].shape == (plan.height, plan.width):
        return run
    return Run([resize(luma, plan.width, plan.height) for luma in run.lumas], None, run.bit_depth)


def _shapes(plan: Plan) -> list[tuple[int, int]]:
    halvings = range(plan.speedup, plan.speedup + len(SCALE_WEIGHTS))
    return [(-(-plan.height >> times), -(-plan.width >> times)) for times in halvings]


def _work_for(plan: Plan, placed: bool) -> _Work:
    contrast, across = contrast_for(plan, placed), padded_rows("across", 3, plan.width)
    return _Work(
        masking_for(plan), half_picture_for(plan), across, contrast, pooling_for(len(contrast.values))
    )


@kernel
def _pool_scales(
    work: _Work, speedup: bool, counts: np.ndarray, planes: Planes, first: int, means: np.ndarray
) -> int:
    """Pool the `counts` largest values of the scales from `first` on. Returns the blocks kept of the last."""
    kept = 0
    for number in range(len(means)):
        # With the speed-up, a pass that only masks and halves comes before the first scale.
        for at in range(-1 if speedup and first == 0 else 0, len(counts)):
            kept, total = _pass(planes, number, first + at + speedup, at >= 0, work)
            if at >= 0:
                if kept * BLOCK > counts[at]:
                    total = sum_of_largest(work.contrast.values, kept * BLOCK, counts[at], work.pooling)
                means[number, at] = total / counts[at]
    return kept


@kernel_part
def _pass(planes: Planes, number: int, halvings: int, judging: bool, work: _Work) -> tuple[int, float]:
    """Go down one scale and leave the next in `work.half`. Returns the blocks kept and their sum."""
    height, width = -(-planes.height >> halvings), -(-planes.width >> halvings)
    values, outside, wrap = work.half if halvings else work.masking.picture
    contrast, window, filtered = work.contrast, work.contrast.window, work.across[2]
    kept, total, slot = 0, 0.0, 0
    for y in range(-MASK_DELAY, height + window):
        slot = _earlier(slot, window, window)  # the ring has `window + 1` rows, so this is the next
        if halvings == 0 and y < height:
            read_row(planes, number, y + MASK_DELAY, work.masking)
        if judging and -1 <= y < height - 1:
            mode_filter(values[(y + 1) & wrap], y, width, work.across, filtered)
        if 0 <= y < height:
            row = filtered if judging and 0 < y < height - 1 else values[y & wrap]
            if judging:
                enter(row, outside[y & wrap], width, slot, contrast)
            if y & 1 == 0:
                halve(row, outside[y & wrap], y, width, work.half)
        if judging and y >= window:
            leave(_earlier(slot, window, window), contrast)
        centre = y - (window >> 1)
        if judging and 0 <= centre < height:
            middle = _earlier(slot, window >> 1, window)
            look_up(middle, contrast)
            kept, row_total = evaluate(middle, centre * -(-width // BLOCK), kept, contrast)
            total += row_total
    return kept, total


@kernel_part
def _earlier(slot: int, rows: int, window: int) -> int:
    return slot - rows if slot >= rows else slot - rows + window + 1
