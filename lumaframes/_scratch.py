"""Working memory for kernels, kept per thread: fresh pages would cost more than the kernels do."""

import math
import threading

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64
_buffers = threading.local()


def scratch(name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An array that starts on a cache line. It holds zeros, or what this thread last left under `name`."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = getattr(_buffers, name, None)
    if buffer is None or buffer.size < size:
        buffer = aligned_zeros((size,), np.uint8)
        setattr(_buffers, name, buffer)
    return np.ndarray(shape, dtype, buffer)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)
