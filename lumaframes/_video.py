"""A video file as a sequence of frames."""

import os
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import cached_property, partial
from itertools import dropwhile
from math import isnan, nan
from typing import Self

import av
from av.sidedata.sidedata import Type as SideData

from ._decoding import Decoding
from ._errors import Error, InputError
from ._frame import Frame
from ._index import Index, build_index
from ._opening import STANDARD_INPUT, known_refusal, open_track
from ._packets import Coded, Packets
from ._pixels import Cropper, luma_of
from ._tags import Tags
from ._timing import Clock, timing
from ._tracks import is_tile

_MILLISECOND = Fraction(1, 1000)


class Video:
    """Open a file, an HLS playlist, a numbered sequence such as `shot/%04d.png`, or "-" for standard input.

    Iterate once, for its `Frame`s in the order in which they are shown. They are the same for any number of
    threads. A damaged file gives the frames that can be read, and `fault` then says what is wrong.

    stream: which video track, counting from 0; by default the main one.
    size, pix_fmt: (width, height) and FFmpeg's name of the pixel format, for headerless video.
    fps: frames a second, for video that states no rate.
    threads: for the decoder; with 1 it runs in the caller's thread.
    film_grain: whether the decoder adds the grain that the stream asks for.

    Its attributes are `name`, `codec`, `stream`, `fps` (the nominal rate, or None), `sample_aspect` (the
    width of a sample over its height) and `expected_frames` (a guess, or None).

    >>> from lumaframes import Video
    >>> with Video("encode.mp4") as video:
    ...     first = next(iter(video))
    >>> first.number, first.elapsed, video.fault
    (0, 0.0, None)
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
        film_grain: bool = True,
    ) -> None:
        name = os.fspath(source)
        self.name = "standard input" if name == STANDARD_INPUT else name
        self._open = partial(open_track, name, stream, size, pix_fmt, fps)
        self._threads, self._film_grain = threads, film_grain
        with self._named_errors(), ExitStack() as closing:
            self._opened = opened = self._open(closing)
            self._closing = closing.pop_all()
        self.stream = opened.number if opened.variant is None else opened.variant
        self.codec = opened.codec
        self.fps = opened.nominal_fps(fps)
        self.sample_aspect = Fraction(*(opened.track.sample_aspect_ratio or Fraction(1)).as_integer_ratio())
        self.expected_frames = opened.expected_frames(self.fps)
        self._notices: dict[str, str] = {}
        self._fault = opened.playlist.fault if opened.playlist else None
        self._decoding: Decoding | None = None
        self._times, self._sizes = array("d"), array("q")
        if (raw := opened.raw) and raw.assumed:
            cause = f"the samples show {raw.depth_from_samples} bits, which the name does not state"
            self._notices["assumed-pix-fmt"] = (
                f"{cause if raw.depth_from_samples else 'nothing states the pixel format'}: "
                f"assumed {raw.pix_fmt}; if not, give `pix_fmt`"
            )
        if is_tile(opened.track):
            self._notices["tile"] = "this track is one tile of a larger picture; only the tile was measured"

    @property
    def fault(self) -> str | None:
        """The main reason why the frames read so far are not all that they should be."""
        return self._fault or (self._decoding.fault if self._decoding else None)

    @property
    def notices(self) -> list[tuple[str, str]]:
        """A code and a message for each thing that was assumed, left out or doubtful so far."""
        return list(self._notices.items())

    @property
    def assumed_pix_fmt(self) -> str | None:
        """The pixel format taken for headerless video, if nothing stated it."""
        raw = self._opened.raw
        return raw.pix_fmt if raw and raw.assumed else None

    @property
    def bitrate_kbps(self) -> float | None:
        """Of the frames read so far, in kbit/s. Before the first, it is what the container states."""
        if not self._times:
            return (self._opened.track.codec_context.bit_rate or 0) / 1000 or None if self.fps else None
        return timing(self._times, self._sizes, self.fps).bitrate_kbps

    def index(self) -> Index | None:
        """The `times` of all frames in seconds, and the `starts`: the frames at which decoding can begin.

        It may read the whole file, but decodes only its start. It is None for pipes, for damaged
        containers, and wherever the packets do not prove which frames they give. It can be pickled.
        """
        return self._index

    def frames_from(self, number: int, index: Index | None = None) -> Iterator[Frame]:
        """In place of iterating: the same frames, from frame `number` on, without decoding all before it.

        index: this video's own, to save making it again. Damage before the last start is not seen.
        """
        if number and index is None:
            index = self.index()
        start = int(index.starts.searchsorted(number, "right")) - 1 if index else 0
        frames = self._frames(index if start else None, start)
        return dropwhile(lambda frame: (frame.number or 0) < number, frames)

    def __iter__(self) -> Iterator[Frame]:
        return self._frames(None, 0)

    def close(self) -> None:
        """Close the file. Leaving a `with` block does so too."""
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @cached_property
    def _index(self) -> Index | None:
        if self._opened.pipe or (self._opened.playlist and self._opened.playlist.fault):
            return None
        with self._named_errors(), ExitStack() as closing:
            return build_index(partial(self._open, closing), self._clock())

    def _clock(self) -> Clock:
        return Clock(self.fps, self._opened.has_clock and self._opened.track.time_base == _MILLISECOND)

    def _frames(self, index: Index | None, start: int) -> Iterator[Frame]:
        with self._named_errors():
            packets = Packets(self._opened)
            number = first_place = 0
            if index:
                number, (first_place, *identity) = int(index.starts[start]), index.packets[start].tolist()
                if not packets.seek(first_place, *identity):
                    self._opened = self._open(self._closing)
                    packets = Packets(self._opened)
                    packets.skip_to(first_place)
            opened, clock, crop = self._opened, self._clock(), Cropper()
            tags, margins = Tags(opened, self._notices), opened.details.margins
            has_clock, is_av1, is_hevc = opened.has_clock, self.codec == "av1", self.codec == "hevc"
            self._decoding = decoding = Decoding(opened, self._threads, self._film_grain, number)
            for picture, coded in self._pictures(decoding, packets, first_place if index else None):
                luma, bit_depth, from_rgb = luma_of(picture)
                time = picture.time if has_clock else None
                elapsed = clock.elapsed(number, time) if index is None else self._time_in(index, number)
                interlaced = picture.interlaced_frame
                if interlaced and is_hevc:
                    interlaced = False
                    self._notices["interlaced"] = (
                        "the video is interlaced and coded as single fields; each field was measured as a "
                        "frame of half the height, so TI compares fields that lie one line apart"
                    )
                frame = Frame(
                    luma,
                    bit_depth,
                    *tags.resolve(picture, from_rgb),
                    time if has_clock else elapsed,
                    interlaced,
                    from_rgb,
                    picture,
                    coded.size,
                    is_av1 and SideData.FILM_GRAIN_PARAMS in picture.side_data,
                    number,
                    elapsed,
                )
                self._times.append(nan if elapsed is None else elapsed)
                self._sizes.append(coded.size)
                number += 1
                yield self._cropped(frame, margins, crop) if margins else frame
            self._judge(packets, index, number)

    def _pictures(
        self, decoding: Decoding, packets: Packets, first_place: int | None
    ) -> Iterator[tuple[av.VideoFrame, Coded]]:
        """From the key frame at `first_place`, or from the start of the file."""
        groups = decoding.groups(iter(packets))
        for group in groups:
            if first_place is not None:
                group = list(dropwhile(lambda one: one[1].place != first_place, group))
            elif group[-1][1].leading:
                packets.leading_at_start -= len(group)
                yield from group
                continue
            elif (
                skipped := packets.leading_at_start
                + decoding.unrefreshed
                - sum(coded.leading for _, coded in group)
            ) > 0:
                self._notices["skipped-start"] = (
                    f"the video starts inside a group of pictures; {skipped} of its first frames "
                    "cannot be decoded, and the numbers start after them"
                )
            if group:
                yield from group
                break
        for group in groups:
            yield from group

    def _time_in(self, index: Index, number: int) -> float | None:
        if number >= len(index):
            raise InputError("holds more frames than its packets showed; measure it from its start")
        time = float(index.times[number])
        return None if isnan(time) else time

    def _cropped(self, frame: Frame, margins: tuple[int, ...], crop: Cropper) -> Frame:
        left, right, top, bottom = margins
        coded_height, coded_width = frame.luma.shape
        width, height = coded_width - left - right, coded_height - top - bottom
        if self._opened.sizes.get(self._opened.number) == (
            coded_width + left + right,
            coded_height + top + bottom,
        ):
            return frame  # the container repeats the bitstream's crop
        if min(width, height) <= 0:
            self._notices["container-crop"] = "the container's crop leaves no picture, so it was not applied"
            return frame
        if "container-crop" not in self._notices:
            self._notices["container-crop"] = (
                f"the container crops the picture from {coded_width}x{coded_height} to {width}x{height}; "
                "that part was measured"
            )
        return crop(frame, left, top, width, height)

    def _judge(self, packets: Packets, index: Index | None, frames: int) -> None:
        opened = self._opened
        if opened.raw and opened.pipe:
            opened.raw.check_length(opened.pipe.length)
        if index is None:
            self._fault = self._fault or packets.judge()
        elif frames < len(index) and not self.fault:
            self._fault = f"only {frames} of {len(index)} frames could be decoded"
        self._fault = self.fault or packets.fault
        if not frames:
            remedy = "name the file itself, or pipe Y4M" if opened.pipe else "get a whole copy"
            cause = self.fault or ("it has no key frame" if packets.leading_at_start else "it has none")
            raise InputError(known_refusal(opened.head) or f"no frame could be decoded ({cause}); {remedy}")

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
