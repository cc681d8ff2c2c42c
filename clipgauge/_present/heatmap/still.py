"""The heat map of one frame."""

import math
import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from lumaframes._internal import check_number
from scoring._internal import Notice

from ..._base.errors import InputError, SettingsError
from ..._base.files import atomic_path
from ..._base.inputs import check_rereadable
from ..._base.progress import Progress, no_progress
from ..._base.threads import thread_count
from ..._measure.extract import extract
from ..._measure.reading import open_video
from ..._measure.settings import Settings, settings_with
from ..._results.kinds.features import frame_numbers
from .drawing import draw, panel_sizes
from .panels import Clip, Shot, Videos, about, labelled, pairing_warnings, too_small

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatMap:
    """picture: RGB, rows by columns by 3, with captions and legend.
    frame: the number of the frame that it shows, from 0.
    cambi: that frame's score in each video.
    complete: false if a video is damaged, so that a worse frame may have been missed.
    """

    picture: np.ndarray
    frame: int
    cambi: tuple[float, ...]
    complete: bool
    warnings: list[Notice]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a PNG or JPEG file."""
        suffix = Path(path).suffix.lower()
        if suffix not in PICTURE_SUFFIXES:
            raise SettingsError(f"{os.fspath(path)}: not a picture format; end the name in .png or .jpg")
        options = [cv2.IMWRITE_PNG_COMPRESSION, 6] if suffix == ".png" else []
        with atomic_path(path) as draft:
            draft.write_bytes(cv2.imencode(suffix, self.picture[..., ::-1], options)[1].tobytes())


def heatmap(
    videos: Videos,
    frame: int | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> HeatMap:
    """Draw where the banding is in a frame of one video, or of two side by side.

    frame: its number, from 0; by default the one with the highest CAMBI in either video.
    progress: called with a label, the frames done and the frames expected, if known.
    threads, settings, changes: as for `extract`.
    """
    settings, inputs = settings_with(settings, changes), labelled(videos)
    progress = progress or no_progress
    warnings: list[Notice] = []
    if frame is None:
        frame, warnings = _worst_frame([path for path, _ in inputs], settings, threads, progress)
    check_number("frame", frame, 0, math.inf, whole=True)
    if settings.frames and frame >= settings.frames:
        raise SettingsError(f"frame {frame} is not among the first {settings.frames}; leave out --frames")
    with ExitStack() as closing:
        clips = [
            Clip(closing.enter_context(open_video(path, settings, thread_count(threads))), label, settings)
            for path, label in inputs
        ]
        panels = [clip.panel(clip.measurable(_shot(clip, frame, progress))) for clip in clips]
        warnings = warnings or [warning for clip in clips for warning in clip.warnings()]
    return HeatMap(
        picture=draw(panels, panel_sizes(panels)),
        frame=frame,
        cambi=tuple(panel.score for panel in panels if panel.score is not None),
        complete=all(warning["code"] != "incomplete" for warning in warnings),
        warnings=warnings + pairing_warnings(clips),
    )


def _worst_frame(
    paths: list[str], settings: Settings, threads: int | None, progress: Progress
) -> tuple[int, list[Notice]]:
    """Among the frames that all the videos have."""
    series, warnings = [], []
    for path in paths:
        check_rereadable(path, "save it to a file, or give --frame")
        shown = partial(progress, path)
        result = extract(path, threads=threads, progress=shown, settings=settings, features=["cambi"])
        if result.summary["cambi_mean"] is None:
            raise too_small(path, result.video["width"], result.video["height"])
        series.append([-1.0 if score is None else score for score in result.frames["cambi"]])
        warnings += about(path, result.warnings)
    highest = [max(scores) if min(scores) >= 0 else -1.0 for scores in zip(*series, strict=False)]
    return frame_numbers(result)[highest.index(max(highest))], warnings


def _shot(clip: Clip, number: int, progress: Progress) -> Shot:
    for shot in clip.shots():
        progress(clip.video.name, shot.number + 1, number + 1)
        if shot.number == number:
            return shot
    cause = f" ({clip.video.fault})" if clip.video.fault else ""
    raise InputError(f"{clip.video.name}: has no frame {number}{cause}; give --frame from 0 to {shot.number}")
