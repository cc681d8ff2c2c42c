"""Luma at its true depth from any pixel format. FFmpeg's own grey conversion would rescale it."""

import re
from typing import NamedTuple

import numpy as np
from av import VideoFrame

from ._errors import InputError


class _Packing(NamedTuple):
    """Where luma is in the first plane: word `offset` of every `step` words, `shift` bits up."""

    word_bytes: int
    offset: int
    step: int
    shift: int = 0


_PACKED = {
    "yuyv422": _Packing(1, 0, 2),
    "yvyu422": _Packing(1, 0, 2),
    "uyvy422": _Packing(1, 1, 2),
    "ya8": _Packing(1, 0, 2),
    "vyu444": _Packing(1, 1, 3),
    "ayuv": _Packing(1, 1, 4),
    "uyva": _Packing(1, 1, 4),
    "vuya": _Packing(1, 2, 4),
    "vuyx": _Packing(1, 2, 4),
    "ya16": _Packing(2, 0, 2),
    "y210": _Packing(2, 0, 2, 6),
    "y212": _Packing(2, 0, 2, 4),
    "y216": _Packing(2, 0, 2),
    "ayuv64": _Packing(2, 1, 4),
    "xv36": _Packing(2, 1, 4, 4),
    "xv48": _Packing(2, 1, 4),
    "xv30": _Packing(4, 0, 1, 10),
    "v30x": _Packing(4, 0, 1, 12),
}
_PLANAR = re.compile(r"yuv[aj]?\d{3}p\d*(msb)?|gray(9|1\d)?|nv\d\d|p[024]1[026]|gbra?p(9|1\d)?(msb)?")
_IN_HIGH_BITS = re.compile(r"p[024]1[026]|.*msb")
_PACKED_RGB = re.compile(r"([rgba0]{3,4})(24|48|64)?")
_BT709_WEIGHTS = {"r": 2126, "g": 7152, "b": 722}  # in ten-thousandths


def is_rgb(picture: VideoFrame) -> bool:
    return picture.format.is_rgb or picture.format.has_palette or picture.format.is_bit_stream


def luma_of(picture: VideoFrame) -> tuple[np.ndarray, int]:
    """The luma and its depth: a view of the picture where the format allows. RGB gives BT.709 luma."""
    name = re.sub("(le|be)$", "", picture.format.name)
    components = picture.format.components
    depth = max((component.bits for component in components), default=0)
    if name in _PACKED:
        return _samples(picture, 0, _PACKED[name], depth), depth
    word_bytes = 1 if depth <= 8 else 2
    if _PLANAR.fullmatch(name):
        packing = _Packing(word_bytes, 0, 1, 16 - depth if _IN_HIGH_BITS.fullmatch(name) else 0)
        if not is_rgb(picture):
            return _samples(picture, 0, packing, depth), depth
        return _bt709({c: _samples(picture, "gbr".index(c), packing, depth) for c in "rgb"}), depth
    if packed := _PACKED_RGB.fullmatch(name):
        order = packed[1]
        packings = {c: _Packing(word_bytes, order.index(c), len(order)) for c in "rgb"}
    elif name in ("x2rgb10", "x2bgr10"):
        packings = {c: _Packing(4, 0, 1, 20 - 10 * name[2:].index(c)) for c in "rgb"}
    elif is_rgb(picture) and depth <= 8 and not picture.format.is_bayer:
        return luma_of(picture.reformat(format="rgb24"))
    else:
        raise InputError(
            f"pixel format {picture.format.name} has no integer luma; convert it to YUV, such as yuv444p12le"
        )
    return _bt709({c: _samples(picture, 0, packing, depth) for c, packing in packings.items()}), depth


def _samples(picture: VideoFrame, plane_index: int, packing: _Packing, depth: int) -> np.ndarray:
    plane = picture.planes[plane_index]
    word = np.dtype(f"{'>' if picture.format.is_big_endian else '<'}u{packing.word_bytes}")
    words = np.asarray(_Memory(picture, plane.buffer_ptr, plane.line_size, word, packing))
    if packing.shift:
        words = (words >> packing.shift) & (2**depth - 1)
    return words.astype(np.uint8 if depth == 8 else np.uint16, copy=False)


class _Memory:
    """A plane's words for NumPy, keeping the picture alive.

    The buffer protocol will not do: it cannot describe pictures stored bottom up, whose stride is negative.
    """

    def __init__(
        self, picture: VideoFrame, address: int, stride: int, word: np.dtype, packing: _Packing
    ) -> None:
        self._picture = picture
        self.__array_interface__ = {
            "version": 3,
            "shape": (picture.height, picture.width),
            "typestr": word.str,
            "data": (address + packing.offset * word.itemsize, True),
            "strides": (stride, packing.step * word.itemsize),
        }


def _bt709(channels: dict[str, np.ndarray]) -> np.ndarray:
    weighted = np.full(channels["g"].shape, 5000, np.uint32)
    for name, weight in _BT709_WEIGHTS.items():
        weighted += channels[name] * np.uint32(weight)
    return (weighted // 10000).astype(channels["g"].dtype)
