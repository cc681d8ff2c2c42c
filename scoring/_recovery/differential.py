"""Differential votes, for absolute category rating with a hidden reference (ITU-T P.910)."""

from dataclasses import replace

import numpy as np

from .._base.errors import Error, notice
from .._base.wording import counted
from .._votes.grouping import Groups
from .._votes.model import PairedVotes, Votes
from .._votes.references import find_references


def differential(
    votes: Votes | PairedVotes, *, source_column: str | None = None, reference: str | None = None
) -> Votes:
    """Each vote, less the same subject's vote on the source's reference, plus the top of the scale.

    votes: of a test with hidden references. Sources and references are found in its attributes or names.
    source_column: the attribute that names the sources.
    reference: the references' condition, or a part of their names.

    Returns `Votes` for `recover`, with the attribute `is_reference`. A vote above the top of the scale
    means "better than the reference".
    The method is ACR-HR: ITU-T Rec. P.910, Subjective video quality assessment methods for multimedia
    applications (2023).

    >>> rows = [["name", "ann", "bob"], ["park_ref", 5, 4], ["park_low", 3, 1]]
    >>> scoring.differential(scoring.read_votes(rows)).values.tolist()
    [5.0, 5.0, 3.0, 2.0]
    """
    if isinstance(votes, PairedVotes) or votes.anonymous:
        kind = "paired comparisons" if isinstance(votes, PairedVotes) else "anonymous votes"
        raise Error(
            f"{votes.origin}: holds {kind}, and differential votes need each subject's own rating of the "
            "reference; leave out `dmos`"
        )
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
        raise Error(f"{votes.origin}: no subject rated both a stimulus and its reference; leave out `dmos`")
    warnings = list(votes.warnings)
    if not paired.all():
        message = f"left out {counted((~paired).sum(), 'vote')} whose subject did not rate the reference"
        warnings.append(notice("no-reference-vote", message))
    return replace(
        votes,
        values=votes.values - pair_means[found] + votes.scale[1],
        attributes=votes.attributes.assign(is_reference=references == np.arange(len(references))),
        differential=True,
        description=f"{votes.description}; differences from {counted(len(set(references)), 'reference')}",
        warnings=tuple(warnings),
    ).select(paired)
