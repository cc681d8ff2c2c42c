"""Whether two videos show the same pictures, at which offset, and where they stop doing so.

All of it works on prints: frames reduced to a grid of means. docs/reference.md explains the method. Evidence
is counted in natural logarithms of the ratio of two squared errors, summed over frames.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lumaframes import Frame
from siti._internal import Area, area_means

WHOLE: Area = (0.0, 0.0, 1.0, 1.0)
SEARCH_RANGE = 10.0  # seconds, either way, within which an offset is found
CLOCK_ERROR = 0.002  # seconds: each file may round its times to milliseconds
MOTION_SPAN = 8  # frames over which the changes of two videos are compared
SAME, UNTOLD, DIFFERENT = -1, 0, 1  # what a pair of prints says of their pictures

_GRID = (36, 64)
_CELLS = _GRID[0] * _GRID[1]
_LEAST_ERROR = 0.02  # squared levels: rounding alone leaves this much
_RELIT_ERROR = 0.5  # charged when two prints agree only after a change of brightness and contrast
_MARGIN = 0.3  # of one frame's evidence, this much may come from how it was coded
_MARGIN_PER_DOUBLING = 0.25  # of the number of frames by which an encode seems to lag
_CLEAR_SLIP = 1.5
_LEAST_FIT = 0.25  # of a print's variance: a frame that leaves more is no better partner
_PROOF = 5.0
_VERDICT_WEIGHT = 2
_MOTION_WEIGHT = 0.25  # neighbouring changes overlap, so a proof takes twenty
_OVERLAP_REWARD = 0.5  # for each frame that finds its like
_LEAST_OVERLAP = 1.0  # seconds, or half the shorter video
_FIRST_HORIZON = 2.0  # seconds

_NOISE_GRADIENT = 2.0  # levels from one coarse cell to the next but one
_CODING_ERROR = 6.0  # levels by which a poor encode moves the cells; the very poorest, by twice that
_SIGMA_PER_MAD = 1.4826
_CLOSE_CORRELATION = 0.87
_OPENING = 24  # pairs: if these show the same pictures, what follows is a drift
_LEAST_AGREEMENT = 0.5
_OTHER_LEVEL = 80.0  # no change of range or of transfer moves the mean as far
_LEAST_MOTION = 6.0  # squared levels: coding and grain change the coarse cells by less
_SHARED_MOTION = 0.2  # of the lesser of two changes, that is found in the greater


def print_of(frame: Frame, area: Area) -> np.ndarray:
    """On the limited range of 8 bits."""
    cells = area_means(frame.luma, area, _GRID).ravel() / (1 << frame.bit_depth - 8)
    return 16 + cells * (219 / 255) if frame.range == "full" else cells


class Prints(NamedTuple):
    """A row for each frame; NaN where there is none."""

    centred: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, prints: list[np.ndarray | None]) -> "Prints":
        cells = np.full((len(prints), _CELLS), np.nan, np.float32)
        for row, known in zip(cells, prints, strict=True):
            if known is not None:
                row[:] = known
        mean = cells.mean(axis=1)
        cells -= mean[:, None]
        return cls(cells, mean, _mean_product(cells, cells))

    def rows(self, chosen: slice | np.ndarray | np.integer) -> "Prints":
        return Prints(*(part[chosen] for part in self))

    def followed_by(self, later: "Prints") -> "Prints":
        return Prints(*map(np.concatenate, zip(self, later, strict=True)))


def errors(encode: Prints, source: Prints) -> np.ndarray:
    """The squared error of each pair of rows."""
    covariance = _mean_product(encode.centred, source.centred)
    return _error(covariance, encode.variance, source.variance, encode.mean - source.mean)


def verdicts(encode: Prints, source: Prints) -> np.ndarray:
    """For each pair of rows `SAME`, `DIFFERENT`, or `UNTOLD` if it has too little in it or lacks a frame."""
    covariance = _mean_product(encode.centred, source.centred)
    correlation = covariance / np.sqrt(encode.variance * source.variance + _LEAST_ERROR**2)
    strongest = np.maximum(encode.variance, source.variance)
    # Edges tell two landscapes apart, which correlate well, and they outlast another tone curve.
    first, second = _edges(encode), _edges(source)
    energy = np.sqrt(_mean_product(first, first) * _mean_product(second, second))
    edges_agree = _mean_product(first, second) > _LEAST_AGREEMENT * energy
    said = np.where((edges_agree | (correlation > _CLOSE_CORRELATION)) & (strongest > 1), SAME, UNTOLD)
    for row in np.flatnonzero(~edges_agree & np.isfinite(correlation)):
        weak, strong = sorted((encode.rows(row), source.rows(row)), key=lambda one: one.variance)
        rest = strong.centred - max(covariance[row], 0) / (weak.variance + _LEAST_ERROR) * weak.centred
        spread = _SIGMA_PER_MAD * np.median(np.abs(rest - np.median(rest)))  # a logo does not move it
        allowed = _CODING_ERROR * (1 if correlation[row] < _LEAST_AGREEMENT else 2)
        if spread > allowed or abs(strong.mean - weak.mean) > _OTHER_LEVEL:
            said[row] = DIFFERENT
    return said


def motion_verdicts(encodes: Prints, sources: Prints) -> np.ndarray:
    """The same for what changes within `MOTION_SPAN` rows, which tells the takes of a fixed camera apart."""
    first, second = (
        _coarse(one.centred[MOTION_SPAN:] - one.centred[:-MOTION_SPAN]).reshape(-1, _CELLS // 4)
        for one in (encodes, sources)
    )
    lesser = np.minimum(_mean_product(first, first), _mean_product(second, second))
    said = np.where(_mean_product(first, second) < _SHARED_MOTION * lesser, DIFFERENT, SAME)
    return np.where(lesser > _LEAST_MOTION, said, UNTOLD)


def _margin(frames_back: np.ndarray | int) -> np.ndarray:
    """The evidence for another frame that proves nothing. An encoder that lacks bits keeps old pictures."""
    return _MARGIN + _MARGIN_PER_DOUBLING * np.log2(np.maximum(frames_back, 1))


def _mean_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second) / first.shape[1]


def _error(covariance: np.ndarray, first: np.ndarray, second: np.ndarray, step: np.ndarray) -> np.ndarray:
    """From two variances and the step between the means. A shifted range adds little to it."""
    correlation = covariance / np.sqrt(first * second + _LEAST_ERROR**4)
    as_they_are = first + second - 2 * covariance + step**2
    relit = 2 * (1 - correlation) * (first + second) + _RELIT_ERROR
    return np.maximum(np.minimum(as_they_are, relit), 0) + _LEAST_ERROR


def _coarse(centred: np.ndarray) -> np.ndarray:
    fine = centred.reshape(-1, *_GRID)
    return (fine[:, ::2, ::2] + fine[:, 1::2, ::2] + fine[:, ::2, 1::2] + fine[:, 1::2, 1::2]) / 4


def _edges(prints: Prints) -> np.ndarray:
    """Directions of gradients on a coarser grid, so that a bar or a logo weighs no more than its area."""
    cells = _coarse(prints.centred)
    across, down = cells[:, 1:-1, 2:] - cells[:, 1:-1, :-2], cells[:, 2:, 1:-1] - cells[:, :-2, 1:-1]
    size = np.sqrt(across**2 + down**2 + _NOISE_GRADIENT**2)
    return np.stack([across / size, down / size], axis=1).reshape(-1, 2 * size.shape[1] * size.shape[2])


class Excerpt(NamedTuple):
    times: np.ndarray
    prints: Prints

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 2 * CLOCK_ERROR

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0]) + self.interval


class Fit(NamedTuple):
    """doubt: the seconds between the first and the last offset that fit as well.
    is_same: whether the pictures are, as far as they tell. telling: how many pairs do.
    unexplained: the median share of a print's variance that its partner leaves.
    """

    offset: float
    doubt: float
    is_same: bool
    telling: int
    unexplained: float


def best_fit(encode: Excerpt, source: Excerpt, preferred: float, search_range: float) -> Fit:
    """The offset within `search_range` of `preferred` that fits best; `preferred` unless proved worse."""
    starts = np.concatenate([source.times - encode.times[0], source.times[0] - encode.times])
    starts = starts[np.abs(starts - preferred) <= (search_range and search_range + encode.interval)]
    offsets = np.concatenate([[preferred], starts[np.argsort(np.abs(starts - preferred), kind="stable")]])
    first, second = encode.prints, source.prints
    covariance = first.centred @ second.centred.T / first.centred.shape[1]
    error = _error(covariance, first.variance[:, None], second.variance, first.mean[:, None] - second.mean)
    unexplained = error / (2 * first.variance[:, None] + 1)
    partners = _partners(encode.times + offsets[:, None], source, error)
    chosen, doubt = _choose(offsets, partners, error, encode, source)
    for candidate in (chosen, 0):  # blank frames that merely overlap prove no offset
        paired = np.flatnonzero(partners[candidate] >= 0)
        pairs = first.rows(paired), second.rows(partners[candidate, paired])
        said = verdicts(*pairs)
        if (said == SAME).any():
            break
    left = unexplained[paired, partners[candidate, paired]][said != UNTOLD]
    is_same = _are_same(said) and _are_same(motion_verdicts(*pairs))
    return Fit(
        float(offsets[candidate]), doubt, is_same, len(left), float(np.median(left)) if len(left) else 1.0
    )


def _are_same(said: np.ndarray) -> bool:
    told = said[said != UNTOLD]
    return bool(min(told.sum(), told[:_OPENING].sum()) <= 0)


def _partners(times: np.ndarray, source: Excerpt, error: np.ndarray) -> np.ndarray:
    """The source's row for each offset and frame, or −1. Between two frames, the one that fits better."""
    earlier = np.searchsorted(source.times, times + CLOCK_ERROR) - 1
    later = np.searchsorted(source.times, times - CLOCK_ERROR).clip(0, len(source.times) - 1)
    frames = np.arange(times.shape[1])
    partners = np.where(error[frames, later] < error[frames, earlier], later, earlier)
    return np.where((earlier < 0) | (times + CLOCK_ERROR > source.times[-1] + source.interval), -1, partners)


