"""From a name to an open container: files, picture sequences and pipes, and never the network."""

import io
import os
import re
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import av
from av.container import InputContainer

from ._checks import MAX_SIDE, check_size
from ._errors import InputError
from ._raw import RAW_SUFFIXES, RawFormat, raw_format

STANDARD_INPUT = "-"
_Y4M, _PNG, _MATROSKA = _SIGNATURES = (b"YUV4MPEG2", b"\x89PNG\r\n", b"\x1a\x45\xdf\xa3")
_HEAD_BYTES = 256
_NUMBER_FIELD = re.compile(r"%(0\d+)?d")
# PyAV 18 stops at a title that is not UTF-8 unless told otherwise. Later ones don't, and lack the argument.
ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
# A playlist may name further inputs. The list of protocols holds for those too.
_OPTIONS = {"protocol_whitelist": "file", "max_pixels": str(MAX_SIDE**2)}
_ONE_PICTURE = {"pattern_type": "none"}  # a % in the name of a file that exists is no pattern
_NO_DECODING = {"codec_whitelist": "none", "probesize": "32"}


class Pipe:
    """A stream that cannot seek, with its first bytes put back and all bytes counted."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.head = stream.read(_HEAD_BYTES)
        self._unread = io.BytesIO(self.head)
        self.length = len(self.head)

    def read(self, size: int) -> bytes:
        if data := self._unread.read(size):
            return data
        data = self._stream.read(size)
        self.length += len(data)
        return data


@dataclass(frozen=True)
class Opened:
    container: InputContainer
    path: Path | None = None  # of a regular file
    pipe: Pipe | None = None
    raw: RawFormat | None = None
    pictures: int | None = None  # files that belong to a sequence


def open_input(
    name: str, size: tuple[int, int] | None, pix_fmt: str | None, fps: float | None, closing: ExitStack
) -> Opened:
    path = Path(name).absolute()
    pipe = None
    try:
        if name == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped in; send Y4M, as in ffmpeg -i IN -f yuv4mpegpipe -")
            pipe = Pipe(sys.stdin.buffer)
            head = pipe.head
        elif path.is_dir():
            raise InputError("is a folder; name a video in it")
        elif not path.exists() and _NUMBER_FIELD.search(path.name):
            return _open_sequence(path, fps, closing)
        elif path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
        else:
            pipe = Pipe(closing.enter_context(path.open("rb")))
            head = pipe.head
    except FileNotFoundError as error:
        raise InputError("no such file; check the path") from error
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from error
    if not head:
        raise InputError("is empty; check the program that wrote it")

    source = pipe or f"file:{path}"
    file_path = None if pipe else path
    has_header = head.startswith(_SIGNATURES) or head[4:8] == b"ftyp"
    if has_header or not (path.suffix.lower() in RAW_SUFFIXES or (size and pipe)):
        _check_stated_size(head, file_path)
        try:
            return Opened(_open(source, None, _ONE_PICTURE, closing), file_path, pipe)
        except InputError:
            if has_header or not size:
                raise
    raw = raw_format(name, size, pix_fmt, fps)
    return Opened(_open_raw(source, raw, closing), file_path, pipe, raw)


def _check_stated_size(head: bytes, path: Path | None) -> None:
    """Opening decodes a frame to learn its format, so ask the header first."""
    if head.startswith(_Y4M) and (sides := re.search(rb" W(\d{1,12}) H(\d{1,12})", head)):
        check_size(int(sides[1]), int(sides[2]))
    elif head.startswith(_PNG):
        check_size(int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))
    elif path:
        with ExitStack() as closing:
            try:
                tracks = _open(f"file:{path}", None, _ONE_PICTURE | _NO_DECODING, closing).streams.video
            except InputError:
                return  # opening it in earnest will tell why
            for decoder in filter(None, (track.codec_context for track in tracks)):
                check_size(decoder.width, decoder.height)


def _open_raw(source: str | Pipe, raw: RawFormat, closing: ExitStack) -> InputContainer:
    check_size(raw.width, raw.height)
    options = {"video_size": f"{raw.width}x{raw.height}", "pixel_format": raw.pix_fmt}
    return _open(source, "rawvideo", options | ({"framerate": str(raw.fps)} if raw.fps else {}), closing)


def _open_sequence(pattern: Path, fps: float | None, closing: ExitStack) -> Opened:
    field = list(_NUMBER_FIELD.finditer(pattern.name))[-1]
    before, after = pattern.name[: field.start()], pattern.name[field.end() :]
    member = re.compile(rf"{re.escape(before)}(\d+){re.escape(after)}")
    digits = [found[1] for path in pattern.parent.iterdir() if (found := member.fullmatch(path.name))]
    numbers = [int(text) for text in digits if field[0] % int(text) == text]
    if not numbers:
        raise InputError("no such file, and no numbered pictures of that pattern; check the path")
    escaped = f"{pattern.parent}{os.sep}{before}".replace("%", "%%") + field[0] + after.replace("%", "%%")
    options = {"pattern_type": "sequence", "start_number": str(min(numbers))}
    options |= {"framerate": str(fps)} if fps else {}
    return Opened(_open(f"file:{escaped}", "image2", options, closing), pictures=len(numbers))


def _open(source: Any, format: str | None, options: dict[str, str], closing: ExitStack) -> InputContainer:
    try:
        container = av.open(source, "r", format=format, options=_OPTIONS | options, **ANY_METADATA)
    except av.FFmpegError as error:
        raise InputError(
            f"not a video that can be read ({error.strerror}); check that the file is whole and local, "
            "or give --size and --pix-fmt if it is raw"
        ) from error
    return closing.enter_context(container)
