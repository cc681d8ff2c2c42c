"""The subject models, fitted by maximum likelihood.

`p910` (ITU-T P.910, Annex E): a vote is u = ψ + Δ + v·N(0, 1), the stimulus's quality, the subject's bias and
the subject's inconsistency. `ambiguity` (Li and Bampis, 2017) adds a·N(0, 1), the ambiguity of the source.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.errors import Notice, notice
from .._base.numbers import Floats, Mask
from .._base.wording import counted
from .._votes.grouping import Groups, cross_table, ratio
from .._votes.model import Votes
from .diagnostics import constant_subjects, named
from .document import COLLAPSED
from .estimate import Estimate, Panel, Z, nbic, subject_columns

MAX_ROUNDS = 1000
_TOLERANCE = 1e-8
_VARIANCE_FLOOR = 1e-8
_COLLAPSED_SHARE = 0.1  # of the pooled inconsistency: one such vote outweighs a hundred ordinary ones
_UNDUE_WEIGHT = 1.5  # times an equal share
_REMEDY = 'use `method="calibrated"`'


def p910(votes: Votes, ci: str) -> Estimate:
    """The scores, with the interval `ap` or `ap2`."""
    whole = Panel.of(votes)
    u, stimuli, subjects = panel = _without_lone_votes(whole)
    psi, delta, rounds, converged = alternating_projection(u, stimuli, subjects)
    residual = u - stimuli.each(psi) - subjects.each(delta)
    v = np.sqrt(subjects.mean(residual**2))
    estimate = Estimate(
        score=psi,
        half_width=ap(subjects.each(v), stimuli) if ci == "ap" else ap2(residual, stimuli),
        votes=whole.stimuli.count,
        nbic=nbic(
            stimuli.size + 2 * int(np.count_nonzero(subjects.count)), len(u), residual, subjects.each(v)
        ),
        subjects=subject_columns(delta, Z * ratio(v, np.sqrt(subjects.count)), v, subjects.count),
        iterations=rounds,
        converged=converged,
    )
    return _checked(estimate, "p910", votes, whole, panel, subjects.each(v))


def ambiguity(votes: Votes, source_names: list[str]) -> Estimate:
    """Only the sums v² + a² can be estimated, so the least ambiguous source is given a = 0."""
    whole = Panel.of(votes)
    u, stimuli, subjects = panel = _without_lone_votes(whole)
    source_index, names = pd.factorize(np.array(source_names, dtype=object))
    sources = Groups(source_index[stimuli.index], len(names))
    psi, delta = stimuli.mean(u), np.zeros(subjects.size)
    start = max(np.sum((u - stimuli.each(psi)) ** 2) / max(len(u), 1), _VARIANCE_FLOOR)
    v2, a2 = (np.where(groups.count > 0, at, np.nan) for groups, at in ((subjects, start), (sources, 0)))
    rounds, converged = 0, not len(u)
    while rounds < MAX_ROUNDS and not converged:
        weight = 1 / (subjects.each(v2) + sources.each(a2))
        delta = ratio(subjects.sum(weight * (u - stimuli.each(psi))), subjects.sum(weight))
        delta -= np.nanmean(delta)
        corrected = u - subjects.each(delta)
        before, psi = psi, ratio(stimuli.sum(weight * corrected), stimuli.sum(weight))
        squares = (corrected - stimuli.each(psi)) ** 2
        step = _scoring_step(squares, weight, subjects, v2)
        v2 += step
        a2 += _scoring_step(squares, 1 / (subjects.each(v2) + sources.each(a2)), sources, a2 + np.nanmin(v2))
        v2, a2 = v2 + np.nanmin(a2), a2 - np.nanmin(a2)
        change = max(np.nanmax(np.abs(psi - before)) / math.sqrt(start), np.nanmax(np.abs(step)) / start)
        rounds, converged = rounds + 1, change < math.sqrt(_TOLERANCE) / 100
    deviation = np.sqrt(subjects.each(v2) + sources.each(a2))
    residual, bias_half_width = u - stimuli.each(psi) - subjects.each(delta), ap(deviation, subjects)
    parameters = stimuli.size + 2 * int(np.count_nonzero(subjects.count)) + sources.size
    estimate = Estimate(
        score=psi,
        half_width=ap(deviation, stimuli),
        votes=whole.stimuli.count,
        nbic=nbic(parameters, len(u), residual, deviation),
        subjects={
            "bias": delta,
            "bias_ci_low": delta - bias_half_width,
            "bias_ci_high": delta + bias_half_width,
            "inconsistency": np.sqrt(v2),
        },
        tables={"sources": {"source": names, "ambiguity": np.sqrt(a2), "votes": sources.count}},
        iterations=rounds,
        converged=converged,
    )
    return _checked(estimate, "ambiguity", votes, whole, panel, deviation)


def _scoring_step(squares: Floats, weight: Floats, groups: Groups, least: Floats) -> Floats:
    """Fisher's scoring for each group's part of the variance. `least` falls by half at most."""
    step = ratio(groups.sum(weight * (weight * squares - 1)), groups.sum(weight * weight))
    return np.maximum(step, (_VARIANCE_FLOOR - least) / 2)


def alternating_projection(u: Floats, stimuli: Groups, subjects: Groups) -> tuple[Floats, Floats, int, bool]:
    """ψ and Δ, the rounds taken, and whether ψ came to rest."""
    mos, rated = stimuli.mean(u), stimuli.count > 0
    # Measured from the plain means, the votes are small, and sums of their squares lose no digits.
    u = u - stimuli.each(mos)
    counts, sums = (cross_table(values, stimuli, subjects) for values in (np.ones(len(u)), u))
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


def ap(deviation: Floats, groups: Groups) -> Floats:
    """The half-width from the deviation that the model gives each vote."""
    return ratio(Z, np.sqrt(groups.sum(1 / np.maximum(deviation**2, _VARIANCE_FLOOR))))


def ap2(residual: Floats, stimuli: Groups) -> Floats:
    """The half-width from the stimulus's own residuals."""
    deviation = np.sqrt(stimuli.mean((residual - stimuli.each(stimuli.mean(residual))) ** 2))
    return Z * ratio(deviation, np.sqrt(stimuli.count))


