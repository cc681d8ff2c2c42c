"""From a name to an open video track: files, playlists, picture sequences and pipes, never the network."""

import os
import re
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from ._errors import MAX_SIDE, InputError, check_size
from ._playlist import Joined, Playlist, is_playlist, variants
from ._raw import RAW_SUFFIXES, raw_format
from ._tracks import Opened, Pipe, check_track_number, choose_track

STANDARD_INPUT = "-"
ENCRYPTED = "the video is encrypted; measure a copy from before encryption"
_Y4M, _PNG, _MATROSKA = _SIGNATURES = (b"YUV4MPEG2", b"\x89PNG\r\n", b"\x1a\x45\xdf\xa3")
_MP4_SEGMENT_STARTS = (b"styp", b"moof", b"sidx")
_JOINING = "as in cat init.m4s chunk-*.m4s > whole.mp4"
_FILE_HEAD_BYTES = 16384
_RAW_PROBES, _RAW_PROBE_BYTES = 61, 4096  # a prime, so that the probes fall on every plane
_NUMBER_FIELD = re.compile(r"%(0\d+)?d")
# PyAV 18 stops at a title that is not UTF-8 unless told otherwise. Later ones don't, and lack the argument.
ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
# A file may name further inputs. The list of protocols holds for those too.
_OPTIONS = {"protocol_whitelist": "file", "max_pixels": str(MAX_SIDE**2)}
_ONE_PICTURE = {"pattern_type": "none"}  # a % in the name of a file that exists is no pattern
_NO_DECODING = {"codec_whitelist": "none", "probesize": "32"}
_BRIEF_PROBING = {"analyzeduration": "500000"}  # microseconds, for which a live source keeps us waiting
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as video


def open_track(
    name: str,
    stream: int | None,
    size: tuple[int, int] | None,
    pix_fmt: str | None,
    fps: float | None,
    closing: ExitStack,
) -> Opened:
    opened = _open_input(name, stream, size, pix_fmt, closing, fps)
    opened.number = choose_track(opened.container, stream if opened.variant is None else None)
    decoder = opened.track.codec_context
    if "enc_key_id" in opened.track.metadata or _is_scrambled(opened.head):
        raise InputError(ENCRYPTED)
    if decoder is None:  # decoding would crash the interpreter
        codec, entry = opened.details[:2]
        if entry in ("encv", "drmi"):
            raise InputError(ENCRYPTED)
        if codec in ("", "none") and not entry:
            raise InputError("its video track is damaged, or of an unknown codec; get a whole copy")
        raise InputError(
            f"there is no decoder here for its codec, {entry if codec == 'none' else codec}; "
            "decode it with a program that has one, and measure the Y4M"
        )
    if decoder.name in _TEXT_CODECS:
        raise InputError("is text, not video; give a video")
    check_size(decoder.width, decoder.height)
    if opened.raw and not opened.pipe:
        opened.raw.check_length(opened.container.size or 0)
    return opened


def known_refusal(head: bytes) -> str | None:
    """The cause and the remedy, for the kinds of sound file that give no frame."""
    if b"<MPD" in head or b"<SmoothStreamingMedia" in head:
        return (
            "is a DASH or Smooth Streaming manifest, for which there is no demuxer here; join the "
            f"initialisation segment and the media segments of one rendition, {_JOINING}"
        )
    if head[8:16] == b"WEBPVP8X" and b"ANIM" in head:
        return (
            "is an animated WebP, for which there is no decoder here; write its frames with "
            "magick IN.webp -coalesce %04d.png, and measure %04d.png"
        )
    if head[4:8] in _MP4_SEGMENT_STARTS:
        return f"is a media segment without its header; put that first, {_JOINING}"
    if head[4:8] == b"ftyp" and b"mvex" in head and b"moof" not in head and len(head) < _FILE_HEAD_BYTES:
        return f"is an initialisation segment, which holds no frames; append its media segments, {_JOINING}"
    return ENCRYPTED if _is_scrambled(head) else None


def _is_scrambled(head: bytes) -> bool:
    """Whether most packets of a transport stream say so."""
    flags = head[3::188]
    is_transport_stream = len(flags) > 8 and set(head[::188]) == {0x47}
    return is_transport_stream and sum(flag >> 7 for flag in flags) > len(flags) / 2


