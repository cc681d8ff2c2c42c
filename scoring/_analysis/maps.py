"""Monotonic maps from one quantity to another, fitted by least squares."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from .._base.numbers import Floats
from .sigmoid import fit_sigmoids, sigmoid

PARAMETERS = {"offset": 1, "linear": 2, "cubic": 4, "logistic": 4}
_MOST_FOLDS = 200

# Columns span the cubics in t whose slope is free, zero at -1, zero at 1, zero at both, zero everywhere.
_CUBIC_FAMILIES = [
    np.array(rows, dtype=float).T
    for rows in (
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
        [[1, 0, 0, 0], [0, 2, 1, 0], [0, -3, 0, 1]],
        [[1, 0, 0, 0], [0, -2, 1, 0], [0, -3, 0, 1]],
        [[1, 0, 0, 0], [0, -3, 0, 1]],
        [[1, 0, 0, 0]],
    )
]


@dataclass(frozen=True)
class Map:
    """A fitted map, and the span of x that it was fitted on.

    `coefficients` are (intercept, slope) in x for `offset` and `linear`. The others work on t, which runs
    from -1 to 1 over the span: the factors of 1, t, t², t³ for `cubic`; (start, end, k, m) for `logistic`.
    """

    kind: str
    coefficients: tuple[float, ...]
    span: tuple[float, float]

    def __call__(self, x: Floats) -> Floats:
        if self.is_straight:
            return self.coefficients[0] + self.coefficients[1] * x
        t = _unit(x, self.span)
        if self.kind == "logistic":
            return sigmoid(t, np.array(self.coefficients))
        # A cubic may turn back outside its span, so it goes on with the slope of its chord.
        inside = np.clip(t, -1, 1)
        chord = self.coefficients[1] + self.coefficients[3]
        return polynomial.polyval(inside, self.coefficients) + chord * (t - inside)

    @property
    def is_straight(self) -> bool:
        return self.kind in ("offset", "linear")

    @property
    def rises(self) -> bool:
        start, end = self(np.array(self.span))
        return bool(end >= start)

    def to_dict(self, span: tuple[float, float] | None = None) -> dict[str, object]:
        """The map, with points along it for drawing."""
        x = np.linspace(*(span or self.span), 2 if self.is_straight else 50)
        return {
            "kind": self.kind,
            "coefficients": list(self.coefficients),
            "span": list(self.span),
            "x": x.tolist(),
            "y": self(x).tolist(),
        }


def can_fit(kind: str, x: Floats) -> bool:
    """Whether x determines the map, with a point to spare for judging it."""
    return len(x) > PARAMETERS[kind] and len(np.unique(x)) >= PARAMETERS[kind]


def fit_map(kind: str, x: Floats, y: Floats) -> Map:
    span = (float(x.min()), float(x.max()))
    if kind in ("offset", "linear"):
        fitted = np.array(straight_line(kind, x, y))
    elif kind == "cubic":
        fitted = _monotonic_cubic(_unit(x, span), y)
    else:
        fitted = _logistic(_unit(x, span), y)
    return Map(kind, tuple(fitted.tolist()), span)


def straight_line(kind: str, x: Floats, y: Floats) -> tuple[float, float]:
    """Intercept and slope. Where x does not vary, only an offset is left."""
    slope = 1.0
    if kind == "linear" and (width := np.ptp(x)) > 0:
        centred = (x - x.mean()) / width
        slope = float(centred @ (y - y.mean()) / (centred @ centred) / width)
    return float(y.mean() - slope * x.mean()), slope


def left_out_errors(kind: str, x: Floats, y: Floats) -> Floats:
    """Each point's error under the map fitted without it; for a cubic on many points, without its fold."""
    n = len(x)
    if kind in ("offset", "linear"):
        intercept, slope = straight_line(kind, x, y)
        leverage = np.full(n, 1 / n)
        if kind == "linear" and np.ptp(x) > 0:
            squares = (x - x.mean()) ** 2
            leverage += squares / squares.sum()
        if leverage.max() < 1 - 1e-9:
            return (y - intercept - slope * x) / (1 - leverage)
    folds = np.argsort(np.argsort(x, kind="stable")) % _MOST_FOLDS
    errors = np.empty(n)
    for fold in range(min(n, _MOST_FOLDS)):
        out = folds == fold
        errors[out] = y[out] - fit_map(kind, x[~out], y[~out])(x[out])
    return errors


def _unit(x: Floats, span: tuple[float, float]) -> Floats:
    return 2 * (x - span[0]) / (span[1] - span[0]) - 1


def _monotonic_cubic(t: Floats, y: Floats) -> Floats:
    """The exact least-squares cubic among those that never turn on -1 to 1.

    The best one is either unconstrained, or has zero slope at one end, at both, or at one point between.
    Each case is a linear problem on the 4 by 4 triangle that is left of the data.
    """
    columns = np.column_stack([np.ones_like(t), t, t * t, t * t * t, y])
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))[:4]
    design, target = triangle[:, :4], triangle[:, 4]

    def solve(family: Floats) -> Floats:
        return family @ np.linalg.lstsq(design @ family, target)[0]

    free = solve(_CUBIC_FAMILIES[0])
    if _is_monotonic(free):
        return free
    saddles = [np.array([[1, 0, 0, 0], [0, 3 * s * s, -3 * s, 1]]).T for s in _best_saddles(design, target)]
    fits = filter(_is_monotonic, map(solve, [*_CUBIC_FAMILIES[1:], *saddles]))
    return min(fits, key=lambda fit: float(np.sum((design @ fit - target) ** 2)))


def _best_saddles(design: Floats, target: Floats) -> Floats:
    """The s at which the fit of a + b·(t − s)³ is stationary."""
    # Dropping the first row centres the columns. Each row is then a polynomial in s.
    rows = design[1:, [3, 2, 1]] * [1, -3, 3]
    along = target[1:] @ rows
    length = np.sum([np.convolve(row, row) for row in rows], axis=0)
    stationary = 2 * np.convolve(polynomial.polyder(along), length) - np.convolve(
        along, polynomial.polyder(length)
    )
    return np.clip(polynomial.polyroots(stationary[:5]).real, -1, 1)


def _is_monotonic(cubic: Floats) -> bool:
    turn = np.clip(-cubic[2] / (3 * cubic[3]), -1, 1) if cubic[3] else 0.0
    t = np.array([-1, turn, 1])
    slopes = cubic[1] + 2 * cubic[2] * t + 3 * cubic[3] * t * t
    slack = 1e-10 * np.abs(slopes).max()
    return bool(slopes.min() >= -slack or slopes.max() <= slack)


def _logistic(t: Floats, y: Floats) -> Floats:
    # The plateaus may lie far outside the data, where the best curve is nearly straight or one-sided.
    reach = 100 * np.ptp(y)
    return fit_sigmoids(t[None], y[None], (y.min() - reach, y.max() + reach))[0]
