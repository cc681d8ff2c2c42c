"""Small edited titles for tests: shots that pan over textures, one of them a ramp that bands."""

from fractions import Fraction

import av
import numpy as np

from benchmarks.content import luma
from benchmarks.peers import picture_of
from tests.frames import add_track

WIDTH, HEIGHT = 224, 128


def texture(seed, count, width=WIDTH, height=HEIGHT):
    """A slow pan over coarse blocks with fine noise, which does not band."""
    random = np.random.default_rng(seed)
    blocks = np.kron(
        random.integers(50, 200, (height // 16 + 1, (width + count) // 16 + 1)), np.ones((16, 16))
    )
    scene = (blocks + random.integers(-12, 13, blocks.shape)).astype(np.uint8)
    return [scene[:height, shift : shift + width].copy() for shift in range(count)]


def ramp(count, width=WIDTH, height=HEIGHT):
    return [luma("ramp", width, height, 8, 0)] * count


def title(shot_frames=50):
    """Four shots, of which the third bands."""
    return [*texture(1, shot_frames), *texture(2, shot_frames), *ramp(shot_frames), *texture(3, shot_frames)]


def write_title(path, frames, codec="libx264", options=None, ticks=None):
    """`ticks` are the times of the frames in 25ths of a second. Negative ones make an edit list in MP4."""
    pictures = [picture_of(frame, 8) for frame in frames]
    with av.open(f"file:{path}", "w") as output:
        stream = add_track(output, pictures[0], codec, options)
        for picture, tick in zip(pictures, ticks or range(len(pictures)), strict=True):
            picture.pts, picture.time_base = tick, Fraction(1, 25)
            output.mux(stream.encode(picture))
        output.mux(stream.encode(None))
    return path