def _without_lone_votes(panel: Panel) -> Panel:
    """A bias swallows a subject's only vote, which then tells nothing but would get endless weight."""
    u, stimuli, subjects = panel
    if (several := subjects.count > 1).all():
        return panel
    keep = subjects.each(several)
    return Panel(u[keep], stimuli.only(keep), subjects.only(keep))


def _checked(
    estimate: Estimate, method: str, votes: Votes, whole: Panel, fitted: Panel, deviation: Floats
) -> Estimate:
    """Fill in what lone votes can tell, and say where the likelihood has led the fit astray."""
    estimate.half_width[fitted.stimuli.count < 2] = np.nan
    if fitted is not whole:
        np.copyto(estimate.score, whole.stimuli.mean(whole.values), where=fitted.stimuli.count == 0)
        offset = whole.subjects.mean(whole.values - whole.stimuli.each(estimate.score))
        np.copyto(estimate.subjects["bias"], offset, where=fitted.subjects.count == 0)
    if not len(deviation):
        return estimate
    variance = deviation**2
    if variance.max() <= 2 * _VARIANCE_FLOOR:
        message = f"{method} fits every vote exactly, so it cannot measure their noise; {_REMEDY}"
        unknown = np.full(whole.stimuli.size, np.nan)
        return replace(estimate, half_width=unknown, nbic=math.nan, warnings=(notice("exact-fit", message),))
    if (collapsed := variance <= _COLLAPSED_SHARE**2 * variance.mean()).any():
        return replace(estimate, nbic=math.nan, warnings=(_collapse(method, votes, fitted, collapsed),))
    if (constant := constant_subjects(whole)).any():
        theirs, weight = fitted.subjects.each(constant), 1 / variance
        if (share := weight[theirs].sum() / weight.sum()) > _UNDUE_WEIGHT * theirs.mean():
            message = (
                f"{method} takes votes that never vary for consistent ones: they are {theirs.mean():.0%} of "
                f"the votes and get {share:.0%} of the weight, which pulls the scores together; {_REMEDY}"
            )
            return replace(estimate, warnings=(notice("constant-subject-weight", message),))
    return estimate


def _collapse(method: str, votes: Votes, panel: Panel, collapsed: Mask) -> Notice:
    who = named(votes.subjects, panel.subjects.sum(collapsed) > 0, "subject")
    decided, size = np.count_nonzero(panel.stimuli.sum(collapsed)), panel.stimuli.size
    which = "every score" if decided == size else f"{decided:,} of the {counted(size, 'score')}"
    return notice(
        COLLAPSED,
        f"{method} collapsed, so do not use these scores: it gave nearly all the weight in {which} to {who}, "
        f"as it can with few votes or with a subject who always votes the same; {_REMEDY}",
    )
