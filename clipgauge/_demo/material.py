"""The files that the demo starts from: a title, and the clips and simulated votes of a viewing test."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import scoring
from lumaframes import Frame, Video

from .._base.files import make_folder, write_text
from .._base.text import csv_text
from .._base.threads import thread_count
from .._encoding.codecs import LOSSLESS, Encoding
from .._encoding.conversion import Format
from .._encoding.writing import write_arrays, write_video
from .scenes import FPS, HEIGHT, SCENES, WIDTH, frames_of

# Harder scenes start coarser, so that all ladders share a range of bitrates.
_FINEST_QP = {"dusk": 4, "mist": 12, "meadow": 20, "water": 26, "cartoon": 16, "film": 16}
_QP_STEPS, _DEPTHS = (0, 8, 16, 24), (8, 10)
_SUBJECTS = 24
_TITLE_SECONDS = {"meadow": 2, "dusk": 2, "cartoon": 1, "water": 1}


class _Encode(NamedTuple):
    row: dict[str, Any]  # of the ladder
    quality: float


def make_material(folder: Path, progress: Callable[[int, int], object]) -> None:
    make_folder(folder / "sources")
    make_folder(folder / "clips")
    encodes: list[_Encode] = []
    pool = ThreadPoolExecutor(thread_count(None))
    try:
        title = pool.submit(_write_title, folder)
        for done, ladder in enumerate(pool.map(lambda scene: _encode_scene(folder, scene), SCENES), 1):
            encodes += ladder
            progress(done, len(SCENES))
        title.result()
    finally:
        pool.shutdown(cancel_futures=True)
    write_text(folder / "ladder.csv", csv_text(encode.row for encode in encodes))
    _write_votes(folder / "votes.csv", encodes, seed=1)
    # Two smaller tests that share two sources, the second before a stricter panel.
    third = len(encodes) // 3
    _write_votes(folder / "test_a.csv", encodes[: 2 * third], seed=2)
    stricter = [encode._replace(quality=0.85 * encode.quality + 0.2) for encode in encodes[third:]]
    _write_votes(folder / "test_b.csv", stricter, seed=3)


def _write_title(folder: Path) -> None:
    """A 10-bit master, and an 8-bit encode of it in which the dusk bands."""
    lumas = [luma for scene, seconds in _TITLE_SECONDS.items() for luma in frames_of(scene, seconds * FPS)]
    for name, bit_depth, crf in ("master.mp4", 10, 1), ("title.mp4", 8, 23):
        frames = (Frame.from_array(luma, 10) for luma in lumas)
        encoding = Encoding(codec="h264", bit_depth=bit_depth, crf=crf, preset="veryfast")
        write_video(folder / name, frames, encoding, Format(width=WIDTH, height=HEIGHT, fps=FPS))


def _encode_scene(folder: Path, scene: str) -> list[_Encode]:
    lumas = frames_of(scene)
    write_arrays(folder / "sources" / f"{scene}.mkv", lumas, Encoding(codec=LOSSLESS, bit_depth=10), FPS)
    encodes = []
    for depth, step in product(_DEPTHS, _QP_STEPS):
        qp = _FINEST_QP[scene] + step
        path = folder / "clips" / f"{scene}_qp{qp}_{depth}bit.mp4"
        encoding = Encoding(codec="h264", bit_depth=depth, qp=qp, preset="faster")
        frames = (Frame.from_array(luma, 10) for luma in lumas)
        write_video(path, frames, encoding, Format(width=WIDTH, height=HEIGHT, fps=FPS))
        with Video(path) as video:
            quality = _pretended_quality(lumas, [frame.luma * 2.0 ** (10 - depth) for frame in video])
            row = {
                "name": path.name,
                "source": scene,
                "codec": f"h264 {depth}-bit",
                "height": HEIGHT,
                "qp": qp,
            }
            encodes.append(_Encode(row | {"bitrate_kbps": round(video.bitrate_kbps or 0, 2)}, quality))
    return encodes


def _pretended_quality(source: Sequence[np.ndarray], decoded: Sequence[np.ndarray]) -> float:
    """What the simulated subjects see: a function of the coding error, which no correlated feature measures.

    The error counts relative to the scene's contrast, since contrast masks it.
    """
    original = np.array(source, np.float32)
    signal_to_noise = 10 * np.log10(original.var() / np.mean((original - np.array(decoded)) ** 2))
    return float(1 + 4 / (1 + np.exp((17 - signal_to_noise) / 4)))


def _write_votes(path: Path, encodes: Sequence[_Encode], seed: int) -> None:
    names = [encode.row["name"] for encode in encodes]
    votes = scoring.simulate(names, _SUBJECTS, quality=[encode.quality for encode in encodes], seed=seed)
    rows: list[dict[str, Any]] = [{"name": name} for name in names]
    for stimulus, subject, vote in zip(votes.stimulus_index, votes.subject_index, votes.values, strict=True):
        rows[stimulus][votes.subjects[subject]] = int(vote)
    write_text(path, "Simulated votes: nobody watched these clips\n" + csv_text(rows))
