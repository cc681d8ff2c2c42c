"""The statistics of a series over a clip."""

from collections.abc import Iterable, Sequence

from ._features import feature_class

_STATISTICS = ("mean", "min", "max", "median", "p95")


def summarise(name: str, series: Sequence[float | None]) -> dict[str, float | None]:
    import numpy as np

    values = np.array([value for value in series if value is not None])
    figures: list[float | None] = [None] * len(_STATISTICS)
    if values.size:
        figures = list(
            map(float, (values.mean(), values.min(), values.max(), *np.percentile(values, [50, 95])))
        )
    return {f"{name}_{statistic}": figure for statistic, figure in zip(_STATISTICS, figures, strict=True)}


def summary_keys(features: Iterable[str]) -> list[str]:
    """The keys that a result with these features will have."""
    keys: list[str] = []
    for feature in map(feature_class, features):
        keys += [f"{name}_{statistic}" for name in feature.series for statistic in _STATISTICS]
        keys += feature.totals
    return keys
