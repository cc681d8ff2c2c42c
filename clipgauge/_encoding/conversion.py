"""Any frame as 4:2:0 at a given size and depth: scaled at 16 bits, and rounded once.

It is all done by FFmpeg's filters, so that a command for the `ffmpeg` program can do the very same.
"""

import re
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, Self

import av
import av.filter
import numpy as np
from av import VideoFrame

from lumaframes import Frame

from .._base.errors import SettingsError
from .codecs import Encoding, planar_format
from .geometry import display_matrix

NOMINAL_FPS = 25  # for input that states none

Pair = tuple[VideoFrame, VideoFrame]  # of an encode and its source

_WIDE = planar_format(16)
_LANCZOS = "flags=lanczos+accurate_rnd+bitexact"
_PLANAR_DEPTHS = (8, 9, 10, 12, 14, 16)
_ONLY_FOR_BYTES = ("noise",)  # it takes 16 bits too, but works on each of their bytes
_FILTER = re.compile(r"(?:[^,'\\]|\\.|'[^']*')+")
_ESCAPE = re.compile(r"\\(.)|'([^']*)'")

# The code points of ITU-T H.273, and FFmpeg's numbers for the range.
BT709, UNSPECIFIED, _BT2020 = 1, 2, 9
_RESERVED = (0, 3)
_TRANSFER_TAGS = {"sdr": BT709, "hdr10": 16, "hlg": 18}
_RANGE_TAGS = {None: 0, "limited": 1, "full": 2}


@dataclass(frozen=True, kw_only=True)
class Format:
    """What an encode's pictures are, apart from their depth. The colour tags are those of ITU-T H.273.

    keeps_times: whether frames keep their own times, as those of a variable rate must.
    """

    width: int
    height: int
    fps: float = NOMINAL_FPS
    keeps_times: bool = False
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
        transfer = transfer or frame.transfer
        is_as_tagged = transfer == "sdr" and curve not in (UNSPECIFIED, *_TRANSFER_TAGS.values())
        return cls(
            width=size[0],
            height=size[1],
            range=color_range or frame.range,
            matrix=(_BT2020 if primaries == _BT2020 else BT709) if frame.from_rgb else matrix,
            primaries=primaries,
            transfer=curve if is_as_tagged else _TRANSFER_TAGS.get(str(transfer), curve),
            display_matrix=display_matrix(picture),
        )

    @property
    def tags(self) -> dict[str, int]:
        """By the names that PyAV's pictures and encoders have for them."""
        return {
            "color_range": _RANGE_TAGS[self.range],
            "colorspace": self.matrix,
            "color_primaries": self.primaries,
            "color_trc": self.transfer,
        }


def encodable_size(width: int, height: int, at_most: int | None = None) -> tuple[int, int]:
    """The size of the same shape that is `at_most` high, with the even sides that 4:2:0 needs."""
    own_width, own_height = max(width - width % 2, 2), max(height - height % 2, 2)
    if at_most is None or at_most >= own_height:
        return own_width, own_height
    even = max(at_most - at_most % 2, 2)
    return max(2 * round(width * even / height / 2), 2), even


def storable_depth(bit_depth: int) -> int:
    """The least that FFV1 and libvmaf take, and that loses nothing."""
    return min(depth for depth in (8, 10, 12, 16) if depth >= bit_depth)


def conversion_filters(frame: Frame, target: Format, encoding: Encoding) -> list[str]:
    """The filters that make this frame's picture what the encoder takes.

    The user's own come last. If they lack the encode's depth, they get 16 bits, before the rounding.
    """
    picture, filters = picture_of(frame), []
    size, tags = (picture.width, picture.height), {name: getattr(picture, name) for name in target.tags}
    # An odd row or column is cut off: resampling the whole frame for it would smooth the banding.
    if size != encodable_size(*size) and min(size) > 1:
        size = encodable_size(*size)
        filters.append(f"crop={size[0]}:{size[1]}:0:0")
    pix_fmt = picture.format.name
    if pix_fmt.startswith(("yuvj", "gray", "ya")):  # the scaler would take these for full range
        pix_fmt = pix_fmt.replace("j", "") if "j" in pix_fmt else planar_format(frame.bit_depth)
        filters += ["scale=in_range=pc:out_range=pc", f"format={pix_fmt}"]
        tags["color_range"] = _RANGE_TAGS["full"]

    # The scaler takes all RGB for full range, so RGB of limited range keeps its levels by staying "full".
    is_full = target.range == "full" or (frame.from_rgb and frame.range == "limited")
    depth = picture.format.components[0].bits
    only_gains_bits = pix_fmt == planar_format(depth) and depth < encoding.bit_depth and not is_full
    own = [encoding.filter] if encoding.filter else []
    is_wide = any(_needs_wide_pictures(chain, target, encoding.bit_depth) for chain in own)
    if is_wide or (pix_fmt, *size) != (encoding.pix_fmt, target.width, target.height):
        if tags["color_range"] == _RANGE_TAGS["full"] and not frame.from_rgb:
            filters.append("setparams=range=tv")  # so that the scaler only shifts code values
            tags["color_range"] = _RANGE_TAGS["limited"]
        if is_wide or not (only_gains_bits and size == (target.width, target.height)):
            filters += _scaling(frame, size, target) + ([*own, f"format={_WIDE}"] if is_wide else [])
            filters += _rounding(frame, is_full, encoding)
        filters.append(f"format={encoding.pix_fmt}")
    if frame.from_rgb or tags != target.tags:
        named = {name.replace("color_range", "range"): tag for name, tag in target.tags.items()}
        filters.append("setparams=" + ":".join(f"{name}={tag}" for name, tag in named.items()))
    return [*filters, *own, f"format={encoding.pix_fmt}"] if own and not is_wide else filters


