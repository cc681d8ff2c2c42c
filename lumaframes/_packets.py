"""The coded frames of a track: their sizes and times, and the breaks between them."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import av
import numpy as np

from ._errors import InputError
from ._headers import Headers, Role, ffv1_checksums_hold
from ._opening import ENCRYPTED
from ._playlist import Segment
from ._structure import continuity_counters, structural_fault
from ._tracks import Opened

_ENDS_WITH_A_FRAME = {"yuv4mpegpipe": 0, "ivf": 12}  # and the bytes between a packet's position and its data
_STATES_ITS_DURATION = ("mxf", "asf")
_ONLY_DECODING_TIMES = ("avi", "asf")
_DURATION_SLACK = 1.0  # seconds: the last frame may last any time, and muxers round
_PARSER_LAG = 2  # a break in MPEG-TS is flagged this many packets early
_LONGEST_DROPOUT = 10  # seconds; a longer jump at a key frame is the start of another recording
_SEEKING_FORMATS = ("mov", "matroska", "mpegts", "flv", "nut", "mxf", "ivf", "yuv4mpegpipe", "rawvideo")
_SILENT_DECODERS = ("ffv1", "vp8")


@dataclass(slots=True, eq=False)
class Coded:
    """A packet, and what is known of the frame in it."""

    packet: av.Packet
    place: int  # in decoding order
    pts: int | None
    size: int
    role: Role
    leading: bool  # it needs frames from before the start of the recording, so it may give none
    damaged: bool = False
    unchecked: bool = False  # its decoder does not tell of damage, and it has no checksum
    done: bool = False  # its frame was passed on or given up


class Packets:
    """Reads a track once. `fault` is final when the packets have ended."""

    def __init__(self, opened: Opened) -> None:
        self._opened = opened
        self._headers = Headers(opened.track.codec_context)
        self._demuxed = self._demux()
        self._place = 0
        self._end_position, self._end_time = 0, 0.0
        self._times = array("q")  # only of IVF
        self.fault: str | None = None
        self.leading_at_start = 0
        self.has_jumps = False

    def __iter__(self) -> Iterator[Coded]:
        opened = self._opened
        has_clock, format, codec = opened.has_clock, opened.format, opened.codec
        may_jump = format == "mpegts" or opened.playlist is not None
        first_key = before = None
        in_first_gop = at_start = True
        has_checksums, shift = False, 0
        for packet, damaged in self._with_damage():
            if format == "mov" and packet.is_keyframe and packet.has_sidedata("encryption_info"):
                raise InputError(ENCRYPTED)
            if may_jump:
                if before and (jump := self._jump(before, packet)):
                    shift += jump
                    first_key, in_first_gop, at_start, self.has_jumps = None, True, False, True
                before = packet
            pts = None if not has_clock else packet.dts if format in _ONLY_DECODING_TIMES else packet.pts
            size, role = self._headers.read(packet)
            coded = Coded(
                packet, self._place, None if pts is None else pts - shift, size, role, False, damaged
            )
            if codec in _SILENT_DECODERS:
                is_sound = codec == "ffv1" and ffv1_checksums_hold(packet)
                has_checksums |= is_sound
                coded.damaged |= has_checksums and not is_sound
                coded.unchecked = not has_checksums
            if in_first_gop:
                if first_key is None:
                    first_key = coded if packet.is_keyframe or self._was_a_key_frame(packet) else None
                    coded.leading = first_key is None
                else:
                    coded.leading = in_first_gop = _leads(coded, first_key, format in _ONLY_DECODING_TIMES)
                self.leading_at_start += coded.leading and at_start and not packet.is_discard
            if format in _ENDS_WITH_A_FRAME:
                if damaged and self._has_all_of_ivf():
                    return  # trailing bytes, read as the start of a frame
                self._end_position = (packet.pos or 0) + _ENDS_WITH_A_FRAME[format] + packet.size
                if format == "ivf" and pts is not None:
                    self._times.append(pts)
            self._place += 1
            yield coded

    def skip_to(self, place: int) -> None:
        self._demuxed, self._place = islice(self._demuxed, place, None), place

    def seek(self, place: int, dts: int, pts: int, size: int) -> bool:
        """Go to a packet of the index. If that fails, the container must be opened again."""
        track = self._opened.track
        if self._opened.format not in _SEEKING_FORMATS and not self._opened.pictures:
            return False
        try:
            self._opened.container.seek(min(dts, pts), stream=track)
        except av.FFmpegError:
            return False
        for packet in self._demuxed:
            if (packet.pts, packet.size, packet.is_discard) == (pts, size, False):
                self._demuxed, self._place = chain([packet], self._demuxed), place
                return True
            if packet.dts is not None and packet.dts > pts:
                break
        return False

    def judge(self) -> str | None:
        """What the container shows to be wrong, once every packet is read."""
        opened = self._opened
        if fault := structural_fault(opened):
            return fault
        length = opened.pipe.length if opened.pipe else opened.container.size or 0
        if (
            opened.format in _ENDS_WITH_A_FRAME
            and length > self._end_position
            and not self._has_trailer(length)
        ):
            return "the last frame is cut short"
        if (promised := self._promised()) > self._place:
            return f"only {self._place} of {promised} frames are there"
        duration = (opened.container.duration or 0) / 1e6
        if opened.format in _STATES_ITS_DURATION and self._end_time < duration - _DURATION_SLACK:
            return f"it ends at {self._end_time:.2f} s of {duration:.2f} s"
        return None

    def _demux(self) -> Iterator[av.Packet]:
        container, track, pipe = self._opened.container, self._opened.track, self._opened.pipe
        needs_all = self._opened.format in _STATES_ITS_DURATION  # the duration is that of the longest track
        try:
            for packet in container.demux() if needs_all else container.demux(track):
                if pipe:
                    pipe.raise_interrupt()
                if needs_all and packet.pts is not None and packet.time_base:
                    end = (packet.pts + (packet.duration or 0)) * packet.time_base
                    self._end_time = max(self._end_time, float(end))
                if packet.size and (not needs_all or packet.stream_index == track.index):
                    yield packet
        except av.FFmpegError as error:
            if self._opened.format not in _ENDS_WITH_A_FRAME:  # there, what is left over tells
                self.fault = f"reading stopped ({error.strerror})"
        except IndexError:  # PyAV raises it after the last packet, if a track appeared late
            pass
        if pipe:
            pipe.raise_interrupt()

    def _with_damage(self) -> Iterator[tuple[av.Packet, bool]]:
        if self._opened.format == "mpegts":
            return self._with_lost_transport_packets()
        return ((packet, packet.is_corrupt) for packet in self._demuxed)

    def _with_lost_transport_packets(self) -> Iterator[tuple[av.Packet, bool]]:
        """FFmpeg flags joins of sound segments too, but not losses in the first frame or of whole frames."""
        packets, before, is_second = self._demuxed, None, True
        for packet in packets:
            near = [packet]
            while any(one.is_corrupt for one in near[-_PARSER_LAG:]) and (more := next(packets, None)):
                near.append(more)
            breaks = [n + _PARSER_LAG for n, one in enumerate(near) if one.is_corrupt]
            damaged = not all(n < len(near) and self._is_join(near[n - 1], near[n]) for n in breaks)
            for one in near:
                if before:
                    is_late = (one.dts or 0) - (before.dts or 0) > 1.5 * (before.duration or 0)
                    damaged = damaged or ((is_second or is_late) and self._has_gap(before, one))
                    is_second = False
                before = one
                yield one, damaged

    def _has_gap(self, before: av.Packet, packet: av.Packet) -> bool:
        counters = self._counters(before.pos, packet.pos) + self._counters(packet.pos)
        gaps = [(late - early) % 16 > 1 for early, late in pairwise(counters)]
        return any(gaps[:-1]) or (any(gaps) and not self._is_join(before, packet))

    def _is_join(self, before: av.Packet, packet: av.Packet) -> bool:
        may_start = packet.is_keyframe or self._segment_begun(before, packet)
        starts_counting = may_start and not any(self._counters(packet.pos))
        return bool(starts_counting or self._jump(before, packet))

    def _jump(self, before: av.Packet, packet: av.Packet) -> int:
        """The ticks by which the clock is off, if another recording starts with `packet`."""
        if packet.dts is None or before.dts is None or packet.dts - before.dts == before.duration:
            return 0
        step, segment = packet.dts - before.dts, self._segment_begun(before, packet)
        is_far = packet.is_keyframe and step * packet.time_base > _LONGEST_DROPOUT
        is_another = step < 0 or is_far or (segment and segment.after_a_break)
        return step - (before.duration or 0) if is_another else 0

    def _segment_begun(self, before: av.Packet, packet: av.Packet) -> Segment | None:
        playlist = self._opened.playlist
        if not playlist or packet.pos is None or before.pos is None:
            return None
        number = bisect_right(playlist.starts, packet.pos) - 1
        return playlist.segments[number] if before.pos < playlist.starts[number] else None

    def _counters(self, start: int | None, end: int | None = None) -> list[int]:
        """By default only that at `start`. There are none where the bytes cannot be read again."""
        if not self._opened.reopen or start is None:
            return []
        with self._opened.reopen() as file:
            return continuity_counters(file, start, max(end or 0, start + 1))

    def _was_a_key_frame(self, packet: av.Packet) -> bool:
        """Parsers take the flag off a damaged first frame, which is no start inside a GOP."""
        if self._place or not any(memoryview(packet)[:8]):
            return not self._place
        entries = self._opened.track.index_entries
        is_listed = self._opened.format == "matroska" and len(entries) and entries[0].is_keyframe
        return bool(is_listed and entries[0].timestamp == packet.pts)

    def _has_trailer(self, length: int) -> bool:
        """Whether the bytes after the last frame are something other than the start of a frame."""
        if self._opened.format == "ivf":
            return self._has_all_of_ivf()
        if not (self._opened.reopen and self._place):
            return False
        with self._opened.reopen() as file:
            file.seek(self._end_position)
            is_under_a_frame = (length - self._end_position) * self._place < self._end_position / 2
            return is_under_a_frame and not b"FRAME".startswith(file.read(5))

    def _promised(self) -> int:
        if self._opened.format == "mov":
            # The index, unlike the frame count, leaves out what an edit list drops.
            return sum(entry.size > 0 for entry in self._opened.track.index_entries)
        if self._opened.format == "ivf" and self._times:
            # Writers put a count of frames into this field, or of clock ticks, or nothing.
            stated, times = self._stated_in_ivf(), np.sort(self._times)
            counts_ticks = 0 <= stated - (times[-1] - times[0]) <= np.diff(times).max(initial=1)
            return 0 if counts_ticks or stated >= 0x7FFFFFFF else stated
        return self._opened.pictures or 0

    def _has_all_of_ivf(self) -> bool:
        return self._opened.format == "ivf" and 0 < self._stated_in_ivf() == self._place

    def _stated_in_ivf(self) -> int:
        return self._opened.track.frames or self._opened.track.duration or 0


def _leads(coded: Coded, key: Coded, times_mislead: bool) -> bool:
    if times_mislead or coded.pts is None or key.pts is None:
        return coded.role is Role.LEADING and key.role is not Role.CLOSED_KEY
    return coded.pts < key.pts and key.role is not Role.CLOSED_KEY
