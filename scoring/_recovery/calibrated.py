"""Scores whose 95% intervals hold when the test is run again with another panel.

The score is the mean of the votes, with less weight for careless subjects, and corrected for who happened to
rate the stimulus. The interval rests on the spread of the stimulus's votes with the biases left in, because
another panel brings other biases. docs/votes.md gives the steps, and their coverage on real votes.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.numbers import ALPHA, Floats, Scale
from .._votes.grouping import Groups, connected_parts, cross_table, ratio
from .estimate import Estimate, Panel, nbic, subject_columns

_PRIOR_VOTES = 5.0  # the panel's typical noise counts as this many votes of every subject
_TREND_DEGREES_OF_FREEDOM = 16.0  # what the trend along the scale counts for, in each stimulus's variance
_CENTRE_VOTES = 0.5  # the trend is read this many votes towards mid-scale: at the ends it falls to 0
_TYPICAL_QUANTILE = 1 / 3  # of the subjects' noise; the median is spoilt sooner by careless ones
_CARELESS_RATIO = 2.5  # times the typical noise variance
_CARELESS_POWER = 3  # steeper than 1/variance, since careless votes also pull towards mid-scale
_HARDLY_FOLLOWING, _STRICTEST = 0.25, 0.6
_LEAST_WEIGHT = 1e-3
_WEIGHT_TOLERANCE, _MOST_ROUNDS = 0.01, 30
_LEAST_VARIANCE = 1e-12  # of the votes' own
_BIAS_RATIO_LIMITS = (1e-3, 1e2)  # variance of the biases over that of the noise
_EXACT_WORK = 5e9  # multiplications: a fifth of a second
_BLOCK_CELLS = 2_000_000


@dataclass(frozen=True)
class _Behaviour:
    """How the subjects vote, each measured against the others who rated the same stimuli."""

    noise: Floats  # variance, per subject
    degrees_of_freedom: Floats
    weight: Floats
    bias_ratio: float


def calibrated(panel: Panel, limits: Scale) -> Estimate:
    """`limits` are the lowest and the highest possible vote."""
    from scipy.special import stdtrit

    # In standard units, so that nothing depends on the unit of the scale.
    centre, unit = panel.values.mean(), panel.values.std() or 1.0
    u, stimuli, subjects = panel.without_repeats()
    u, (low, high) = (u - centre) / unit, (np.array(limits) - centre) / unit

    rated = cross_table(np.ones(len(u)), stimuli, subjects)
    weight, bias, rounds, change = np.ones(subjects.size), np.zeros(subjects.size), 0, math.inf
    while rounds < 2 or (rounds < _MOST_ROUNDS and change > _WEIGHT_TOLERANCE):
        found = _behaviour(Panel(u, stimuli, subjects), weight, bias)
        change, weight, rounds = np.abs(found.weight - weight).max(), found.weight, rounds + 1
        bias = _biases(Panel(u, stimuli, subjects), rated, weight, found.bias_ratio, bias)
    w = subjects.each(weight)
    psi = np.clip(stimuli.sum(w * (u - subjects.each(bias))) / stimuli.sum(w), low, high)

    variance, degrees_of_freedom = _vote_variance(u, w, stimuli, low, high)
    from_biases = bias_errors(weight, found.bias_ratio, stimuli, subjects)
    share = (1 / stimuli.sum(w) + from_biases) / (1 + found.bias_ratio)
    half_width = stdtrit(degrees_of_freedom, 1 - ALPHA / 2) * np.sqrt(variance * share)
    half_width[stimuli.count < 2] = np.nan

    offset = u - stimuli.each(psi)
    delta = subjects.mean(offset)
    known = (found.degrees_of_freedom > 0) & (found.noise > _LEAST_VARIANCE)
    v = np.where(known, np.sqrt(found.noise) * unit, np.nan)
    subject_degrees = found.degrees_of_freedom + _PRIOR_VOTES
    bias_half_width = stdtrit(subject_degrees, 1 - ALPHA / 2) * v / np.sqrt(subjects.count)
    residual = (offset - subjects.each(delta)) * unit
    return Estimate(
        score=np.clip(centre + psi * unit, *limits),
        half_width=half_width * unit,
        limits=limits,
        votes=panel.stimuli.count,
        nbic=nbic(stimuli.size + 2 * subjects.size, len(u), residual, subjects.each(v)),
        subjects=subject_columns(delta * unit, bias_half_width, v, subject_degrees) | {"weight": weight},
        iterations=rounds,
        converged=change <= _WEIGHT_TOLERANCE,
    )


def _behaviour(panel: Panel, weight: Floats, bias: Floats) -> _Behaviour:
    u, stimuli, subjects = panel
    w = subjects.each(weight)
    weighted = w * (u - subjects.each(bias))
    others_weight = stimuli.each(stimuli.sum(w)) - w
    others = ratio(stimuli.each(stimuli.sum(weighted)) - weighted, others_weight)
    if (stimuli.count < 2).any():
        shared = stimuli.each(stimuli.count > 1)
        u, others, others_weight = u[shared], others[shared], others_weight[shared]
        subjects = subjects.only(shared)
    degrees_of_freedom = np.maximum(subjects.count - 1.0, 0)
    judged = degrees_of_freedom > 0
    if not judged.any():
        return _Behaviour(np.zeros(subjects.size), degrees_of_freedom, weight, _BIAS_RATIO_LIMITS[0])

    own_mean, others_mean = subjects.mean(u), subjects.mean(others)
    x, y = u - subjects.each(own_mean), others - subjects.each(others_mean)
    xx, xy, yy = subjects.sum(x * x), subjects.sum(x * y), subjects.sum(y * y)
    # The mean of the others has noise of its own, which is not the subject's.
    own_share = np.nan_to_num(subjects.mean(others_weight / (others_weight + 1)))
    squares = np.maximum(xx - 2 * xy + yy, 0) * own_share
    pooled = max(weight @ squares / (weight @ degrees_of_freedom), _LEAST_VARIANCE)
    noise = (squares + _PRIOR_VOTES * pooled) / (degrees_of_freedom + _PRIOR_VOTES)

    excess = (own_mean - others_mean) ** 2 - ratio(pooled, subjects.count)
    bias_ratio = np.average(excess[judged], weights=(weight * degrees_of_freedom)[judged]) / pooled
    varies = judged & (xx > _LEAST_VARIANCE)
    correlation = np.nan_to_num(ratio(xy, np.sqrt(xx * yy))) * varies
    weight = np.where(judged, _weights(noise, correlation, varies), 1)
    return _Behaviour(noise, degrees_of_freedom, weight, float(np.clip(bias_ratio, *_BIAS_RATIO_LIMITS)))


def _weights(noise: Floats, correlation: Floats, varies: np.ndarray) -> Floats:
    """1, but less for a subject who is both far noisier than is typical and follows the others far worse.

    Nobody gets more than 1, and half of those whose votes vary keep it: so no few can decide the scores.
    """
    if not varies.any():
        return np.ones(len(noise))
    noise_to_signal = 1 / np.clip(correlation, 1e-6, 1 - 1e-6) ** 2 - 1

    def allowance(measure: Floats) -> Floats:
        typical, median = np.quantile(measure[varies], [_TYPICAL_QUANTILE, 0.5])
        return max(_CARELESS_RATIO * typical, median) / measure

    following = allowance(noise_to_signal)
    # Someone who hardly follows the others at all is allowed less noise.
    steadiness = allowance(noise) * np.clip(np.sqrt(following / _HARDLY_FOLLOWING), _STRICTEST, 1)
    return np.clip(np.maximum(following, steadiness) ** _CARELESS_POWER, _LEAST_WEIGHT, 1)


def _biases(panel: Panel, rated: Any, weight: Floats, bias_ratio: float, guess: Floats) -> Floats:
    """The best linear prediction of the biases, as random effects, with the scores eliminated.

    Their weighted mean is 0, so where everyone rated everything they cancel out of the scores.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    u, stimuli, subjects = panel
    total = rated @ weight
    diagonal = weight * (subjects.count + 1 / bias_ratio)

    def through_scores(per_stimulus: Floats) -> Floats:
        return weight * (rated.T @ (per_stimulus / total))

    shape = subjects.size, subjects.size
    equations = LinearOperator(
        shape, lambda b: diagonal * b - through_scores(rated @ (weight * b)), dtype=float
    )
    scaling = LinearOperator(shape, lambda b: b / diagonal, dtype=float)
    offsets = weight * subjects.sum(u) - through_scores(stimuli.sum(subjects.each(weight) * u))
    return cg(equations, offsets, guess, rtol=1e-9, atol=1e-12, M=scaling)[0]


