import json

import numpy as np
import pandas as pd
import pytest

import scoring
from tests.scoring.linkage.made import messages, named, scores

NAMES = named("clip", 60)
SCORE = np.linspace(1.1, 4.9, 60)
NOISE = np.random.default_rng(0).normal(size=(3, 60))
SCORES = scores(NAMES, SCORE)
FEATURES = pd.DataFrame(
    {"name": NAMES, "poor": SCORE + NOISE[0], "good": -SCORE + NOISE[1] / 5, "alike": SCORE + NOISE[2] / 5}
)


def test_the_errors_are_those_of_the_standard():
    row = scoring.correlate(SCORES, FEATURES[["name", "poor"]], mapping="linear").features.iloc[0]
    errors = np.abs(SCORE - np.polyval(np.polyfit(FEATURES["poor"], SCORE, 1), FEATURES["poor"]))
    assert row.rmse == pytest.approx(np.sqrt(np.sum(errors**2) / 58))
    assert row.rmse_star == pytest.approx(np.sqrt(np.sum(np.maximum(errors - 0.2, 0) ** 2) / 58))
    assert row.outlier_ratio == pytest.approx(np.mean(errors > 0.2))
    assert row.pearson_mapped == pytest.approx(row.pearson)
    assert row.rmse_ci_low < row.rmse < row.rmse_ci_high


def test_features_are_ranked_whatever_their_sign():
    result = scoring.correlate(SCORES, FEATURES.iloc[::-1])
    table = result.features.set_index("feature")
    assert (
        table["rank"]["poor"] == 3 and table["pearson"]["good"] < -0.9 and table["pair_order"]["good"] > 0.95
    )
    assert table["differs_from_best"].tolist() == [False, False, True]
    assert result.differences["significant"].tolist() == [False, True, True]
    assert not result.warnings
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_perfect_feature_has_no_missing_statistic():
    features = pd.DataFrame({"name": NAMES, "a": SCORE * 20, "b": SCORE / 3})
    result = scoring.correlate(SCORES, features)
    assert result.features.notna().all().all() and not result.differences["significant"].any()


def test_the_unmatched_are_counted_and_named():
    result = scoring.correlate(SCORES.iloc[2:], FEATURES.iloc[:-1])
    assert result.unmatched == {"scores": ["clip059"], "features": ["clip000", "clip001"]}
    assert result.to_dict()["joined"] == 57 and len(messages(result, "unmatched")) == 2


@pytest.mark.parametrize(
    ("scored", "features", "cause"),
    [
        (SCORES, FEATURES.head(2), "only 2 of 60 stimuli joined"),
        (SCORES, FEATURES.assign(name=named("other", 60)), "only 0 of 60 stimuli joined"),
        (SCORES, FEATURES.head(0), "no rows"),
        (SCORES, FEATURES[["name"]].assign(flat=0.1 + 0.2), "flat: it is constant"),
        (SCORES, FEATURES[["name"]].assign(kind="x"), "no column of numbers"),
        (SCORES, FEATURES.drop(columns="name"), "no column of names"),
        (SCORES, pd.concat([FEATURES, FEATURES.head(1).assign(poor=9)]), "ambiguous.*clip000"),
        (SCORES, [FEATURES, FEATURES.head(1).assign(poor=9)], "ambiguous.*poor of clip000"),
        (scores(NAMES, np.full(60, 3)), FEATURES, "scores are constant"),
        (SCORES.assign(score=["good", *SCORE[1:]]), FEATURES, "'good' in the column score of clip000"),
        (FEATURES, FEATURES, "`score_column`"),
    ],
)
def test_what_cannot_be_correlated_is_refused(scored, features, cause):
    with pytest.raises(scoring.Error, match=cause):
        scoring.correlate(scored, features)


def test_unusable_features_spoil_no_other():
    result = scoring.correlate(SCORES, FEATURES.assign(flat=1, rare=[1, 2] + [np.nan] * 58, empty=None))
    assert [entry["feature"] for entry in result.to_dict()["skipped"]] == ["flat", "rare", "empty"]
    assert len(result.features) == 3 and len(messages(result, "unusable-feature")) == 3


def test_words_and_infinities_are_left_out_by_name():
    features = FEATURES.assign(poor=["failed", *FEATURES["poor"][1:]], good=[np.inf, *FEATURES["good"][1:]])
    result = scoring.correlate(SCORES, features)
    assert result.features.set_index("feature")["n"].to_dict() == {"poor": 59, "good": 59, "alike": 60}
    assert "'failed' for clip000" in messages(result, "not-a-number")[0]
    assert messages(result, "missing-values")


def test_three_rows_get_a_linear_map():
    result = scoring.correlate(SCORES.iloc[::20], FEATURES)
    assert result.features["mapping"].eq("linear").all() and result.features["rmse"].notna().all()
    assert messages(result, "simpler-map")


def test_scores_without_intervals_say_what_is_missing():
    result = scoring.correlate(pd.DataFrame({"video": NAMES, "MOS": SCORE}), FEATURES)
    assert result.to_dict()["features"][0]["rmse_star"] is None
    assert "rmse*" in messages(result, "no-interval")[0]


