"""The commands on published data, from the files as they are."""

import json

import pandas as pd
import pytest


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
    assert run(*arguments)["warnings"][0]["message"].endswith("--common 11,12,13,14")
    check_maps(run(*arguments, "--common", "11,12,13,14"), "mos")


def test_metrics_on_avt(run, shared):
    avt = shared / "avt"
    document = run(
        "correlate", "--scores", avt / "test_1_per_user.csv", "--features", avt / "test_1_metrics.csv"
    )
    found = pd.DataFrame(document["features"]).set_index("feature")[["pearson", "spearman", "kendall"]]
    assert found.loc["vmaf_score"].tolist() == pytest.approx([0.8392, 0.8615, 0.6935], abs=6e-5)
    assert found.loc["psnr_score"].tolist() == pytest.approx([0.6118, 0.6756, 0.5010], abs=6e-5)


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
