"""The methods that average: the plain mean, after bias removal (ITU-T P.913, 12.4), after screening."""

from collections.abc import Iterator

import numpy as np

from .._base.errors import Notice, notice
from .._base.numbers import Floats
from .._votes.grouping import Groups, by_stimulus, by_subject, ratio, repetitions
from .._votes.model import Votes
from .bt500 import Screening, screen
from .estimate import Estimate, Z, nbic


def average(votes: Votes, *, remove_bias: bool, screening: bool, skip_unanimous: bool) -> Estimate:
    """The mean of each stimulus's votes, with the half-width z·s/√n."""
    stimuli, subjects, u = by_stimulus(votes), by_subject(votes), votes.values
    columns: dict[str, np.ndarray] = {}
    warnings: list[Notice] = []
    parameters = 2 * stimuli.size
    informative = kept = np.ones(len(u), dtype=bool)
    if remove_bias:
        bias, half_width = subject_bias(u, stimuli, subjects)
        columns |= {"bias": bias, "bias_ci_low": bias - half_width, "bias_ci_high": bias + half_width}
        u = _without_rounding_noise(u - subjects.each(bias), stimuli, votes.scale)
        parameters += subjects.size
        informative = subjects.each(subjects.count > 1)  # a bias swallows a subject's only vote
    if screening:
        rounds = repetitions(votes)
        verdict = screen(u, stimuli, subjects, rounds, skip_unanimous)
        other = verdict if skip_unanimous else screen(u, stimuli, subjects, rounds, True)
        warnings += _screening_warnings(verdict, other)
        columns |= verdict.columns()
        kept = ~subjects.each(verdict.rejected)

    used = stimuli.only(kept)
    score, s = used.mean_and_deviation(u[kept], ddof=1)
    s[stimuli.sum(kept & informative) < 2] = np.nan
    return Estimate(
        score=score,
        half_width=Z * ratio(s, np.sqrt(used.count)),
        votes=used.count,
        nbic=nbic(parameters, len(u), u[kept] - used.each(score), used.each(s)),
        subjects=columns,
        warnings=tuple(warnings),
    )


def subject_bias(u: Floats, stimuli: Groups, subjects: Groups) -> tuple[Floats, Floats]:
    """Δ, a subject's mean distance from the plain means, and the half-width of its interval."""
    mos, _ = stimuli.mean_and_deviation(u, ddof=0)
    bias, deviation = subjects.mean_and_deviation(u - stimuli.each(mos), ddof=1)
    return bias, Z * ratio(deviation, np.sqrt(subjects.count))


def _without_rounding_noise(u: Floats, stimuli: Groups, scale: tuple[float, float]) -> Floats:
    """Make equal again the corrected votes that only rounding tells apart, so that they are unanimous."""
    mean, deviation = stimuli.mean_and_deviation(u, ddof=0)
    return np.where(stimuli.each(deviation < 1e-12 * (scale[1] - scale[0])), stimuli.each(mean), u)


def _screening_warnings(verdict: Screening, when_skipping: Screening) -> Iterator[Notice]:
    if verdict.all_failed:
        yield notice("all-rejected", "every subject fails the screening, so none is rejected")
    if not np.array_equal(verdict.rejected, when_skipping.rejected):
        yield notice(
            "unanimous-stimuli",
            "BT.500 counts a stimulus on which all agree against every subject, and here that "
            f"changes who is rejected: {verdict.rejected.sum()} of {len(verdict.rejected)} subjects, but "
            f"{when_skipping.rejected.sum()} with --skip-unanimous",
        )
