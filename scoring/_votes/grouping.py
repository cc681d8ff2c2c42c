"""Sums over the votes of each stimulus or of each subject: the vector tricks beneath the methods."""

from typing import Any

import numpy as np

from .._base.numbers import Floats, Integers, Mask
from .model import Votes

_SMALL_TABLE = 20_000  # cells


class Groups:
    """Votes sorted into groups. A statistic of a group without votes is NaN."""

    def __init__(self, index: Integers, size: int) -> None:
        self.index = index
        self.size = size
        self.count = np.bincount(index, minlength=size)
        self._divisor = np.where(self.count > 0, self.count, np.nan)

    def only(self, keep: Mask) -> "Groups":
        return Groups(self.index[keep], self.size)

    def each(self, per_group: np.ndarray) -> np.ndarray:
        """Give every vote the value of its group."""
        return per_group.take(self.index)

    def sum(self, values: np.ndarray) -> Floats:
        return np.bincount(self.index, values, self.size).astype(np.float64, copy=False)

    def mean(self, values: Floats) -> Floats:
        return self.sum(values) / self._divisor

    def unanimous(self, values: Floats) -> tuple[Mask, Floats]:
        """Which groups hold one value only, and a value of each group."""
        sample = np.full(self.size, np.nan)
        sample[self.index] = values
        return (self.sum(values != self.each(sample)) == 0) & (self.count > 0), sample

    def mean_and_deviation(self, values: Floats, ddof: int) -> tuple[Floats, Floats]:
        """With divisor n − `ddof`. A unanimous group gets its value and exactly 0, free of rounding."""
        unanimous, sample = self.unanimous(values)
        mean = np.where(unanimous, sample, self.mean(values))
        squares = self.sum((values - self.each(mean)) ** 2)
        return mean, np.sqrt(ratio(squares, self.count - ddof))


def by_stimulus(votes: Votes) -> Groups:
    return Groups(votes.stimulus_index, len(votes.stimuli))


def by_subject(votes: Votes) -> Groups:
    return Groups(votes.subject_index, len(votes.subjects))


def ratio(numerator: np.ndarray | float, denominator: np.ndarray) -> Floats:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def cross_table(values: Floats, stimuli: Groups, subjects: Groups) -> Any:
    """The sums of `values` in a matrix of stimuli by subjects. Sparse unless the test is small or full."""
    shape = stimuli.size, subjects.size
    if shape[0] * shape[1] <= max(2 * len(values), _SMALL_TABLE):
        cells = stimuli.index * subjects.size + subjects.index
        return np.bincount(cells, values, shape[0] * shape[1]).reshape(shape)
    from scipy.sparse import csr_array

    return csr_array((values, (stimuli.index, subjects.index)), shape)


def repetitions(votes: Votes) -> int:
    """The most votes that any subject gave one stimulus."""
    pairs = votes.stimulus_index * len(votes.subjects) + votes.subject_index
    return int(np.unique(pairs, return_counts=True)[1].max())


def connected_parts(stimuli: Groups, subjects: Groups) -> Integers:
    """A label per subject, equal for two subjects if a chain of shared stimuli links them."""
    label = np.arange(subjects.size)
    while True:
        own = subjects.each(label)
        lowest = np.full(stimuli.size, subjects.size)
        np.minimum.at(lowest, stimuli.index, own)
        reached = stimuli.each(lowest)
        if np.array_equal(reached, own):
            return label
        np.minimum.at(label, own, reached)
        while not np.array_equal(jumped := label[label], label):
            label = jumped
