"""Scales from paired comparisons: Bradley and Terry (1952), and Thurstone's case V (1927).

Both maximise Σ ln F(q_winner − q_loser), a tie counting half for each side. Conditions that a chain of
comparisons links form a part, and each part has a scale of its own, on which the scores average 0.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._base.errors import Error, Notice, notice
from .._base.numbers import ALPHA, Z95, Floats, Integers
from .._base.wording import counted, listed
from .._votes.grouping import Groups, ratio
from .._votes.model import PairedVotes
from .diagnostics import named
from .estimate import Estimate

_JOD = 1.4826  # the deviation of a difference: one JOD apart, 75% prefer the better
_TOLERANCE, _MOST_ROUNDS, _LONGEST_STEP = 1e-9, 200, 2.0
_MOST_CONDITIONS = 2500  # in one part, whose covariance is a full matrix
_BATCH_CELLS = 1_000_000
_MOST_DIFFERENCES = 20_000
_POOLED_DEGREES_OF_FREEDOM = 8  # what a part's dispersion counts for, in each of its variances
_NORMAL = 1e9  # degrees of freedom that stand for the normal distribution, since JSON has no infinity


class _Wins(NamedTuple):
    """`winner` was preferred to `loser` by `subject`. The `share` is 1, or 0.5 for each side of a tie."""

    winner: Integers
    loser: Integers
    share: Floats
    subject: Integers

    def summed(self, size: int) -> Any:
        return csr_array((self.share, (self.winner, self.loser)), (size, size))


def scale_pairs(votes: PairedVotes, method: str) -> Estimate:
    size, wins = len(votes.stimuli), _wins(votes)
    matrix = wins.summed(size)
    count, part = connected_components(matrix, directed=False)
    parts = Groups(part.astype(np.intp), count)
    if not 1 < parts.count.max() <= _MOST_CONDITIONS:
        raise Error(
            f"{votes.origin}: the largest scale would have {counted(parts.count.max(), 'condition')}, "
            f"and 2 to {_MOST_CONDITIONS:,} are possible; check the columns of scenes and conditions"
        )
    prior, warnings = _prior(matrix, votes.stimuli)
    score, half_width = np.full((2, size), np.nan)
    fits = list(_fits(method, matrix + prior, parts))
    for members, q, *_ in fits:
        score[members] = q

    log_likelihood, slope, _ = _terms(method, score[wins.winner] - score[wins.loser])
    scatter, panel_size = _scatter(wins, wins.share * slope, parts, len(votes.subjects))
    differences = []
    listing_all = (parts.count * (parts.count - 1) // 2).sum() <= _MOST_DIFFERENCES
    for members, q, model, _ in fits:
        subjects = panel_size[parts.index[members[:, :1]]]
        robust, degrees_of_freedom = _sandwich(model, _blocks(scatter, members), subjects)
        variances = [covariance.diagonal(axis1=1, axis2=2) for covariance in (model, robust)]
        half_width[members] = _errors(variances[0], variances[1], degrees_of_freedom)[2]
        if listing_all:
            a, b = np.triu_indices(members.shape[1], 1)
            variances = [c[:, a, a] + c[:, b, b] - 2 * c[:, a, b] for c in (model, robust)]
            errors = _errors(variances[0], variances[1], degrees_of_freedom)
            found = members[:, a], members[:, b], q[:, a] - q[:, b], *errors
            differences.append([column.ravel() for column in found])

    labels, apart = _part_names(votes, parts)
    comparisons, rounds = wins.share.sum(), max(fit[3] for fit in fits)
    deviance = -2 * wins.share @ log_likelihood
    by_subject = Groups(wins.subject, len(votes.subjects))
    with_the_scale = (np.sign((score[wins.winner] - score[wins.loser]).round(9)) + 1) / 2
    agreement = ratio(by_subject.sum(wins.share * with_the_scale), by_subject.sum(wins.share))
    tables = {}
    if differences:
        columns = [np.concatenate(column) for column in zip(*differences, strict=True)]
        tables["differences"] = _differences(votes.stimuli, columns)
    return Estimate(
        score=score,
        half_width=half_width,
        votes=np.rint(matrix.sum(axis=0) + matrix.sum(axis=1)).astype(int),
        nbic=float((math.log(comparisons) * (size - count) + deviance) / comparisons),
        subjects={"agreement": agreement},
        tables=tables,
        parts=labels,
        iterations=rounds,
        converged=rounds < _MOST_ROUNDS,
        warnings=(*apart, *warnings, *_few_subjects(votes, panel_size[parts.count > 1])),
    )


def _wins(votes: PairedVotes) -> _Wins:
    first, second = votes.first_index, votes.second_index
    count = np.concatenate([votes.outcomes, 1 - votes.outcomes])
    keep = (count > 0) & np.tile(first != second, 2)
    sides = np.concatenate([first, second]), np.concatenate([second, first])
    return _Wins(*(column[keep] for column in (*sides, count, np.tile(votes.subject_index, 2))))


def _terms(method: str, difference: Floats) -> tuple[Floats, Floats, Floats]:
    """ln F, its slope, and its curvature with the sign turned."""
    if method == "bt":
        slope = special.expit(-difference)
        return special.log_expit(difference), slope, slope * (1 - slope)
    x = difference / _JOD
    log_f = special.log_ndtr(x)
    slope = np.exp(-x * x / 2 - log_f) / math.sqrt(2 * math.pi)
    return log_f, slope / _JOD, slope * (slope + x) / _JOD**2


def _prior(matrix: Any, names: tuple[str, ...]) -> tuple[Any, list[Notice]]:
    """What never loses to the rest has no finite score. It gets one tie, shared among its opponents."""
    count, group = connected_components(matrix, connection="strong")
    winner, loser = matrix.nonzero()
    across = group[winner] != group[loser]
    winner, loser = winner[across], loser[across]
    won, lost = (np.bincount(group[side], minlength=count) for side in (winner, loser))
    ties = csr_array(
        (0.5 / np.maximum(won[group[winner]], lost[group[loser]]), (winner, loser)), matrix.shape
    )
    if not across.any():
        return ties, []
    # Of the two sides of a divide, the smaller is the one worth naming.
    size = np.bincount(group)
    smaller = np.zeros(count, dtype=bool)
    smaller[np.where(size[group[winner]] <= size[group[loser]], group[winner], group[loser])] = True
    smaller |= size == 1
    ends = {
        "never lost to": smaller & (lost == 0) & (won > 0),
        "never beat": smaller & (won == 0) & (lost > 0),
    }
    facts = [
        f"{named(names, end[group], 'stimulus')} {verb} the rest" for verb, end in ends.items() if end.any()
    ]
    message = (
        f"{'; '.join(facts) or 'some conditions never lost to the rest'}: the votes set no limit to such "
        "a gap, so one tie is added as a weak prior; the true gap may be larger than its interval"
    )
    return ties + ties.T, [notice("always-wins", message)]


def _fits(method: str, matrix: Any, parts: Groups) -> Iterator[tuple[Integers, Floats, Floats, int]]:
    """For each batch of parts of one size: their stimuli, scores and covariance, and Newton's rounds."""
    order = np.argsort(parts.index, kind="stable")
    for size in np.unique(parts.count[parts.count > 1]).tolist():
        of_size = order[parts.count[parts.index[order]] == size].reshape(-1, size)
        batches = min(math.ceil(of_size.size * size / _BATCH_CELLS), len(of_size))
        for members in np.array_split(of_size, batches):
            wins = matrix[members.ravel()][:, members.ravel()].tocoo()
            winner, loser = (Groups(side.astype(np.intp), members.size) for side in wins.coords)
            cells = Groups(winner.index * size + loser.index % size, members.size * size)
            q, step, rounds = np.zeros(members.size), np.ones(1), 0
            while rounds < _MOST_ROUNDS and np.abs(step).max() > _TOLERANCE:
                _, slope, curvature = _terms(method, winner.each(q) - loser.each(q))
                links = cells.sum(wins.data * curvature).reshape(-1, size, size)
                links = links + links.swapaxes(1, 2)
                # The constant holds the mean score at 0, which the comparisons leave open.
                information = 1 / size - links
                information[:, range(size), range(size)] += links.sum(axis=2)
                gradient = winner.sum(wins.data * slope) - loser.sum(wins.data * slope)
                step = np.linalg.solve(information, gradient.reshape(-1, size, 1)).ravel()
                longest = np.abs(winner.each(step) - loser.each(step)).max()
                q += step * _LONGEST_STEP / max(longest, _LONGEST_STEP)
                rounds += 1
            yield members, q.reshape(-1, size), np.linalg.inv(information) - 1 / size, rounds


