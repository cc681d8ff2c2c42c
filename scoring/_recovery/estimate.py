"""What every method returns, and the measure of fit that they share."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._base.errors import Notice
from .._base.numbers import Floats

Z = 1.95996  # half-width of a 95% interval, in standard deviations


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Per stimulus a score and the half-width of its interval; NaN where there is no estimate."""

    score: Floats
    half_width: Floats
    votes: np.ndarray
    nbic: float
    subjects: dict[str, np.ndarray] = field(default_factory=dict)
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
