import json
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np
import pytest

import clipgauge
from tests.frames import clip, write_video


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "a.mkv"
    return write_video(path, clip(12, bit_depth=10), bit_depth=10, tags={"color_range": 1, "color_trc": 16})


def test_any_number_of_threads_and_callers_gives_the_same_result(video):
    expected = clipgauge.extract(video, threads=1)
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda threads: clipgauge.extract(video, threads=threads), [None, 2, 3, 8] * 2)
        )
    assert all(result == expected for result in results)


def test_a_meter_equals_the_file_though_buffers_are_reused(video):
    expected = clipgauge.extract(video)
    buffer, picture = np.empty((144, 256), np.uint16), av.VideoFrame(256, 144, "yuv420p10le")
    picture.color_trc = 16
    with (
        clipgauge.Meter(10, transfer="hdr10", fps=25, threads=3) as arrays,
        clipgauge.Meter(fps=25) as pictures,
    ):
        for frame in clip(12, bit_depth=10):
            buffer[:] = frame
            picture.planes[0].update(frame)
            arrays.push(buffer)
            pictures.push(picture)
            buffer.fill(0)
    for meter in arrays, pictures:
        assert (meter.result().frames, meter.result().summary) == (expected.frames, expected.summary)


def test_a_meter_refuses_misuse():
    meter = clipgauge.Meter()
    with pytest.raises(clipgauge.Error, match="bit_depth"):
        meter.push(clip(1, bit_depth=10)[0])
    meter.push(clip(1)[0])
    assert meter.result().video["frames"] == 1
    with pytest.raises(clipgauge.Error, match="ended"):
        meter.push(clip(1)[0])
    with pytest.raises(clipgauge.Error, match="no frame"):
        clipgauge.Meter().result()


@pytest.mark.parametrize(
    "wrong",
    [
        {"features": ["vmaf"]},
        {"features": []},
        {"frame": 3},
        {"every": 0},
        {"threads": 0},
        {"cambi": {"top": 1}},
    ],
)
def test_wrong_settings_are_of_the_family(video, wrong):
    with pytest.raises(clipgauge.SettingsError):
        clipgauge.extract(video, **wrong)


def test_summary_statistics(video):
    result = clipgauge.extract(video)
    ti = result.frames["ti"][1:]
    statistics = [result.summary[f"ti_{name}"] for name in ("mean", "min", "max", "median", "p95")]
    assert statistics == pytest.approx(
        [sum(ti) / 11, min(ti), max(ti), sorted(ti)[5], sum(sorted(ti)[-2:]) / 2]
    )


def test_every_keeps_ti_between_adjacent_frames(video):
    whole, quick = clipgauge.extract(video), clipgauge.extract(video, every=5)
    assert quick.frames == {name: series[::5] for name, series in whole.frames.items()}
    assert quick.settings["every"] == 5
    assert list(quick.to_dataframe().index) == [0, 5, 10]


def test_progress_and_stopping(video, capfd):
    seen, threads, handler = [], threading.active_count(), signal.getsignal(signal.SIGINT)
    clipgauge.extract(video, progress=lambda *count: seen.append(count))
    assert seen == [(done, 12) for done in range(1, 13)]
    with pytest.raises(ZeroDivisionError):
        clipgauge.extract(video, threads=3, progress=lambda done, total: 1 / (done - 6))
    assert threading.active_count() <= threads and signal.getsignal(signal.SIGINT) is handler
    assert capfd.readouterr().out == ""


def test_save_load_and_repeat(video, tmp_path, cli):
    result = clipgauge.extract(video, frames=3, cambi={"topk": 0.1}, siti={"l_max": 500})
    result.save(tmp_path / "r.json")
    assert clipgauge.Result.load(tmp_path / "r.json") == result
    assert (
        json.loads(cli("extract", video, "--settings", tmp_path / "r.json", "--format", "json").stdout)
        == result.to_dict()
    )
    # What the HDR10 tags decided is not forced onto another clip.
    other = clipgauge.extract(
        write_video(tmp_path / "sdr.mkv"), settings=clipgauge.Settings.load(tmp_path / "r.json")
    )
    assert (other.settings["siti"]["hdr_mode"], other.settings["cambi"]["eotf"]) == ("sdr", "bt1886")
    assert (other.settings["siti"]["l_max"], other.settings["cambi"]["topk"]) == (500, 0.1)


def test_a_stored_result_of_format_1_opens_whole():
    path = Path(__file__).with_name("stored") / "features-1.json"
    assert clipgauge.Result.load(path).to_dict() == json.loads(path.read_text())
    assert clipgauge.Settings.load(path) == clipgauge.Settings()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"schema": "clipgauge.features/2"}', "features/2 is newer"),
        ("{", "not valid JSON"),
        ("[1]", "not a clipgauge"),
        ('{"schema": "clipgauge.features/1"}', "damaged"),
    ],
)
def test_files_that_are_no_result(tmp_path, text, words):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(clipgauge.InputError, match=words):
        clipgauge.Result.load(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy numba av pandas scipy matplotlib cv2"),
        (["extract", "{video}"], "pandas scipy.stats matplotlib cv2"),
    ],
)
def test_commands_import_only_what_they_need(video, arguments, unwanted):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "clipgauge",
        *(one.format(video=video) for one in arguments),
    ]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported and not imported & set(unwanted.split())
