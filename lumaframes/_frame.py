"""A frame as it is measured: luma, and what the file says of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, check_number, check_size

if TYPE_CHECKING:
    from av import VideoFrame


@dataclass(frozen=True, eq=False)
class Frame:
    """The luma of one frame, with its tags and its place in the video.

    luma: code values, rows by columns, read-only. It may be a view of `picture`.
    bit_depth: from 8 to 16.
    range: "limited" or "full"; None if nothing states it.
    transfer: "sdr", "hdr10", "hlg", "linear" or "log"; None if nothing states it.
    time: in seconds on the stream's own clock, if it has one.
    interlaced: whether it holds two fields.
    from_rgb: whether the luma was computed from RGB.
    picture: the decoded picture, with its colour; None for a frame made from an array.
    coded_bytes: its size in the file, without the headers that differ between containers.
    film_grain: whether the stream asks the decoder to add grain to it.
    number: counted from the file's first frame, which is 0.
    elapsed: seconds since that frame, rising across jumps of the clock; None if there is no rate.

    >>> import numpy as np
    >>> from lumaframes import Frame
    >>> Frame.from_array(np.full((216, 384), 512), bit_depth=10).luma.dtype.name
    'uint16'
    """

    luma: np.ndarray
    bit_depth: int
    range: str | None = None
    transfer: str | None = None
    time: float | None = None
    interlaced: bool = False
    from_rgb: bool = False
    picture: "VideoFrame | None" = None
    coded_bytes: int | None = None
    film_grain: bool = False
    number: int | None = None
    elapsed: float | None = None

    @classmethod
    def from_array(cls, luma: ArrayLike, bit_depth: int | None = None) -> "Frame":
        """A frame without tags, from integer code values. `bit_depth` may be left out for uint8."""
        return cls(*checked_luma(luma, bit_depth))

    @classmethod
    def from_picture(cls, picture: "VideoFrame") -> "Frame":
        """A frame with the tags that an `av.VideoFrame` carries."""
        from ._pixels import luma_of
        from ._tags import TRANSFER_NAMES, range_of

        luma, bit_depth, from_rgb = luma_of(picture)
        return cls(
            luma,
            bit_depth,
            range=range_of(picture) or ("full" if from_rgb else None),
            transfer=TRANSFER_NAMES.get(picture.color_trc, "sdr"),
            time=picture.time if picture.time_base else None,
            interlaced=picture.interlaced_frame,
            from_rgb=from_rgb,
            picture=picture,
        )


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
