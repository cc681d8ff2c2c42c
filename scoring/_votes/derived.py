"""What numbers alone show: a column computed from the votes, a factor of the design, a real effect."""

import itertools
import warnings

import numpy as np

from .._base.numbers import FEWEST_ROWS, Floats, Integers

_EDGE = 6  # computed columns stand at either end of the votes, at most this many
ENOUGH_ROWS = 8  # to tell a pattern from chance
_FEWEST_WHOLE, _FEWEST_IN_DESIGN = 5, 6  # rows: of a computed column of whole numbers, and of a factor
_QUICK_ROWS = 12
_FRACTIONAL_SHARE = 0.25
_CLEAR_SPREAD = 8  # times the rounding: a smaller one would let any vote pass for the mean
_NEARLY_ALL = 0.9  # of the rows
_CLEAR_SHARE = 0.1  # of the variance
_CLEAR_P = 0.001


def rounding_of(column: Floats) -> float:
    """How far rounding may have moved the numbers, by the decimals that they have."""
    known = column[np.isfinite(column)]
    for decimals in range(6):
        if np.abs(known - known.round(decimals)).max(initial=0) <= 1e-9:
            return 0.5 * 10.0**-decimals + 1e-9
    return 1e-5


def is_fractional(column: Floats) -> bool:
    """Whether many values are neither whole nor halves."""
    known = column[np.isfinite(column)]
    return bool(len(known) and np.mean(known * 2 != np.round(known * 2)) > _FRACTIONAL_SHARE)


def is_statistic(column: Floats, block: Floats, *, named: bool = False) -> bool:
    """Whether `column` is a statistic of the rows of `block`.

    Votes can equal a maximum or a median by chance, so those count only for a column `named` like one.
    """
    known = np.isfinite(column) & np.isfinite(block).any(axis=1)
    if known.sum() < (1 if named else FEWEST_ROWS) or block.shape[1] < 2:
        return False
    column, block = column[known], block[known]
    tolerance = rounding_of(column)
    if tolerance > 0.5 and len(column) < _FEWEST_WHOLE and not named:
        return False
    with warnings.catch_warnings(action="ignore"):  # about rows with one vote
        count, deviation = np.isfinite(block).sum(axis=1), np.nanstd(block, axis=1, ddof=1)
        statistics = [np.nansum(block, axis=1)] if (count > 1).mean() > 0.5 else []
        spread = np.nanmedian(deviation)
        if named or (spread > _CLEAR_SPREAD * tolerance and (tolerance < 0.5 or len(column) >= ENOUGH_ROWS)):
            error = deviation / np.sqrt(count)
            statistics += [np.nanmean(block, axis=1), deviation, np.nanstd(block, axis=1), deviation**2]
            statistics += [error, 1.96 * error, 2 * 1.96 * error]
        if named:
            statistics += [f(block, axis=1) for f in (np.nanmin, np.nanmax, np.nanmedian)]
        if named or count.min() > np.nanmax(block):
            statistics.append(count)
    return any(np.mean(np.abs(column - statistic) <= tolerance) >= _NEARLY_ALL for statistic in statistics)


def computed_columns(matrix: Floats) -> tuple[list[int], list[int]]:
    """The columns that are statistics of a block of the others, and the rest outside that block."""
    width = matrix.shape[1]
    edge = min(_EDGE, width - 2)
    best: tuple[list[int], list[int]] = ([], [])
    for before, after in itertools.product(range(edge + 1), repeat=2):
        outside = [*range(before), *range(width - after, width)]
        block, top = matrix[:, before : width - after], slice(_QUICK_ROWS)
        if block.shape[1] >= 2 and outside and _any_mean_or_sum(matrix[top, outside], block[top]):
            computed = [column for column in outside if is_statistic(matrix[:, column], block)]
            if len(computed) > len(best[0]):
                best = computed, [column for column in outside if column not in computed]
    return best


def _any_mean_or_sum(columns: Floats, block: Floats) -> bool:
    """A quick look at a few rows, which spares most blocks the full test."""
    total, count = np.nansum(block, axis=1), np.maximum(np.isfinite(block).sum(axis=1), 1)
    misses = (np.abs(columns - statistic[:, None]) > 0.5 for statistic in (total, total / count))
    return any(missed.sum(axis=0).min() <= (1 - _NEARLY_ALL) * len(block) + 1e-9 for missed in misses)


def is_counter(column: Floats) -> bool:
    """1, 2, 3, … down the rows."""
    return len(column) >= FEWEST_ROWS and bool((np.diff(column) == 1).all())


def is_design(column: Floats, *, rising: bool = True) -> bool:
    """Whether the column runs as the factors of a design do: 1 1 1 2 2 2, or 1 2 3 1 2 3."""
    levels = len(np.unique(column))
    is_balanced = 2 <= levels <= len(column) / 2 and not len(column) % levels
    if len(column) < _FEWEST_IN_DESIGN or np.isnan(column).any() or not is_balanced:
        return False
    for runs in (column.reshape(levels, -1), column.reshape(-1, levels).T):
        if (runs == runs[:, :1]).all() and (not rising or (np.diff(runs[:, 0]) > 0).all()):
            return True
    return False


def residuals(values: Floats, key: Integers) -> tuple[float, int]:
    """The sum of squares within the groups of `key`, and its degrees of freedom."""
    known = np.isfinite(values)
    values, key = values[known], key[known]
    counts = np.bincount(key)
    means = np.bincount(key, values) / np.maximum(counts, 1)
    return float(((values - means[key]) ** 2).sum()), len(values) - int(np.count_nonzero(counts))


def f_ratio(values: Floats, key: Integers) -> float:
    """The variance between the groups of `key` over that within them."""
    (left, degrees_left), (total, degrees) = residuals(values, key), residuals(values, key * 0)
    return (total - left) * degrees_left / max(left * (degrees - degrees_left), 1e-12)


def explains(values: Floats, finer: Integers, coarser: Integers | None = None) -> bool:
    """Whether votes clearly differ between the groups of `finer` within those of `coarser` (an F-test)."""
    left, degrees_left = residuals(values, finer)
    total, degrees = residuals(values, finer * 0 if coarser is None else coarser)
    if not 0 < degrees_left < degrees or left / degrees_left >= (1 - _CLEAR_SHARE) * total / degrees:
        return False
    from scipy.special import betainc

    return bool(betainc(degrees_left / 2, (degrees - degrees_left) / 2, left / total) < _CLEAR_P)
