"""What predicts the cost of encoding; what one height does to the features; and mcti's time.

python -m benchmarks.complexity compressibility VIDEO[#SHOT]... [--frames N] [--plot FILE]
python -m benchmarks.complexity heights VIDEO... [--frames N]
python -m benchmarks.complexity speed [VIDEO...] [--frames N]

compressibility takes every shot of a video, or only the one named, counted from 1.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.stats import spearmanr

import clipgauge
from clipgauge._base.inputs import find_videos
from clipgauge._measure.scaling import scaled_size
from clipgauge._present.quantities import quantity
from clipgauge._present.tables import table
from lumaframes import Video
from lumaframes._internal import Filter
from scoring._analysis.coefficients import coefficients

from .edits import texture
from .peers import ffmpeg_siti, picture_of

_PREDICTORS = {
    "si_mean": "SI",
    "ti_mean": "TI",
    "criticality": "criticality",
    "mcti_mean": "mcti",
    "vca_e_mean": "vca_e",
    "vca_h_mean": "vca_h",
    "vca_epsilon_mean": "vca_epsilon",
    "crf_bpp": "crf_bpp",
}
_FEATURES = ["siti", "mcti", "vca", "crf"]
_SIZE, _RATE = (320, 180), 25
_CRFS = (11, 19, 27, 35, 43)
_VMAF = 90
_HEIGHTS = (1080, 720, 540, 360)
_RESAMPLES = 2000
_ROUNDS = 3
_TIME_TARGET = 1 / 3


def scenes(videos: list[str], frames: int, folder: Path) -> Iterator[Path]:
    """The middle of each shot that is long enough, cut to one shape and scaled to one size, without loss."""
    for video in videos:
        name, _, only = video.partition("#")
        shots = clipgauge.extract(name, features=["siti"], every=10**6, threads=1).shots or []
        for number, shot in enumerate(shots, 1):
            spare = shot["end_frame"] - shot["start_frame"] - frames
            if spare < 0 or only not in ("", str(number)):
                continue
            path = folder / f"{Path(name).stem}-{number}.mkv"
            with Video(name) as opened, av.open(str(path), "w") as output:
                stream = output.add_stream("ffv1", _RATE)
                (stream.width, stream.height), stream.pix_fmt = _SIZE, "yuv420p"
                scale, crop = Filter("scale"), Filter("crop")
                chosen = islice(opened.frames_from(shot["start_frame"] + spare // 2), frames)
                for at, frame in enumerate(chosen):
                    size = "{}:{}".format(*_SIZE)
                    picture = crop(scale(frame.picture, f"{size}:force_original_aspect_ratio=increase"), size)
                    picture.pts, picture.time_base = at, Fraction(1, _RATE)
                    output.mux(stream.encode(picture))
                output.mux(stream.encode(None))
            yield path


def compressibility(videos: list[str], frames: int, plot: Path | None) -> None:
    """Each feature against the bitrate at which x264 reaches one VMAF."""
    grid = clipgauge.LadderGrid(codec="h264", crf=_CRFS, bit_depth=[8], preset="veryfast")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = list(scenes(videos, frames, Path(folder)))
        encodes = clipgauge.ladder(paths, grid, threads=1).encodes
        for path in paths:
            points = sorted(
                (one["vmaf_mean"], one["bitrate_kbps"]) for one in encodes if one["source"] == str(path)
            )
            vmaf, rates = np.transpose(points)
            summary = clipgauge.extract(path, features=_FEATURES, threads=1).summary
            if vmaf[0] <= _VMAF <= vmaf[-1] and all(summary[key] for key in _PREDICTORS):
                rate = np.exp(PchipInterpolator(vmaf, np.log(rates))(_VMAF))
                rows.append([path.stem, *(summary[key] for key in _PREDICTORS), float(rate)])
            else:
                print(f"{path.stem}: left out, since it is still or its ladder misses VMAF {_VMAF}")
    print(*table(["scene", *_PREDICTORS.values(), "kbit/s"], rows), "", sep="\n")
    values = np.array([row[1:] for row in rows])
    print(f"{len(rows)} scenes, from {values[:, -1].min():.0f} to {values[:, -1].max():.0f} kbit/s")
    header = ["feature", "Spearman [95%]", "Pearson of logs", "error, left out", "Spearman less TI's [95%]"]
    print(*table(header, _agreement(values), digits=2), sep="\n")
    if plot:
        _draw(values, plot)


def _agreement(values: np.ndarray) -> Iterator[list[object]]:
    """The error is the factor by which a line through the logarithms of the other scenes misses (r.m.s.)."""
    is_logarithm = np.array([key == "criticality" for key in (*_PREDICTORS, "bitrate")])
    logs = np.log10(values, where=~is_logarithm, out=values.copy())
    draws = np.random.default_rng(0).integers(len(values), size=(_RESAMPLES, len(values)))
    resampled = np.array([spearmanr(values[draw]).statistic[-1] for draw in draws])
    for at, name in enumerate(_PREDICTORS.values()):
        found, x, y = coefficients(logs[:, at], logs[:, -1]), logs[:, at], logs[:, -1]
        missed = [
            np.polyval(np.polyfit(np.delete(x, n), np.delete(y, n), 1), x[n]) - y[n] for n in range(len(x))
        ]
        gain = found["spearman"] - spearmanr(values[:, 1], y).statistic
        yield [
            name,
            _interval(found["spearman"], found["spearman_ci_low"], found["spearman_ci_high"]),
            found["pearson"],
            10 ** np.sqrt(np.mean(np.square(missed))),
            _interval(gain, *np.percentile(resampled[:, at] - resampled[:, 1], [2.5, 97.5])),
        ]


def _interval(value: float, low: float, high: float) -> str:
    return f"{value:.2f} [{low:.2f}, {high:.2f}]"


def _draw(values: np.ndarray, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    from clipgauge._present.figures.style import styled

    with styled():
        figure = Figure(figsize=(9, 4.4), layout="constrained")
        panels = figure.subplots(2, len(_PREDICTORS) // 2, sharey=True).flat
        for panel, key, column in zip(panels, _PREDICTORS, values.T, strict=False):
            panel.scatter(column, values[:, -1], s=12)
            label = quantity(key.removesuffix("_mean")).with_unit
            panel.set(xlabel=label, xscale="linear" if key == "criticality" else "log", yscale="log")
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
                if axis.get_scale() == "log" and np.ptp(np.log10(axis.get_data_interval())) < 2:
                    axis.set_major_locator(LogLocator(subs=(1, 3)))
        figure.supylabel(f"Bitrate for VMAF {_VMAF} (kbit/s)", fontsize="medium")
        figure.savefig(path, dpi=110)


def heights(videos: list[str], frames: int) -> None:
    """Each video at several heights, by another scaler than ours; measured as it is and at the lowest."""
    keys = [key for key in _PREDICTORS if key != "criticality"]
    spreads: dict[int | None, list[np.ndarray]] = {None: [], min(_HEIGHTS): []}
    for video in videos:
        with Video(video) as opened:
            pictures = [frame.picture for frame in islice(opened, frames)]
        width, height = pictures[0].width, pictures[0].height
        versions = [
            [one.reformat(*scaled_size(width, height, lines), interpolation="BICUBIC") for one in pictures]
            for lines in _HEIGHTS
            if lines <= height
        ]
        for common, found in spreads.items():
            summaries = [_measure(version, _FEATURES, complexity_height=common) for version in versions]
            found.append(np.ptp(np.log([[summary[key] for key in keys] for summary in summaries]), axis=0))
    before, after = (np.mean(found, axis=0) for found in spreads.values())
    rows = zip(
        map(_PREDICTORS.get, keys), np.exp(before), np.exp(after), 100 * (1 - after / before), strict=True
    )
    print(*table(["feature", "highest / lowest", "at one height", "% removed"], rows, digits=2), sep="\n")


def _measure(pictures: list[av.VideoFrame], features: list[str], **settings: int | None) -> dict:
    with clipgauge.Meter(features=features, threads=1, **settings) as meter:
        for picture in pictures:
            meter.push(picture)
    return meter.result().summary


def _noisy_pan(frames: int) -> list[av.VideoFrame]:
    picture = cv2.resize(texture(0)[..., 1], (2560, 1440), interpolation=cv2.INTER_CUBIC)
    noise = np.random.default_rng(7).normal(0, 5, (frames, 1080, 1920))
    lumas = (picture[n : n + 1080, 5 * n : 5 * n + 1920] + noise[n] for n in range(frames))
    return [picture_of(luma.clip(16, 235).astype(np.uint8), 8) for luma in lumas]


def speed(videos: list[str], frames: int) -> None:
    """Both sides get the same decoded frames and one thread, in turns."""
    cv2.setNumThreads(1)
    clips = {"noisy pan": _noisy_pan(frames)}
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
    _measure(pictures, ["mcti"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["compressibility", "heights", "speed"])
    parser.add_argument("videos", nargs="*", metavar="VIDEO", help="files or folders")
    parser.add_argument("--frames", type=int, default=24)
    parser.add_argument("--plot", type=Path)
    asked = parser.parse_args()
    if asked.part == "speed":
        speed(find_videos(asked.videos), asked.frames)
    elif asked.part == "heights":
        heights(find_videos(asked.videos), asked.frames)
    else:
        compressibility(asked.videos, asked.frames, asked.plot)


if __name__ == "__main__":
    main()
