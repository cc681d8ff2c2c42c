"""Luma planes as callers hand them in, checked and made ready for kernels."""

from typing import Any

import numpy as np

from ._checks import check_number, check_size
from ._errors import InputError


def checked_luma(luma: Any, bit_depth: int | None) -> tuple[np.ndarray, int]:
    """`luma` as kernels take it (read-only, uint8 or uint16, rows contiguous) and its depth.

    There is no copy if it has that form already.
    """
    plane = np.asarray(luma)
    if plane.ndim != 2 or plane.size == 0:
        raise InputError(f"luma has shape {plane.shape}; give the Y plane alone, as rows by columns")
    if plane.dtype.kind not in "ui":
        raise InputError(f"luma has type {plane.dtype}; give the integer code values as decoded")
    check_size(plane.shape[1], plane.shape[0])
    if bit_depth is None:
        if plane.dtype != np.uint8:
            raise InputError(f"{plane.dtype} samples do not tell their depth; give bit_depth")
        bit_depth = 8
    check_number("bit_depth", bit_depth, 8, 16, whole=True)
    if plane.dtype == np.uint8 and bit_depth > 8:
        raise InputError(f"uint8 samples cannot hold {bit_depth} bits; give uint16, or bit_depth=8")
    if plane.dtype not in (np.uint8, np.uint16):
        if plane.min() < 0 or plane.max() > 0xFFFF:
            raise InputError(f"luma runs from {plane.min()} to {plane.max()}; code values are 0 to 65535")
        plane = plane.astype(np.uint16, order="C")
    if plane.strides[1] != plane.itemsize or not plane.flags.aligned:
        plane = plane.copy(order="C")
    plane = plane.view()
    plane.flags.writeable = False
    return plane, int(bit_depth)
