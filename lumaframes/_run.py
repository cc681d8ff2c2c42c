"""Consecutive frames as one job, so that the cost of a call is shared and each frame is prepared once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_SAMPLES_IN_A_RUN = 4 * 1920 * 1088  # more would only cost memory
_LONGEST_RUN = 32


class Run(NamedTuple):
    """Frames of one shape and depth, as `checked_luma` returns them. No value depends on where a run ends.

    previous: the luma before the first, of the same shape and depth, or None.
    """

    lumas: Sequence[np.ndarray]
    previous: np.ndarray | None
    bit_depth: int


def run_length(shape: tuple[int, ...]) -> int:
    """How many frames of this shape make a job."""
    return min(max(_SAMPLES_IN_A_RUN // (shape[0] * shape[1]), 1), _LONGEST_RUN)
