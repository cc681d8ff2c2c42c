"""The votes of one test, kept sparse."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice
from .._base.numbers import Floats, Integers, Mask


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Votes:
    """Vote `k` is `values[k]`, by `subjects[subject_index[k]]` on `stimuli[stimulus_index[k]]`.

    Made by `read_votes` and `simulate`. A missing vote has no entry, and a repeated one has several.
    `attributes` has a row per stimulus and `labels` a row per vote: the columns that are not votes.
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
        return pd.DataFrame(
            {
                "stimulus": np.array(self.stimuli, dtype=object)[self.stimulus_index],
                "subject": np.array(self.subjects, dtype=object)[self.subject_index],
                "vote": self.values,
            }
        )

    def select(self, keep: Mask) -> "Votes":
        """The votes where `keep` is true, without the stimuli and subjects that are left with none."""
        stimuli, stimulus_index = np.unique(self.stimulus_index[keep], return_inverse=True)
        subjects, subject_index = np.unique(self.subject_index[keep], return_inverse=True)
        return replace(
            self,
            stimuli=tuple(self.stimuli[j] for j in stimuli),
            subjects=tuple(self.subjects[i] for i in subjects),
            stimulus_index=stimulus_index,
            subject_index=subject_index,
            values=self.values[keep],
            attributes=self.attributes.iloc[stimuli],
            labels=self.labels[keep].reset_index(drop=True) if len(self.labels) else self.labels,
        )
