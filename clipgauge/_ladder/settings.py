"""What to encode, and what is known of encodes made elsewhere."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lumaframes._internal import MAX_SIDE, check_choice, check_number

from .._base.errors import SettingsError
from .._encoding.codecs import CODECS, Encoding

DEPTHS = (8, 10)


@dataclass(frozen=True, kw_only=True)
class DepthGrid:
    """The encodes to make of each source, each at 8 and at 10 bits.

    codec: "av1", "hevc", "h264" or "vp9".
    qp: quantisers, each held on every frame: 1 to 63 in AV1 and VP9, 1 to 51 in HEVC and H.264.
    heights: rows as coded. One above the source's becomes the source's.
    preset: the encoder's own name or number for its speed; None is a middling one.
    """

    codec: str = "av1"
    qp: Sequence[int] = (12, 20, 32)
    heights: Sequence[int] = (2160, 1440, 1080)
    preset: str | None = None

    def __post_init__(self) -> None:
        check_choice("codec", self.codec, CODECS)
        qps, heights = _listed("qp", self.qp), _listed("heights", self.heights)
        encodings = [encoding_of(self, qp, DEPTHS[0]) for qp in qps]
        for height in heights:
            check_number("a height", height, 2, MAX_SIDE, whole=True)
        object.__setattr__(self, "preset", encodings[0].preset)
        object.__setattr__(self, "qp", tuple(sorted(set(map(int, qps)))))
        object.__setattr__(self, "heights", tuple(sorted(set(map(int, heights)), reverse=True)))


def encoding_of(grid: DepthGrid, qp: int, bit_depth: int) -> Encoding:
    return Encoding(codec=grid.codec, bit_depth=bit_depth, qp=qp, preset=grid.preset)


@dataclass(frozen=True)
class Encode:
    """An encode made elsewhere, with what it was before it was converted to more bits or scaled up."""

    path: str | os.PathLike[str]
    bit_depth: int | None = None
    width: int | None = None
    height: int | None = None


def _listed(name: str, values: Any) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise SettingsError(f"{name} is empty; give at least one number")
    return listed
