"""The encoders, their rate controls, and FFmpeg's options for each."""

import bisect
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

from lumaframes._internal import check_choice, check_number

from .._base.errors import Error, SettingsError

_X26X_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)
_SVT_LEVEL_FROM_THREADS = (1, 2, 8, 12, 16, 24)

# FFmpeg takes its general options for any encoder, and drops those that the encoder has no use for.
_GENERAL = ("g", "maxrate", "bufsize", "qmin", "qmax", "flags")
_GENERAL_X26X = (*_GENERAL, "keyint_min", "bf", "refs", "i_qfactor", "b_qfactor", "qdiff", "qblur")
_GENERAL_VPX = (*_GENERAL, "keyint_min", "minrate", "profile", "rc_init_occupancy")


class Codec(NamedTuple):
    """parameters: FFmpeg's option that passes a list of the encoder's own."""

    encoder: str
    highest_qp: int
    presets: tuple[str, ...]
    default_preset: str
    default_crf: tuple[int, ...]
    parameters: str | None
    general_options: tuple[str, ...]


CODECS = {
    "av1": Codec(
        "libsvtav1", 63, tuple(map(str, range(14))), "8", (20, 30, 40, 50), "svtav1-params", _GENERAL
    ),
    "hevc": Codec("libx265", 51, _X26X_PRESETS, "medium", (18, 23, 28, 33), "x265-params", _GENERAL_X26X),
    "h264": Codec("libx264", 51, _X26X_PRESETS, "medium", (18, 23, 28, 33), "x264-params", _GENERAL_X26X),
    "vp9": Codec("libvpx-vp9", 63, tuple(map(str, range(6))), "3", (20, 30, 40, 50), None, _GENERAL_VPX),
}
LOSSLESS = "ffv1"


