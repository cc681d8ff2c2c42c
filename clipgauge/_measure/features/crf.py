"""The bits that x264 spends on a pixel at constant quality."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from lumaframes import Frame
from scoring._internal import notice

from ..._encoding.codecs import EncoderError, Encoding
from ..feature import Feature, Findings, Series, Setup
from ..record import Record
from ..scaling import scaled_size

if TYPE_CHECKING:
    from av import Packet

    from ..._encoding.writing import Encoder

_ENCODING = Encoding(codec="h264", crf=23)
_START_CODE = re.compile(rb"\x00?\x00\x00\x01")
_SLICE_TYPES = (1, 5)
_SIGNATURE = re.compile(rb"x264 - (core [ -~]*?) - H\.264[ -~]*? - options: ([ -~]*)")


class Crf(Feature):
    totals = (Series("crf_bpp", "x264 at CRF 23", "bit/pixel"),)
    is_divisible = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._range = setup.signal[1]
        self._encoder: Encoder | None = None
        self._shape: tuple[int, ...] = ()
        self._frame_pixels = self._pixels = self._bits = 0
        self._has_colour = True
        self._signature: re.Match[bytes] | None = None
        self._refusal: str | None = None

    def feed(self, frame: Frame, source: Frame | None) -> None:
        if self._refusal:
            return
        try:
            if self._encoder is None or frame.luma.shape != self._shape:
                self._flush()
                self._encoder = self._open(frame)
            self._count(self._encoder.encode(frame))
        except EncoderError as error:  # the other features still stand
            self._refusal, self._encoder = str(error), None
        self._pixels += self._frame_pixels
        self._has_colour &= frame.picture is not None

    def finish(self, record: Record) -> Findings:
        from ..._encoding.conversion import NOMINAL_FPS

        self._flush()
        version, options = (
            (text.decode() for text in self._signature.groups()) if self._signature else (None, None)
        )
        used = {
            "encoder": _ENCODING.encoder,
            "crf": _ENCODING.crf,
            "preset": _ENCODING.preset,
            "pix_fmt": _ENCODING.pix_fmt,
            "fps": NOMINAL_FPS,
            "x264_version": version,
            "x264_options": options,
        }
        if self._refusal:
            return Findings(
                used, {"crf_bpp": None}, [notice("no-crf", f"there is no crf_bpp: {self._refusal}")]
            )
        warnings = []
        if not self._has_colour:
            message = "crf_bpp is that of grey pictures, since arrays have no colour; push av.VideoFrames"
            warnings.append(notice("crf-grey", message))
        return Findings(used, {"crf_bpp": self._bits / self._pixels}, warnings)

    def _open(self, frame: Frame) -> "Encoder":
        from ..._encoding.conversion import Format, encodable_size
        from ..._encoding.writing import bare_encoder

        self._shape = height, width = frame.luma.shape
        width, height = scaled_size(width, height, self.setup.settings.complexity_height)
        # The rate stays nominal: x264 would give a faster clip less quality, and a mere tag would count.
        target = replace(Format.like(frame, encodable_size(width, height)), range=self._range)
        self._frame_pixels = target.width * target.height
        return bare_encoder(_ENCODING, target)

    def _flush(self) -> None:
        if self._encoder:
            self._count(self._encoder.encode(None))
        self._encoder = None

    def _count(self, packets: "list[Packet]") -> None:
        """Only the slices: x264's signature and the headers would outweigh a short, small clip."""
        for packet in map(bytes, packets):
            self._signature = self._signature or _SIGNATURE.search(packet)
            units = _START_CODE.split(packet)
            self._bits += 8 * sum(len(unit) for unit in units if unit and unit[0] & 0x1F in _SLICE_TYPES)


FEATURE = Crf
