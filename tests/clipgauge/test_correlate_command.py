import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

NAMES = [f"clip{k}.mp4" for k in range(11)] + ["=sum.mp4"]
SCORE = np.linspace(1.2, 4.8, 12)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"video": NAMES, "MOS": SCORE, "CI": 0.2}).to_csv("scores.csv", index=False)
    pd.DataFrame({"name": NAMES, "vmaf": 20 * SCORE + np.sin(SCORE * 9)}).to_csv("vmaf.csv", index=False)
    pd.DataFrame({"file": NAMES, "codec": ["av1", "vp9"] * 6, "qp": np.cos(SCORE)}).to_csv(
        "stream.csv", index=False
    )


def document(cli, *arguments):
    run = cli("correlate", *arguments, "--format", "json")
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize(
    "arguments",
    [
        "--scores scores.csv --features vmaf.csv stream.csv",
        "--features vmaf.csv stream.csv --scores scores.csv",
        "--features=vmaf.csv stream.csv --scores=scores.csv",
        "--features vmaf.csv --scores scores.csv --features stream.csv",
    ],
)
def test_several_files_after_one_flag(cli, arguments):
    assert [row["feature"] for row in document(cli, *arguments.split())["features"]] == ["vmaf", "qp"]


def test_a_stray_file_is_refused(cli):
    run = cli("correlate", "--features", "vmaf.csv", "--scores", "scores.csv", "stream.csv")
    assert run.returncode == 2 and "stream.csv: belongs to no option" in run.stderr


def test_groups_in_the_table_and_in_csv(cli):
    arguments = [
        "correlate",
        "--scores",
        "scores.csv",
        "--features",
        "vmaf.csv",
        "stream.csv",
        "--by",
        "codec",
    ]
    assert "codec vp9: 6 stimuli" in cli(*arguments).stdout
    cli(*arguments, "-o", "out.csv")
    assert pd.read_csv("out.csv")["group"].fillna("").tolist() == ["", "", "av1", "av1", "vp9", "vp9"]


def test_the_joined_table_reads_back_to_the_same_result(cli):
    first = document(
        cli, "--scores", "scores.csv", "--features", "vmaf.csv", "stream.csv", "--joined", "j.csv"
    )
    assert pd.read_csv("j.csv")["stimulus"].iloc[-1] == "'=sum.mp4"
    for features in (["j.csv"], ["vmaf.csv", "stream.csv"]):
        again = document(cli, "--scores", "j.csv", "--features", *features)
        assert again["joined"] == 12
        pd.testing.assert_frame_equal(
            *(pd.DataFrame(d["features"]).drop(columns="map") for d in (first, again))
        )


def test_a_table_of_metrics_is_never_read_as_votes(cli):
    pd.read_csv("vmaf.csv").assign(psnr=30 + SCORE, ssim=SCORE / 5).to_csv("metrics.csv", index=False)
    run = cli("correlate", "--scores", "metrics.csv", "--features", "stream.csv")
    assert run.returncode == 2 and "--score-column" in run.stderr
    assert (
        document(cli, "--scores", "metrics.csv", "--metric", "psnr", "--features", "stream.csv")["joined"]
        == 12
    )


def test_a_word_among_scores_is_named(cli):
    pd.DataFrame({"video": NAMES, "MOS": ["about 2", *SCORE[1:]], "CI": 0.2}).to_csv("dirty.csv", index=False)
    assert "'about 2'" in cli("correlate", "--scores", "dirty.csv", "--features", "vmaf.csv").stderr


def test_numbered_stimuli_under_any_header(cli):
    pd.DataFrame({"Nummer": range(12), "MOS": SCORE}).to_csv("s.csv", index=False)
    pd.DataFrame({"Film": np.arange(12.0), "x": SCORE**2}).iloc[::-1].to_csv("f.csv", index=False)
    arguments = [
        "--scores",
        "s.csv",
        "--stimulus-column",
        "Nummer",
        "--features",
        "f.csv",
        "--name-column",
        "Film",
    ]
    assert [row["spearman"] for row in document(cli, *arguments)["features"]] == [1]


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_scores_through_a_pipe(cli):
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(Path("scores.csv").read_bytes())
    result = document(cli, "--scores", f"/dev/fd/{reading}", "--features", "vmaf.csv")
    os.close(reading)
    assert (result["joined"], result["inputs"]["scores"]) == (12, f"/dev/fd/{reading}")


def test_a_method_for_ready_scores_is_said_to_be_unused(cli):
    result = document(cli, "--scores", "scores.csv", "--features", "vmaf.csv", "--method", "mos")
    assert result["method"] is None and result["warnings"][0]["code"] == "method-unused"


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--features absent.csv", 1, "absent.csv"),
        ("--features vmaf.csv --by lab", 2, "no column 'lab'"),
        ("--features vmaf.csv --only psnr", 2, "no column 'psnr'"),
        ("--features vmaf.csv --joined vmaf.csv", 2, "overwritten"),
        ("--features vmaf.csv --joined a.csv -o a.csv", 2, "also the --output"),
    ],
)
def test_refusals(cli, arguments, status, cause):
    run = cli("correlate", "--scores", "scores.csv", *arguments.split())
    assert run.returncode == status and cause in run.stderr.splitlines()[-1] and not run.stdout


def test_a_mos_for_each_context_is_asked_about_and_both_remedies_work(cli, tmp_path):
    rows = [(f"clip{k}", "pc", 1 + k / 2) for k in range(6)] + [
        (f"clip{k}", "tv", 5 - k / 2) for k in range(6)
    ]
    scores, features = tmp_path / "mos.csv", tmp_path / "model.csv"
    scores.write_text("pvs_id,context,mos,n,sd\n" + "".join(f"{n},{c},{s},24,0.7\n" for n, c, s in rows))
    features.write_text("pvs_id,context,model\n" + "".join(f"{n},{c},{s**2}\n" for n, c, s in rows[::-1]))
    command = ("correlate", "--scores", scores, "--features", features, "--format", "json")
    for remedy, joined in (("--where context=pc", 6), ("--stimulus-column pvs_id,context", 12)):
        assert remedy in cli(*command).stderr
        [found] = json.loads(cli(*command, *remedy.split()).stdout)["features"]
        assert (found["n"], found["spearman"]) == (joined, pytest.approx(1))


def test_scores_in_a_row_are_no_subjects_votes(cli, tmp_path):
    path = tmp_path / "turned.csv"
    path.write_text(
        "File Names,a_24fps,a_60fps,b_24fps,b_60fps,c_24fps,c_60fps\n"
        "MOS,41.5,60.5,40.25,57.25,42.5,66.5\nStd,7.1,6.2,8.3,7.4,6.5,7.6\n"
    )
    assert "holds scores that were already recovered" in cli("mos", path).stderr
    assert json.loads(cli("compare", path, "60fps", "24fps", "--format", "json").stdout)["difference"] == 20
