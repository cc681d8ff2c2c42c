"""A ladder's hull, the curve through it, and the area under that (Robitza et al., QoMEX 2021)."""

from dataclasses import dataclass

import numpy as np

from .._base.numbers import Floats, Integers, Scale
from .sigmoid import fit_sigmoids, sigmoid

FEWEST_FOR_SIGMOID = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


@dataclass(frozen=True, eq=False)
class Curve:
    """Score against bitrate: a sigmoid (lo, hi, k, m) in log10(bitrate), or else the hull itself."""

    bitrate: Floats
    score: Floats
    parameters: Floats | None

    def __call__(self, bitrate: Floats) -> Floats:
        if self.parameters is None:
            return np.interp(bitrate, self.bitrate, self.score)
        return sigmoid(np.log10(bitrate), self.parameters)


def hull(bitrate: Floats, score: Floats) -> Integers:
    """The points of the upper convex hull on linear axes, from the lowest bitrate to the best score."""
    x, y = bitrate.tolist(), score.tolist()
    kept: list[int] = []
    for c in np.lexsort((-score, bitrate)).tolist():
        if kept and y[c] <= y[kept[-1]]:
            continue
        while len(kept) > 1:
            a, b = kept[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) > (y[c] - y[a]) * (x[b] - x[a]):
                break
            kept.pop()
        kept.append(c)
    return np.array(kept)


def fit_curves(hulls: list[tuple[Floats, Floats]], scale: Scale) -> list[Curve]:
    """A curve through each hull. Hulls of one size are fitted together."""
    sizes = np.array([len(bitrate) for bitrate, _ in hulls])
    parameters: dict[int, Floats] = {}
    for size in np.unique(sizes[sizes >= FEWEST_FOR_SIGMOID]):
        rows = np.flatnonzero(sizes == size).tolist()
        points = np.array([hulls[row] for row in rows])
        parameters |= zip(rows, fit_sigmoids(np.log10(points[:, 0]), points[:, 1], scale), strict=True)
    return [Curve(*points, parameters.get(row)) for row, points in enumerate(hulls)]


def area(curve: Curve, low: float, high: float, axis: str) -> float:
    """The curve's mean from bitrate `low` to `high`, in score units."""
    # Integrating between the corners keeps an interpolated hull exact.
    corners = curve.bitrate if curve.parameters is None else np.empty(0)
    edges = np.log([low, *corners[(corners > low) & (corners < high)], high])
    widths = np.diff(edges)[:, None]
    bitrate = np.exp(edges[:-1, None] + widths * (_NODES + 1) / 2).ravel()
    weights = (widths * _WEIGHTS).ravel() * (bitrate if axis == "linear" else 1)
    return float(curve(bitrate) @ weights / weights.sum())
