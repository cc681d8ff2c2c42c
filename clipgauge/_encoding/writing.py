"""Frames into an encoder, and into a file, in this process.

SVT-AV1 logs to the terminal and changes its caller's scheduling, so AV1 should go through `transcode`.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import cast

import av
import numpy as np

from lumaframes import Frame

from .._base.errors import Error, SettingsError
from .._base.files import atomic_path
from .codecs import Encoding
from .conversion import NOMINAL_FPS, Converter, Format, picture_from

CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}


class EncoderError(Error):
    """An encoder is missing, or refuses what it is given."""


def check_available(encoding: Encoding) -> None:
    try:
        formats = av.Codec(encoding.encoder, "w").video_formats or ()
    except ValueError:
        lacking = f"has no {encoding.encoder} encoder"
    else:
        if encoding.pix_fmt in (layout.name for layout in formats):
            return
        lacking = f"has a {encoding.encoder} that cannot encode {encoding.bit_depth} bits"
    raise EncoderError(f"PyAV {av.__version__} as installed here {lacking}; install a build of PyAV that can")


class Encoder:
    """An open encoder. It takes frames of any format and size, and makes them what `target` says."""

    def __init__(
        self, context: av.VideoCodecContext, encoding: Encoding, target: Format, threads: int = 1
    ) -> None:
        self._context, self._convert = context, Converter(target, encoding.bit_depth)
        self._what = f"{target.width}x{target.height} at {encoding.bit_depth} bits"
        self.frames = 0
        context.width, context.height, context.pix_fmt = target.width, target.height, encoding.pix_fmt
        context.framerate = _rate(target)
        context.time_base = 1 / _rate(target)
        context.sample_aspect_ratio = target.sample_aspect
        context.thread_type = "FRAME"
        context.options = {**encoding.options(threads)}
        target.tag(context)
        try:
            context.open()
        except av.FFmpegError as error:
            raise self._refusal(error) from error

    def encode(self, frame: Frame | None) -> list[av.Packet]:
        """The packets that are ready. None ends the clip and gives the rest."""
        try:
            picture = self._convert(frame) if frame else None
            if picture:
                picture.pts, picture.time_base = self.frames, self._context.time_base
                self.frames += 1
            return self._context.encode(picture)
        except av.FFmpegError as error:
            raise self._refusal(error) from error

    def _refusal(self, error: av.FFmpegError) -> EncoderError:
        return EncoderError(f"{self._context.name} cannot encode {self._what} ({error.strerror})")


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
        stream = cast(av.VideoStream, container.add_stream(encoding.encoder, rate=_rate(target)))
        if target.display_matrix:
            stream.set_display_matrix(target.display_matrix)
        encoder = Encoder(stream.codec_context, encoding, target, threads)
        for frame in chain(frames, [None]):
            for packet in encoder.encode(frame):
                packet.stream = stream
                packet.duration = 1
                container.mux(packet)
    except BaseException:
        with suppress(av.FFmpegError):
            container.close()
        raise
    container.close()
    return encoder.frames


def _rate(target: Format) -> Fraction:
    return Fraction(target.fps).limit_denominator(1001)
