"""Correlation coefficients with 95% intervals, and whether one hangs on a single source."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NotRequired, Self, TypedDict

import numpy as np

from .._base.documents import Row
from .._base.errors import Notice, notice
from .._base.numbers import ALPHA, FEWEST_ROWS, Z95, Floats, Integers, Mask, is_constant, pearson
from .._base.wording import counted, listed

FEW_SOURCES = 10
_MANY_FEATURES = 3
_MOST_NAMED = 3  # sources, in the warnings
# A correlation hangs on a source if leaving that out moves it by the first, or by the second and out of its
# interval.
_LARGE_CHANGE, _NOTABLE_CHANGE = 0.2, 0.07


class Coefficients(TypedDict):
    pearson: float
    pearson_ci_low: float
    pearson_ci_high: float
    pearson_p: float
    spearman: float
    spearman_ci_low: float
    spearman_ci_high: float
    spearman_p: float
    kendall: float
    kendall_ci_low: float
    kendall_ci_high: float
    kendall_p: float


class Robustness(TypedDict):
    """A correlation, seen with the sources as the units.

    of_source: the feature has one value per source. `p` is then that of the sources' means, else Pearson's.
    p_holm: `p`, corrected for the number of features.
    hangs_on: the source without which Pearson's r would be `pearson_without`, if that is much different.
    lead_p: for the best feature's lead over this one, by a paired t-test on each source's RMSE.
    """

    sources: int
    of_source: bool
    p: float
    p_holm: float
    hangs_on: str | None
    pearson_without: float | None
    lead_p: NotRequired[float | None]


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
        half_width = Z95 / math.sqrt(precision)
        low, high = math.tanh(_fisher_z(r) - half_width), math.tanh(_fisher_z(r) + half_width)
    return {name: r, f"{name}_ci_low": min(low, r), f"{name}_ci_high": max(high, r)}


def fisher_z_test(r1: float, n1: int, r2: float, n2: int) -> float:
    """Two-sided p that two correlations are equally strong, whatever their signs."""
    if min(n1, n2) <= 3:
        return 1.0
    z = (_fisher_z(abs(r1)) - _fisher_z(abs(r2))) / math.sqrt(1 / (n1 - 3) + 1 / (n2 - 3))
    return math.erfc(abs(z) / math.sqrt(2))


@dataclass(frozen=True, eq=False)
class Sources:
    """`codes` has each stimulus's position among `names`."""

    names: Sequence[str]
    codes: Integers

    @classmethod
    def of(cls, labels: Sequence[str]) -> Self:
        positions: dict[str, int] = {}
        codes = [positions.setdefault(label, len(positions)) for label in labels]
        return cls(list(positions), np.array(codes, dtype=np.intp))

    def select(self, rows: Mask | Integers) -> Self:
        return type(self)(self.names, self.codes[rows])

    def means(self, values: Floats) -> Floats:
        """NaN for a source without stimuli."""
        counts = self._sums(np.ones_like(values))
        return self._sums(values) / np.where(counts > 0, counts, np.nan)

    def robustness(self, x: Floats, y: Floats) -> Robustness:
        r, counts = pearson(x, y), self._sums(np.ones_like(x))
        present, means = counts > 0, self.means(x)
        of_source = bool(present.sum() < len(x) and np.abs(x - means[self.codes]).max() <= 1e-9 * np.ptp(x))
        units = (means[present], self.means(y)[present]) if of_source else (x, y)
        can_test = len(units[0]) >= FEWEST_ROWS and not is_constant(units[1])
        p = _p_of_correlation(pearson(*units), len(units[0])) if can_test else 1.0
        without = np.where(present & (len(x) - counts >= FEWEST_ROWS), self._leave_one_out(x, y, counts), r)
        at = int(np.argmax(np.abs(without - r)))
        change, (_, low, high) = abs(without[at] - r), with_interval("", r, len(x) - 3).values()
        is_outside = not low <= without[at] <= high
        # Among a few sources, leaving one out can make any feature look good, so only a finding can hang.
        is_finding = p < ALPHA or (is_outside and not of_source and len(x) - counts[at] >= FEW_SOURCES)
        moves = change >= (_NOTABLE_CHANGE if is_outside else _LARGE_CHANGE)
        hangs = is_finding and moves and present.sum() >= FEWEST_ROWS
        return {
            "sources": int(present.sum()),
            "of_source": of_source,
            "p": p,
            "p_holm": p,
            "hangs_on": self.names[at] if hangs else None,
            "pearson_without": float(without[at]) if hangs else None,
        }

    def _leave_one_out(self, x: Floats, y: Floats, counts: Floats) -> Floats:
        """Pearson's r without each source; 0 where what is left does not vary."""
        x, y = ((values - values.mean()) / np.ptp(values) for values in (x, y))
        n = np.maximum(len(x) - counts, 1)
        mx, my, xx, yy, xy = ((v.sum() - self._sums(v)) / n for v in (x, y, x * x, y * y, x * y))
        varies = np.minimum(xx - mx * mx, yy - my * my) > 1e-14
        spread = np.sqrt(np.where(varies, (xx - mx * mx) * (yy - my * my), np.inf))
        return np.clip((xy - mx * my) / spread, -1, 1)

    def _sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.codes, values, len(self.names)), dtype=float)


def robustness_warnings(rows: Sequence[Row], about: str = "") -> Iterator[Notice]:
    """On features that are ranked best first: the sources that they hang on, and the luck of a winner."""
    hanging: dict[str, list[str]] = {}
    for row in rows:
        if source := row["robustness"]["hangs_on"]:
            change = f"{row['pearson']:z.2f} to {row['robustness']['pearson_without']:z.2f}"
            hanging.setdefault(source, []).append(f"from {change} for {row['feature']}")
    for source, changes in list(hanging.items())[:_MOST_NAMED]:
        message = (
            f"{about}a correlation hangs on the source {source}: without it, Pearson goes "
            f"{listed(changes, 3)}"
        )
        yield notice("hangs-on-source", message)
    if len(rows) >= _MANY_FEATURES and (sources := rows[0]["robustness"]["sources"]) < max(
        FEW_SOURCES, len(rows)
    ):
        message = (
            f"{about}{rows[0]['feature']} is the best of {len(rows)} features on only "
            f"{counted(sources, 'source')}, so another may win on other content"
        )
        yield notice("best-of-many", message)


def _fisher_z(r: float) -> float:
    # Perfect correlations differ by rounding alone, which atanh would blow up.
    return math.atanh(max(min(r, 1 - 1e-12), 1e-12 - 1))


def _p_of_correlation(r: float, n: int) -> float:
    from scipy.special import betainc

    return float(betainc((n - 2) / 2, 0.5, 1 - r * r))
