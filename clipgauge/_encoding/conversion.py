"""Any frame as 4:2:0 at a given size and depth: scaled at 16 bits, and rounded once, without dither."""

import functools
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from av import VideoFrame
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from lumaframes import Frame

from .geometry import display_matrix

NOMINAL_FPS = 25  # for input that states none

_WIDE = "yuv420p16le"
_LANCZOS = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT
_GREY = 1 << 15

# The code points of ITU-T H.273.
BT709, UNSPECIFIED, _BT2020 = 1, 2, 9
_RESERVED = (0, 3)
_TRANSFER_TAGS = {"sdr": BT709, "hdr10": 16, "hlg": 18}
_RANGE_TAGS = {None: ColorRange.UNSPECIFIED, "limited": ColorRange.MPEG, "full": ColorRange.JPEG}


@dataclass(frozen=True, kw_only=True)
class Format:
    """What an encode's pictures are, apart from their depth. The colour tags are those of ITU-T H.273."""

    width: int
    height: int
    fps: float = NOMINAL_FPS
    range: str | None = "limited"
    matrix: int = BT709
    primaries: int = BT709
    transfer: int = BT709
    sample_aspect: Fraction = Fraction(1)
    display_matrix: tuple[int, ...] | None = None

    @classmethod
    def like(
        cls, frame: Frame, size: tuple[int, int], color_range: str | None = None, transfer: str | None = None
    ) -> Self:
        """With the tags of `frame`, but for those that are overridden."""
        picture = frame.picture
        tags = (picture.colorspace, picture.color_primaries, picture.color_trc) if picture else (0, 0, 0)
        matrix, primaries, curve = (UNSPECIFIED if tag in _RESERVED else int(tag) for tag in tags)
        return cls(
            width=size[0],
            height=size[1],
            range=color_range or frame.range,
            matrix=(_BT2020 if primaries == _BT2020 else BT709) if frame.from_rgb else matrix,
            primaries=primaries,
            transfer=curve if transfer in (None, frame.transfer) else _TRANSFER_TAGS[str(transfer)],
            display_matrix=display_matrix(picture),
        )

    def tag(self, target: object) -> None:
        """Put the colour tags on a picture or an encoder."""
        for name, value in (
            ("color_range", _RANGE_TAGS[self.range]),
            ("colorspace", self.matrix),
            ("color_primaries", self.primaries),
            ("color_trc", self.transfer),
        ):
            setattr(target, name, int(value))


def encodable_size(width: int, height: int, at_most: int | None = None) -> tuple[int, int]:
    """The size of the same shape that is `at_most` high, with the even sides that 4:2:0 needs."""
    own_width, own_height = max(width - width % 2, 2), max(height - height % 2, 2)
    if at_most is None or at_most >= own_height:
        return own_width, own_height
    even = max(at_most - at_most % 2, 2)
    return max(2 * round(width * even / height / 2), 2), even


class Converter:
    def __init__(self, target: Format, bit_depth: int) -> None:
        self._target, self._depth = target, bit_depth
        self._widening, self._scaling = VideoReformatter(), VideoReformatter()

    def __call__(self, frame: Frame) -> VideoFrame:
        """A new picture. A frame without colour gives a grey one."""
        target, planes = self._target, self._widened(frame)
        height, width = frame.luma.shape
        # An odd row or column is cut off: resampling the whole frame for it would smooth the banding.
        if not (0 <= width - target.width <= 1 and 0 <= height - target.height <= 1):
            wide = picture_from(planes, width, height, _WIDE)
            planes = planes_of(
                self._scaling.reformat(wide, target.width, target.height, interpolation=_LANCZOS, threads=1)
            )
        is_full = target.range == "full"
        full_from = frame.bit_depth if is_full and not frame.from_rgb else None
        rounded = [
            _rounding(full_from, is_full, self._depth, index > 0).take(plane)
            for index, plane in enumerate(planes)
        ]
        pix_fmt = "yuv420p" if self._depth == 8 else f"yuv420p{self._depth}le"
        picture = picture_from(rounded, target.width, target.height, pix_fmt)
        target.tag(picture)
        return picture

    def _widened(self, frame: Frame) -> list[np.ndarray]:
        """Code values shifted up to 16 bits. RGB comes as limited range."""
        picture = frame.picture
        if picture and frame.from_rgb:
            matrix = Colorspace.BT2020 if self._target.matrix == _BT2020 else Colorspace.ITU709
            return self._reformatted(picture, None, matrix, ColorRange.JPEG, ColorRange.MPEG)
        depth = frame.bit_depth
        luma = np.minimum(frame.luma, 2**depth - 1).astype(np.uint16, copy=False) << 16 - depth
        if picture is None or len(picture.format.components) < 3:
            grey = np.full([-(-side // 2) for side in luma.shape], _GREY, np.uint16)
            return [luma, grey, grey]
        # With one matrix and one range on both sides, the scaler converts neither.
        same = ColorRange.JPEG if picture.format.name.startswith("yuvj") else ColorRange.MPEG
        return [luma, *self._reformatted(picture, Colorspace.ITU709, Colorspace.ITU709, same, same)[1:]]

    def _reformatted(
        self, picture: VideoFrame, from_matrix: int | None, to_matrix: int, from_range: int, to_range: int
    ) -> list[np.ndarray]:
        wide = self._widening.reformat(
            picture,
            format=_WIDE,
            src_colorspace=from_matrix,
            dst_colorspace=to_matrix,
            src_color_range=from_range,
            dst_color_range=to_range,
            interpolation=_LANCZOS | Interpolation.FULL_CHR_H_INP,
            threads=1,
        )
        return planes_of(wide)


def planes_of(picture: VideoFrame) -> list[np.ndarray]:
    """Views of a planar, little-endian picture."""
    word = np.uint8 if picture.format.components[0].bits == 8 else np.dtype("<u2")
    return [
        np.frombuffer(memoryview(plane), word).reshape(plane.height, -1)[:, : plane.width]
        for plane in picture.planes
    ]


def picture_from(planes: list[np.ndarray], width: int, height: int, pix_fmt: str) -> VideoFrame:
    """A picture with a copy of the top left of `planes`."""
    picture = VideoFrame(width, height, pix_fmt)
    for target, plane in zip(planes_of(picture), planes, strict=True):
        target[:] = plane[: target.shape[0], : target.shape[1]]
    return picture


@functools.lru_cache(maxsize=16)
def _rounding(full_from: int | None, to_full: bool, depth: int, is_chroma: bool) -> np.ndarray:
    """The nearest code value for each 16-bit one: of limited range, or full range of `full_from` bits."""
    zero, span = _levels(16, False, is_chroma)
    if full_from:
        zero, span = (level << 16 - full_from for level in _levels(full_from, True, is_chroma))
    new_zero, new_span = _levels(depth, to_full, is_chroma)
    nearest = ((np.arange(1 << 16) - zero) * 2 * new_span + span) // (2 * span) + new_zero
    return nearest.clip(0, 2**depth - 1).astype(np.uint8 if depth == 8 else np.uint16)


def _levels(depth: int, is_full: bool, is_chroma: bool) -> tuple[int, int]:
    """The code value of no signal, and how many steps the whole signal spans."""
    zero = 1 << depth - 1 if is_chroma else 0 if is_full else 16 << depth - 8
    return zero, 2**depth - 1 if is_full else (224 if is_chroma else 219) << depth - 8
