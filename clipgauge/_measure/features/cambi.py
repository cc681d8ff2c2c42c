"""Banding."""

from dataclasses import asdict

import cambi
from cambi._internal import MIN_SIDE, exceeds_frame, resolved
from lumaframes import Frame
from scoring._internal import notice

from ..settings import Settings
from .base import Feature, Findings, Series

ENCODE_SIZE_UNUSED = notice(
    "encode-size-unused", "enc_width or enc_height exceeds the frame; CAMBI used the frame's size"
)


class Cambi(Feature):
    series = ("cambi",)

    def __init__(self, settings: Settings, color_range: str, transfer: str) -> None:
        self._settings = resolved(settings.cambi, transfer)
        self._is_hlg = transfer == "hlg"
        self._under_encode_size = False

    def feed(self, frame: Frame) -> None:
        self._under_encode_size |= exceeds_frame(self._settings, *frame.luma.shape[::-1])

    def measure(self, frame: Frame, previous: Frame | None) -> tuple[float | None, ...]:
        if max(frame.luma.shape) < MIN_SIDE:
            return (None,)
        return (cambi.score(frame.luma, frame.bit_depth, settings=self._settings),)

    def finish(self, series: Series) -> Findings:
        warnings = []
        if None in series["cambi"]:
            warnings.append(notice("too-small", f"frames under {MIN_SIDE} on both sides have no CAMBI"))
        if self._is_hlg:
            message = (
                f"CAMBI has no curve for HLG; {self._settings.eotf} was used, so read it as a rough guide"
            )
            warnings.append(notice("cambi-hlg", message))
        if self._under_encode_size:
            warnings.append(ENCODE_SIZE_UNUSED.copy())
        return Findings(asdict(self._settings), warnings=warnings)
