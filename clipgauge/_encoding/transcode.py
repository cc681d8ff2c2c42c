"""One file encoded from another and checked, and the `ffmpeg` command that does the same.

What encodes here takes over standard error and FFmpeg's log, so it belongs in a worker process.
"""

import os
import re
import shlex
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import av
import av.logging
import numpy as np
from av.bitstream import BitStreamFilterContext

from lumaframes import Frame, Video

from .._base.errors import SettingsError
from .._base.files import atomic_path
from .codecs import EncoderError, Encoding
from .conversion import NOMINAL_FPS, Format, conversion_filters, encodable_size
from .writing import FINE_TIME_BASE, bare_encoder, container_of, frame_rate, write_draft

_LOG_PREFIX = re.compile(r"^(?:\[[^\]]*\] *|\w+ ?\[\w+\]:? *|Instance \d+: *)+")
_FAILURE = re.compile(r"\berror\b|fatal|invalid|unable|unknown|must|not supported", re.IGNORECASE)
_IGNORED = re.compile(r"error parsing|unknown option|invalid value|ignor", re.IGNORECASE)
# Without its reason, which names other options: "TPL is disabled for aq_mode 0".
_OVERRULED = re.compile(r".*?(?:disabl|forc).*?(?=\b(?:for|when|with|requires)\b|$)", re.IGNORECASE)
_OTHER_PRESET = re.compile(r"(?:is mapped to|Setting preset to) M(\d+)")
# SVT-AV1 and libvpx drop these without a word, unless one of the options or rate controls beside them is on.
_PRECONDITIONS = {
    "av1": {
        r"aq-|enable-variance-boost": ("`crf`", "`bitrate`"),
        r"variance-(boost-|octile)": ("enable-variance-boost",),
        r"(chroma-)?qm-m": ("enable-qm",),
        r"qmin|qmax|\w+-pct": ("`bitrate`",),
        r"buf": ("`bitrate`", "maxrate", "mbr"),
    },
    "vp9": {
        r"minrate|\w+shoot-pct": ("`bitrate`",),
        r"arnr|auto-alt-ref|enable-tpl": ("deadline=realtime", "quality=realtime"),  # or a second pass
    },
}
_UNLISTED_OPTIONS = ("vbv-init", "rc_init_occupancy", "forced-idr", "a53cc", "udu_sei")  # in x26x's headers
_QUANTISER_FIELD = re.compile(r"(base_q_idx|init_qp_minus26|slice_qp_delta)\s+[01]+ = (-?\d+)")
_TOP_INDICES = {62: 249, 63: 255}  # AV1 and VP9 number their quantisers 4·QP, but for these


@dataclass(frozen=True, kw_only=True)
class Source:
    """A video to encode, and how to read it. The fields are those of `clipgauge.Settings`."""

    path: str
    frames: int | None = None
    range: str | None = None
    transfer: str | None = None
    stream: int | None = None
    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: float | None = None
    film_grain: bool = True

    def open(self) -> Video:
        return Video(
            self.path,
            stream=self.stream,
            size=self.size,
            pix_fmt=self.pix_fmt,
            fps=self.fps,
            film_grain=self.film_grain,
        )

    def as_stated(self, frame: Frame) -> Frame:
        return replace(frame, range=self.range or frame.range)

    def first_frame(self) -> tuple[Frame, Format]:
        """With the format of an encode of full size: the source's colour tags, rate and rotation."""
        with self.open() as video:
            first = self.as_stated(next(iter(video)))
            like = Format.like(first, encodable_size(*first.luma.shape[::-1]), self.range, self.transfer)
            return first, replace(like, fps=video.fps or NOMINAL_FPS, sample_aspect=video.sample_aspect)


def transcode(
    source: Source,
    path: str | os.PathLike[str],
    encoding: Encoding,
    target: Format,
    spans: Sequence[range] = (),
    threads: int = 1,
    progress: Callable[[int], object] = lambda frames: None,
    comment: str | None = None,
) -> None:
    """Write `path` whole and checked, or not at all.

    spans: the numbers of the source's frames to take, in order; by default all.
    progress: hears how many frames are taken.
    """

    def counted(frames: Iterable[Frame]) -> Iterator[Frame]:
        for done, frame in enumerate(frames):
            progress(done)
            yield source.as_stated(frame)

    container, metadata = container_of(path), {"comment": comment} if comment else {}
    with atomic_path(path) as draft, source.open() as video:
        frames = counted(_frames_in(source, video, spans) if spans else islice(video, source.frames))
        try:
            with _encoder_log() as log:
                count = write_draft(draft, container, frames, encoding, target, threads, metadata)
            check_encode(draft, encoding, target, count)
        except EncoderError as error:
            cause = ": ".join([str(error), *_lines_with(_FAILURE, log)[:1]])
            raise EncoderError(
                f"{source.path}: {cause}; choose another `codec` or other `heights`"
            ) from error