def _vote_variance(u: Floats, w: Floats, stimuli: Groups, low: float, high: float) -> tuple[Floats, Floats]:
    """The variance of each stimulus's votes, drawn towards its trend along the scale; its degrees of freedom.

    The trend is the parabola of the SOS hypothesis (Hoßfeld, Schatz and Egger, 2011) on a straight line.
    """
    from scipy.optimize import nnls

    total = stimuli.sum(w)
    mean = stimuli.sum(w * u) / total
    w2 = w * w
    squares, squared_total = stimuli.sum(w2 * (u - stimuli.each(mean)) ** 2), stimuli.sum(w2)
    own_degrees = np.maximum(
        squared_total - 2 * stimuli.sum(w2 * w) / total + (squared_total / total) ** 2, 0
    )
    if own_degrees.sum() < 0.5:
        return np.full(stimuli.size, np.nan), np.ones(stimuli.size)

    def shapes(score: Floats) -> Floats:
        above, below = np.maximum(score - low, 0), np.maximum(high - score, 0)
        return np.column_stack([above * below, above, below])

    root = np.sqrt(own_degrees)
    coefficients = nnls(shapes(mean) * root[:, None], np.nan_to_num(ratio(squares, root)))[0]
    trend = shapes((total * mean + _CENTRE_VOTES * (low + high) / 2) / (total + _CENTRE_VOTES)) @ coefficients
    prior = np.minimum(_TREND_DEGREES_OF_FREEDOM, own_degrees.sum() - own_degrees)
    degrees = np.maximum(own_degrees + prior, 0.5)
    return (squares + prior * trend) / degrees * squared_total / total, degrees


