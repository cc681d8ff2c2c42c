import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scoring
from tests.scoring.linkage.made import messages, named, scores

TRUTH = np.linspace(1.2, 4.8, 10)
COMMON = named("common", 10)


def pair(other):
    return {"a": scores([*COMMON, "only_a"], [*TRUTH, 3]), "b": scores([*COMMON, "only_b"], [*other, 2])}


def test_a_planted_linear_map_is_recovered():
    result = scoring.align(pair((TRUTH - 0.4) / 1.25), reference="a")
    b = result.tests.set_index("name").loc["b"]
    assert (b.slope, b.intercept, b.common, b.span, b.pearson) == pytest.approx((1.25, 0.4, 10, 1, 1))
    assert (b.rmse, b.cv_rmse) == pytest.approx((0, 0), abs=1e-12)
    last = result.stimuli.iloc[-1]
    assert (last.stimulus, last.tests) == ("only_b", "b")
    assert (last.score, last.ci_low, last.ci_high) == pytest.approx((2.9, 2.65, 3.15))
    json.dumps(result.to_dict(), allow_nan=False)


def test_common_stimuli_are_weighted_by_votes():
    noise = np.resize([0.1, -0.1], 10)
    tests = {"a": scores(COMMON, TRUTH, 0.2, 30), "b": scores(COMMON, TRUTH + 0.5 + noise, 0.4, 10)}
    merged = scoring.align(tests, reference="a", mapping="offset").stimuli
    assert merged["score"].tolist() == pytest.approx(TRUTH + noise / 4)
    assert (merged["ci_high"] - merged["score"]).tolist() == pytest.approx([np.hypot(0.15, 0.1)] * 10)
    assert merged["votes"].eq(40).all() and merged["tests"].eq("a+b").all()


def test_without_counts_or_intervals_the_mean_is_plain():
    tables = [pd.DataFrame({"name": COMMON, "MOS": TRUTH + shift}) for shift in (0, 0.1)]
    result = scoring.align(tables, reference="test_1")
    assert result.stimuli["score"].tolist() == pytest.approx(TRUTH)
    assert result.to_dict()["stimuli"][0]["ci_low"] is None
    assert messages(result, "equal-weights") and "1 to 5" in messages(result, "assumed-scale")[0]


def test_the_reference_leaves_the_fewest_scores_out_of_scale():
    tests = {"wide": scores(COMMON, TRUTH), "narrow": scores([*COMMON, "x", "y"], [*(TRUTH / 2 + 1.5), 1, 5])}
    result = scoring.align(tests)
    assert result.reference == "narrow"
    assert result.candidates["out_of_scale"].tolist() == [2, 0]


def test_a_test_is_chained_through_a_third():
    far = named("far", 10)
    tests = {
        "c": scores(far, (TRUTH / 1.1 - 0.2) / 0.9),
        "a": scores(COMMON, TRUTH),
        "b": scores(COMMON + far, np.tile(TRUTH / 1.1, 2)),
    }
    c = scoring.align(tests, reference="a").tests.iloc[0]
    assert (c.via, c.slope, c.intercept) == ("b", pytest.approx(0.99), pytest.approx(0.22))


@pytest.mark.parametrize(
    ("planted", "chosen"),
    [
        (TRUTH + 0.2, "offset"),
        (0.7 * TRUTH + 1, "linear"),
        (3 + (TRUTH - 3) / 2 + (TRUTH - 3) ** 3 / 8, "cubic"),
    ],
)
def test_auto_chooses_the_planted_kind_of_map(planted, chosen):
    result = scoring.align(pair(planted), reference="b", mapping="auto")
    assert result.tests["mapping"][0] == chosen
    assert result.mapped["a"]["score"][:10].tolist() == pytest.approx(planted)


def test_tests_on_different_scales():
    hundred = scores(COMMON, (TRUTH - 1) * 25, 5)
    hundred.attrs["scale"] = (0, 100)
    result = scoring.align({"a": scores(COMMON, TRUTH), "b": hundred}, reference="b")
    assert result.scale == (0, 100)
    assert result.tests["slope"][0] == pytest.approx(25)
    assert result.to_dict()["tests"][0]["shift"] is None


