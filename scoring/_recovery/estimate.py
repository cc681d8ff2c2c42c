"""What every method takes and returns, and the statistics that they share."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base.errors import Notice
from .._base.numbers import ALPHA, Floats, Scale
from .._votes.grouping import Groups, by_stimulus, by_subject, ratio
from .._votes.model import Votes

Z = 1.95996  # half-width of a 95% interval in standard deviations, to the digits that sureal uses
_ROUNDING = 1e-11  # of a sum of squares


class Panel(NamedTuple):
    """Votes as the methods see them: the values, grouped both ways."""

    values: Floats
    stimuli: Groups
    subjects: Groups

    @classmethod
    def of(cls, votes: Votes) -> "Panel":
        return cls(votes.values, by_stimulus(votes), by_subject(votes))

    def without_repeats(self) -> "Panel":
        """A subject's votes on one stimulus become their mean."""
        size = self.subjects.size
        cells = self.stimuli.index * size + self.subjects.index
        if np.diff(np.sort(cells)).all():
            return self
        cells, index = np.unique(cells, return_inverse=True)
        means = Groups(index, len(cells)).mean(self.values)
        return Panel(means, Groups(cells // size, self.stimuli.size), Groups(cells % size, size))


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Per stimulus a score and the half-width of its interval; NaN where there is no estimate.

    Intervals are cut at `limits`. `subjects` holds columns, and `tables` whatever else the method finds.
    """

    score: Floats
    half_width: Floats
    votes: np.ndarray
    nbic: float
    limits: Scale = (-math.inf, math.inf)
    subjects: dict[str, np.ndarray] = field(default_factory=dict)
    tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    parts: np.ndarray | None = None  # of paired comparisons: the name of each stimulus's scale
    iterations: int = 0
    converged: bool = True
    warnings: tuple[Notice, ...] = ()


def nbic(parameters: int, votes: int, residual: Floats, deviation: Floats) -> float:
    """The Bayesian information criterion per vote, for normal residuals; lower is better.

    A residual whose deviation is zero or unknown adds nothing to the likelihood, but counts in its mean.
    """
    usable = deviation > 0
    if not usable.any():
        return math.nan
    spread = deviation[usable]
    deviance = np.sum((residual[usable] / spread) ** 2 + np.log(2 * math.pi * spread**2))
    return float(math.log(votes) * parameters / votes + deviance / len(residual))


def subject_columns(
    delta: Floats, half_width: Floats, v: Floats, degrees_of_freedom: np.ndarray
) -> dict[str, Floats]:
    """Bias and inconsistency with their 95% intervals, that of the inconsistency from χ²."""
    from scipy.special import chdtri

    distinct = np.unique(degrees_of_freedom)
    which = distinct.searchsorted(degrees_of_freedom)
    low, high = (
        np.sqrt(ratio(distinct, chdtri(distinct, tail)))[which] for tail in (ALPHA / 2, 1 - ALPHA / 2)
    )
    return {
        "bias": delta,
        "bias_ci_low": delta - half_width,
        "bias_ci_high": delta + half_width,
        "inconsistency": v,
        "inconsistency_ci_low": v * low,
        "inconsistency_ci_high": v * high,
    }


def correlations(x: Floats, y: Floats, groups: Groups) -> Floats:
    """Pearson's r within each group; NaN where either side is constant."""
    sizes = groups.sum(x * x), groups.sum(y * y)
    sums = groups.sum(x), groups.sum(y)
    spreads = [size - ratio(total**2, groups.count) for size, total in zip(sizes, sums, strict=True)]
    xx, yy = (
        np.where(spread > _ROUNDING * size, spread, np.nan)
        for spread, size in zip(spreads, sizes, strict=True)
    )
    return (groups.sum(x * y) - ratio(sums[0] * sums[1], groups.count)) / np.sqrt(xx * yy)