def _scatter(wins: _Wins, pull: Floats, parts: Groups, subjects: int) -> tuple[Any, Integers]:
    """Σ g·gᵀ over each subject's gradient g of the likelihood in each part, and each part's subjects."""
    draws, draw = np.unique(parts.index[wins.winner] * subjects + wins.subject, return_inverse=True)
    shape = len(draws), len(parts.index)
    gradients = csr_array((pull, (draw, wins.winner)), shape) - csr_array((pull, (draw, wins.loser)), shape)
    return (gradients.T @ gradients).tocsr(), np.bincount(draws // subjects, minlength=parts.size)


def _blocks(matrix: Any, members: Integers) -> Floats:
    inside, size = matrix[members.ravel()][:, members.ravel()].tocoo(), members.shape[1]
    blocks = np.zeros((members.size, size))
    blocks[inside.row, inside.col % size] = inside.data
    return blocks.reshape(-1, size, size)


def _sandwich(model: Floats, scatter: Floats, subjects: Integers) -> tuple[Floats, Floats]:
    """The covariance of the scores if each subject's comparisons are one draw, and its degrees of freedom.

    Few subjects estimate it poorly, so it is drawn towards the model's, scaled to the part's dispersion.
    """
    own, free_scores = (subjects - 1.0)[..., None], model.shape[1] - 1
    product = model @ scatter * np.where(own > 0, (own + 1) / np.maximum(own, 1), 0)
    dispersion = product.trace(axis1=1, axis2=2)[:, None, None] / free_scores
    prior = np.minimum(_POOLED_DEGREES_OF_FREEDOM, own * (free_scores - 1))
    degrees_of_freedom = np.maximum(own + prior, 1)
    covariance = (own * product @ model + prior * dispersion * model) / degrees_of_freedom
    return covariance, degrees_of_freedom[..., 0]


def _errors(model: Floats, robust: Floats, degrees_of_freedom: Floats) -> tuple[Floats, Floats, Floats]:
    """Standard error, degrees of freedom and half-width, by whichever variance gives the longer interval.

    The spread between subjects is 0 where they all agree, which does not make the scores certain.
    """
    t = special.stdtrit(degrees_of_freedom, 1 - ALPHA / 2)
    by_subjects = t**2 * robust > Z95**2 * model
    error = np.sqrt(np.where(by_subjects, robust, model))
    return error, np.where(by_subjects, degrees_of_freedom, _NORMAL), np.where(by_subjects, t, Z95) * error


def _differences(names: tuple[str, ...], columns: list[np.ndarray]) -> dict[str, np.ndarray]:
    a, b, difference, error, degrees_of_freedom, half_width = columns
    return {
        "a": np.array(names, dtype=object)[a],
        "b": np.array(names, dtype=object)[b],
        "difference": difference,
        "standard_error": error,
        "degrees_of_freedom": degrees_of_freedom,
        "ci_low": difference - half_width,
        "ci_high": difference + half_width,
        "p": 2 * special.stdtr(degrees_of_freedom, -np.abs(difference) / error),
    }


def _part_names(votes: PairedVotes, parts: Groups) -> tuple[np.ndarray, list[Notice]]:
    """For each stimulus its scene, with the number of its part if the scene has several."""
    table = votes.attributes[["scene", "condition"]].astype(str).reset_index(drop=True)
    table["part"] = parts.index
    labels, split = table["scene"].replace("", "all").to_numpy(dtype=object, copy=True), []
    is_split = table.groupby("scene")["part"].transform("nunique") > 1
    for scene, rows in table[is_split].groupby("scene", sort=False):
        pieces = [piece for _, piece in rows.groupby("part", sort=False)]
        for number, piece in enumerate(pieces, 1):
            labels[piece.index] = f"{scene} part {number}".strip()
        contents = listed(f"[{listed(piece['condition'])}]" for piece in pieces)
        split.append(f"{scene or 'the test'} falls into {len(pieces)} parts, {contents}")
    message = (
        f"{listed(split, 3)}: no comparison links the parts, so each has its own scale and scores from "
        "different parts cannot be compared; add comparisons between them"
    )
    return labels, [notice("disconnected", message)] if split else []


def _few_subjects(votes: PairedVotes, panel_size: Integers) -> Iterator[Notice]:
    if votes.anonymous or panel_size.min() == 1:
        cause = (
            "the file names no subjects" if votes.anonymous else "one subject made all comparisons of a scene"
        )
        yield notice(
            "independent-comparisons",
            f"{cause}, so the intervals take each comparison as independent, whatever people's tastes",
        )
