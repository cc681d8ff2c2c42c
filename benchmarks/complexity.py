"""How well SI, TI, criticality and mcti predict crf_bpp; and mcti's time beside FFmpeg's siti filter.

python -m benchmarks.complexity predictors [VIDEO...] [--frames N] [--plot FILE]
python -m benchmarks.complexity speed [VIDEO...] [--frames N]

Synthetic pans, zooms and noise are always among the clips.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

import clipgauge
from clipgauge._base.inputs import find_videos
from clipgauge._encoding.codecs import LOSSLESS, Encoding
from clipgauge._encoding.writing import write_arrays
from clipgauge._present.tables import table
from lumaframes import Video
from scoring._analysis.coefficients import coefficients

from .peers import ffmpeg_siti, picture_of

_PREDICTORS = {"si_mean": "SI", "ti_mean": "TI", "criticality": "criticality", "mcti_mean": "mcti"}
_SIZE = (960, 540)
_ROUNDS = 3
_FEWEST_CLIPS = 5
_TIME_TARGET = 1 / 3


class Scene(NamedTuple):
    """A camera over a texture. `detail` is the power of frequency by which its amplitude falls."""

    detail: float
    pan: float = 0.0  # samples a frame
    zoom: float = 0.0  # share a frame
    noise: float = 0.0  # standard deviation in code values, new in each frame


_SMOOTH, _ROUGH = 1.8, 1.1
SCENES = {
    "slow pan, smooth": Scene(_SMOOTH, pan=1.3),
    "fast pan, smooth": Scene(_SMOOTH, pan=11.4),
    "slow pan, rough": Scene(_ROUGH, pan=1.3),
    "fast pan, rough": Scene(_ROUGH, pan=11.4),
    "slow zoom, smooth": Scene(_SMOOTH, zoom=0.003),
    "fast zoom, smooth": Scene(_SMOOTH, zoom=0.02),
    "slow zoom, rough": Scene(_ROUGH, zoom=0.003),
    "fast zoom, rough": Scene(_ROUGH, zoom=0.02),
    "light noise, smooth": Scene(_SMOOTH, noise=2),
    "heavy noise, smooth": Scene(_SMOOTH, noise=8),
    "light noise, rough": Scene(_ROUGH, noise=2),
    "noisy pan, rough": Scene(_ROUGH, pan=4.6, noise=5),
}


def film(scene: Scene, size: tuple[int, int], frames: int) -> Iterator[np.ndarray]:
    random = np.random.default_rng(7)
    side = 2048
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + 2 / side
    texture = np.fft.irfft2(np.fft.rfft2(random.normal(size=(side, side))) / frequency**scene.detail)
    texture = (126 + 30 * (texture - texture.mean()) / texture.std()).astype(np.float32)
    for number in range(frames):
        view = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), 0, (1 + scene.zoom) ** number)
        view[:, 2] -= np.array([1, 0.3]) * scene.pan * number
        luma = cv2.warpAffine(texture, view, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)
        yield np.rint(luma + random.normal(0, scene.noise, luma.shape)).clip(16, 235).astype(np.uint8)


def predictors(videos: list[str], frames: int, plot: Path | None) -> None:
    measure = partial(clipgauge.extract, features=["siti", "mcti", "crf"], frames=frames)
    groups: dict[str, dict[str, dict]] = {"given": {}, "synthetic": {}}
    for video in videos:
        result = measure(video)
        if result.summary["criticality"] is None:
            print(f"{video}: left out, since nothing moves in it")
        else:
            groups["given"][Path(video).name] = result.summary
    with tempfile.TemporaryDirectory() as folder:
        for name, scene in SCENES.items():
            write_arrays(Path(folder, "scene.mkv"), film(scene, _SIZE, frames), Encoding(codec=LOSSLESS))
            groups["synthetic"][name] = measure(Path(folder, "scene.mkv")).summary
    clips = groups["given"] | groups["synthetic"]
    rows = [[name, *(summary[key] for key in (*_PREDICTORS, "crf_bpp"))] for name, summary in clips.items()]
    print(*table(["clip", *_PREDICTORS.values(), "crf_bpp"], rows, digits=4), "", sep="\n")
    rows = [
        [name, len(group), _PREDICTORS[key], *_agreement(list(group.values()), key)]
        for name, group in ({"all": clips, **groups} if videos else groups).items()
        if len(group) >= _FEWEST_CLIPS
        for key in _PREDICTORS
    ]
    print(*table(["clips", "n", "predictor", "Spearman [95%]", "Pearson of logs [95%]"], rows), sep="\n")
    if plot:
        _draw(groups, plot)


def _agreement(summaries: list[dict], key: str) -> list[str]:
    values, bpp = (np.array([summary[name] for summary in summaries]) for name in (key, "crf_bpp"))
    found = coefficients(values if key == "criticality" else np.log10(values), np.log10(bpp))
    return [
        f"{found[name]:.2f} [{found[name + '_ci_low']:.2f}, {found[name + '_ci_high']:.2f}]"
        for name in ("spearman", "pearson")
    ]


def _draw(groups: dict[str, dict[str, dict]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 2.9), layout="constrained")
    panels = figure.subplots(1, len(_PREDICTORS), sharey=True)
    for panel, (key, title) in zip(panels, _PREDICTORS.items(), strict=True):
        for (name, group), marker in zip(groups.items(), "o^", strict=True):
            if group:
                points = [(summary[key], summary["crf_bpp"]) for summary in group.values()]
                panel.scatter(*zip(*points, strict=True), marker=marker, label=name)
        panel.set(xlabel=title, xscale="linear" if key == "criticality" else "log", yscale="log")
    panels[0].set_ylabel("crf_bpp")
    panels[0].legend()
    figure.savefig(path, dpi=100)


def speed(videos: list[str], frames: int) -> None:
    """Both sides get the same decoded frames and one thread, in turns."""
    cv2.setNumThreads(1)
    scene = "noisy pan, rough"
    clips = {scene: [picture_of(luma, 8) for luma in film(SCENES[scene], (1920, 1080), frames)]}
    for video in videos:
        with Video(video) as opened:
            clips[Path(video).name] = [frame.picture for frame in islice(opened, frames)]
    rows = []
    for name, pictures in clips.items():
        _mcti(pictures[:2])  # compiles
        seconds: dict[object, list[float]] = {_mcti: [], ffmpeg_siti: []}
        for _ in range(_ROUNDS):
            for side, times in seconds.items():
                start = time.perf_counter()
                side(pictures)
                times.append(time.perf_counter() - start)
        ours, theirs = (1000 * statistics.median(times) / len(pictures) for times in seconds.values())
        rows.append([name, f"{pictures[0].width}x{pictures[0].height}", ours, theirs, ours / theirs])
    print(
        *table(["clip", "size", "mcti ms/frame", "FFmpeg siti ms/frame", "ratio"], rows, digits=2), sep="\n"
    )
    if any(row[-1] > _TIME_TARGET for row in rows):
        raise SystemExit("mcti takes more than a third of the filter's time")


def _mcti(pictures: list[av.VideoFrame]) -> None:
    with clipgauge.Meter(features=["mcti"], threads=1) as meter:
        for picture in pictures:
            meter.push(picture)
    meter.result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["predictors", "speed"])
    parser.add_argument("videos", nargs="*", metavar="VIDEO", help="files or folders")
    parser.add_argument("--frames", type=int, default=24)
    parser.add_argument("--plot", type=Path)
    asked = parser.parse_args()
    if asked.part == "speed":
        speed(find_videos(asked.videos), asked.frames)
    else:
        predictors(find_videos(asked.videos), asked.frames, asked.plot)


if __name__ == "__main__":
    main()