def _frames_in(source: Source, video: Video, spans: Sequence[range]) -> Iterator[Frame]:
    if index := video.index():
        for span in spans:
            with source.open() as again:
                yield from islice(again.frames_from(span.start, index), len(span))
    else:
        frames = islice(video, spans[-1].stop)
        yield from (frame for frame in frames if any(frame.number in span for span in spans))


def needs_trial(encoding: Encoding) -> bool:
    is_fast_svt = encoding.codec == "av1" and int(str(encoding.preset)) > 8
    return bool(encoding.options or encoding.filter or is_fast_svt)


def tried(encoding: Encoding, target: Format) -> Encoding:
    """The encoding with the preset that the encoder really uses. An option that it ignores is refused."""
    packets, log = _trial(encoding, target)
    if encoding.options:
        plain_packets, plain_log = _trial(replace(encoding, options=()), target)
        if plain_packets:  # otherwise it is the size that is refused, and the encode will say so
            _check_log(encoding, [line for line in log if line not in plain_log], is_refused=not packets)
            _check_effect(encoding, target, packets)
    presets = _OTHER_PRESET.findall("\n".join(log))
    return replace(encoding, preset=presets[-1]) if presets else encoding


def _trial(encoding: Encoding, target: Format) -> tuple[list[bytes], list[str]]:
    """The packets of two flat frames, or none if the encoder refuses, and its log."""
    frame = Frame.from_array(np.full((target.height, target.width), 100, np.uint8))
    packets = []
    with _encoder_log() as log, suppress(EncoderError):
        encoder = bare_encoder(encoding, target)
        packets = [bytes(packet) for one in (frame, frame, None) for packet in encoder.encode(one)]
    return packets, [re.sub(r" @ 0x\w+", "", line) for line in log]


def _check_log(encoding: Encoding, log: list[str], is_refused: bool) -> None:
    given = " ".join(map("=".join, encoding.options))
    if is_refused:
        cause = next(iter(_lines_with(_FAILURE, log) or map(_cause, log)), "it gives no reason")
        raise SettingsError(f"{encoding.encoder} refuses {given} ({cause}); correct the option")
    names = {name.replace("_", "-").lower() for name, _ in encoding.options}
    overruled = [
        _cause(line)
        for line in log
        if (found := _OVERRULED.match(line))
        and names & set(re.findall(r"\w[\w-]*", found[0].replace("_", "-").lower()))
    ]
    if complaints := _lines_with(_IGNORED, log) + overruled:
        raise SettingsError(
            f"{encoding.encoder} ignores an option of {given} ({complaints[0]}); "
            "correct it, or give it to another codec alone, as in av1:film-grain=8"
        )


def _check_effect(encoding: Encoding, target: Format, packets: list[bytes]) -> None:
    """Encoders drop some options without a word. x264 and x265 list those in force in their first packet."""
    control = "qp" if encoding.qp else "crf" if encoding.crf else "bitrate"
    turned_on = {f"`{control}`", *(name for name, value in encoding.options if value != "0")}
    turned_on |= set(map("=".join, encoding.options))
    for name, value in encoding.options:
        ignores = f"{encoding.encoder} ignores {name}={value}"
        for pattern, needed in _PRECONDITIONS.get(encoding.codec, {}).items():
            if re.match(pattern, name) and turned_on.isdisjoint(needed):
                raise SettingsError(f"{ignores} without {' or '.join(needed)}; leave it out, or add that")
        if encoding.codec in ("h264", "hevc") and re.fullmatch(r"[\d.]+", value):
            others = tuple(option for option in encoding.options if option[0] != name)
            # The value may be the default, so those beside it are tried too.
            alternatives = [others, *((*others, (name, f"{float(value) + step:g}")) for step in (-1, 1))]
            found = (_trial(replace(encoding, options=options), target)[0] for options in alternatives)
            if name not in _UNLISTED_OPTIONS and all(one in (packets, []) for one in found):
                raise SettingsError(
                    f"{ignores} with `{control}`, preset {encoding.preset} and these options; "
                    "leave it out, or turn on what it depends on"
                )


def _lines_with(pattern: re.Pattern[str], log: Iterable[str]) -> list[str]:
    return [_cause(line) for line in log if pattern.search(line)]


def _cause(line: str) -> str:
    return _LOG_PREFIX.sub("", line).rstrip(".")


