"""How far the estimated biases may be off, and what that does to the scores."""

import numpy as np

from .._base.numbers import Floats
from .._votes.grouping import Groups

_EXACT_WORK = 2e10  # multiplications: a second or so
_BLOCK_CELLS = 2_000_000


def bias_errors(
    weight: Floats, share: Floats, bias_variance: float, stimuli: Groups, subjects: Groups
) -> tuple[Floats, Floats]:
    """The variance that the biases' errors add to each score, and the variance of each bias.

    Both are measured from the mean bias of the panel. `share` is a vote's part of its stimulus's `weight`.
    """
    affordable = subjects.size**2 * (subjects.size + 2 * stimuli.size) <= _EXACT_WORK
    errors = exact_errors if affordable else independent_errors
    in_scores, in_biases = errors(weight, share, bias_variance, stimuli, subjects)
    return np.maximum(in_scores, 0), np.maximum(in_biases, 0)


def exact_errors(
    weight: Floats, share: Floats, bias_variance: float, stimuli: Groups, subjects: Groups
) -> tuple[Floats, Floats]:
    """From the full covariance of the biases, with the scores eliminated from the normal equations."""
    n, total = subjects.size, stimuli.sum(weight)
    step = max(_BLOCK_CELLS // n, 1)
    blocks = [slice(start, min(start + step, stimuli.size)) for start in range(0, stimuli.size, step)]

    def shares(block: slice) -> Floats:
        inside = (stimuli.index >= block.start) & (stimuli.index < block.stop)
        cells = (stimuli.index[inside] - block.start) * n + subjects.index[inside]
        return np.bincount(cells, share[inside], (block.stop - block.start) * n).reshape(-1, n).astype(float)

    own = subjects.sum(weight)
    # The last term keeps the matrix regular where the votes have no noise at all.
    information = np.diag(own + 1 / bias_variance + 1e-10 * own)
    for block in blocks:
        h = shares(block)
        information -= h.T @ (h * total[block, None])
    covariance = np.linalg.inv(information).astype(float, copy=False)
    covariance -= covariance.mean(axis=0)
    covariance -= covariance.mean(axis=1, keepdims=True)
    in_scores = [np.einsum("ji,ji->j", h @ covariance, h) for h in map(shares, blocks)]
    return np.concatenate(in_scores), covariance.diagonal()


def independent_errors(
    weight: Floats, share: Floats, bias_variance: float, stimuli: Groups, subjects: Groups
) -> tuple[Floats, Floats]:
    """As if the biases' errors were independent, which they nearly are in a large, well-mixed panel."""
    n = subjects.size
    variance = 1 / (subjects.sum(weight * (1 - share)) + 1 / bias_variance)
    of_mean = variance.sum() / n**2
    in_scores = stimuli.sum(subjects.each(variance) * share * (share - 2 / n)) + of_mean
    return in_scores, variance * (1 - 2 / n) + of_mean
