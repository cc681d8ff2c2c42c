"""The heat map of a whole clip, as a video."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from av import VideoFrame

from lumaframes import Frame
from scoring._internal import Notice, notice

from ..._base.files import check_not_an_input
from ..._base.progress import Progress, no_progress
from ..._base.threads import thread_count
from ..._encoding.codecs import Encoding
from ..._encoding.conversion import NOMINAL_FPS, Format
from ..._encoding.writing import container_of, write_video
from ..._measure import record
from ..._measure.feature import Batch, Columns, Feature, Setup
from ..._measure.loop import FrameLoop
from ..._measure.reading import open_video
from ..._measure.settings import Settings, settings_with
from .drawing import View, draw, view_sizes
from .views import Clip, Videos, for_heat_maps, is_complete, labelled, pairing_warnings

_LONGEST_VIEW = 1920  # two 4K frames side by side are more than players take
_ENCODING = Encoding(codec="h264", crf=18, preset="veryfast")


@dataclass(frozen=True, kw_only=True)
class HeatMapVideo:
    """frames: how many were written. `complete` is false if an input is damaged."""

    frames: int
    complete: bool
    warnings: list[Notice]


def heatmap_video(
    videos: Videos,
    path: str | os.PathLike[str],
    *,
    plain: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> HeatMapVideo:
    """Write the heat map of every frame as H.264 in .mp4, .mov or .mkv. See `heatmap` for the rest."""
    settings, inputs = for_heat_maps(settings_with(settings, changes)), labelled(videos)
    container_of(path)
    check_not_an_input(path, [name for name, _ in inputs])
    progress = progress or no_progress
    warnings: list[Notice] = []
    with ExitStack() as stack:
        clips = [
            Clip(stack.enter_context(open_video(name, settings, 1)), name, label, settings)
            for name, label in inputs
        ]
        lengths = [] if settings.start or settings.end else [clip.video.expected_frames for clip in clips]
        expected = min(filter(None, [settings.frames, *lengths]), default=None)
        maps = _HeatMaps(
            Setup(settings, record.Format.of(clips[0].first), threads=thread_count(threads)),
            clips,
            plain,
        )
        # Frame by frame: the pictures of a whole run would take much memory.
        loop = stack.enter_context(closing(FrameLoop(maps.setup, [maps], is_live=True)))

        def drawn() -> Iterator[np.ndarray]:
            for done, moment in enumerate(zip_longest(*(clip.frames for clip in clips))):
                if None in moment:
                    message = f"{clips[moment.index(None)].video.name}: ends first, and the heat map with it"
                    warnings.append(notice("lengths-differ", message))
                    break
                progress("heat map", done, expected if expected and done < expected else None)
                if done % settings.every == 0:
                    maps.waiting[done] = moment
                loop.add(done, moment[0].elapsed, moment[0])
                yield from maps.ready()
            loop.finish()
            yield from maps.ready()

        pictures = drawn()
        first = next(pictures)
        fps = (clips[0].video.fps or settings.fps or NOMINAL_FPS) / settings.every
        target = Format(width=first.shape[1], height=first.shape[0], fps=fps)
        count = write_video(path, map(_as_frame, chain([first], pictures)), _ENCODING, target)
        progress("heat map", count, count)
    warnings = [
        *(warning for clip in clips for warning in clip.warnings()),
        *pairing_warnings(clips),
        *warnings,
    ]
    return HeatMapVideo(frames=count, complete=is_complete(warnings), warnings=warnings)


class _HeatMaps(Feature):
    """Gives pictures in place of values. The first frames decide the layout for all."""

    def __init__(self, setup: Setup, clips: Sequence[Clip], plain: bool) -> None:
        super().__init__(setup)
        self._clips, self._plain = clips, plain
        for clip in clips:
            clip.check_size(clip.first)
        self._sizes = view_sizes(self._views([clip.first for clip in clips]), _LONGEST_VIEW)
        self._drawn: deque[np.ndarray] = deque()
        self.waiting: dict[int, Sequence[Frame]] = {}  # by its number in the loop, the frame of each clip

    def measure(self, batch: Batch) -> list[np.ndarray]:
        numbers = range(batch.start, batch.start + len(batch.frames))
        return [draw(self._views(self.waiting.pop(number)), self._sizes) for number in numbers]

    def settle(self, measured: list[np.ndarray]) -> Columns:
        self._drawn += measured
        return ()

    def ready(self) -> Iterator[np.ndarray]:
        while self._drawn:
            yield self._drawn.popleft()

    def _views(self, moment: Sequence[Frame]) -> list[View]:
        return [
            view
            for clip, frame in zip(self._clips, moment, strict=True)
            for view in clip.views(frame, self._plain)
        ]


def _as_frame(picture: np.ndarray) -> Frame:
    # The encoder takes the luma of RGB from the picture, so this one only gives the size.
    return Frame(picture[..., 1], 8, from_rgb=True, picture=VideoFrame.from_ndarray(picture, "rgb24"))
