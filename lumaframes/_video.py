"""A video file as a sequence of frames."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Self

import av

from ._checks import MAX_SIDE, check_size
from ._errors import Error, InputError
from ._frame import Frame
from ._opening import STANDARD_INPUT, open_input
from ._tally import Tally
from ._tracks import choose_track, expected_frames, frame_rate, lacks_a_clock

_FULL_RANGE_CODECS = ("png", "tiff", "pgm", "pam", "bmp", "sgi", "targa")


class Video:
    """Open a file, a numbered sequence such as `shot/%04d.png`, or "-" for standard input. Iterate once.

    stream: which video track, counting from 0; by default the main one.
    size, pix_fmt: of headerless video whose name does not give them.
    fps: of headerless video and pictures.
    threads: for the decoder; with 1 it runs in the caller's thread.

    A damaged file gives the frames that can be read, and `fault` then says what is wrong.
    """

    def __init__(
        self,
        source: str | os.PathLike[str],
        *,
        stream: int | None = None,
        size: tuple[int, int] | None = None,
        pix_fmt: str | None = None,
        fps: float | None = None,
        threads: int = 1,
    ) -> None:
        name = os.fspath(source)
        self.name = "standard input" if name == STANDARD_INPUT else name
        with self._named_errors(), ExitStack() as closing:
            self._opened = open_input(name, size, pix_fmt, fps, closing)
            self.stream, self._stream = choose_track(self._opened, stream)
            decoder = self._stream.codec_context
            check_size(decoder.width, decoder.height)
            if self._opened.raw and self._opened.path:
                self._opened.raw.check_length(self._opened.path.stat().st_size)
            decoder.thread_count = threads
            decoder.thread_type = "AUTO"  # frames where it can: the slice threads of v210 spoil samples
            decoder.options = {"max_pixels": str(MAX_SIDE**2)}
            if decoder.name == "hevc":
                decoder.options["err_detect"] = "explode"  # it has no other way to tell of a broken slice
            self._closing = closing.pop_all()
        self.codec: str = decoder.codec.canonical_name
        self.fps = frame_rate(self._opened, self._stream, fps)
        self.expected_frames = expected_frames(self._opened, self._stream, self.fps)
        self._stated_bitrate = decoder.bit_rate
        self._tally = Tally(self._opened, self._stream)
        self._ended = False

    @property
    def fault(self) -> str | None:
        """The main reason why the frames read so far are not all that they should be."""
        return next(iter(self._tally.faults), None)

    @property
    def assumed_pix_fmt(self) -> str | None:
        """The pixel format taken for headerless video, if nothing stated it."""
        raw = self._opened.raw
        return raw.pix_fmt if raw and raw.assumed else None

    @property
    def bitrate_kbps(self) -> float | None:
        """Of the video track alone: measured, or as the container states it if reading stopped early."""
        if self._stated_bitrate and self.fps and not self._ended:
            return self._stated_bitrate / 1000
        if not self.fps or not self._tally.packets:
            return None
        frames = self._tally.packets if not self._ended else max(self._tally.frames, 1)
        return self._tally.packet_bytes * 8 * self.fps / frames / 1000

    def __iter__(self) -> Iterator[Frame]:
        with self._named_errors():
            for picture in self._pictures():
                self._tally.add_picture(picture)
                frame = Frame.from_picture(picture)
                if frame.range is None and self.codec in _FULL_RANGE_CODECS:
                    frame = replace(frame, range="full")
                yield replace(frame, time=None) if self.fps is None and lacks_a_clock(self._opened) else frame
            self._ended = True
            if self._opened.raw and self._opened.pipe:
                self._opened.raw.check_length(self._opened.pipe.length)
            self._tally.close()
            if not self._tally.frames:
                remedy = "name the file itself, or pipe Y4M" if self._opened.pipe else "get a whole copy"
                raise InputError(f"no frame could be decoded ({self.fault or 'it has none'}); {remedy}")

    def close(self) -> None:
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _pictures(self) -> Iterator[av.VideoFrame]:
        try:
            for packet in self._opened.container.demux():
                self._tally.add_packet(packet)
                if packet.stream_index == self._stream.index and packet.size:
                    yield from self._decode(packet)
        except (av.FFmpegError, IndexError) as error:  # PyAV raises the latter on a stream that appears late
            self._tally.add_fault(f"reading stopped ({getattr(error, 'strerror', error)})")
        end = av.Packet()
        if self._stream.time_base:
            end.time_base = self._stream.time_base
        yield from self._decode(end)

    def _decode(self, packet: av.Packet) -> list[av.VideoFrame]:
        try:
            return self._stream.codec_context.decode(packet)
        except av.FFmpegError as error:
            self._tally.add_fault(f"decoding failed near frame {self._tally.frames} ({error.strerror})")
            return []

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        except (OSError, ValueError, av.FFmpegError) as error:
            if isinstance(error, Error):
                raise
            raise InputError(f"{self.name}: cannot be read ({error}); check the file") from error