@pytest.mark.parametrize("columns", [{"CI": 0.2}, {"std": 0.2 * 5 / 1.959964, "n": 25}])
def test_other_ways_to_state_an_interval(columns):
    result = scoring.correlate(
        pd.DataFrame({"MOS": SCORE, **columns}, index=NAMES), FEATURES.set_index("name")
    )
    assert result.features["rmse_star"].tolist() == pytest.approx(
        scoring.correlate(SCORES, FEATURES).features["rmse_star"].tolist()
    )


def test_one_table_may_hold_both_scores_and_features():
    table = FEATURES.assign(mos=SCORE, ci=0.2, id=range(60))
    assert set(scoring.correlate(table, table).features["feature"]) == {"poor", "good", "alike"}


def test_a_feature_may_be_called_score():
    result = scoring.correlate(SCORES, FEATURES[["name", "good"]].rename(columns={"good": "score"}))
    assert result.features["pearson"][0] < -0.9 and result.joined["score"].tolist() == SCORE.tolist()


def test_tables_are_stacked_and_put_side_by_side():
    left = FEATURES[["name", "poor", "good"]]
    result = scoring.correlate(SCORES, [left[:40], left[30:], FEATURES[["name", "alike"]]])
    pd.testing.assert_frame_equal(result.features, scoring.correlate(SCORES, FEATURES).features)
    assert not result.warnings


def test_one_name_in_two_tables():
    good = FEATURES[["name", "good"]]
    near = scoring.correlate(SCORES, [good, good.assign(good=good["good"] + 0.002)])
    assert near.joined["good"].tolist() == pytest.approx((good["good"] + 0.001).tolist())
    assert messages(near, "values-averaged")
    far = scoring.correlate(SCORES, {"one": good, "two": good.assign(good=NOISE[0])})
    assert far.features["feature"].tolist() == ["good", "good (two)"]


SOURCES = pd.DataFrame({"source": ["park.y4m", "park_night.y4m", "sea.y4m"], "ti": [1.0, 5, 9]})


def test_a_sources_feature_goes_to_its_stimuli_by_column():
    of = np.repeat(["sea", "park", "park_night"], 20)
    for scored, tables in (
        (SCORES.assign(src=of), SOURCES),
        (SCORES, [SOURCES, pd.DataFrame({"name": NAMES, "content": of})]),
    ):
        result = scoring.correlate(scored, tables)
        assert result.joined["ti"].tolist() == np.repeat([9, 1, 5], 20).tolist()
        assert "too narrow" in messages(result, "source-features")[0]


def test_a_sources_feature_goes_to_its_stimuli_by_their_names():
    names = [f"{source}_{k}.mp4" for source in ("sea", "park", "park_night") for k in range(20)]
    assert (
        scoring.correlate(scores(names, SCORE), SOURCES).joined["ti"].tolist()
        == np.repeat([9, 1, 5], 20).tolist()
    )


def test_references_among_the_stimuli_do_not_hide_the_sources():
    names = [
        f"{source}{f'_{k}' * bool(k)}.y4m" for source in ("sea", "park", "park_night") for k in range(20)
    ]
    assert len(scoring.correlate(scores(names, SCORE), SOURCES).joined) == 60


def test_a_stimulus_never_inherits_the_features_of_its_twin():
    names = [f"{name}{depth}" for name in NAMES[:30] for depth in ("", "_10bit")]
    assert len(scoring.correlate(scores(names, SCORE), FEATURES).joined) == 30


def test_a_table_without_names_is_joined_by_source_and_condition():
    src, hrc = np.divmod(np.arange(60), 10)
    features = FEATURES.drop(columns="name").assign(Scene=src, HRC=hrc).iloc[::-1]
    result = scoring.correlate(SCORES.assign(src=src, condition=hrc), features)
    pd.testing.assert_frame_equal(result.features, scoring.correlate(SCORES, FEATURES).features)
    with pytest.raises(scoring.Error, match="ambiguous"):
        scoring.correlate(SCORES.assign(src=src, condition=hrc // 2), features)


def test_groups_are_analysed_alone():
    features = FEATURES.assign(bit_depth=[8, 10] * 29 + [12, np.nan])
    result = scoring.correlate(SCORES, features, by="depth")
    assert list(result.groups) == ["8", "10"] and "bit_depth" not in set(result.features["feature"])
    alone = scoring.correlate(SCORES[:58:2], FEATURES).features
    pd.testing.assert_frame_equal(result.groups["8"], alone)
    assert "12" in messages(result, "small-group")[0] and messages(result, "no-group")


def test_the_document_of_a_large_join_holds_a_sample_of_points():
    names, score = named("s", 5000), np.linspace(1, 5, 5000)
    document = scoring.correlate(scores(names, score), pd.DataFrame({"name": names, "x": score**2})).to_dict()
    points = document["points"]
    assert points["sampled"] and len(points["score"]) == 2000 and document["features"][0]["pairs_sampled"]
    assert points["features"]["x"] == pytest.approx(np.square(points["score"]))
