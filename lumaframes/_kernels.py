"""What `siti` and `cambi` build their kernels from. Importing it loads Numba."""

from . import _vectors as vectors
from ._compiling import kernel, kernel_part
from ._scratch import aligned_zeros, scratch
from ._vectors import HAS_BYTE_PERMUTE

__all__ = ["HAS_BYTE_PERMUTE", "aligned_zeros", "kernel", "kernel_part", "scratch", "vectors"]
