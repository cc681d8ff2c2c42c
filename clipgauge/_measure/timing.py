"""Rate, duration and bitrate from the frames that were read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lumaframes import Frame

Index = Any


class Timing(NamedTuple):
    fps: float | None
    duration: float | None
    bitrate_kbps: float | None


def timing(times: Sequence[Any], coded_bytes: Sequence[Any], fps: float | None) -> Timing:
    if not fps and None not in times and len(times) > 1:
        fps = round((len(times) - 1) / (times[-1] - times[0]), 6)
    return Timing(fps, times[-1] - times[0] + 1 / fps if fps else None, None)


class Cropper:
    def __call__(self, frame: Frame, x: int, y: int, width: int, height: int) -> Frame:
        return replace(frame, luma=frame.luma[y : y + height, x : x + width], picture=None)
