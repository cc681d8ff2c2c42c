"""Results of the four analyses: as objects and files, in sentences that could be false, and in figures."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import clipgauge
import scoring
from clipgauge._present.presenter import Gravity, presenter_of
from clipgauge._results.documents import kind_of
from tests.scoring.linkage.made import BITRATES, ladders, messages, scores

STORED = Path(__file__).with_name("stored")
NAMES = [
    f"{source}_{rate}k" for source in ("park", "sea", "fog", "dusk", "rain", "city") for rate in range(1, 11)
]
SCORE = np.tile(np.linspace(1.2, 4.8, 10), 6)
NOISE = np.random.default_rng(0).normal(size=(12, 60))
IS_FOG = np.char.startswith(NAMES, "fog")


def findings(result):
    document = result.to_dict()
    return presenter_of(kind_of(document)).section(document).findings


def said(result):
    return " ".join(finding.text for finding in findings(result))


def correlated(table=None, **features):
    return scoring.correlate(
        scores(NAMES, SCORE) if table is None else table, pd.DataFrame({"name": NAMES, **features})
    )


@pytest.fixture
def results(study, monkeypatch):
    """What the study's commands do, through the library."""
    monkeypatch.chdir(study)
    votes, read = scoring.read_votes("votes.csv"), scoring.read_table
    tests = {"votes": votes, "other": scoring.read_votes("other.csv")}
    return {
        "align": lambda: scoring.align(tests, propose=4, compare=("low", "high"), margin=0.5),
        "compare": lambda: scoring.compare(votes, "high", "low", margin=0.5),
        "correlate": lambda: scoring.correlate(votes, read("metrics.csv"), by="codec"),
        "compressibility": lambda: scoring.compressibility(votes, read("ladder.csv"), read("sources.csv")),
    }


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("align", "tests"),
        ("compare", "comparisons"),
        ("correlate", "features"),
        ("compressibility", "curves"),
    ],
)
def test_the_library_gives_what_the_command_writes_and_load_gives_it_back(results, tmp_path, kind, table):
    result = pickle.loads(pickle.dumps(results[kind]()))
    assert result.to_dict() == json.loads(Path(f"{kind}.json").read_text())
    result.save(tmp_path / "saved.json")
    [loaded] = clipgauge.load(tmp_path / "saved.json")
    assert type(loaded) is type(result) and loaded.to_dict() == result.to_dict()
    assert (repr(loaded), loaded.settings) == (repr(result), result.settings)
    pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table))


def test_a_loaded_alignment_compares_and_plans_as_a_fresh_one(results):
    fresh, [loaded] = results["align"](), clipgauge.load("align.json")
    assert loaded.compare("votes:low", "other:high") == fresh.compare("votes:low", "other:high")
    pd.testing.assert_frame_equal(loaded.error_by_size(), fresh.error_by_size())


@pytest.mark.parametrize("kind", ["align", "correlate", "compressibility"])
def test_a_stored_result_loads_whole(kind):
    [loaded] = clipgauge.load(STORED / f"{kind}-1.json")
    assert loaded.to_dict() == json.loads((STORED / f"{kind}-1.json").read_text())


def test_a_stored_result_of_collapsed_scores_gives_no_findings():
    [loaded] = clipgauge.load(STORED / "align-1.json")
    assert [finding.gravity for finding in findings(loaded)] == [Gravity.PROBLEM]
    with pytest.raises(scoring.Error, match="align again"):
        loaded.compare("votes:low", "other:high")


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_collapsed_scores_are_refused_and_votes_get_a_sound_method(cli, tmp_path, suffix):
    votes = scoring.simulate(NAMES, 8, quality=3 + (SCORE - 3) / 3, seed=0).to_frame()
    votes.loc[votes["subject"] == votes["subject"][0], "vote"] = 3
    votes.to_csv(tmp_path / "votes.csv", index=False)
    cli("mos", tmp_path / "votes.csv", "-o", tmp_path / f"scores.{suffix}")
    run = cli("compare", tmp_path / f"scores.{suffix}", "9k", "2k")
    assert (run.returncode, run.stdout) == (1, "") and "--method calibrated" in run.stderr
    assert "9k scores higher than 2k" in cli("compare", tmp_path / "votes.csv", "9k", "2k").stdout


def test_a_source_is_named_only_if_the_correlation_hangs_on_it():
    even = SCORE + NOISE[0] / 3
    assert "hangs" not in said(correlated(x=even))
    result = correlated(x=np.where(IS_FOG, 0, even))
    without = np.corrcoef(even[~IS_FOG], SCORE[~IS_FOG])[0, 1]
    assert result.robustness["pearson_without"][0] == pytest.approx(without)
    assert f"without fog, Pearson is {without:.2f}" in said(result) and messages(result, "hangs-on-source")


