"""How well features predict scores, after ITU-T P.1401, and whether two of them differ."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._base.documents import plain
from .._base.errors import Notice, notice
from .._base.numbers import ALPHA, Z95, Floats
from .._base.wording import listed
from .._tables.features import skip_warnings, why_unusable
from .coefficients import coefficients, f_test, fisher_z_test, pearson, with_interval
from .maps import PARAMETERS, Map, can_fit, fit_map
from .pairs import Pairs

_MOST_COMPARED = 50  # features compared each with each; the rest only with the best
_DIFFERENCE_KEYS = ["better", "worse", "pearson_p", "pearson_mapped_p", "rmse_p", "significant"]


@dataclass(frozen=True, eq=False)
class Ranking:
    """The features of one set of stimuli, best first."""

    joined: int
    features: pd.DataFrame
    differences: pd.DataFrame
    maps: dict[str, Map]
    skipped: list[dict[str, str]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "joined": self.joined,
            "features": [row | {"map": self.maps[row["feature"]].to_dict()} for row in plain(self.features)],
            "differences": plain(self.differences),
            "skipped": self.skipped,
        }

    def warnings(self, mapping: str, about: str = "") -> list[Notice]:
        warnings = skip_warnings(self.skipped, about)
        if simpler := [name for name, fitted in self.maps.items() if fitted.kind != mapping]:
            message = f"{about}too few distinct values for a {mapping} map, so linear for {listed(simpler)}"
            warnings.append(notice("simpler-map", message))
        return warnings


def rank(features: dict[str, Floats], score: Floats, half_width: Floats, mapping: str) -> Ranking:
    """Judge each feature on the stimuli that have it, and order them by RMSE."""
    rows: list[dict[str, Any]] = []
    maps, skipped = {}, []
    pairs, paired = None, np.empty(0, dtype=bool)
    for name, values in features.items():
        known = np.isfinite(values)
        x, y, h = values[known], score[known], half_width[known]
        if reason := why_unusable(x, y, "stimulus"):
            skipped.append({"feature": name, "reason": reason})
            continue
        if pairs is None or not np.array_equal(known, paired):
            pairs, paired = Pairs(y, h), known
        fitted = maps[name] = fit_map(mapping if can_fit(mapping, x) else "linear", x, y)
        rows.append(
            {"feature": name, "rank": 0, "n": len(x), **coefficients(x, y), "mapping": fitted.kind}
            | _errors(fitted(x), y, h, PARAMETERS[fitted.kind])
            | pairs.analyse(x if fitted.rises else -x)
        )
    rows.sort(key=lambda row: row["rmse"])
    differences = [_difference(*pair) for pair in combinations(rows[:_MOST_COMPARED], 2)]
    differences += [_difference(rows[0], row) for row in rows[_MOST_COMPARED:]]
    for place, row in enumerate(rows, 1):
        row |= {"rank": place, "differs_from_best": _difference(rows[0], row)["significant"]}
    return Ranking(
        len(score), pd.DataFrame(rows), pd.DataFrame(differences, columns=_DIFFERENCE_KEYS), maps, skipped
    )


def _errors(predicted: Floats, score: Floats, half_width: Floats, parameters: int) -> dict[str, float]:
    from scipy.special import chdtri

    n = len(score)
    freedom = n - parameters
    errors = np.abs(score - predicted)
    errors[errors < 1e-9 * np.ptp(score)] = 0  # rounding must not tell two perfect features apart
    rmse = math.sqrt(errors @ errors / freedom)
    beyond = np.maximum(errors - half_width, 0)[np.isfinite(half_width)]
    enough = len(beyond) > parameters
    r = pearson(predicted, score)
    return {
        # A map that came out flat predicts nothing.
        **with_interval("pearson_mapped", 0.0 if math.isnan(r) else r, n - 3),
        "rmse": rmse,
        "rmse_ci_low": rmse * math.sqrt(freedom / chdtri(freedom, ALPHA / 2)),
        "rmse_ci_high": rmse * math.sqrt(freedom / chdtri(freedom, 1 - ALPHA / 2)),
        "rmse_star": math.sqrt(beyond @ beyond / (len(beyond) - parameters)) if enough else math.nan,
        **_outlier_ratio(int((beyond > 0).sum()), len(beyond)),
    }


def _outlier_ratio(outliers: int, n: int) -> dict[str, float]:
    """The share, with Wilson's interval."""
    share = low = high = math.nan
    if n:
        share = outliers / n
        centre = (outliers + Z95**2 / 2) / (n + Z95**2)
        reach = Z95 * math.sqrt(n * share * (1 - share) + Z95**2 / 4) / (n + Z95**2)
        low, high = max(centre - reach, 0.0), min(centre + reach, 1.0)
    return {"outlier_ratio": share, "outlier_ratio_ci_low": low, "outlier_ratio_ci_high": high}


def _difference(better: dict[str, Any], worse: dict[str, Any]) -> dict[str, Any]:
    def fisher(key: str) -> float:
        return fisher_z_test(better[key], better["n"], worse[key], worse["n"])

    def freedom(row: dict[str, Any]) -> int:
        return row["n"] - PARAMETERS[row["mapping"]]

    mapped_p = fisher("pearson_mapped")
    rmse_p = f_test(better["rmse"], freedom(better), worse["rmse"], freedom(worse))
    significant = min(mapped_p, rmse_p) < ALPHA
    values = (better["feature"], worse["feature"], fisher("pearson"), mapped_p, rmse_p, significant)
    return dict(zip(_DIFFERENCE_KEYS, values, strict=True))
