import json
import shlex
import shutil
import subprocess
from dataclasses import replace

import av
import bjontegaard
import matplotlib.image
import numpy as np
import pytest

import clipgauge
from clipgauge import Encode, LadderGrid
from clipgauge._encoding.codecs import Encoding
from clipgauge._encoding.conversion import Format, planes_of
from clipgauge._encoding.transcode import Source, ffmpeg_command, transcode, tried
from clipgauge._encoding.writing import write_arrays, write_video
from clipgauge._ladder.curves import bd_rate
from clipgauge._ladder.grid import rungs_of
from clipgauge._ladder.sample import choose_excerpts
from clipgauge._measure.batch import cluster
from clipgauge._present.kinds.ladder import PRESENTER
from clipgauge._present.wrapping import continued
from lumaframes import Frame, Video
from tests.clipgauge.test_long_titles import InlineCluster
from tests.siti.test_motion import texture

LOSSLESS = Encoding(codec="ffv1", bit_depth=10)
LIMITS = ["vmaf_mean>=60", "cambi_worst_second<9"]
SMALL = Format(width=256, height=144)


def scene(frames, seed=0, has_sky=True, width=256):
    land = texture((144, width + frames), 10, seed)
    if has_sky:
        land[:100] = 150 + np.add(*np.ogrid[:100, : width + frames]) * 0.15
    return [land[:, n : n + width] for n in range(frames)]


def lumas(path):
    with Video(path) as video:
        return np.array([planes_of(frame.picture)[0] for frame in video])


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("ladder") / "sky.mkv"
    write_arrays(path, scene(6), LOSSLESS)
    return path


@pytest.fixture(scope="module")
def result(source):
    variants = {"dither": {"8bit:dither": True}, "same": {"10bit:filter": "null"}}
    grid = LadderGrid(codec="h264", crf=[12, 24, 48], preset="veryfast", variants=variants)
    return clipgauge.ladder(source, grid, require=LIMITS, output_dir=source.parent / "kept", threads=1)


def test_each_row_is_what_extract_finds_and_the_cheapest_meets_all(result, source):
    assert result.complete
    assert [(row["variant"], row["bit_depth"]) for row in result.encodes if row["crf"] == 24] == [
        *(("default", 8), ("default", 10), ("dither", 8), ("same", 10))
    ]
    good = [row for row in result.encodes if row["vmaf_mean"] >= 60 and row["cambi_worst_second"] < 9]
    best = min(good, key=lambda row: row["bitrate_kbps"])
    assert best["bitrate_kbps"] > min(row["bitrate_kbps"] for row in result.encodes)
    assert [row for row in result.encodes if row["meets"]] == good
    assert (result.sources[0]["cheapest"], result.sources[0]["command"]) == (best["file"], best["command"])
    found = clipgauge.extract(best["file"], reference=source, features="cambi,vmaf,psnr").to_row()
    assert all(best[key] == found[key] for key in ("bitrate_kbps", "vmaf_mean", "psnr_mean", "cambi_mean"))
    assert [w["message"][:12] for w in result.warnings if w["code"] == "idle-variant"] == ["variant same"]


def test_a_second_run_encodes_nothing_and_names_the_closest(result, source, cli, tmp_path):
    flags = [
        "--codec",
        "h264",
        "--crf",
        "12,48",
        "--preset",
        "veryfast",
        "--output-dir",
        source.parent / "kept",
    ]
    run = cli("ladder", source, *flags, "--require", "psnr_mean>99", "-o", tmp_path / "ladder.json")
    assert run.returncode == 0
    assert "4 of 4 encodes are already in" in run.stderr
    [loaded] = clipgauge.load(tmp_path / "ladder.json")
    assert loaded.to_dict() == json.loads((tmp_path / "ladder.json").read_text())
    best = max(loaded.encodes, key=lambda row: row["psnr_mean"])
    assert (loaded.sources[0]["cheapest"], loaded.sources[0]["closest"]) == (None, best["file"])
    answer = PRESENTER.section(loaded.to_dict()).findings[0].text
    assert answer.startswith("No encode of sky.mkv meets the limits.")
    assert f"its mean PSNR is {best['psnr_mean']:.1f} dB" in answer


