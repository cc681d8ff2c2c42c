"""The commands on published data, from the files as they are.

The pinned numbers are not this code's output. They come with the reference data, in `spec/linkage.md`:

- HDTV: its tables of scores out of scale, of maps onto test 4, and of the correlation with the sheet
  `Superset_MOS` of VQEG's workbook. That sheet is the published result; the 888 stimuli are 6 × 144 + 24.
- AVT metrics: its table of Pearson, Spearman and Kendall for test 1.
- AVT compressibility: its table by source, here in the order of their names. The linear row agrees with the
  finding of Robitza et al. (QoMEX 2021).

The figures for comparisons and for leaving a source out are computed here, from the votes, by plain SciPy.
"""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scoring


@pytest.fixture
def run(cli):
    def document(*arguments):
        done = cli(*arguments, "--format", "json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return document


HDTV = {
    "mos": (
        [21, 81, 26, 7, 18, 96],
        [0.9539, 0.8375, 0.9974, 1, 0.9559, 0.8050],
        [0.0698, 0.7877, 0.4989, 0, 0.0941, 0.9358],
        0.9978,
    ),
    "p910": (
        [18, 83, 30, 2, 19, 98],
        [0.9419, 0.8138, 0.9787, 1, 0.9364, 0.7858],
        [0.0978, 0.8491, 0.5417, 0, 0.1521, 0.9954],
        0.9969,
    ),
}
WORKBOOK = "ratings/as_published/VQEG_HDTV_Final_Report_Data.xls"


def check_maps(document, method):
    outside, slopes, intercepts, _ = HDTV[method]
    assert [candidate["out_of_scale"] for candidate in document["candidates"]] == outside
    assert [test["slope"] for test in document["tests"]] == pytest.approx(slopes, abs=6e-5)
    assert [test["intercept"] for test in document["tests"]] == pytest.approx(intercepts, abs=6e-5)
    assert len(document["stimuli"]) == 888


@pytest.mark.parametrize("method", HDTV)
def test_the_hdtv_tests(run, shared, method):
    document = run("align", *sorted(shared.glob("ratings/vqeg_hdtv?.csv")), "--method", method)
    check_maps(document, method)
    ours = pd.DataFrame(document["stimuli"]).set_index("stimulus")["score"]
    theirs = pd.read_excel(shared / WORKBOOK, "Superset_MOS", engine="calamine")
    names = [
        f"{'common' if row.Scene > 10 else f'exp{row.Test}'}_src{row.Scene:02}_hrc{row.HRC:02}"
        for row in theirs.itertuples()
    ]
    assert ours[names].reset_index(drop=True).corr(theirs["SupersetMOS"]) == pytest.approx(
        HDTV[method][3], abs=6e-5
    )


def test_the_hdtv_workbook_by_key(run, shared):
    arguments = [
        "align",
        shared / WORKBOOK,
        "--sheet",
        "*_raw",
        "--key",
        "source,condition",
        "--method",
        "mos",
    ]
    assert run(*arguments)["warnings"][0]["message"].endswith("`common='11,12,13,14'`")
    check_maps(run(*arguments, "--common", "11,12,13,14"), "mos")


def test_metrics_on_avt(run, shared):
    avt = shared / "avt"
    document = run(
        "correlate", "--scores", avt / "test_1_per_user.csv", "--features", avt / "test_1_metrics.csv"
    )
    found = pd.DataFrame(document["features"]).set_index("feature")[["pearson", "spearman", "kendall"]]
    assert found.loc["vmaf_score"].tolist() == pytest.approx([0.8392, 0.8615, 0.6935], abs=6e-5)
    assert found.loc["psnr_score"].tolist() == pytest.approx([0.6118, 0.6756, 0.5010], abs=6e-5)
    points = pd.DataFrame({key: document["points"][key] for key in ("stimulus", "score")})
    rest = points.assign(vmaf=document["points"]["features"]["vmaf_score"]).query("stimulus < 'water'")
    robustness = document["features"][0]["robustness"]
    assert robustness["hangs_on"] == "water_netflix"
    assert robustness["pearson_without"] == pytest.approx(rest["vmaf"].corr(rest["score"]))


@pytest.mark.parametrize(("test", "first", "second"), [(2, "hevc", "h264"), (3, "vp9", "h264")])
def test_codecs_on_avt(run, shared, test, first, second):
    """In test 3, H.264 has only 6 of the 16 settings that VP9 has."""
    path = shared / f"avt/test_{test}_per_user.csv"
    table = pd.read_csv(shared / f"avt/test_{test}_metadata.csv", index_col="video_name")
    table["score"] = pd.read_csv(path, index_col=0).mean(axis=1)
    cells = table.pivot_table("score", ["src", "video_height", "video_target_bitrate"], "video_codec")
    means = cells[[first, second]].dropna().groupby("src").mean()
    expected = stats.ttest_rel(means[first], means[second])
    document = run("compare", path, first, second, "--method", "mos")
    assert (document["n"], document["different"]) == (6, True)
    assert (document["ci_low"], document["ci_high"]) == pytest.approx(expected.confidence_interval())
    assert document["p"] == pytest.approx(expected.pvalue)


def test_align_pairs_by_source(run, shared):
    tests = sorted(shared.glob("cases/tables/compare_?.csv"))
    found = run("align", *tests, "--method", "mos", "--compare", "h264", "hevc")["comparison"]
    assert (found["paired"], found["p"]) == (True, pytest.approx(0.0014, abs=5e-5))  # as cases/README.md says


def test_tone_mappers_by_paired_comparisons(run, shared):
    document = run("compare", shared / "ratings/as_published/tone_mapping_pairs.csv")
    assert [(found["paired"], found["n"]) for found in document["comparisons"]] == [(True, 5)] * 21


def test_real_votes_against_themselves_differ_once_in_twenty(shared):
    """Each stimulus's votes are dealt at random to two conditions, between which nothing differs."""
    votes = pd.read_csv(shared / "avt/test_2_per_user.csv", index_col=0)[::8]
    names = [f"{name[:-4]}_{half}" for half in ("one", "two") for name in votes.index]
    random, found = np.random.default_rng(0), []
    for _ in range(300):
        halves = np.hsplit(random.permuted(votes.to_numpy(), axis=1), 2)
        table = pd.DataFrame({"stimulus": names, "score": np.concatenate(halves).mean(axis=1)})
        found.append(scoring.compare(table, "one", "two").to_dict()["different"])
    assert 0.025 <= np.mean(found) <= 0.075


@pytest.mark.parametrize(
    ("axis", "by_source", "with_ti_min"),
    [
        ("linear", [0.82, 0.93, 0.69, 0.68, 0.80, 0.26], [-0.92, -0.94, -0.90]),
        ("log", [0.59, 0.81, 0.79, 0.47, 0.91, 0.17], [-0.99, -0.94, -0.89]),
    ],
)
def test_compressibility_on_avt(run, shared, axis, by_source, with_ti_min):
    avt = shared / "avt"
    inputs = ["--scores", avt / "test_1_per_user.csv", "--ladder", avt / "test_1_metadata.csv"]
    document = run(
        "compressibility", *inputs, "--features", *avt.glob("siti/*"), "--method", "mos", "--axis", axis
    )
    means = pd.DataFrame(document["curves"]).groupby("source")["compressibility"].mean()
    assert means.tolist() == pytest.approx(by_source, abs=0.006)
    found = [row["pearson"] for row in document["correlations"] if row["feature"] == "ti_min"]
    assert found == pytest.approx(with_ti_min, abs=0.006)
    if axis == "linear":
        assert document["overall"][0]["robustness"]["hangs_on"] == "water_netflix"


def test_avt_tests_go_through_align_into_the_other_commands(cli, run, shared, tmp_path):
    avt, areas = shared / "avt", []
    for merged in (tmp_path / "merged.csv", tmp_path / "merged.json"):
        cli("align", *sorted(avt.glob("test_[23]_per_user.csv")), "-o", merged)
        document = run("compressibility", "--scores", merged, "--ladder", *avt.glob("test_[23]_metadata.csv"))
        areas.append([curve["area"] for curve in document["curves"]])
        assert document["sources"][-1]["source"] == "water_netflix_8s"
        linked = run("correlate", "--scores", merged, "--features", *avt.glob("test_[23]_metrics.csv"))
        assert [row["n"] for row in linked["features"]] == [288] * 4
    assert len(areas[0]) == 18 and areas[0] == pytest.approx(areas[1])
