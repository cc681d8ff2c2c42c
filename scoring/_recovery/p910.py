"""Scores weighted by each subject's consistency: ITU-T P.910, Annex E (Li, Bampis and others, 2020).

A vote is u = ψ + Δ + v·N(0, 1): the stimulus's quality, the subject's bias and the subject's inconsistency.
"""

import math

import numpy as np

from .._base.errors import Notice, notice
from .._base.numbers import Floats, Mask
from .._base.wording import counted, listed
from .._votes.grouping import Groups, by_stimulus, by_subject, cross_tables, ratio
from .._votes.model import Votes
from .estimate import Estimate, Z, nbic

MAX_ROUNDS = 1000
_TOLERANCE = 1e-8
_VARIANCE_FLOOR = 1e-8
_COLLAPSED = 0.1  # of the pooled inconsistency: one such vote outweighs a hundred ordinary ones


def p910(votes: Votes, ci: str) -> Estimate:
    """The maximum-likelihood scores, with the interval `ap` or `ap2`."""
    all_stimuli, all_subjects = by_stimulus(votes), by_subject(votes)
    stimuli, subjects, u = all_stimuli, all_subjects, votes.values
    # A bias swallows a subject's only vote, which says nothing about quality but would get endless weight.
    several = all_subjects.count > 1
    if not several.all():
        keep = all_subjects.each(several)
        stimuli, subjects, u = stimuli.only(keep), subjects.only(keep), u[keep]

    psi, delta, rounds, converged = alternating_projection(u, stimuli, subjects)
    residual = u - stimuli.each(psi) - subjects.each(delta)
    v = np.sqrt(subjects.mean(residual**2))
    half_width = ap(v, stimuli, subjects) if ci == "ap" else ap2(residual, stimuli)
    half_width[stimuli.count < 2] = np.nan

    if not several.all():
        psi = np.where(stimuli.count > 0, psi, all_stimuli.mean(votes.values))
        delta = all_subjects.mean(votes.values - all_stimuli.each(psi))
    collapsed = v <= _COLLAPSED * math.sqrt(residual @ residual / max(len(u), 1)) + _TOLERANCE
    parameters = stimuli.size + 2 * int(several.sum())
    return Estimate(
        score=psi,
        half_width=half_width,
        votes=all_stimuli.count,
        nbic=math.nan if collapsed.any() else nbic(parameters, len(u), residual, subjects.each(v)),
        subjects=subject_columns(delta, Z * ratio(v, np.sqrt(subjects.count)), v, subjects.count),
        iterations=rounds,
        converged=converged,
        warnings=(_collapse_warning(votes, collapsed),) if collapsed.any() else (),
    )


def alternating_projection(u: Floats, stimuli: Groups, subjects: Groups) -> tuple[Floats, Floats, int, bool]:
    """ψ and Δ, the rounds taken, and whether ψ came to rest."""
    mos, rated = stimuli.mean(u), stimuli.count > 0
    # Measured from the plain means, the votes are small, and sums of their squares lose no digits.
    u = u - stimuli.each(mos)
    counts, sums = cross_tables(u, stimuli, subjects)
    n = np.maximum(subjects.count, 1.0)
    mean, mean_square = subjects.sum(u) / n, subjects.sum(u * u) / n
    own_counts, own_sums = counts.T, sums.T
    unrated = (~rated).astype(float)

    psi, delta = np.zeros(stimuli.size), mean
    rounds, converged = 0, not len(u)
    while rounds < MAX_ROUNDS and not converged:
        variance = mean_square + (own_counts.dot(psi * psi) - own_sums.dot(psi + psi)) / n - delta * delta
        weight = 1 / (np.abs(variance) + _VARIANCE_FLOOR)
        step = (sums.dot(weight) - counts.dot(weight * delta)) / (counts.dot(weight) + unrated) - psi
        psi += step
        delta = mean - own_counts.dot(psi) / n
        rounds, converged = rounds + 1, math.sqrt(step.dot(step)) < _TOLERANCE
    shift = delta.sum() / max(int(np.count_nonzero(subjects.count)), 1)
    return mos + psi + shift, np.where(subjects.count > 0, delta - shift, np.nan), rounds, converged


def ap(v: Floats, stimuli: Groups, subjects: Groups) -> Floats:
    """The half-width from the inconsistency of the subjects who rated the stimulus."""
    return ratio(Z, np.sqrt(stimuli.sum(subjects.each(1 / np.maximum(v**2, _VARIANCE_FLOOR)))))


def ap2(residual: Floats, stimuli: Groups) -> Floats:
    """The half-width from the stimulus's own residuals."""
    deviation = np.sqrt(stimuli.mean((residual - stimuli.each(stimuli.mean(residual))) ** 2))
    return Z * ratio(deviation, np.sqrt(stimuli.count))


def subject_columns(delta: Floats, half_width: Floats, v: Floats, freedom: np.ndarray) -> dict[str, Floats]:
    """Bias and inconsistency with their 95% intervals; v² is χ² with `freedom` degrees."""
    from scipy.special import chdtri

    distinct = np.unique(freedom)
    which = distinct.searchsorted(freedom)
    low, high = (np.sqrt(ratio(distinct, chdtri(distinct, tail)))[which] for tail in (0.025, 0.975))
    return {
        "bias": delta,
        "bias_ci_low": delta - half_width,
        "bias_ci_high": delta + half_width,
        "inconsistency": v,
        "inconsistency_ci_low": v * low,
        "inconsistency_ci_high": v * high,
    }


def _collapse_warning(votes: Votes, collapsed: Mask) -> Notice:
    names = [votes.subjects[i] for i in np.flatnonzero(collapsed)]
    return notice(
        "collapsed-inconsistency",
        f"the inconsistency of {counted(len(names), 'subject')} ({listed(names)}) collapsed "
        "towards 0, as happens with few votes per stimulus or subject: their votes alone decide the scores, "
        "the intervals are too short and NBIC is undefined; use --method calibrated",
    )
