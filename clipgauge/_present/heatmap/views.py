"""A clip's frames made ready to draw, scored as `extract` would score them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

import cambi
from cambi._internal import MIN_SIDE
from lumaframes import Frame, Video
from scoring._internal import Notice, notice

from ..._base.errors import InputError, SettingsError
from ..._encoding.geometry import display_matrix, is_sideways, upright
from ..._measure.extract import Measurement
from ..._measure.meter import Meter
from ..._measure.reading import Selection, Window, frames_of
from ..._measure.settings import Settings
from ..verdicts import moment
from .drawing import View

Videos = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_ONLY_ABOUT_SITI = ("assumed", "out-of-range", "size-change", "depth-change", "black-bars")
_SAME_RATE = 1.01


def for_heat_maps(settings: Settings) -> Settings:
    return replace(settings, features=["cambi"], reference=None, reference_offset=None, reference_stream=None)


class Clip:
    """An open video. Its `frames` begin at frame `start` or before; by default they are the settings'."""

    def __init__(
        self, video: Video, path: str, label: str, settings: Settings, start: int | None = None
    ) -> None:
        self.video, self._label = video, label
        measurement = Measurement(path, settings, 1)
        self._crop = measurement.planned().crop
        index = measurement.index() if start or settings.start else None
        if start is None:
            window = Window.of(settings, index)
            selected = Selection(frames_of(video, window.start, index), window)
            self.frames: Iterator[Frame] = (frame for frame, _ in selected)
        else:
            self.frames = frames_of(video, min(start, len(index) - 1) if index else 0, index)
        self.first = next(self.frames)
        self.frames = chain([self.first], self.frames)
        with Meter(
            threads=1, settings=replace(settings, frames=None, every=1, crop=None, start=None, end=None)
        ) as meter:
            meter.push(self.first)
        result = meter.result()
        self._cambi = cambi.Settings(**result.settings["cambi"])
        self._is_full_range = result.video["range"] == "full"
        self._matrix = display_matrix(self.first.picture)
        self._sample_aspect = video.sample_aspect
        self._warnings = result.warnings

    def check_size(self, frame: Frame) -> None:
        height, width = self._cropped(frame.luma).shape
        if max(height, width) < MIN_SIDE:
            raise too_small(self.video.name, width, height)

    def views(self, frame: Frame, plain: bool) -> list[View]:
        """The map, after the plain frame if that is wanted. It may be called from any thread."""
        luma, depth = self._cropped(frame.luma), frame.bit_depth
        height, width = luma.shape
        score, banding = None, np.zeros((1, 1), np.float32)
        if max(height, width) >= MIN_SIDE:
            score = cambi.score(luma, depth, settings=self._cambi)
            banding = cambi.maps(luma, depth, settings=self._cambi).combined()
        black, span = (0, 2**depth - 1) if self._is_full_range else (16 << depth - 8, 219 << depth - 8)
        aspect = float(width * self._sample_aspect / height)
        where = f"{depth}-bit, {moment(frame.number or 0, frame.elapsed)}"
        view = View(
            picture=upright((luma.astype(np.float32) - black) / span, self._matrix),
            banding=upright(banding, self._matrix),
            aspect=1 / aspect if is_sideways(self._matrix) else aspect,
            score=score,
            name=self._label,
            caption=f"{where}: {'too small for CAMBI' if score is None else f'CAMBI {score:.2f}'}",
        )
        if not plain:
            return [view]
        colours = self._colours(frame)
        return [
            replace(view, picture=view.picture if colours is None else colours, banding=None, caption=where),
            view,
        ]

    def warnings(self) -> list[Notice]:
        found = [notice("incomplete", self.video.fault)] if self.video.fault else []
        return about(
            self.video.name,
            [*found, *(notice(*pair) for pair in self.video.notices), *self._warnings],
        )

    def _cropped(self, plane: np.ndarray) -> np.ndarray:
        if not self._crop:
            return plane
        width, height, x, y = self._crop
        if x + width > plane.shape[1] or y + height > plane.shape[0]:
            raise SettingsError(
                f"{self.video.name}: the crop {self._crop} does not fit; give a `crop` that does"
            )
        return plane[y : y + height, x : x + width]

    def _colours(self, frame: Frame) -> np.ndarray | None:
        if not frame.picture:
            return None
        try:
            # The fast conversion skips code values, which would show bands that the video does not have.
            exact = frame.picture.reformat(
                format="gbrp16le", src_color_range="JPEG" if self._is_full_range else "MPEG"
            )
        except (OSError, ValueError):  # colours that FFmpeg cannot convert
            return None
        rgb = self._cropped(exact.to_ndarray()).astype(np.float32) / 0xFFFF
        return np.dstack([upright(plane, self._matrix) for plane in np.moveaxis(rgb, 2, 0)])


def about(name: str, warnings: Sequence[Notice]) -> list[Notice]:
    """Those of a measurement's warnings that bear on a heat map, with the video's name."""
    return [
        notice(w["code"], f"{name}: {w['message']}") for w in warnings if w["code"] not in _ONLY_ABOUT_SITI
    ]


def is_complete(warnings: Sequence[Notice]) -> bool:
    return all(warning["code"] != "incomplete" for warning in warnings)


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
    if not rates or max(rates) < _SAME_RATE * min(rates):
        return []
    message = (
        f"the frame rates differ ({rates[0]:g} and {rates[1]:g}); frames are paired by number, not by time"
    )
    return [notice("frame-rates-differ", message)]