def bias_errors(weight: Floats, bias_ratio: float, stimuli: Groups, subjects: Groups) -> Floats:
    """The variance that the errors of the biases add to each score, in units of the noise's variance."""
    if stimuli.count.min() == subjects.size or subjects.count.max() == 1:  # no bias can be corrected
        return bias_ratio / stimuli.sum(subjects.each(weight))
    affordable = subjects.size**2 * (subjects.size + 2 * stimuli.size) <= _EXACT_WORK
    return (exact_errors if affordable else independent_errors)(weight, bias_ratio, stimuli, subjects)


def exact_errors(weight: Floats, bias_ratio: float, stimuli: Groups, subjects: Groups) -> Floats:
    """From the full covariance of the biases."""
    from scipy.sparse import csr_array

    w = subjects.each(weight)
    total = stimuli.sum(w)
    shares = csr_array(
        (w / stimuli.each(total), (stimuli.index, subjects.index)), (stimuli.size, subjects.size)
    )
    information = np.diag(weight * (subjects.count + 1 / bias_ratio))
    covariance = np.linalg.inv(information - (shares.T @ (shares * total[:, None])).toarray())
    step = max(_BLOCK_CELLS // subjects.size, 1)
    blocks = (shares[start : start + step] for start in range(0, stimuli.size, step))
    return np.concatenate([(block * (block @ covariance)).sum(axis=1) for block in blocks])


def independent_errors(weight: Floats, bias_ratio: float, stimuli: Groups, subjects: Groups) -> Floats:
    """As if only the mean bias of a connected panel were a shared error. In a large one that nearly holds."""
    w = subjects.each(weight)
    share = w / stimuli.each(stimuli.sum(w))
    part = connected_parts(stimuli, subjects)
    part_weight = subjects.each(np.bincount(part, weight)[part])
    own = subjects.each(1 / (weight * (subjects.sum(1 - share) + 1 / bias_ratio)))
    return stimuli.sum(share * (bias_ratio / part_weight + own * (share - w / part_weight)))
