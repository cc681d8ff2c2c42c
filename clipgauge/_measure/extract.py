"""One decode of a file, feeding every feature."""

import os
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from lumaframes import Frame, Video
from scoring._internal import notice

from .._base.threads import thread_count
from .._results.kinds.features import Result
from .meter import Meter, settings_with
from .settings import Settings


def extract(
    source: str | os.PathLike[str],
    *,
    threads: int | None = None,
    progress: Callable[[int, int | None], object] | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Result:
    """Measure a video file, a numbered sequence of pictures, or "-" for standard input.

    threads: how many may work at once, the decoder's included; by default all cores are used.
    progress: called in the caller's thread with the frames read and the frames expected, if known.
        An exception from it stops the measurement.
    settings, changes: a `Settings`, and any of its fields to change, such as `features=["cambi"]`.

    A damaged file gives what could be read, with `complete` false. One with no frames raises `InputError`.
    """
    return measure_file(source, settings_with(settings, changes), threads, progress)


def measure_file(
    source: str | os.PathLike[str],
    settings: Settings,
    threads: int | None,
    progress: Callable[[int, int | None], object] | None,
    see_first: Callable[[Frame], object] | None = None,
) -> Result:
    decoding, measuring = share_threads(threads)
    with (
        open_video(source, settings, decoding) as video,
        Meter(threads=measuring, settings=settings) as meter,
    ):
        expected = frames_to_expect(video, settings)
        done = 0
        for done, frame in enumerate(islice(video, settings.frames), 1):
            if see_first and done == 1:
                see_first(frame)
            meter._take(frame)
            if progress:
                progress(done, expected if expected and done <= expected else None)
        if progress and done != expected:
            progress(done, done)
        return _with_file_facts(meter._finish(video.fps), video, os.fspath(source))


def frames_to_expect(video: Video, settings: Settings) -> int | None:
    return min(filter(None, (video.expected_frames, settings.frames)), default=None)


def open_video(source: str | os.PathLike[str], settings: Settings, threads: int) -> Video:
    return Video(
        source,
        stream=settings.stream,
        size=settings.size,
        pix_fmt=settings.pix_fmt,
        fps=settings.fps,
        threads=threads,
    )


def share_threads(threads: int | None) -> tuple[int, int]:
    """Threads for the decoder and for the features. A decoder with one uses the caller's."""
    count = thread_count(threads)
    if threads is None:
        return min(count, 16), count  # both ask for every core, and the busier side gets them
    return (1, count) if count < 4 else (count // 2, count - count // 2)


def _with_file_facts(result: Result, video: Video, name: str) -> Result:
    facts: dict[str, Any] = result.video | {
        "codec": video.codec,
        "bitrate_kbps": video.bitrate_kbps,
        "stream": video.stream,
    }
    warnings = list(result.warnings)
    if video.assumed_pix_fmt:
        facts["assumed"] = [*facts["assumed"], "pix_fmt"]
        message = f"nothing states the pixel format: assumed {video.assumed_pix_fmt}; if not, give --pix-fmt"
        warnings.insert(0, notice("assumed-pix-fmt", message))
    if video.fault:
        message = f"{video.fault}; the numbers cover the {facts['frames']} frames that could be read"
        warnings.insert(0, notice("incomplete", message))
    return replace(result, input=name, complete=not video.fault, video=facts, warnings=warnings)
