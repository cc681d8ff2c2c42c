"""Frames and small video files for tests."""

from fractions import Fraction

import av
import numpy as np
from hypothesis import strategies as st

from benchmarks.content import KINDS, luma
from benchmarks.peers import picture_of
from clipgauge._encoding.writing import _usual_scheduling

kinds = st.sampled_from(KINDS)
depths = st.sampled_from([8, 9, 10, 12, 14, 16])
seeds = st.integers(0, 2**16)
memory_layouts = st.sampled_from(["plain", "padded", "bottom-up", "every-other", "columns-first"])


def in_layout(plane, layout):
    """The same samples, laid out differently in memory, with junk between them."""
    height, width = plane.shape
    junk = np.full((height, 2 * width + 7), np.iinfo(plane.dtype).max, plane.dtype)
    view = {
        "plain": np.empty_like(plane),
        "padded": junk[:, 3 : width + 3],
        "bottom-up": junk[::-1, :width],
        "every-other": junk[:, : 2 * width : 2],
        "columns-first": np.empty_like(plane, order="F"),
    }[layout]
    view[:] = plane
    return view


def clip(count=4, width=256, height=144, bit_depth=8, kind="dither"):
    return [luma(kind, width, height, bit_depth, seed) for seed in range(count)]


def write_video(
    path, frames=None, codec="ffv1", *, bit_depth=8, options=None, tags=None, audio=0, **container
):
    """Write arrays or pictures, losslessly by default. `audio` is seconds of silence beside them."""
    frames = clip(bit_depth=bit_depth) if frames is None else frames
    pictures = [picture_of(one, bit_depth) if isinstance(one, np.ndarray) else one for one in frames]
    with av.open(f"file:{path}", "w", **container) as output:
        stream = add_track(output, pictures[0], codec, options)
        for name, value in (tags or {}).items():
            setattr(stream.codec_context, name, value)
        sound = output.add_stream("aac", rate=8000, layout="mono") if audio else None
        encode(output, stream, pictures, tags)
        if sound:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, int(8000 * audio)), np.float32), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            output.mux(sound.encode(silence) + sound.encode(None))
    return path


def add_track(output, first, codec, options=None):
    quiet = {"x265-params": "log-level=none"} if codec == "libx265" else {}
    stream = output.add_stream(codec, rate=25, options=quiet | (options or {}))
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = first.width, first.height, first.format.name
    if codec == "v210":
        context.thread_count = 1  # its slice threads can write over each other's rows
    return stream


@_usual_scheduling()
def encode(output, stream, pictures, tags=None):
    for number, picture in enumerate(pictures):
        picture.pts, picture.time_base = number if picture.pts is None else picture.pts, Fraction(1, 25)
        for name in {"color_range", "color_trc"} & set(tags or ()):
            setattr(picture, name, tags[name])
        output.mux(stream.encode(picture))
    output.mux(stream.encode(None))


def codes(result):
    return [warning["code"] for warning in result.warnings]
