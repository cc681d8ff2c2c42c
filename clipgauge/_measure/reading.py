"""A file's frames with their numbers and times, and the part of them that is asked for."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from lumaframes import Frame, Video

from .._base.errors import InputError
from .._base.threads import thread_count
from .settings import Settings
from .timing import Index

_CLOCK_ERROR = 0.00051  # seconds: times are given, and often stored, in milliseconds
_MOST_DECODER_THREADS = 16


class Timed(NamedTuple):
    """number, time: counted from the file's first frame. There is no time without a frame rate."""

    number: int
    time: float | None
    frame: Frame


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
        first, stop = map(
            int, (index.times - index.times[0]).searchsorted([start - _CLOCK_ERROR, end - _CLOCK_ERROR])
        )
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


class Clock:
    """Seconds from the first frame. Where timestamps lack or run backwards, the rate carries it on."""

    def __init__(self, fps: float | None, origin: float | None = None) -> None:
        self._fps, self._origin = fps, origin
        self._last = -math.inf

    def time_of(self, frame: Frame, number: int) -> float | None:
        if frame.time is None and not self._fps:
            return None
        if frame.time is None:
            self._last = number / (self._fps or 1)
            return self._last
        if self._origin is None:
            self._origin = frame.time - (number / self._fps if self._fps else 0)
        time = frame.time - self._origin
        if time <= self._last:
            if not self._fps:
                return None
            time = self._last + 1 / self._fps
            self._origin = frame.time - time
        self._last = time
        return time


def timed_frames(video: Video, start: int = 0, index: Index | None = None) -> Iterator[Timed]:
    """With an index the frames begin at `start`; without one, at the first."""
    if index is None or not start:
        clock, frames = Clock(video.fps), enumerate(video)
    else:
        origin = float(index.times[0])
        clock = Clock(video.fps, None if math.isnan(origin) else origin)
        frames = enumerate(video.frames_from(start, index), start)
    for number, frame in frames:
        yield Timed(number, clock.time_of(frame, number), frame)


class Selection:
    """A window's frames, marked true, with those that lead in and out. No frame is read in vain."""

    def __init__(self, frames: Iterator[Timed], window: Window, lead_in: int = 0, lead_out: int = 0) -> None:
        self._frames, self._window = frames, window
        self._lead_in, self._lead_out = lead_in, lead_out
        self.reaches_end = False  # of the file

    def __iter__(self) -> Iterator[tuple[Timed, bool]]:
        window = self._window
        first = yield from self._leading_in()
        for count, timed in enumerate(chain([first], self._frames), 1):
            if (timed.time or 0) + _CLOCK_ERROR >= window.end_time:
                if count == 1:
                    raise InputError("no frame lies between `start` and `end`; give a longer time")
                self._frames = chain([timed], self._frames)
                break
            yield timed, True
            if count >= window.most_frames or timed.number + 1 >= window.stop:
                break
        else:
            self.reaches_end = True
        for timed in islice(self._frames, self._lead_out):
            yield timed, False

    def _leading_in(self) -> Generator[tuple[Timed, bool], None, Timed]:
        """Returns the window's first frame."""
        window, last = self._window, 0.0
        earlier: deque[Timed] = deque(maxlen=self._lead_in)
        for timed in self._frames:
            if timed.time is None and (window.start_time or window.end_time < math.inf):
                raise InputError("it has no frame rate, so `start` and `end` mean nothing; give `fps`")
            last = timed.time or 0
            if timed.number >= window.start and last + _CLOCK_ERROR >= window.start_time:
                while earlier:
                    yield earlier.popleft(), False
                return timed
            earlier.append(timed)
        raise InputError(f"its last frame is at {last:.3f} s; give an earlier `start`")


def first_frame(video: Video) -> Frame:
    with video:
        return next(iter(video))
