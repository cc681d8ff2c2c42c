import csv
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import clipgauge
import scoring
from clipgauge._present.kinds.mos import PRESENTER
from clipgauge._present.presenter import Gravity
from scoring._recovery.settings import METHODS
from tests.scoring.reading.samples import MATRIX, STIMULI, long, save, text, wide, with_cell, with_column


@pytest.fixture
def votes(tmp_path):
    rows = with_column(long(), "lab", [1, 1, 1, 1, 2, 2, 2, 2] * 12)
    return save(tmp_path, with_column(rows, "source", np.repeat(["park", "city", "sea"], 32)))


def test_document(cli, votes):
    run = cli("mos", votes, "--method", "mos", "--format", "json")
    document = json.loads(run.stdout)
    assert (run.returncode, document["schema"], document["simulated"]) == (0, "clipgauge.mos/1", False)
    assert "long layout, 12 stimuli, 8 subjects, 96 votes" in run.stderr
    assert [row["stimulus"] for row in document["stimuli"]] == STIMULI
    assert [row["score"] for row in document["stimuli"]] == MATRIX.mean(axis=1).tolist()
    assert document["subjects"][0].items() >= {"bias": None, "inconsistency": None, "rejected": False}.items()
    assert document["attributes"]["source"][4] == "city"
    sparse = document["votes"]
    assert MATRIX[sparse["stimulus"], sparse["subject"]].tolist() == sparse["value"]


def test_names_reach_a_pipe_unchanged_in_any_locale(tmp_path):
    (tmp_path / "votes.csv").write_text("name,s1,s2,s3\nCafé,1,2,2\n東京,4,5,4\n", "utf-8")
    command = [sys.executable, "-m", "clipgauge", "mos", tmp_path / "votes.csv", "--format", "csv"]
    written = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert [row["stimulus"] for row in csv.DictReader(written.decode().splitlines())] == ["Café", "東京"]


def test_groups(cli, votes):
    document = json.loads(cli("mos", votes, "--by", "LAB", "--method", "mos", "--format", "json").stdout)
    first, second = MATRIX[:, :4].mean(axis=1), MATRIX[:, 4:].mean(axis=1)
    assert [row["score"] for row in document["groups"]["2"]["stimuli"]] == second.tolist()
    assert document["agreement"][0]["pearson"] == pytest.approx(np.corrcoef(first, second)[0, 1])
    assert document["agreement"][0]["mean_difference"] == pytest.approx((second - first).mean())


def test_all_methods(cli, votes):
    document = json.loads(cli("mos", votes, "--method", "all", "--format", "json").stdout)
    assert tuple(row["method"] for row in document["methods"]) == tuple(
        m for m in METHODS if "zscore" not in m
    )
    changes = [row["score"] for row in document["stimuli"]] - MATRIX.mean(axis=1)
    assert abs(document["methods"][4]["largest_change"]) == pytest.approx(np.abs(changes).max())


@pytest.mark.parametrize("format", ["table", "csv"])
@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("", "score"),
        ("--subjects", "inconsistency"),
        ("--subjects --method p913", "rejected"),
        ("--method all", "largest"),
        ("--by lab", "sea_lo"),
        ("--by source --subjects", "user8"),
        ("--by lab --method all", "calibrated"),
        ("--dmos --ci ap", "park_hi"),
    ],
)
def test_views_keep_the_simulated_label(cli, votes, format, flags, word):
    votes.write_text("Simulated votes\n" + votes.read_text())
    run = cli("mos", votes, "--format", format, *flags.split())
    assert run.returncode == 0
    assert word in run.stdout.lower()
    assert "simulated" in run.stdout


@pytest.mark.parametrize("flags", ["", "--subjects", "--method all", "--by lab", "--method bt500 --subjects"])
@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.txt"])
def test_results_are_never_read_as_votes(cli, votes, name, flags):
    assert cli("mos", votes, "-o", votes.with_name(name), *flags.split()).returncode == 0
    run = cli("mos", votes.with_name(name))
    assert (run.returncode, run.stdout) == (1, "")


def test_names_stay_text(cli, tmp_path):
    path = save(tmp_path, with_cell(with_cell(wide(), 1, 0, "=1+1"), 2, 0, "a\x1b[2Jb"))
    assert list(csv.reader(cli("mos", path, "--format", "csv").stdout.splitlines()))[1][0] == "'=1+1"
    assert "\x1b" not in cli("mos", path).stdout


def test_negative_values_of_flags(cli, tmp_path):
    path = save(tmp_path, text(with_cell(wide(MATRIX - 3), 1, 1, -7)))
    assert "95 votes, scale -3 to 3" in cli("mos", path, "--missing", "-7", "--scale", "-3:3").stderr


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--method best", 2),
        ("--ci ap --method mos", 2),
        ("--skip-unanimous", 2),
        ("--scale 5", 2),
        ("--scale 5:1", 2),
        ("--by site", 2),
        ("--reference ref", 2),
        ("--vote-columns nope", 2),
        ("--sheet a", 2),
        ("--scale 1:4", 1),
        ("--dmos --reference nope", 1),
    ],
)
def test_one_line_of_error(cli, votes, flags, status):
    run = cli("mos", votes, *flags.split())
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (status, "", 1)


