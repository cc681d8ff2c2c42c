"""Array types, the confidence level, and small helpers on numbers."""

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


def evenly(size: int, most: int) -> Integers:
    """At most `most` positions, spread evenly from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
