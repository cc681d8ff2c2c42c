import json

import pandas as pd
import pytest

from tests.scoring.linkage.made import ladders

MIDDLES = {"easy": 2.0, "fair": 2.2, "hard": 2.5, "worst": 2.7}
TABLE = ladders(MIDDLES)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE[["name", "score"]].assign(simulated=True).to_csv("scores.csv", index=False)
    TABLE[:14].drop(columns="score").to_csv("one.csv", index=False)
    TABLE[14:].drop(columns="score").to_csv("two.csv", index=False)
    for source, m in MIDDLES.items():
        (tmp_path / f"{source}_siti.csv").write_text(f"n,si,ti\n1,{m},0\n2,{m},{m * 3}\n")


def test_each_flag_takes_its_own_files(cli):
    features = [f"{source}_siti.csv" for source in MIDDLES]
    arguments = ["--features", *features, "--ladder", "one.csv", "two.csv", "--scores", "scores.csv"]
    run = cli("compressibility", *arguments, "--correlations", "r.csv")
    assert run.returncode == 0 and "simulated" in run.stdout and "ti_min" in run.stdout
    saved = pd.read_csv("r.csv").set_index("feature")
    assert saved["spearman"]["ti_min"] == -1 and saved["simulated"].all()
    cli("compressibility", *arguments, "-o", "curves.csv")
    assert pd.read_csv("curves.csv")["compressibility"].iloc[[0, -1]].tolist() == [1, 0]


def test_a_metric_in_the_ladder_needs_no_scores(cli):
    TABLE.assign(vmaf=TABLE["score"] * 20).drop(columns=["name", "score"]).to_csv("all.csv", index=False)
    document = json.loads(
        cli("compressibility", "--ladder", "all.csv", "--metric", "vmaf", "--format", "json").stdout
    )
    assert document["scale"] == [0, 100] and document["curves"][0]["hi"] == pytest.approx(96, abs=0.01)


def test_results_of_extract_serve_as_a_ladder(cli):
    measured = TABLE.rename(columns={"name": "input", "bitrate": "bitrate_kbps"}).assign(complete=True)
    measured.drop(columns=["source", "score"]).to_csv("measured.csv", index=False)
    run = cli("compressibility", "--scores", "scores.csv", "--ladder", "measured.csv")
    assert "easy, fair, hard, worst" in run.stderr and "12,800 kbit/s" in run.stdout


def test_no_scores_is_wrong_usage(cli):
    run = cli("compressibility", "--ladder", "one.csv")
    assert run.returncode == 2 and "--scores" in run.stderr
