"""What the analyses take as scores: votes, recovered scores, or a table."""

from typing import TypeAlias

import pandas as pd

from .._base.numbers import Scale
from .._recovery.recover import recover
from .._recovery.scores import Scores
from .._tables.columns import columns_for
from .._tables.columns import STATISTICS
from .._tables.score_table import ScoreTable, scores_in
from .._votes.model import PairedVotes, Votes

ScoresLike: TypeAlias = Scores | Votes | PairedVotes | pd.DataFrame


def score_table(
    scores: ScoresLike, label: str, *, column: str | None = None, scale: Scale | None = None
) -> ScoreTable:
    return scores_in(as_frame(scores), label, column=column, scale=scale)


def as_frame(scores: ScoresLike) -> pd.DataFrame:
    """Recovered scores as a table, with the columns that stood beside the votes."""
    if isinstance(scores, Votes | PairedVotes):
        scores = recover(scores)
    if not isinstance(scores, Scores):
        return scores
    attributes = scores.votes.attributes.reset_index(drop=True)
    taken = [*scores.stimuli, *(header for role in STATISTICS for header in columns_for(role, attributes))]
    table = pd.concat([scores.stimuli, attributes.drop(columns=taken, errors="ignore")], axis=1)
    table.attrs = {"scale": scores.scale, "method": scores.method, "simulated": scores.simulated}
    return table
