"""Luma at its true depth from any pixel format, and parts and copies of pictures.

FFmpeg's own conversion to grey would rescale the luma.
"""

import functools
import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from av import VideoFormat, VideoFrame
from av.video.plane import VideoPlane

from ._errors import MAX_SIDE, InputError, check_size
from ._frame import Frame, checked_luma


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


class _Layout(NamedTuple):
    """How to read a pixel format: the plane and the packing of "y", or of each of "r", "g" and "b"."""

    depth: int
    byte_order: str
    channels: dict[str, tuple[int, _Packing]]
    plain: np.dtype | None  # the type of its words, if the first plane is luma as kernels take it


def luma_of(picture: VideoFrame) -> tuple[np.ndarray, int, bool]:
    """The luma as kernels take it, its depth, and whether it is BT.709 luma made from RGB."""
    layout = _layout(picture.format.name)
    if layout is None:
        return luma_of(picture.reformat(format="rgb24"))
    shape = picture.height, picture.width
    if max(shape) > MAX_SIDE:
        check_size(picture.width, picture.height)
    if (word := layout.plain) is not None:
        plane = VideoPlane(picture, 0)
        if plane.line_size > 0 and not (plane.line_size | plane.buffer_ptr) % word.itemsize:
            memory = memoryview(plane).toreadonly()
            return np.ndarray(shape, word, memory, 0, (plane.line_size, word.itemsize)), layout.depth, False
    channels = {name: _samples(picture, layout, *place) for name, place in layout.channels.items()}
    from_rgb = "y" not in channels
    return *checked_luma(_bt709(channels) if from_rgb else channels["y"], layout.depth), from_rgb


@functools.cache
def _layout(pix_fmt: str) -> _Layout | None:
    """None for palettes and other RGB of up to 8 bits that FFmpeg should unpack."""
    form, name = VideoFormat(pix_fmt), re.sub("(le|be)$", "", pix_fmt)
    depth = max((component.bits for component in form.components), default=0)
    word_bytes = 1 if depth <= 8 else 2
    if name in _PACKED:
        channels = {"y": (0, _PACKED[name])}
    elif _PLANAR.fullmatch(name):
        packing = _Packing(word_bytes, 0, 1, 16 - depth if _IN_HIGH_BITS.fullmatch(name) else 0)
        channels = {c: (plane, packing) for plane, c in enumerate("gbr" if form.is_rgb else "y")}
    elif packed := _PACKED_RGB.fullmatch(name):
        channels = {c: (0, _Packing(word_bytes, packed[1].index(c), len(packed[1]))) for c in "rgb"}
    elif name in ("x2rgb10", "x2bgr10"):
        channels = {c: (0, _Packing(4, 0, 1, 20 - 10 * name[2:].index(c))) for c in "rgb"}
    elif (form.is_rgb or form.has_palette or form.is_bit_stream) and depth <= 8 and not form.is_bayer:
        return None
    else:
        raise InputError(
            f"pixel format {pix_fmt} has no integer luma; convert it to YUV, such as yuv444p12le"
        )
    byte_order = ">" if form.is_big_endian else "<"
    word = np.dtype(f"{byte_order}u{word_bytes}")
    is_plain = channels == {"y": (0, _Packing(word_bytes, 0, 1))} and word.isnative
    return _Layout(depth, byte_order, channels, np.dtype(word.type) if is_plain else None)


def _samples(picture: VideoFrame, layout: _Layout, plane_index: int, packing: _Packing) -> np.ndarray:
    plane = picture.planes[plane_index]
    word = np.dtype(f"{layout.byte_order}u{packing.word_bytes}")
    words = np.asarray(_Memory(picture, plane.buffer_ptr, plane.line_size, word, packing))
    if packing.shift:
        words = (words >> packing.shift) & (2**layout.depth - 1)
    return words.astype(np.uint8 if layout.depth == 8 else np.uint16, copy=False)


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


class Filter:
    """One of FFmpeg's filters that gives a picture for each picture, whatever their sizes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._made_for: tuple[object, ...] = ()

    def __call__(self, picture: VideoFrame, arguments: str | None = None) -> VideoFrame:
        wanted = picture.width, picture.height, picture.format.name, picture.time_base, arguments
        if wanted != self._made_for:
            from av.filter import Graph

            self._graph, self._made_for = Graph(), wanted
            self._graph.threads = 1
            self._graph.link_nodes(
                self._graph.add_buffer(picture, time_base=picture.time_base or Fraction(1)),  # type: ignore[arg-type]
                self._graph.add(self._name, arguments),
                self._graph.add("buffersink"),
            ).configure()
        self._graph.vpush(picture)
        return self._graph.vpull()


class Cropper:
    """Cuts a rectangle out of frames, luma and picture alike, without copying."""

    def __init__(self) -> None:
        self._filter = Filter("crop")

    def __call__(self, frame: Frame, x: int, y: int, width: int, height: int) -> Frame:
        picture = frame.picture and self._filter(frame.picture, f"{width}:{height}:{x}:{y}:exact=1")
        return replace(frame, luma=frame.luma[y : y + height, x : x + width], picture=picture)
