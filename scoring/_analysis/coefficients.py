"""Correlation coefficients with 95% intervals, and tests between two of them."""

import math

import numpy as np

from .._base.numbers import Z95, Floats, is_constant

COEFFICIENTS = ("pearson", "spearman", "kendall")
COEFFICIENT_KEYS = tuple(name + end for name in COEFFICIENTS for end in ("", "_ci_low", "_ci_high", "_p"))


def pearson(x: Floats, y: Floats) -> float:
    """Pearson's r; NaN if either side is constant."""
    if is_constant(x) or is_constant(y):
        return math.nan
    x, y = x - x.mean(), y - y.mean()
    x, y = x / np.abs(x).max(), y / np.abs(y).max()
    return float(np.clip(x @ y / math.sqrt((x @ x) * (y @ y)), -1, 1))


def coefficients(x: Floats, y: Floats) -> dict[str, float]:
    """Pearson, Spearman and Kendall's tau-b, each with its interval and its p against no correlation.

    The variances of Fisher's z are those of Bonett and Wright (Spearman) and of Fieller et al. (Kendall).
    """
    from scipy import stats

    n = len(x)
    r = pearson(x, y)
    rho = pearson(stats.rankdata(x), stats.rankdata(y))
    tau = stats.kendalltau(x, y)
    return {
        **with_interval("pearson", r, n - 3),
        "pearson_p": _p_of_correlation(r, n),
        **with_interval("spearman", rho, (n - 3) / (1 + rho**2 / 2)),
        "spearman_p": _p_of_correlation(rho, n),
        **with_interval("kendall", float(tau.statistic), (n - 4) / 0.437),
        "kendall_p": float(tau.pvalue),
    }


def with_interval(name: str, r: float, precision: float) -> dict[str, float]:
    """`precision` is one over the variance of Fisher's z. Without any, the interval is all of -1 to 1."""
    low, high = -1.0, 1.0
    if precision > 0:
        reach = Z95 / math.sqrt(precision)
        low, high = math.tanh(_fisher_z(r) - reach), math.tanh(_fisher_z(r) + reach)
    return {name: r, f"{name}_ci_low": min(low, r), f"{name}_ci_high": max(high, r)}


def fisher_z_test(r1: float, n1: int, r2: float, n2: int) -> float:
    """Two-sided p that two correlations are equally strong, whatever their signs."""
    if min(n1, n2) <= 3:
        return 1.0
    z = (_fisher_z(abs(r1)) - _fisher_z(abs(r2))) / math.sqrt(1 / (n1 - 3) + 1 / (n2 - 3))
    return math.erfc(abs(z) / math.sqrt(2))


def f_test(rmse1: float, freedom1: int, rmse2: float, freedom2: int) -> float:
    """Two-sided p that two errors are equally large."""
    from scipy.special import fdtr, fdtrc

    if rmse1 == 0 or rmse2 == 0:
        return float(rmse1 == rmse2)
    ratio = (rmse1 / rmse2) ** 2
    return float(2 * min(fdtr(freedom1, freedom2, ratio), fdtrc(freedom1, freedom2, ratio)))


def _fisher_z(r: float) -> float:
    # Perfect correlations differ by rounding alone, which atanh would blow up.
    return math.atanh(max(min(r, 1 - 1e-12), 1e-12 - 1))


def _p_of_correlation(r: float, n: int) -> float:
    from scipy.special import betainc

    return float(betainc((n - 2) / 2, 0.5, 1 - r * r))
