"""Quality against bitrate: what one curve saves over another, and the encode that meets the limits."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

from scoring._internal import Row

from .._measure.gate import Limit
from .._results.kinds.ladder import BdRate, Curve, LadderEncode

Point = tuple[float, float]  # a bitrate and its quality

_METRICS = ("vmaf", "psnr")
_AXES = ("codec", "bit_depth", "variant")


def frontier(points: Iterable[Point]) -> list[Point]:
    """By rising bitrate, the points that are better than every cheaper one."""
    kept: list[Point] = []
    for rate, quality in sorted(points, key=lambda point: (point[0], -point[1])):
        if not kept or quality > kept[-1][1]:
            kept.append((rate, quality))
    return kept


def bd_rate(anchor: Iterable[Point], test: Iterable[Point]) -> tuple[float, float, float] | None:
    """The percentage of bitrate that `test` needs over `anchor`, and the range of quality that both reach.

    Log bitrate is interpolated over quality by monotonic cubics (PCHIP), and never extrapolated.
    G. Bjøntegaard, "Calculation of average PSNR differences between RD-curves", ITU-T VCEG-M33, 2001.
    """
    from scipy.interpolate import PchipInterpolator

    curves = frontier(anchor), frontier(test)
    if min(map(len, curves)) < 2:
        return None
    low, high = max(curve[0][1] for curve in curves), min(curve[-1][1] for curve in curves)
    if low >= high:
        return None
    first, second = (
        PchipInterpolator([quality for _, quality in curve], [math.log(rate) for rate, _ in curve])
        for curve in curves
    )
    return (
        100 * math.expm1((second.integrate(low, high) - first.integrate(low, high)) / (high - low)),
        low,
        high,
    )


def bd_rates(encodes: Sequence[LadderEncode]) -> Iterator[BdRate]:
    """Between one source's curves that differ in one thing: at each height, and over all heights."""
    curves: dict[tuple[Any, ...], list[Row]] = {}
    for row in encodes:
        if row["complete"] and row["bitrate_kbps"]:
            curves.setdefault((row["codec"], row["bit_depth"], row["variant"]), []).append(row)
    for first, second in combinations(curves, 2):
        differing = [axis for axis, one, other in zip(_AXES, first, second, strict=True) if one != other]
        if differing == ["bit_depth"]:
            first, second = sorted((first, second))
        anchor, test = curves[first], curves[second]
        base = next(key for key in curves if key[:2] == first[:2])
        if len(differing) > 1 or (differing == ["variant"] and first != base):
            continue
        heights = [{row["height"] for row in rows} for rows in (anchor, test)]
        shared: list[int | None] = [*sorted(heights[0] & heights[1], reverse=True)]
        for height in [None, *shared] if len(heights[0] | heights[1]) > 1 else shared:
            for metric in _METRICS:
                found = bd_rate(_points(anchor, metric, height), _points(test, metric, height))
                percent, low, high = found or (None, None, None)
                yield {
                    "source": anchor[0]["source"],
                    "differs_in": differing[0],
                    "anchor": _curve(*first),
                    "test": _curve(*second),
                    "height": height,
                    "metric": metric,
                    "bd_rate": percent,
                    "quality_low": low,
                    "quality_high": high,
                }


def _curve(codec: str, bit_depth: int, variant: str) -> Curve:
    return {"codec": codec, "bit_depth": bit_depth, "variant": variant}


def _points(rows: Sequence[Row], metric: str, height: int | None) -> list[Point]:
    key = f"{metric}_mean"
    return [
        (row["bitrate_kbps"], row[key])
        for row in rows
        if height in (None, row["height"]) and row[key] is not None
    ]


def unmet(row: Row, limits: Sequence[Limit]) -> list[Limit]:
    return [limit for limit in limits if row[limit.key] is None or not limit.holds(row[limit.key])]


def shortfall(row: Row, limits: Sequence[Limit]) -> float:
    """The sum of the misses, each as a share of the greater of the value and its bound."""
    total = 0.0
    for limit in unmet(row, limits):
        value = row[limit.key]
        total += 1 if value is None else abs(value - limit.bound) / (max(abs(value), abs(limit.bound)) or 1)
    return total