def _open_input(
    name: str,
    stream: int | None,
    size: tuple[int, int] | None,
    pix_fmt: str | None,
    closing: ExitStack,
    fps: float | None,
) -> Opened:
    path = Path(name).absolute()
    pipe = None
    try:
        if name == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped in; send Y4M, as in ffmpeg -i IN -f yuv4mpegpipe -")
            pipe = Pipe(sys.stdin.buffer)
        elif path.is_dir():
            raise InputError("is a folder; name a video in it")
        elif not path.exists() and _NUMBER_FIELD.search(path.name):
            return _open_sequence(path, closing)
        elif not path.is_file():
            pipe = Pipe(closing.enter_context(path.open("rb")))
        head = pipe.head if pipe else _read(path, [0], _FILE_HEAD_BYTES)
    except FileNotFoundError as error:
        raise InputError("no such file; check the path") from error
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from error
    if not head:
        raise InputError("is empty; check the program that wrote it")
    if is_playlist(head):
        if pipe:
            raise InputError("is a playlist, whose segments cannot be found from a pipe; name the file")
        return _open_playlist(path, stream, closing)

    source, reopen = (pipe, None) if pipe else (f"file:{path}", partial(path.open, "rb"))
    has_header = head.startswith(_SIGNATURES) or head[4:8] == b"ftyp"
    if has_header or not (path.suffix.lower() in RAW_SUFFIXES or (size and pipe)):
        sizes = _stated_sizes(head, None if pipe else path)
        for sides in sizes.values():
            check_size(*sides)
        try:
            return Opened(_open(source, None, _ONE_PICTURE, closing, head), head, reopen, pipe, sizes=sizes)
        except InputError:
            if has_header or not size:
                raise
    raw = raw_format(name, size, pix_fmt, fps)
    check_size(raw.width, raw.height)
    if raw.depth_is_open:
        raw = raw.checked_against(pipe.look_ahead(raw.frame_bytes) if pipe else _raw_samples(path))
    options = {"video_size": f"{raw.width}x{raw.height}", "pixel_format": raw.pix_fmt}
    return Opened(_open(source, "rawvideo", options, closing), b"", reopen, pipe, raw)


def _read(path: Path, positions: list[int], count: int) -> bytes:
    with path.open("rb") as file:
        return b"".join((file.seek(position), file.read(count))[1] for position in positions)


def _raw_samples(path: Path) -> bytes:
    words = path.stat().st_size // 2
    return _read(path, [words * n // _RAW_PROBES * 2 for n in range(_RAW_PROBES)], _RAW_PROBE_BYTES)


def _stated_sizes(head: bytes, path: Path | None) -> dict[int, tuple[int, int]]:
    """Opening decodes a frame to learn its format, so ask the header first."""
    if head.startswith(_Y4M) and (sides := re.search(rb" W(\d{1,12}) H(\d{1,12})", head)):
        return {0: (int(sides[1]), int(sides[2]))}
    if head.startswith(_PNG):
        return {0: (int.from_bytes(head[16:20]), int.from_bytes(head[20:24]))}
    if path:
        with ExitStack() as closing, suppress(InputError):  # opening it in earnest will tell why
            tracks = _open(f"file:{path}", None, _ONE_PICTURE | _NO_DECODING, closing).streams.video
            return {n: (track.width, track.height) for n, track in enumerate(tracks) if track.codec_context}
    return {}


def _open_sequence(pattern: Path, closing: ExitStack) -> Opened:
    place = list(_NUMBER_FIELD.finditer(pattern.name))[-1]
    before, after = pattern.name[: place.start()], pattern.name[place.end() :]
    member = re.compile(rf"{re.escape(before)}(\d+){re.escape(after)}")
    digits = [found[1] for path in pattern.parent.iterdir() if (found := member.fullmatch(path.name))]
    numbers = [int(text) for text in digits if place[0] % int(text) == text]
    if not numbers:
        raise InputError("no such file, and no numbered pictures of that pattern; check the path")
    escaped = f"{pattern.parent}{os.sep}{before}".replace("%", "%%") + place[0] + after.replace("%", "%%")
    options = {"pattern_type": "sequence", "start_number": str(min(numbers))}
    return Opened(_open(f"file:{escaped}", "image2", options, closing), pictures=len(numbers))


def _open_playlist(path: Path, variant: int | None, closing: ExitStack) -> Opened:
    if offered := variants(path):
        if variant is None:
            variant = offered.index(max(offered))
        check_track_number(variant, len(offered))
        path = offered[variant][1]
    playlist = Playlist.read(path)
    reopen = partial(Joined, playlist)
    head = reopen().read(_FILE_HEAD_BYTES)
    format = "mov" if head[4:8] in (b"ftyp", *_MP4_SEGMENT_STARTS) else "mpegts"
    if format == "mov" and len(playlist.segments) > 1 and b"mvex" not in head:
        raise InputError(
            "the playlist's MP4 segments lack a header for fragments; name the videos themselves"
        )
    container = _open(reopen(), format, {}, closing, head)
    return Opened(container, head, reopen, playlist=playlist, variant=variant if offered else None)


def _open(
    source: Any, format: str | None, options: dict[str, str], closing: ExitStack, head: bytes = b""
) -> InputContainer:
    options = options | _BRIEF_PROBING if isinstance(source, Pipe) else options
    try:
        container = av.open(source, "r", format=format, options=_OPTIONS | options, **ANY_METADATA)
    except av.FFmpegError as error:
        cause = f"not a video that can be read ({error.strerror}); check that the file is whole and local"
        if head[4:8] == b"ftyp" and b"mdat" in head and b"moov" not in head:
            cause = "the index of this MP4 is missing or damaged, as when writing stopped; get a whole copy"
        elif not head.startswith(_SIGNATURES) and head[4:8] != b"ftyp":
            cause += ", or give `size` and `pix_fmt` if it is raw"
        raise InputError(known_refusal(head) or cause) from error
    finally:
        if isinstance(source, Pipe):
            source.raise_interrupt()
    return closing.enter_context(container)
