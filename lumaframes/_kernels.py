"""What `siti` and `cambi` build their kernels from. Importing it loads Numba."""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from . import _vectors as vectors
from ._compiling import kernel, kernel_part
from ._vectors import HAS_AVX2, HAS_BYTE_PERMUTE

__all__ = [
    "HAS_AVX2",
    "HAS_BYTE_PERMUTE",
    "Planes",
    "aligned_zeros",
    "is_wide",
    "kernel",
    "kernel_part",
    "scratch",
    "vectors",
]

_CACHE_LINE = 64
_buffers = threading.local()


class Planes(NamedTuple):
    """Lumas of one shape by their addresses, so that one call and one compilation serve any run of frames."""

    places: np.ndarray  # a row for each: its address, the bytes from row to row, the bytes of a sample
    height: int
    width: int

    @classmethod
    def of(cls, lumas: Sequence[np.ndarray]) -> "Planes":
        """`lumas` are as `checked_luma` returns them. The caller keeps them alive while a kernel runs."""
        (shape,) = {luma.shape for luma in lumas}
        places = [(luma.ctypes.data, luma.strides[0], luma.itemsize) for luma in lumas]
        return cls(np.array(places, np.int64), *shape)


@kernel_part
def is_wide(planes: Planes, number: int) -> bool:
    """Whether a plane is of uint16, not of uint8."""
    return vectors.get(planes.places, (number, 2)) == 2


def scratch(name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Working memory, kept per thread: fresh pages would cost more than the kernels do.

    It starts on a cache line, and holds zeros, or what this thread last left under `name`.
    """
    try:
        return np.ndarray(shape, dtype, getattr(_buffers, name))
    except (AttributeError, TypeError):  # there is none yet, or it is too small
        setattr(_buffers, name, aligned_zeros(shape, dtype))
        return getattr(_buffers, name)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)
