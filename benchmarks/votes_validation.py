"""The validation of P.910's method, on any votes: `python -m benchmarks.votes_validation VOTES`.

After Li, Bampis, Janowski and Katsavounidis (2020). Coverage is measured on simulated votes.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import scoring
from clipgauge._present.tables import table

# A label for each method and interval.
VARIANTS = {
    "mos": ("mos", None),
    "bt500": ("bt500", None),
    "p913": ("p913", None),
    "p910 ap": ("p910", "ap"),
    "p910 ap2": ("p910", "ap2"),
    "calibrated": ("calibrated", None),
}
METHODS = ("mos", "bt500", "p913", "p910", "calibrated")

Alteration = Callable[[], scoring.Votes]


def coverage(votes: scoring.Votes, runs: int, random: np.random.Generator) -> Iterator[str]:
    fit = scoring.recover(votes)
    quality = fit.stimuli["score"].to_numpy()
    panel = fit.subjects.dropna(subset="inconsistency")
    everyone = len(panel)
    designs: dict[str, tuple[int, int | None]] = {f"{everyone} subjects": (everyone, None)}
    designs |= {f"the first {count}": (count, None) for count in (9, 5) if count < everyone}
    designs |= {"6 votes per stimulus": (everyone, 6)} if everyone > 6 else {}
    rows = []
    for design, (count, per_stimulus) in designs.items():
        bias = panel["bias"].to_numpy()[:count]
        covered, squares = np.zeros((2, runs, len(VARIANTS)))
        for run in range(runs):
            simulated = scoring.simulate(
                quality=quality,
                bias=bias - bias.mean(),  # no method can tell a panel's mean bias from quality
                inconsistency=panel["inconsistency"].to_numpy()[:count],
                votes_per_stimulus=per_stimulus,
                scale=votes.scale,
                rounded=False,
                seed=int(random.integers(2**32)),
            )
            for k, (method, ci) in enumerate(VARIANTS.values()):
                found = scoring.recover(simulated, method, ci=ci).stimuli
                covered[run, k] = ((found["ci_low"] <= quality) & (quality <= found["ci_high"])).mean()
                squares[run, k] = ((found["score"] - quality) ** 2).mean()
        rmse = dict(zip(VARIANTS, np.sqrt(squares.mean(axis=0)), strict=True))
        rows.append(
            [design, *(f"{x:.1%}" for x in covered.mean(axis=0)), rmse["p910 ap"], rmse["calibrated"]]
        )
    yield f"Coverage of the 95% intervals, on votes simulated from the p910 fit ({runs} runs)"
    yield from table(["design", *VARIANTS, "RMSE p910", "RMSE calibrated"], rows)


def scrambled_subjects(votes: scoring.Votes, runs: int, random: np.random.Generator) -> Iterator[str]:
    def scramble(count: int) -> Alteration:
        return lambda: _scrambled(votes, random.choice(len(votes.subjects), count, replace=False), 1, random)

    counts = sorted({round(share * len(votes.subjects)) for share in (0.07, 0.17, 0.33)} - {0})
    yield "RMSE against each method's own scores, as more subjects are scrambled"
    yield from _errors(votes, "subjects", {str(count): scramble(count) for count in counts}, runs)


def scrambling_chance(votes: scoring.Votes, runs: int, random: np.random.Generator) -> Iterator[str]:
    count = max(len(votes.subjects) // 3, 1)

    def scramble(chance: float) -> Alteration:
        return lambda: _scrambled(
            votes, random.choice(len(votes.subjects), count, replace=False), chance, random
        )

    yield f"RMSE against each method's own scores, as each vote of {count} subjects is scrambled by chance"
    yield from _errors(votes, "chance", {f"{p:.0%}": scramble(p) for p in (0.2, 0.5, 0.8)}, runs)


def fewer_votes(votes: scoring.Votes, runs: int, random: np.random.Generator) -> Iterator[str]:
    def sample(share: float) -> Alteration:
        return lambda: votes.select(random.permutation(len(votes)) < max(share * len(votes), 1))

    yield "RMSE (and Pearson's r) of the scores from a share of the votes against those from all"
    yield from _errors(votes, "votes", {f"{p:.0%}": sample(p) for p in (0.5, 0.25, 0.1)}, runs, pearson=True)


def interval_length(votes: scoring.Votes, runs: int, random: np.random.Generator) -> Iterator[str]:
    everyone, rows = len(votes.subjects), []
    for count in [*(n for n in (4, 8, 15, 24) if n < everyone), everyone]:
        panels = [
            random.choice(everyone, count, replace=False) for _ in range(runs if count < everyone else 1)
        ]
        parts = [votes.select(np.isin(votes.subject_index, panel)) for panel in panels]
        lengths = [
            pd.Series([scoring.recover(part, method, ci=ci).fit["mean_ci_length"] for part in parts]).mean()
            for method, ci in VARIANTS.values()
        ]
        rows.append([count, *lengths])
    yield "Mean length of the intervals, by number of subjects"
    yield from table(["subjects", *VARIANTS], rows)


def _scrambled(
    votes: scoring.Votes, subjects: np.ndarray, chance: float, random: np.random.Generator
) -> scoring.Votes:
    """Shuffle, within each of `subjects`, the votes that chance picks."""
    values = votes.values.copy()
    for subject in subjects:
        picked = np.flatnonzero((votes.subject_index == subject) & (random.random(len(values)) < chance))
        values[picked] = random.permutation(values[picked])
    return replace(votes, values=values)


def _errors(
    votes: scoring.Votes, heading: str, alterations: dict[str, Alteration], runs: int, pearson: bool = False
) -> list[str]:
    def scores(votes: scoring.Votes, method: str) -> pd.Series:
        return scoring.recover(votes, method).stimuli.set_index("stimulus")["score"]

    whole = {method: scores(votes, method) for method in METHODS}
    rows = []
    for label, alter in alterations.items():
        altered = [alter() for _ in range(runs)]
        row = [label]
        for method in METHODS:
            found = [scores(part, method) for part in altered]
            rmse = np.sqrt(np.mean([((part - whole[method]) ** 2).mean() for part in found]))
            r = f" ({np.mean([part.corr(whole[method]) for part in found]):.3f})" if pearson else ""
            row.append(f"{rmse:.3f}{r}")
        rows.append(row)
    return table([heading, *METHODS], rows)


PARTS = {
    "coverage": coverage,
    "subjects": scrambled_subjects,
    "chance": scrambling_chance,
    "fewer": fewer_votes,
    "length": interval_length,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("votes")
    parser.add_argument("--sheet")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    try:
        votes = scoring.read_votes(arguments.votes, sheet=arguments.sheet)
    except scoring.Error as error:
        parser.exit(1, f"error: {error}\n")
    print(votes.description)
    for name in arguments.only:
        print("", *PARTS[name](votes, arguments.runs, np.random.default_rng(arguments.seed)), sep="\n")


if __name__ == "__main__":
    main()
