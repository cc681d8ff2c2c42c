"""The public functions: they check their input and run the tuned version."""

import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from lumaframes import InputError
from lumaframes._internal import Run, checked_luma

from . import _tuned
from ._perceptual import perceptual_table
from ._settings import Settings

_DEFAULTS = Settings()
_SOBEL_SIDE = 3


def information(
    luma: ArrayLike,
    previous: ArrayLike | None = None,
    bit_depth: int | None = None,
    *,
    settings: Settings = _DEFAULTS,
) -> tuple[float | None, float | None]:
    """SI and TI in one pass. TI is None without `previous`, and SI for a frame under 3×3.

    Frames hold code values, rows by columns. `bit_depth` (8 to 16) may be left out for uint8. A sample above
    what that depth holds counts as its largest value. Results are on a scale of 255 at every depth.
    """
    plane, earlier, table = checked_pair(luma, previous, bit_depth, settings)
    return _tuned.information(plane, earlier, table, min(plane.shape) >= _SOBEL_SIDE)


def information_of_run(run: Run, settings: Settings) -> tuple[list[float | None], list[float | None]]:
    """SI and TI of each frame, as `information` gives them."""
    pairs = zip(run.lumas, [run.previous, *run.lumas], strict=False)
    values = [information(luma, previous, run.bit_depth, settings=settings) for luma, previous in pairs]
    return [si for si, _ in values], [ti for _, ti in values]


def spatial_information(
    luma: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS
) -> float:
    """The standard deviation of the Sobel magnitude. The arguments are those of `information`."""
    si, _ = information(luma, None, bit_depth, settings=settings)
    if si is None:
        raise InputError(f"a frame of shape {np.shape(luma)} has no SI; give one of 3x3 or more")
    return si


def temporal_information(
    luma: ArrayLike, previous: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS
) -> float:
    """The standard deviation of the change since `previous`. The arguments are those of `information`."""
    if previous is None:
        raise InputError("the first frame has no TI; give the frame before as `previous`")
    return cast(float, _tuned.information(*checked_pair(luma, previous, bit_depth, settings), False)[1])


def criticality(si: Iterable[float | None], ti: Iterable[float | None]) -> float | None:
    """log10 of the mean of SI·TI (after Fenimore, Libert and Wolf); None for a still clip.

    The series run in step, with None or NaN where a frame has no value.
    """
    spatial, temporal = np.array(list(si), float), np.array(list(ti), float)
    if spatial.shape != temporal.shape:
        raise InputError(f"{len(spatial)} SI values against {len(temporal)} TI; give None for the first TI")
    products = spatial * temporal
    products = products[~np.isnan(products)]
    return math.log10(products.mean()) if products.any() else None


def checked_pair(
    luma: ArrayLike, previous: ArrayLike | None, bit_depth: int | None, settings: Settings
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Both frames as kernels take them, and the table of 255·P."""
    plane, depth = checked_luma(luma, bit_depth)
    earlier = None if previous is None else checked_luma(previous, bit_depth)[0]
    if earlier is not None and earlier.shape != plane.shape:
        raise InputError(f"frames of shapes {earlier.shape} and {plane.shape} have no TI; give equal sizes")
    return plane, earlier, perceptual_table(depth, settings)
