"""What went into the decoder and what came out, held against what the container promised."""

from dataclasses import dataclass, field
from itertools import pairwise

from av import Packet, VideoFrame, VideoStream

from ._opening import Opened
from ._structure import structural_fault

_ONE_FRAME_A_PACKET = ("h264", "hevc", "av1")
_ENDS_WITH_A_FRAME = ("yuv4mpegpipe", "ivf")
_STATES_ITS_DURATION = ("mxf", "asf")
_DURATION_SLACK = 1.0  # seconds: the last frame may last any time, and muxers round


@dataclass
class Tally:
    opened: Opened
    stream: VideoStream
    faults: list[str] = field(default_factory=list)
    frames: int = 0
    packets: int = 0
    packet_bytes: int = 0
    _shown_packets: list[int | None] = field(default_factory=list)  # the time of each
    _first_frame_pts: int | None = None
    _interlaced: bool = False
    _end_position: int = 0
    _end_time: float = 0.0

    def add_packet(self, packet: Packet) -> None:
        """Count a packet of any stream: the container's duration is that of the longest."""
        if packet.pts is not None and packet.time_base:
            self._end_time = max(
                self._end_time, float((packet.pts + (packet.duration or 0)) * packet.time_base)
            )
        if packet.stream_index != self.stream.index or not packet.size:
            return
        self.packets += 1
        self.packet_bytes += packet.size
        self._end_position = max(self._end_position, (packet.pos or 0) + packet.size)
        if not packet.is_discard:
            self._shown_packets.append(packet.pts)
        if packet.is_corrupt:
            self.add_fault("a packet is cut short or damaged")

    def add_picture(self, picture: VideoFrame) -> None:
        if not self.frames:
            self._first_frame_pts = picture.pts
        self._interlaced |= picture.interlaced_frame
        if picture.is_corrupt:
            self.add_fault(f"frame {self.frames} is damaged")
        self.frames += 1

    def add_fault(self, fault: str) -> None:
        self.faults.append(fault)

    def close(self) -> None:
        """Judge the whole, once the last packet is decoded."""
        if fault := structural_fault(self.opened) or self._shortfall():
            self.faults.insert(0, fault)

    def _shortfall(self) -> str | None:
        container, stream = self.opened.container, self.stream
        name = container.format.name
        length = self.opened.pipe.length if self.opened.pipe else container.size or 0
        # An IVF packet's position is that of its 12-byte header.
        if name in _ENDS_WITH_A_FRAME and length > self._end_position + (12 if name == "ivf" else 0):
            return "the last frame is cut short"
        if (promised := self._promised_packets()) > self.packets:
            return f"only {self.packets} of {promised} frames are there"
        if name in _STATES_ITS_DURATION and container.duration:
            duration = container.duration / 1e6
            if self._end_time < duration - _DURATION_SLACK:
                return f"it ends at {self._end_time:.2f} s of {duration:.2f} s"
        if stream.codec_context.codec.canonical_name in _ONE_FRAME_A_PACKET and not self._interlaced:
            # Frames that lead the first key frame of an open GOP cannot be decoded, in sound files too.
            first = self._first_frame_pts
            due = sum(first is not None and pts is not None and pts >= first for pts in self._shown_packets)
            if self.frames < due and name not in ("avi", "h264", "hevc"):
                return f"{due - self.frames} of {due} frames could not be decoded"
        return None

    def _promised_packets(self) -> int:
        name = self.opened.container.format.name
        if name.startswith("mov"):
            # The index, unlike the frame count, leaves out what an edit list drops.
            return sum(entry.size > 0 for entry in self.stream.index_entries)
        if name == "ivf":
            # Writers put a count of frames into this field, or of clock ticks, or nothing.
            stated = self.stream.frames or self.stream.duration or 0
            times = sorted(pts for pts in self._shown_packets if pts is not None)
            longest = max((late - early for early, late in pairwise(times)), default=1)
            counts_ticks = times and 0 <= stated - (times[-1] - times[0]) <= longest
            return 0 if counts_ticks or stated >= 0x7FFFFFFF else stated
        return self.opened.pictures or 0
