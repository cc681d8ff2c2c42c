"""The heat map of a whole clip, as a video."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from av import VideoFrame

from lumaframes import Frame
from scoring._internal import Notice, notice

from ..._base.files import check_not_an_input
from ..._base.progress import Progress, no_progress
from ..._base.threads import Workers, thread_count
from ..._encoding.codecs import Encoding
from ..._encoding.conversion import NOMINAL_FPS, Format
from ..._encoding.writing import container_of, write_video
from ..._measure.reading import open_video
from ..._measure.settings import Settings, settings_with
from .drawing import draw, panel_sizes
from .panels import Clip, Shot, Videos, labelled, pairing_warnings

_LONGEST_PANEL = 1920  # two 4K frames side by side are more than players take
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
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> HeatMapVideo:
    """Write the heat map of every frame as H.264 in .mp4, .mov or .mkv. See `heatmap` for the rest."""
    settings, inputs = settings_with(settings, changes), labelled(videos)
    container_of(path)
    check_not_an_input(path, [name for name, _ in inputs])
    progress = progress or no_progress
    warnings: list[Notice] = []
    with ExitStack() as stack:
        workers: Workers[np.ndarray] = stack.enter_context(closing(Workers(thread_count(threads))))
        clips = [
            Clip(stack.enter_context(open_video(name, settings, 1)), label, settings)
            for name, label in inputs
        ]
        expected = min(
            filter(None, [settings.frames, *(clip.video.expected_frames for clip in clips)]), default=None
        )

        def in_step() -> Iterator[Sequence[Shot]]:
            for done, shots in enumerate(zip_longest(*(clip.shots() for clip in clips))):
                if None in shots:
                    shorter = clips[shots.index(None)].video.name
                    warnings.append(
                        notice("lengths-differ", f"{shorter}: ends first, and the heat map with it")
                    )
                    return
                progress("heat map", done, expected if expected and done < expected else None)
                if done % settings.every == 0:
                    yield shots

        pictures = _drawn(clips, in_step(), workers)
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
    complete = all(warning["code"] != "incomplete" for warning in warnings)
    return HeatMapVideo(frames=count, complete=complete, warnings=warnings)


def _drawn(
    clips: list[Clip], moments: Iterator[Sequence[Shot]], workers: Workers[np.ndarray]
) -> Iterator[np.ndarray]:
    """The first frames decide the layout, so that it holds when a clip's size changes."""
    panels = [clip.panel(clip.measurable(shot)) for clip, shot in zip(clips, next(moments), strict=True)]
    sizes = panel_sizes(panels, _LONGEST_PANEL)
    yield draw(panels, sizes)

    def picture(shots: Sequence[Shot]) -> np.ndarray:
        return draw([clip.panel(shot) for clip, shot in zip(clips, shots, strict=True)], sizes)

    for shots in moments:
        workers.submit(partial(picture, shots))
        yield from workers.finished()
    yield from workers.remaining()


def _as_frame(picture: np.ndarray) -> Frame:
    # The encoder takes the luma of RGB from the picture, so this one only gives the size.
    return Frame(picture[..., 1], 8, from_rgb=True, picture=VideoFrame.from_ndarray(picture, "rgb24"))
