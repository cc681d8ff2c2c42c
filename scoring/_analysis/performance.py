"""How well features predict scores (ITU-T P.1401; Krasula et al.), and whether two of them differ."""

import math
from itertools import combinations
from typing import Any, NotRequired, TypedDict, cast

import numpy as np

from .._base.documents import Row
from .._base.numbers import ALPHA, SEED, Floats, pearson
from .._tables.features import Skipped, why_unusable
from .coefficients import Coefficients, Robustness, Sources, coefficients, fisher_z_test, with_interval
from .differences import ROUNDING, holm, t_test
from .maps import PARAMETERS, MapDocument, can_fit, fit_map

MOST_PAIRS = 2_000_000
_SAMPLED_PAIRS = 500_000  # the error from sampling is then about 0.001
_MOST_COMPARED = 50  # features compared each with each; the rest only with the best


class Performance(Coefficients):
    feature: str
    rank: int
    n: int
    mapping: str
    pearson_mapped: float
    pearson_mapped_ci_low: float
    pearson_mapped_ci_high: float
    rmse: float
    rmse_ci_low: float
    rmse_ci_high: float
    rmse_star: float | None
    outlier_ratio: float | None
    outlier_ratio_ci_low: float | None
    outlier_ratio_ci_high: float | None
    pair_auc: float | None
    pair_order: float | None
    pairs: int
    pairs_different: int
    pairs_sampled: bool
    differs_from_best: bool
    map: MapDocument
    robustness: NotRequired[Robustness]


class FeatureDifference(TypedDict):
    better: str
    worse: str
    pearson_p: float
    pearson_mapped_p: float
    rmse_p: float
    significant: bool


class Ranking(TypedDict):
    """The features of one set of stimuli, best first."""

    joined: int
    features: list[Performance]
    differences: list[FeatureDifference]
    skipped: list[Skipped]


def rank(
    features: dict[str, Floats], score: Floats, half_width: Floats, sources: Sources, mapping: str
) -> Ranking:
    """Judge each feature on the stimuli that have it, and order them by RMSE."""
    rows: list[dict[str, Any]] = []
    skipped: list[Skipped] = []
    errors_by_source = {}
    pairs, paired = None, np.empty(0, dtype=bool)
    for name, values in features.items():
        known = np.isfinite(values)
        x, y, h, of = values[known], score[known], half_width[known], sources.select(known)
        if reason := why_unusable(x, y, "stimulus"):
            skipped.append({"feature": name, "reason": reason})
            continue
        if pairs is None or not np.array_equal(known, paired):
            pairs, paired = Pairs(y, h), known
        fitted = fit_map(mapping if can_fit(mapping, x) else "linear", x, y)
        predicted = fitted(x)
        errors_by_source[name] = np.sqrt(of.means((y - predicted) ** 2))
        rows.append(
            {"feature": name, "rank": 0, "n": len(x), **coefficients(x, y), "mapping": fitted.kind}
            | _errors(predicted, y, h, PARAMETERS[fitted.kind])
            | pairs.analyse(x if fitted.rises else -x)
            | {"differs_from_best": False, "map": fitted.to_dict(), "robustness": of.robustness(x, y)}
        )
    rows.sort(key=lambda row: row["rmse"])
    differences = [_difference(*pair) for pair in combinations(rows[:_MOST_COMPARED], 2)]
    differences += [_difference(rows[0], row) for row in rows[_MOST_COMPARED:]]
    corrected = holm([row["robustness"]["p"] for row in rows])
    for place, (row, p) in enumerate(zip(rows, corrected, strict=True), 1):
        row |= {"rank": place, "differs_from_best": _difference(rows[0], row)["significant"]}
        lead = _lead_p(errors_by_source[rows[0]["feature"]], errors_by_source[row["feature"]])
        row["robustness"] |= {"p_holm": p, "lead_p": lead}
    features_ranked = cast(list[Performance], rows)
    return {"joined": len(score), "features": features_ranked, "differences": differences, "skipped": skipped}


def _lead_p(best: Floats, other: Floats) -> float | None:
    """The paired t-test on two features' RMSE within each source. 1 if the best is behind on average."""
    known = np.isfinite(best - other)
    if known.sum() < 2:
        return None
    best, other = best[known], other[known]
    if np.mean(other - best) <= ROUNDING:
        return 1.0
    return float(t_test(best, other, paired=True).pvalue)


def _errors(predicted: Floats, score: Floats, half_width: Floats, parameters: int) -> dict[str, float]:
    from scipy.special import chdtri

    n = len(score)
    degrees_of_freedom = n - parameters
    errors = np.abs(score - predicted)
    errors[errors < ROUNDING * np.ptp(score)] = 0  # rounding must not tell two perfect features apart
    rmse = math.sqrt(errors @ errors / degrees_of_freedom)
    beyond = np.maximum(errors - half_width, 0)[np.isfinite(half_width)]
    enough = len(beyond) > parameters
    r = pearson(predicted, score)
    return {
        # A map that came out flat predicts nothing.
        **with_interval("pearson_mapped", 0.0 if math.isnan(r) else r, n - 3),
        "rmse": rmse,
        "rmse_ci_low": rmse * math.sqrt(degrees_of_freedom / chdtri(degrees_of_freedom, ALPHA / 2)),
        "rmse_ci_high": rmse * math.sqrt(degrees_of_freedom / chdtri(degrees_of_freedom, 1 - ALPHA / 2)),
        "rmse_star": math.sqrt(beyond @ beyond / (len(beyond) - parameters)) if enough else math.nan,
        **_outlier_ratio(int((beyond > 0).sum()), len(beyond)),
    }


def _outlier_ratio(outliers: int, n: int) -> dict[str, float]:
    """The share, with Wilson's interval."""
    from scipy.stats import binomtest

    share = low = high = math.nan
    if n:
        share, (low, high) = outliers / n, binomtest(outliers, n).proportion_ci(1 - ALPHA, method="wilson")
    return {"outlier_ratio": share, "outlier_ratio_ci_low": float(low), "outlier_ratio_ci_high": float(high)}


def _difference(better: Row, worse: Row) -> FeatureDifference:
    pearson_p, mapped_p = (
        fisher_z_test(better[key], better["n"], worse[key], worse["n"])
        for key in ("pearson", "pearson_mapped")
    )
    rmse_p = f_test(*((row["rmse"], row["n"] - PARAMETERS[row["mapping"]]) for row in (better, worse)))
    return {
        "better": better["feature"],
        "worse": worse["feature"],
        "pearson_p": pearson_p,
        "pearson_mapped_p": mapped_p,
        "rmse_p": rmse_p,
        "significant": min(mapped_p, rmse_p) < ALPHA,
    }


def f_test(one: tuple[float, int], other: tuple[float, int]) -> float:
    """Two-sided p that two errors, each an RMSE with its degrees of freedom, are equally large."""
    from scipy.special import fdtr, fdtrc

    if one[0] == 0 or other[0] == 0:
        return float(one[0] == other[0])
    return float(2 * min(tail(one[1], other[1], (one[0] / other[0]) ** 2) for tail in (fdtr, fdtrc)))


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
