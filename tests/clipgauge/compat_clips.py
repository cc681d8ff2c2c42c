"""Small clips for the commands that stand in for siti-tools and libvmaf."""

import io
import sys
from types import SimpleNamespace

import av
import numpy as np

from benchmarks.peers import picture_of


def banded(count=3, *, bit_depth=8, size=(384, 240), band=20, seed=0):
    """Moving bands within the limited range, with a noisy strip."""
    random = np.random.default_rng(seed)
    rows, columns = np.ogrid[: size[1], : size[0]]
    unit = 2 ** (bit_depth - 8)
    lumas = []
    for number in range(count):
        luma = (24 + columns * 130 // size[0] // 45 * 45) * unit + (columns + 3 * number) // band + rows // 50
        luma[-30:] = random.integers(16 * unit, 235 * unit, (30, size[0]))
        lumas.append(luma.astype(np.uint8 if bit_depth == 8 else "<u2"))
    return lumas


def pictures(lumas, bit_depth=8):
    return [picture_of(luma, bit_depth) for luma in lumas]


def raw(lumas, marker=b""):
    """4:2:0 frames, one after the other."""
    height, width = lumas[0].shape
    chroma = np.full(2 * -(-height // 2) * -(-width // 2), 128, lumas[0].dtype).tobytes()
    return b"".join(marker + luma.tobytes() + chroma for luma in lumas)


def write_y4m(path, lumas, bit_depth=8):
    height, width = lumas[0].shape
    layout = "420jpeg" if bit_depth == 8 else f"420p{bit_depth}"
    path.write_bytes(f"YUV4MPEG2 W{width} H{height} F25:1 Ip C{layout}\n".encode() + raw(lumas, b"FRAME\n"))
    return path


def write_tagged(path, lumas, *, transfer=1, color_range=1):
    """Lossless 10-bit video with the tags of ITU-T H.273."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        stream.codec_context.height, stream.codec_context.width = lumas[0].shape
        stream.codec_context.pix_fmt = "yuv420p10le"
        stream.codec_context.color_trc, stream.codec_context.color_range = transfer, color_range
        for picture in pictures(lumas, 10):
            picture.color_trc, picture.color_range = transfer, color_range
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def cut(path, size=1000):
    path.write_bytes(path.read_bytes()[:-size])
    return path


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(data), isatty=lambda: False))


def assert_refused(done, status, *words):
    assert (done.returncode, done.stdout) == (status, "")
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: ")
    for word in words:
        assert word in line
