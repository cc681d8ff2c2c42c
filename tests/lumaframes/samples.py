"""Small coded streams, and ways to put them into containers and to read them back."""

import os
import zlib
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np

from benchmarks.peers import picture_of
from clipgauge._encoding.writing import _usual_scheduling
from lumaframes import InputError, Video

os.environ.setdefault("SVT_LOG", "1")
X264 = {"x264-params": "keyint=8:min-keyint=8:scenecut=0:bframes=3:b-adapt=0:threads=1"}
X265 = {
    "preset": "ultrafast",
    "x265-params": "log-level=none:keyint=8:min-keyint=8:scenecut=0:bframes=3:b-adapt=0:pools=none",
}
# The encoder, its options, and its pixel format. x265's GOPs are open, as are those of MPEG-2 and MPEG-4.
CODECS = {
    "h264": ("libx264", X264, "yuv420p"),
    "h264-open": ("libx264", {"x264-params": X264["x264-params"] + ":open-gop=1"}, "yuv420p"),
    "h264-refresh": ("libx264", {"x264-params": "keyint=8:intra-refresh=1:bframes=0:threads=1"}, "yuv420p"),
    "hevc": ("libx265", X265, "yuv420p"),
    "hevc-closed": ("libx265", X265 | {"x265-params": X265["x265-params"] + ":open-gop=0"}, "yuv420p"),
    "av1": ("libsvtav1", {"preset": "11", "g": "8", "svtav1-params": "lp=1"}, "yuv420p"),
    "vp9": ("libvpx-vp9", {"g": "8", "deadline": "realtime", "cpu-used": "8"}, "yuv420p"),
    "vp8": ("libvpx", {"g": "8", "deadline": "realtime"}, "yuv420p"),
    "mpeg2": ("mpeg2video", {"g": "9", "bf": "2"}, "yuv420p"),
    "mpeg4": ("mpeg4", {"g": "9", "bf": "2"}, "yuv420p"),
    "ffv1": ("ffv1", {"g": "8"}, "yuv420p"),
    "ffv1-3": ("ffv1", {"g": "1", "level": "3"}, "yuv420p"),
    "prores": ("prores_ks", {}, "yuv422p10le"),
    "dnxhd": ("dnxhd", {"profile": "dnxhr_lb"}, "yuv422p"),
    "mjpeg": ("mjpeg", {}, "yuvj420p"),
    "png": ("png", {}, "rgb24"),
    "v210": ("v210", {}, "yuv422p10le"),
    "raw": ("rawvideo", {}, "yuv420p"),
}


def moving_pictures(count, size=(96, 64), pix_fmt="yuv420p"):
    """A pan over texture, so that frames are predicted from each other and no two are alike."""
    width, height = size
    blocks = np.random.default_rng(0).integers(40, 200, (height // 4 + 1, width // 4 + count), np.uint8)
    scene = blocks.repeat(4, 0).repeat(4, 1)
    lumas = (scene[:height, 3 * n : 3 * n + width].copy() for n in range(count))
    return [picture_of(luma, 8).reformat(format=pix_fmt) for luma in lumas]


@_usual_scheduling()
def encoded(path, codec, ticks=range(30), rate=25, tags=None, options=None, size=None, **container):
    """ticks: the time of each frame, in frames at `rate`."""
    encoder, usual, pix_fmt = CODECS[codec]
    size = size or ((256, 128) if codec == "dnxhd" else (96, 64))
    with av.open(f"file:{path}", "w", **container) as output:
        stream = output.add_stream(encoder, rate=rate, options=usual | (options or {}))
        stream.width, stream.height, stream.pix_fmt = *size, pix_fmt
        stream.codec_context.thread_count = 1
        for name, value in (tags or {}).items():
            setattr(stream.codec_context, name, value)
        for tick, picture in zip(ticks, moving_pictures(len(ticks), size, pix_fmt), strict=True):
            picture.pts, picture.time_base = tick, 1 / Fraction(rate)
            for name, value in (tags or {}).items():
                setattr(picture, name, value)
            output.mux(stream.encode(picture))
        output.mux(stream.encode(None))
    return path


def remuxed(source, path, tags=None, keep=slice(None), change=None, rewrite="null", **container):
    """The packets `keep`, after `change(place, packet)` and the filter `rewrite`; `tags` go outside."""
    with av.open(f"file:{source}") as opened, av.open(f"file:{path}", "w", **container) as output:
        track = opened.streams.video[0]
        stream = output.add_stream_from_template(track, opaque=True)
        rewriter = av.BitStreamFilterContext(rewrite, track, stream if rewrite != "null" else None)
        for name, value in (tags or {}).items():
            setattr(stream.codec_context, name, value)
        for place, packet in list(enumerate(packet for packet in opened.demux(track) if packet.size))[keep]:
            if change:
                change(place, packet)
            for rewritten in rewriter.filter(packet):
                rewritten.stream = stream
                output.mux(rewritten)
    return path


def zeroing(wanted):
    def change(place, packet):
        if place == wanted:
            packet.update(bytes(packet.size))

    return change


def with_box(path, parents, box):
    """Add a box to an MP4 whose index is at its end. `parents` hold it, the outermost first."""
    data, start = bytearray(path.read_bytes()), 0
    for parent in parents:
        start = (data.index(parent, start + 8) if start else data.rindex(parent)) - 4
        size = int.from_bytes(data[start : start + 4])
        data[start : start + 4] = (size + len(box) + 4).to_bytes(4)
    data[start + size : start + size] = (len(box) + 4).to_bytes(4) + box
    path.write_bytes(data)
    return path


def in_sample_entry(path, entry, box):
    return with_box(path, (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", entry), box)


def with_element(path, parents, element):
    """Add an element to a Matroska file that was written live, and so has no positions to mend."""
    data, start = bytearray(path.read_bytes()), 0
    for parent in parents:
        start = data.index(parent, start) + len(parent)
        width = 9 - data[start].bit_length()
        data[start : start + width] = (int.from_bytes(data[start : start + width]) + len(element)).to_bytes(
            width
        )
        start += width
    data[start:start] = element
    path.write_bytes(data)
    return path


class Reading(NamedTuple):
    frames: list  # of each: number, time, coded size, checksum of the luma
    fault: str | None
    notices: dict


def described(frames):
    return [(one.number, one.elapsed, one.coded_bytes, zlib.crc32(one.luma.tobytes())) for one in frames]


def read(path, **settings):
    try:
        with Video(path, **settings) as video:
            return Reading(described(video), video.fault, dict(video.notices))
    except InputError as error:
        assert str(path) in str(error) and "\n" not in str(error)
        return Reading([], str(error), {})
