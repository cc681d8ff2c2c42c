"""The exact mean of the k largest contrast values, without sorting them.

NumPy's own sort is no help for the last step: on Zen 4, its AVX-512 code takes as long as all the rest.
"""

import math
from typing import Any

import numpy as np

from lumaframes._kernels import kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._contrast import Contrast
from ._layout import LANES

_FLOAT32_RUN = 64 * LANES  # values summed in float32 before the sum moves to float64
_BINS = 1024


def pool(contrast: Contrast, k: int) -> float:
    if contrast.above_zero <= k:
        return contrast.total / k
    return sum_of_largest(contrast.values, k, *_bracket(contrast.values, k)) / k


def _bracket(values: np.ndarray, k: int) -> tuple[float, float]:
    """Two values that the k-th largest very likely lies between, judged from a sample."""
    sample = values[:: int(len(values) ** (1 / 3)) | 1].copy()
    rank = len(sample) * k / len(values)
    slack = 1.5 * math.sqrt(len(sample))  # three standard deviations or more
    low = _largest(sample.copy(), int(rank + slack))[0] if rank + slack <= len(sample) else 0.0
    return low, _largest(sample, max(int(rank - slack), 1))[0]


def sum_of_largest(values: np.ndarray, k: int, low: float, high: float) -> float:
    """Exact for any `low` ≤ `high`; quick if the k-th largest value lies between them."""
    between = scratch("cambi.between", values.shape, np.float32)
    total, above, at_high, inside, from_low = _split(values, low, high, between)
    if not above <= k <= from_low:
        return _largest(values.copy(), k)[1]
    total += high * min(k - above, at_high)
    wanted = k - above - at_high
    if min(wanted, inside) > 0:
        total += _largest(between[:inside], min(wanted, inside))[1]
    return total + low * max(wanted - inside, 0)


def _largest(values: np.ndarray, k: int) -> tuple[float, float]:
    """The k-th largest of `values`, which are overwritten, and the sum of the k largest."""
    return _select(values, k, scratch("cambi.tally", (_BINS,), np.int32))


@kernel
def _select(values: np.ndarray, k: int, tally: np.ndarray) -> tuple[float, float]:
    """Count the values into bins and keep the bin of the k-th, until only equal ones are left."""
    count, total = len(values), 0.0
    while True:
        low = high = _order(values, 0)
        for at in range(count):
            low, high = min(low, _order(values, at)), max(high, _order(values, at))
        if low == high:
            return values[0], total + k * np.float64(values[0])
        shift = 0
        while (high - low) >> shift >= len(tally):
            shift += 1
        tally[:] = 0
        for at in range(count):
            tally[np.uint64((_order(values, at) - low) >> shift)] += 1
        chosen = (high - low) >> shift
        while tally[chosen] < k:
            k -= tally[chosen]
            chosen -= 1
        kept = 0
        for at in range(count):
            value, own = values[at], (_order(values, at) - low) >> shift
            total += np.float64(value) * (own > chosen)
            values[np.uint64(kept)] = value
            kept += own == chosen
        count = kept


@kernel_part
def _order(values: np.ndarray, at: int) -> Any:
    """The bits of a float that is not negative rise as it does."""
    return np.float32(values[np.uint64(at)]).view(np.int32)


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
