"""HLS playlists, read as their segments one after the other.

FFmpeg's own reader passes over missing segments in silence, and waits for more where the end is not marked.
"""

import io
import os
import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from ._errors import InputError

_NAMES_SHOWN = 5
# How MPEG-TS and MP4 segments start. A failed download is often an error page instead.
_MEDIA = re.compile(rb"G|.{4}(G|ftyp|styp|moov|moof|sidx|emsg|prft|free)", re.DOTALL)


class Segment(NamedTuple):
    path: Path
    start: int = 0
    length: int | None = None  # None: all of the file
    after_a_break: bool = False


def is_playlist(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").startswith(b"#EXTM3U")


def files_of_playlist(path: Path) -> set[Path] | None:
    """The other files that it names. None for a list of songs or films, which has the same extension."""
    try:
        lines = _lines(path)
    except OSError:
        return set()  # measuring it will tell why
    except InputError:
        return None
    names = [_attribute(line, "URI") if line.startswith("#") else line for line in lines]
    return {_beside(path, name) for name in names if name} - {path}


def _lines(path: Path) -> list[str]:
    text = os.fsdecode(path.read_bytes()).removeprefix("\ufeff")
    if "#EXT-X-" not in text:
        raise InputError("is a list of files, not an HLS playlist; name the videos themselves")
    return [line.strip() for line in text.splitlines() if line.strip()]


def _attribute(line: str, name: str) -> str:
    found = re.search(rf'[:,]{name}=(?:"([^"]*)"|([^,]*))', line)
    return found[1] or found[2] or "" if found else ""


def _beside(playlist: Path, name: str) -> Path:
    as_written = playlist.parent / name
    if os.path.exists(as_written):  # noqa: PTH110 (Path's own raises on a name that is too long)
        return Path(os.path.normpath(as_written))
    return Path(os.path.normpath(playlist.parent / unquote(name.partition("?")[0]).removeprefix("file://")))


def _local(playlist: Path, name: str) -> Path:
    if re.match(r"(?!file:)[a-z][a-z0-9+.-]*://", name, re.IGNORECASE):
        raise InputError(
            f"the playlist names {name}, and only local files are read; download the video first"
        )
    return _beside(playlist, name)


def variants(path: Path) -> list[tuple[tuple[int, int], Path]]:
    """The playlists that a master playlist names, each after its area and its bitrate."""
    found, described = [], ""
    for line in _lines(path):
        if line.startswith("#EXT-X-STREAM-INF"):
            described = line
        elif described and not line.startswith("#"):
            sides = [int(side) for side in re.findall(r"\d+", _attribute(described, "RESOLUTION"))] or [0]
            bitrate = int("0" + re.sub(r"\D", "", _attribute(described, "BANDWIDTH")))
            found.append(((sides[0] * sides[-1], bitrate), _local(path, line)))
            described = ""
    return found


def _segments(path: Path) -> list[Segment]:
    """With the header that fragmented MP4 has before them."""
    found: list[Segment] = []
    header, byte_range, after_a_break = None, "", False
    for line in _lines(path):
        tag, _, value = line.partition(":")
        if tag == "#EXT-X-KEY" and _attribute(line, "METHOD") != "NONE":
            raise InputError("the playlist's segments are encrypted; measure a copy from before encryption")
        if tag == "#EXT-X-MAP":
            named = _segment(_local(path, _attribute(line, "URI")), _attribute(line, "BYTERANGE"), 0)
            if header is None:
                found.append(header := named)
            elif named != header and _content(named) != _content(header):
                raise InputError(
                    "the playlist joins videos with different headers; give each its own playlist"
                )
        elif tag == "#EXT-X-BYTERANGE":
            byte_range = value
        elif tag == "#EXT-X-DISCONTINUITY":
            after_a_break = True
        elif not line.startswith("#"):
            following = found[-1].start + (found[-1].length or 0) if found else 0
            segment = _segment(_local(path, line), byte_range, following)
            found.append(segment._replace(after_a_break=after_a_break))
            byte_range, after_a_break = "", False
    if header and not header.path.is_file():
        raise InputError(f"the playlist's header {header.path.name} is missing; copy it beside the segments")
    return found


def _segment(path: Path, byte_range: str, following: int) -> Segment:
    found = re.fullmatch(r"(\d+)(?:@(\d+))?", byte_range)
    return Segment(path, int(found[2] or following), int(found[1])) if found else Segment(path)


def _content(segment: Segment) -> bytes:
    with segment.path.open("rb") as file:
        file.seek(segment.start)
        return file.read(segment.length)


class Joined(io.RawIOBase):
    """A playlist's segments as one file."""

    def __init__(self, playlist: "Playlist") -> None:
        self._segments, self._starts, self._position = playlist.segments, playlist.starts, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._starts[-1])[whence], 0)
        return self._position

    def read(self, size: int = -1) -> bytes:
        number = bisect_right(self._starts, self._position) - 1
        if number == len(self._segments) or not size:
            return b""
        segment, left = self._segments[number], self._starts[number + 1] - self._position
        start = segment.start + self._position - self._starts[number]
        data = _content(Segment(segment.path, start, left if size < 0 else min(size, left)))
        self._position += len(data)
        return data + self.read(size - len(data)) if len(data) == left else data


@dataclass(frozen=True)
class Playlist:
    segments: list[Segment]  # those that are there, each with its length
    fault: str | None = None

    @cached_property
    def starts(self) -> list[int]:
        """Of each segment when they are joined, and then the end."""
        return list(accumulate((segment.length or 0 for segment in self.segments), initial=0))

    @classmethod
    def read(cls, path: Path) -> "Playlist":
        if not path.is_file():
            raise InputError(f"the playlist names {path.name}, which is missing; copy the whole folder")
        listed, present, missing = _segments(path), [], []
        for segment in listed:
            there = segment.path.stat().st_size - segment.start if segment.path.is_file() else 0
            if there < (segment.length or 1) or not _MEDIA.match(_content(segment._replace(length=8))):
                missing.append(segment.path.name)
            else:
                present.append(segment._replace(length=segment.length or there))
        names = list(dict.fromkeys(missing))
        shown = ", ".join(names[:_NAMES_SHOWN]) + (" and more" if len(names) > _NAMES_SHOWN else "")
        fault = (
            f"the playlist lacks {len(missing)} of its {len(listed)} segments: {shown}" if missing else None
        )
        if not present:
            raise InputError(f"{fault or 'the playlist names no segment'}; copy the whole folder")
        return cls(present, fault)
