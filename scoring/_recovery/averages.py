"""The methods that average: the plain mean, after bias removal or z-scoring, and after screening."""

import numpy as np

from .._base.errors import Error, notice
from .._base.numbers import Floats
from .._votes.grouping import Groups, ratio, repetitions
from .._votes.model import Votes
from . import screening
from .estimate import Estimate, Panel, Z, nbic
from .settings import BT500_METHODS, UNITS, Settings

_NEARLY_ALL = 0.9  # of the stimuli


def average(votes: Votes, settings: Settings) -> Estimate:
    """The mean of each stimulus's votes, with the half-width z·s/√n."""
    u, stimuli, subjects = Panel.of(votes)
    verdict, columns = screening.Screening({}, []), {}
    parameters, informative = 2 * stimuli.size, np.ones(subjects.size, dtype=bool)
    if settings.method in ("p913-bias", "p913"):
        bias, deviation = subjects.mean_and_deviation(u - stimuli.each(stimuli.mean(u)), ddof=1)
        half_width = Z * ratio(deviation, np.sqrt(subjects.count))
        columns = {"bias": bias, "bias_ci_low": bias - half_width, "bias_ci_high": bias + half_width}
        u = _without_rounding_noise(u - subjects.each(bias), stimuli, votes.scale[1] - votes.scale[0])
        parameters += subjects.size
        informative = subjects.count > 1  # a bias swallows a subject's only vote
    elif settings.method in UNITS:
        (u, stimuli, subjects), verdict = _z_scores(votes)

    panel, before = Panel(u, stimuli, subjects), verdict
    if settings.method in BT500_METHODS:
        verdict = screening.by_outliers(panel, repetitions(votes), settings.skip_unanimous)
    elif settings.method in ("pearson", "spearman"):
        verdict = screening.by_correlation(panel, ranks=settings.method == "spearman")
    if before.columns and verdict is not before:
        for key, column in before.columns.items():
            verdict.columns[key] = np.where(before.columns["rejected"], column, verdict.columns[key])
        verdict.warnings.extend(before.warnings)

    kept = ~subjects.each(verdict.columns["rejected"]) if verdict.columns else np.ones(len(u), dtype=bool)
    used = stimuli.only(kept)
    score, s = used.mean_and_deviation(u[kept], ddof=1)
    s[stimuli.sum(kept & subjects.each(informative)) < 2] = np.nan
    return Estimate(
        score=score,
        half_width=Z * ratio(s, np.sqrt(used.count)),
        votes=used.count,
        nbic=nbic(parameters, len(u), u[kept] - used.each(score), used.each(s)),
        subjects=columns | verdict.columns,
        warnings=tuple(verdict.warnings),
    )


def _z_scores(votes: Votes) -> tuple[Panel, screening.Screening]:
    """Each vote less its subject's mean, over the subject's deviation. Whose votes never vary is rejected."""
    u, stimuli, subjects = Panel.of(votes)
    mean, deviation = subjects.mean_and_deviation(u, ddof=1)
    if not (varies := deviation > 0).any():
        raise Error(f'{votes.origin}: no subject\'s votes vary, so there are no z-scores; use `method="mos"`')
    reasons = dict.fromkeys(np.flatnonzero(~varies).tolist(), "votes that never vary have no z-scores")
    verdict = screening.rejecting(reasons, subjects.count > 0)
    if subjects.count[varies].min() < _NEARLY_ALL * stimuli.size:
        message = (
            "z-scores assume that all subjects saw the same range of quality, but some rated only part "
            'of the stimuli; `method="calibrated"` allows for that'
        )
        verdict.warnings.append(notice("incomplete-z-scores", message))
    keep = subjects.each(varies)
    stimuli, subjects = stimuli.only(keep), subjects.only(keep)
    z = (u[keep] - subjects.each(mean)) / subjects.each(deviation)
    return Panel(_without_rounding_noise(z, stimuli, 1), stimuli, subjects), verdict


def _without_rounding_noise(u: Floats, stimuli: Groups, span: float) -> Floats:
    """Make equal again the corrected votes that only rounding tells apart, so that they are unanimous."""
    mean, deviation = stimuli.mean_and_deviation(u, ddof=0)
    return np.where(stimuli.each(deviation < 1e-12 * span), stimuli.each(mean), u)
