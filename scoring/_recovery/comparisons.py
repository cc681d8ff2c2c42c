"""The methods side by side, and groups of subjects side by side."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.errors import Error, SettingsError
from .._base.wording import counted, listed
from .._votes.model import Votes
from .recover import recover
from .scores import Scores
from .settings import METHODS

_MOST_GROUPS = 200  # every pair is compared


def compare_methods(votes: Votes, *, ci: str | None = None, skip_unanimous: bool = False) -> pd.DataFrame:
    """A row per method: its fit, whom it rejects, and its largest change of a score from the plain mean."""
    results = [recover(votes, method, ci=ci, skip_unanimous=skip_unanimous) for method in METHODS]
    plain = results[METHODS.index("mos")].stimuli["score"]
    rows = []
    for scores in results:
        change = (scores.stimuli["score"] - plain).fillna(0).to_numpy()
        largest = int(np.argmax(np.abs(change)))
        changed = abs(change[largest]) > 1e-9
        rows.append(
            {
                "method": scores.method,
                "nbic": scores.fit["nbic"],
                "mean_ci_length": scores.fit["mean_ci_length"],
                "rejected": scores.subjects["subject"][scores.subjects["rejected"]].tolist(),
                "largest_change": change[largest] if changed else 0.0,
                "largest_change_stimulus": votes.stimuli[largest] if changed else None,
                "warnings": list(scores.warnings),
            }
        )
    return pd.DataFrame(rows)


def split_votes(votes: Votes, by: str) -> dict[str, Votes]:
    """The votes of each value of a column, such as `lab`, in order of appearance."""
    columns = dict(votes.labels.items())
    columns |= {name: column.iloc[votes.stimulus_index] for name, column in votes.attributes.items()}
    name = by if by in columns else next((name for name in columns if name.casefold() == by.casefold()), None)
    if name is None:
        choice = f"give --by one of {listed(columns, 12)}" if columns else "add one that names the groups"
        raise SettingsError(f"{votes.origin}: has no column {by!r} beside the votes; {choice}")
    index, values = pd.factorize(columns[name])
    if (index < 0).any():
        raise Error(
            f"{votes.origin}: {counted((index < 0).sum(), 'vote')} without a {name}; fill in the column"
        )
    if len(values) > _MOST_GROUPS:
        raise SettingsError(
            f"{votes.origin}: {name} has {len(values):,} values, over the limit of {_MOST_GROUPS} groups; "
            "give --by another column"
        )
    groups = {}
    for k, value in enumerate(values):
        part = votes.select(index == k)
        sizes = f"{counted(len(part.stimuli), 'stimulus')}, {counted(len(part.subjects), 'subject')}"
        noun = "simulated vote" if part.simulated else "vote"
        description = f"{name} {value}: {sizes}, {counted(len(part), noun)}"
        groups[str(value)] = replace(part, description=description, warnings=())
    return groups


def agreement(groups: Mapping[str, Scores]) -> pd.DataFrame:
    """A row per pair of groups, on the stimuli that both scored. `mean_difference` is `b` less `a`."""
    scores = {name: group.stimuli.set_index("stimulus")["score"].dropna() for name, group in groups.items()}
    rows = []
    for a, b in itertools.combinations(scores, 2):
        x, y = scores[a].align(scores[b], join="inner")
        varies = len(x) >= 3 and x.nunique() > 1 and y.nunique() > 1
        pearson, spearman = (x.corr(y), x.rank().corr(y.rank())) if varies else (math.nan, math.nan)
        rows.append((a, b, len(x), pearson, spearman, math.sqrt(((y - x) ** 2).mean()), (y - x).mean()))
    return pd.DataFrame(rows, columns=["a", "b", "common", "pearson", "spearman", "rmse", "mean_difference"])
