"""What viewers made of the encodes, against CAMBI, by depth."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scoring
from scoring._internal import (
    Notice,
    Row,
    ScoresLike,
    ScoreTable,
    coefficients,
    counted,
    extension_warnings,
    is_constant,
    listed,
    match_names,
    notice,
    score_table,
)

from .._base.errors import InputError, SettingsError
from .._results.score_files import Reading, load_scores

_FEWEST_TO_CORRELATE = 4
_COEFFICIENTS = [name + end for name in ("pearson", "spearman") for end in ("", "_ci_low", "_ci_high")]


def table_of(scores: ScoresLike | str | os.PathLike[str], column: str | None) -> ScoreTable:
    with _as_our_errors():
        if isinstance(scores, str | os.PathLike):
            scores = load_scores(Path(scores), None, Reading(score_column=column))
        return score_table(scores, "the scores", column=column)


def join_scores(table: ScoreTable, encodes: list[Any], pairs: list[Any]) -> tuple[Any, list[Notice]]:
    """Put each encode's score into its row and its pair's, and sum up each depth."""
    names = list(dict.fromkeys(row["name"] for row in encodes))
    with _as_our_errors():
        found = match_names(names, table.names, table.label)
    position = {name: int(at) for name, at in zip(names, found, strict=True) if at >= 0}
    if not position:
        raise InputError(
            f"{table.label}: none of its stimuli, such as {table.names[0]!r}, is named like an encode, "
            f"such as {names[0]!r}; make the names agree"
        )
    for row in encodes:
        row |= _score_of(table, position.get(row["name"]))
    for pair in pairs:
        low, high = (
            _score_of(table, position.get(pair[key]))["score"] for key in ("name_8bit", "name_10bit")
        )
        gain = None if low is None or high is None else high - low
        pair |= {"score_8bit": low, "score_10bit": high, "score_gain": gain}

    matches = ((name, table.names[at]) for name, at in position.items())
    warnings = [*table.warnings, *extension_warnings(matches, table.label)]
    if unmatched := [name for name in names if name not in position]:
        message = (
            f"{table.label}: has no score for {counted(len(unmatched), 'encode')}: {listed(unmatched, 3)}"
        )
        warnings.append(notice("unmatched", message))
    scored = list({row["name"]: row for row in encodes if row["score"] is not None}.values())
    by_depth = [
        {"bit_depth": depth, **_agreement([row for row in scored if row["bit_depth"] == depth])}
        for depth in sorted({row["bit_depth"] for row in scored})
    ]
    return {
        **table.about(),
        "by_depth": by_depth,
        "overall": _agreement(scored),
        "unmatched": unmatched,
        "comparison": _compared(pairs, {row["name"]: row["bit_depth"] for row in encodes}),
    }, warnings


def _compared(pairs: list[Row], depths: dict[str, int]) -> Row | None:
    """10 bits less 8, within the pairs, with the sources as the units."""
    rows = [
        {"stimulus": f"{number} {side}", "score": pair[f"score_{side}"], "source": pair["source"]}
        | {"depth": side.replace("bit", "-bit"), "pair": str(number)}
        for number, pair in enumerate(pairs)
        if pair["score_gain"] is not None
        and (depths[pair["name_8bit"]], depths[pair["name_10bit"]]) == (8, 10)
        for side in ("8bit", "10bit")
    ]
    if not rows:
        return None
    with _as_our_errors():
        result = scoring.compare(pd.DataFrame(rows), "10-bit", "8-bit", by="depth", match=["pair"])
    return result.to_dict()["comparisons"][0]


@contextmanager
def _as_our_errors() -> Iterator[None]:
    try:
        yield
    except scoring.Error as error:
        kind = SettingsError if isinstance(error, scoring.SettingsError) else InputError
        raise kind(str(error)) from error


def _score_of(table: ScoreTable, at: int | None) -> Row:
    score, half_width = (math.nan, math.nan) if at is None else (table.score[at], table.half_width[at])
    values = {"score": score, "ci_low": score - half_width, "ci_high": score + half_width}
    return {key: float(value) if math.isfinite(value) else None for key, value in values.items()}


def _agreement(encodes: list[Row]) -> Row:
    banding, score = (np.array([row[key] for row in encodes]) for key in ("cambi_mean", "score"))
    is_defined = len(encodes) >= _FEWEST_TO_CORRELATE and not (is_constant(banding) or is_constant(score))
    found = coefficients(banding, score) if is_defined else {}
    means = {"n": len(encodes), "cambi_mean": float(banding.mean()), "score_mean": float(score.mean())}
    return means | {key: found.get(key) for key in _COEFFICIENTS}
