"""The public functions: they check their input and run the tuned version."""

import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from lumaframes import InputError
from lumaframes._internal import Run, checked_luma

from . import _tuned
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
    """Returns SI and TI, on a scale of 255 at every depth. SI is None for a frame under 3×3.

    luma: code values, rows by columns. One above what the depth holds counts as the largest that it does.
    previous: the frame before; without it TI is None.
    bit_depth: 8 to 16; it may be left out for uint8.
    settings: the signal and the display; by default limited-range SDR.

    ITU-T Recommendation P.910 (10/2023), "Subjective video quality assessment methods for multimedia
    applications". For a whole clip `clipgauge.Meter` is quicker, as it prepares each frame only once.

    >>> grey = numpy.full((4, 4), 128, numpy.uint8)
    >>> siti.information(grey, grey + 10)
    (0.0, 0.0)
    """
    (si,), (ti,) = information_of_run(checked_pair(luma, previous, bit_depth), settings)
    return si, ti


def information_of_run(run: Run, settings: Settings) -> tuple[list[float | None], list[float | None]]:
    """SI and TI of each frame, as `information` gives them."""
    return _tuned.information(run, settings, min(run.lumas[0].shape) >= _SOBEL_SIDE)


def spatial_information(
    luma: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS
) -> float:
    """Returns SI, the standard deviation of the Sobel magnitude.

    `luma`, `bit_depth`, `settings`, the scale and the reference are as in `information`.

    >>> edge = numpy.array([[16, 16, 16, 235]] * 3, numpy.uint8)
    >>> round(siti.spatial_information(edge, settings=siti.Settings(legacy=True)))
    510
    """
    si, _ = information(luma, None, bit_depth, settings=settings)
    if si is None:
        raise InputError(f"a frame of shape {np.shape(luma)} has no SI; give one of 3x3 or more")
    return si


def temporal_information(
    luma: ArrayLike, previous: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS
) -> float:
    """Returns TI, the standard deviation of the change since `previous`.

    `luma`, `bit_depth`, `settings`, the scale and the reference are as in `information`.

    >>> before, now = numpy.array([[[16, 16]], [[16, 235]]], numpy.uint8)
    >>> siti.temporal_information(now, before, settings=siti.Settings(legacy=True))
    127.5
    """
    if previous is None:
        raise InputError("the first frame has no TI; give the frame before as `previous`")
    return cast(float, _tuned.information(checked_pair(luma, previous, bit_depth), settings, False)[1][0])


def criticality(si: Iterable[float | None], ti: Iterable[float | None]) -> float | None:
    """Returns log10 of the mean of SI·TI; None for a still clip.

    `si` and `ti` run in step, with None or NaN where a frame has no value. After C. Fenimore, J. Libert and
    S. Wolf, "Perceptual Effects of Noise in Digital Video Compression", SMPTE Technical Conference, 1998.

    >>> siti.criticality([50, 50], [None, 2])
    2.0
    """
    spatial, temporal = np.fromiter(si, float), np.fromiter(ti, float)
    if spatial.shape != temporal.shape:
        raise InputError(f"{len(spatial)} SI values against {len(temporal)} TI; give None for the first TI")
    products = spatial * temporal
    products = products[~np.isnan(products)]
    return math.log10(products.mean()) if products.any() else None


def checked_pair(luma: ArrayLike, previous: ArrayLike | None, bit_depth: int | None) -> Run:
    plane, depth = checked_luma(luma, bit_depth)
    earlier = None if previous is None else checked_luma(previous, bit_depth)[0]
    if earlier is not None and earlier.shape != plane.shape:
        raise InputError(f"frames of shapes {earlier.shape} and {plane.shape} have no TI; give equal sizes")
    return Run([plane], earlier, depth)
