import json

import numpy as np
import pandas as pd
import pytest

import scoring

COMMON = [f"src{k}_hrc0" for k in range(10)]


def votes(test, shift, seed):
    names = COMMON + [f"{test}_src{source}_hrc{k}" for source in range(5) for k in (1, 2)]
    quality = np.append(np.linspace(1.6, 4.4, 10), np.tile([2.2, 3.8], 5)) + shift
    table = scoring.simulate(names, 20, quality=quality, seed=seed).to_frame()
    return table.pivot_table("vote", "stimulus", "subject", sort=False).astype(int).assign(simulated="yes")


@pytest.fixture
def tests(tmp_path):
    votes("a", 0, 1).to_csv(tmp_path / "a.csv")
    votes("b", -0.4, 2).to_csv(tmp_path / "b.csv")
    return [tmp_path / "a.csv", tmp_path / "b.csv"]


def test_the_table_says_what_was_found_and_that_it_is_simulated(cli, tests):
    run = cli(
        "align", *tests, "--reference", "a", "--compare", "a:hrc1", "b:hrc2", "--margin", 0.3, "--propose", 4
    )
    assert run.returncode == 0 and "lower than in a" in run.stderr
    for words in (
        "simulated",
        "The reference is a, as asked",
        "b:hrc2 scores higher than a:hrc1",
        "Not shown to be",
        "common set of 4",
        "by size",
    ):
        assert words in run.stdout


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_results_of_mos_give_the_same_as_votes(cli, tests, tmp_path, suffix):
    (tmp_path / "scores").mkdir()
    saved = [tmp_path / "scores" / f"{test.stem}.{suffix}" for test in tests]
    for test, path in zip(tests, saved, strict=True):
        cli("mos", test, "-o", path)
    direct, chained = (
        json.loads(cli("align", *files, "--format", "json").stdout) for files in (tests, saved)
    )
    keys = ["stimulus", "score", "ci_low", "ci_high", "votes"]
    pd.testing.assert_frame_equal(*(pd.DataFrame(d["stimuli"])[keys] for d in (direct, chained)))
    assert chained["simulated"] and chained["schema"] == "clipgauge.align/1"


def test_csv_holds_the_scores_and_the_comparison_is_not_lost(cli, tests, tmp_path):
    run = cli("align", *tests, "--compare", "a:hrc1", "b:hrc2", "-o", tmp_path / "merged.csv")
    assert (
        len(pd.read_csv(tmp_path / "merged.csv")) == 30 and "b:hrc2 scores higher than a:hrc1" in run.stderr
    )


def test_sheets_of_one_workbook_are_tests(cli, tmp_path):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for seed, name in enumerate(("one_raw", "two_raw")):
            votes(name, 0, seed).to_excel(book, sheet_name=name)
    for sheets in (["--sheet", "one_raw", "--sheet", "two_raw"], ["--sheet", "*_raw"]):
        document = json.loads(cli("align", tmp_path / "all.xlsx", *sheets, "--format", "json").stdout)
        assert [test["name"] for test in document["tests"]] == ["one_raw", "two_raw"]


def test_files_of_one_name_are_told_apart_by_folder(cli, tmp_path):
    for seed, lab in enumerate(("oslo", "rome")):
        (tmp_path / lab).mkdir()
        votes(lab, 0, seed).to_csv(tmp_path / lab / "votes.csv")
    document = json.loads(cli("align", *sorted(tmp_path.glob("*/votes.csv")), "--format", "json").stdout)
    assert [test["name"] for test in document["tests"]] == ["oslo/votes", "rome/votes"]


def test_wrong_usage(cli, tests):
    for arguments, cause in (
        (tests[:1], "two tests"),
        (tests[:1] * 2, "given twice"),
        ([*tests, "--margin", 1], "--compare"),
        ([*tests, "--map", "spline"], "offset, linear, cubic"),
        ([*tests, "--propose", 99], "2 to 30"),
        ([*tests, "--sheet", "x"], "workbook"),
        ([*tests, "-o", tests[0]], "overwritten"),
    ):
        run = cli("align", *arguments)
        assert run.returncode == 2 and cause in run.stderr.splitlines()[-1]
