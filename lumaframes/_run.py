"""Consecutive frames as one job, so that the cost of a call is shared and each frame is prepared once."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

_SAMPLES_IN_A_RUN = 4 * 1920 * 1088  # more would only cost memory
_LONGEST_RUN = 32


class Planes(NamedTuple):
    """Lumas of one shape by their addresses, so that one call and one compilation serve any run of frames."""

    places: np.ndarray  # a row for each: its address, the bytes from row to row, the bytes of a sample
    height: int
    width: int


class _Lumas(NamedTuple):
    lumas: Sequence[np.ndarray]
    previous: np.ndarray | None
    bit_depth: int


class Run(_Lumas):
    """Frames of one shape and depth, as `checked_luma` returns them. No value depends on where a run ends.

    previous: the luma before the first, of the same shape and depth, or None.
    """

    @cached_property
    def planes(self) -> Planes:
        """`lumas` for a kernel. They are valid only while the run is alive."""
        places, height, width = self.planes_with_previous
        return Planes(places[self.previous is not None :], height, width)

    @cached_property
    def planes_with_previous(self) -> Planes:
        lumas = self.lumas if self.previous is None else [self.previous, *self.lumas]
        (shape,) = {luma.shape for luma in lumas}
        places = [(luma.ctypes.data, luma.strides[0], luma.itemsize) for luma in lumas]
        return Planes(np.array(places, np.int64), *shape)


def run_length(shape: tuple[int, ...]) -> int:
    """How many frames of this shape make a job."""
    return min(max(_SAMPLES_IN_A_RUN // (shape[0] * shape[1]), 1), _LONGEST_RUN)
