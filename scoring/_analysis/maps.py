"""Monotonic maps from one quantity to another, fitted by least squares."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.polynomial import polynomial

from .._base.numbers import Floats, Scale, evenly

PARAMETERS = {"offset": 1, "linear": 2, "cubic": 4, "logistic": 4}
_MOST_FOLDS = 200
_LOGISTIC_ROOM = 100  # ranges of y by which a plateau may lie outside the data, for a nearly straight curve
_STARTS = 3
_ROUNDS = 200
_START_POINTS = 2000
_BATCH_POINTS = 20_000
# Limits of k and m, in units of half the width of the bulk of x.
_K_LIMITS = (0.01, 100.0)
_M_LIMIT = 20.0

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


class MapDocument(TypedDict):
    kind: str
    coefficients: list[float]
    span: list[float]
    x: list[float]
    y: list[float]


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

    def to_dict(self, span: tuple[float, float] | None = None) -> MapDocument:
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
        room = _LOGISTIC_ROOM * np.ptp(y)
        [fitted] = fit_sigmoids(_unit(x, span)[None], y[None], (y.min() - room, y.max() + room))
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
    slope = polynomial.polyder
    stationary = 2 * np.convolve(slope(along), length) - np.convolve(along, slope(length))
    return np.clip(polynomial.polyroots(stationary[:5]).real, -1, 1)


def _is_monotonic(cubic: Floats) -> bool:
    turn = np.clip(-cubic[2] / (3 * cubic[3]), -1, 1) if cubic[3] else 0.0
    t = np.array([-1, turn, 1])
    slopes = cubic[1] + 2 * cubic[2] * t + 3 * cubic[3] * t * t
    slack = 1e-10 * np.abs(slopes).max()
    return bool(slopes.min() >= -slack or slopes.max() <= slack)


def sigmoid(x: Floats, parameters: Floats) -> Floats:
    """lo + (hi − lo)/(1 + exp(−k·(x − m))), with (lo, hi, k, m) along the last axis of `parameters`."""
    lo, hi, k, m = (parameters[..., [column]] for column in range(4))
    return lo + (hi - lo) * _step(k * (x - m))


def fit_sigmoids(x: Floats, y: Floats, bounds: Scale) -> Floats:
    """(lo, hi, k, m) for each row of x and y, with lo and hi within `bounds` and k positive.

    They are fitted together, so that a catalogue of ladders costs little more than a few.
    """
    per_batch = max(1, _BATCH_POINTS // x.shape[1])
    batches = [slice(first, first + per_batch) for first in range(0, len(x), per_batch)]
    return np.concatenate([_fit_batch(x[batch], y[batch], bounds) for batch in batches])


def _fit_batch(x: Floats, y: Floats, bounds: Scale) -> Floats:
    low, high = np.quantile(x, [0.05, 0.95], axis=1, keepdims=True)
    centre = (low + high) / 2
    width = np.where(high > low, high - low, np.ptp(x, axis=1, keepdims=True)) / 2
    base, height = y.min(), np.ptp(y)
    t, u = (x - centre) / width, (y - base) / height
    floor, ceiling = (np.array(bounds) - base) / height
    limits = np.array([[floor, floor, _K_LIMITS[0], -_M_LIMIT], [ceiling, ceiling, _K_LIMITS[1], _M_LIMIT]])

    few = evenly(t.shape[1], _START_POINTS)
    tries = [_descend(t[:, few], u[:, few], start, limits) for start in _starts(t[:, few], u[:, few], limits)]
    best = np.argmin([_cost(t, u, fit) for fit in tries], axis=0)
    fit = np.array(tries)[best, np.arange(len(t))]
    if len(few) < t.shape[1]:
        fit = _descend(t, u, fit, limits)
    return np.hstack([base + height * fit[:, :2], fit[:, [2]] / width, centre + width * fit[:, [3]]])


def _starts(t: Floats, u: Floats, limits: Floats) -> Floats:
    """The best few of a grid of k and m, each with the plateaus that suit it."""
    grid = []
    for k in (0.5, 1.5, 4.0, 12.0):
        for m in np.linspace(-1.5, 1.5, 9):
            step = _step(k * (t - m))
            centred = step - step.mean(axis=1, keepdims=True)
            rise = (centred * u).sum(axis=1) / ((centred**2).sum(axis=1) + 1e-12)
            lo = u.mean(axis=1) - rise * step.mean(axis=1)
            grid.append(np.column_stack([lo, lo + rise, np.full_like(lo, k), np.full_like(lo, m)]))
    starts = np.clip(grid, *limits)
    order = np.argsort([_cost(t, u, start) for start in starts], axis=0)
    return starts[order[:_STARTS], np.arange(len(t))]


def _descend(t: Floats, u: Floats, start: Floats, limits: Floats) -> Floats:
    """Levenberg–Marquardt within limits. Rows leave the loop as they converge."""
    fit, cost = start.copy(), _cost(t, u, start)
    damping = np.full(len(t), 1e-3)
    rows = np.arange(len(t))
    for _ in range(_ROUNDS):
        trial = np.clip(fit[rows] + _move(t[rows], u[rows], fit[rows], damping[rows], limits), *limits)
        gain = cost[rows] - _cost(t[rows], u[rows], trial)
        better = gain > 0
        fit[rows[better]] = trial[better]
        cost[rows[better]] -= gain[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 5.0), 1e-12)
        rows = rows[(np.abs(gain) > 1e-10 * cost[rows] + 1e-22) & (damping[rows] < 1e8)]
        if not len(rows):
            break
    return fit


def _move(t: Floats, u: Floats, fit: Floats, damping: Floats, limits: Floats) -> Floats:
    lo, hi, k, m = (fit[:, [column]] for column in range(4))
    step = _step(k * (t - m))
    slope = (hi - lo) * step * (1 - step)
    jacobian = np.stack([1 - step, step, slope * (t - m), -slope * k], axis=1)
    downhill = (jacobian @ (u - lo - (hi - lo) * step)[..., None])[..., 0]
    # A parameter that presses against its limit stays there, and the others move without it.
    free = ~((fit <= limits[0]) & (downhill < 0) | (fit >= limits[1]) & (downhill > 0))
    normal = jacobian @ jacobian.transpose(0, 2, 1) * free[:, :, None] * free[:, None, :]
    diagonal = np.arange(4)
    normal[:, diagonal, diagonal] += damping[:, None] * (normal[:, diagonal, diagonal] + 1e-9)
    return np.linalg.solve(normal, (downhill * free)[..., None])[..., 0]


def _cost(t: Floats, u: Floats, fit: Floats) -> Floats:
    return ((sigmoid(t, fit) - u) ** 2).sum(axis=1)


def _step(z: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(z / 2)
