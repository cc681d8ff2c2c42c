"""Pair analysis (Krasula et al.): whether a feature tells apart, and orders, what viewers did."""

import math

import numpy as np

from .._base.numbers import SEED, Floats

MOST_PAIRS = 2_000_000
_SAMPLED_PAIRS = 500_000  # the error from sampling is then about 0.001


class Pairs:
    """The pairs of some stimuli, sorted into different and similar: all pairs, or a sample of too many."""

    def __init__(self, score: Floats, half_width: Floats) -> None:
        known = np.flatnonzero(np.isfinite(half_width))
        by_score = known[np.lexsort((half_width[known], score[known]))].astype(np.int32)
        n = len(by_score)
        self._sampled = n * (n - 1) // 2 > MOST_PAIRS
        if self._sampled:
            random = np.random.default_rng(SEED)
            first = np.sort(random.integers(n, size=_SAMPLED_PAIRS, dtype=np.int32))
            second = (first + random.integers(1, n, size=_SAMPLED_PAIRS, dtype=np.int32)) % n
            lower, upper = np.minimum(first, second), np.maximum(first, second)
        else:
            lower, upper = np.triu_indices(n, 1)
        worse, better = by_score[lower], by_score[upper]
        different = score[better] - score[worse] > np.hypot(half_width[better], half_width[worse])
        self._different = worse[different], better[different]
        self._similar = worse[~different], better[~different]

    def analyse(self, feature: Floats) -> dict[str, float]:
        """`feature` must be turned so that more means a higher score. A tie orders nothing rightly."""
        different, similar = (feature[b] - feature[a] for a, b in (self._different, self._similar))
        return {
            "pair_auc": _auc(np.abs(different), np.abs(similar)),
            "pair_order": float(np.mean(different > 0)) if len(different) else math.nan,
            "pairs": len(different) + len(similar),
            "pairs_different": len(different),
            "pairs_sampled": self._sampled,
        }


def _auc(high: Floats, low: Floats) -> float:
    """The chance that a value of `high` exceeds one of `low`, ties counting half."""
    if not len(high) or not len(low):
        return math.nan
    high, low = np.sort(high), np.sort(low)
    below = sum(int(np.searchsorted(high, low, side).sum()) for side in ("left", "right"))
    return 1 - below / (2 * len(high) * len(low))
