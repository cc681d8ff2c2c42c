"""The exact mean of the k largest contrast values, without sorting them all."""

import math

import numpy as np

from lumaframes._kernels import kernel, scratch
from lumaframes._kernels import vectors as v

from ._contrast import Contrast
from ._layout import LANES

_FLOAT32_RUN = 64 * LANES  # values summed in float32 before the sum moves to float64


def pool(contrast: Contrast, k: int) -> float:
    if contrast.above_zero <= k:
        return contrast.total / k
    return sum_of_largest(contrast.values, k, *_bracket(contrast.values, k)) / k


def _bracket(values: np.ndarray, k: int) -> tuple[float, float]:
    """Two values that the k-th largest very likely lies between, judged from a sample."""
    sample = np.sort(values[:: int(len(values) ** (1 / 3)) | 1])
    rank = len(sample) * (1 - k / len(values))
    slack = 1.5 * math.sqrt(len(sample))  # three standard deviations or more
    low, high = int(rank - slack), int(rank + slack)
    return float(sample[low]) if low >= 0 else 0.0, float(sample[min(high, len(sample) - 1)])


def sum_of_largest(values: np.ndarray, k: int, low: float, high: float) -> float:
    """Exact for any `low` ≤ `high`; quick if the k-th largest value lies between them."""
    between = scratch("cambi.between", values.shape, np.float32)
    total, above, at_high, inside, from_low = _split(values, low, high, between)
    if not above <= k <= from_low:
        return float(np.sort(values)[-k:].sum(dtype=np.float64))
    total += high * min(k - above, at_high)
    wanted = k - above - at_high
    if wanted > 0:
        between[:inside].sort()
        total += between[max(inside - wanted, 0) : inside].sum(dtype=np.float64)
        total += low * max(wanted - inside, 0)
    return float(total)


@kernel
def _split(
    values: np.ndarray, low: float, high: float, between: np.ndarray
) -> tuple[float, int, int, int, int]:
    """Copy out what lies strictly between the bounds.

    Returns the sum above `high`, and the counts above it, equal to it, between, and from `low` up.
    """
    total, above, from_high, inside, from_low = 0.0, 0, 0, 0, 0
    for start in range(0, len(values), _FLOAT32_RUN):
        sums = v.splat(np.float32(0), LANES)
        for at in range(start, min(start + _FLOAT32_RUN, len(values)), LANES):
            c = v.load(values, at, LANES)
            sums += v.select(c > high, c, 0)
            reaching = v.bits(c >= high)
            above += v.count_bits(v.bits(c > high))
            from_high += v.count_bits(reaching)
            from_low += v.count_bits(v.bits(c >= low))
            lanes = v.bits(c > low) & ~reaching
            while lanes:
                between[np.uint64(inside)] = values[np.uint64(at + v.lowest_bit(lanes))]
                inside += 1
                lanes &= lanes - 1
        total += v.total(sums)
    return total, above, from_high - above, inside, from_low
