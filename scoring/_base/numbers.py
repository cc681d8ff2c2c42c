"""Array types, the confidence level, and small helpers on numbers."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Scale = tuple[float, float]

ALPHA = 0.05
Z95 = 1.959963984540054
FEWEST_ROWS = 3
SEED = 0


def is_constant(values: Floats) -> bool:
    """True also where values differ by rounding alone, which would correlate as noise."""
    return not len(values) or bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def pearson(x: Floats, y: Floats) -> float:
    """Pearson's r, on the rows where both are known; NaN if either side is constant there."""
    if (unknown := np.isnan(x + y)).any():
        x, y = x[~unknown], y[~unknown]
    if is_constant(x) or is_constant(y):
        return math.nan
    x, y = x - x.mean(), y - y.mean()
    x, y = x / np.abs(x).max(), y / np.abs(y).max()
    return float(np.clip(x @ y / math.sqrt((x @ x) * (y @ y)), -1, 1))


def evenly(size: int, most: int) -> Integers:
    """At most `most` positions, spread evenly from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
