"""Features from other tools' files, from our own results, and from videos."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import clipgauge
import scoring
from benchmarks import peers
from clipgauge._results.score_files import Reading, load_scores, load_tests
from clipgauge._results.table_files import expand, load_tables
from scoring._internal import score_table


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


@pytest.mark.parametrize(
    ("name", "text", "series"),
    [
        ("park_psnr.log", "n:1 mse_avg:0.9 psnr_y:40.00 \nn:2 mse_avg:1.5 psnr_y:44.00 \n", "psnr_y"),
        ("park.txt", "psnr_log_version:2 fields:n,mse_avg,psnr_y\nn:1 mse_avg:1 psnr_y:42\n", "psnr_y"),
        (
            "park.ssim.log",
            "n:1 Y:0.9 U:0.9 V:0.9 All:40 (10.0)\nn:2 Y:0.9 U:0.9 V:0.9 All:44 (inf)\n",
            "ssim_avg",
        ),
        (
            "park_stats.log",
            "n:    1  XPSNR y: 42.0  XPSNR u: 40.1\n\nXPSNR average, 1 frames  y: 42\n",
            "xpsnr_y",
        ),
        (
            "x.json",
            '{"psnr": [{"n": 1, "psnr_y": 40}, {"n": 2, "psnr_y": 44}], "input_file_dist": "park"}',
            "psnr_y",
        ),
        ("x.csv", "n,psnr_y,input_file_ref,input_file_dist\n1,40,src,park\n2,44,src,park\n", "psnr_y"),
    ],
)
def test_logs_of_ffmpeg_and_of_ffmpeg_quality_metrics(tmp_path, name, text, series):
    [row] = load(written(tmp_path / name, text)).to_dict("records")
    assert (Path(row["input"]).name, row[f"{series}_mean"]) == ("park", 42) and "n_mean" not in row


def test_frames_with_an_infinite_psnr_are_reported(tmp_path):
    path = written(tmp_path / "a.log", "n:1 mse_avg:0.00 psnr_y:inf\nn:2 mse_avg:1.5 psnr_y:44\n")
    assert "infinite psnr_y" in load_tables([path], None).warnings[0]["message"]


def test_a_result_of_mos_holds_no_features(tmp_path):
    scoring.recover(scoring.simulate(6, 5, seed=1)).save(tmp_path / "scores.json")
    with pytest.raises(clipgauge.Error, match="is a result of mos"):
        load(tmp_path / "scores.json")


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


def scores(tmp_path, text, **settings):
    column = settings.pop("score_column", None)
    table = load_scores(written(tmp_path / "s.csv", text), None, Reading(None, column, settings))
    return score_table(table, "scores", column=column)


def test_a_table_with_several_means_asks_which(tmp_path):
    text = "vid,x_Subjects,MOSFull,MOSChunk00,stdFull\na,100,1.5,1.4,0.5\nb,400,2.5,2.6,1\nc,25,4,4.1,1\n"
    with pytest.raises(scoring.SettingsError, match=r"MOSFull, MOSChunk00 .*`score_column`"):
        scores(tmp_path, text)
    assert scores(tmp_path, text, score_column="MOSFull").half_width == pytest.approx(
        [0.098, 0.098, 0.392], abs=1e-3
    )
    assert np.isnan(scores(tmp_path, text, score_column="MOSChunk00").half_width).all()


@pytest.mark.parametrize(
    "header", ["upload_id,mos,observers", "upload,MOS,num_raters", "Sequenz,Mittelwert,n"]
)
def test_scores_named_by_numbers(tmp_path, header):
    ids = ["8679", "4303", "6751"]
    found = scores(tmp_path, header + "".join(f"\n{name},{k}.5,2{k}" for k, name in enumerate(ids, 1)))
    assert (found.names, found.votes.tolist()) == (ids, [21, 22, 23])


def test_where_chooses_among_scores(tmp_path):
    text = "name,lab,mos\na,1,2.5\nb,1,3.5\na,2,1.5\nb,2,4.5\n"
    assert scores(tmp_path, text, where=["lab=2"]).score.tolist() == [1.5, 4.5]


def test_a_subject_to_drop_need_be_in_one_test_only(tmp_path):
    votes = "clip,user1,user2,user{}\na.mp4,5,5,2\nb.mp4,1,1,4\n"
    tests = {name: (written(tmp_path / f"{name}.csv", votes.format(name)), None) for name in "34"}
    tables = load_tests(tests, Reading("mos", None, {"drop_subject": ["user4"]}))
    assert [table["score"].tolist() for table in tables.values()] == [[4, 2], [5, 1]]
    with pytest.raises(scoring.SettingsError, match="no subject 'user5'"):
        load_tests(tests, Reading("mos", None, {"drop_subject": ["user4,user5"]}))


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs a name for a pipe")
def test_a_file_is_read_once_so_a_pipe_will_do():
    reader, writer = os.pipe()
    os.write(writer, b"clip,user1,user2\na.mp4,5,4\nb.mp4,1,2\n")
    os.close(writer)
    assert load_scores(Path(f"/dev/fd/{reader}"), None, Reading("mos"))["score"].tolist() == [4.5, 1.5]
    os.close(reader)


def test_a_result_of_ladder_serves_as_scores_features_and_ladder():
    path = Path(__file__).with_name("stored") / "ladder-1.json"
    document, [ladder] = json.loads(path.read_text()), clipgauge.load(path)
    expected = [encode["vmaf_mean"] for encode in document["encodes"]]
    for given in (load_scores(path, None, Reading()), ladder, document):
        assert score_table(given, "scores").score.tolist() == expected
    loaded = load_tables([path], None)
    assert loaded.tables[str(path)]["vmaf_mean"].tolist() == expected
    assert loaded.sources[str(path)]["si_mean"].tolist() == [document["sources"][0]["si_mean"]]
    curves = scoring.compressibility(ladder).to_dict()["curves"]
    assert sorted(curve["codec"] for curve in curves) == ["h264 10-bit", "h264 8-bit"]
