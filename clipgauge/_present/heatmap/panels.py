"""A clip's frames as panels, scored as `extract` would score them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cambi
from cambi._internal import MIN_SIDE
from lumaframes import Frame, Video
from scoring._internal import Notice, notice

from ..._base.errors import InputError, SettingsError
from ..._encoding.geometry import display_matrix, is_sideways, sample_aspect, upright
from ..._measure.meter import Meter
from ..._measure.settings import Settings
from ..wording import frame_and_time
from .drawing import Panel

Videos = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_ONLY_ABOUT_SITI = ("assumed", "out-of-range", "size-change", "depth-change")


class Shot(NamedTuple):
    frame: Frame
    number: int
    time: float | None  # since the first frame


class Clip:
    """Starts from the first frame, whose tags hold for the whole clip."""

    def __init__(self, video: Video, label: str, settings: Settings) -> None:
        self.video, self._label = video, label
        self._frames = islice(video, settings.frames)
        self._first = next(self._frames)
        self._settings = replace(settings, features=["cambi"], frames=None, every=1)
        with Meter(threads=1, settings=self._settings) as meter:
            meter.push(self._first)
        result = meter.result()
        self._cambi = cambi.Settings(**result.settings["cambi"])
        self._is_full_range = result.video["range"] == "full"
        self._matrix = display_matrix(self._first.picture)
        self._sample_aspect = sample_aspect(video)
        self._warnings = result.warnings

    def shots(self) -> Iterator[Shot]:
        start = self._first.time
        yield Shot(self._first, 0, None if start is None else 0.0)
        for number, frame in enumerate(self._frames, 1):
            yield Shot(frame, number, None if start is None or frame.time is None else frame.time - start)

    def measurable(self, shot: Shot) -> Shot:
        if max(shot.frame.luma.shape) < MIN_SIDE:
            raise too_small(self.video.name, *shot.frame.luma.shape[::-1])
        return shot

    def panel(self, shot: Shot) -> Panel:
        """It may be called from any thread. A frame that is too small for CAMBI is shown as it is."""
        luma, depth = shot.frame.luma, shot.frame.bit_depth
        height, width = luma.shape
        score, banding = None, np.zeros((1, 1), np.float32)
        if max(height, width) >= MIN_SIDE:
            score = cambi.score(luma, depth, settings=self._cambi)
            banding = cambi.maps(luma, depth, settings=self._cambi).combined()
        black, span = (0, 2**depth - 1) if self._is_full_range else (16 << depth - 8, 219 << depth - 8)
        aspect = float(width * self._sample_aspect / height)
        verdict = "too small for CAMBI" if score is None else f"CAMBI {score:.2f}"
        return Panel(
            grey=upright((luma.astype(np.float32) - black) / span, self._matrix),
            banding=upright(banding, self._matrix),
            aspect=1 / aspect if is_sideways(self._matrix) else aspect,
            score=score,
            name=self._label,
            caption=f"{depth}-bit, frame {frame_and_time(shot.number, shot.time)}: {verdict}",
        )

    def warnings(self) -> list[Notice]:
        found = [notice("incomplete", self.video.fault)] if self.video.fault else []
        if pix_fmt := self.video.assumed_pix_fmt:
            message = f"nothing states the pixel format: assumed {pix_fmt}; if not, give --pix-fmt"
            found.append(notice("assumed-pix-fmt", message))
        return about(self.video.name, [*found, *self._warnings])


def about(name: str, warnings: Sequence[Notice]) -> list[Notice]:
    """Those of a measurement's warnings that bear on a heat map, with the video's name."""
    return [
        notice(w["code"], f"{name}: {w['message']}") for w in warnings if w["code"] not in _ONLY_ABOUT_SITI
    ]


def too_small(name: str, width: int, height: int) -> InputError:
    return InputError(f"{name}: {width}x{height} is too small for CAMBI; one side must be {MIN_SIDE} or more")


def labelled(videos: Videos) -> list[tuple[str, str]]:
    """Each video's path and its label: the file's name, or the path where the names are equal."""
    paths = [os.fspath(video) for video in ([videos] if isinstance(videos, str | os.PathLike) else videos)]
    if len(paths) not in (1, 2):
        raise SettingsError(f"{len(paths)} videos are named; give one, or two to put side by side")
    names = [Path(path).name for path in paths]
    return list(zip(paths, names if len(set(names)) == len(names) else paths, strict=True))


def pairing_warnings(clips: Sequence[Clip]) -> list[Notice]:
    rates = [clip.video.fps for clip in clips if clip.video.fps]
    if not rates or max(rates) < 1.01 * min(rates):
        return []
    message = (
        f"the frame rates differ ({rates[0]:g} and {rates[1]:g}); frames are paired by number, not by time"
    )
    return [notice("frame-rates-differ", message)]
