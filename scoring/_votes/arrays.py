"""Votes that are already in memory as an array."""

from typing import Any

import numpy as np

from .._base.errors import Error, SettingsError
from .found import Remarks, finish
from .model import Votes
from .options import Options


def as_numbers(source: Any) -> np.ndarray | None:
    """The source as an array of floats, or None if it holds other things."""
    try:
        return np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        return None


def read_array(array: np.ndarray, options: Options) -> Votes:
    """Stimuli by subjects, and optionally by repeats, with NaN for a missing vote."""
    if array.ndim not in (2, 3):
        raise SettingsError(
            f"an array of votes has 2 axes (stimuli, subjects) or 3 (and repeats), not {array.ndim}"
        )
    place = np.nonzero(~np.isnan(array))
    values = array[place]

    def where(k: int) -> str:
        return f"row {place[0][k]}, column {place[1][k]} (counted from 0)"

    if np.isinf(values).any():
        raise Error(
            f"array: {where(int(np.argmax(np.isinf(values))))} is infinite; use NaN for a missing vote"
        )
    stimulus_axis = int(options.layout == "transposed")
    stimuli, subjects = array.shape[stimulus_axis], array.shape[1 - stimulus_axis]
    votes = Votes(
        stimuli=tuple(str(j + 1) for j in range(stimuli)),
        subjects=tuple(str(i + 1) for i in range(subjects)),
        stimulus_index=np.ascontiguousarray(place[stimulus_axis]),
        subject_index=np.ascontiguousarray(place[1 - stimulus_axis]),
        values=values,
        scale=(0, 0),
        origin="array",
    )
    return finish(votes, options.layout or "wide", where, Remarks(), options)
