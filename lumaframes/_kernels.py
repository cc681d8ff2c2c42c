"""What `siti` and `cambi` build their kernels from. Importing it loads Numba."""

import functools
import math
import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from . import _vectors as vectors
from ._compiling import kernel, kernel_part
from ._run import Planes
from ._vectors import HAS_AVX2, HAS_BYTE_PERMUTE

__all__ = [
    "HAS_AVX2",
    "HAS_BYTE_PERMUTE",
    "Planes",
    "aligned_zeros",
    "is_wide",
    "kernel",
    "kernel_part",
    "per_thread",
    "scratch",
    "vectors",
]

_Key = TypeVar("_Key", bound=Hashable)
_Made = TypeVar("_Made")
_CACHE_LINE = 64
_buffers = threading.local()


@kernel_part
def is_wide(planes: Planes, number: int) -> bool:
    """Whether a plane is of uint16, not of uint8."""
    return vectors.get(planes.places, (number, 2)) == 2


def per_thread(make: Callable[[_Key], _Made]) -> Callable[[_Key], _Made]:
    """A small cache for each thread, for what is made of its `scratch` memory."""
    own = threading.local()

    def cached(key: _Key) -> _Made:
        if not hasattr(own, "make"):
            own.make = functools.lru_cache(maxsize=2)(make)
        return own.make(key)

    return cached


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
