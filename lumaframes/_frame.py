"""A frame as it is measured: luma, and what the file says of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_size
from ._planes import checked_luma

if TYPE_CHECKING:
    from av import VideoFrame

# The code points of ITU-T H.273, and FFmpeg's numbers for the range.
_RANGE_TAGS = {1: "limited", 2: "full"}
_TRANSFER_TAGS = {0: None, 2: None, 3: None, 8: "linear", 9: "log", 10: "log", 16: "hdr10", 18: "hlg"}


@dataclass(frozen=True, eq=False)
class Frame:
    """luma: code values, rows by columns, read-only. It may be a view of `picture`.
    range: "limited" or "full"; None without a tag.
    transfer: "sdr", "hdr10", "hlg", "linear" or "log"; None without a tag.
    time: in seconds on the stream's own clock, if it has one.
    from_rgb: whether the luma was computed from RGB.
    picture: the decoded picture, with its colour; None for a frame made from an array.
    """

    luma: np.ndarray
    bit_depth: int
    range: str | None = None
    transfer: str | None = None
    time: float | None = None
    interlaced: bool = False
    from_rgb: bool = False
    picture: "VideoFrame | None" = None

    @classmethod
    def from_array(cls, luma: ArrayLike, bit_depth: int | None = None) -> "Frame":
        return cls(*checked_luma(luma, bit_depth))

    @classmethod
    def from_picture(cls, picture: "VideoFrame") -> "Frame":
        from ._pixels import luma_of

        check_size(picture.width, picture.height)
        luma, bit_depth, from_rgb = luma_of(picture)
        always_full = from_rgb or picture.format.name.startswith("yuvj")
        return cls(
            *checked_luma(luma, bit_depth),
            range="full" if always_full else _RANGE_TAGS.get(picture.color_range),
            transfer=_TRANSFER_TAGS.get(picture.color_trc, "sdr"),
            time=picture.time if picture.time_base else None,
            interlaced=picture.interlaced_frame,
            from_rgb=from_rgb,
            picture=picture,
        )
