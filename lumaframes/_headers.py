"""What the first bytes of a coded frame tell: its own size, and whether decoding can start with it."""

import zlib
from enum import IntEnum

import av

_H264_HEADERS, _H264_DELIMITER, _H264_IDR = (7, 8), 9, 5
HEVC_HEADERS, _HEVC_DELIMITER, _HEVC_SEI, _HEVC_IDR_ALONE = (32, 33, 34), 35, 39, 20
_HEVC_LEADING, _HEVC_RANDOM_ACCESS = range(6, 10), range(16, 22)
# Messages that MP4 keeps in its header, and that a remux to MPEG-TS repeats at every key frame.
_HEVC_SEI_OF_THE_STREAM = (5, 129, 137, 144, 147)
_VVC_HEADERS, _VVC_DELIMITER, _VVC_LAST_SLICE, _VVC_IDR_ALONE = (14, 15, 16), 20, 11, 8
_VVC_LEADING, _VVC_RANDOM_ACCESS = (2, 3), (7, 9)
_AV1_DELIMITER = b"\x12\0"
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Role(IntEnum):
    """Of a frame, or of a NAL unit in it. Those up to CLOSED_KEY are pictures."""

    PLAIN = 0
    LEADING = 1  # shown before the key frame that it follows, if it follows one
    OPEN_KEY = 2
    CLOSED_KEY = 3  # no later frame is shown before it
    HEADER = 4  # a parameter set
    FRAMING = 5  # added or dropped in a remux
    OTHER = 6


def _h264_role(first: int, second: int, third: int) -> Role:
    kind = first & 31
    if kind == _H264_IDR:
        return Role.CLOSED_KEY
    if kind == 1:  # the first slice starts with macroblock 0 and its type, as Exp-Golomb codes
        if second >> 4 == 0b1011 or second == 0b10001000:
            return Role.OPEN_KEY
        return Role.LEADING if second >> 4 == 0b1010 or second >> 2 == 0b100111 else Role.PLAIN
    return Role.HEADER if kind in _H264_HEADERS else Role.FRAMING if kind == _H264_DELIMITER else Role.OTHER


def _hevc_role(first: int, second: int, third: int) -> Role:
    kind = first >> 1
    if kind in _HEVC_RANDOM_ACCESS:
        return Role.CLOSED_KEY if kind == _HEVC_IDR_ALONE else Role.OPEN_KEY
    if kind < HEVC_HEADERS[0]:
        return Role.LEADING if kind in _HEVC_LEADING else Role.PLAIN
    if kind == _HEVC_DELIMITER or (kind == _HEVC_SEI and third in _HEVC_SEI_OF_THE_STREAM):
        return Role.FRAMING
    return Role.HEADER if kind in HEVC_HEADERS else Role.OTHER


def _vvc_role(first: int, second: int, third: int) -> Role:
    kind = second >> 3
    if kind == _VVC_IDR_ALONE:
        return Role.CLOSED_KEY
    if kind <= _VVC_LAST_SLICE:
        is_key = kind in _VVC_RANDOM_ACCESS
        return Role.OPEN_KEY if is_key else Role.LEADING if kind in _VVC_LEADING else Role.PLAIN
    return Role.HEADER if kind in _VVC_HEADERS else Role.FRAMING if kind == _VVC_DELIMITER else Role.OTHER


_NAL_ROLES = {"h264": _h264_role, "hevc": _hevc_role, "vvc": _vvc_role}


def annex_b_units(data: bytes) -> list[bytes]:
    return [unit for part in data.split(b"\0\0\1")[1:] if (unit := part.rstrip(b"\0"))]


def ffv1_checksums_hold(packet: av.Packet) -> bool:
    """Each slice ends with its CRC, so that of all is 0. zlib's CRC takes the bits in the other order."""
    data = bytes(packet).translate(_BITS_REVERSED)
    return zlib.crc32(data, 0xFFFFFFFF) == 0xFFFFFFFF and any(data[-8:])


class Headers:
    """Reads the packets of one track, in order.

    A frame's size is that which it has in MP4: without delimiters and parameter sets, and with four bytes
    before each NAL unit. So it is the same in every container.
    """

    def __init__(self, decoder: av.VideoCodecContext) -> None:
        self._codec = codec = decoder.codec.canonical_name
        self._role_of = _NAL_ROLES.get(codec)
        self._extradata = extradata = decoder.extradata or b""
        self._length_bytes = 0  # before each NAL unit; none where start codes part them
        if self._role_of and len(extradata) > 6 and extradata[0]:
            field = {"h264": extradata[4], "hevc": extradata[21:22].ljust(1)[0], "vvc": extradata[0] >> 1}
            self._length_bytes = (field[codec] & 3) + 1
        self._key = Role.OPEN_KEY if decoder.codec.reorder else Role.CLOSED_KEY
        self._headers_changed = False

    def read(self, packet: av.Packet) -> tuple[int, Role]:
        """Its size and role. A key frame is one from which a new decoder gives the same frames."""
        size, role, headers = packet.size, self._key, 0
        if self._role_of:
            size, role, headers = self._annex_b(packet) if not self._length_bytes else self._prefixed(packet)
        elif self._codec == "av1" and memoryview(packet)[:2] == _AV1_DELIMITER:
            size -= len(_AV1_DELIMITER)
        if role < Role.OPEN_KEY:
            return size, role
        if not packet.is_keyframe:
            return size, Role.PLAIN
        self._headers_changed |= packet.has_sidedata("new_extradata") or packet.has_sidedata("palette")
        # A new decoder knows only the first parameter sets, and those that come with the frame.
        return size, Role.PLAIN if self._headers_changed and headers < 2 else role

    def _annex_b(self, packet: av.Packet) -> tuple[int, Role, int]:
        assert self._role_of
        size, role, headers = 0, Role.OTHER, 0
        for unit in annex_b_units(bytes(packet)):
            found = self._role_of(*unit[:3].ljust(3))
            if found is Role.HEADER:
                headers += 1
                self._headers_changed |= unit not in self._extradata
            elif found is not Role.FRAMING:
                size += 4 + len(unit)
                role = found if role is Role.OTHER else role
        return size, Role.PLAIN if role is Role.OTHER else role, headers

    def _prefixed(self, packet: av.Packet) -> tuple[int, Role, int]:
        assert self._role_of
        data, size, headers, start = memoryview(packet), packet.size, 0, self._length_bytes
        while start + 3 <= len(data):
            role = self._role_of(data[start], data[start + 1], data[start + 2])
            if role <= Role.CLOSED_KEY:
                return size, role, headers
            length = int.from_bytes(data[start - self._length_bytes : start])
            if not 0 < length <= len(data) - start:
                break
            if role is Role.HEADER:
                headers += 1
                self._headers_changed |= (
                    bytes(data[start : start + length]).rstrip(b"\0") not in self._extradata
                )
            if role is not Role.OTHER:
                size -= self._length_bytes + length
            start += length + self._length_bytes
        return size, Role.PLAIN, headers