@pytest.fixture
def pairs(tmp_path):
    rows = [
        [f"s{subject}", scene, a, b, int(subject >= losses)]
        for scene in ("park", "sea")
        for a, b, losses in [("10bit", "8bit", 2), ("8bit", "6bit", 3), ("10bit", "6bit", 1)]
        for subject in range(12)
    ]
    path = tmp_path / "pairs.csv"
    path.write_text(
        "\n".join(
            [
                "observer,scene,condition_A,condition_B,is_A_selected",
                *(",".join(map(str, row)) for row in rows),
            ]
        )
    )
    return path


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("votes", {}),
        ("votes", {"method": "all", "by": "lab"}),
        ("votes", {"method": "ambiguity"}),
        ("votes", {"method": "zscore-bt500"}),
        ("pairs", {}),
        ("pairs", {"method": "bt", "by": "scene"}),
    ],
)
def test_the_library_saves_and_loads_what_the_command_writes(cli, request, tmp_path, kind, settings):
    path, output = request.getfixturevalue(kind), tmp_path / "out.json"
    assert cli("mos", path, "-o", output, *(f"--{k}={v}" for k, v in settings.items())).returncode == 0
    scores, [loaded] = scoring.recover(scoring.read_votes(path), **settings), clipgauge.load(output)
    assert scores.to_dict() == json.loads(output.read_text()) == loaded.to_dict()
    assert replace(loaded).to_dict() == scores.to_dict()  # made anew from its tables
    assert scoring.recover(loaded.votes, loaded.method).stimuli.equals(scores.stimuli)


def test_a_damaged_result_is_refused(votes, tmp_path):
    document = scoring.recover(scoring.read_votes(votes)).to_dict()
    document["votes"]["subject"][0] = 99
    (tmp_path / "out.json").write_text(json.dumps(document))
    with pytest.raises(clipgauge.InputError, match="damaged"):
        clipgauge.load(tmp_path / "out.json")


def test_a_collapse_is_said_first_and_nothing_is_concluded(cli, tmp_path):
    path = save(tmp_path, with_column(wide(np.clip(MATRIX, 2, 3)), "user9", [3] * 12))
    run = cli("mos", path)
    assert run.stderr.startswith("warning: p910 collapsed")
    assert run.stdout.startswith("Do not use")
    assert "--method calibrated" in run.stderr.splitlines()[0]
    assert cli("mos", path, "--format", "csv").stdout.splitlines()[0].endswith(",collapsed")
    [finding] = PRESENTER.section(json.loads(cli("mos", path, "--format", "json").stdout)).findings
    assert finding.gravity is Gravity.PROBLEM
    assert "collapsed" not in cli("mos", path, "--method", "calibrated").stderr


@pytest.mark.parametrize(("wins", "is_chance"), [(7, True), (11, False)])
def test_a_lead_is_called_chance_where_it_may_be(wins, is_chance):
    rows = [["winner", "loser"], *[["10bit", "8bit"]] * wins, *[["8bit", "10bit"]] * (12 - wins)]
    answer = PRESENTER.section(scoring.recover(scoring.read_votes(rows)).to_dict()).findings[0].text
    assert "10bit scores highest" in answer
    assert ("may be chance" in answer) == is_chance


def test_significant_leads_are_counted_by_scene():
    rows = [["scene", "winner", "loser"]]
    for scene, wins in {"park": 11, "sea": 7, "fog": 1}.items():
        rows += [[scene, "10bit", "8bit"]] * wins + [[scene, "8bit", "10bit"]] * (12 - wins)
    answer = PRESENTER.section(scoring.recover(scoring.read_votes(rows)).to_dict()).findings[0].text
    assert "10bit scores highest in 2 of 3 scenes; its lead over the next is significant in 1 of" in answer


def test_the_csv_of_pairs_says_which_scores_share_a_scale(cli, pairs):
    first = next(csv.DictReader(cli("mos", pairs, "--format", "csv").stdout.splitlines()))
    assert first.items() >= {"source": "park", "condition": "10bit", "part": "park", "unit": "JOD"}.items()
    assert cli("mos", pairs, "--method", "p910").returncode == 2


def test_the_plot_has_a_panel_per_source_and_a_row_per_condition():
    names = [f"{source}_{rate}kbps" for source in ("park", "sea") for rate in (100, 900, 300)]
    scores = scoring.recover(scoring.simulate(names, quality=[1.5, 4.5, 3, 2, 4, 3], seed=1), "mos")
    axes = Figure().subplots()
    clipgauge.plot(scores, "scores:sea", ax=axes)
    assert [text.get_text() for text in axes.get_yticklabels()] == ["900kbps", "300kbps", "100kbps"]
    assert [list(side) for side in axes.lines[-1].get_data()] == [
        scores.stimuli["score"][3:].tolist(),
        [2, 0, 1],
    ]
