"""Whole measurements, decoding and start-up included."""

import ctypes
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import islice, product
from pathlib import Path

import av
import numba
import numpy as np

import clipgauge
from lumaframes import Video

from . import content, peers
from .speed_kernels import Rows, write_rung

_OURS = Path(__file__).parents[1]
_EXTRACT = (sys.executable, "-m", "clipgauge", "extract")
_PEER = "import av, sys; from benchmarks import peers; peers.{}(av.open(sys.argv[1]).decode(video=0){})"
# Asked of a fresh parent, since a process inherits the peak of the one that started it.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
# For each line that it reads: that many threads, and the microseconds that a tiny frame then takes.
_TINY_FRAMES = """
import sys, time, numpy, clipgauge
frames = list(numpy.random.default_rng(0).integers(60, 62, (50, 16, 216), numpy.uint8)) * 40
for threads in map(int, sys.stdin):
    start = time.perf_counter()
    with clipgauge.Meter(threads=threads) as meter:
        for frame in frames:
            meter.push(frame)
    meter.result()
    print(1e6 * (time.perf_counter() - start) / len(frames), flush=True)
"""
_LONG_CLIP_FRAMES, _BATCH_CLIPS, _SAMPLED_CALLS = 600, 200, 20
_RUNGS = {216: 1440, 360: 720, 720: 240}  # heights, and frames enough for about half a second
_CORES, _MOST_DECODER_THREADS = (16, 64), 16


def fixed_cost(clips: Sequence[Path], baseline: Path | None = None) -> Rows:
    """A frame of 216x16 through a Meter, microseconds"""
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        meters = {
            name: stack.enter_context(
                subprocess.Popen([sys.executable, "-c", _TINY_FRAMES], cwd=folder, **pipes)
            )
            for name, folder in _checkouts(baseline).items()
        }
        times = defaultdict(list)
        for _, (name, meter), count in product(range(7), meters.items(), (1, 2)):
            print(count, file=meter.stdin, flush=True)
            times[name, count].append(float(meter.stdout.readline()))
    return [
        {"threads": count, **{name: statistics.median(times[name, count]) for name in meters}}
        for count in (1, 2)
    ]


def against_decoding(clips: Sequence[Path]) -> Rows:
    """extract on one thread, warm, ms per frame"""
    rows = []
    for clip in clips:
        frames = clipgauge.extract(clip).video["frames"]
        sides = {"decoding": partial(_decode, clip), "extract": partial(_on_one_thread, clip)}
        times = {name: 1000 * seconds / frames for name, seconds in _take_turns(sides, 5).items()}
        rows.append({"clip": clip.name, **times, "ratio": times["extract"] / times["decoding"]})
    return rows


def threads(clips: Sequence[Path]) -> Rows:
    """What extract gains by a second thread, and what two processes gain, which is what the machine allows"""
    rows = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for clip in clips:
            with tempfile.TemporaryDirectory() as folder:
                for height, frames in _RUNGS.items():
                    write_rung(clip, height, 48, rung := Path(folder, "rung.mp4"))
                    gains = _gains(_repeated(rung, Path(folder), frames), pool)
                    rows.append({"clip": clip.name, "height": height, **gains})
            rows.append({"clip": clip.name, "height": _height(clip), **_gains(clip, pool)})
    return rows


def _gains(clip: Path, pool: ProcessPoolExecutor) -> dict[str, float]:
    sides = {
        "one": partial(_on_one_thread, clip),
        "two threads": partial(clipgauge.extract, clip, threads=2),
        "no limit": partial(clipgauge.extract, clip),
        "twice at once": lambda: list(pool.map(_on_one_thread, [clip, clip])),
    }
    times = _take_turns(sides, 5)
    gains = {name: times["one"] / times[name] for name in ("two threads", "no limit")}
    possible = 2 * times["one"] / times["twice at once"]
    return {**gains, "two processes": possible, "share": gains["two threads"] / possible}