@contextmanager
def _encoder_log() -> Iterator[list[str]]:
    """What FFmpeg and the encoders would print, as lines that are there once the block has ended."""
    lines: list[str] = []
    os.environ["SVT_LOG"] = "2"  # warnings and errors
    standard_error = os.dup(2)
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), 2)
        av.logging.restore_default_callback()
        av.logging.set_libav_level(av.logging.WARNING)
        try:
            yield lines
        finally:
            av.logging.set_level(None)
            os.dup2(standard_error, 2)
            os.close(standard_error)
            file.seek(0)
            lines += filter(None, map(str.strip, file.read(1 << 16).decode(errors="replace").splitlines()))


def check_encode(path: Path, encoding: Encoding, target: Format, frames: int) -> None:
    """Whether an encode is what was asked for, by its own headers."""
    with av.open(f"file:{path.absolute()}") as container:
        picture = next(container.decode(video=0))
    found = (picture.format.components[0].bits, picture.width, picture.height)
    if found != (encoding.bit_depth, target.width, target.height):
        raise EncoderError(
            f"{encoding.encoder} wrote {found[1]}x{found[2]} at {found[0]} bits, "
            f"not {target.width}x{target.height} at {encoding.bit_depth}"
        )
    if encoding.qp is None or not encoding.holds_qp:
        return
    is_index = encoding.codec in ("av1", "vp9")
    wanted = _TOP_INDICES.get(encoding.qp, 4 * encoding.qp) if is_index else encoding.qp
    used = _quantisers(path)
    if len(used) < frames or set(used) != {wanted}:
        seen = f"{min(used)} to {max(used)} in {len(used)} of {frames} frames" if used else "none"
        raise EncoderError(f"{encoding.encoder} did not hold the quantiser {wanted}: its headers give {seen}")


def _quantisers(path: Path) -> list[int]:
    """Of each frame or slice: the standard's QP in H.264 and HEVC, the index in AV1 and VP9."""
    av.logging.set_level(av.logging.INFO)
    av.logging.set_skip_repeated(False)
    found, initial = [], 26
    with av.open(f"file:{path.absolute()}") as container, av.logging.Capture() as log:
        stream = container.streams.video[0]
        tracer = BitStreamFilterContext("trace_headers", stream)
        for packet in container.demux(stream):
            if packet.size:
                tracer.filter(packet)
            for name, value in _QUANTISER_FIELD.findall("".join(line for _, _, line in log)):
                if name == "init_qp_minus26":
                    initial = 26 + int(value)
                else:
                    found.append(int(value) + (initial if name == "slice_qp_delta" else 0))
            log.clear()
    av.logging.set_level(None)
    return found


def ffmpeg_command(source: Source, first: Frame, encoding: Encoding, target: Format, output: str) -> str:
    """For a POSIX shell, and FFmpeg 5.1 or later."""
    with source.open() as video:
        words = ["ffmpeg", *_input_options(source, video, first, target), "-i", _as_file(source.path)]
        words += ["-map", f"0:v:{video.stream}", "-fps_mode", "passthrough"]
    if target.keeps_times:
        words += ["-enc_time_base", str(FINE_TIME_BASE)]
    if source.frames:
        words += ["-frames:v", str(source.frames)]
    if filters := conversion_filters(first, target, encoding):
        words += ["-vf", ",".join(filters)]
    options = {"c": encoding.encoder, **encoding.ffmpeg_options()}
    words += chain.from_iterable((f"-{name}:v", value) for name, value in options.items())
    return shlex.join([*words, _as_file(output)])


def _input_options(source: Source, video: Video, first: Frame, target: Format) -> list[str]:
    words, path = [], Path(source.path)
    if target.display_matrix:
        words.append("-noautorotate")
    if not source.film_grain and video.codec == "av1":
        words += ["-export_side_data", "film_grain"]  # in place of adding it to the pictures
    is_raw = video.codec == "rawvideo" and path.suffix.lower() in (".yuv", ".raw")
    if first.picture and (is_raw or (video.codec == "rawvideo" and source.size)):
        size = f"{first.picture.width}x{first.picture.height}"
        words += ["-f", "rawvideo", "-video_size", size, "-pixel_format", first.picture.format.name]
    if not path.exists():  # numbered pictures
        member = re.compile(re.sub(r"%\d*d", r"(\\d+)", re.escape(path.name)))
        numbers = (int(found[1]) for file in path.parent.iterdir() if (found := member.fullmatch(file.name)))
        words += ["-start_number", str(min(numbers))]
    if is_raw or video.fps in (None, source.fps):
        words += ["-r", str(frame_rate(target))]
    return words


def _as_file(name: str) -> str:
    """A name that FFmpeg takes for neither an option nor a protocol."""
    return f"file:{name}" if name.startswith("-") or ":" in name else name
