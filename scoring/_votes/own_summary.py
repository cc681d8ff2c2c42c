"""Checks a reading against the file's own columns of means and counts."""

from collections.abc import Iterator

import numpy as np

from .._base.errors import Notice, notice
from .._base.numbers import Floats, Mask
from .._base.wording import listed
from .._tables.vocabulary import Role, role_of
from .derived import rounding_of
from .grouping import by_stimulus
from .model import Votes
from .scale import USUAL_CODES


def missing_by_own_summary(votes: Votes, keep: Mask, scale: tuple[float, float] | None) -> list[float]:
    """The extreme values that the file's own means or counts leave out, such as 0 and −1."""
    columns = _own_columns(votes, Role.MEAN) | _own_columns(votes, Role.COUNT)
    if not columns:
        return []
    distinct = np.unique(votes.values[keep])
    suspects = [value for value in distinct.tolist() if value == 0 or value in USUAL_CODES]
    rest = distinct[~np.isin(distinct, suspects)]
    if not len(rest):
        return []
    low, high = scale or (rest[0], rest[-1])
    suspects = [value for value in suspects if not low <= value <= high]
    for codes in [suspects, [value for value in suspects if value]]:
        coded = keep & np.isin(votes.values, codes)
        touched = by_stimulus(votes).sum(coded) > 0
        for name, own in columns.items():
            without, with_them = (_agrees(votes, used, name, own)[touched] for used in (keep & ~coded, keep))
            if without.all() and not with_them.all():
                return codes
    return []


def disagreement(votes: Votes) -> Iterator[Notice]:
    everything = np.ones(len(votes), dtype=bool)
    differing = {
        name: ~_agrees(votes, everything, name, own) & ~np.isnan(own)
        for name, own in _own_columns(votes, Role.MEAN).items()
    }
    if differing and all(rows.any() for rows in differing.values()):
        name = min(differing, key=lambda name: differing[name].sum())
        stimuli = [votes.stimuli[j] for j in np.flatnonzero(differing[name])]
        yield notice(
            "own-mean-differs",
            f"the file's column {name} is not the mean of the votes for {len(stimuli)} of "
            f"{len(votes.stimuli)} stimuli ({listed(stimuli, 3)}); check that the right cells were read",
        )


def _own_columns(votes: Votes, role: Role) -> dict[str, Floats]:
    return {
        name: column.to_numpy(dtype=float)
        for name, column in votes.attributes.items()
        if role_of(name) is role and column.dtype.kind in "if"
    }


def _agrees(votes: Votes, keep: Mask, name: str, own: Floats) -> Mask:
    stimuli = by_stimulus(votes).only(keep)
    if role_of(name) is Role.COUNT:
        return stimuli.count == own
    return (np.abs(stimuli.mean(votes.values[keep]) - own) <= rounding_of(own)) | (stimuli.count == 0)
