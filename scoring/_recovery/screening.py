"""Screening of subjects: by outlying votes (ITU-R BT.500, Annex 1), or by correlation with the mean."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.errors import Notice, notice
from .._base.numbers import FEWEST_ROWS, Mask
from .._votes.grouping import ratio
from .estimate import Panel, correlations

_OUTLIER_LIMIT = 0.05
_SKEW_LIMIT = 0.3
_HIGHEST_CORRELATION_LIMIT = 0.7
# Whole-number votes often lie exactly on a limit. Rounding must not decide on which side they fall.
_TIE = 1e-9


class Screening(NamedTuple):
    """Columns of the table of subjects, with `rejected` and its `reason`."""

    columns: dict[str, np.ndarray]
    warnings: list[Notice]


def by_outliers(panel: Panel, repetitions: int, skip_unanimous: bool) -> Screening:
    """Reject the subjects who often vote far from the others, and about as often above as below."""
    u, stimuli, subjects = panel
    mean, sigma = stimuli.mean_and_deviation(u, ddof=0)
    distance = u - stimuli.each(mean)
    kurtosis = ratio(stimuli.mean((distance**2) ** 2), sigma**4)
    normal = (kurtosis >= 2 - _TIE) & (kurtosis <= 4 + _TIE)
    margin = np.where(normal, 2, math.sqrt(20)) * sigma * (1 - _TIE)

    def verdict(margin: np.ndarray) -> Screening:
        p = subjects.sum(distance >= stimuli.each(margin)).astype(int)
        q = subjects.sum(distance <= -stimuli.each(margin)).astype(int)
        outliers, skew = (p + q) / (stimuli.size * repetitions), ratio(np.abs(p - q), p + q)
        reasons = {
            i: f"{p[i]} votes far above and {q[i]} far below the others: {outliers[i]:.1%} of the test "
            f"(over {_OUTLIER_LIMIT:.0%}), in both directions (skew {skew[i]:.2f}, under {_SKEW_LIMIT})"
            for i in np.flatnonzero((outliers > _OUTLIER_LIMIT) & (skew < _SKEW_LIMIT)).tolist()
        }
        return rejecting(reasons, subjects.count > 0, p=p, q=q, outlier_ratio=outliers, skew_ratio=skew)

    skipping = verdict(np.where(sigma == 0, np.inf, margin))
    if skip_unanimous or sigma.all():
        return skipping
    literal = verdict(margin)
    rejected, otherwise = literal.columns["rejected"], skipping.columns["rejected"]
    if not np.array_equal(rejected, otherwise):
        message = (
            "BT.500 counts a stimulus on which all agree against every subject, and here that "
            f"changes who is rejected: {rejected.sum()} of {subjects.size} subjects, but "
            f"{otherwise.sum()} with `skip_unanimous`"
        )
        literal.warnings.append(notice("unanimous-stimuli", message))
    return literal


def by_correlation(panel: Panel, ranks: bool) -> Screening:
    """Reject those whose correlation with the means is at most 0.7, and a deviation under the average one."""
    u, stimuli, subjects = panel.without_repeats()
    pair = u, stimuli.each(stimuli.mean(u))
    x, y = (pd.Series(z).round(9).groupby(subjects.index).rank().to_numpy() for z in pair) if ranks else pair
    judged = subjects.count >= FEWEST_ROWS
    r = np.where(judged, correlations(x, y, subjects), np.nan)
    known = r[~np.isnan(r)]
    limit = min(_HIGHEST_CORRELATION_LIMIT, known.mean() - known.std()) if len(known) else -math.inf
    reasons = {
        i: f"correlation {r[i]:.2f} with the mean (limit {limit:.2f})"
        for i in np.flatnonzero(r <= limit).tolist()
    }
    reasons |= dict.fromkeys(
        np.flatnonzero(judged & subjects.unanimous(u)[0]).tolist(), "always the same vote"
    )
    return rejecting(reasons, subjects.count > 0, correlation=r)


def rejecting(reasons: dict[int, str], voted: Mask, **measures: np.ndarray) -> Screening:
    """Reject the subjects at these positions, unless that would leave none of those who `voted`."""
    rejected, texts = np.zeros(len(voted), dtype=bool), np.full(len(voted), None, dtype=object)
    warnings = []
    if len(reasons) < voted.sum():
        rejected[list(reasons)], texts[list(reasons)] = True, list(reasons.values())
    else:
        warnings.append(notice("all-rejected", "every subject fails the screening, so none is rejected"))
    return Screening({"rejected": rejected, **measures, "reason": texts}, warnings)
