"""The peers, as oracles for tests and as the other side in benchmarks. libvmaf comes inside PyAV."""

import gc
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np

_TIME_BASE = Fraction(1, 25)


def picture_of(luma: np.ndarray, bit_depth: int) -> av.VideoFrame:
    """A grey 4:2:0 picture with this luma."""
    height, width = luma.shape
    picture = av.VideoFrame(width, height, "yuv420p" if bit_depth == 8 else f"yuv420p{bit_depth}le")
    for index, plane in enumerate(picture.planes):
        samples = np.frombuffer(plane, np.uint8 if bit_depth == 8 else "<u2").reshape(plane.height, -1)
        samples[:, : plane.width] = 1 << bit_depth - 1 if index else luma
    return picture


def libvmaf_log(
    pictures: Iterable[av.VideoFrame],
    options: Mapping[str, Any] | None = None,
    *,
    sources: Iterable[av.VideoFrame] | None = None,
    log_format: str = "json",
    threads: int = 0,
    model: str | None = None,
) -> str:
    """libvmaf's log of CAMBI, or of a `model`. Without `sources`, the pictures are their own reference."""
    feature = ":".join(f"{name}={value}" for name, value in {"name": "cambi", **(options or {})}.items())
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        arguments = {
            "model": f"version={model}" if model else "",
            "feature": "" if model else feature,
            "log_fmt": log_format,
            "log_path": str(log),
            "n_threads": str(threads),
        }
        pairs = ((one, one) for one in pictures) if sources is None else zip(pictures, sources, strict=True)
        for _ in _filtered(pairs, "libvmaf", arguments):
            pass
        for generation in range(3):  # the log is written when the graph is freed
            if not log.exists():
                gc.collect(generation)
        return log.read_text()


def libvmaf_cambi(
    pictures: Iterable[av.VideoFrame], options: Mapping[str, Any] | None = None, *, threads: int = 0
) -> list[float]:
    frames = json.loads(libvmaf_log(pictures, options, threads=threads))["frames"]
    return [next(iter(frame["metrics"].values())) for frame in frames]


def ffmpeg_siti(pictures: Iterable[av.VideoFrame]) -> list[tuple[float, float]]:
    """SI and TI by FFmpeg's filter, which follows P.910 as it was before 2022."""
    return [
        (float(picture.metadata["lavfi.siti.si"]), float(picture.metadata["lavfi.siti.ti"]))
        for picture in _filtered(((one,) for one in pictures), "siti", {})
    ]


def siti_tools(lumas: Iterable[np.ndarray], bit_depth: int) -> list[tuple[float, float | None]]:
    """siti-tools' own steps for limited-range SDR, on frames already decoded and clipped to that range."""
    from siti_tools.siti import SiTiCalculator

    tool = SiTiCalculator(bit_depth=bit_depth)
    values, previous = [], None
    for luma in lumas:
        signal = tool.normalize_between_0_1(luma)
        light = tool.apply_display_model(signal, tool.eotf_function, tool.l_max, tool.l_min, gamma=tool.gamma)
        perceptual = tool.oetf_pq(light)
        ti = tool.ti(perceptual, previous)
        values.append((255 * tool.si(perceptual), None if ti is None else 255 * ti))
        previous = perceptual
    return values


def _filtered(
    inputs: Iterator[tuple[av.VideoFrame, ...]], name: str, arguments: dict[str, str]
) -> Iterator[av.VideoFrame]:
    first = next(inputs)
    graph = av.filter.Graph()
    node, sink = graph.add(name, **arguments), graph.add("buffersink")
    buffers = [
        graph.add_buffer(width=one.width, height=one.height, format=one.format, time_base=_TIME_BASE)
        for one in first
    ]
    for index, buffer in enumerate(buffers):
        buffer.link_to(node, 0, index)
    node.link_to(sink)
    graph.configure()
    for number, pictures in enumerate(chain([first], inputs, [(None,) * len(first)])):
        for buffer, picture in zip(buffers, pictures, strict=True):
            if picture is not None:
                picture.pts, picture.time_base = number, _TIME_BASE
            buffer.push(picture)
        while True:
            try:
                yield sink.pull()
            except (av.BlockingIOError, av.EOFError):
                break
