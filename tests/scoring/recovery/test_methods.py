"""The methods on votes small enough to reason about."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import scoring
from scoring._recovery import bias_errors as _bias_errors
from scoring._recovery import p910 as _p910
from scoring._recovery.settings import METHODS
from scoring._votes.grouping import by_stimulus, by_subject
from tests.scoring.reading.samples import codes, matrix_of

Z = 1.95996
PANEL = matrix_of(scoring.simulate(40, 16, seed=5))


def recover(matrix, method="p910", **settings):
    return scoring.recover(
        scoring.read_votes(np.array(matrix, dtype=float), scale=(1, 5)), method, **settings
    )


def half_width(scores):
    return (scores.stimuli["ci_high"] - scores.stimuli["score"]).to_numpy()


def test_mean_by_hand():
    scores = recover([[1, 2, 3], [4, 4, 4], [5, np.nan, np.nan]], "mos")
    assert scores.stimuli["score"].tolist() == [2, 4, 5]
    assert_allclose(half_width(scores), [Z / np.sqrt(3), 0, np.nan])
    assert scores.fit["nbic"] == pytest.approx((np.log(7) * 6 + 3 * np.log(2 * np.pi) + 2) / 7)
    assert codes(scores) == ["single-vote-stimulus"]


def test_bias_removal_by_hand():
    scores = recover([[1, 2], [3, 4], [3, np.nan]], "p913-bias")
    assert_allclose(scores.subjects["bias"], [-1 / 3, 1 / 2])
    assert_allclose(scores.stimuli["score"], [17 / 12, 41 / 12, 10 / 3])


def newton_raphson(votes):
    """ψ, Δ and v that maximise the likelihood, by full Newton steps on (ψ, Δ, ln v) with ΣΔ = 0."""
    rows, columns, u = len(votes.stimuli), len(votes.subjects), votes.values
    of_subject = np.eye(columns)[votes.subject_index]
    design = np.hstack([np.eye(rows)[votes.stimulus_index], of_subject])
    means = np.linalg.lstsq(design, u, rcond=None)[0]
    log_v = np.log(of_subject.T @ (u - design @ means) ** 2 / of_subject.sum(axis=0)) / 2
    constraint = np.r_[np.zeros(rows), np.ones(columns), np.zeros(columns)]
    for _ in range(30):
        residual, weight = u - design @ means, np.exp(-2 * of_subject @ log_v)
        gradient = np.r_[design.T @ (weight * residual), of_subject.T @ (weight * residual**2 - 1)]
        mixed = 2 * design.T @ (of_subject * (weight * residual)[:, None])
        curvature = np.block(
            [
                [design.T @ (design * weight[:, None]), mixed],
                [mixed.T, np.diag(2 * of_subject.T @ (weight * residual**2))],
            ]
        )
        pull = gradient - constraint * means[rows:].sum()
        step = np.linalg.solve(curvature + np.outer(constraint, constraint), pull)
        means, log_v = means + step[:-columns], log_v + step[-columns:]
    assert np.abs(gradient).max() < 1e-9
    return means[:rows], means[rows:], np.exp(log_v)


@pytest.mark.parametrize("design", [{}, {"votes_per_stimulus": 12, "repeats": 2}])
def test_p910_equals_newton_raphson(design):
    votes = scoring.simulate(50, 16, seed=1, **design)
    psi, delta, v = newton_raphson(votes)
    scores = scoring.recover(votes, ci="ap")
    assert_allclose(scores.stimuli["score"], psi, rtol=0, atol=1e-6)
    assert_allclose(scores.subjects[["bias", "inconsistency"]], np.c_[delta, v], rtol=0, atol=1e-6)
    precision = np.bincount(votes.stimulus_index, v[votes.subject_index] ** -2)
    assert_allclose(half_width(scores), Z / np.sqrt(precision), atol=1e-6)


def test_subject_intervals():
    subject = recover(PANEL).subjects.iloc[0]
    v = subject["inconsistency"]
    assert subject["bias_ci_high"] - subject["bias"] == pytest.approx(Z * v / np.sqrt(40))
    # The quantiles of χ² with 40 degrees of freedom, from a table.
    assert subject["inconsistency_ci_low"] == pytest.approx(v * np.sqrt(40 / 59.342), rel=1e-4)
    assert subject["inconsistency_ci_high"] == pytest.approx(v * np.sqrt(40 / 24.433), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [0.1, 1 / 3, 25])
def test_the_unit_of_the_scale_does_not_matter(method, unit):
    matrix = matrix_of(scoring.simulate(40, 15, inconsistency=[0.4] * 13 + [1.5] * 2, seed=2))
    matrix[:2] = 3
    plain = recover(matrix, method)
    scaled = scoring.recover(scoring.read_votes(matrix * unit, scale=(unit, 5 * unit)), method)
    assert_allclose(scaled.stimuli["ci_high"] / unit, plain.stimuli["ci_high"], atol=1e-4)
    assert scaled.subjects["rejected"].equals(plain.subjects["rejected"])
    if "p" in plain.subjects:
        assert scaled.subjects[["p", "q"]].equals(plain.subjects[["p", "q"]])


def test_a_vote_exactly_two_deviations_out_counts():
    assert recover([[1.1, 1.1, 1.1, 1.1, 2.3]], "bt500").subjects["p"].tolist() == [0, 0, 0, 0, 1]


def test_rejection_is_explained_and_leaves_a_gap():
    matrix = np.tile([2.0, 2, 3, 3, 3, 3, 3, 3, 4, 4, 1], (21, 1))
    matrix[::2, -1] = 5
    matrix[20, :-1] = np.nan
    scores = recover(matrix, "bt500", skip_unanimous=True)
    last = scores.subjects.iloc[-1]
    assert scores.subjects["rejected"].sum() == 1
    assert (last["p"], last["q"], last["outlier_ratio"], last["skew_ratio"]) == (10, 10, 20 / 21, 0)
    assert "10 votes far above and 10 far below" in last["reason"]
    assert scores.stimuli["score"].isna().tolist() == [False] * 20 + [True]
    assert "no-score" in codes(scores)


def test_if_all_fail_none_is_rejected():
    scores = recover([[3, 3, 3], [1, 2, 4]], "bt500")
    assert not scores.subjects["rejected"].any()
    assert "all-rejected" in codes(scores)


def test_a_subject_with_one_vote_spoils_nothing():
    scores, without = recover(np.c_[PANEL, [1] + [np.nan] * 39]), recover(PANEL)
    assert_allclose(scores.stimuli[["score", "ci_low"]], without.stimuli[["score", "ci_low"]])
    assert scores.subjects["inconsistency"].isna().tolist() == [False] * 16 + [True]
    assert codes(scores) == ["single-vote-subject"]


def test_collapse_names_the_remedy():
    votes = scoring.simulate(40, 3, seed=1)
    scores = scoring.recover(votes)
    assert "--method calibrated" in scores.warnings[codes(scores).index("collapsed-inconsistency")]["message"]
    assert np.isnan(scores.fit["nbic"])
    assert scoring.recover(votes, "calibrated").subjects["inconsistency"].min() > 0.3


@pytest.mark.parametrize(("subjects", "per_stimulus"), [(24, None), (4, None), (30, 5)])
def test_calibrated_intervals_cover(subjects, per_stimulus):
    covered = []
    for seed in range(80):
        votes = scoring.simulate(80, subjects, votes_per_stimulus=per_stimulus, rounded=False, seed=seed)
        scores = scoring.recover(votes, "calibrated")
        error = scores.stimuli["score"].to_numpy() - votes.attributes["true_quality"].to_numpy()
        covered.append(np.abs(error) <= half_width(scores))
    assert 0.935 < np.mean(covered) < 0.965


def test_the_shortcut_for_large_panels_is_close():
    votes = scoring.simulate(300, 100, votes_per_stimulus=10, seed=1)
    stimuli, subjects = by_stimulus(votes), by_subject(votes)
    weight = subjects.each(np.linspace(1, 4, 100))
    arguments = weight, weight / stimuli.each(stimuli.sum(weight)), 0.1, stimuli, subjects
    exact, quick = _bias_errors.exact_errors(*arguments), _bias_errors.independent_errors(*arguments)
    assert_allclose(quick[1], exact[1], rtol=0.03)
    assert_allclose(1 / stimuli.sum(weight) + quick[0], 1 / stimuli.sum(weight) + exact[0], rtol=0.02)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 5)), min_size=1, max_size=14))
def test_any_few_votes_give_strict_json(triples):
    rows = [["stimulus", "subject", "score"], *triples]
    votes = scoring.read_votes(rows, layout="long", scale=(1, 5))
    for method in METHODS:
        result = json.loads(json.dumps(scoring.recover(votes, method).to_dict(), allow_nan=False))
        for stimulus in result["stimuli"]:
            assert (stimulus["score"] is None) == (stimulus["votes"] == 0)
            assert stimulus["votes"] > 1 or stimulus["ci_low"] is None


def test_diagnostics(monkeypatch):
    assert codes(recover(PANEL)) == []
    assert codes(recover(np.c_[PANEL, 6 - PANEL[:, 0]])) == ["contrary-subject"]
    assert codes(recover(np.c_[PANEL, [3] * 40])) == ["constant-subject"]
    apart = PANEL.copy()
    apart[:20, :8] = apart[20:, 8:] = np.nan
    assert codes(recover(apart, "calibrated")) == ["disconnected"]
    crowded = scoring.simulate(quality=[*np.linspace(4, 4.6, 32), *np.linspace(1, 3, 8)], seed=1)
    assert codes(scoring.recover(crowded)) == ["crowded-scale"]
    monkeypatch.setattr(_p910, "MAX_ROUNDS", 2)
    assert codes(recover(PANEL)) == ["no-convergence"]


NAMES = ["a_src1_hrc00", "a_src1_hrc01", "a_src2_hrc00", "a_src2_hrc01"]


def table(names, **columns):
    import pandas as pd

    votes = {"s1": [5, 3, 4, 5], "s2": [4, 2, None, 1], "s3": [5, 1, 3, 2]}
    return scoring.read_votes(pd.DataFrame({"stimulus": names, **columns, **votes}))


@pytest.mark.parametrize(
    ("names", "columns", "settings"),
    [
        (NAMES, {}, {}),
        (["park_ref.mp4", "park_low.mp4", "sea_ref.mp4", "sea_low.mp4"], {}, {}),
        (list("abcd"), {"source": list("xxyy"), "is_reference": [1, 0, 1, 0]}, {}),
        (list("abcd"), {"reference": list("aacc")}, {}),
        (
            list("abcd"),
            {"film": list("xxyy"), "HRC": [9, 1, 9, 1]},
            {"source_column": "film", "reference": "9"},
        ),
    ],
)
def test_differential_votes(names, columns, settings):
    votes = scoring.differential(table(names, **columns), **settings)
    assert_allclose(matrix_of(votes), [[5, 5, 5], [3, 3, 1], [5, np.nan, 5], [6, np.nan, 4]])
    assert codes(votes) == ["no-reference-vote"]


def test_differential_votes_need_every_reference():
    with pytest.raises(scoring.Error, match=r"no hidden reference for 1 source \(a_src2\)"):
        scoring.differential(table([*NAMES[:2], "a_src2_hrc02", NAMES[3]]))


def test_references_do_not_count_against_subjects():
    votes = scoring.simulate([f"src{j // 5}_hrc{j % 5}" for j in range(40)], 16, seed=5)
    scores = scoring.recover(scoring.differential(votes), "bt500")
    assert scores.subjects[["p", "q"]].to_numpy().max() < 8


def test_simulation():
    votes = scoring.simulate(
        ["a", "b"], 4000, quality=[2, 4], bias=0, inconsistency=0.5, rounded=False, seed=1
    )
    assert_allclose(matrix_of(votes).mean(axis=1), [2, 4], atol=0.03)
    assert_allclose(matrix_of(votes).std(axis=1), 0.5, atol=0.02)
    assert scoring.recover(votes, "mos").to_dict()["simulated"]
    sparse = scoring.simulate(10, 20, votes_per_stimulus=3, repeats=2, seed=1)
    assert np.bincount(sparse.stimulus_index).tolist() == [6] * 10
    assert set(sparse.values) <= {1, 2, 3, 4, 5}


def test_wrong_arguments():
    votes = scoring.simulate(seed=1)
    for call in (
        lambda: scoring.recover(votes, "best"),
        lambda: scoring.recover(votes, ci="ap3"),
        lambda: scoring.recover(PANEL),
        lambda: scoring.simulate(3, quality=[1, 2]),
        lambda: scoring.simulate(3, 4, votes_per_stimulus=5),
        lambda: scoring.split_votes(votes, "lab"),
    ):
        with pytest.raises(scoring.SettingsError):
            call()
    with pytest.raises(scoring.Error):
        replace(votes, values=votes.values * np.nan)
