"""Whole measurements, decoding and start-up included."""

import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path

import av

import clipgauge
from lumaframes import Video

from . import content, peers
from .speed_kernels import Rows

_EXTRACT = (sys.executable, "-m", "clipgauge", "extract")
_PEER = "import av, sys; from benchmarks import peers; peers.{}(av.open(sys.argv[1]).decode(video=0){})"
# Asked of a fresh parent, since a process inherits the peak of the one that started it.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_LONG_CLIP_FRAMES, _BATCH_CLIPS, _SAMPLED_CALLS = 600, 200, 20


def threads(clips: Sequence[Path]) -> Rows:
    """extract with both features, warm, ms per frame; two processes show what the machine allows"""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return [_scaling(clip, pool) for clip in clips]


def _scaling(clip: Path, pool: ProcessPoolExecutor) -> dict[str, object]:
    frames = clipgauge.extract(clip).video["frames"]
    sides = {
        "decode alone": partial(_decode, clip),
        "one thread": partial(_on_one_thread, clip),
        "two threads": partial(clipgauge.extract, clip, threads=2),
        "twice at once": lambda: list(pool.map(_on_one_thread, [clip, clip])),
    }
    sides["twice at once"]()
    times = {name: 1000 * seconds / frames for name, seconds in _take_turns(sides, 9).items()}
    one, twice = times["one thread"], times.pop("twice at once")
    return {"clip": clip.name, **times, "ratio": one / times["two threads"], "two processes": 2 * one / twice}


def _on_one_thread(clip: Path) -> None:
    clipgauge.extract(clip, threads=1)


def whole_process(clips: Sequence[Path]) -> Rows:
    """600 frames of 1080p, both features, all cores, seconds"""
    rows = []
    for clip in [clip for clip in clips if _height(clip) == 1080] or clips:
        with tempfile.TemporaryDirectory() as folder:
            long = _repeated(clip, Path(folder), _LONG_CLIP_FRAMES)
            _run((*_EXTRACT, long, "--frames", 2))
            # FFmpeg's filter cannot use a second core, so the peers run side by side.
            both = [
                (sys.executable, "-c", _PEER.format(*call), long)
                for call in (("libvmaf_cambi", ", threads=2"), ("ffmpeg_siti", ""))
            ]
            times = _take_turns({"peers": partial(_run, *both), "ours": partial(_run, (*_EXTRACT, long))}, 1)
        rows.append({"clip": clip.name, **times, "ratio": times["peers"] / times["ours"]})
    return rows


def start_up(clips: Sequence[Path]) -> Rows:
    """extract --frames 2, whole process, seconds"""
    rows = []
    for clip in clips[0], clips[-1]:
        command = (*_EXTRACT, clip, "--frames", 2)
        with tempfile.TemporaryDirectory() as empty:
            first = _take_turns({"first run": partial(_run, command, NUMBA_CACHE_DIR=empty)}, 1)
        _run(command)
        imports = partial(_run, (sys.executable, "-c", "import av, numba"))
        times = _take_turns({"import av, numba": imports, "warm": partial(_run, command)}, 7)
        rows.append({"clip": clip.name, **first, **times, "ratio": times["warm"] / times["import av, numba"]})
    return rows


def memory(clips: Sequence[Path]) -> Rows:
    """Peak resident memory with two threads, MB"""
    rows = []
    tallest = max(map(_height, clips))
    for clip in (clip for clip in clips if _height(clip) == tallest):
        frames = clipgauge.extract(clip).video["frames"]
        with tempfile.TemporaryDirectory() as folder:
            short, long = _peak_mb(clip), _peak_mb(_repeated(clip, Path(folder), 10 * frames))
        rows.append({"clip": clip.name, "as it is": short, "ten times as long": long, "ratio": long / short})
    return rows


def batch(clips: Sequence[Path]) -> Rows:
    """200 synthetic clips of 25 frames at 640x360, seconds; the single calls are 20 of them, scaled up"""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.mp4") for number in range(_BATCH_CLIPS)]
        with av.open(paths[0], "w") as output:
            stream = output.add_stream("libx264", rate=25, width=640, height=360)
            for seed in range(25):
                output.mux(stream.encode(peers.picture_of(content.luma("ramp", 640, 360, 8, seed), 8)))
            output.mux(stream.encode(None))
        for path in paths[1:]:
            path.write_bytes(paths[0].read_bytes())
        _run((*_EXTRACT, paths[0]))
        sides = {
            "one call": partial(_run, (*_EXTRACT, folder, "--output-dir", Path(folder, "out"))),
            "a call each": lambda: [_run((*_EXTRACT, path)) for path in paths[:_SAMPLED_CALLS]],
        }
        times = _take_turns(sides, 1)
    times["a call each"] *= _BATCH_CLIPS / _SAMPLED_CALLS
    return [{**times, "ratio": times["a call each"] / times["one call"]}]


def _take_turns(sides: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(rounds):
        for name, side in sides.items():
            start = time.perf_counter()
            side()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def _run(*commands: Sequence[object], **environment: str) -> None:
    quiet = subprocess.DEVNULL
    processes = [
        subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, env=os.environ | environment)
        for command in commands
    ]
    for process in processes:
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, process.args)


def _peak_mb(clip: Path) -> float:
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, *_EXTRACT, str(clip), "--threads", "2"]))
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def _decode(clip: Path) -> None:
    with Video(clip) as video:
        for _ in video:
            pass


def _height(clip: Path) -> int:
    with av.open(clip) as container:
        return container.streams.video[0].height


def _repeated(clip: Path, folder: Path, frames: int) -> Path:
    """The clip again and again, not encoded anew."""
    path, written, offset = folder / "long.mp4", 0, 0
    with av.open(path, "w") as output, av.open(clip) as template:
        stream = output.add_stream_from_template(template.streams.video[0], opaque=True)
        while written < frames:
            with av.open(clip) as source:
                packets = list(islice((one for one in source.demux(video=0) if one.size), frames - written))
                duration = sum(packet.duration for packet in packets)
                for packet in packets:
                    packet.pts, packet.dts, packet.stream = packet.pts + offset, packet.dts + offset, stream
                    output.mux(packet)
            written, offset = written + len(packets), offset + duration
    return path
