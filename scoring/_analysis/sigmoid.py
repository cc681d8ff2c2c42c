"""Least-squares sigmoids, many at a time: a catalogue of ladders costs little more than a few."""

import numpy as np

from .._base.numbers import Floats, Scale, evenly

_STARTS = 3
_ROUNDS = 200
_START_POINTS = 2000
_BATCH_POINTS = 20_000
# Limits of k and m, in units of half the width of the bulk of x.
_K_LIMITS = (0.01, 100.0)
_M_REACH = 20.0


def sigmoid(x: Floats, parameters: Floats) -> Floats:
    """lo + (hi − lo)/(1 + exp(−k·(x − m))), with (lo, hi, k, m) along the last axis of `parameters`."""
    lo, hi, k, m = (parameters[..., [column]] for column in range(4))
    return lo + (hi - lo) * _step(k * (x - m))


def fit_sigmoids(x: Floats, y: Floats, bounds: Scale) -> Floats:
    """(lo, hi, k, m) for each row of x and y, with lo and hi within `bounds` and k positive."""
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
    limits = np.array([[floor, floor, _K_LIMITS[0], -_M_REACH], [ceiling, ceiling, _K_LIMITS[1], _M_REACH]])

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
