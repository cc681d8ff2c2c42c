"""Votes drawn from the model of P.910, for planning a test and for checking the methods."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.errors import SettingsError
from .._base.numbers import Floats, Integers
from .._base.wording import counted, scale_text
from .._votes.model import Votes

# As shares of the scale's length; near what laboratory tests on five levels show.
_BIAS_DEVIATION = 0.075
_INCONSISTENCY_RANGE = (0.11, 0.2)


def simulate(
    stimuli: int | Sequence[str] | None = None,
    subjects: int | Sequence[str] | None = None,
    *,
    quality: ArrayLike | None = None,
    bias: ArrayLike | None = None,
    inconsistency: ArrayLike | None = None,
    votes_per_stimulus: int | None = None,
    repeats: int = 1,
    scale: tuple[float, float] = (1, 5),
    rounded: bool = True,
    seed: int | None = None,
) -> Votes:
    """Simulated votes: quality + bias + inconsistency × standard normal noise.

    stimuli, subjects: counts or names. Default: as many as there are values, else 60 and 24.
    quality (per stimulus), bias, inconsistency (per subject): in points of the scale. Drawn unless given.
    votes_per_stimulus: how many random subjects rate each stimulus. Default: all.
    repeats: how often each of them does.
    scale: (lowest, highest).
    rounded: votes are whole numbers within the scale. If false they follow the model, and may leave it.
    seed: makes the draw repeatable.

    Returns `Votes` marked as simulated, with the qualities in `attributes["true_quality"]`. The model is
    that of ITU-T Rec. P.910 (2023), Annex E.

    >>> len(scoring.simulate(stimuli=10, subjects=20, votes_per_stimulus=5, seed=1))
    50
    """
    low, high = map(float, scale)
    if not low < high:
        raise SettingsError(f"the scale {scale_text(scale)} is empty; give (lowest, highest)")
    random = np.random.default_rng(seed)
    stimulus_names = _names(stimuli, "stimulus", [quality], 60)
    subject_names = _names(subjects, "subject", [bias, inconsistency], 24)
    rows, columns, span = len(stimulus_names), len(subject_names), high - low
    drawn_bias = random.normal(0, _BIAS_DEVIATION * span, columns)
    delta = _given("bias", bias, drawn_bias - drawn_bias.mean())
    psi = _given("quality", quality, random.uniform(low + span / 16, high - span / 16, rows))
    v = _given("inconsistency", inconsistency, span * random.uniform(*_INCONSISTENCY_RANGE, columns))
    per_stimulus = columns if votes_per_stimulus is None else votes_per_stimulus
    if not 1 <= per_stimulus <= columns:
        raise SettingsError(
            f"votes_per_stimulus is {per_stimulus}; give 1 to {columns}, the subjects' number"
        )
    if repeats < 1 or (v < 0).any():
        raise SettingsError("repeats must be at least 1, and inconsistency at least 0")

    j = np.repeat(np.arange(rows), per_stimulus * repeats)
    i = np.repeat(_panels(rows, columns, per_stimulus, random), repeats)
    values = psi[j] + delta[i] + v[i] * random.standard_normal(len(j))
    present, i = np.unique(i, return_inverse=True)
    counts = f"{counted(rows, 'stimulus')}, {counted(len(present), 'subject')}, {counted(len(j), 'vote')}"
    return Votes(
        stimuli=stimulus_names,
        subjects=tuple(subject_names[k] for k in present),
        stimulus_index=j,
        subject_index=i,
        values=np.clip(np.round(values), low, high) if rounded else values,
        scale=(low, high),
        attributes=pd.DataFrame({"true_quality": psi}, index=pd.Index(stimulus_names, name="stimulus")),
        origin="simulated votes",
        description=f"simulated votes: {counts}, scale {scale_text(scale)}",
        simulated=True,
    )


def _names(
    given: int | Sequence[str] | None, noun: str, values: list[ArrayLike | None], usual: int
) -> tuple[str, ...]:
    if given is None:
        given = next((np.size(value) for value in values if value is not None and np.ndim(value)), usual)
    if isinstance(given, int | Integral):
        names = tuple(f"{noun}_{k + 1:0{len(str(given))}}" for k in range(int(given)))
    else:
        names = tuple(map(str, given))
    if not names or len(set(names)) < len(names):
        raise SettingsError(f"a simulation needs at least one {noun}, and a different name for each")
    return names


def _given(name: str, given: ArrayLike | None, drawn: Floats) -> Floats:
    if given is None:
        return drawn
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), drawn.shape) or not np.isfinite(values).all():
        raise SettingsError(f"{name} must be one finite number, or {len(drawn)} of them")
    return np.broadcast_to(values, drawn.shape).copy()


def _panels(stimuli: int, subjects: int, size: int, random: np.random.Generator) -> Integers:
    """The subjects who rate each stimulus, one panel after the other."""
    if size == subjects:
        return np.tile(np.arange(subjects), stimuli)
    return np.concatenate([np.sort(random.choice(subjects, size, replace=False)) for _ in range(stimuli)])
