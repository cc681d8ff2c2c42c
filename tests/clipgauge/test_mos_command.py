import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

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
    assert tuple(row["method"] for row in document["methods"]) == METHODS
    changes = [row["score"] for row in document["stimuli"]] - MATRIX.mean(axis=1)
    assert abs(document["methods"][4]["largest_change"]) == pytest.approx(np.abs(changes).max())


@pytest.mark.parametrize("format", ["table", "csv"])
@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("", "ci_low"),
        ("--subjects", "inconsistency_ci_high"),
        ("--subjects --method p913", "rejected"),
        ("--method all", "largest_change"),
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
    assert word in run.stdout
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
