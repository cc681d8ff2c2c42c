"""Whole titles: shots, parts of the picture and of the time, and values while they come."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import clipgauge
from tests.frames import codes
from tests.titles import HEIGHT, WIDTH, ramp, texture, title, write_title


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_title(tmp_path_factory.mktemp("title") / "title.mkv", title(), "ffv1")


@pytest.fixture(scope="module")
def whole(path):
    return clipgauge.extract(path)


def edges(spans):
    return [(span["start_frame"], span["end_frame"], span["start"], span["end"]) for span in spans]


def test_a_title_has_its_shots_and_its_banded_stretch(whole):
    assert edges(whole.shots) == [(50 * n, 50 * n + 50, 2.0 * n, 2.0 * n + 2) for n in range(4)]
    assert edges(whole.banded) == [(100, 150, 4.0, 6.0)]
    assert whole.summary["cambi_mean"] < 5 < whole.summary["cambi_worst_second"]
    assert (whole.summary["shot_count"], whole.summary["banded_share"], whole.video["whole"]) == (
        4,
        0.25,
        True,
    )


def test_a_shots_ti_leaves_out_the_cut_and_the_series_keeps_it(whole):
    assert whole.shots[2]["ti_max"] == 0 and whole.frames["ti"][100] > 5
    assert whole.shots[1]["si_mean"] == pytest.approx(np.mean(whole.frames["si"][50:100]))


def test_cuts_are_exact_when_frames_are_passed_over(path, whole):
    assert edges(clipgauge.extract(path, every=7).shots) == edges(whole.shots)


def test_the_shared_title_bands_in_the_fog_and_the_encode_is_to_blame(shared):
    result = clipgauge.extract(
        shared / "titles/title_encode.mp4", reference=shared / "titles/title_source.mp4"
    )
    assert edges(result.banded) == edges(result.banded_added) == [(192, 288, 8.0, 12.0)]
    assert (result.banded[0]["blame"], result.reference["offset"]) == ("encode", 0)
    assert 13 < result.summary["cambi_worst_second"] < 14


@pytest.mark.parametrize(
    ("part", "first", "stop"),
    [
        ({"start": 3, "end": "0:05.000"}, 75, 125),
        ({"start": "4.01"}, 101, 200),
        ({"end": 1}, 0, 25),
        ({"start": 2, "frames": 10}, 50, 60),
    ],
)
def test_part_of_the_time_has_the_values_of_the_full_run(path, whole, part, first, stop):
    result = clipgauge.extract(path, **part)
    assert result.frames == {name: series[first:stop] for name, series in whole.frames.items()}
    assert list(result.to_dataframe().index) == list(range(first, stop))
    assert (result.shots[0]["start_frame"], result.shots[-1]["end_frame"]) == (first, stop)
    assert result.complete and not result.video["whole"]


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"start": 9}, "last frame is at 7.960 s"),
        ({"start": 1.01, "end": 1.02}, "no frame lies between"),
        ({"start": 2, "end": 1}, "not after"),
        ({"start": "1:75"}, "HH:MM:SS"),
        ({"crop": "300x100+0+0"}, "does not fit"),
        ({"crop": "100x100"}, "give auto, or a rectangle"),
    ],
)
def test_a_part_that_is_not_there_is_refused(path, part, cause):
    with pytest.raises(clipgauge.Error, match=cause):
        clipgauge.extract(path, **part)


def boxed(frames, top=16, bottom=16, left=0, right=0):
    return [np.pad(frame, ((top, bottom), (left, right)), constant_values=16) for frame in frames]


@pytest.mark.parametrize("bars", [(16, 16, 0, 0), (0, 0, 32, 32), (10, 22, 8, 8)])
def test_bars_are_warned_of_and_cropped(tmp_path, bars):
    black = [np.full((HEIGHT, WIDTH), 16, np.uint8)]
    frames = [*black, *texture(1, 4), *black]
    plain = clipgauge.extract(write_title(tmp_path / "plain.mkv", frames, "ffv1"))
    path = write_title(tmp_path / "boxed.mkv", boxed(frames, *bars), "ffv1")
    assert "black-bars" in codes(clipgauge.extract(path)) and "black-bars" not in codes(plain)
    for crop in "auto", f"{WIDTH}x{HEIGHT}+{bars[2]}+{bars[0]}":
        cropped = clipgauge.extract(path, crop=crop)
        assert cropped.frames == plain.frames and "black-bars" not in codes(cropped)
        assert cropped.video["crop"] == {"width": WIDTH, "height": HEIGHT, "x": bars[2], "y": bars[0]}
        assert (cropped.video["width"], cropped.video["height"]) == (WIDTH, HEIGHT)


@pytest.mark.parametrize("crf", ["30", "42"])
def test_the_ringing_of_a_coarse_encode_is_cropped_with_the_bars(tmp_path, crf):
    path = write_title(tmp_path / "boxed.mp4", boxed(texture(1, 10), 22, 26, 18, 14), options={"crf": crf})
    crop = clipgauge.extract(path, crop="auto").video["crop"]
    assert crop == {"width": WIDTH, "height": HEIGHT, "x": 18, "y": 22}


def test_a_small_object_on_a_ground_below_black_is_kept(tmp_path):
    frames = np.full((2, HEIGHT, WIDTH), 14, np.uint8)
    frames[:, 20, 100], frames[:, 83, :] = 60, 200
    crop = clipgauge.extract(write_title(tmp_path / "dark.mkv", frames, "ffv1"), crop="auto").video["crop"]
    assert (crop["y"], crop["height"]) == (20, 64)


def test_a_picture_that_darkens_towards_its_bar_is_kept(tmp_path):
    gain = np.linspace(0.1, 4, HEIGHT).clip(max=1)[:, None]
    frames = [(16 + gain * (frame - 16)).astype(np.uint8) for frame in texture(1, 3)]
    path = write_title(tmp_path / "boxed.mkv", boxed(frames), "ffv1")
    assert clipgauge.extract(path, crop="auto").video["crop"]["height"] == HEIGHT


@pytest.mark.parametrize(
    "frames",
    [
        [*boxed(texture(1, 5, height=96)), *texture(2, 1)],
        [np.full((HEIGHT, WIDTH), 16, np.uint8)] * 3,
        [np.vstack([np.full((40, WIDTH), 21, np.uint8), frame[40:]]) for frame in texture(1, 3)],
    ],
    ids=["bars in one shot", "black", "a night sky"],
)
def test_what_is_no_bar_throughout_is_left_alone(tmp_path, frames):
    path = write_title(tmp_path / "clip.mkv", frames, "ffv1")
    assert "black-bars" not in codes(clipgauge.extract(path))
    assert clipgauge.extract(path, crop="auto").video["crop"] is None


def test_the_shared_letterbox(shared):
    cropped = clipgauge.extract(shared / "cases/video/letterbox.mkv", crop="auto")
    assert cropped.frames == clipgauge.extract(shared / "cases/video/good_3frames.mkv").frames


@pytest.mark.parametrize("threads", [1, 16])
def test_a_meter_delivers_values_in_order_before_the_end(threads):
    seen = []
    with clipgauge.Meter(threads=threads, every=2, on_frame=lambda *found: seen.append(found)) as meter:
        for frame in title():
            meter.push(frame)
        assert len(seen) > 50
    frames = meter.result().frames
    assert seen == [(2 * at, {name: frames[name][at] for name in ("si", "ti", "cambi")}) for at in range(100)]


def test_streamed_rows_are_those_of_the_file(path, cli, tmp_path):
    cli("extract", path, "--start", 1, "--per-frame", "-o", tmp_path / "frames.csv")
    streamed = cli("extract", path, "--start", 1, "--per-frame", "--format", "csv").stdout
    assert streamed == (tmp_path / "frames.csv").read_text() and ",25,1.0," in streamed


def test_a_live_pipe_can_be_watched():
    command = [
        sys.executable,
        "-m",
        "clipgauge",
        "extract",
        "-",
        "--per-frame",
        "--format",
        "csv",
        "--threads",
        "4",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        process.stdin.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 Ip Cmono\n".encode())
        for frame in texture(1, 5):
            process.stdin.write(b"FRAME\n" + frame.tobytes())
        process.stdin.flush()
        rows = [process.stdout.readline() for _ in range(6)]  # with the pipe still open
        process.stdin.close()
    assert process.returncode == 0 and rows[5].startswith(b"'-,4,0.16,")


def test_per_shot_and_subtitles(path, cli, tmp_path):
    rows = list(csv.DictReader(io.StringIO(cli("extract", path, "--per-shot", "--format", "csv").stdout)))
    assert [row["start_frame"] for row in rows] == ["0", "50", "100", "150"]
    assert cli("extract", path, "-o", tmp_path / "banding.srt").returncode == 0
    assert "00:00:04,000 --> 00:00:06,000" in (tmp_path / "banding.srt").read_text()


def test_the_gate_works_on_saved_results(whole, cli, tmp_path):
    saved = tmp_path / "saved.json"
    whole.save(saved)
    failed = cli("extract", saved, "--fail-if", "cambi_worst_second>5")
    assert failed.returncode == 3 and "exceeds" in failed.stderr and "0:04–0:06" in failed.stderr
    assert cli("extract", saved, "--fail-if", "cambi_mean>5").returncode == 0
    assert cli("extract", saved, "--fail-if", "banded_seconds>0", "--cambi-limit", 90).returncode == 0
    assert cli("extract", saved, "--start", 1).returncode == 2


def test_a_result_stored_without_stretches_gets_them(whole, cli, tmp_path):
    document = whole.to_dict()
    for part, keys in (
        (document, ["shots", "banded"]),
        (document["summary"], ["cambi_worst_second", "banded_seconds", "banded_share", "shot_count"]),
        (document["video"], ["start_frame", "duration", "whole", "film_grain"]),
        (document["settings"], ["cambi_limit"]),
    ):
        for key in keys:
            del part[key]
    (tmp_path / "old.json").write_text(json.dumps(document))
    run = cli("extract", tmp_path / "old.json", "--fail-if", "banded_seconds>1", "--format", "json")
    assert run.returncode == 3 and json.loads(run.stdout)["banded"] == whole.banded


def test_banding_without_a_rate_says_what_a_second_is():
    with clipgauge.Meter() as meter:
        for frame in ramp(30):
            meter.push(frame)
    assert "no-rate" in codes(meter.result()) and meter.result().summary["banded_seconds"] is None
