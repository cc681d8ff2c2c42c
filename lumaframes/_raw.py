"""The size, pixel format and rate of headerless video, from flags or from the file's name."""

import re
from dataclasses import dataclass
from itertools import chain
from pathlib import PurePath

import av

from ._errors import InputError, SettingsError

RAW_SUFFIXES = (".yuv", ".raw")


@dataclass(frozen=True)
class RawFormat:
    width: int
    height: int
    pix_fmt: str
    fps: float | None
    assumed: bool  # whether nothing told the pixel format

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
            raise InputError(
                f"{length} bytes are no whole number of frames of {self.frame_bytes} bytes "
                f"({self.width}x{self.height} {self.pix_fmt}); check --size and --pix-fmt"
            )


def raw_format(name: str, size: tuple[int, int] | None, pix_fmt: str | None, fps: float | None) -> RawFormat:
    stem = PurePath(name).stem.lower()
    if size is None:
        sizes = set(re.findall(r"(?<!\d)(\d{2,5})x(\d{2,5})(?!\d)", stem))
        if len(sizes) != 1:
            raise InputError(
                f"raw video has no header, and the name gives {'several sizes' if sizes else 'no size'}; "
                "give --size WxH and --pix-fmt"
            )
        width, height = sizes.pop()
        size = int(width), int(height)
    pix_fmt = pix_fmt or _pix_fmt_in(stem)
    if pix_fmt is not None and not _is_pix_fmt(pix_fmt):
        raise SettingsError(f"pix_fmt is {pix_fmt!r}; give one of FFmpeg's names, such as yuv420p10le")
    if fps is None and (rate := re.search(r"(\d+(?:\.\d+)?)_?(?:fps|hz)(?![a-z])", stem)):
        fps = float(rate[1]) or None
    return RawFormat(*size, pix_fmt or "yuv420p", fps, assumed=pix_fmt is None)


def _pix_fmt_in(stem: str) -> str | None:
    stated = re.search(r"(?<!\d)(8|9|10|12|14|16)[-_]?(?:bits?|b)(?![a-z])", stem)
    depth = f"{stated[1]}le" if stated and stated[1] != "8" else ""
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