@pytest.mark.filterwarnings("ignore:Insufficient curve overlap")
def test_bd_rates_equal_those_of_the_bjontegaard_package(result):
    def points(curve, metric):
        rows = [row for row in result.encodes if curve.items() <= row.items()][::-1]
        return [row["bitrate_kbps"] for row in rows], [row[f"{metric}_mean"] for row in rows]

    assert [row["differs_in"] for row in result.bd_rates[::2]] == ["bit_depth", "variant", "variant"]
    for row in result.bd_rates:
        curves = (*points(row["anchor"], row["metric"]), *points(row["test"], row["metric"]))
        assert row["bd_rate"] == pytest.approx(bjontegaard.bd_rate(*curves, method="pchip"), abs=1e-6)
    random = np.random.default_rng(0)
    for sizes in random.integers(2, 8, (30, 2)):
        anchor, test = (np.sort(random.uniform([50, 30], [9000, 45], (n, 2)), axis=0) for n in sizes)
        if found := bd_rate(map(tuple, anchor), map(tuple, test)):
            expected = bjontegaard.bd_rate(*anchor.T, *test.T, method="pchip", require_matching_points=False)
            assert found[0] == pytest.approx(expected)


def test_there_is_no_bd_rate_without_overlap_and_worse_points_are_left_out():
    assert bd_rate([(100, 30), (200, 35)], [(300, 35), (400, 40)]) is None
    assert bd_rate([(100, 30)], [(100, 25), (200, 35)]) is None
    assert bd_rate([(100, 30), (200, 35), (300, 34)], [(50, 30), (100, 35)]) == pytest.approx((-50, 30, 35))


def test_encodes_made_elsewhere_get_the_same_figures_and_a_short_one_is_never_chosen(
    result, source, tmp_path
):
    write_arrays(tmp_path / "short.mp4", scene(6)[:2], Encoding(codec="h264", bit_depth=10, crf=30))
    own = result.encodes[1]
    given = [Encode(own["file"], variant="mine"), tmp_path, tmp_path / "absent.mp4"]
    found = clipgauge.ladder(source, encodes=given, require="vmaf_mean>0", threads=1)
    assert [(row["variant"], row["meets"]) for row in found.encodes] == [("mine", True), ("default", False)]
    assert all(
        found.encodes[0][key] == own[key] for key in ("bitrate_kbps", "vmaf_mean", "cambi_worst_second")
    )
    assert (found.sources[0]["cheapest"], found.sources[0]["command"]) == (own["file"], None)
    assert not found.complete
    assert "absent.mp4" in found.errors[0]


def test_an_encode_that_lacks_frames_or_shows_others_is_never_chosen(tmp_path):
    frames, others, h264 = (
        scene(30, has_sky=False),
        scene(30, 1, False),
        Encoding(codec="h264", bit_depth=10, crf=20),
    )
    write_arrays(tmp_path / "source.mkv", frames, LOSSLESS)
    write_arrays(tmp_path / "half.mp4", frames[::2], h264, fps=12.5)
    write_arrays(tmp_path / "drift.mp4", frames[:15] + others[15:], h264)
    write_arrays(tmp_path / "other.mp4", others, h264)
    found = clipgauge.ladder(tmp_path / "source.mkv", encodes=tmp_path, require="vmaf_mean>0", threads=1)
    assert [(row["name"], row["meets"]) for row in found.encodes] == [
        ("drift.mp4", False),
        ("half.mp4", False),
    ]
    assert {"drift", "rates-differ"} <= {warning["code"] for warning in found.warnings}
    assert found.errors[0].endswith("name its true source")


