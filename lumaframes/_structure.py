"""What a container's own sizes and checksums reveal. FFmpeg reads most cut files to their end in silence."""

import io
import os
import struct
import zlib
from collections.abc import Callable
from typing import BinaryIO

from ._opening import Opened

_CUT = "the file is cut short"
_DAMAGED = "the container is damaged"

_MP4_BOXES = (b"moov", b"mdat", b"moof", b"mfra", b"sidx", b"styp", b"free", b"meta", b"uuid")
_SEGMENT, _CLUSTER, _CRC32, _VOID, _EBML = 0x18538067, 0x1F43B675, 0xBF, 0xEC, 0x1A45DFA3
_IN_CLUSTER = (0xE7, 0xA3, 0xA0, 0xA7, 0xAB, 0xAF, 0x5854, _CRC32, _VOID)
_IN_SEGMENT = (_CLUSTER, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367)
_CHUNK_BYTES = 1 << 20


def structural_fault(opened: Opened) -> str | None:
    check = _CHECKS.get(opened.container.format.name.partition(",")[0])
    if check and opened.path:
        with opened.path.open("rb") as file:
            return check(file, os.fstat(file.fileno()).st_size)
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
    position, last = 0, b""
    while position < length:
        header = _read(file, position, 16)
        if len(header) < 8:
            return _CUT if last != b"moov" and header != b"\0" * 4 else None
        size, kind = struct.unpack(">I4s", header[:8])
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
    tail = _read(file, max(length - 8 * 204, 0), 8 * 204)
    for packet_bytes, sync_from_end in ((188, 188), (192, 188), (204, 204)):
        if set(tail[-sync_from_end::-packet_bytes]) == {0x47}:
            return None
    return _CUT


def _flv(file: BinaryIO, length: int) -> str | None:
    stated = _read(file, 0, 4096).partition(b"\0\x08filesize\0")[2][:8]
    if len(stated) == 8 and struct.unpack(">d", stated)[0] > length:
        return _CUT
    position = int.from_bytes(_read(file, 5, 4)) + 4
    while position < length:
        position += 11 + int.from_bytes(_read(file, position + 1, 3)) + 4
    return _CUT if position > length else None


def _matroska(file: BinaryIO, length: int) -> str | None:
    position, end = 0, length
    while position < end:
        kind, start, size = _element(file, position)
        if start + (size or 0) > length:
            return _CUT
        if kind == _SEGMENT and size is not None:
            end = start + size
        if kind not in (_EBML, _SEGMENT, *_IN_SEGMENT, *_IN_CLUSTER):
            return _DAMAGED
        if kind == _CLUSTER and size and not _checksum_holds(file, start, start + size):
            return _DAMAGED
        position = start if kind in (_SEGMENT, _CLUSTER) else start + (size or 0)
    return None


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
