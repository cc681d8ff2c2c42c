"""What a container's own sizes and checksums reveal. FFmpeg reads most cut files to their end in silence."""

import io
import os
import struct
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO

from ._playlist import Joined, Playlist
from ._tracks import Opened

_CUT = "the file is cut short"
_DAMAGED = "the container is damaged"

_MP4_BOXES = (b"moov", b"mdat", b"moof", b"mfra", b"sidx", b"styp", b"free", b"meta", b"uuid")
_SEGMENT, _CLUSTER, _CRC32, _VOID, _EBML = 0x18538067, 0x1F43B675, 0xBF, 0xEC, 0x1A45DFA3
_IN_CLUSTER = (0xE7, 0xA3, 0xA0, 0xA7, 0xAB, 0xAF, 0x5854, _CRC32, _VOID)
_IN_SEGMENT = (_CLUSTER, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367)
_KNOWN_ELEMENTS = {_EBML, _SEGMENT, *_IN_SEGMENT, *_IN_CLUSTER}
_FLV_TAGS = (8, 9, 18)
_TS_LAYOUTS = ((188, 0), (192, 4), (204, 0))  # the bytes of a packet, and those before its sync byte
_TS_SYNC_AND_STREAM = 0xFF1FFF00
_TS_TAIL_BYTES, _TS_SYNCS = 16384, 5
_LONGEST_TRAILER = 512  # bytes after a container that does not say where it ends
_CHUNK_BYTES = 1 << 20


def structural_fault(opened: Opened) -> str | None:
    check = _CHECKS.get(opened.format)
    if check and opened.playlist:
        for segment in opened.playlist.segments:
            file: Any = Joined(Playlist([segment]))
            if check(file, segment.length or 0):
                return f"the playlist's segment {segment.path.name} is cut short or damaged"
    elif check and opened.reopen:
        with opened.reopen() as file:
            return check(file, file.seek(0, os.SEEK_END))
    if check is _matroska and opened.pipe:  # of a pipe only the head is left, with the segment's size
        head = io.BytesIO(opened.pipe.head)
        _, start, size = _element(head, 0)
        _, start, size = _element(head, start + (size or 0))
        return _CUT if start + (size or 0) > opened.pipe.length else None
    return None


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _mp4(file: BinaryIO, length: int) -> str | None:
    position, last, is_fragmented = 0, b"", False
    while position < length:
        header = _read(file, position, 16)
        if len(header) < 8:
            # Without fragments the index proves the rest, and these are only trailing bytes.
            starts_a_box = is_fragmented and last != b"mfra" and header[0] == 0 and header != b"\0" * 4
            return _CUT if starts_a_box or last in (b"moof", b"styp") else None
        size, kind = struct.unpack(">I4s", header[:8])
        is_fragmented |= kind == b"moof" or (
            kind == b"moov" and b"mvex" in _read(file, position, _CHUNK_BYTES)
        )
        if size == 0:  # to the end of the file
            return None
        if size == 1:
            size = int.from_bytes(header[8:].ljust(8, b"\xff"))
        if size < 8 or position + size > length:
            # Phones append data of their own after the last box.
            return _CUT if kind in _MP4_BOXES else None
        position, last = position + size, kind
    return _CUT if last in (b"moof", b"styp") else None


def _avi(file: BinaryIO, length: int) -> str | None:
    position = 0
    while (header := _read(file, position, 8)).startswith(b"RIFF"):
        size = int.from_bytes(header[4:], "little")
        if size in (0, 0xFFFFFFFF):  # written to a pipe
            return None
        if position + 8 + size > length:
            return _CUT
        position += 8 + size + size % 2
    return None


def _transport_stream(file: BinaryIO, length: int) -> str | None:
    # Judged at the end, as a recording may start in the middle of a packet.
    tail = _read(file, max(length - _TS_TAIL_BYTES, 0), _TS_TAIL_BYTES)
    for packet_bytes, before_sync in _TS_LAYOUTS:
        for first in range(packet_bytes):
            syncs = tail[first + before_sync :: packet_bytes]
            count = len(syncs) - len(syncs.lstrip(b"\x47"))
            if count >= min(len(syncs), _TS_SYNCS) > 1:
                left = len(tail) - first - count * packet_bytes
                # What follows the last packet is a trailer, unless it is short enough to start another one.
                return _CUT if left < 0 or 0 < left <= before_sync else None
    return _CUT


