"""Features from other tools' files, from our own results, and from videos."""

import json

import numpy as np
import pandas as pd
import pytest

import clipgauge
import scoring
from benchmarks import peers
from clipgauge._results.table_files import expand, load_tables


def load(*paths):
    [table] = load_tables(expand(paths), measure=None).tables.values()
    return table


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.csv", "input_file,n,si,ti\npark.y4m,1,10,\npark.y4m,2,20,4\npark.y4m,3,30,6\n"),
        ("x.csv", "input_file,si,ti,n\npark.y4m,30,6,3\npark.y4m,10,0.0,1\npark.y4m,20,4,2\n"),
        ("x.json", '{"si": [10, 20, 30], "ti": [4, 6], "settings": {}, "input_file": "park.y4m"}'),
        ("x.json", '{"si": [10, 20, 30], "ti": [0, 4, 6], "input_file": "park.y4m"}'),
        ("x.csv", "input,frame,time,si,ti\npark.y4m,0,0,10,\npark.y4m,1,0.04,20,4\npark.y4m,2,0.08,30,6\n"),
    ],
)
def test_the_first_frame_has_no_ti(tmp_path, name, text):
    row = load(written(tmp_path / name, text)).iloc[0]
    assert (row["input"], row["si_mean"], row["ti_min"], row["ti_mean"]) == ("park.y4m", 20, 4, 5)
    assert row["criticality"] == pytest.approx(np.log10(130)) and "time_mean" not in row


@pytest.mark.parametrize("kind", ["json", "csv", "xml"])
def test_logs_that_libvmaf_wrote(tmp_path, kind):
    lumas = [np.tile(np.linspace(30, 40 + 9 * k, 320).astype(np.uint8), (240, 1)) for k in range(3)]
    expected = peers.libvmaf_cambi(peers.picture_of(luma, 8) for luma in lumas)
    log = peers.libvmaf_log((peers.picture_of(luma, 8) for luma in lumas), log_format=kind)
    row = load(written(tmp_path / f"park_59.94fps_vmaf.{kind}", log)).iloc[0]
    assert row["input"] == str(tmp_path / "park_59.94fps") and len(row) == 6
    assert row.iloc[1:4].tolist() == pytest.approx([np.mean(expected), min(expected), max(expected)])


def test_a_log_in_a_folder_per_clip_is_named_after_the_folder(tmp_path):
    for clip in ("park", "sea"):
        written(tmp_path / clip / "vmaf.csv", "Frame,vmaf,\n0,80,\n1,90,\n")
    assert load(tmp_path)["input"].tolist() == [str(tmp_path / "park"), str(tmp_path / "sea")]


def test_vca_frames_are_summarised(tmp_path):
    row = load(written(tmp_path / "park.csv", "POC,E,h\n0,30,0\n1,40,2\n")).iloc[0]
    assert row["E_mean"] == 35


def test_a_count_called_n_does_not_make_a_table_per_frame(tmp_path):
    table = load(written(tmp_path / "t.csv", "name,n,vmaf\na,1,80\nb,2,90\nc,3,70\n"))
    assert table["vmaf"].tolist() == [80, 90, 70]


def test_json_records_by_name(tmp_path):
    table = load(written(tmp_path / "t.json", '{"a": {"vmaf": 80}, "b": {"vmaf": 90}}'))
    assert table.to_dict("list") == {"name": ["a", "b"], "vmaf": [80, 90]}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("x.json", '{"frames": [{"metrics": {"vmaf": 1', "not valid JSON"),
        ("x.json", '{"frames": []}', "no per-frame values"),
        ("x.json", '{"si": [1, "high"], "ti": [1]}', "'high' in si"),
        ("x.json", '{"other": 1}', "not a result"),
        ("x.json", '{"schema": "clipgauge.features/99"}', "newer"),
        ("x.json", '{"schema": "clipgauge.mos/1"}', "is damaged"),
        ("x.xml", "<VMAF><frames>", "not valid XML"),
        ("x.xml", '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        ("x.csv", "Frame,vmaf\n0,80\n1,81\n0,70\n1,71\n", "same frame twice"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, name, text, cause):
    with pytest.raises((clipgauge.Error, scoring.Error), match=f"{name}.*{cause}"):
        load(written(tmp_path / name, text))


@pytest.fixture
def clips(tmp_path, monkeypatch):
    """Four clips of growing noise, and scores that fall with it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clips").mkdir()
    random = np.random.default_rng(0)
    for k in range(4):
        lumas = random.integers(120, 124 + 20 * k, (3, 64, 64), dtype=np.uint8)
        frames = b"".join(b"FRAME\n" + luma.tobytes() + bytes([128]) * 2048 for luma in lumas)
        (tmp_path / "clips" / f"c{k}.y4m").write_bytes(b"YUV4MPEG2 W64 H64 F25:1 Ip C420jpeg\n" + frames)
    pd.DataFrame({"name": [f"c{k}" for k in range(4)], "mos": [4.5, 3.9, 2.4, 1.5]}).to_csv(
        "s.csv", index=False
    )
    return tmp_path / "clips"


def test_videos_and_every_output_of_extract_agree(cli, clips):
    cli("extract", clips, "-o", "f.json", "--output-dir", "kept")
    cli("extract", clips, "-o", "f.csv")
    cli("extract", clips, "-o", "frames.csv", "--per-frame")
    found = []
    for features in (clips, "f.json", "f.csv", "frames.csv", "kept"):
        run = cli("correlate", "--scores", "s.csv", "--features", features, "--format", "json")
        assert run.returncode == 0, run.stderr
        found.append({row["feature"]: row["pearson"] for row in json.loads(run.stdout)["features"]})
    assert found[0]["si_mean"] < -0.95 and len(found[0]) == 11
    assert all(other == pytest.approx(found[0]) for other in found)


def test_a_bad_video_is_named_and_the_rest_are_used(cli, clips):
    (clips / "c0.y4m").write_bytes(b"not a video")
    run = cli("correlate", "--scores", "s.csv", "--features", clips)
    assert run.returncode == 1 and "c0.y4m" in run.stderr and "Joined 3 stimuli" in run.stdout
