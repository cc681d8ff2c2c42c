"""The votes of one test, kept sparse: ratings, or choices between two stimuli."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice
from .._base.numbers import Floats, Integers, Mask
from .._base.wording import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Votes:
    """Vote `k` is `values[k]`, by `subjects[subject_index[k]]` on `stimuli[stimulus_index[k]]`.

    Made by `read_votes` and `simulate`. A missing vote has no entry, and a repeated one has several.
    `attributes` has a row per stimulus and `labels` a row per vote: the columns that are not votes.
    `scale` is (lowest, highest), and `description` says in one line how the file was read.
    `anonymous` is true if the file does not say who gave which vote. `subjects` then only number the votes
    on each stimulus, and are no people.

    >>> votes = scoring.read_votes([[5, 4, 5], [2, 1, None]])
    >>> len(votes), votes.stimuli, votes.scale
    (5, ('1', '2'), (1.0, 5.0))
    """

    stimuli: tuple[str, ...]
    subjects: tuple[str, ...]
    stimulus_index: Integers
    subject_index: Integers
    values: Floats
    scale: tuple[float, float]
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)
    origin: str = "votes"
    description: str = ""
    warnings: tuple[Notice, ...] = ()
    simulated: bool = False
    differential: bool = False
    anonymous: bool = False

    def __post_init__(self) -> None:
        if not len(self.values):
            raise Error(f"{self.origin}: holds no votes; check that it is the right file")
        if not len(self.values) == len(self.stimulus_index) == len(self.subject_index):
            raise Error(f"{self.origin}: every vote needs one stimulus and one subject")
        if not np.isfinite(self.values).all():
            raise Error(f"{self.origin}: a vote is not a finite number; leave missing votes out")
        if not len(self.attributes):
            names = pd.Index(self.stimuli, name="stimulus")
            object.__setattr__(self, "attributes", pd.DataFrame(index=names))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Votes: {self.description or self.origin}>"

    def to_frame(self) -> pd.DataFrame:
        """A row per vote: `stimulus`, `subject` and `vote`."""
        stimuli = np.array(self.stimuli, dtype=object)[self.stimulus_index]
        subjects = np.array(self.subjects, dtype=object)[self.subject_index]
        return pd.DataFrame({"stimulus": stimuli, "subject": subjects, "vote": self.values})

    def select(self, keep: Mask) -> "Votes":
        """The votes where `keep` is true, without the stimuli and subjects that are left with none."""
        stimuli, index = np.unique(self.stimulus_index[keep], return_inverse=True)
        return replace(self, stimulus_index=index, values=self.values[keep], **_kept(self, keep, stimuli))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairedVotes:
    """In comparison `k`, `subjects[subject_index[k]]` chose between `stimuli[first_index[k]]` and
    `stimuli[second_index[k]]`. `outcomes[k]` is 1 if the first was preferred, 0 if the second, 0.5 for a tie.

    Made by `read_votes`. A stimulus is a condition within a scene, and both of a pair are of one scene.
    `attributes` has a row per stimulus, with its `scene` ("" if the file has none) and its `condition`;
    `labels` has a row per comparison. If `anonymous`, the file names no subjects, and `subjects` is `("",)`.

    >>> pairs = scoring.read_votes([["winner", "loser"], ["10bit", "8bit"], ["8bit", "10bit"]])
    >>> pairs.stimuli, pairs.outcomes.tolist()
    (('10bit', '8bit'), [1.0, 1.0])
    """

    stimuli: tuple[str, ...]
    subjects: tuple[str, ...]
    first_index: Integers
    second_index: Integers
    subject_index: Integers
    outcomes: Floats
    attributes: pd.DataFrame
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)
    origin: str = "comparisons"
    description: str = ""
    warnings: tuple[Notice, ...] = ()
    simulated: bool = False
    anonymous: bool = False

    def __len__(self) -> int:
        return len(self.outcomes)

    def __repr__(self) -> str:
        return f"<PairedVotes: {self.description or self.origin}>"

    def to_frame(self) -> pd.DataFrame:
        """A row per comparison, as `read_votes` reads it: `scene`, `condition_a`, `condition_b`, `subject`
        (unless anonymous) and `a_selected`, the outcome."""
        scenes, conditions = (self.attributes[name].to_numpy() for name in ("scene", "condition"))
        columns = {
            "scene": scenes[self.first_index],
            "condition_a": conditions[self.first_index],
            "condition_b": conditions[self.second_index],
            "subject": np.array(self.subjects, dtype=object)[self.subject_index],
            "a_selected": self.outcomes,
        }
        return pd.DataFrame(columns).drop(columns=["subject"] if self.anonymous else [])

    def select(self, keep: Mask) -> "PairedVotes":
        """The comparisons where `keep` is true, without the stimuli and subjects that are left with none."""
        both = np.concatenate([self.first_index[keep], self.second_index[keep]])
        stimuli, index = np.unique(both, return_inverse=True)
        first, second = index.reshape(2, -1)
        shared = _kept(self, keep, stimuli)
        return replace(self, first_index=first, second_index=second, outcomes=self.outcomes[keep], **shared)


def vote_count(votes: Votes | PairedVotes, noun: str = "vote") -> str:
    return counted(len(votes), f"simulated {noun}" if votes.simulated else noun)


def columns_per_vote(votes: Votes | PairedVotes, **more: tuple[str, ...]) -> dict[str, pd.Series]:
    """The columns beside the votes, and `more` of the stimuli. A comparison has those of its first."""
    index = votes.stimulus_index if isinstance(votes, Votes) else votes.first_index
    attributes = votes.attributes.reset_index(drop=True).assign(**more)
    return dict(votes.labels.items()) | {name: column.iloc[index] for name, column in attributes.items()}


def _kept(votes: Votes | PairedVotes, keep: Mask, stimuli: Integers) -> dict[str, Any]:
    subjects, subject_index = np.unique(votes.subject_index[keep], return_inverse=True)
    return {
        "stimuli": tuple(votes.stimuli[j] for j in stimuli),
        "subjects": tuple(votes.subjects[i] for i in subjects),
        "subject_index": subject_index,
        "attributes": votes.attributes.iloc[stimuli],
        "labels": votes.labels[keep].reset_index(drop=True) if len(votes.labels) else votes.labels,
    }
