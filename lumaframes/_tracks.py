"""Which track of a container to read, and how fast and how long it runs."""

import av
from av.stream import Disposition

from ._errors import InputError
from ._opening import Opened

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as video
_WITHOUT_A_CLOCK = ("image2", "rawvideo")


def choose_track(opened: Opened, wanted: int | None) -> tuple[int, av.VideoStream]:
    tracks = opened.container.streams.video
    if wanted is not None and tracks and not 0 <= wanted < len(tracks):
        raise InputError(f"has no video track {wanted}; give --stream from 0 to {len(tracks) - 1}")
    moving = [n for n, track in enumerate(tracks) if not track.disposition & Disposition.attached_pic]
    if not tracks or (wanted is None and not moving):
        raise InputError("has no video track; give a video")
    number = max(moving, key=lambda n: _prominence(tracks[n])) if wanted is None else wanted
    decoder = tracks[number].codec_context
    if decoder is None:  # decoding would crash the interpreter
        raise InputError("its video track is damaged or has no decoder; get a whole copy, or convert it")
    if decoder.name in _TEXT_CODECS:
        raise InputError("is text, not video; give a video")
    return number, tracks[number]


def _prominence(track: av.VideoStream) -> tuple[bool, bool, int]:
    decoder = track.codec_context
    area = decoder.width * decoder.height if decoder else 0
    return track.frames != 1, bool(track.disposition & Disposition.default), area


def lacks_a_clock(opened: Opened) -> bool:
    name = opened.container.format.name
    return name in _WITHOUT_A_CLOCK or name.endswith("_pipe")


def frame_rate(opened: Opened, track: av.VideoStream, given: float | None) -> float | None:
    if lacks_a_clock(opened):
        return opened.raw.fps if opened.raw else given
    if opened.container.format.name in ("h264", "hevc", "obu", "av1", "m4v", "mpegvideo"):
        # The demuxers of bare streams report 25 whatever the stream says.
        rate = track.codec_context.framerate or given
    else:
        guess = track.guessed_rate
        # With no times to go by, FFmpeg guesses the clock's own rate.
        rate = track.average_rate or (guess if guess and guess < 1000 else given)
    return float(rate) if rate else None


def expected_frames(opened: Opened, track: av.VideoStream, fps: float | None) -> int | None:
    """A guess, good enough for a progress bar."""
    if opened.raw and opened.path:
        return opened.path.stat().st_size // opened.raw.frame_bytes
    duration = opened.container.duration
    return opened.pictures or track.frames or (round(duration / 1e6 * fps) if duration and fps else None)
