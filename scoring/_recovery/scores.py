"""The result of a recovery."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from .._base.documents import column_lists, records
from .._base.errors import Notice
from .._votes.model import Votes
from .settings import Settings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scores:
    """`stimuli` and `subjects` have a row each, in the order of the votes. What is unknown is NaN."""

    stimuli: pd.DataFrame
    fit: dict[str, Any]
    settings: Settings
    votes: Votes
    warnings: tuple[Notice, ...]
    _subjects: dict[str, Any]

    @cached_property
    def subjects(self) -> pd.DataFrame:
        # On a laboratory's test the table costs a sixth of the recovery, and resampling never looks at it.
        return pd.DataFrame(self._subjects, copy=False)

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def scale(self) -> tuple[float, float]:
        return self.votes.scale

    @property
    def simulated(self) -> bool:
        return self.votes.simulated

    def __repr__(self) -> str:
        label = " from simulated votes" if self.simulated else ""
        return f"<Scores{label}: {self.method}, {len(self.stimuli)} stimuli, {len(self.subjects)} subjects>"

    def to_dict(self) -> dict[str, Any]:
        """What `clipgauge mos` writes as JSON, in Python's own types, with None for what is unknown."""
        votes = self.votes
        whole = (votes.values == votes.values.round()).all()
        return {
            "input": votes.origin,
            "description": votes.description,
            "simulated": votes.simulated,
            "method": self.method,
            "scale": list(self.scale),
            "settings": asdict(self.settings) | {"dmos": votes.differential},
            "stimuli": records(self.stimuli),
            "subjects": records(self.subjects),
            "fit": {key: None if pd.isna(value) else value for key, value in self.fit.items()},
            "attributes": column_lists(votes.attributes),
            "votes": {
                "stimulus": votes.stimulus_index.tolist(),
                "subject": votes.subject_index.tolist(),
                "value": (votes.values.astype(int) if whole else votes.values).tolist(),
            },
            "warnings": [dict(warning) for warning in self.warnings],
        }