def test_best_is_said_only_of_a_lead_that_holds_across_sources():
    good = SCORE + NOISE[0] / 10
    assert "good predicts the scores best" in said(correlated(good=good, poor=SCORE + NOISE[1]))
    result = correlated(good=good, other=np.where(IS_FOG, SCORE + NOISE[1], SCORE + NOISE[2] / 10))
    assert result.features["differs_from_best"][1] and "Its lead over other may be chance" in said(result)


def test_the_best_of_many_noises_is_no_finding():
    random = np.random.default_rng(5)
    result = correlated(**{f"noise{k}": random.normal(size=60) for k in range(30)})
    assert result.features["pearson_p"].min() < 0.05
    assert "may be chance" in said(result) and "tends to" not in said(result)
    assert "best of 30 features on only 6 sources" in said(result)
    assert "best of" not in said(correlated(a=SCORE + NOISE[0], b=NOISE[1]))


def test_a_feature_of_the_sources_is_judged_on_the_sources():
    offsets, ti = np.repeat([0, 0.9, 0.3, 1.5, 0.6, 1.2], 10), np.repeat(np.arange(6.0), 10)
    result = correlated(scores(NAMES, 2 + offsets + NOISE[0] / 20), ti=ti)
    assert result.features["pearson_p"][0] < 0.001
    assert "may be chance" in said(result) and "interval" not in said(result)


def test_a_copy_of_the_scores_is_no_feature():
    recovered = scoring.recover(scoring.simulate(NAMES, 24, quality=SCORE, seed=1))
    score, means = recovered.stimuli["score"], scoring.recover(recovered.votes, "mos").stimuli["score"]
    copies = {"same": score, "rounded": score.round(2), "percent": 25 * score - 25, "MOS": means}
    result = correlated(recovered, **copies, truth=SCORE)
    assert result.features["feature"].tolist() == ["truth"]
    assert [entry["feature"] for entry in result.to_dict()["skipped"]] == list(copies)
    assert "may be a copy" in said(correlated(recovered, percent=copies["percent"]))
    with pytest.raises(scoring.Error, match="only the scores"):
        correlated(recovered, same=score)


def test_scores_of_paired_comparisons_meet_features_within_each_scene():
    table = scores(NAMES, SCORE - 3, part=[name.partition("_")[0] for name in NAMES])
    table.attrs = {"method": "thurstone", "unit": "JOD"}
    result = correlated(table, x=SCORE + NOISE[0] / 10 + 20 * IS_FOG)
    assert result.features["pearson"][0] > 0.99 and messages(result, "centred-features")
    for analyse in (scoring.compressibility, lambda table: scoring.align([table, table])):
        with pytest.raises(scoring.Error, match="separate scale"):
            analyse(table)


def test_panels_show_the_metrics_with_the_mapped_figure_and_a_map_within_the_scale():
    settings = ("width", "height", "video_bitrate", "qp", "frame_rate", "fileSize")
    features = {name: SCORE + NOISE[at] / 20 for at, name in enumerate(settings)}
    result = correlated(**features, psnr_score=np.append(np.exp(SCORE + NOISE[7] / 2)[:-1], 900))
    row = next(row for row in result.to_dict()["features"] if row["feature"] == "psnr_score")
    [axes] = clipgauge.plot(result, "scatter").axes
    assert axes.get_xlabel() == "PSNR (dB)" and abs(row["pearson_mapped"] - row["pearson"]) > 0.1
    assert f"Pearson {row['pearson_mapped']:.3f}" in axes.get_title("left")
    assert max(row["map"]["y"]) > 5 and axes.lines[-1].get_ydata().max() == 5
    assert "Of the other features, PSNR" in said(result)


MIDDLES = {"a": 2.0, "b": 2.05, "c": 2.1, "d": 2.15, "e": 2.2}


def test_compressibility_names_the_source_and_the_figure_that_exclude_gives():
    table = pd.concat([ladders(MIDDLES), ladders({"water": 3.0}, bitrates=BITRATES[1:])])
    features = pd.DataFrame({"name": [*MIDDLES, "water"], "ti": [2, 5, 1, 4, 3, 40]})
    result = scoring.compressibility(table, features=features)
    without = scoring.compressibility(table, features=features, exclude="water").correlations["pearson"][0]
    assert result.correlations["pearson_without"][0] == pytest.approx(without, abs=1e-9)
    assert "without water" in said(result) and "may be chance" not in said(result)
    sound = scoring.compressibility(table, features=features.assign(ti=[*MIDDLES.values(), 3]))
    assert "hangs" not in said(sound)


