"""The methods on votes small enough to reason about."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import scoring
from scoring._internal import as_frame
from scoring._recovery import p910 as _p910
from scoring._recovery.settings import METHODS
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
    votes = replace(scoring.read_votes(matrix), stimuli=tuple(f"src{j // 10}_hrc{j}" for j in range(40)))
    plain = scoring.recover(votes, method)
    scaled = scoring.recover(replace(votes, values=votes.values * unit, scale=(unit, 5 * unit)), method)
    assert_allclose(
        scaled.stimuli["ci_high"] / (1 if plain.unit else unit), plain.stimuli["ci_high"], atol=1e-4
    )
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
    assert scores.collapsed
    assert codes(scores)[0] == "collapsed-inconsistency"
    assert '`method="calibrated"`' in scores.warnings[0]["message"]
    assert np.isnan(scores.fit["nbic"])
    assert scoring.recover(votes, "calibrated").subjects["inconsistency"].min() > 0.3


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 5)), min_size=1, max_size=14))
def test_any_few_votes_give_strict_json(triples):
    rows = [["stimulus", "subject", "score"], *triples]
    votes = scoring.read_votes(rows, layout="long", scale=(1, 5))
    votes = replace(votes, attributes=votes.attributes.assign(source="park"))
    varies = (votes.to_frame().groupby("subject")["vote"].nunique() > 1).any()
    for method in METHODS:
        if (method == "ambiguity" and len(votes.stimuli) == 1) or ("zscore" in method and not varies):
            with pytest.raises(scoring.Error):
                scoring.recover(votes, method)
            continue
        result = json.loads(json.dumps(scoring.recover(votes, method).to_dict(), allow_nan=False))
        for stimulus in result["stimuli"]:
            assert (stimulus["score"] is None) == (stimulus["votes"] == 0)
            assert stimulus["votes"] > 1 or stimulus["ci_low"] is None


def test_only_scores_that_have_not_collapsed_are_usable():
    votes = scoring.simulate(40, 3, seed=1)
    assert as_frame(scoring.simulate(seed=1)).attrs["method"] == "p910"
    about = as_frame(votes).attrs
    assert (about["method"], [one["code"] for one in about["warnings"]]) == (
        "calibrated",
        ["method-replaced"],
    )
    for arguments in (votes, "p910"), (scoring.recover(votes),):
        with pytest.raises(scoring.Error, match="collapsed"):
            as_frame(*arguments)


def test_an_exact_fit_is_no_collapse():
    scores = recover([[1, 2], [3, 4], [2, 3]])
    assert (scores.collapsed, codes(scores)) == (False, ["exact-fit"])
    assert scores.stimuli["score"].tolist() == [1.5, 3.5, 2.5]
    assert scores.stimuli["ci_low"].isna().all()


@pytest.mark.parametrize("method", METHODS)
def test_anonymous_votes_get_the_plain_mean(method):
    matrix = np.sort(PANEL, axis=1)
    matrix[::2, -5:] = np.nan
    scores = scoring.recover(replace(scoring.read_votes(matrix), anonymous=True), method)
    assert_allclose(scores.stimuli["score"], np.nanmean(matrix, axis=1))
    assert scores.subjects[["bias", "inconsistency"]].isna().all(axis=None)
    assert list(scores.subjects) == ["subject", "votes", "bias", "inconsistency", "rejected"]
    assert codes(scores) == ([] if method in ("mos", "calibrated") else ["anonymous-votes"])


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_screening_by_correlation(method):
    random = np.random.default_rng(0)
    matrix = np.c_[PANEL, random.permutation(PANEL[:, 0]), [3] * 40]
    matrix[random.random(matrix.shape) < 0.1] = np.nan
    scores, mean = recover(matrix, method), np.nanmean(matrix, axis=1).round(9)
    test = stats.pearsonr if method == "pearson" else stats.spearmanr
    expected = [test(u[~np.isnan(u)], mean[~np.isnan(u)]).statistic for u in matrix.T[:-1]]
    assert_allclose(scores.subjects["correlation"], [*expected, np.nan])
    assert scores.subjects["rejected"].tolist() == [False] * 16 + [True] * 2
    assert_allclose(scores.stimuli["score"], np.nanmean(matrix[:, :16], axis=1))


def test_a_constant_subject_has_no_z_scores():
    scores = recover(np.c_[PANEL, [3] * 40], "zscore-bt500")
    assert scores.subjects["rejected"].iloc[-1]
    assert_allclose(scores.stimuli["score"], recover(PANEL, "zscore-bt500").stimuli["score"])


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
    found = scoring.recover(scoring.differential(votes), "calibrated").stimuli
    assert (found["ci_low"] == 5).tolist() == [j % 5 == 0 for j in range(40)]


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
