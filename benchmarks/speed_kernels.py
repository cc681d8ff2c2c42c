"""One thread, on frames already decoded."""

import io
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np

import cambi
import clipgauge
import siti
from cambi._internal import PRESETS
from lumaframes import Frame, Video
from lumaframes._internal import Run, run_length
from siti._internal import blocks_of_run, information_of_run

from . import content, peers

Rows = list[dict[str, Any]]
_Side = tuple[Callable[[Iterable[Any]], object], Sequence[Any]]
_FRAMES, _ROUNDS = 13, 5
_LOW_RUNGS, _RUNG_FRAMES = (270, 360, 540), 48


def cambi_against_libvmaf(clips: Sequence[Path]) -> Rows:
    """CAMBI, ms per frame"""
    rows = [{"clip": clip.name, **_cambi_row(_decoded(clip))} for clip in clips]
    return [
        *rows,
        {"clip": "geometric mean", "ratio": statistics.geometric_mean(row["ratio"] for row in rows)},
    ]


def cambi_preset(clips: Sequence[Path]) -> Rows:
    """CAMBI with the options of vmaf-v1, ms per frame"""
    return [{"clip": clip.name, **_cambi_row(_decoded(clip), PRESETS["vmaf-v1"])} for clip in clips]


def cambi_at_low_rungs(clips: Sequence[Path]) -> Rows:
    """CAMBI through a Meter, on x264 encodes of the clips, as ratios to libvmaf"""
    rows = []
    for clip in clips:
        row: dict[str, Any] = {"clip": clip.name}
        for height in _LOW_RUNGS:
            encode = io.BytesIO()
            write_rung(clip, height, _RUNG_FRAMES, encode)
            with av.open(io.BytesIO(encode.getvalue()), "r") as container:
                pictures = list(container.decode(video=0)) * 3
            theirs = partial(_ms_per_frame, peers.libvmaf_cambi, pictures[:_RUNG_FRAMES])
            row[f"{height}p"] = statistics.median(theirs() / _meter_ms(pictures) for _ in range(_ROUNDS))
        rows.append(row)
    return rows


def write_rung(clip: Path, height: int, frames: int, target: Path | io.BytesIO) -> None:
    """The clip's start as a ladder would have it: scaled down, at its own depth, by x264 at CRF 23."""
    with av.open(clip) as source, av.open(target, "w", "mp4") as output:
        stream = output.add_stream("libx264", rate=25, options={"preset": "veryfast"})
        stream.width, stream.height = height * 8 // 9 * 2, height
        stream.pix_fmt = source.streams.video[0].format.name
        for number, picture in enumerate(islice(source.decode(video=0), frames)):
            scaled = picture.reformat(stream.width, height, interpolation="BICUBIC")
            scaled.pts, scaled.time_base, scaled.pict_type = number, 1 / stream.codec_context.framerate, 0
            output.mux(stream.encode(scaled))
        output.mux(stream.encode(None))


def siti_against_peers(clips: Sequence[Path]) -> Rows:
    """SI and TI in runs, as extract takes them, and by a call for each pair; texture energy; ms per frame"""
    rows = []
    for clip in clips:
        frames = _decoded(clip)
        depth = frames[0].bit_depth
        clipped = [np.clip(frame.luma, 16 << depth - 8, 235 << depth - 8) for frame in frames[:2]]
        times = _take_turns(
            {
                "ffmpeg": (peers.ffmpeg_siti, [frame.picture for frame in frames[:3]]),
                "ours": _siti(frames),
                "by pairs": (_siti_by_pairs, frames),
                "vca": _in_runs(blocks_of_run, frames),
                "siti-tools": (partial(peers.siti_tools, bit_depth=depth), clipped),
            }
        )
        ratios = {f"{peer} ratio": times[peer] / times["ours"] for peer in ("ffmpeg", "siti-tools")}
        rows.append({"clip": clip.name, **times, **ratios})
    return rows


