import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

import clipgauge
from clipgauge._measure.batch.run import run_batch
from clipgauge._measure.batch.worker import Observer
from tests.frames import clip, write_video
from tests.titles import title, write_title

EXTRACT = [sys.executable, "-m", "clipgauge", "extract"]
CLIPS = 12


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """Equal names in different folders, each long enough to be interrupted."""
    root = tmp_path_factory.mktemp("clips")
    for number in range(CLIPS):
        (root / f"{number:02}").mkdir()
        write_video(root / f"{number:02}/clip.mkv", clip(4, 320 + 2 * number, 240) * 25)
    return root


@pytest.fixture(scope="module")
def expected(clips):
    return {str(path): clipgauge.extract(path).frames for path in sorted(clips.glob("*/clip.mkv"))}


def stored(folder):
    return {result.input: result.frames for result in map(clipgauge.Result.load, folder.glob("*.json"))}


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_second_run_skips_what_has_not_changed(tmp_path, cli):
    paths = [write_video(tmp_path / f"{name}.mkv") for name in "ab"]
    (tmp_path / "list.txt").write_text("".join(f"{path}\r\n" for path in paths))
    out = tmp_path / "out"

    def rewritten(*flags):
        before = {path: path.stat().st_ino for path in out.glob("*")}
        run = cli("extract", "--files-from", tmp_path / "list.txt", "--output-dir", out, *flags)
        assert run.returncode == 0 and "a.mkv" in run.stdout and "b.mkv" in run.stdout
        return sorted(path.name[0] for path in out.glob("*") if before.get(path) != path.stat().st_ino)

    assert rewritten() == ["a", "b"]
    assert rewritten("--threads", 1) == []
    write_video(paths[1], clip(kind="ramp"))
    assert rewritten() == ["b"]
    next(out.glob("a*")).write_text("{")
    assert rewritten() == ["a"]
    assert rewritten("--topk", 0.5) == ["a", "b"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_batch_is_whole_and_resumes(clips, expected, tmp_path, cli, stop):
    command = [*EXTRACT, clips, "--output-dir", tmp_path, "--threads", "2"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    wait_for(lambda: any(tmp_path.glob("*.json")))
    workers = psutil.Process(process.pid).children()
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0 and len(stored(tmp_path)) < CLIPS
    assert workers
    wait_for(lambda: all(not one.is_running() or one.status() == psutil.STATUS_ZOMBIE for one in workers))
    assert cli("extract", clips, "--output-dir", tmp_path).returncode == 0
    assert stored(tmp_path) == expected and len(list(tmp_path.iterdir())) == CLIPS


def test_a_full_disk_leaves_no_partial_file(clips, expected, tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    run = subprocess.run(
        [*EXTRACT, clips, "--output-dir", tmp_path], capture_output=True, text=True, preexec_fn=fill_disk
    )
    assert run.returncode == 1 and "cannot write" in run.stderr and "Traceback" not in run.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_crash_costs_one_clip(tmp_path):
    # Its progress overfills the pipe, so the worker is still at it when the first message is read.
    long = clip(1, 16, 16) * 4000
    sources = [str(write_video(tmp_path / f"{n}.mkv", long if n == 1 else None)) for n in range(3)]
    others = set(psutil.Process().children())

    class Saboteur:
        def note(self, message):
            pass

        def frames(self, source, done, total):
            if source == sources[1] and done == 1:
                [worker] = set(psutil.Process().children()) - others
                worker.send_signal(signal.SIGSEGV)

    outcomes = dict(run_batch(sources, clipgauge.Settings(), Saboteur(), threads=1))
    assert "Segmentation fault" in str(outcomes[sources[1]])
    assert outcomes[sources[0]].complete and outcomes[sources[2]].complete


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler's address and its two workers."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as running:

        def start(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            process = running.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            running.callback(process.kill)
            return process

        card = folder / "scheduler.json"
        start("scheduler", "--port", 0, "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().strip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, workers


def test_one_title_is_shared_among_the_workers(dask, tmp_path):
    from distributed import Client, get_task_stream

    path = write_title(tmp_path / "title.mp4", title(100), options={"g": "30"})
    with Client(dask[0]) as client, get_task_stream(client) as stream:
        run = subprocess.run(
            [*EXTRACT, path, "--scheduler", dask[0], "--format", "json"], capture_output=True
        )
    assert json.loads(run.stdout) == clipgauge.extract(path).to_dict()
    assert len(stream.data) > 3 and len({task["worker"] for task in stream.data}) == 2


def test_a_worker_of_another_version_is_refused(dask, clips, monkeypatch):
    monkeypatch.setattr("clipgauge._measure.batch.cluster.__version__", "0.0.1")
    with pytest.raises(clipgauge.Error, match=r"has clipgauge .*, but this machine has 0\.0\.1"):
        list(run_batch([str(clips / "00/clip.mkv")], clipgauge.Settings(), Observer(), scheduler=dask[0]))


@pytest.mark.parametrize("files", [{}, {"CA_FILE": "missing.pem", "CLIENT__CERT": "missing.pem"}])
def test_tls_without_certificates_is_one_line(dask, clips, files):
    settings = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": value for name, value in files.items()}
    command = [*EXTRACT, clips, "--scheduler", dask[0].replace("tcp://", "tls://")]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60, env=os.environ | settings)
    assert run.returncode == 2 and len(run.stderr.splitlines()) == 1 and "TLS" in run.stderr


def test_a_cluster_that_loses_a_worker_loses_no_clip(dask, clips, expected, tmp_path):
    address, workers = dask
    command = [*EXTRACT, clips, "--scheduler", address, "--output-dir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as batch:
        wait_for(lambda: any(tmp_path.glob("*.json")))
        os.kill(workers[0].pid, signal.SIGKILL)
        assert len(stored(tmp_path)) < CLIPS
    assert batch.returncode == 0 and stored(tmp_path) == expected