def test_the_strongest_of_many_features_on_few_sources_may_be_chance():
    features = pd.DataFrame({"name": list(MIDDLES), "ti": [1, 2.6, 2.4, 4.4, 4.6]})
    assert "may be chance" not in said(scoring.compressibility(ladders(MIDDLES), features=features))
    features = features.assign(**{f"x{k}": [k, 20, 0, 20, k] for k in range(9)})
    text = said(scoring.compressibility(ladders(MIDDLES), features=features))
    assert "may be chance" in text and "TI is the best of 10" in text


@pytest.mark.parametrize(("half_width", "is_ranked"), [(0.02, True), (0.3, False)])
def test_no_source_is_called_easiest_within_the_noise_of_the_scores(half_width, is_ranked):
    result = scoring.compressibility(ladders(MIDDLES).assign(ci=half_width))
    assert ("a is the easiest to compress and e the hardest" in said(result)) == is_ranked


def test_at_equal_quality_a_ladder_at_100_times_the_bitrate_needs_100_times_the_bits():
    easy = ladders({"easy": 2.0})
    table = pd.concat(
        [easy.assign(name="x" + easy["name"], source="hard", bitrate=easy["bitrate"] * 100), easy]
    )
    with pytest.raises(scoring.Error, match='axis="quality"'):
        scoring.compressibility(table)
    result = scoring.compressibility(table, axis="quality")
    assert result.sources["area"][1] / result.sources["area"][0] == pytest.approx(100, rel=1e-4)
    assert result.sources["compressibility"].tolist() == [1, 0] and "easy is the easiest" in said(result)


def test_a_common_set_that_does_not_agree_gives_no_verdict():
    tests = [scores(NAMES, SCORE), scores(NAMES, 3 + NOISE[0] / 2)]
    result = scoring.align(tests, compare=("9k", "2k"))
    assert findings(result)[0].gravity is Gravity.PROBLEM and "scores higher than" not in said(result)


@pytest.fixture
def ladder(tmp_path, monkeypatch):
    """Made up: each source needs ten times the bits of the last, and 10 bits save a tenth."""
    monkeypatch.chdir(tmp_path)
    document = json.loads((STORED / "ladder-1.json").read_text())
    names = ["fog.mkv", "park.mkv", "water.mkv"]
    document["sources"] = [
        document["sources"][0] | {"source": name, "ti_mean": at, "cheapest": None, "closest": None}
        for at, name in enumerate(names)
    ]
    document["encodes"] = [
        document["encodes"][0]
        | dict.fromkeys(("name", "file"), f"{name[:-4]}_h264_crf{crf}_{depth}bit.mp4")
        | {
            "source": name,
            "bit_depth": depth,
            "crf": crf,
            "vmaf_mean": 120.0 - crf,
            "psnr_mean": 60 - crf / 2 + at,
        }
        | {"bitrate_kbps": 10**at * (50 - crf) * (1 if depth == 8 else 0.9)}
        for at, name in enumerate(names)
        for depth in (8, 10)
        for crf in (22, 30, 38)
    ]
    Path("ladder.json").write_text(json.dumps(document))
    return clipgauge.load("ladder.json")[0]


@pytest.mark.parametrize("flag", [[], ["--scores"], ["--ladder"]])
def test_a_ladder_goes_straight_into_compressibility(cli, ladder, flag):
    document = json.loads(cli("compressibility", *flag, "ladder.json", "--format", "json").stdout)
    areas = {(curve["source"], curve["codec"]): curve["area"] for curve in document["curves"]}
    assert areas["water.mkv", "h264 10-bit"] / areas["fog.mkv", "h264 8-bit"] == pytest.approx(90)
    assert (document["score_column"], document["overall"][0]["feature"]) == ("vmaf_mean", "ti_mean")
    own = scoring.compressibility(ladder).to_dict()
    assert (own["curves"], own["overall"]) == (document["curves"], document["overall"])


def test_a_ladder_goes_straight_into_correlate_and_compare(cli, ladder):
    for flag in [], ["--features"]:
        document = json.loads(cli("correlate", *flag, "ladder.json", "--format", "json").stdout)
        features = [row["feature"] for row in document["features"]]
        assert (
            document["score_column"] == "vmaf_mean"
            and "psnr_mean" in features
            and "vmaf_mean" not in features
        )
    assert scoring.correlate(ladder, ladder).features["feature"].tolist() == features
    votes = scores([row["name"] for row in ladder.encodes], 3 + NOISE[0, :18] / 2)
    assert "vmaf_mean" in scoring.correlate(votes, ladder).features["feature"].tolist()
    assert (
        "With Bitrate as the score:"
        in cli("compare", "ladder.json", 8, 10, "--metric", "bitrate_kbps").stdout
    )
