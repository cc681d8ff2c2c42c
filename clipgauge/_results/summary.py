"""The statistics of a series over a clip."""

from collections.abc import Sequence

STATISTICS = ("mean", "min", "max", "median", "p95")


def summarise(name: str, series: Sequence[float | None]) -> dict[str, float | None]:
    import numpy as np

    values = np.array([value for value in series if value is not None])
    figures: list[float | None] = [None] * len(STATISTICS)
    if values.size:
        figures = list(
            map(float, (values.mean(), values.min(), values.max(), *np.percentile(values, [50, 95])))
        )
    return {f"{name}_{statistic}": figure for statistic, figure in zip(STATISTICS, figures, strict=True)}