class EncoderError(Error):
    """An encoder is missing, or refuses what it is given."""


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """How to compress. All video is 4:2:0.

    codec: one of `CODECS`, or "ffv1", which is lossless and takes nothing but a depth.
    qp, crf, bitrate: one of them. A QP is the same step in signal at either depth. A bitrate is in kbit/s.
    holds_qp: whether every frame has `qp` itself, without the encoder's offsets for each type of frame.
    preset: the encoder's own name or number for its speed.
    options: FFmpeg's for this encoder, or the encoder's own, as pairs of name and value.
    filter: a chain of FFmpeg's filters, for pictures of the encode's size and depth.
    dither: whether bits are dropped with FFmpeg's ordered dither, and not by rounding.
    """

    codec: str
    bit_depth: int = 8
    qp: int | None = None
    crf: float | None = None
    bitrate: float | None = None
    holds_qp: bool = True
    preset: str | None = None
    options: tuple[tuple[str, str], ...] = ()
    filter: str | None = None
    dither: bool = False

    def __post_init__(self) -> None:
        check_choice("codec", self.codec, (*CODECS, LOSSLESS))
        check_choice("bit_depth", self.bit_depth, (8, 10, 12, 16) if self.codec == LOSSLESS else (8, 10))
        if self.codec == LOSSLESS:
            return
        codec = CODECS[self.codec]
        if [self.qp, self.crf, self.bitrate].count(None) < 2:
            raise SettingsError("an encode has one rate control; give `crf`, `qp` or `bitrate` alone")
        if self.crf is not None:
            whole = self.codec in ("av1", "vp9")
            check_number(f"a CRF of {self.codec}", self.crf, 1, codec.highest_qp, whole=whole)
        elif self.bitrate is not None:
            check_number("a bitrate in kbit/s", self.bitrate, 1, 1e6)
        else:
            check_number(f"a QP of {self.codec}", self.qp, 1, codec.highest_qp, whole=True)
        preset = codec.default_preset if self.preset is None else str(self.preset)
        check_choice(f"the preset of {self.codec}", preset, codec.presets)
        object.__setattr__(self, "preset", preset)

    @property
    def encoder(self) -> str:
        return LOSSLESS if self.codec == LOSSLESS else CODECS[self.codec].encoder

    @property
    def pix_fmt(self) -> str:
        return planar_format(self.bit_depth)

    def ffmpeg_options(self, threads: int | None = None) -> dict[str, str]:
        """The pictures that come out are the same for any number of threads. None leaves it open."""
        if self.codec == LOSSLESS:
            return {"threads": "1"}
        codec = CODECS[self.codec]
        options = {"cpu-used" if self.codec == "vp9" else "preset": str(self.preset)}
        parameters: dict[str, str] = {}
        self._control_rate(options, parameters)
        self._control_threads(options, parameters, threads)
        for name, value in self.options:
            if name in codec.general_options or name in _private_options(codec.encoder):
                options[name] = value
            elif codec.parameters:
                parameters[name] = value.replace(":", "\\:")
            else:
                raise SettingsError(f"{codec.encoder} has no use for the option {name}; leave it out")
        if codec.parameters and parameters:
            options[codec.parameters] = ":".join(map("=".join, parameters.items()))
        return options

    def _control_rate(self, options: dict[str, str], parameters: dict[str, str]) -> None:
        if self.bitrate is not None:
            options["b"] = str(math.floor(1000 * self.bitrate))
        elif self.codec == "vp9":
            options |= {"crf": f"{self.qp or self.crf:g}", "b": "0"}
            if self.qp:
                options |= {"qmin": str(self.qp), "qmax": str(self.qp)}
        elif self.qp is None:
            options["crf"] = f"{self.crf:g}"
        else:
            # Unlike the standard and x265, x264 counts its QP from 6 lower for each bit above 8.
            options["qp"] = str(self.qp + (6 * (self.bit_depth - 8) if self.codec == "h264" else 0))
            if self.holds_qp and self.codec == "av1":
                parameters["use-fixed-qindex-offsets"] = "1"
            elif self.holds_qp:
                parameters |= {"ipratio": "1", "pbratio": "1"}

    def _control_threads(
        self, options: dict[str, str], parameters: dict[str, str], threads: int | None
    ) -> None:
        is_capped = any(name in ("maxrate", "vbv-maxrate", "mbr") for name, _ in self.options)
        if self.codec == "h264":
            options["threads"] = "1"  # x264 decides differently with each number of threads
            parameters["cpu-independent"] = "1"
        elif self.codec == "hevc":
            parameters |= {"frame-threads": "1", "lookahead-slices": "0"}
            if is_capped:
                parameters["const-vbv"] = "1"
            if threads:
                parameters |= {"pools": str(threads), "log-level": "warning"}
        elif self.codec == "vp9":
            options["row-mt"] = "0"
            if threads:
                options["threads"] = str(min(threads, 16))
        elif self.bitrate or is_capped:
            parameters["lp"] = "1"  # with more, SVT-AV1's rate control decides differently in every run
        elif threads:
            parameters["lp"] = str(bisect.bisect_right(_SVT_LEVEL_FROM_THREADS, threads))


def planar_format(bit_depth: int, subsampling: str = "420") -> str:
    return f"yuv{subsampling}p" if bit_depth == 8 else f"yuv{subsampling}p{bit_depth}le"


def check_available(encoding: Encoding, remedy: str = "install a build of PyAV that can") -> None:
    import av

    try:
        formats = av.Codec(encoding.encoder, "w").video_formats or ()
    except ValueError:
        lacking = f"has no {encoding.encoder} encoder"
    else:
        if encoding.pix_fmt in (layout.name for layout in formats):
            return
        lacking = f"has a {encoding.encoder} that cannot encode {encoding.bit_depth} bits"
    raise EncoderError(f"PyAV {av.__version__} as installed here {lacking}; {remedy}")


@functools.cache
def _private_options(encoder: str) -> frozenset[str]:
    import av

    return frozenset(option.name for option in av.CodecContext.create(encoder, "w").supported_options.private)
