"""Scores from votes, by any method."""

import math

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._votes.grouping import by_subject
from .._votes.model import Votes
from .averages import average
from .calibrated import calibrated
from .diagnostics import diagnose
from .estimate import Estimate
from .p910 import p910
from .scores import Scores
from .settings import DEFAULT_METHOD, SCREENING_METHODS, Settings


def recover(
    votes: Votes, method: str = DEFAULT_METHOD, *, ci: str | None = None, skip_unanimous: bool = False
) -> Scores:
    """A score with a 95% interval for each stimulus, and what the method finds about each subject.

    `method` is `mos`, `bt500`, `p913-bias`, `p913`, `p910` or `calibrated`. `ci` chooses the interval of
    `p910`: `ap2` (the default) or `ap`. `skip_unanimous` keeps stimuli on which all agree out of the
    screening of `bt500` and `p913`.
    """
    if not isinstance(votes, Votes):
        raise SettingsError(f"expected votes, not {type(votes).__name__}; pass it through read_votes first")
    # Differential votes on a reference are unanimous by construction, and would get everyone rejected.
    settings = Settings(method, ci, skip_unanimous or votes.differential)
    estimate = _estimate(votes, settings)
    score, half_width = estimate.score, estimate.half_width
    known = half_width[~np.isnan(half_width)]
    count = len(votes.subjects)
    subjects = {
        "subject": votes.subjects,
        "votes": by_subject(votes).count,
        "bias": np.full(count, np.nan),
        "inconsistency": np.full(count, np.nan),
        "rejected": np.zeros(count, dtype=bool),
    }
    stimuli = {
        "stimulus": votes.stimuli,
        "score": score,
        "ci_low": score - half_width,
        "ci_high": score + half_width,
        "votes": estimate.votes,
    }
    return Scores(
        # Told the index, pandas builds a small table in two thirds of the time.
        stimuli=pd.DataFrame(stimuli, pd.RangeIndex(len(score)), copy=False),
        fit={
            "nbic": estimate.nbic,
            "mean_ci_length": float(2 * known.mean()) if len(known) else math.nan,
            "iterations": estimate.iterations,
            "converged": bool(estimate.converged),
        },
        settings=settings,
        votes=votes,
        warnings=(*votes.warnings, *estimate.warnings, *diagnose(votes, estimate)),
        _subjects=subjects | estimate.subjects,
    )


def _estimate(votes: Votes, settings: Settings) -> Estimate:
    if settings.ci:
        return p910(votes, settings.ci)
    if settings.method == "calibrated":
        return calibrated(votes)
    return average(
        votes,
        remove_bias=settings.method in ("p913-bias", "p913"),
        screening=settings.method in SCREENING_METHODS,
        skip_unanimous=settings.skip_unanimous,
    )
