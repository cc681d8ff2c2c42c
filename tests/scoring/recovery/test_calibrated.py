"""`calibrated`: its intervals hold for another panel, and no few subjects decide its scores."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scoring
from benchmarks.votes_validation import split_halves
from scoring._recovery import calibrated
from scoring._recovery.estimate import Panel
from tests.scoring.reading.samples import matrix_of

PANEL = matrix_of(scoring.simulate(60, 16, seed=5))


def recover(matrix, scale=(1, 5), method="calibrated"):
    return scoring.recover(scoring.read_votes(matrix, scale=scale), method)


@pytest.mark.parametrize("size", [5, 12])
@pytest.mark.parametrize("name", ["ratings/vqeg_hdtv4", "ratings/nflx_public", "avt/test_1_per_user"])
def test_halves_of_a_real_panel_agree(shared, name, size):
    votes = scoring.read_votes(shared / f"{name}.csv")
    ours, plain = split_halves(votes, size, 60, np.random.default_rng(0), ["calibrated", "mos"]).values()
    assert 0.94 <= ours.coverage <= 0.97
    assert ours.mid_scale >= 0.935
    assert ours.error <= 1.001 * plain.error


@pytest.mark.parametrize(("subjects", "per_stimulus"), [(24, None), (4, None), (30, 5)])
def test_intervals_hold_the_score_of_viewers_at_large(subjects, per_stimulus):
    random, covered = np.random.default_rng(0), []
    for seed in range(60):
        quality, bias = random.uniform(2, 4, 80), random.normal(0, 0.3, subjects)
        votes = scoring.simulate(quality=quality, bias=bias, votes_per_stimulus=per_stimulus, seed=seed)
        found = scoring.recover(votes, "calibrated").stimuli
        covered.append((found["ci_low"] <= quality) & (quality <= found["ci_high"]))
    assert 0.935 < np.mean(covered) < 0.97


def test_scores_and_intervals_stay_within_the_scale():
    matrix = PANEL.copy()
    matrix[0], matrix[1] = 5, 1
    matrix[np.random.default_rng(0).random(matrix.shape) < 0.5] = np.nan
    found = recover(matrix).stimuli
    assert (found["ci_low"].min(), found["ci_high"].max()) == (1, 5)
    assert (found["ci_high"] - found["ci_low"]).min() > 0.1  # unanimous votes do not make a score certain


@pytest.mark.parametrize("constant", [1, 7, 30])
def test_constant_subjects_do_not_take_over(constant):
    subtle = matrix_of(scoring.simulate(quality=np.linspace(-0.4, 0.6, 64), scale=(-3, 3), seed=1))
    matrix = np.c_[subtle, np.zeros((64, constant))]
    assert recover(matrix, (-3, 3), "p910").collapsed
    assert_allclose(recover(matrix, (-3, 3)).stimuli["score"], matrix.mean(axis=1), atol=0.1)


def test_careless_subjects_hardly_count():
    careless = np.random.default_rng(0).permuted(PANEL[:, :6], axis=0)
    scores = recover(np.c_[PANEL, careless])
    assert scores.subjects["weight"][:16].min() > 0.9
    assert scores.subjects["weight"][16:].max() < 0.1
    assert_allclose(scores.stimuli["score"], PANEL.mean(axis=1), atol=0.05)


def test_repeats_are_not_more_subjects():
    votes = scoring.read_votes(PANEL)
    again = np.r_[np.arange(len(votes)), np.tile(np.flatnonzero(votes.subject_index == 0), 50)]
    lists = {name: getattr(votes, name)[again] for name in ("values", "stimulus_index", "subject_index")}
    ends = [scoring.recover(v, "calibrated").stimuli["ci_high"] for v in (votes, replace(votes, **lists))]
    assert_allclose(*ends)


def test_a_lenient_group_is_corrected_through_common_stimuli():
    quality = np.random.default_rng(0).uniform(2, 4, 60)
    matrix = matrix_of(scoring.simulate(quality=quality, bias=[0.5] * 10 + [-0.5] * 10, seed=1))
    matrix[:20, 10:] = matrix[40:, :10] = np.nan
    error = recover(matrix).stimuli["score"] - quality
    assert abs(error[:20].mean() - error[40:].mean()) < 0.25  # the plain means are 1 apart


def test_the_shortcut_for_large_panels_is_close():
    _, stimuli, subjects = Panel.of(scoring.simulate(300, 100, votes_per_stimulus=10, seed=1))
    arguments = np.linspace(0.5, 1, 100), 0.3, stimuli, subjects
    assert_allclose(calibrated.independent_errors(*arguments), calibrated.exact_errors(*arguments), rtol=0.15)
