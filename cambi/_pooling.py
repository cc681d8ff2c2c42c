"""The exact sum of the k largest contrast values, without sorting them (after Floyd and Rivest).

A sample tells between which two values the k-th largest very likely lies. One pass sums what is above them
and keeps what is between, and so on until only equal values are left.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lumaframes._kernels import kernel_part, scratch
from lumaframes._kernels import vectors as v

_LANES = 8
_FLOAT32_RUN = 64 * _LANES  # values summed in float32 before the sum moves to float64
_BINS = 1024
_FEW = 256  # values that are not worth sampling
_LEAST = np.float32(1e-30)  # zeros add nothing, so they are never kept
_GOLDEN = 0x9E3779B9  # steps of this share of 2^32 spread evenly, and follow no pattern of a picture
# For each mask of eight lanes, the order that brings those lanes to the front.
_PACKING = (
    np.argsort(~np.arange(256)[:, None] >> np.arange(_LANES) & 1, kind="stable").astype(np.int32).ravel()
)


class Pooling(NamedTuple):
    spare: np.ndarray
    tally: np.ndarray
    packing: np.ndarray


def pooling_for(room: int) -> Pooling:
    spare = scratch("cambi.spare", (room,), np.float32)
    return Pooling(spare, scratch("cambi.tally", (_BINS,), np.int32), _PACKING)


@kernel_part
def sum_of_largest(values: np.ndarray, count: int, k: int, pooling: Pooling) -> float:
    """Of `values[:count]`, which are overwritten. Both arrays have room for eight more."""
    spare, total, sampling = pooling.spare, 0.0, True
    while min(k, count) > 0:
        sample, size, slack = values, count, 0.0
        if sampling and count > _FEW:
            sample, size = spare, int(3 * math.sqrt(count))
            slack = 1.5 * math.sqrt(size)  # three standard deviations or more
            for at in range(size):
                sample[at] = values[np.uint64((at * _GOLDEN & 0xFFFFFFFF) * count >> 32)]
        rank = min(k, count) * size / count
        low, high = _bracket(sample, size, int(rank - slack), int(rank + slack), pooling.tally)
        above_total, above, inside = _split(
            values, count, max(low, _LEAST), max(high, _LEAST), spare, pooling.packing
        )
        if above > k or (above + inside < min(k, count) and low > 0):
            sampling = False  # the sample misled
            continue
        total, k = total + above_total, k - above
        if low == high:
            return total + np.float64(low) * min(k, inside)
        values, spare, count, sampling = spare, values, inside, 2 * inside < count
    return total


@kernel_part
def _bracket(sample: np.ndarray, size: int, first: int, last: int, tally: np.ndarray) -> tuple[Any, Any]:
    """Bounds on the values from the `first` largest to the `last`: the extremes of their bins."""
    least = most = sample[0]
    for at in range(size):
        least, most = min(least, sample[at]), max(most, sample[at])
    bins = min(size + 1, len(tally))
    scale = (bins - 1) / np.float64(max(most - least, _LEAST))
    tally[:bins] = 0
    for at in range(size):
        tally[np.uint64((sample[at] - least) * scale)] += 1
    upper = lower = bins
    seen = 0
    while seen < min(last, size):
        lower -= 1
        upper = lower if seen < first else upper
        seen += tally[lower]
    low, high = most, least
    for at in range(size):
        own = int((sample[at] - least) * scale)
        low = min(low, sample[at] if own >= lower else most)
        high = max(high, sample[at] if own <= upper else least)
    return low if last <= size else np.float32(0), high if first >= 1 else np.float32(np.inf)


@kernel_part
def _split(
    values: np.ndarray, count: int, low: Any, high: Any, between: np.ndarray, packing: np.ndarray
) -> tuple[float, int, int]:
    """Copy out the values from `low` to `high`. Returns the sum and the count above, and the count copied."""
    v.store(values, count, v.splat(np.float32(0), _LANES))
    total, above, inside = 0.0, v.splat(np.int32(0), _LANES), 0
    for start in range(0, count, _FLOAT32_RUN):
        sums = v.splat(np.float32(0), _LANES)
        for at in range(start, min(start + _FLOAT32_RUN, count), _LANES):
            c = v.load(values, at, _LANES)
            sums += v.select(c > high, c, 0)
            above += v.convert(c > high, np.int32)
            lanes = v.bits((c >= low) != (c > high))
            v.store(between, inside, v.permute(c, v.load(packing, lanes * _LANES, _LANES)))
            inside += v.count_bits(lanes)
        total += v.total(sums)
    return total, v.sum_lanes(above), inside
