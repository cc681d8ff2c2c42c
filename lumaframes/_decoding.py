"""From packets to pictures, with the same outcome for any number of threads, in damaged video too.

Threads change what a decoder makes of damage: errors come late or are swallowed, and parts that it cannot
decode keep whatever their memory held. So a picture is passed on only when all that it may depend on has
come out sound. At the first sign of damage a new decoder goes over the packets since the last key frame,
carefully: on one thread, and keeping its memory to itself. From the next sound key frame on, the threads
take over again.
"""

from collections import deque
from collections.abc import Generator, Iterator
from itertools import chain

import av
from av import VideoFrame
from av.codec.context import Flags
from av.video.frame import PictureType

from ._checks import MAX_SIDE
from ._headers import Role
from ._opening import Opened
from ._packets import Coded
from ._pixels import Filter

_ONE_FRAME_A_PACKET = ("h264", "hevc", "vvc", "av1")
_PREDICTED = (PictureType.P, PictureType.B, PictureType.S)
# The most pictures that come out before one that was decoded earlier than all of them.
_LONGEST_REORDERING = {"hevc": 32, "vvc": 64}
_USUAL_REORDERING = 16
# Of a longer GOP the packets are not kept, and its damage is decoded as it comes.
_KEPT_BYTES, _PACKET_OVERHEAD = 64 << 20, 4096


