"""The model of P.910, estimated so that intervals mean 95% on small and sparse tests too.

Maximum likelihood takes every fitted bias and inconsistency for the truth. This method differs in three ways:

- A variance is measured against the degrees of freedom that the fit leaves it (as in restricted maximum
  likelihood) and drawn towards the typical variance, so it cannot collapse.
- Biases are drawn from a normal distribution whose spread is estimated too. That keeps the scores defined
  when subjects give few votes or share few stimuli.
- A score's interval allows for the error of the biases and of the weights (Meier, 1953), and takes Student's
  t with Satterthwaite's degrees of freedom.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._base.numbers import Floats
from .._votes.grouping import Groups, by_stimulus, by_subject
from .._votes.model import Votes
from .bias_errors import bias_errors
from .estimate import Estimate, nbic
from .p910 import MAX_ROUNDS, subject_columns

_PRIOR_VOTES = 5.0  # the typical variance counts as this many votes of every subject
_TOLERANCE = 1e-7  # in standard deviations of the votes
_SMALLEST_VARIANCE = 1e-12


@dataclass(frozen=True)
class _Fit:
    psi: Floats
    delta: Floats
    variance: Floats  # v², per subject
    freedom: Floats  # per subject
    bias_variance: float
    rounds: int
    converged: bool


def calibrated(votes: Votes) -> Estimate:
    from scipy.special import stdtrit

    stimuli, subjects = by_stimulus(votes), by_subject(votes)
    # In standard units, so that nothing depends on the unit of the scale.
    centre, unit = votes.values.mean(), votes.values.std() or 1.0
    u = (votes.values - centre) / unit
    fit = _fit(u, stimuli, subjects)

    weight = subjects.each(1 / fit.variance)
    total = stimuli.sum(weight)
    share = weight / stimuli.each(total)
    in_scores, in_biases = bias_errors(weight, share, fit.bias_variance, stimuli, subjects)
    pooled_freedom = fit.freedom.sum()
    freedom = fit.freedom + min(_PRIOR_VOTES, pooled_freedom)
    known = pooled_freedom >= 0.5
    each_freedom = subjects.each(np.maximum(freedom, 0.5))
    variance = (1 + 4 * stimuli.sum(share * (1 - share) / each_freedom)) / total + in_scores
    score_freedom = np.minimum(1 / stimuli.sum(share**2 / each_freedom), pooled_freedom)
    half_width = stdtrit(score_freedom, 0.975) * np.sqrt(variance)
    half_width[(stimuli.count < 2) | (not known)] = np.nan

    v = np.sqrt(fit.variance)
    residual = u - stimuli.each(fit.psi) - subjects.each(fit.delta)
    shift = fit.delta.mean()
    reported_v = np.where((subjects.count > 1) & known, v * unit, np.nan)
    bias_half_width = np.where(np.isnan(reported_v), np.nan, stdtrit(freedom, 0.975) * np.sqrt(in_biases))
    parameters = stimuli.size + 2 * subjects.size
    exact = not known or fit.variance.max() <= _SMALLEST_VARIANCE
    return Estimate(
        score=centre + (fit.psi + shift) * unit,
        half_width=half_width * unit,
        votes=stimuli.count,
        nbic=math.nan if exact else nbic(parameters, len(u), residual * unit, subjects.each(v * unit)),
        subjects=subject_columns((fit.delta - shift) * unit, bias_half_width * unit, reported_v, freedom),
        iterations=fit.rounds,
        converged=fit.converged,
    )


def _fit(u: Floats, stimuli: Groups, subjects: Groups) -> _Fit:
    """Update the biases, the scores and the variances in turn, until the scores and the weights rest."""
    psi, delta = stimuli.mean(u), np.zeros(subjects.size)
    variance, bias_variance, typical = np.ones(subjects.size), 1.0, 0.0
    rounds, change = 0, math.inf
    while rounds < MAX_ROUNDS and change > _TOLERANCE:
        weight = subjects.each(1 / variance)
        share = weight / stimuli.each(stimuli.sum(weight))
        before, psi = psi, stimuli.sum(share * (u - subjects.each(delta)))
        offset = u - stimuli.each(psi)
        delta = subjects.sum(offset) / (subjects.count + variance / bias_variance)
        level = delta.mean()
        delta -= level

        spare = subjects.sum(1 - share)  # the degrees of freedom that the scores leave a subject
        spent = spare / (spare + variance / bias_variance)  # and the part of one that the bias takes
        freedom = np.maximum(spare - spent * (1 - 1 / subjects.size), 0)
        squares = subjects.sum((offset - subjects.each(delta + level)) ** 2)
        pooled = squares.sum() / max(freedom.sum(), 0.5)
        typical = _typical_variance(typical or pooled, squares, freedom)
        updated = (squares + _PRIOR_VOTES * typical) / (freedom + _PRIOR_VOTES)
        updated = np.maximum(updated, _SMALLEST_VARIANCE)
        # One more subject, with a bias as large as the noise, keeps the spread of the biases above zero.
        bias_variance = max(float(delta @ delta + pooled) / float(spent.sum() + 1), _SMALLEST_VARIANCE)
        change = max(np.abs(psi - before).max(), np.abs(np.sqrt(updated) - np.sqrt(variance)).max())
        variance, rounds = updated, rounds + 1
    return _Fit(psi + level, delta, variance, freedom, bias_variance, rounds, change <= _TOLERANCE)


def _typical_variance(guess: float, squares: Floats, freedom: Floats) -> float:
    """One step towards the scale of the subjects' variances.

    At that scale, a subject's own squares make up freedom/(freedom + prior votes) of the total on average.
    Unlike the pooled variance, it is not inflated by a few careless subjects.
    """
    if guess <= _SMALLEST_VARIANCE or freedom.sum() < 0.5:
        return guess
    found = np.mean(squares / (squares + _PRIOR_VOTES * guess))
    expected = np.mean(freedom / (freedom + _PRIOR_VOTES))
    return float(guess * (found / max(1 - found, _SMALLEST_VARIANCE)) / (expected / (1 - expected)))