def test_a_reversed_scale_keeps_intervals_in_order():
    result = scoring.align(pair(6 - TRUTH), reference="a")
    assert (result.stimuli["ci_low"] < result.stimuli["ci_high"]).all()
    assert messages(result, "reversed-scale")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (scores(named("other", 10), TRUTH), "b: no common set with a"),
        (scores(COMMON[:2], TRUTH[:2]), "shares 2 stimuli with a, and the linear map needs 3"),
        (scores(COMMON, np.full(10, 3)), "differ in score"),
        (scores(COMMON[:5] * 2, TRUTH), "more than one row for common000"),
    ],
)
def test_what_cannot_be_aligned_is_refused(other, cause):
    with pytest.raises(scoring.Error, match=cause):
        scoring.align({"a": scores(COMMON, TRUTH), "b": other})


@pytest.mark.parametrize(
    "arguments", [{"reference": "z"}, {"mapping": "spline"}, {"key": "lab"}, {"scale": (5, 1)}]
)
def test_wrong_settings_are_refused(arguments):
    with pytest.raises(scoring.SettingsError):
        scoring.align(pair(TRUTH), **arguments)


def test_weak_common_sets_are_warned_of():
    tests = {"a": scores(COMMON, TRUTH), "b": scores([*COMMON[:4], "top"], [*TRUTH[:4], 5])}
    result = scoring.align(tests, reference="a")
    assert messages(result, "small-common-set") and "32%" in messages(result, "narrow-common-set")[0]


def test_another_extension_is_matched_with_a_warning():
    tests = {end: scores([f"{name}.{end}" for name in COMMON], TRUTH) for end in ("mp4", "webm")}
    assert "10 names" in messages(scoring.align(tests), "other-extension")[0]


def numbered_alike():
    """Sources 1 and 2 are other videos in each test, under the same numbers; source 11 is common."""
    random = np.random.default_rng(0)
    src, hrc = np.repeat([1, 2, 11], 10), np.tile(range(10), 3)
    return {
        test: scores(
            named(test, 30), [*random.uniform(1, 5, 20), *(TRUTH * slope)], **{"SRC Num": src, "HRC Num": hrc}
        )
        for test, slope in (("a", 1), ("b", 0.9))
    }


def test_equal_keys_that_are_other_stimuli_are_warned_of():
    result = scoring.align(numbered_alike(), key=["source", "condition"])
    assert messages(result, "poor-common-set")[0].endswith("`common='11'`")


def test_key_and_common_find_the_true_common_set():
    result = scoring.align(numbered_alike(), key=["source", "condition"], common=["11"], reference="a")
    assert (result.tests["common"][1], len(result.stimuli)) == (10, 50)
    assert result.tests["slope"][1] == pytest.approx(1 / 0.9)


def test_a_key_may_stand_in_the_names():
    tests = {
        test: scores([f"{test}_src11_hrc{k:0{width}}.avi" for k in range(10)], TRUTH)
        for test, width in (("a", 1), ("b", 2))
    }
    assert len(scoring.align(tests, key=["source", "condition"]).stimuli) == 10


def test_a_key_must_tell_stimuli_apart():
    with pytest.raises(scoring.Error, match="ambiguous"):
        scoring.align(numbered_alike(), key="source")


def test_equal_names_outside_the_common_set_stay_apart():
    tests = {name: scores([*COMMON, "own"], [*TRUTH, own]) for name, own in (("a", 2), ("b", 4))}
    merged = scoring.align(tests, common="common*").stimuli.set_index("stimulus")["score"]
    assert (merged["a:own"], merged["b:own"]) == pytest.approx((2, 4))


@pytest.mark.parametrize("reference", ["8bit", "10bit"])
def test_spacing_bias_is_named_on_a_simulated_pair(reference):
    """Among near-perfect 10-bit encodes, the same 8-bit encodes score lower."""
    random, common = np.random.default_rng(4), np.linspace(1.8, 4.2, 10)
    quality = {
        "8bit": [*common, *random.uniform(1.3, 4.7, 50)],
        "10bit": [*(common - 0.5), *random.uniform(4.3, 4.9, 50)],
    }
    tests = {
        name: scoring.simulate(COMMON + named(name, 50), 24, quality=q, seed=1) for name, q in quality.items()
    }
    result = scoring.align(tests, reference=reference)
    [message] = messages(result, "common-set-shift")
    assert ("lower than in 8bit" if reference == "8bit" else "higher than in 10bit") in message
    assert "other stimuli of 10bit" in message and "pushed them down (spacing bias)" in message
    assert result.tests["shift"].abs().max() == pytest.approx(0.5, abs=0.1)
    assert result.to_dict()["simulated"] is True
    assert scoring.correlate(result.stimuli, result.stimuli[["stimulus"]].assign(x=range(110))).simulated


