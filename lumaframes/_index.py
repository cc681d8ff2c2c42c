"""Which frames a track holds, and where decoding can start, found from its packets without decoding them."""

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass

import av
import numpy as np

from ._decoding import Decoding
from ._headers import Role
from ._packets import Packets
from ._structure import structural_fault
from ._timing import Clock
from ._tracks import Opened

# These give a frame for each packet, as do the codecs that have only key frames.
_INDEXED_CODECS = ("h264", "hevc", "av1", "vp9", "mpeg1video", "mpeg2video", "ffv1", "png")
_INTERLACED_ORDERS = (2, 3, 4, 5)  # FFmpeg's numbers; H.264 may then have a packet for each field
_BYTES_BEFORE_A_FRAME = {"rawvideo": 0, "yuv4mpegpipe": len("FRAME\n")}
_NEVER = -(2**63)
_X264_BUILD = re.compile(rb"x264 - core (\d+)")
_FIRST_SOUND_X264, _FIRST_SOUND_X264_444 = 44, 151  # the profile for 4:4:4 is also that for lossless video

_Table = tuple[
    np.ndarray, np.ndarray
]  # the stamps of all frames, sorted; for each key frame, stamp and packet


@dataclass(frozen=True, eq=False)
class Index:
    """times: `Frame.elapsed` of every frame, or NaN. starts: the frames at which decoding can start."""

    times: np.ndarray
    starts: np.ndarray
    packets: np.ndarray  # for each start, its packet's place, dts, pts and size

    def __len__(self) -> int:
        return len(self.times)


def build_index(reopen: Callable[[], Opened], clock: Clock) -> Index | None:
    """None unless the packets prove which frames come out, and in which order."""
    opened = reopen()
    decoder = opened.track.codec_context
    may_code_fields = opened.codec == "h264" and decoder.field_order in _INTERLACED_ORDERS
    if may_code_fields or not (decoder.codec.intra_only or opened.codec in _INDEXED_CODECS):
        return None
    # Only decoding tells which of the packets that lead the first key frame give a picture.
    decoding, first_places = Decoding(opened, 1, False), set()
    for group in decoding.groups(iter(Packets(opened))):
        first_places |= {coded.place for _, coded in group}
        if not group[-1][1].leading:
            break
    if decoding.fault or decoding.unrefreshed or not first_places:
        return None
    listed = _listed(opened, group[0][1].packet) if decoder.codec.intra_only else None
    if not (table := listed or _scanned(reopen(), first_places)):
        return None
    stamps, keys = table
    keys, tick = keys[keys[:, 0] > stamps[0]], opened.track.time_base
    assert tick
    seconds = (
        stamp * tick.numerator / tick.denominator if opened.has_clock else None for stamp in stamps.tolist()
    )
    times = np.array([clock.elapsed(number, time) for number, time in enumerate(seconds)], float)
    starts = np.searchsorted(stamps, keys[:, 0])
    return Index(times, np.insert(starts, 0, 0), np.insert(keys[:, 1:], 0, 0, axis=0))


def _listed(opened: Opened, first: av.Packet) -> _Table | None:
    """Of masters, which are too large to read for this: from the list in the file, or from its length."""
    if opened.format in _BYTES_BEFORE_A_FRAME:
        before = _BYTES_BEFORE_A_FRAME[opened.format]
        count, left = divmod((opened.container.size or 0) - (first.pos or 0) + before, first.size + before)
        rows = [] if left else [(n, n, n, n, first.size) for n in range(count)]
    elif opened.format == "mov" and len(opened.track.index_entries) == opened.track.frames:
        entries = enumerate(() if structural_fault(opened) else opened.track.index_entries)
        rows = [
            (one.timestamp, n, one.timestamp, one.timestamp, one.size)
            for n, one in entries
            if not one.is_discard
        ]
    else:
        return None
    keys = np.array(rows, np.int64).reshape(-1, 5)
    is_plain = rows and rows[0][0] == first.dts and keys[:, 4].all() and (np.diff(keys[:, 0]) > 0).all()
    return (keys[:, 0], keys) if is_plain else None


def _scanned(opened: Opened, first_places: set[int]) -> _Table | None:
    packets, shown, keys = Packets(opened), array("q"), array("q")
    latest = barrier = last_dts = _NEVER
    in_decoding_order = True
    for coded in packets:
        packet = coded.packet
        stamp = coded.pts if opened.has_clock else coded.place
        if (
            stamp is None
            or coded.damaged
            or packets.has_jumps
            or (opened.codec == "vp9" and _is_hidden(packet))
            or (opened.codec == "h264" and packet.is_keyframe and _names_faulty_x264(packet, opened))
        ):
            return None
        if packet.is_discard or (coded.leading and coded.place not in first_places):
            continue
        dts = last_dts if packet.dts is None else packet.dts
        if dts < last_dts or stamp <= barrier:
            return None
        if coded.role >= Role.OPEN_KEY and stamp > latest:
            barrier = latest
            keys.extend((stamp, coded.place, dts, packet.pts or 0, packet.size, coded.role))
        in_decoding_order &= stamp > latest
        latest, last_dts = max(latest, stamp), dts
        shown.append(stamp)
    stamps, table = np.sort(shown), np.array(keys).reshape(-1, 6)
    if not np.diff(stamps).all() or packets.fault or packets.judge():
        return None
    if in_decoding_order and opened.track.codec_context.has_b_frames:
        table = table[table[:, 5] == Role.CLOSED_KEY]  # such times hide how many frames lead the others
    return stamps, table[:, :5]


def _names_faulty_x264(packet: av.Packet, opened: Opened) -> bool:
    """The decoder makes up for an old x264's faults only after it has seen the one frame that names it."""
    found = _X264_BUILD.search(memoryview(packet)[:4096])
    is_444 = "4:4:4" in (opened.track.codec_context.profile or "")
    return found is not None and int(found[1]) < (_FIRST_SOUND_X264_444 if is_444 else _FIRST_SOUND_X264)


def _is_hidden(packet: av.Packet) -> bool:
    """A VP9 frame that is neither shown, nor shows another, nor is packed with one that is."""
    data = memoryview(packet)
    flags = data[0] << 1 if data[0] & 0x30 == 0x30 else data[0]  # profile 3 has one more bit before them
    return not flags & 0b1010 and data[-1] >> 5 != 0b110
