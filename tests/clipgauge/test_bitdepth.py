import csv
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time

import cv2
import numpy as np
import pandas as pd
import pytest

import clipgauge
from clipgauge import DepthGrid, compare_depths
from clipgauge._encoding.codecs import CODECS, Encoding
from clipgauge._encoding.writing import write_arrays

QUICK = DepthGrid(codec="h264", qp=[20], heights=[216], preset="ultrafast")
QUICK_FLAGS = ["--codec", "h264", "--qp", "20", "--preset", "ultrafast"]


def gradient(width=384, height=216, frames=2, slope=0.09):
    y, x = np.ogrid[:height, :width]
    return [np.rint(150 + slope * (x + y) + number / 3).astype(np.uint16) for number in range(frames)]


def write(path, frames, depth=10):
    write_arrays(path, frames, Encoding(codec="ffv1", bit_depth=depth))
    return path


def codes(comparison):
    return {warning["code"] for warning in comparison.warnings}


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "sky.mkv", gradient())


def test_a_gradient_bands_less_at_10_bits_over_the_default_grid(tmp_path, cli, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.chdir(tmp_path)
    run = cli("bitdepth", write("sky.mkv", gradient(640, 360)), "--format", "json")
    document = json.loads(run.stdout)
    assert run.returncode == 0
    assert all(line.startswith("warning: ") for line in run.stderr.splitlines())
    assert [(e["codec"], e["height"], e["qp"], e["bit_depth"]) for e in document["encodes"]] == [
        ("av1", 360, qp, depth) for qp in (12, 20, 32) for depth in (8, 10)
    ]
    for pair in document["pairs"]:
        assert pair["cambi_gain"] == pair["cambi_8bit"] - pair["cambi_10bit"] > 0
        assert pair["added_8bit"] > pair["added_10bit"] >= 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["scratch", "sky.mkv"]


def test_the_rows_are_what_extract_finds_in_the_kept_files(source, tmp_path):
    grid = DepthGrid(codec="h264", qp=[20], heights=[2160, 1080, 145], preset="ultrafast")
    comparison = compare_depths(source, grid, output_dir=tmp_path / "kept")
    assert [(row["width"], row["height"]) for row in comparison.encodes[::2]] == [(384, 216), (256, 144)]
    assert comparison.sources[0]["cambi_mean"] == clipgauge.extract(source).summary["cambi_mean"]
    for row in comparison.encodes:
        found = clipgauge.extract(row["file"]).to_row()
        assert all(row[key] == found[key] for key in ("bit_depth", "height", "bitrate_kbps", "cambi_mean"))


def test_a_second_run_makes_only_what_is_missing_damaged_or_stale(source, tmp_path):
    def encodes_made(grid=QUICK, **changes):
        bars = set()
        found = compare_depths(
            source, grid, output_dir=tmp_path / "kept", progress=lambda label, *_: bars.add(label), **changes
        )
        return found.to_dict(), sum(label.startswith("encoding ") for label in bars)

    first, count = encodes_made()
    assert count == 2
    assert encodes_made() == (first, 0)
    cut = tmp_path / "kept" / first["encodes"][0]["name"]
    cut.write_bytes(cut.read_bytes()[:300])
    assert encodes_made() == (first, 1)
    other_cambi, count = encodes_made(cambi={"topk": 0.1})
    assert count == 0
    assert other_cambi["encodes"][0]["cambi_mean"] > first["encodes"][0]["cambi_mean"]
    assert encodes_made(frames=1)[1] == 2
    write(source, gradient(slope=0.05))
    assert encodes_made(frames=1)[1] == 2


def test_namesakes_and_other_peoples_files_are_never_overwritten(source, tmp_path):
    (tmp_path / "b").mkdir()
    namesake, kept = write(tmp_path / "b/sky.mkv", gradient(slope=0.03)), tmp_path / "kept"
    kept.mkdir()
    foreign = kept / "sky_h264_216p_qp20_8bit.mp4"
    write_arrays(foreign, [np.zeros((16, 16), np.uint8)], Encoding(codec="h264", qp=30))
    before = foreign.read_bytes()
    files = {
        row["file"]
        for one in (source, namesake)
        for row in compare_depths(one, QUICK, output_dir=kept).encodes
    }
    assert len(files) == 4
    assert foreign.read_bytes() == before


def test_kept_encodes_are_not_taken_for_sources(source, tmp_path):
    for _ in range(2):
        assert len(compare_depths(tmp_path, QUICK, output_dir=tmp_path / "kept").sources) == 1


@pytest.mark.parametrize("depth", [8, 10])
def test_it_says_when_the_source_is_8_bit_and_banded(tmp_path, depth):
    frames = [frame // 4 << depth - 8 for frame in gradient(frames=1, slope=0.3)]
    comparison = compare_depths(write(tmp_path / "old.mkv", frames, depth), QUICK)
    assert codes(comparison) == {"source-8bit", "source-banded"}
    assert (comparison.sources[0]["is_8bit"], comparison.sources[0]["is_banded"]) == (True, True)


def test_odd_portrait_rgb_pictures(tmp_path):
    for number, luma in enumerate(gradient(151, 301)):
        cv2.imwrite(str(tmp_path / f"shot_{number:02}.png"), np.dstack([luma * 64] * 3))
    comparison = compare_depths(tmp_path / "shot_%02d.png", DepthGrid(qp=[12]), output_dir=tmp_path / "kept")
    assert [row["name"] for row in comparison.encodes] == [f"shot_av1_300p_qp12_{d}bit.mp4" for d in (8, 10)]
    assert {"rgb", "assumed-fps"} <= codes(comparison)
    assert comparison.encodes[1]["cambi_mean"] == pytest.approx(comparison.sources[0]["cambi_mean"], abs=1)


def test_an_overridden_transfer_reaches_the_encodes(source, tmp_path):
    row = compare_depths(source, QUICK, output_dir=tmp_path / "kept", transfer="hdr10", range="full").encodes[
        0
    ]
    found = clipgauge.extract(row["file"])
    assert (found.video["transfer"], found.video["range"]) == ("hdr10", "full")
    assert (found.settings["cambi"]["eotf"], found.summary["cambi_mean"]) == ("pq", row["cambi_mean"])


def test_what_fails_does_not_stop_the_rest(source, tmp_path, cli):
    tiny = write(tmp_path / "tiny.mkv", gradient(64, 64))
    run = cli("bitdepth", tiny, "absent.mp4", source, *QUICK_FLAGS, "--heights", "216,90", "--format", "csv")
    errors = [line for line in run.stderr.splitlines() if line.startswith("error: ")]
    assert run.returncode == 1
    assert len(errors) == 3
    assert all(words in line for words, line in zip(("64x64", "no such file", "160x90"), errors, strict=True))
    assert [row["bit_depth"] for row in csv.DictReader(run.stdout.splitlines())] == ["8", "10"]
    run = cli("bitdepth", tiny, "absent.mp4")
    assert (run.returncode, run.stdout, run.stderr.count("error: ")) == (1, "", 2)


def test_a_missing_encoder_is_named_before_anything_is_made(source, tmp_path, cli, monkeypatch):
    monkeypatch.setitem(CODECS, "av1", CODECS["av1"]._replace(encoder="libabsent"))
    run = cli("bitdepth", source, "--output-dir", tmp_path / "kept")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "has no libabsent encoder" in run.stderr
    assert not (tmp_path / "kept").exists()


def test_a_full_disk_keeps_the_finished_encodes(tmp_path):
    noise = np.random.default_rng(0).integers(400, 500, (3, 216, 384), dtype=np.uint16)
    smooth, rough = write(tmp_path / "a.mkv", gradient()), write(tmp_path / "b.mkv", noise)
    clipgauge.extract(smooth, features=["cambi"])  # compiles, so that the limit meets only the encodes
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "clipgauge",
            "bitdepth",
            smooth,
            rough,
            *QUICK_FLAGS,
            "--output-dir",
            tmp_path / "kept",
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30000, 30000)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "Traceback" not in run.stderr
    [error] = [line for line in run.stderr.splitlines() if line.startswith("error: ")]
    assert all(words in error for words in ("b_h264_216p_qp20_", "cannot write", "encodes are kept"))
    assert "a.mkv: 384x216" in run.stdout
    assert sorted(path.name for path in (tmp_path / "kept").iterdir()) == [
        *("a_h264_216p_qp20_10bit.mp4", "a_h264_216p_qp20_8bit.mp4", "measurements")
    ]


def test_a_killed_run_leaves_nothing(source, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "clipgauge", "bitdepth", source]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        while process.poll() is None and not any(scratch.glob("*/.*.part")):
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert not list(scratch.iterdir())


def test_every_bar_is_finished(source):
    bars = {}
    compare_depths(source, QUICK, progress=lambda label, done, total: bars.update({label: done == total}))
    assert {"measuring sky.mkv", "encoding sky_h264_216p_qp20_10bit.mp4", "all encodes"} <= set(bars)
    assert all(bars.values())


def test_scores_that_match_nothing_cost_no_encode(source):
    comparison = compare_depths(source, QUICK, scores=pd.DataFrame({"name": ["x", "y"], "mos": [2.0, 3.0]}))
    assert (comparison.complete, comparison.scores, len(comparison.encodes)) == (False, None, 2)
    assert "sky_h264_216p_qp20_8bit.mp4" in comparison.errors[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--qp", "12,x"], "whole numbers"),
        (["--qp", "0"], "from 1 to 63"),
        (["--codec", "hevc", "--qp", "60"], "from 1 to 51"),
        (["--codec", "mpeg2"], "av1, hevc, h264, vp9"),
        (["--heights", "0"], "a height"),
        (["--cambi-limit", "nan"], "--cambi-limit"),
        (["--enc-bitdepth", "8"], "needs --pair"),
        (["--method", "mos"], "needs --scores"),
        (["--pair"], "two by two"),
        (["b.mp4", "--pair", "--qp", "20"], "no use with --pair"),
        (["b.mp4", "--pair", "--enc-width", "640"], "go together"),
        (["b.mp4", "--pair", "--enc-bitdepth", "8,8,8"], "3 values"),
    ],
)
def test_wrong_usage(cli, arguments, words):
    run = cli("bitdepth", "a.mp4", *arguments)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert words in run.stderr