def test_no_shift_gives_no_warning():
    assert not scoring.align(pair(TRUTH + np.resize([0.1, -0.1], 10))).warnings


@pytest.fixture(scope="module")
def factorial():
    random = np.random.default_rng(7)
    tests = {}
    for test, slope in (("a", 1), ("b", 0.8)):
        names = [f"{test}_src{source}_hrc{condition}" for source in range(6) for condition in range(1, 11)]
        quality = np.tile(TRUTH, 6) + random.normal(0, 0.15, 60)
        noise = random.normal(0, 0.1, 10)
        tests[test] = scores(
            COMMON + names, slope * np.append(TRUTH + noise, quality), random.uniform(0.1, 0.4, 70)
        )
    return scoring.align(tests, reference="a")


def test_conditions_are_compared_across_tests(factorial):
    result = factorial.compare("a:hrc1", "b:hrc10", margin=0.3)
    a, b = (
        table["score"][table["stimulus"].str.endswith(end)]
        for table, end in zip(factorial.mapped.values(), ("hrc1", "hrc10"), strict=True)
    )
    assert result["p"] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
    assert (result["first"]["n"], result["different"], result["equivalent"]) == (6, True, False)
    assert factorial.compare("a_*_hrc5", "b_*_hrc5", margin=0.5)["equivalent"]


def test_the_same_sources_are_paired_unless_welch_is_asked_for(factorial):
    table = factorial.mapped["a"].set_index("stimulus")["score"]
    a, b = (table[table.index.str.endswith(end)].to_numpy() for end in ("_hrc3", "_hrc2"))
    paired, welch = (factorial.compare("a:hrc3", "a:hrc2", welch=welch) for welch in (False, True))
    assert (paired["paired"], paired["p"]) == (True, pytest.approx(stats.ttest_rel(a, b).pvalue))
    assert (welch["paired"], welch["p"]) == (
        False,
        pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue),
    )


def test_sources_that_only_share_a_number_are_not_paired():
    result = scoring.align(numbered_alike(), key=["source", "condition"], common=["11"])
    assert not result.compare("a:1", "b:2")["paired"] and result.compare("a:1", "a:2")["paired"]


def test_conditions_at_other_bitrates_are_warned_of():
    rates = {"av1": (300, 900), "vp9": (300, 2700)}
    names = [f"{s}_{codec}_{rate}k" for s in "xyz" for codec in rates for rate in rates[codec]]
    result = scoring.align([scores(names, np.linspace(1, 5, 12) ** 0.9)] * 2, compare=("av1", "vp9"))
    assert "different values of target_bitrate" in messages(result, "confounded")[0]


def test_a_condition_drawn_from_several_tests_is_warned_of(factorial):
    assert [w["code"] for w in factorial.compare("hrc1", "a:hrc2")["warnings"]] == ["mixed-condition"]


def test_a_source_counts_once_in_a_comparison(factorial):
    first = factorial.compare("a:*hrc[12]", "b:hrc3")["first"]
    assert (first["n"], len(first["stimuli"])) == (6, 12)


@pytest.mark.parametrize(
    ("first", "cause"),
    [("hrc99", "selects no stimulus"), ("*hrc?", "both select"), ("a_src0", "only one source")],
)
def test_a_comparison_that_cannot_be_made(factorial, first, cause):
    with pytest.raises(scoring.Error, match=cause):
        factorial.compare(first, "hrc2")


def test_a_proposal_spans_the_range_and_the_design(factorial):
    proposal = factorial.propose(10)
    assert proposal["source"].is_unique and proposal["condition"].nunique() >= 9
    assert np.ptp(proposal["score"]) > 0.85 * np.ptp(factorial.stimuli["score"])
    assert np.diff(proposal["score"]).max() < 0.8
    widths = [(table["ci_high"] - table["ci_low"]).mean() for table in (proposal, factorial.stimuli)]
    assert widths[0] < widths[1]


def test_the_error_falls_with_size_to_the_leave_one_out_rmse(factorial):
    errors = factorial.error_by_size()
    assert errors["cv_rmse"].iloc[-1] == pytest.approx(factorial.tests["cv_rmse"][1])
    assert errors["cv_rmse_p90"].is_monotonic_decreasing and errors["size"].iloc[[0, -1]].tolist() == [3, 10]
