"""Screening of subjects, after ITU-R BT.500, Annex 1."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.numbers import Floats, Mask
from .._votes.grouping import Groups, ratio

_OUTLIER_LIMIT = 0.05
_SKEW_LIMIT = 0.3
# Whole-number votes often lie exactly on a limit. Rounding must not decide on which side they fall.
_TIE = 1e-9


@dataclass(frozen=True)
class Screening:
    """Per subject: the counts P and Q of votes far above and far below the others', and the verdict."""

    p: np.ndarray
    q: np.ndarray
    outlier_ratio: Floats
    skew_ratio: Floats
    rejected: Mask
    all_failed: bool

    def columns(self) -> dict[str, np.ndarray]:
        reasons = np.full(len(self.p), None, dtype=object)
        for i in np.flatnonzero(self.rejected):
            reasons[i] = (
                f"{self.p[i]} votes far above and {self.q[i]} far below the others: "
                f"{self.outlier_ratio[i]:.1%} of the test (over {_OUTLIER_LIMIT:.0%}), "
                f"in both directions (skew {self.skew_ratio[i]:.2f}, under {_SKEW_LIMIT})"
            )
        return {
            "rejected": self.rejected,
            "p": self.p,
            "q": self.q,
            "outlier_ratio": self.outlier_ratio,
            "skew_ratio": self.skew_ratio,
            "reason": reasons,
        }


def screen(u: Floats, stimuli: Groups, subjects: Groups, repetitions: int, skip_unanimous: bool) -> Screening:
    """Find the subjects who often vote far from the others, and about as often above as below."""
    mean, sigma = stimuli.mean_and_deviation(u, ddof=0)
    distance = u - stimuli.each(mean)
    kurtosis = ratio(stimuli.mean((distance**2) ** 2), sigma**4)
    normal = (kurtosis >= 2 - _TIE) & (kurtosis <= 4 + _TIE)
    margin = np.where(normal, 2, math.sqrt(20)) * sigma * (1 - _TIE)
    if skip_unanimous:
        margin[sigma == 0] = np.inf
    p = subjects.sum(distance >= stimuli.each(margin)).astype(int)
    q = subjects.sum(distance <= -stimuli.each(margin)).astype(int)
    outlier_ratio = (p + q) / (stimuli.size * repetitions)
    skew_ratio = ratio(np.abs(p - q), p + q)
    failed = (outlier_ratio > _OUTLIER_LIMIT) & (skew_ratio < _SKEW_LIMIT)
    all_failed = bool(failed.all())
    return Screening(p, q, outlier_ratio, skew_ratio, failed & (not all_failed), all_failed)
