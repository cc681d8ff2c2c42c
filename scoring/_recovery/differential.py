"""Differential votes, for absolute category rating with a hidden reference (ITU-T P.910)."""

from dataclasses import replace

import numpy as np

from .._base.errors import Error, notice
from .._base.wording import counted
from .._votes.grouping import Groups
from .._votes.model import Votes
from .._votes.references import find_references


def differential(votes: Votes, *, source_column: str | None = None, reference: str | None = None) -> Votes:
    """Each vote, less the same subject's vote on the source's reference, plus the top of the scale.

    Sources and references are found in `votes.attributes` or in the names. `source_column` names the
    attribute of the sources; `reference` is the references' condition, or a part of their names.
    """
    if votes.differential:
        return votes
    references = find_references(votes, source_column, reference)
    subjects = len(votes.subjects)
    pairs, pair_index = np.unique(votes.stimulus_index * subjects + votes.subject_index, return_inverse=True)
    pair_means = Groups(pair_index, len(pairs)).mean(votes.values)
    wanted = references[votes.stimulus_index] * subjects + votes.subject_index
    found = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
    paired = pairs[found] == wanted
    if not (paired & (references[votes.stimulus_index] != votes.stimulus_index)).any():
        raise Error(f"{votes.origin}: no subject rated both a stimulus and its reference; leave out --dmos")
    warnings = list(votes.warnings)
    if not paired.all():
        message = f"left out {counted((~paired).sum(), 'vote')} whose subject did not rate the reference"
        warnings.append(notice("no-reference-vote", message))
    return replace(
        votes,
        values=votes.values - pair_means[found] + votes.scale[1],
        differential=True,
        description=f"{votes.description}; differences from {counted(len(set(references)), 'reference')}",
        warnings=tuple(warnings),
    ).select(paired)
