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

from lumaframes import Frame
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
from ..._results.kinds.features import frame_numbers, timeline
from .drawing import View, draw, view_sizes
from .views import Clip, Videos, about, for_heat_maps, is_complete, labelled, pairing_warnings, too_small

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatMap:
    """Where the banding is in one frame.

    picture: RGB, rows by columns by 3, with captions and legend.
    frame: the number of the frame that it shows, from 0.
    cambi: that frame's score in each video.
    complete: false if a video is damaged, so that a worse frame may have been missed.

    >>> clipgauge.heatmap("encode.mp4", 0).picture.shape[2]
    3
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
    plain: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> HeatMap:
    """Draw where the banding is in a frame.

    videos: one file, or two to show side by side.
    frame: its number, from 0. By default the worst frame of the banded stretch with the highest mean CAMBI,
        or of the whole clip if no stretch bands.
    plain: show the frame as it is beside its map.
    progress: called with a label, the frames done and the frames expected, if known.
    threads, settings, changes: as for `extract`.

    Returns a `HeatMap`. Its colours are the local values of P. Tandon, M. Afonso, J. Sole and L. Krasula,
    "CAMBI: Contrast-aware Multiscale Banding Index", Picture Coding Symposium, 2021, summed over the scales.

    >>> clipgauge.heatmap("encode.mp4", plain=True).save("banding.png")
    """
    settings = settings_with(settings, changes)
    views, frame, warnings = frame_views(videos, frame, settings, threads, progress or no_progress, plain)
    return HeatMap(
        picture=draw(views, view_sizes(views)),
        frame=frame,
        cambi=tuple(view.score for view in views if view.banding is not None and view.score is not None),
        complete=is_complete(warnings),
        warnings=warnings,
    )


def frame_views(
    videos: Videos,
    frame: int | None,
    settings: Settings,
    threads: int | None,
    progress: Progress,
    plain: bool,
) -> tuple[list[View], int, list[Notice]]:
    """What there is to draw, the frame's number, and the warnings."""
    settings, inputs = for_heat_maps(settings), labelled(videos)
    warnings: list[Notice] = []
    if frame is None:
        frame, warnings = _worst_frame([path for path, _ in inputs], settings, threads, progress)
    check_number("`frame`", frame, 0, math.inf, whole=True)
    if settings.frames and not settings.start and frame >= settings.frames:
        raise SettingsError(f"frame {frame} is not among the first {settings.frames}; leave out `frames`")
    # Damage shifts the numbers of the frames, so a video that has some is read from its start.
    start = frame if is_complete(warnings) else 0
    with ExitStack() as stack:
        clips = [
            Clip(
                stack.enter_context(open_video(path, settings, thread_count(threads))),
                path,
                label,
                settings,
                start,
            )
            for path, label in inputs
        ]
        views = [view for clip in clips for view in clip.views(_numbered(clip, frame, progress), plain)]
        warnings = warnings or [warning for clip in clips for warning in clip.warnings()]
    return views, frame, warnings + pairing_warnings(clips)


def _worst_frame(
    paths: list[str], settings: Settings, threads: int | None, progress: Progress
) -> tuple[int, list[Notice]]:
    """Among the frames that all the videos have, by the higher of their scores."""
    results, warnings = [], []
    for path in paths:
        check_rereadable(path, "save it to a file, or give `frame`")
        result = extract(path, threads=threads, progress=partial(progress, path), settings=settings)
        if result.summary["cambi_mean"] is None:
            raise too_small(path, result.video["width"], result.video["height"])
        results.append(result)
        warnings += about(path, result.warnings)
    shortest = min(results, key=lambda result: result.video["frames"])
    numbers = frame_numbers(shortest)
    highest = np.max([np.array(result.frames["cambi"][: len(numbers)], float) for result in results], axis=0)
    if stretches := timeline(shortest).stretches({"cambi": highest.tolist()}, settings.cambi_limit):
        return max(stretches, key=lambda stretch: stretch["cambi_mean"])["worst_frame"], warnings
    return numbers[np.nan_to_num(highest, nan=-1).argmax()], warnings


def _numbered(clip: Clip, number: int, progress: Progress) -> Frame:
    for frame in clip.frames:
        progress(clip.video.name, (frame.number or 0) + 1, number + 1)
        if frame.number == number:
            clip.check_size(frame)
            return frame
    cause = f" ({clip.video.fault})" if clip.video.fault else ""
    raise InputError(
        f"{clip.video.name}: has no frame {number}{cause}; give `frame` from 0 to {frame.number}"
    )
