"""How far the estimated biases may be off, and what that does to the scores."""

import numpy as np

from ._grouping import Groups
from ._votes import Floats

_MOST_SUBJECTS_EXACT = 1000


def bias_errors(
    weight: Floats, share: Floats, bias_variance: float, stimuli: Groups, subjects: Groups
) -> tuple[Floats, Floats]:
    """The variance that the biases' errors add to each score, and the variance of each bias."""
    variance = 1 / (subjects.sum(weight * (1 - share)) + 1 / bias_variance)
    n = subjects.size
    own = subjects.each(variance)
    in_scores = stimuli.sum(own * share * (share - 2 / n)) + variance.sum() / n**2
    return np.maximum(in_scores, 0), variance * (1 - 2 / n) + variance.sum() / n**2
