"""The encoders, and the options that make each of them hold one quantiser on every frame."""

import bisect
from dataclasses import dataclass
from typing import NamedTuple

from lumaframes._internal import check_choice, check_number

from .._base.errors import SettingsError

_X26X_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)
_SVT_LEVEL_FROM_THREADS = (1, 2, 8, 12, 16, 24)


class Codec(NamedTuple):
    encoder: str
    highest_qp: int
    presets: tuple[str, ...]
    default_preset: str


CODECS = {
    "av1": Codec("libsvtav1", 63, tuple(map(str, range(14))), "8"),
    "hevc": Codec("libx265", 51, _X26X_PRESETS, "medium"),
    "h264": Codec("libx264", 51, _X26X_PRESETS, "medium"),
    "vp9": Codec("libvpx-vp9", 63, tuple(map(str, range(6))), "3"),
}
LOSSLESS = "ffv1"


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """How to compress. All video is 4:2:0.

    codec: one of `CODECS`, or "ffv1", which is lossless and takes nothing but a depth.
    qp: the quantiser of every frame. It stands for the same step in signal at either depth.
    crf: x264's constant quality, in place of `qp`.
    preset: the encoder's own name or number for its speed.
    """

    codec: str
    bit_depth: int = 8
    qp: int | None = None
    crf: float | None = None
    preset: str | None = None

    def __post_init__(self) -> None:
        check_choice("codec", self.codec, (*CODECS, LOSSLESS))
        check_choice("bit_depth", self.bit_depth, (8, 10))
        if self.codec == LOSSLESS:
            return
        codec = CODECS[self.codec]
        if self.crf is None:
            check_number(f"a QP of {self.codec}", self.qp, 1, codec.highest_qp, whole=True)
        elif self.codec != "h264" or self.qp is not None:
            raise SettingsError("crf is for h264 without a qp; give qp alone")
        preset = codec.default_preset if self.preset is None else str(self.preset)
        check_choice(f"the preset of {self.codec}", preset, codec.presets)
        object.__setattr__(self, "preset", preset)

    @property
    def encoder(self) -> str:
        return LOSSLESS if self.codec == LOSSLESS else CODECS[self.codec].encoder

    @property
    def pix_fmt(self) -> str:
        return "yuv420p" if self.bit_depth == 8 else "yuv420p10le"

    def options(self, threads: int = 1) -> dict[str, str]:
        """FFmpeg's options. The pictures that come out are the same for any number of threads."""
        qp, preset = str(self.qp), str(self.preset)
        if self.codec == "av1":
            level = bisect.bisect_right(_SVT_LEVEL_FROM_THREADS, threads)
            return {"qp": qp, "preset": preset, "svtav1-params": f"use-fixed-qindex-offsets=1:lp={level}"}
        if self.codec == "hevc":
            threading = f"frame-threads=1:lookahead-slices=0:pools={threads}"
            return {
                "qp": qp,
                "preset": preset,
                "x265-params": f"ipratio=1:pbratio=1:{threading}:log-level=error",
            }
        if self.codec == "vp9":
            rate = {"crf": qp, "qmin": qp, "qmax": qp, "b": "0"}
            return {**rate, "cpu-used": preset, "row-mt": "0", "threads": str(min(threads, 16))}
        if self.codec == "h264":
            # x264 decides differently with each number of threads, so it gets one.
            common = {"preset": preset, "threads": "1"}
            if self.qp is None:
                return {"crf": f"{self.crf:g}", **common, "x264-params": "cpu-independent=1"}
            # Unlike the standard and x265, x264 counts its QP from 6 lower for each bit above 8.
            own_qp = self.qp + 6 * (self.bit_depth - 8)
            return {"qp": str(own_qp), **common, "x264-params": "ipratio=1:pbratio=1:cpu-independent=1"}
        return {"threads": "1"}