def _scaling(frame: Frame, size: tuple[int, int], target: Format) -> list[str]:
    scale = f"scale={target.width}:{target.height}:{_LANCZOS}"
    if frame.from_rgb:
        matrix = "bt2020" if target.matrix == _BT2020 else "bt709"
        scale += f"+full_chroma_inp:out_color_matrix={matrix}:out_range=tv"
    filters = [scale, f"format={_WIDE}"]
    if size[0] * target.height != size[1] * target.width:
        filters.append(f"setsar={target.sample_aspect}")
    return filters


def _rounding(frame: Frame, is_full: bool, encoding: Encoding) -> list[str]:
    """Each 16-bit value becomes the nearest code value, shifted up, which leaves nothing to dither."""
    step, whole = 1 << 16 - encoding.bit_depth, "" if encoding.dither else "round"
    if not is_full:
        return (
            [] if encoding.dither else ["lutyuv=" + ":".join(f"{p}=round(val/{step})*{step}" for p in "yuv")]
        )
    top, middle = 2**encoding.bit_depth - 1, 1 << 15
    if frame.from_rgb:
        black, luma_span, chroma_span = 16 << 8, 219 << 8, 224 << 8
    else:
        black, luma_span = 0, 2**frame.bit_depth - 1 << 16 - frame.bit_depth
        chroma_span = luma_span
    luma = f"{whole}((val-{black})*{top}/{luma_span})*{step}"
    chroma = f"{whole}((val-{middle})*{top}/{chroma_span})*{step}+{middle}"
    return [f"lutyuv=y={luma}:u={chroma}:v={chroma}"]


class Converter:
    """Frames in, new pictures out. A user's filter may hold some back until the end."""

    def __init__(self, target: Format, encoding: Encoding) -> None:
        self._target, self._encoding = target, encoding
        self._layout: object = None
        self._graph: av.filter.Graph | None = None

    def __call__(self, frame: Frame | None) -> list[VideoFrame]:
        """None ends the clip and gives the rest. A frame without colour gives a grey picture."""
        if frame is None:
            graph, self._graph, self._layout = self._graph, None, None
            return filtered(graph, None) if graph else []
        picture, held = picture_of(frame), []
        if _layout(picture) != self._layout or self._graph is None:
            held = self(None)
            chain = ",".join(conversion_filters(frame, self._target, self._encoding))
            self._layout, self._graph = _layout(picture), _graph(picture, chain)
        return held + filtered(self._graph, picture)


def _layout(picture: VideoFrame) -> object:
    return picture.width, picture.height, picture.format.name, picture.color_range, picture.colorspace


def _graph(picture: VideoFrame, chain: str) -> av.filter.Graph:
    """For pictures of this one's layout."""
    graph = av.filter.Graph()
    graph.threads = 1
    steps = [_add_input(graph, picture), *(graph.add(*parts) for parts in _parsed(chain))]
    graph.link_nodes(*steps, graph.add("buffersink")).configure()
    return graph


def _needs_wide_pictures(chain: str, target: Format, bit_depth: int) -> bool:
    """Left alone, FFmpeg would convert the pictures without a word, and could make 8 bits of 10."""
    try:
        if not (unfit := _unfit_filter(chain, target, bit_depth)):
            return False
        if unfit not in _ONLY_FOR_BYTES and not _unfit_filter(chain, target, 16):
            return True
    except (ValueError, av.FFmpegError) as error:
        cause = getattr(error, "strerror", error)
        raise SettingsError(f"the filter {chain} fails ({cause}); correct it") from error
    raise SettingsError(
        f"the filter {unfit} does not take {bit_depth}-bit 4:2:0; give it to the other depth alone, as in "
        "8bit:filter=gradfun, or put a format filter before it"
    )


