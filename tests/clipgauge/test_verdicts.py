import csv
import io
from dataclasses import replace

import av
import pytest

import clipgauge
from clipgauge._present.verdicts import clock
from tests.clipgauge.titles import title
from tests.frames import clip, write_video

SCENE = [1] * 80 + [13.6] * 40 + [1] * 90


@pytest.fixture
def shown(cli, tmp_path):
    """What `extract` says of saved results."""

    def run(*results, flags=()):
        paths = [tmp_path / f"{at}.json" for at in range(len(results))]
        for result, path in zip(results, paths, strict=True):
            result.save(path)
        return cli("extract", *paths, *flags)

    return run


@pytest.mark.parametrize(
    ("result", "verdict"),
    [
        (title(SCENE), "bands for 4.0 s of 21: 0:08–0:12, annoying (13.6)."),
        (title([0.1] * 30), "has no banding (0.1)."),
        (title([2] * 30), "has no banded stretch: faint at worst (2.0)."),
        (
            title([0] * 12 + [8] * 4 + [0] * 14),
            "bands for 0.4 s of 3.0: 0:01.2–0:01.6, slightly annoying (8.0).",
        ),
        (
            title([0] * 12 + [30] + [0] * 17),
            "bands only for moments, too brief to count: up to 30.0 at 0:01.20",
        ),
        (title([25] * 204), "bands for 20.4 s of 20.4: 0:00–0:20, unwatchable (25.0)."),
        (title(SCENE, fps=None), "bands for 40 frames: frames 80–119, annoying (13.6)."),
        (title(SCENE, cambi_limit=14), "has no banded stretch at CAMBI 14 or more: annoying at worst"),
        (
            title([score for peak in (6, 9, 7, 11, 8) for score in [peak] * 10 + [0] * 10]),
            "bands for 5.0 s of 10: 0:02–0:03, 0:06–0:07, 0:08–0:09 and 2 more, annoying (11.0).",
        ),
    ],
)
def test_the_verdict_comes_first(shown, result, verdict):
    assert shown(result).stdout.startswith(f"title.mp4 {verdict}")


@pytest.mark.parametrize(
    ("source", "sentence"),
    [
        ([0.5] * 210, "The encode is to blame: the source has CAMBI 0.5 there."),
        ([13] * 210, "The source is to blame: it already has CAMBI 13.0 there."),
        ([6] * 210, "Both are to blame: the source has CAMBI 6.0 there, and the encode adds 7.6."),
    ],
)
def test_whose_fault_it_is(shown, source, sentence):
    assert shown(title(SCENE, source)).stdout.splitlines()[0].endswith(sentence)


def test_each_stretch_has_its_own_culprit(shown):
    text = shown(title(SCENE * 2, [0] * 210 + SCENE)).stdout
    assert "To blame: the encode for 0:08–0:12; the source for 0:29–0:33." in text
    assert "blame" not in shown(title(SCENE * 2)).stdout


def with_video(result, **facts):
    return replace(result, video=result.video | facts)


@pytest.mark.parametrize(
    ("result", "part"),
    [
        (title(SCENE, frames=210), "only 0:00–0:21"),
        (with_video(title(SCENE), whole=False), "only 0:00–0:21"),
        (title(SCENE, every=2), "one frame in 2"),
        (replace(title(SCENE), complete=False), "incomplete, only 0:00–0:21"),
        (with_video(title(SCENE), crop={"width": 9, "height": 8, "x": 1, "y": 2}), "cropped to 9x8+1+2"),
    ],
)
def test_a_part_says_so_wherever_it_is_shown(shown, tmp_path, result, part):
    run = shown(result, flags=["--fail-if", "cambi_max>5"])
    assert f"title.mp4 ({part}) bands" in run.stdout and f"title.mp4 ({part}): cambi_max" in run.stderr
    assert next(csv.DictReader(io.StringIO(shown(result, flags=["--format", "csv"]).stdout)))["part"] == part
    shown(result, flags=["-o", tmp_path / "banding.srt"])
    assert part in (tmp_path / "banding.srt").read_text()
    [legend] = clipgauge.plot(result, "cambi").subfigs[0].legends
    assert f"measured: {part}" in [text.get_text() for text in legend.get_texts()]


def test_a_whole_clip_is_not_called_a_part(shown):
    assert shown(title(SCENE, frames=500)).stdout.startswith("title.mp4 bands")


def test_a_player_reads_the_subtitles(shown, tmp_path):
    shown(title([0] * 36005 + [9] * 15 + SCENE), flags=["-o", tmp_path / "banding.srt"])
    with av.open(tmp_path / "banding.srt") as file:
        cues = [(packet.pts, packet.duration) for packet in file.demux() if packet.size]
    assert cues == [(3_600_500, 1500), (3_610_000, 4000)]
    assert "is empty" in shown(title([0] * 20), flags=["-o", tmp_path / "banding.srt"]).stderr
    assert shown(title(SCENE), title(SCENE), flags=["-o", tmp_path / "banding.srt"]).returncode == 2


def test_a_row_for_each_shot(cli, shown, tmp_path):
    video = write_video(tmp_path / "one.mkv", clip(3))
    [row] = csv.DictReader(io.StringIO(cli("extract", video, "--per-shot", "--format", "csv").stdout))
    assert (row["shot"], row["start_frame"], row["end_frame"]) == ("1", "0", "3")
    assert f"{float(row['si_mean']):.3f}" in cli("extract", video, "--per-shot").stdout
    assert "has no shots" in shown(title(SCENE), flags=["--per-shot"]).stderr


def test_a_failed_limit_is_told_with_digits_that_show_it(shown):
    said = shown(title([5.0001] * 30), flags=["--fail-if", "cambi_mean>5", "--fail-if", "cambi_min<6"]).stderr
    assert "is 5.0001, which exceeds the limit of 5; it bands for 3.0 s" in said
    assert "which is below the limit of 6; its lowest cambi is 5.000, at 0:00.00 (frame 0)" in said


def test_a_time_is_rounded_as_a_whole():
    assert [clock(59.96, 1), clock(3599.7), clock(3723.5, 2)] == ["1:00.0", "1:00:00", "1:02:03.50"]


def test_many_stretches_of_a_long_title_are_counted(shown):
    encode, source = ([0] * 150 + [12] * 40) * 4, ([0] * 190) * 3 + [0] * 150 + [12] * 40
    first = shown(title(encode, source, fps=1)).stdout.splitlines()[0]
    assert "bands for 2.7 min of 12.7 min: 2:30–3:10," in first
    assert first.endswith("To blame for these 4 stretches: the encode for 3 and the source for 1.")
