"""Frames into an encoder, and into a file, in this process.

SVT-AV1 logs to the terminal, so AV1 belongs in a worker process.
"""

import os
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.video.frame import PictureType

from lumaframes import Frame

from .._base.errors import SettingsError
from .._base.files import atomic_path
from .codecs import EncoderError, Encoding, check_available
from .conversion import NOMINAL_FPS, Converter, Format, picture_from

CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
FINE_TIME_BASE = Fraction(1, 90000)  # for frames that keep their own times


class Encoder:
    """An open encoder. It takes frames of any format and size, and makes them what `target` says."""

    def __init__(
        self, context: av.VideoCodecContext, encoding: Encoding, target: Format, threads: int = 1
    ) -> None:
        self._context, self._encoding, self._target = context, encoding, target
        self._convert = Converter(target, encoding)
        self._ticks: deque[int] = deque()  # of the frames that are still in the filters
        self.frames = 0
        context.width, context.height, context.pix_fmt = target.width, target.height, encoding.pix_fmt
        context.framerate = frame_rate(target)
        context.time_base = FINE_TIME_BASE if target.keeps_times else 1 / frame_rate(target)
        context.sample_aspect_ratio = target.sample_aspect
        context.thread_type = "FRAME"
        context.options = {**encoding.ffmpeg_options(threads)}
        for name, tag in target.tags.items():
            setattr(context, name, tag)
        self._frame_ticks = round(1 / frame_rate(target) / context.time_base)
        with self._refusals(), _usual_scheduling():
            context.open()

    def encode(self, frame: Frame | None) -> list[av.Packet]:
        """The packets that are ready. None ends the clip and gives the rest."""
        if frame:
            self._ticks.append(self._tick_of(frame))
            self.frames += 1
        with self._refusals():
            pictures = [self._stamped(picture) for picture in self._convert(frame)]
            if frame is None and self._ticks:
                raise self._filter_error()
            packets = [packet for picture in pictures for packet in self._context.encode(picture)]
            packets += [] if frame else self._context.encode(None)
        for packet in packets:
            packet.duration = self._frame_ticks
        return packets

    def _tick_of(self, frame: Frame) -> int:
        if not self._target.keeps_times or frame.elapsed is None:
            return self.frames
        return round(frame.elapsed / FINE_TIME_BASE)

    def _stamped(self, picture: av.VideoFrame) -> av.VideoFrame:
        if not self._ticks or (picture.width, picture.height) != (self._target.width, self._target.height):
            raise self._filter_error()
        picture.time_base, picture.pts = self._context.time_base, self._ticks.popleft()
        picture.duration = self._frame_ticks
        picture.pict_type = PictureType.NONE  # or the source's types of frame would be forced on the encode
        return picture

    def _filter_error(self) -> SettingsError:
        return SettingsError(
            f"the filter {self._encoding.filter} changes the size or the number of frames, which then "
            "cannot be compared with the source's; make a new source with it"
        )

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            what = f"{self._target.width}x{self._target.height} at {self._encoding.bit_depth} bits"
            raise EncoderError(f"{self._context.name} cannot encode {what} ({error.strerror})") from error


@contextmanager
def _usual_scheduling() -> Iterator[None]:
    """Run as root, SVT-AV1 gives its caller and its threads real-time priority, which starves the machine."""
    if sys.platform != "linux":
        yield
        return
    threads = Path("/proc/self/task")
    usual, others = (os.sched_getscheduler(0), os.sched_getparam(0)), set(threads.glob("*"))
    try:
        yield
    finally:
        for thread in (0, *(int(new.name) for new in set(threads.glob("*")) - others)):
            with suppress(OSError):
                os.sched_setscheduler(thread, *usual)


def bare_encoder(encoding: Encoding, target: Format) -> Encoder:
    """One whose packets go into no file."""
    check_available(encoding)
    return Encoder(
        cast(av.VideoCodecContext, av.CodecContext.create(encoding.encoder, "w")), encoding, target
    )


def container_of(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in CONTAINERS:
        raise SettingsError(f"{os.fspath(path)}: not a video format; end the name in {', '.join(CONTAINERS)}")
    return CONTAINERS[suffix]


def write_video(
    path: str | os.PathLike[str], frames: Iterable[Frame], encoding: Encoding, target: Format
) -> int:
    """Write the file whole or not at all, and tell how many frames it has."""
    container = container_of(path)
    with atomic_path(path) as draft:
        try:
            return write_draft(draft, container, frames, encoding, target)
        except EncoderError as error:
            raise EncoderError(f"{os.fspath(path)}: {error}") from error


def write_arrays(
    path: str | os.PathLike[str],
    frames: Iterable[np.ndarray | Sequence[np.ndarray]],
    encoding: Encoding,
    fps: float = NOMINAL_FPS,
) -> int:
    """Write limited-range BT.709 from code values at the encoding's depth.

    Each frame is a luma array with even sides, or Y, Cb and Cr of 4:2:0.
    """

    def as_frame(planes: np.ndarray | Sequence[np.ndarray]) -> Frame:
        if isinstance(planes, np.ndarray):
            return Frame.from_array(planes, encoding.bit_depth)
        height, width = planes[0].shape
        return Frame.from_picture(picture_from(list(planes), width, height, encoding.pix_fmt))

    pictures = map(as_frame, frames)
    first = next(pictures)
    target = Format(width=first.luma.shape[1], height=first.luma.shape[0], fps=fps)
    return write_video(path, chain([first], pictures), encoding, target)


def write_draft(
    draft: Path,
    container_name: str,
    frames: Iterable[Frame],
    encoding: Encoding,
    target: Format,
    threads: int = 1,
    metadata: Mapping[str, str] | None = None,
) -> int:
    """Write straight to `draft`. What goes wrong with the file is an OSError."""
    check_available(encoding)
    container = av.open(f"file:{draft.absolute()}", "w", format=container_name)
    try:
        container.metadata.update(metadata or {})
        stream = cast(av.VideoStream, container.add_stream(encoding.encoder, rate=frame_rate(target)))
        if target.display_matrix:
            stream.set_display_matrix(target.display_matrix)
        encoder = Encoder(stream.codec_context, encoding, target, threads)
        for frame in chain(frames, [None]):
            for packet in encoder.encode(frame):
                packet.stream = stream
                container.mux(packet)
    except BaseException:
        with suppress(av.FFmpegError):
            container.close()
        raise
    container.close()
    return encoder.frames


def frame_rate(target: Format) -> Fraction:
    return Fraction(target.fps).limit_denominator(1001)
