"""Scales from paired comparisons."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import scoring
from tests.scoring.reading.samples import codes

HEADER = ["subject", "scene", "condition_a", "condition_b", "a_selected"]


def pairs(*outcomes, scene="park"):
    """From (a, b, outcome, how often), each comparison by another subject."""
    rows = [row[:3] for row in outcomes for _ in range(row[3])]
    return [[f"s{at}", scene, *row] for at, row in enumerate(rows)]


def recover(rows, *method):
    return scoring.recover(scoring.read_votes([HEADER, *rows]), *method)


@pytest.mark.parametrize(("method", "gap"), [("thurstone", 1), ("bt", np.log(3))])
def test_three_quarters_is_one_jod_and_a_tie_counts_half(method, gap):
    for rows in pairs(("a", "b", 1, 30), ("b", "a", 1, 10)), pairs(("a", "b", 1, 20), ("a", "b", 0.5, 20)):
        scores = recover(rows, method)
        assert_allclose(scores.stimuli["score"], [gap / 2, -gap / 2], atol=1e-5)
        assert (scores.stimuli["votes"].tolist(), codes(scores)) == ([40, 40], [])


def test_the_error_of_a_difference_by_hand():
    [row] = recover(pairs(("a", "b", 1, 30), ("b", "a", 1, 10)), "bt").differences.to_dict("records")
    assert row["standard_error"] == pytest.approx(np.sqrt((1 / 30 + 1 / 10) * 40 / 39))
    assert row["degrees_of_freedom"] == 39


def test_each_scene_has_its_own_scale_and_an_incomplete_one_is_chained():
    chain = pairs(("a", "b", 1, 3), ("a", "b", 0, 1), ("b", "c", 1, 3), ("b", "c", 0, 1))
    scores = recover(chain + pairs(("a", "c", 1, 1), ("a", "c", 0, 3), scene="sea"))
    assert (scores.method, scores.unit) == ("thurstone", "JOD")
    assert_allclose(scores.stimuli["score"], [1, 0, -1, -0.5, 0.5], atol=1e-4)
    assert scores.attributes["part"].tolist() == ["park"] * 3 + ["sea"] * 2


def test_unconnected_parts_are_named():
    scores = recover(pairs(("a", "b", 0.5, 2), ("c", "d", 0.5, 2)))
    assert "park falls into 2 parts, [a, b], [c, d]" in scores.warnings[0]["message"]
    assert scores.attributes["part"].tolist() == ["park part 1"] * 2 + ["park part 2"] * 2
    assert len(scores.differences) == 2


def test_a_condition_that_always_wins_leads_by_more_with_more_wins():
    few, many = (recover(pairs(("a", "b", 1, n), ("b", "c", 0.5, 4))) for n in (4, 40))
    assert f"1 stimulus ({few.votes.stimuli[0]}) never lost" in few.warnings[0]["message"]
    assert 0.5 < few.stimuli["score"][0] < many.stimuli["score"][0] < 3


@pytest.mark.parametrize("taste", [0, 0.7])
def test_intervals_cover_though_tastes_differ(taste):
    random, quality, rows = np.random.default_rng(0), np.linspace(-1, 1, 5), []
    for scene, subject in np.ndindex(120, 12):
        own = quality + random.normal(0, taste, 5)
        for a, b in [*itertools.combinations(range(5), 2)] * 3:
            won = random.random() < special.ndtr((own[a] - own[b]) / 1.4826)
            rows.append([f"s{subject}", f"scene{scene}", f"c{a}", f"c{b}", int(won)])
    found = recover(rows).stimuli
    truth = np.tile(quality, 120) * 1.4826 / np.hypot(1.4826, taste * np.sqrt(2))
    assert 0.93 < ((found["ci_low"] <= truth) & (truth <= found["ci_high"])).mean() < 0.985


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(1, 4), st.sampled_from([0, 0.5, 1]), st.integers(1, 9)),
        min_size=1,
        max_size=8,
    )
)
def test_any_design_gives_finite_scores(outcomes):
    rows = pairs(*((f"c{a}", f"c{(a + step) % 5}", *rest) for a, step, *rest in outcomes))
    for method in "bt", "thurstone":
        result = json.loads(json.dumps(recover(rows, method).to_dict(), allow_nan=False))
        assert result["fit"]["converged"]
        assert all(row["ci_low"] < row["score"] < row["ci_high"] for row in result["stimuli"])


def test_methods_must_suit_the_votes():
    with pytest.raises(scoring.SettingsError, match="paired comparisons"):
        recover(pairs(("a", "b", 1, 2)), "mos")
    with pytest.raises(scoring.SettingsError, match="holds ratings"):
        scoring.recover(scoring.simulate(seed=1), "bt")