def _unfit_filter(chain: str, target: Format, bit_depth: int) -> str | None:
    """The first for which FFmpeg would convert pictures of this depth."""
    graph, pix_fmt = av.filter.Graph(), planar_format(bit_depth)
    graph.threads = 1
    steps: list[Any] = [_add_input(graph, VideoFrame(target.width, target.height, pix_fmt))]
    steps += [graph.add(*parts) for parts in [*_parsed(chain), ["format", pix_fmt]]]
    graph.link_nodes(*steps, graph.add("buffersink")).configure()
    converted = (step for before, step in pairwise(steps) if step.inputs[0].linked.context is not before)
    return next((step.filter.name for step in converted if step.filter.name != "format"), None)


def _parsed(chain: str) -> list[list[str]]:
    """The name and the arguments of each filter, with quotes and backslashes as in FFmpeg's graphs."""
    if re.search(r"[;\[\]]", _ESCAPE.sub("", chain)):
        raise ValueError("only one chain of filters can be used, without labels")
    plain = (_ESCAPE.sub(lambda found: found[1] or found[2], text.strip()) for text in _FILTER.findall(chain))
    return [text.split("=", 1) for text in plain]


def _add_input(graph: av.filter.Graph, picture: VideoFrame) -> "av.filter.FilterContext":
    return graph.add(
        "buffer",
        video_size=f"{picture.width}x{picture.height}",
        pix_fmt=picture.format.name,
        time_base=str(picture.time_base or Fraction(1, NOMINAL_FPS)),
        colorspace=str(int(picture.colorspace)),
        range=str(int(picture.color_range)),
    )


def filtered(graph: av.filter.Graph, picture: VideoFrame | None, at: int = -1) -> list[VideoFrame]:
    """Push a picture, or the end, into one input or all, and take what is ready."""
    graph.vpush(picture, at)
    ready = []
    with suppress(av.BlockingIOError, av.EOFError):
        while True:
            ready.append(graph.vpull())
    return ready


def picture_of(frame: Frame) -> VideoFrame:
    """The frame's own picture, or a grey one with its luma."""
    if frame.picture:
        return frame.picture
    depth = min(depth for depth in _PLANAR_DEPTHS if depth >= frame.bit_depth)
    height, width = frame.luma.shape
    grey = np.broadcast_to(1 << depth - 1, frame.luma.shape)
    luma = np.minimum(frame.luma, 2**frame.bit_depth - 1) << depth - frame.bit_depth
    return picture_from([luma, grey, grey], width, height, planar_format(depth))


class Comparable(threading.local):
    """Makes pairs YUV of the source's size and range, at the greater depth, on any thread.

    It takes FFmpeg's scale filter: PyAV's own scaler places chroma otherwise, which the v1 models notice.
    ranges: those of the encode and of its source.
    """

    def __init__(self, *ranges: str | None) -> None:
        self._ranges = ranges
        self._graphs: dict[object, av.filter.Graph] = {}

    def __call__(self, encode: Frame, source: Frame | None) -> Pair | None:
        if source is None:
            return None
        frames = [one if _has_colour(one) else replace(one, picture=None) for one in (encode, source)]
        pictures = [picture_of(frame) for frame in frames]
        leading = int(not source.from_rgb)  # an RGB source takes the encode's form
        like, wanted, (height, width) = pictures[leading], self._ranges[leading], source.luma.shape
        subsampling = next((name for name in ("444", "422") if name in like.format.name), "420")
        pix_fmt = planar_format(storable_depth(max(encode.bit_depth, source.bit_depth)), subsampling)
        matrix = "bt2020" if like.colorspace == _BT2020 else "bt709"
        pair = []
        for frame, picture, own in zip(frames, pictures, self._ranges, strict=True):
            ranges = ("full", "full" if own == wanted else wanted) if frame.from_rgb else (own, wanted)
            chain = (
                f"scale={width}:{height}:flags=bicubic:in_color_matrix={matrix}:out_color_matrix={matrix}"
                f":in_range={_RANGE_TAGS[ranges[0]]}:out_range={_RANGE_TAGS[ranges[1]]},format={pix_fmt}"
            )
            if (key := (_layout(picture), chain)) not in self._graphs:
                self._graphs[key] = _graph(picture, chain)
            pair += filtered(self._graphs[key], picture)
        return pair[0], pair[1]


def _has_colour(frame: Frame) -> bool:
    return frame.picture is not None and not frame.picture.format.name.startswith(("gray", "ya"))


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
