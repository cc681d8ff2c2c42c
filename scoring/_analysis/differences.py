"""Whether two conditions differ: t-tests on one score per source, equivalence, and Holm's correction."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from .._base.errors import SettingsError
from .._base.numbers import ALPHA, Floats

ROUNDING = 1e-9  # of the largest score: a smaller difference is none


class Side(TypedDict):
    """One of the two conditions. `scores` has a mean for each of its `n` `sources`."""

    condition: str
    test: str | None
    n: int
    mean: float
    sources: list[str]
    scores: list[float]
    stimuli: list[str]


class Difference(TypedDict):
    """The first condition less the second. With under two sources there is no test, and its keys are null.

    `higher` and `lower` count the sources on which the first scores so. `different` and `equivalent` go by
    the corrected p. Equivalence holds if the 90% interval, `equivalence_ci`, lies within ±`margin`.
    """

    first: Side
    second: Side
    paired: NotRequired[bool]
    n: NotRequired[int]
    pairs: NotRequired[int | None]
    higher: NotRequired[int | None]
    lower: NotRequired[int | None]
    difference: float
    ci_low: float | None
    ci_high: float | None
    t: float | None
    df: float | None
    p: float | None
    p_holm: NotRequired[float | None]
    different: bool
    margin: float | None
    equivalence_ci: NotRequired[list[float] | None]
    equivalence_p: float | None
    equivalent: bool | None


def check_margin(margin: float | None) -> None:
    if margin is not None and not 0 < margin < math.inf:
        raise SettingsError(f"the margin is {margin:g}; give a positive number of score units")


def side_of(condition: str, scores: dict[str, float], stimuli: list[str], test: str | None = None) -> Side:
    return {
        "condition": condition,
        "test": test,
        "n": len(scores),
        "mean": float(np.mean(list(scores.values()))),
        "sources": list(scores),
        "scores": list(map(float, scores.values())),
        "stimuli": stimuli,
    }


def difference_of(first: Side, second: Side, paired: bool, margin: float | None) -> Difference:
    """The paired t-test, on sources that stand in the same order, or else Welch's."""
    a, b = np.array(first["scores"]), np.array(second["scores"])
    rounding = ROUNDING * np.abs([*a, *b]).max()
    higher, lower = (int((gaps > rounding).sum()) for gaps in (a - b, b - a)) if paired else (None, None)
    found: Difference = {
        "first": first,
        "second": second,
        "paired": paired,
        "n": len({*first["sources"], *second["sources"]}),
        "pairs": len(a) if paired else None,
        "higher": higher,
        "lower": lower,
        "difference": first["mean"] - second["mean"],
        "ci_low": None,
        "ci_high": None,
        "t": None,
        "df": None,
        "p": None,
        "p_holm": None,
        "different": False,
        "margin": margin,
        "equivalence_ci": None,
        "equivalence_p": None,
        "equivalent": None if margin is None else False,
    }
    if min(len(a), len(b)) < 2:
        return found
    if (np.ptp(a - b) if paired else np.ptp(a) + np.ptp(b)) > rounding:
        test = t_test(a, b, paired)
        found["ci_low"], found["ci_high"] = map(float, test.confidence_interval(1 - ALPHA))
        found["t"], found["df"], found["p"] = float(test.statistic), float(test.df), float(test.pvalue)
        if margin is not None:
            sides = t_test(a + margin, b, paired, "greater"), t_test(a - margin, b, paired, "less")
            found["equivalence_p"] = max(float(side.pvalue) for side in sides)
            found["equivalence_ci"] = list(map(float, test.confidence_interval(1 - 2 * ALPHA)))
    elif paired:
        # A t-test would call equal differences certain however few they are, so this is the sign test.
        found["p"] = 2 * 0.5 ** len(a) if higher or lower else 1.0
    correct([found])
    return found


def t_test(a: Floats, b: Floats, paired: bool, alternative: str = "two-sided") -> Any:
    from scipy import stats

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Precision loss")  # one side may be constant
        if paired:
            return stats.ttest_rel(a, b, alternative=alternative)
        return stats.ttest_ind(a, b, equal_var=False, alternative=alternative)


def correct(family: Sequence[Difference]) -> None:
    """Judge differences together, so that the chance of any false verdict among them is at most 5%."""
    for found, p in zip(family, holm([found["p"] for found in family]), strict=True):
        found["p_holm"], found["different"] = p, p is not None and p < ALPHA
    for found, p in zip(family, holm([found["equivalence_p"] for found in family]), strict=True):
        found["equivalent"] = None if found["margin"] is None else p is not None and p < ALPHA


def holm(values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction of p-values. None is a test that was not made."""
    corrected: list[float | None] = [None] * len(values)
    made = sorted((p, at) for at, p in enumerate(values) if p is not None)
    highest = 0.0
    for rank, (p, at) in enumerate(made):
        corrected[at] = highest = max(highest, min(1.0, (len(made) - rank) * p))
    return corrected