class Decoding:
    """Decodes one track once. `fault` tells of the first damage met."""

    def __init__(self, opened: Opened, threads: int, film_grain: bool) -> None:
        self._opened, self._threads, self._film_grain = opened, threads, film_grain
        self._reordering = 0
        if opened.track.codec_context.codec.reorder:
            self._reordering = _LONGEST_REORDERING.get(opened.codec, _USUAL_REORDERING)
        self._kept: deque[Coded] = deque()  # from the last key frame that was passed on
        self._kept_bytes = 0
        self._can_repeat = True
        self._started = self._has_fields = False
        self._spare_bytes = 0
        self.frames = self.unrefreshed = 0
        self.fault: str | None = None

    def groups(self, packets: Iterator[Coded]) -> Iterator[list[tuple[VideoFrame, Coded]]]:
        """The pictures in order, in groups that depend on no later one."""
        careful = False
        while (yield from self._pass(chain(list(self._kept), self._keep(packets)), careful)):
            careful = not careful

    def _keep(self, packets: Iterator[Coded]) -> Iterator[Coded]:
        for coded in packets:
            self._kept.append(coded)
            yield coded

    def _pass(
        self, packets: Iterator[Coded], careful: bool
    ) -> Generator[list[tuple[VideoFrame, Coded]], None, bool]:
        """Decode to the end, or return True where the other manner must take over."""
        decoder, copy = self._decoder(careful), Filter("copy")
        sent: dict[int, Coded] = {}
        due: dict[int, Coded] = {}  # those of them that must give a picture, the oldest first
        held: list[tuple[VideoFrame, Coded]] = []
        newest = -1
        for coded in chain(packets, [None]):
            if coded is None:
                packet = av.Packet()
                packet.time_base = self._opened.track.time_base  # type: ignore[assignment]
            else:
                packet = coded.packet
                packet.pts = coded.place  # the decoder puts it on the picture
                if not coded.done and not packet.is_discard:
                    sent[coded.place] = coded
                    if not coded.leading:
                        due[coded.place] = coded
            fault = "a packet is cut short or damaged" if coded and coded.damaged and not coded.done else None
            try:
                pictures = decoder.decode(packet)
            except av.FFmpegError as error:
                pictures, fault = [], fault or f"decoding failed near frame {self.frames} ({error.strerror})"
            if fault:
                if not careful and self._can_repeat:
                    return True
                if coded is None or not (coded.done or coded.leading):
                    self.fault = self.fault or fault
                    if coded:
                        coded.damaged = True
            if careful:
                pictures = [copy(picture) for picture in pictures]
            for picture in chain(pictures, [] if coded else [None]):
                if picture is not None:
                    source = sent.pop(picture.pts, None) if picture.pts is not None else None
                    if source is None:
                        continue
                    due.pop(source.place, None)
                    if not self._started and not self._starts_with(picture, source, due):
                        continue
                    if picture.is_corrupt and not source.leading:
                        if not careful and self._can_repeat:
                            return True
                        source.damaged = True
                        self.fault = self.fault or f"frame {self.frames + len(held)} is damaged"
                    self._has_fields |= self._opened.codec == "h264" and picture.interlaced_frame
                    held.append((picture, source))
                    newest = max(newest, source.place)
                if due and (picture is None or next(iter(due)) < newest):
                    if picture is not None and len(held) <= self._reordering:
                        continue
                    if not careful and self._can_repeat and not self._has_fields:
                        return True
                    oldest = min((one.place for _, one in held), default=0)
                    self._give_up(
                        due, sent, None if picture is None else max(oldest, newest - self._reordering)
                    )
                if held:
                    group, held = held, []
                    passed_a_key = self._finish(group)
                    yield group
                    if careful and passed_a_key:
                        return True
        return False

    def _starts_with(self, picture: VideoFrame, source: Coded, due: dict[int, Coded]) -> bool:
        """After a start inside a GOP, some decoders predict from frames that they never saw."""
        is_predicted = picture.pict_type in _PREDICTED
        if source.leading and (picture.is_corrupt or (is_predicted and self._kept[0].leading)):
            return False
        if is_predicted and self._opened.codec == "h264" and self._kept[0].role < Role.OPEN_KEY:
            # With intra refresh, pictures come out only once the whole of them is refreshed.
            for coded in [coded for coded in due.values() if coded.place < source.place]:
                if coded.pts is None or source.pts is None or coded.pts < source.pts:
                    due.pop(coded.place).leading = True
                    self.unrefreshed += 1
        self._started = True
        return True

    def _give_up(self, due: dict[int, Coded], sent: dict[int, Coded], before: int | None) -> None:
        """Some packets give no picture: second fields, hidden frames, and those that are damaged."""
        for place in [place for place in due if before is None or place < before]:
            lost = due.pop(place)
            del sent[place]
            lost.done = True
            if self._opened.codec in _ONE_FRAME_A_PACKET and not self._has_fields:
                self.fault = self.fault or f"a frame near frame {self.frames} could not be decoded"
            elif not lost.damaged:
                self._spare_bytes += lost.size

    def _finish(self, group: list[tuple[VideoFrame, Coded]]) -> bool:
        """Returns whether a new decoder can now start later than before."""
        key = None
        for picture, coded in group:
            coded.done, picture.pts = True, coded.pts
            self._kept_bytes += coded.size + _PACKET_OVERHEAD
            if coded.role >= Role.OPEN_KEY and not coded.damaged and picture.pict_type not in _PREDICTED:
                key = coded
        if len(group) > 1:  # AVI, and careless remuxes, have their times in decoding order
            times = [coded.pts for _, coded in group if coded.pts is not None]
            for (picture, _), pts in zip(
                group, sorted(times) if len(times) == len(group) else (), strict=False
            ):
                picture.pts = pts
        group[0][1].size += self._spare_bytes
        self._spare_bytes = 0
        self.frames += len(group)
        if key:
            while self._kept and self._kept[0].place < key.place:
                self._kept.popleft()
            self._kept_bytes, self._can_repeat = 0, bool(self._kept) and self._kept[0] is key
        elif self._kept_bytes > _KEPT_BYTES or not self._can_repeat:
            self._can_repeat = False
            while self._kept and self._kept[0].place < group[0][1].place:
                self._kept.popleft()
        return key is not None and self._can_repeat

    def _decoder(self, careful: bool) -> av.VideoCodecContext:
        track, codec = self._opened.track, self._opened.codec
        with av.open(
            "", "w", format="null"
        ) as nowhere:  # PyAV's only way to copy all of a track's parameters
            copy = nowhere.add_stream_from_template(track, opaque=True)
            av.BitStreamFilterContext("null", track, copy)
            decoder = copy.codec_context
        decoder.thread_count = 1 if careful else self._threads
        decoder.thread_type = "AUTO"  # frames where it can: the slice threads of v210 spoil samples
        decoder.flags |= Flags.unaligned  # or a crop at the left edge is rounded away
        decoder.options = {"max_pixels": str(MAX_SIDE**2)}
        if codec == "hevc":
            decoder.options["err_detect"] = "explode"  # it has no other way to tell of a broken slice
        if codec == "av1" or not self._film_grain:
            decoder.options |= {"export_side_data": "film_grain", "filmgrain": str(int(self._film_grain))}
        return decoder