def continuity_counters(file: BinaryIO, start: int, end: int) -> list[int]:
    """Of the transport packet at `start`, and of the others of its stream that begin before `end`."""
    data = _read(file, start, end - start + 204 + 5)
    fitting = (layout for layout in _TS_LAYOUTS if set(data[layout[1] : 209 : layout[0]]) == {0x47})
    packet_bytes, before_sync = next(fitting, _TS_LAYOUTS[0])
    places = range(before_sync, min(end - start + before_sync, len(data) - 3), packet_bytes)
    packets = [data[place : place + 188] for place in places]
    stream = int.from_bytes(packets[0][:4]) & _TS_SYNC_AND_STREAM if packets else None
    ours = (one for one in packets if int.from_bytes(one[:4]) & _TS_SYNC_AND_STREAM == stream)
    # One that should start a frame, but has no start code, is as good as lost.
    return [one[3] & 15 for one in ours if not one[1] & 0x40 or b"\0\0\1" in one[4:]]


def _flv(file: BinaryIO, length: int) -> str | None:
    stated = _read(file, 0, 4096).partition(b"\0\x08filesize\0")[2][:8]
    stated_length = struct.unpack(">d", stated)[0] if len(stated) == 8 else 0
    if stated_length > length:
        return _CUT
    position = int.from_bytes(_read(file, 5, 4)) + 4
    while position < length:
        header = _read(file, position, 4)
        if header[0] not in _FLV_TAGS:
            return _DAMAGED if position < (stated_length or length - _LONGEST_TRAILER) else None
        position += 11 + int.from_bytes(header[1:]) + 4
    return _CUT if position > length else None


def _matroska(file: BinaryIO, length: int) -> str | None:
    position, end = 0, None  # where the segment ends, if it says
    unknown_at = None
    while position < length:
        kind, start, size = _element(file, position)
        if position == end and kind not in (_EBML, _SEGMENT):
            return None  # trailing bytes
        if kind in _KNOWN_ELEMENTS:
            unknown_at = None
        elif unknown_at is None:
            unknown_at = position
        following = start if kind in (_SEGMENT, _CLUSTER) else start + (size or 0)
        if unknown_at is not None and not _is_foreign_element(file, position, start, size, end or length):
            is_trailer = end is None and length - unknown_at <= _LONGEST_TRAILER
            if is_trailer and _CLUSTER.to_bytes(4).startswith(_read(file, unknown_at, 4)):
                return _CUT
            return None if is_trailer and _holds_no_frames(file, unknown_at) else _DAMAGED
        if start + (size or 0) > length:
            return _CUT
        if kind in (_EBML, _SEGMENT):
            end = start + size if kind == _SEGMENT and size is not None else None
        if kind == _CLUSTER and size and not _checksum_holds(file, start, start + size):
            return _DAMAGED
        position = following
    return None


def _is_foreign_element(file: BinaryIO, position: int, start: int, size: int | None, end: int) -> bool:
    """Readers must pass over elements that they do not know. Damage also looks like one, but seldom fits."""
    id_bytes = 9 - _read(file, position, 1)[0].bit_length()
    if size is None or id_bytes > 4 or start - position - id_bytes > 8 or start + size > end:
        return False
    # A frame whose id alone is damaged still starts with its track, its time and its flags.
    return not (id_bytes == 1 and size > 4 and _read(file, start, 1) in (b"\x81", b"\x82"))


def _holds_no_frames(file: BinaryIO, position: int) -> bool:
    return _CLUSTER.to_bytes(4) not in _read(file, position, _LONGEST_TRAILER)


def _element(file: BinaryIO, position: int) -> tuple[int, int, int | None]:
    """An EBML element's id, where its content starts, and its size if that is known."""
    header = _read(file, position, 18).ljust(18, b"\0")
    id_bytes = 9 - header[0].bit_length()
    size_bytes = 9 - header[id_bytes].bit_length()
    unknown = (1 << 7 * size_bytes) - 1
    size = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
    return (
        int.from_bytes(header[:id_bytes]),
        position + id_bytes + size_bytes,
        None if size == unknown else size,
    )


def _checksum_holds(file: BinaryIO, start: int, end: int) -> bool:
    kind, content, size = _element(file, start)
    if kind != _CRC32 or size != 4:
        return True
    stated, computed = int.from_bytes(_read(file, content, 4), "little"), 0
    for position in range(content + 4, end, _CHUNK_BYTES):
        computed = zlib.crc32(file.read(min(_CHUNK_BYTES, end - position)), computed)
    return computed == stated


_CHECKS: dict[str, Callable[[BinaryIO, int], str | None]] = {
    "mov": _mp4,
    "avi": _avi,
    "mpegts": _transport_stream,
    "flv": _flv,
    "matroska": _matroska,
}
