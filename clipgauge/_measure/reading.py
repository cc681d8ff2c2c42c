"""A file's frames and the part of them that is asked for."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from lumaframes import Frame, Video
from lumaframes._internal import Index

from .._base.errors import InputError
from .._base.threads import thread_count
from .settings import Settings

_CLOCK_ERROR = 0.00051  # seconds: times are given, and often stored, in milliseconds
_MOST_DECODER_THREADS = 16


class Window(NamedTuple):
    """The frames to measure: those from both `start` and `start_time` on, until any of the ends."""

    start: int = 0
    stop: float = math.inf
    start_time: float = 0
    end_time: float = math.inf
    most_frames: float = math.inf

    @classmethod
    def of(cls, settings: Settings, index: Index | None = None) -> "Window":
        """With an index, the times become numbers."""
        start, end, count = settings.start or 0, settings.end or math.inf, settings.frames or math.inf
        if index is None or math.isnan(index.times[0]):
            return cls(0, math.inf, start, end, count)
        first, stop = map(int, index.times.searchsorted([start - _CLOCK_ERROR, end - _CLOCK_ERROR]))
        stop = min(stop, first + (settings.frames or stop))
        if first >= stop:
            return cls(min(first, len(index) - 1), math.inf, start, end)  # reading will tell what is there
        return cls(first, stop if stop < len(index) else math.inf)  # the file's end is read, to be checked


def open_video(source: str | os.PathLike[str], settings: Settings, threads: int) -> Video:
    return Video(
        source,
        stream=settings.stream,
        size=settings.size,
        pix_fmt=settings.pix_fmt,
        fps=settings.fps,
        film_grain=settings.film_grain,
        threads=threads,
    )


def open_reference(settings: Settings, threads: int) -> Video:
    assert settings.reference
    return open_video(settings.reference, replace(settings, stream=settings.reference_stream), threads)


def share_threads(threads: int | None) -> tuple[int, int]:
    """Threads for the decoder and for the features. A decoder with one uses the caller's."""
    count = thread_count(threads)
    if threads is None:  # both ask for every core, and the busier side gets them
        return min(count, _MOST_DECODER_THREADS), count
    return (1, count) if count < 4 else (count // 2, count - count // 2)


def frames_to_expect(video: Video, settings: Settings) -> int | None:
    total = video.expected_frames
    if video.fps and total:
        total = min(total, round(settings.end * video.fps)) if settings.end else total
        total = max(total - round((settings.start or 0) * video.fps), 0)
    return min(filter(None, (total, settings.frames)), default=None)


def frames_of(video: Video, start: int, index: Index | None) -> Iterator[Frame]:
    """With an index the frames begin at `start`; without one, at the first."""
    return video.frames_from(start, index) if index else iter(video)


class Selection:
    """A window's frames, marked true, with those that lead in and out. No frame is read in vain."""

    def __init__(self, frames: Iterator[Frame], window: Window, lead_in: int = 0, lead_out: int = 0) -> None:
        self._frames, self._window = frames, window
        self._lead_in, self._lead_out = lead_in, lead_out
        self.reaches_end = False  # of the file

    def __iter__(self) -> Iterator[tuple[Frame, bool]]:
        window = self._window
        first = yield from self._leading_in()
        for count, frame in enumerate(chain([first], self._frames), 1):
            if (frame.elapsed or 0) + _CLOCK_ERROR >= window.end_time:
                if count == 1:
                    raise InputError("no frame lies between `start` and `end`; give a longer time")
                self._frames = chain([frame], self._frames)
                break
            yield frame, True
            if count >= window.most_frames or (frame.number or 0) + 1 >= window.stop:
                break
        else:
            self.reaches_end = True
        for frame in islice(self._frames, self._lead_out):
            yield frame, False

    def _leading_in(self) -> Generator[tuple[Frame, bool], None, Frame]:
        """Returns the window's first frame."""
        window, last = self._window, 0.0
        earlier: deque[Frame] = deque(maxlen=self._lead_in)
        for frame in self._frames:
            if frame.elapsed is None and (window.start_time or window.end_time < math.inf):
                raise InputError("it has no frame rate, so `start` and `end` mean nothing; give `fps`")
            last = frame.elapsed or 0
            if (frame.number or 0) >= window.start and last + _CLOCK_ERROR >= window.start_time:
                while earlier:
                    yield earlier.popleft(), False
                return frame
            earlier.append(frame)
        raise InputError(f"its last frame is at {last:.3f} s; give an earlier `start`")


def first_frame(video: Video) -> Frame:
    with video:
        return next(iter(video))
