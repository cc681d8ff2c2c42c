"""Do the intervals hold on real votes? `python -m benchmarks.votes_validation VOTES…`

A panel is split at random into two halves, each scored alone. Their scores should differ by at most
√(h₁² + h₂²) for 95% of the stimuli, h being half the length of an interval.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import scoring
from clipgauge._present.tables import table

SPOILT = ((2, 1.0), (5, 1.0), (10, 1.0), (10, 0.5), (10, 0.2))  # subjects, and the share of their votes


class Agreement(NamedTuple):
    coverage: float
    mid_scale: float  # the coverage of stimuli in the middle half of the scale
    error: float  # of one half's scores: the RMS difference between the halves, over √2
    length: float


def split_halves(
    votes: Any, size: int, runs: int, random: np.random.Generator, methods: Sequence[str], kept: float = 1
) -> dict[str, Agreement]:
    """With `size` subjects a half, and a random share `kept` of their votes."""
    middle = np.zeros(len(votes.stimuli), dtype=bool)
    if isinstance(votes, scoring.Votes):
        low, high = votes.scale
        middle = np.abs(_scores(votes, "mos", votes)[0] - (low + high) / 2) <= (high - low) / 4
    found: dict[str, list[np.ndarray]] = {method: [] for method in methods}
    for _ in range(runs):
        half = random.permutation(len(votes.subjects))[votes.subject_index] // size
        half[random.random(len(votes)) >= kept] = -1
        halves = [votes.select(half == side) for side in (0, 1)]
        for method in methods:
            (a, length_a), (b, length_b) = (_scores(part, method, votes) for part in halves)
            found[method].append(np.c_[a - b, np.hypot(length_a, length_b) / 2, length_a, middle])
    agreements = {}
    for method, parts in found.items():
        difference, limit, length, is_middle = pd.DataFrame(np.concatenate(parts)).dropna().to_numpy().T
        covered = pd.Series(np.abs(difference) <= limit + 1e-9)
        error = np.sqrt(np.mean(difference**2) / 2)
        agreements[method] = Agreement(covered.mean(), covered[is_middle > 0].mean(), error, length.mean())
    return agreements


def _scores(votes: Any, method: str, whole: Any) -> tuple[np.ndarray, np.ndarray]:
    """The scores and the lengths of their intervals, in the order of `whole`."""
    found = scoring.recover(votes, method).stimuli
    at = pd.Index(whole.stimuli).get_indexer(votes.stimuli)
    score, length = np.full((2, len(whole.stimuli)), np.nan)
    score[at], length[at] = found["score"], found["ci_high"] - found["ci_low"]
    return score, length


def careless_subjects(
    votes: scoring.Votes, runs: int, random: np.random.Generator, methods: Sequence[str]
) -> Iterator[list[object]]:
    """How far each method's scores move (RMSE) when some subjects' votes are shuffled."""
    before = [_scores(votes, method, votes)[0] for method in methods]
    for count, share in SPOILT:
        squares = np.zeros(len(methods))
        for _ in range(runs):
            values = votes.values.copy()
            for subject in random.permutation(len(votes.subjects))[:count]:
                picked = np.flatnonzero(
                    (votes.subject_index == subject) & (random.random(len(values)) < share)
                )
                values[picked] = random.permutation(values[picked])
            after = [_scores(replace(votes, values=values), method, votes)[0] for method in methods]
            squares += np.nanmean(np.subtract(after, before) ** 2, axis=1)
        yield [f"{share:.0%} of {count} subjects' votes", *np.sqrt(squares / runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("votes", nargs="+", type=Path)
    parser.add_argument("--sheet")
    parser.add_argument("--methods", nargs="+", default=["mos", "p910", "calibrated"])
    parser.add_argument("--sizes", nargs="+", type=int, default=[5, 9, 12], help="subjects a half")
    parser.add_argument("--kept", type=float, default=1, help="the share of the votes that is kept")
    parser.add_argument("--careless", action="store_true", help="shuffle some subjects' votes instead")
    parser.add_argument("--runs", type=int, default=100)
    arguments = parser.parse_args()
    rows = []
    for path in arguments.votes:
        votes, random = scoring.read_votes(path, sheet=arguments.sheet), np.random.default_rng(0)
        if arguments.careless and isinstance(votes, scoring.Votes):
            moves = careless_subjects(votes, arguments.runs, random, arguments.methods)
            print(*table([f"shuffled in {path.stem}", *arguments.methods], moves), sep="\n")
            continue
        for size in (size for size in arguments.sizes if 2 * size <= len(votes.subjects)):
            found = split_halves(votes, size, arguments.runs, random, arguments.methods, arguments.kept)
            rows += [[path.stem, method, size, *figures] for method, figures in found.items()]
    if rows:
        header = ["test", "method", "subjects", *Agreement._fields]
        means = pd.DataFrame(rows, columns=header).groupby(header[1:3]).mean(numeric_only=True).reset_index()
        print(*table(header, [*rows, *(["mean", *row] for row in means.to_numpy())]), sep="\n")


if __name__ == "__main__":
    main()
