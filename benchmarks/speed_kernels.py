"""One thread, on frames already decoded."""

import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import cambi
import siti
from cambi import _tuned
from lumaframes import Frame, Video

from . import content, peers

Rows = list[dict[str, Any]]
_Side = tuple[Callable[[Iterable[Any]], object], Sequence[Any]]
_FRAMES, _ROUNDS = 12, 5
_STAGES = ("masked_picture", "halve", "mode_filter", "contrast_values", "pool")


def cambi_against_libvmaf(clips: Sequence[Path]) -> Rows:
    """CAMBI, ms per frame"""
    rows = [{"clip": clip.name, **_cambi_row(_decoded(clip))} for clip in clips]
    return [
        *rows,
        {"clip": "geometric mean", "ratio": statistics.geometric_mean(row["ratio"] for row in rows)},
    ]


def siti_against_peers(clips: Sequence[Path]) -> Rows:
    """SI and TI, ms per frame"""
    rows = []
    for clip in clips:
        frames = _decoded(clip)
        depth = frames[0].bit_depth
        clipped = [np.clip(frame.luma, 16 << depth - 8, 235 << depth - 8) for frame in frames[:3]]
        times = _take_turns(
            {
                "ffmpeg": (peers.ffmpeg_siti, [frame.picture for frame in frames[:4]]),
                "ours": (_siti, frames),
                "siti-tools": (partial(peers.siti_tools, bit_depth=depth), clipped),
            }
        )
        ratios = {f"{peer} ratio": times[peer] / times["ours"] for peer in ("ffmpeg", "siti-tools")}
        rows.append({"clip": clip.name, **times, **ratios})
    return rows


def stages(clips: Sequence[Path]) -> Rows:
    """CAMBI by stage, ms per frame"""
    spent: Counter[str] = Counter()

    def timed(stage: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter_ns()
        result = stage(*arguments)
        spent[stage.__name__] += time.perf_counter_ns() - start
        return result

    rows = []
    with ExitStack() as patches:
        for name in _STAGES:
            patches.enter_context(patch.object(_tuned, name, partial(timed, getattr(_tuned, name))))
        for clip in clips:
            frames = _decoded(clip)
            _cambi(frames)
            spent.clear()
            _cambi(frames * _ROUNDS)
            rows.append(
                {"clip": clip.name, **{name: spent[name] / 1e6 / _ROUNDS / len(frames) for name in _STAGES}}
            )
    return rows


def other_content(clips: Sequence[Path]) -> Rows:
    """Synthetic 1080p, every frame different, ms per frame"""
    rows = []
    for kind in content.KINDS:
        for depth in 8, 10:
            frames = _synthetic(kind, 1920, 1080, depth)
            times = _take_turns({"SI/TI": (_siti, frames)})
            rows.append({"content": f"{kind}, {depth}-bit", **_cambi_row(frames), **times})
    return rows


def sizes(clips: Sequence[Path]) -> Rows:
    """A synthetic 8-bit ramp, ns per sample"""
    rows = []
    for height in 540, 1080, 2160, 4320:
        width = height * 16 // 9
        frames = _synthetic("ramp", width, height, 8)
        times = _take_turns({"CAMBI": (_cambi, frames), "SI/TI": (_siti, frames)})
        rows.append(
            {"size": f"{width}x{height}", **{name: ms * 1e6 / width / height for name, ms in times.items()}}
        )
    return rows


def _cambi_row(frames: list[Frame]) -> dict[str, float]:
    pictures = [frame.picture for frame in frames]
    np.testing.assert_allclose(_cambi(frames[:2]), peers.libvmaf_cambi(pictures[:2]), rtol=0, atol=1e-4)
    times = _take_turns({"libvmaf": (peers.libvmaf_cambi, pictures), "ours": (_cambi, frames)})
    return {**times, "ratio": times["libvmaf"] / times["ours"]}


def _cambi(frames: Iterable[Frame]) -> list[float]:
    return [cambi.score(frame.luma, frame.bit_depth) for frame in frames]


def _siti(frames: Iterable[Frame]) -> list[object]:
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
