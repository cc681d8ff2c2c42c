"""What the analyses take as scores: votes, recovered scores, or a table."""

from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from .._base.errors import Error, notice
from .._base.numbers import Scale
from .._recovery.recover import recover
from .._recovery.scores import Scores
from .._recovery.settings import DEFAULT_METHOD
from .._tables.columns import STATISTICS, columns_for
from .._tables.features import has_separate_scales
from .._tables.score_table import ScoreTable, scores_in
from .._votes.model import PairedVotes, Votes

ScoresLike: TypeAlias = Scores | Votes | PairedVotes | pd.DataFrame


def score_table(
    scores: ScoresLike, label: str, *, column: str | None = None, scale: Scale | None = None
) -> ScoreTable:
    scored = scores_in(as_frame(scores), label, column=column, scale=scale)
    if scored.collapsed:
        raise _collapsed(scored.label)
    return scored


def about(scored: ScoreTable) -> dict[str, object]:
    """The keys of a `ScoredDocument`."""
    return {**scored.about(), "unit": scored.unit}


def require_one_scale(scored: ScoreTable, purpose: str) -> None:
    if has_separate_scales(scored):
        raise Error(
            f"{scored.label}: scores from paired comparisons have a separate scale for each scene, so they "
            f"cannot {purpose}; use ratings, or compare the conditions with compare"
        )


def as_frame(scores: ScoresLike, method: str | None = None, label: str | None = None) -> pd.DataFrame:
    """Recovered scores as a table, with the columns that stood beside the votes.

    method: the recovery, for votes. label: what messages call them, if not their origin.
    """
    if not isinstance(scores, Votes | PairedVotes | Scores):
        return scores
    scores = scores if isinstance(scores, Scores) else _recovered(scores, method)
    attributes, label = scores.attributes.reset_index(drop=True), label or scores.votes.origin
    if scores.collapsed:
        raise _collapsed(label)
    taken = [*scores.stimuli, *(header for role in STATISTICS for header in columns_for(role, attributes))]
    table = pd.concat([scores.stimuli, attributes.drop(columns=taken, errors="ignore")], axis=1)
    table.attrs = {
        "origin": label,
        "scale": scores.scale,
        "method": scores.method,
        "unit": scores.unit,
        "simulated": scores.simulated,
        "warnings": [notice(found["code"], f"{label}: {found['message']}") for found in scores.warnings],
    }
    return table


def _recovered(votes: Votes | PairedVotes, method: str | None) -> Scores:
    """With no `method`, the scores of `calibrated` replace any that have collapsed."""
    scores = recover(votes, method or DEFAULT_METHOD)
    if method or not scores.collapsed:
        return scores
    scores = recover(votes, "calibrated")
    message = f"{DEFAULT_METHOD} collapsed on these votes, so the scores are those of the method calibrated"
    return replace(scores, warnings=(notice("method-replaced", message), *scores.warnings))


def _collapsed(label: str) -> Error:
    return Error(
        f"{label}: these scores collapsed (a few subjects got nearly all the weight), so nothing can be "
        'concluded from them; score the votes with `method="calibrated"`'
    )