def test_a_cluster_gives_the_same_figures_and_leaves_nothing(result, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = LadderGrid(codec="h264", crf=24, bit_depth=10, preset="veryfast")
    monkeypatch.setattr(cluster, "Cluster", InlineCluster)
    monkeypatch.setattr("clipgauge._measure.batch.tasks.Worker", None)  # nothing may run here
    found = clipgauge.ladder(source, grid, require=LIMITS, scheduler="inline")
    [row] = found.encodes
    assert row | {"file": str(source.parent / "kept" / row["file"])} in result.encodes
    assert not list(tmp_path.iterdir())


def test_a_sample_holds_the_shot_that_bands_and_spreads_over_the_others(tmp_path):
    shots = [scene(8, seed, has_sky=seed == 3) for seed in range(5)]
    write_arrays(tmp_path / "title.mkv", [frame for shot in shots for frame in shot], LOSSLESS, fps=4)
    grid = LadderGrid(codec="h264", crf=20, bit_depth=8, preset="ultrafast")
    found = clipgauge.ladder(tmp_path / "title.mkv", grid, sample=3, output_dir=tmp_path / "kept", threads=1)
    excerpts, [row] = found.sources[0]["excerpts"], found.encodes
    shot_of = {one["start_frame"] // 8: one["chosen_for"] for one in excerpts}
    assert (len(shot_of), shot_of[3], row["frames"]) == (3, "banding", 12)
    assert all(one["start_frame"] // 8 == (one["end_frame"] - 1) // 8 for one in excerpts)
    frames = [number for one in excerpts for number in range(one["start_frame"], one["end_frame"])]
    np.testing.assert_array_equal(
        lumas(tmp_path / "kept/title_sample_lossless.mkv"), np.concatenate(shots)[frames]
    )
    assert row["banded"]
    assert shlex.split(row["command"])[2] == str(tmp_path / "title.mkv")

    measured = clipgauge.extract(tmp_path / "title.mkv", features="cambi,risk")
    assert choose_excerpts(measured, 10, 4) is None
    for seconds in (2, 5.5, 9):
        spans = choose_excerpts(replace(measured, shots=measured.shots[:1]), seconds, 4)
        taken = [number for one in spans for number in range(one["start_frame"], one["end_frame"])]
        assert 0.6 * 4 * seconds <= len(set(taken)) == len(taken) <= 4 * seconds


def test_an_encode_of_the_first_frames_is_not_said_to_end_early(tmp_path):
    write_arrays(tmp_path / "source.mkv", scene(8), LOSSLESS, fps=2)
    grid = LadderGrid(codec="h264", crf=20, bit_depth=10, preset="ultrafast")
    assert clipgauge.ladder(tmp_path / "source.mkv", grid, frames=2, threads=1).warnings == []


def test_a_variable_rate_keeps_its_times(tmp_path):
    times = [0, 0.04, 0.08, 0.5, 0.54, 1.5]
    frames = [
        replace(Frame.from_array(luma, 10), elapsed=time) for luma, time in zip(scene(6), times, strict=True)
    ]
    write_video(tmp_path / "vfr.mkv", frames, LOSSLESS, replace(SMALL, keeps_times=True))
    grid = LadderGrid(codec="h264", crf=5, bit_depth=10, preset="veryfast")
    [row] = clipgauge.ladder(tmp_path / "vfr.mkv", grid, output_dir=tmp_path, threads=1).encodes
    assert clipgauge.extract(row["file"]).frames["time"] == pytest.approx(times)
    assert row["psnr_min"] > 45


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
@pytest.mark.parametrize(
    ("color_range", "width", "changes"),
    [
        ("limited", 256, {}),
        ("full", 192, {}),
        ("limited", 192, {"dither": True, "filter": "deband=range=8"}),
        ("limited", 256, {"bit_depth": 10, "filter": "deband"}),
    ],
)
def test_the_command_gives_the_encoder_the_same_pictures(source, tmp_path, color_range, width, changes):
    video = Source(path=str(source), range=color_range, frames=3)
    first, target = video.first_frame()
    target, encoding = replace(target, width=width, height=width * 9 // 16), Encoding(codec="ffv1", **changes)
    transcode(video, tmp_path / "ours.mkv", encoding, target)
    command = ffmpeg_command(video, first, encoding, target, "-it's: theirs.mkv")
    lines = continued(command, 80).split("\n")
    assert max(map(len, lines)) <= 80
    subprocess.run("\n".join(lines), shell=True, cwd=tmp_path, check=True, capture_output=True)
    np.testing.assert_array_equal(lumas(tmp_path / "-it's: theirs.mkv"), lumas(tmp_path / "ours.mkv"))


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
def test_the_command_keeps_the_rate_in_the_name_of_a_raw_file(tmp_path):
    (tmp_path / "a_64x32_50fps.raw").write_bytes(bytes(64 * 48 * 3))
    video = Source(path=str(tmp_path / "a_64x32_50fps.raw"))
    first, target = video.first_frame()
    command = ffmpeg_command(video, first, Encoding(codec="h264", crf=30), target, "out.mp4")
    subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)
    with Video(tmp_path / "out.mp4") as made:
        assert (made.fps, len(list(made))) == (50, 3)


def test_encodes_come_from_the_source_itself(tmp_path):
    """An odd side calls for a lossless reference, which has rounded this source's RGB to 8 bits."""
    for number, luma in enumerate(scene(2, width=257)):
        rgb = np.dstack([luma // 4, luma // 8, luma // 5]).astype(np.uint8)
        matplotlib.image.imsave(tmp_path / f"{number}.png", rgb)
    video = Source(path=str(tmp_path / "%d.png"))
    grid = LadderGrid(codec="h264", crf=1, bit_depth=10, preset="ultrafast")
    found = clipgauge.ladder(video.path, grid, output_dir=tmp_path / "kept", threads=1)
    transcode(video, tmp_path / "direct.mp4", rungs_of(grid)[0].encoding, video.first_frame()[1])
    np.testing.assert_array_equal(lumas(found.encodes[0]["file"]), lumas(tmp_path / "direct.mp4"))


@pytest.mark.parametrize(
    ("codec", "changes", "options", "words"),
    [
        ("h264", {}, {"film-grain": "8"}, "ignores an option"),
        ("h264", {}, {"maxrate": "500k"}, "no bufsize"),
        ("h264", {"crf": None, "qp": 20}, {"aq-mode": "3"}, "ignores aq-mode=3 with `qp`"),
        ("h264", {"preset": "ultrafast"}, {"aq-strength": "2"}, "ignores aq-strength=2"),
        ("h264", {}, {"tune": "nonsense"}, "refuses tune=nonsense"),
        ("hevc", {}, {"nonsense": "1"}, "ignores an option"),
        ("hevc", {}, {"hdr10-opt": "1"}, "Disabling hdr10-opt"),
        ("av1", {}, {"variance-boost-strength": "3"}, "without enable-variance-boost"),
        ("av1", {}, {"qmin": "30"}, "without `bitrate`"),
        ("av1", {"crf": None, "qp": 20}, {"aq-mode": "1"}, "without `crf` or `bitrate`"),
        ("av1", {}, {"film-grain": "99"}, "refuses.*(?i:film.grain.*50)"),
        ("vp9", {}, {"auto-alt-ref": "1"}, "ignores auto-alt-ref=1"),
        ("vp9", {}, {"bf": "2"}, "no use for the option bf"),
        ("h264", {"filter": "nonsense"}, {}, "filter nonsense fails"),
        ("h264", {"filter": "gradfun", "bit_depth": 10}, {}, "does not take 10-bit"),
        ("h264", {"filter": "noise=c0s=4", "bit_depth": 10}, {}, "noise does not take 10-bit"),
        ("h264", {"filter": "crop=100:100"}, {}, "changes the size"),
    ],
)
def test_what_would_be_ignored_is_refused(codec, changes, options, words):
    with pytest.raises(clipgauge.SettingsError, match=words):
        tried(Encoding(codec=codec, options=tuple(options.items()), **{"crf": 23, **changes}), SMALL)


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("h264", {"aq-mode": "1"}),
        ("h264", {"aq-mode": "3", "g": "48"}),
        ("h264", {"deblock": "-1:-1"}),
        ("av1", {"aq-mode": "0"}),
        ("av1", {"enable-variance-boost": "1", "variance-boost-strength": "3"}),
    ],
)
def test_options_that_work_are_taken_even_at_their_defaults(codec, options):
    encoding = Encoding(codec=codec, crf=23, options=tuple(options.items()))
    assert tried(encoding, SMALL) == encoding


def test_av1_takes_film_grain_says_its_real_preset_and_refuses_an_unknown_option(source, tmp_path, cli):
    flags = [
        "--crf",
        30,
        "--bit-depth",
        10,
        "--preset",
        13,
        "--threads",
        1,
        "--output-dir",
        tmp_path / "kept",
    ]
    run = cli("ladder", source, *flags, "--option", "svtav1-params=film-grian=8")
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "libsvtav1 ignores an option of film-grian=8" in run.stderr
    assert not (tmp_path / "kept").exists()
    run = cli("ladder", source, *flags, "--option", "av1:film-grain=8", "--format", "json")
    [row] = json.loads(run.stdout)["encodes"]
    assert (row["film_grain"], row["preset"]) == (True, "11")
    assert "runs preset 13 as 11" in run.stderr
    with av.open(row["file"]) as file:
        assert file.streams[0].codec.canonical_name == "av1"


def test_a_filter_that_lacks_10_bits_runs_at_16_and_smooths_8_bit_steps(tmp_path):
    write_arrays(tmp_path / "old.mkv", [scene(1)[0] // 4], Encoding(codec="ffv1"))
    video = Source(path=str(tmp_path / "old.mkv"))
    transcode(video, tmp_path / "new.mkv", replace(LOSSLESS, filter="deband"), video.first_frame()[1])
    old, new = (lumas(tmp_path / name)[0, :80].astype(int) for name in ("old.mkv", "new.mkv"))
    assert abs(new - 4 * old).max() <= 4
    assert (new % 4).any()


def test_rates_and_options_can_differ_by_codec():
    variants = {"aq": {"x264-params": "aq-mode=3:no-psy"}}
    grid = LadderGrid(
        codec="h264,av1", crf={"h264": 20}, bitrate={"av1": [500]}, bit_depth=8, variants=variants
    )
    assert [(name, one.codec, one.crf, one.bitrate, dict(one.options)) for name, one in rungs_of(grid)] == [
        ("default", "h264", 20, None, {}),
        ("aq", "h264", 20, None, {"aq-mode": "3", "no-psy": "1"}),
        ("default", "av1", None, 500, {}),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--crf 20 --qp 20", "two rate controls"),
        ("--crf 20.5", "a CRF of av1"),
        ("--crf hevc:20", "a codec in --crf"),
        ("--bitrate fast", "numbers with commas"),
        ("--bit-depth 12", "--bit-depth is 12"),
        ("--codec h264,av1 --preset slow", "the preset of av1"),
        ("--option crf=20", "use --crf"),
        ("--option pass=1", "two passes"),
        ("--option h264:aq-mode=3", "applies to no encode"),
        ("--option grain", "NAME=VALUE"),
        ("--variant film-grain=8", "a colon"),
        ("--variant ../x:g=1", "short name"),
        ("--require vmaf>9", "vmaf_mean"),
        ("--sample 0.5", "--sample"),
        ("--encodes b.mp4 --crf 20", "no use with --encodes"),
    ],
)
def test_wrong_usage(cli, arguments, words):
    run = cli("ladder", "a.mp4", *arguments.split())
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert words in run.stderr