def _choose(
    offsets: np.ndarray, partners: np.ndarray, error: np.ndarray, encode: Excerpt, source: Excerpt
) -> tuple[int, float]:
    """Offsets drop out over ever longer times: the first frames that can tell decide, not a later drift."""
    paired = partners >= 0
    # Unrelated pictures are all equally unlike.
    likeness = np.maximum(np.log((2 * encode.prints.variance[:, None] + 1) / error) - 1, 0)
    found = likeness[np.arange(partners.shape[1]), partners]
    regret = np.where(paired, likeness.max(axis=1) - found, 0)
    excess = np.maximum(regret - _margin(partners - error.argmin(axis=1)), 0)
    score = paired * _OVERLAP_REWARD * np.minimum(found, 1) - excess
    elapsed = paired.cumsum(axis=1) * encode.interval
    left = np.flatnonzero(elapsed[:, -1] >= min(_LEAST_OVERLAP, encode.duration / 2, source.duration / 2))
    if not len(left):
        return 0, np.inf
    proof, horizon = min(_PROOF, _OVERLAP_REWARD * len(encode.times)), _FIRST_HORIZON
    while True:
        counted = paired[left] & (elapsed[left] <= max(horizon, encode.interval) + CLOCK_ERROR)
        totals = (score[left] * counted).sum(axis=1)
        fits = totals >= totals.max() - proof
        left, totals = left[fits], totals[fits]
        doubt = float(np.ptp(offsets[left]))
        if doubt < source.interval - CLOCK_ERROR or horizon > encode.duration:
            break
        horizon *= 2
    weights = paired[left] / np.maximum(elapsed[left], encode.interval) ** 2  # the first frame cannot lag
    totals -= (regret[left] * weights).sum(axis=1) / weights.sum(axis=1)
    return 0 if left[0] == 0 else int(left[totals.argmax()]), doubt