def other_content(clips: Sequence[Path]) -> Rows:
    """Synthetic 1080p, every frame different, ms per frame"""
    rows = []
    for kind in content.KINDS:
        for depth in 8, 10:
            frames = _synthetic(kind, 1920, 1080, depth)
            times = _take_turns({"SI/TI": _siti(frames)})
            rows.append({"content": f"{kind}, {depth}-bit", **_cambi_row(frames), **times})
    return rows


def sizes(clips: Sequence[Path]) -> Rows:
    """A synthetic 8-bit ramp, ns per sample"""
    rows = []
    for height in 540, 1080, 2160, 4320:
        width = height * 16 // 9
        frames = _synthetic("ramp", width, height, 8)
        times = _take_turns({"CAMBI": (_cambi, frames), "SI/TI": _siti(frames)})
        rows.append(
            {"size": f"{width}x{height}", **{name: ms * 1e6 / width / height for name, ms in times.items()}}
        )
    return rows


def _cambi_row(frames: list[Frame], options: Mapping[str, Any] | None = None) -> dict[str, float]:
    pictures = [frame.picture for frame in frames]
    ours = partial(_cambi, settings=cambi.Settings(**options or {}))
    theirs = partial(peers.libvmaf_cambi, options=options)
    np.testing.assert_allclose(ours(frames[:2]), theirs(pictures[:2]), rtol=0, atol=1e-4)
    times = _take_turns({"libvmaf": (theirs, pictures), "ours": (ours, frames)})
    return {**times, "ratio": times["libvmaf"] / times["ours"]}


def _cambi(frames: Iterable[Frame], **settings: cambi.Settings) -> list[float]:
    return [cambi.score(frame.luma, frame.bit_depth, **settings) for frame in frames]


def _meter_ms(pictures: Sequence[av.VideoFrame]) -> float:
    """All of it, the making of the meter and of its result included."""
    start = time.perf_counter()
    with clipgauge.Meter(threads=1, features=["cambi"]) as meter:
        for picture in pictures:
            meter.push(picture)
    meter.result()
    return 1000 * (time.perf_counter() - start) / len(pictures)


def _siti(frames: Sequence[Frame]) -> _Side:
    return _in_runs(partial(information_of_run, settings=siti.Settings()), frames)


def _in_runs(measure: Callable[[Run], object], frames: Sequence[Frame]) -> _Side:
    length = run_length(frames[0].luma.shape)

    def measure_all(clocked: Iterable[Frame]) -> None:
        clocked = iter(clocked)
        last = next(clocked)
        for start in range(1, len(frames), length):
            run = list(islice(clocked, min(length, len(frames) - start)))
            measure(Run([frame.luma for frame in run], last.luma, last.bit_depth))
            last = run[-1]
        next(clocked, None)  # stops the clock, now that the last run is done

    return measure_all, frames


def _siti_by_pairs(frames: Iterable[Frame]) -> list[object]:
    return [siti.information(now.luma, before.luma, now.bit_depth) for before, now in pairwise(frames)]


def _decoded(clip: Path) -> list[Frame]:
    """Frames spread over the clip, as a clip may start unlike the rest of it."""
    with Video(clip, threads=2) as video:
        step = max((video.expected_frames or 0) // _FRAMES, 1)
        return list(islice(video, 0, step * _FRAMES, step))


def _synthetic(kind: str, width: int, height: int, depth: int) -> list[Frame]:
    lumas = (content.luma(kind, width, height, depth, seed) for seed in range(5))
    return [Frame.from_picture(peers.picture_of(luma, depth)) for luma in lumas]


def _take_turns(sides: Mapping[str, _Side]) -> dict[str, float]:
    rounds = [{name: _ms_per_frame(*side) for name, side in sides.items()} for _ in range(_ROUNDS)]
    return {name: statistics.median(times[name] for times in rounds) for name in sides}


def _ms_per_frame(measure: Callable[[Iterable[Any]], object], frames: Sequence[Any]) -> float:
    """The first frame is left out, with whatever a side sets up for it, and so is its clean-up."""
    seconds = []

    def clocked() -> Iterator[Any]:
        yield frames[0]
        start = time.perf_counter()
        yield from frames[1:]
        seconds.append(time.perf_counter() - start)

    measure(clocked())
    return 1000 * seconds[0] / (len(frames) - 1)
