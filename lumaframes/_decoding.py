"""From packets to pictures, with the same outcome for any number of threads, in damaged video too.

Threads change what a decoder makes of damage: errors come late or are swallowed, and parts that it cannot
decode keep whatever their memory held. So a picture is passed on only when all that it may depend on has
come out sound. At the first sign of damage a new decoder goes over the packets since the last key frame,
carefully: on one thread, and keeping its memory to itself. From the next sound key frame on, the threads
take over again.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import av
from av import VideoFrame
from av.codec.context import Flags
from av.video.frame import PictureType

from ._errors import MAX_SIDE
from ._headers import Role
from ._packets import Coded
from ._pixels import Filter
from ._tracks import Opened

_ONE_FRAME_A_PACKET = ("h264", "hevc", "vvc", "av1", "mpeg1video", "mpeg2video")
_PREDICTED = (PictureType.P, PictureType.B, PictureType.S)
# The most pictures that come out before one that was decoded earlier than all of them.
_LONGEST_REORDERING = {"hevc": 32, "vvc": 64}
_USUAL_REORDERING = 16
_MOST_THREADS, _LONGEST_WAIT = 64, 512  # the latter in packets
# Of a longer GOP the packets are not kept, and its damage is decoded as it comes.
_KEPT_BYTES, _PACKET_OVERHEAD = 64 << 20, 4096

Group = list[tuple[VideoFrame, Coded]]


class _Switch(Exception):
    """The careful decoder must take over from the fast one, or may hand back to it."""


class Decoding:
    """Decodes one track once. `fault` tells of the first damage met."""

    def __init__(self, opened: Opened, threads: int, film_grain: bool, first_number: int = 0) -> None:
        self._opened, self._threads, self._film_grain = opened, threads, film_grain
        self._reordering = 0
        if opened.track.codec_context.codec.reorder:
            self._reordering = _LONGEST_REORDERING.get(opened.codec, _USUAL_REORDERING)
        self._kept: deque[Coded] = deque()  # from the last key frame that was passed on
        self._kept_bytes = self._spare_bytes = 0
        self._can_repeat = True
        self._careful = self._started = self._has_fields = False
        self._number = first_number
        self.unrefreshed = 0  # frames at the start that intra refresh had not yet made whole
        self.fault: str | None = None

    def groups(self, packets: Iterator[Coded]) -> Iterator[Group]:
        """The pictures in order, in groups that depend on no later one."""
        while True:
            try:
                yield from self._groups(self._from_last_key(packets))
                return
            except _Switch:
                self._careful = not self._careful

    def _from_last_key(self, packets: Iterator[Coded]) -> Iterator[Coded]:
        yield from list(self._kept)
        for coded in packets:
            self._kept.append(coded)
            yield coded

    def _groups(self, packets: Iterator[Coded]) -> Iterator[Group]:
        self._sent: dict[int | None, Coded] = {}  # the packets that may still give a picture, by place
        self._due: dict[int, Coded] = {}  # those of them that must, the oldest first
        due = self._due
        held: Group = []
        newest = -1
        may_have_fields = self._opened.codec == "h264"
        for picture, coded in self._pictures(packets):
            if not self._started and not self._starts_with(picture, coded):
                continue
            if picture.is_corrupt and not coded.leading:
                self._found(f"frame {self._number + len(held)} is damaged", coded)
            if may_have_fields and picture.interlaced_frame:
                self._has_fields = True
            held.append((picture, coded))
            newest = max(newest, coded.place)
            if due and next(iter(due)) < newest:
                if len(held) <= self._reordering:
                    continue
                self._give_up(max(min(one.place for _, one in held), newest - self._reordering))
            group, held = held, []
            key = self._finish(group)
            yield group
            if self._careful and key and not key.unchecked:
                raise _Switch
        self._give_up(math.inf)
        if held:
            self._finish(held)
            yield held

    def _pictures(self, packets: Iterator[Coded]) -> Iterator[tuple[VideoFrame, Coded]]:
        """As a new decoder gives them, but for those that were passed on before."""
        decode, copy = self._new_decoder(), Filter("copy")
        sent, due, waited = self._sent, self._due, 0
        end = Coded(av.Packet(), -1, None, 0, Role.PLAIN, leading=False)
        end.packet.time_base = self._opened.track.time_base  # type: ignore[assignment]
        for coded in chain(packets, [end]):
            coded.packet.pts = coded.place  # the decoder puts it on the picture
            if not (coded.done or coded is end or coded.packet.is_discard):
                sent[coded.place] = coded
                if not coded.leading:
                    due[coded.place] = coded
            if coded.damaged or coded.unchecked:
                self._doubt()
                self.fault = self.fault or ("a packet is cut short or damaged" if coded.damaged else None)
            if (waited := waited + 1) > _LONGEST_WAIT:  # a stream that gives nothing must not fill the memory
                self._give_up(coded.place - _LONGEST_WAIT)
                self._forget(coded.place - _LONGEST_WAIT)
            try:
                pictures = decode(coded.packet)
            except av.FFmpegError as error:
                self._found(f"decoding failed near frame {self._number} ({error.strerror})", coded)
                continue
            if self._careful:
                pictures = [copy(picture) for picture in pictures]
            for picture in pictures:
                if source := sent.pop(picture.pts, None):
                    due.pop(source.place, None)
                    waited = 0
                    yield picture, source

    def _doubt(self) -> None:
        if not self._careful and self._can_repeat:
            raise _Switch

    def _found(self, fault: str, coded: Coded) -> None:
        self._doubt()
        if not (coded.done or coded.leading):
            self.fault, coded.damaged = self.fault or fault, True

    def _starts_with(self, picture: VideoFrame, source: Coded) -> bool:
        """After a start inside a GOP, some decoders predict from frames that they never saw."""
        is_predicted = picture.pict_type in _PREDICTED
        may_be_invented = self._kept[0].leading and (is_predicted or self._opened.codec != "h264")
        if source.leading and (picture.is_corrupt or may_be_invented):
            return False
        if is_predicted and self._opened.codec == "h264" and self._kept[0].role < Role.OPEN_KEY:
            # With intra refresh, pictures come out only once the whole of them is refreshed.
            for coded in [coded for coded in self._due.values() if coded.place < source.place]:
                if coded.pts is None or source.pts is None or coded.pts < source.pts:
                    self._due.pop(coded.place).leading = True
                    self.unrefreshed += 1
        self._started = True
        return True

    def _give_up(self, before: float) -> None:
        """Some packets give no picture: second fields, hidden frames, and those that are damaged."""
        for lost in [coded for coded in self._due.values() if coded.place < before]:
            if not self._has_fields:
                self._doubt()
                if self._opened.codec in _ONE_FRAME_A_PACKET:
                    self._found(f"a frame near frame {self._number} could not be decoded", lost)
            del self._due[lost.place], self._sent[lost.place]
            lost.done = True
            self._spare_bytes += 0 if lost.damaged else lost.size

    def _finish(self, group: Group) -> Coded | None:
        """Gives the pictures their times. Returns the key frame among them, if a decoder can start there."""
        key = None
        for picture, coded in group:
            coded.done, picture.pts = True, coded.pts
            self._kept_bytes += coded.size + _PACKET_OVERHEAD
            if coded.role >= Role.OPEN_KEY and not coded.damaged and picture.pict_type not in _PREDICTED:
                key = coded
        if len(group) > 1 and len(times := [one.pts for _, one in group if one.pts is not None]) == len(
            group
        ):
            for (picture, _), pts in zip(group, sorted(times), strict=True):
                picture.pts = pts  # AVI, and careless remuxes, have them in decoding order
        group[0][1].size += self._spare_bytes
        self._spare_bytes = 0
        self._number += len(group)
        if key or not self._can_repeat or self._kept_bytes > _KEPT_BYTES:
            self._forget((key or group[0][1]).place)
            self._kept_bytes, self._can_repeat = 0, self._kept[0] is key
        return key if self._can_repeat else None

    def _forget(self, before: int) -> None:
        while len(self._kept) > 1 and self._kept[0].place < before:
            self._can_repeat = False
            if (forgotten := self._kept.popleft()).leading:
                self._sent.pop(forgotten.place, None)

    def _new_decoder(self) -> Callable[[av.Packet], list[VideoFrame]]:
        codec, decoder = self._opened.codec, self._opened.decoder_after("null")
        decoder.thread_count = 1 if self._careful else min(self._threads, _MOST_THREADS)
        decoder.thread_type = "AUTO"  # frames where it can: the slice threads of v210 spoil samples
        decoder.flags |= Flags.unaligned  # or a crop at the left edge is rounded away
        decoder.options = {"max_pixels": str(MAX_SIDE**2)}
        # These two tell of damage in no other way. Others may flag it too late, when they have threads.
        if codec in ("hevc", "mjpeg") or (codec != "h264" and not self._careful):
            decoder.options["err_detect"] = "explode"
        if codec == "av1" or not self._film_grain:
            decoder.options |= {"export_side_data": "film_grain", "filmgrain": str(int(self._film_grain))}
        return partial(_decode_vp9, decoder) if codec == "vp9" and not self._careful else decoder.decode


def _decode_vp9(decoder: av.VideoCodecContext, packet: av.Packet) -> list[VideoFrame]:
    """A frame at a time, or PyAV would swallow an error in the second frame of a superframe."""
    if not packet.size or memoryview(packet)[-1] >> 5 != 0b110:
        return decoder.decode(packet)
    whole = av.Packet(packet.size)  # the filter empties what it is given
    whole.update(bytes(packet))
    pictures = []
    for part in av.BitStreamFilterContext("vp9_superframe_split", "vp9").filter(whole):
        part.pts, part.time_base = packet.pts, packet.time_base
        pictures += decoder.decode(part)
    return pictures