def slips(
    error: np.ndarray, other_error: np.ndarray, variance: np.ndarray, frames_back: int
) -> Iterator[tuple[range, int]]:
    """The frames that fit the source better `frames_back` earlier, where their error is `other_error`.

    With each stretch comes the last frame before it that is proved to be in its place.
    """
    ratio = np.nan_to_num(np.log(error / other_error))
    evidence = np.maximum(ratio - _margin(frames_back), 0) + np.minimum(ratio + _margin(-frames_back), 0)
    evidence[(evidence > 0) & (other_error > _LEAST_FIT * variance + _RELIT_ERROR)] = 0
    for rows in _proved(evidence):
        # A true slip seldom heals, whereas an encode that lacked bits catches up.
        if rows.stop == len(ratio) or np.median(ratio[rows]) > _CLEAR_SLIP:
            before = np.cumsum(np.append(0, ratio[: rows.start][::-1] - _LEAST_ERROR))
            start = rows.start - int(before.argmax())  # the likeliest
            yield range(start, rows.stop), int(np.flatnonzero(evidence[:start] < -2 * _MARGIN).max(initial=0))


def unrelated(said: np.ndarray, error: np.ndarray) -> Iterator[range]:
    """The frames that differ from their partners by more than the poorest coding explains."""
    return _proved(
        _VERDICT_WEIGHT * np.where(error > (2 * _CODING_ERROR) ** 2, said, np.minimum(said, UNTOLD))
    )


def moving_apart(said: np.ndarray) -> Iterator[range]:
    """The frames in which other things move. said: of each frame's change since `MOTION_SPAN` before."""
    for rows in _proved(said * _MOTION_WEIGHT):
        yield range(max(rows.start - MOTION_SPAN, 0), rows.stop)


def _proved(evidence: np.ndarray) -> Iterator[range]:
    """From where the evidence starts to mount to a proof until it starts to wear away (a CUSUM test)."""
    total = np.cumsum(evidence)
    if (total - np.minimum.accumulate(total.clip(max=0))).max() < _PROOF:
        return
    start, end = 0, None
    heights = accumulate([0.0, *evidence.tolist()], lambda height, more: min(max(height + more, 0), _PROOF))
    for frames, height in enumerate(heights):
        if height == _PROOF:
            end = frames
        elif height == 0:
            if end:
                yield range(start, end)
            start, end = frames, None
    if end:
        yield range(start, len(evidence))
