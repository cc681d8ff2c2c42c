"""Interrupted, resumed or split, a title gives the result of one straight run."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

import clipgauge
from clipgauge._measure import extract as measuring
from clipgauge._measure.batch import cluster
from clipgauge._measure.batch.jobs import Job, PartJob
from clipgauge._measure.batch.run import run_batch
from clipgauge._measure.batch.store import Store
from clipgauge._measure.batch.worker import Observer, outcome_of
from tests.clipgauge.test_batch import wait_for
from tests.frames import codes
from tests.titles import HEIGHT, WIDTH, texture, title, write_title

FRAMES = 292  # cuts at 73, 146 and 219: the first lies on a seam
GOP = {"g": "30", "keyint_min": "30", "sc_threshold": "0", "preset": "veryfast"}
KINDS = {
    "closed.mp4": {"options": GOP},
    "open_gop.mkv": {"options": GOP | {"x264-params": "open-gop=1:bframes=3:b-adapt=0"}},
    "open_gop_hevc.mp4": {
        "codec": "libx265",
        "options": {"preset": "ultrafast", "x265-params": "log-level=none:keyint=30:open-gop=1:scenecut=0"},
    },
    "edit_list.mp4": {"options": GOP, "ticks": range(-7, FRAMES - 7)},
    "variable.mkv": {
        "options": GOP,
        "ticks": [number + 2 * max(number - 100, 0) for number in range(FRAMES)],
    },
    "stream.ts": {"options": GOP},
    "bare.h264": {"options": GOP},
}


@pytest.fixture(scope="module")
def titles(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("titles"), title(FRAMES // 4)
    return {name: str(write_title(folder / name, frames, **how)) for name, how in KINDS.items()}


class Killed(BaseException):
    pass


def stop_at(frame, how):
    class Stopper(Observer):
        def frames(self, source, done, total):
            if done == frame:
                raise how

    return Stopper()


class Counter(Observer):
    def __init__(self):
        self.notes, self.counts = [], []

    def note(self, message):
        self.notes.append(message)

    def frames(self, source, done, total):
        self.counts.append(done)


def batch(source, settings, observer, **how):
    [(_, result)] = run_batch([source], settings, observer, threads=1, **how)
    return replace(result, file=None)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in KINDS),
        ("closed.mp4", {"start": 1.1, "frames": 230, "every": 7, "crop": "220x100+2+4"}),
        ("variable.mkv", {"reference": "variable.mkv", "features": "siti,cambi,vca,psnr"}),
    ],
)
def test_a_resumed_run_equals_a_straight_one(titles, name, changes, tmp_path, monkeypatch):
    settings = clipgauge.Settings(**{key: titles.get(value, value) for key, value in changes.items()})
    monkeypatch.setattr(measuring, "CHECKPOINT_SECONDS", 0)
    for frame in 100, 180:
        with pytest.raises(Killed):
            batch(titles[name], settings, stop_at(frame, Killed), folder=tmp_path)
    monkeypatch.undo()
    observer = Counter()
    assert batch(titles[name], settings, observer, folder=tmp_path) == clipgauge.extract(
        titles[name], settings=settings
    )
    assert observer.counts[0] > 100 and "resuming after" in observer.notes[0]
    assert [path.suffix for path in tmp_path.iterdir()] == [".json"]


def test_a_checkpoint_is_not_trusted_once_anything_changed(titles, tmp_path, monkeypatch):
    source, settings = titles["closed.mp4"], clipgauge.Settings()
    monkeypatch.setattr(measuring, "CHECKPOINT_SECONDS", 0)
    with pytest.raises(Killed):
        batch(source, settings, stop_at(100, Killed), folder=tmp_path)

    def stored(settings):
        job = Job(source, settings, 1)
        return Store(tmp_path, [job]).checkpoint(job).load()[1]

    assert stored(settings) and not stored(replace(settings, every=2))
    [path] = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert not stored(settings)


class InlineCluster:
    """Runs the tasks in this process, the last first."""

    slots = 2

    def __init__(self, *_):
        self.waiting, InlineCluster.tasks = [], []

    def submit(self, task, key):
        self.waiting.append((replace(task, threads=1), key))

    def finished(self):
        while self.waiting:
            task, key = self.waiting.pop()
            self.tasks.append(task)
            yield key, outcome_of(task.source, lambda task=task: task.run(lambda *_: None))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


def split(source, settings, monkeypatch):
    monkeypatch.setattr(cluster, "Cluster", InlineCluster)
    result = batch(source, settings, Observer(), scheduler="inline")
    return result, sum(isinstance(task, PartJob) for task in InlineCluster.tasks)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in KINDS),
        ("open_gop.mkv", {"start": 1.1, "end": 11, "every": 7}),
        ("closed.mp4", {"reference": "stream.ts", "features": "cambi,vmaf"}),
    ],
)
def test_a_split_run_equals_a_straight_one(titles, name, changes, monkeypatch):
    settings = clipgauge.Settings(**{key: titles.get(value, value) for key, value in changes.items()})
    result, parts = split(titles[name], settings, monkeypatch)
    assert result == clipgauge.extract(titles[name], settings=settings)
    assert parts >= 3 or name == "bare.h264"
    assert result.summary["shot_count"] == 4


def test_what_cannot_be_split_runs_whole(titles, tmp_path, monkeypatch):
    assert split(titles["closed.mp4"], clipgauge.Settings(features=["crf"], frames=150), monkeypatch)[1] == 0
    damaged = tmp_path / "damaged.mp4"
    with open(titles["closed.mp4"], "rb") as sound:  # noqa: PTH123
        content = bytearray(sound.read())
    content[len(content) // 3 : len(content) // 3 + 3000] = bytes(3000)
    damaged.write_bytes(content)
    result, _ = split(str(damaged), clipgauge.Settings(), monkeypatch)
    assert not result.complete and result == clipgauge.extract(damaged)


@pytest.mark.parametrize("threads", [1, 16])
def test_an_interrupt_carries_what_was_measured(titles, threads):
    def progress(done, total):
        if done == 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        clipgauge.extract(titles["closed.mp4"], threads=threads, progress=progress)
    result = stop.value.result
    assert result.frames == clipgauge.extract(titles["closed.mp4"], frames=100).frames
    assert not result.complete and codes(result)[0] == "interrupted"


def test_an_incomplete_result_never_replaces_a_complete_one(titles, tmp_path):
    batch(titles["closed.mp4"], clipgauge.Settings(frames=3), Observer(), folder=tmp_path)
    [path] = tmp_path.iterdir()
    before = path.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        batch(titles["closed.mp4"], clipgauge.Settings(), stop_at(50, KeyboardInterrupt), folder=tmp_path)
    [incomplete] = tmp_path.glob("*.incomplete.json")
    assert path.read_bytes() == before and clipgauge.Result.load(incomplete).video["frames"] == 50


@pytest.mark.parametrize("pause", [0, 1], ids=["at work", "waiting for the pipe"])
def test_ctrl_c_writes_beside_an_earlier_result(titles, tmp_path, pause):
    output = tmp_path / "out.json"
    clipgauge.extract(titles["closed.mp4"], frames=3).save(output)
    before = output.read_bytes()
    command = [sys.executable, "-m", "clipgauge", "extract", "-", "-o", output]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 Ip Cmono\n".encode())
        for frame in texture(1, 100) * 3:  # more than a pipe holds, so most have been read
            process.stdin.write(b"FRAME\n" + frame.tobytes())
        process.stdin.flush()
        time.sleep(pause)
        process.send_signal(signal.SIGINT)
        wait_for(lambda: process.poll() is not None)
        errors = process.stderr.read().decode()
    document = json.loads((tmp_path / "out.incomplete.json").read_text())
    assert process.returncode == 130 and "Traceback" not in errors and "out.incomplete.json" in errors
    assert output.read_bytes() == before and not document["complete"] and document["video"]["frames"] > 50
