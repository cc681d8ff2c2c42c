"""Comparing two conditions, from any tests, on the merged scale."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError, notice
from .._base.numbers import ALPHA, Floats
from .._base.wording import listed
from .._tables.stimuli import named_by, sources_and_conditions, valued
from .validation import t_test


def compare_conditions(
    merged: pd.DataFrame, mapped: dict[str, pd.DataFrame], first: str, second: str, margin: float | None
) -> dict[str, Any]:
    if margin is not None and not 0 < margin < math.inf:
        raise SettingsError(f"the margin is {margin:g}; give a positive number of score units")
    warnings: list[Notice] = []
    a, b = (_select(selector, merged, mapped, warnings) for selector in (first, second))
    if a["test"] == b["test"] and (both := sorted(set(a["stimuli"]) & set(b["stimuli"]))):
        raise SettingsError(f"{first} and {second} both select {listed(both, 3)}; make them more specific")
    test = welch(np.array(a["scores"]), np.array(b["scores"]), margin)
    return {"first": a, "second": b, **test, "warnings": warnings}


def welch(a: Floats, b: Floats, margin: float | None) -> dict[str, Any]:
    """Welch's t-test of a − b; with a margin, also the two one-sided tests of equivalence."""
    from scipy.special import stdtr

    difference = float(a.mean() - b.mean())
    va, vb = float(a.var(ddof=1)) / len(a), float(b.var(ddof=1)) / len(b)
    error = math.sqrt(va + vb)
    if error < 1e-12:
        raise Error("the scores of neither condition vary between sources, so no t-test is possible")
    freedom = (va + vb) ** 2 / (va**2 / (len(a) - 1) + vb**2 / (len(b) - 1))
    low, high, p = t_test(difference, error, freedom)
    equivalence_p = None if margin is None else float(stdtr(freedom, (abs(difference) - margin) / error))
    return {
        "difference": difference,
        "ci_low": low,
        "ci_high": high,
        "t": difference / error,
        "df": freedom,
        "p": p,
        "different": p < ALPHA,
        "margin": margin,
        "equivalence_p": equivalence_p,
        "equivalent": None if equivalence_p is None else equivalence_p < ALPHA,
    }


def _select(
    selector: str, merged: pd.DataFrame, mapped: dict[str, pd.DataFrame], warnings: list[Notice]
) -> dict[str, Any]:
    """The scores, one per source, of `CONDITION` or `TEST:CONDITION`."""
    test = next((name for name in mapped if selector.startswith(f"{name}:")), None)
    table, pattern = (merged, selector) if test is None else (mapped[test], selector[len(test) + 1 :])
    chosen = valued(pattern, "condition", table)
    table = table[chosen if chosen.any() else named_by(pattern, table["stimulus"].tolist())]
    if table.empty:
        raise SettingsError(
            f"{selector}: selects no stimulus; give a condition, or a part of names like "
            f"{merged['stimulus'].iloc[0]!r}, perhaps after a test and a colon ({next(iter(mapped))}:)"
        )
    names = table["stimulus"].tolist()
    scores = table["score"].groupby(np.array(sources_and_conditions(names, table)[0]), sort=False).mean()
    if len(scores) < 2:
        raise Error(f"{selector}: has only one source ({scores.index[0]}), and a t-test needs two; widen it")
    # Tests number their conditions as they please, and the common set has numbers of its own.
    if len(origins := table["tests"].value_counts()) > 1:
        strays = table["stimulus"][table["tests"] != origins.index[0]]
        message = (
            f"{selector}: selects stimuli rated in different tests; check that {listed(strays, 3)} "
            "had the same treatment as the rest, or narrow it with a pattern"
        )
        warnings.append(notice("mixed-condition", message))
    return {
        "condition": selector,
        "test": test,
        "n": len(scores),
        "mean": float(scores.mean()),
        "sources": scores.index.tolist(),
        "scores": scores.tolist(),
        "stimuli": names,
    }