def serial_share(clips: Sequence[Path]) -> Rows:
    """Percent of extract's time with the GIL held (Python 3.11 only), and the gains estimated from it"""
    if sys.version_info >= (3, 12):  # from then on, a thread cannot ask who holds the GIL
        return [{"clip": "not measured"}]
    holder = ctypes.CFUNCTYPE(ctypes.c_size_t)(("_PyThreadState_UncheckedGet", ctypes.pythonapi))
    sleep = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint)(("usleep", ctypes.CDLL(None)))

    @numba.njit("f8(u1[:])", nogil=True)
    def share_held(stop: np.ndarray) -> float:
        held = looks = 0
        while not stop[0]:
            sleep(30)
            held, looks = held + (holder() != 0), looks + 1
        return held / looks

    rows = []
    for clip in clips:
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as sampler:
            long = _repeated(clip, Path(folder), _LONG_CLIP_FRAMES * 1080**2 // _height(clip) ** 2)
            _on_one_thread(clip)
            decoding = _take_turns({"alone": partial(_decode, long)}, 1)["alone"]
            found = sampler.submit(share_held, stop := np.zeros(1, np.uint8))
            try:
                seconds = _take_turns({"all": partial(_on_one_thread, long)}, 1)["all"]
            finally:
                stop[0] = 1
        serial, limit = found.result(), seconds / decoding * _MOST_DECODER_THREADS
        gains = {f"{cores} cores": min(1 / (serial + (1 - serial) / cores), limit) for cores in _CORES}
        rows.append({"clip": clip.name, "GIL held": 100 * serial, **gains})
    return rows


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


def start_up(clips: Sequence[Path], baseline: Path | None = None) -> Rows:
    """extract --frames 2, whole process, seconds"""
    command = (*_EXTRACT, clips[-1].resolve(), "--frames", 2)
    sides = {name: partial(_run, command, cwd=folder) for name, folder in _checkouts(baseline).items()}
    with tempfile.TemporaryDirectory() as empty:
        first = _take_turns({name: partial(run, NUMBA_CACHE_DIR=empty) for name, run in sides.items()}, 1)
    _take_turns(sides, 1)
    warm = _take_turns(sides | {"import": partial(_run, (sys.executable, "-c", "import av, numba"))}, 7)
    return [
        {"checkout": name, "first run": first[name], "warm": warm[name], "import av, numba": warm["import"]}
        for name in sides
    ]


def memory(clips: Sequence[Path], baseline: Path | None = None) -> Rows:
    """Peak resident memory with two threads, MB"""
    rows = []
    for clip in clips:
        frames = clipgauge.extract(clip).video["frames"]
        peaks = {name: _peak_mb(clip.resolve(), folder) for name, folder in _checkouts(baseline).items()}
        with tempfile.TemporaryDirectory() as folder:
            long = _peak_mb(_repeated(clip, Path(folder), 10 * frames), _OURS)
        rows.append({"clip": clip.name, **peaks, "ours, ten times as long": long})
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


def _checkouts(baseline: Path | None) -> dict[str, Path]:
    return {"ours": _OURS, "baseline": baseline} if baseline else {"ours": _OURS}


def _take_turns(sides: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(rounds):
        for name, side in sides.items():
            start = time.perf_counter()
            side()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def _run(*commands: Sequence[object], cwd: Path | None = None, **environment: str) -> None:
    quiet, env = subprocess.DEVNULL, os.environ | environment
    processes = [
        subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, cwd=cwd, env=env)
        for command in commands
    ]
    for process in processes:
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, process.args)


def _peak_mb(clip: Path, checkout: Path) -> float:
    command = (*_EXTRACT, str(clip), "--threads", "2")
    _run((*command, "--frames", 2), cwd=checkout)  # compiling would set the peak
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, *command], cwd=checkout))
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
