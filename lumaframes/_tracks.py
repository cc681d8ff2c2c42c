"""An open container: which of its tracks to read, and what it states about that track."""

import io
import re
import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any, NamedTuple

import av
from av.container import InputContainer
from av.stream import Disposition

from ._errors import InputError
from ._playlist import Playlist
from ._raw import RawFormat

_PIPE_HEAD_BYTES = 256
_WITHOUT_A_CLOCK = ("image2", "image2pipe", "rawvideo", "mpjpeg", "ico")
_BARE_STREAM: Any = av.format.Flags.no_timestamps.value
_HIGHEST_GUESSED_FPS = 1000  # with no times to go by, FFmpeg guesses the clock's own rate
_LOG_LEVEL = threading.Lock()


class Pipe:
    """A stream that cannot seek, with its first bytes put back and all bytes counted."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._read_some = getattr(stream, "read1", stream.read)  # a live source must not be kept waiting
        self.head = b""
        self.look_ahead(_PIPE_HEAD_BYTES)
        self._is_interrupted, reading = False, self._reading()
        next(reading)
        self.read = reading.send

    def look_ahead(self, count: int) -> bytes:
        """Only before the first `read`."""
        self.head += self._stream.read(max(count - len(self.head), 0))
        self._unread, self.length = io.BytesIO(self.head), len(self.head)
        return self.head

    def raise_interrupt(self) -> None:
        """After each call of FFmpeg. Raised within a read, PyAV would print Ctrl-C and read on."""
        if self._is_interrupted:
            raise KeyboardInterrupt

    def _reading(self) -> Generator[bytes, int, None]:
        """A generator, so that Ctrl-C that came while FFmpeg was at work falls inside the `try` too."""
        data = b""
        try:
            while True:
                size = yield data
                if not (data := self._unread.read(size)):
                    data = self._read_some(size)
                    self.length += len(data)
        except KeyboardInterrupt:
            self._is_interrupted = True
        while True:
            yield b""


class Details(NamedTuple):
    """What the container says of a track, beyond what PyAV has attributes for."""

    codec: str
    sample_entry: str
    margins: tuple[int, ...]  # to crop at the left, right, top and bottom; empty for none
    dolby_vision: int | None  # the compatibility id


@dataclass
class Opened:
    container: InputContainer
    head: bytes = b""
    reopen: Callable[[], Any] | None = None  # gives the bytes once more, as a file that can seek
    pipe: Pipe | None = None
    raw: RawFormat | None = None
    pictures: int | None = None  # files that belong to a sequence
    playlist: Playlist | None = None
    sizes: dict[int, tuple[int, int]] = field(default_factory=dict)  # as the header states them, by track
    number: int = 0  # of the track among the video tracks
    variant: int | None = None  # of a master playlist

    @cached_property
    def track(self) -> av.VideoStream:
        return self.container.streams.video[self.number]

    @cached_property
    def format(self) -> str:
        return self.container.format.name.partition(",")[0]

    @cached_property
    def codec(self) -> str:
        return self.track.codec_context.codec.canonical_name

    @cached_property
    def details(self) -> Details:
        """From FFmpeg's printed summary, which is all that PyAV passes on of a track's side data."""
        with _LOG_LEVEL, av.logging.Capture(local=False):  # other threads' decoders must stay silent
            level = av.logging.get_level()
            av.logging.set_level(av.logging.INFO)
            try:
                summary = self.container.dumps_format()  # type: ignore[attr-defined]
            finally:
                av.logging.set_level(level)

        def found(pattern: str) -> tuple[str, ...]:
            start = rf"^ +Stream #0:{self.track.index}\b(?:(?!^ +Stream ).)*?"
            match = re.search(start + pattern, summary, re.MULTILINE | re.DOTALL | re.IGNORECASE)
            return match.groups() if match else ()

        margins = tuple(map(int, found(r"^ +frame cropping: (\d+)/(\d+)/(\d+)/(\d+)")))
        dolby_vision = found(r"^ +DOVI configuration record: [^\n]*bl flag: 1, compatibility id: (\d+)")
        return Details(
            "".join(found(r"Video: (\w+)")),
            "".join(found(r"\((\w{4}) / 0x")),
            margins if any(margins) else (),
            int(dolby_vision[0]) if dolby_vision else None,
        )

    @cached_property
    def has_clock(self) -> bool:
        """FFmpeg gives timestamps to every frame, at 25 fps where the file has none."""
        if self.format == "yuv4mpegpipe":
            return bool(re.search(rb" F0*[1-9]\d*:0*[1-9]", self.head.partition(b"\n")[0]))
        if self.format == "mov" and self.track.time_base == self.track.frames == 1:  # AVIF or HEIC
            return False
        if self.container.format.flags & _BARE_STREAM:
            return self.format == "mpegvideo" and self.codec == "mpeg2video"  # it may repeat fields
        return not (self.format in _WITHOUT_A_CLOCK or self.format.endswith("_pipe"))

    def decoder_after(self, bitstream_filter: str) -> av.VideoCodecContext:
        """A new decoder for the track. Only a muxer lets PyAV copy all of a track's parameters."""
        with av.open("", "w", format="null") as nowhere:
            copy = nowhere.add_stream_from_template(self.track, opaque=True)
            av.BitStreamFilterContext(bitstream_filter, self.track, copy)
            return copy.codec_context

    def nominal_fps(self, given: float | None) -> float | None:
        track = self.track
        if self.raw:
            return self.raw.fps
        rate: Any = track.codec_context.framerate
        if self.has_clock and self.format != "mpegvideo":
            guess = track.guessed_rate if (track.guessed_rate or 0) < _HIGHEST_GUESSED_FPS else None
            # A mean above the rate that the timestamps step at is a header's mistake.
            is_too_high = guess and (track.average_rate or 0) > 1.005 * guess
            rate = guess if is_too_high else track.average_rate or guess
        return float(rate) if rate else given

    def expected_frames(self, fps: float | None) -> int | None:
        """A guess, good enough for a progress bar."""
        if self.raw and not self.pipe:
            return (self.container.size or 0) // self.raw.frame_bytes
        duration = self.container.duration
        by_duration = round(duration / 1e6 * fps) if duration and fps else None
        return self.pictures or self.track.frames or by_duration


def check_track_number(number: int, count: int) -> None:
    if not 0 <= number < count:
        raise InputError(f"has no video track {number}; give `stream` from 0 to {count - 1}")


def choose_track(container: InputContainer, wanted: int | None) -> int:
    tracks = container.streams.video
    moving = [n for n, track in enumerate(tracks) if not track.disposition & Disposition.attached_pic]
    if not tracks or (wanted is None and not moving):
        raise InputError("has no video track; give a video")
    if wanted is not None:
        check_track_number(wanted, len(tracks))
        return wanted
    number = max(moving, key=lambda n: _prominence(tracks[n]))
    # Beside tiles, a track that is not the default one is a thumbnail.
    if (tiles := sum(map(is_tile, tracks))) and not tracks[number].disposition & Disposition.default:
        raise InputError(
            f"the picture is a grid of {tiles} tiles, which cannot be joined here; convert it to one "
            "picture, as in avifdec IN.avif OUT.y4m or heif-convert IN.heic OUT.png"
        )
    return number


def is_tile(track: av.VideoStream) -> bool:
    return bool(track.disposition & Disposition.dependent) and track.frames == 1


def _prominence(track: av.VideoStream) -> tuple[bool, bool, int]:
    decoder = track.codec_context
    area = decoder.width * decoder.height if decoder else 0
    return track.frames != 1, bool(track.disposition & Disposition.default), area
