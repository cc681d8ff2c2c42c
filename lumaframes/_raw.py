"""The size, pixel format and rate of headerless video, from settings, its name and its samples."""

import re
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import PurePath

import av
import numpy as np

from ._errors import InputError, SettingsError

RAW_SUFFIXES = (".yuv", ".raw")
_STATED_DEPTH = re.compile(r"(?<!\d)(8|9|10|12|14|16)[-_]?(?:bits?|b)(?![a-z])|\dp8(?!\d)")
_WITH_DEEPER_FORMS = ("yuv420p", "yuv422p", "yuv444p", "gray", "nv12")


@dataclass(frozen=True)
class RawFormat:
    width: int
    height: int
    pix_fmt: str
    fps: float | None
    assumed: bool  # whether nothing told the pixel format, or not all of it
    depth_is_open: bool = False  # whether nothing told the depth
    depth_from_samples: int | None = None

    @property
    def frame_bytes(self) -> int:
        layout = av.VideoFormat(self.pix_fmt, self.width, self.height)
        if layout.is_planar:
            return sum(part.width * part.height * -(-part.bits // 8) for part in layout.components)
        # Packed 4:2:2 rows hold whole pairs of pixels.
        width = 2 * layout.chroma_width() if layout.chroma_width() < self.width else self.width
        return -(-width * layout.padded_bits_per_pixel // 8) * self.height

    def check_length(self, length: int) -> None:
        if length % self.frame_bytes:
            depth = self.depth_from_samples
            deep = f": its samples show {depth} bits; 8 would take {self.frame_bytes // 2} bytes"
            raise InputError(
                f"{length} bytes are no whole number of frames of {self.frame_bytes} bytes "
                f"({self.width}x{self.height} {self.pix_fmt}{deep if depth else ''}); "
                "check `size` and `pix_fmt`"
            )

    def at_depth(self, depth: int, byte_order: str = "le") -> str:
        """The pixel format with the same luma, for a format of 8 bits."""
        return f"{self.pix_fmt.replace('nv12', 'yuv420p')}{depth}{byte_order}"

    def checked_against(self, samples: bytes) -> "RawFormat":
        """At the depth that the samples show: deep ones, read as bytes, alternate between large and tiny."""
        pairs = np.frombuffer(samples, np.uint8, len(samples) // 2 * 2).reshape(-1, 2)
        if not self.depth_is_open or not pairs.size:
            return self
        first, second = (int(np.bitwise_or.reduce(column)) for column in pairs.T)
        for low, high, order in ((first, second, "le"), (second, first, "be")):
            # 8-bit video has grey chroma, or bright luma, in even and odd places alike.
            if high < 64 <= low:
                depth = 10 if high < 4 else 12 if high < 16 else 14
                return replace(
                    self, pix_fmt=self.at_depth(depth, order), assumed=True, depth_from_samples=depth
                )
        if self.pix_fmt in ("yuv420p", "nv12") and first % 64 == 0 < second % 64:
            return replace(self, pix_fmt="p010le", assumed=True, depth_from_samples=10)
        return self


def raw_format(name: str, size: tuple[int, int] | None, pix_fmt: str | None, fps: float | None) -> RawFormat:
    stem = PurePath(name).stem.lower()
    if size is None:
        sizes = set(re.findall(r"(?<!\d)(\d{2,5})x(\d{2,5})(?!\d)", stem))
        if len(sizes) != 1:
            raise InputError(
                f"raw video has no header, and the name gives {'several sizes' if sizes else 'no size'}; "
                "give `size` (WxH) and `pix_fmt`"
            )
        width, height = sizes.pop()
        size = int(width), int(height)
    states_depth = bool(pix_fmt or _STATED_DEPTH.search(stem))
    pix_fmt = pix_fmt or _pix_fmt_in(stem)
    if pix_fmt is not None and not _is_pix_fmt(pix_fmt):
        raise SettingsError(f"`pix_fmt` is {pix_fmt!r}; give one of FFmpeg's names, such as yuv420p10le")
    if fps is None and (rate := re.search(r"(\d+(?:\.\d+)?)_?(?:fps|hz)(?![a-z])", stem)):
        fps = float(rate[1]) or None
    depth_is_open = not states_depth and pix_fmt in (None, *_WITH_DEEPER_FORMS)
    return RawFormat(*size, pix_fmt or "yuv420p", fps, pix_fmt is None, depth_is_open)


def _pix_fmt_in(stem: str) -> str | None:
    stated = _STATED_DEPTH.search(stem)
    depth = f"{stated[1]}le" if stated and stated[1] not in (None, "8") else ""
    title, *details = (re.split(r"[^a-z0-9]+", part) for part in re.split(r"\d+x\d+", stem))
    # Before the size, "grey" or "422" is more likely part of the title.
    words = [word for word in title if not re.fullmatch(r"gr[ae]y|\d+", word)] + [*chain(*details)]
    for word in words:
        if re.match(r"yuv|yuyv|uyvy|gr[ae]y|nv\d|p[024]1[026]|gbr|rgb|bgr", word):
            name = word.replace("grey", "gray")
            if _is_pix_fmt(name + depth):
                return name + depth
            if _is_pix_fmt(name):
                return name
    for word in words:
        if found := re.fullmatch(r"(?:yuv|i|p)?(400|420|422|444)(?:p(8|9|10|12|14|16)?(le|be)?)?", word):
            if found[2] and found[2] != "8":
                depth = found[2] + (found[3] or "le")
            if found[1] != "400" or word in ("yuv400", "yuv400p", "i400"):
                return ("gray" if found[1] == "400" else f"yuv{found[1]}p") + depth
    return f"yuv420p{depth}" if stated else None


def _is_pix_fmt(name: str) -> bool:
    try:
        av.VideoFormat(name)
    except ValueError:
        return False
    return True
