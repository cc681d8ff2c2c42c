"""Whether a test's map can be trusted, in figures and in words."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Notice, notice
from .._base.numbers import ALPHA, Floats, Integers, Scale
from .._recovery.diagnostics import crowding
from .._tables.score_table import ScoreTable
from .._tables.stimuli import sources_and_conditions
from .coefficients import pearson
from .links import MAPPINGS, Link, cross_validated, out_of_scale, rms, scale_of

_POOR_CORRELATION = 0.8
_GOOD_CORRELATION = 0.9
_SMALL_COMMON_SET = 8
_NARROW_SPAN = 0.5
_SHIFT_KEYS = ("shift", "shift_ci_low", "shift_ci_high", "shift_p")


def validate(name: str, link: Link, tests: dict[str, ScoreTable], scale: Scale) -> dict[str, Any]:
    test, via = tests[name], tests[link.via]
    errors = cross_validated(link.score, link.target)
    intercept, slope = link.map.coefficients if link.map.is_straight else (math.nan, math.nan)
    shifts = link.score - via.score[link.via_rows]
    return {
        "name": name,
        "via": link.via,
        "mapping": link.map.kind,
        "slope": slope,
        "intercept": intercept,
        "common": len(link.rows),
        "span": float(np.ptp(link.score) / (np.ptp(test.score) or math.nan)),
        "pearson": pearson(link.score, link.target),
        "rmse": rms(link.target - link.map(link.score)),
        "cv_rmse": errors[link.map.kind],
        **{f"cv_rmse_{kind}": errors.get(kind, math.nan) for kind in MAPPINGS},
        "out_of_scale": out_of_scale(link.map(test.score), scale),
        # A shift between different scales means nothing.
        **(paired_shift(shifts) if test.scale == via.scale else dict.fromkeys(_SHIFT_KEYS, math.nan)),
    }


def paired_shift(differences: Floats) -> dict[str, float]:
    """The mean difference, its interval, and the p of the paired t-test."""
    mean = float(differences.mean())
    error = float(differences.std(ddof=1)) / math.sqrt(len(differences))
    return dict(zip(_SHIFT_KEYS, (mean, *t_test(mean, error, len(differences) - 1)), strict=True))


def t_test(difference: float, error: float, freedom: float) -> tuple[float, float, float]:
    """The ends of the 95% interval and the two-sided p."""
    from scipy.special import stdtr, stdtrit

    if error < 1e-12:
        return difference, difference, float(abs(difference) < 1e-9)
    reach = error * float(stdtrit(freedom, 1 - ALPHA / 2))
    return difference - reach, difference + reach, 2 * float(stdtr(freedom, -abs(difference) / error))


def crowding_beside(test: ScoreTable, common: Integers) -> dict[str, Any]:
    """How crowded the stimuli outside the common set are."""
    others = np.delete(test.score, common)
    return {"stimuli": len(others), **asdict(crowding(others, scale_of(test)))}


def cautions(
    rows: dict[str, dict[str, Any]], links: dict[str, Link], tests: dict[str, ScoreTable]
) -> Iterator[Notice]:
    poor = {name: row for name, row in rows.items() if not abs(row["pearson"]) >= _POOR_CORRELATION}
    advice = _advice({name: links[name] for name in poor}, tests)
    for name, row in poor.items():
        r = row["pearson"]
        found = "does not vary" if math.isnan(r) else f"correlates badly (Pearson {r:.2f})"
        yield notice(
            "poor-common-set",
            f"{name}: its common set with {row['via']} {found}, so the map is not to be trusted; "
            f"equal names or keys do not prove equal stimuli: {advice}",
        )
    for name in rows:
        if name not in poor:
            yield from _lesser_cautions(rows[name], links[name], tests)


def _lesser_cautions(row: dict[str, Any], link: Link, tests: dict[str, ScoreTable]) -> Iterator[Notice]:
    name, via, r = row["name"], link.via, row["pearson"]
    if r < 0:
        yield notice(
            "reversed-scale",
            f"{name}: its scores fall where those of {via} rise (Pearson {r:.2f}); check that one scale "
            "is meant to run the other way",
        )
    if row["common"] < _SMALL_COMMON_SET:
        yield notice(
            "small-common-set",
            f"{name}: only {row['common']} stimuli in common with {via}, so the map is uncertain",
        )
    if row["span"] < _NARROW_SPAN:
        yield notice(
            "narrow-common-set",
            f"{name}: the common set spans only {row['span']:.0%} of its scores' range; "
            "beyond that the map extrapolates",
        )
    if row["shift_p"] < ALPHA and r > 0:
        yield notice("common-set-shift", _shift_message(row, link, tests))


def _shift_message(row: dict[str, Any], link: Link, tests: dict[str, ScoreTable]) -> str:
    name, via = row["name"], link.via
    way = "lower" if row["shift"] < 0 else "higher"
    p = "p < 0.001" if row["shift_p"] < 0.001 else f"p = {row['shift_p']:.3f}"
    message = f"{name}: the common stimuli score {abs(row['shift']):.2f} {way} than in {via} ({p})"
    for test, rows, shift in ((name, link.rows, row["shift"]), (via, link.via_rows, -row["shift"])):
        crowd = crowding_beside(tests[test], rows)
        if not crowd["stimuli"] or (test == via and not crowd["crowded"]):
            continue
        message += (
            f"; {crowd['share']:.0%} of the other stimuli of {test} lie within a quarter of the scale "
            f"({crowd['low']:.2f} to {crowd['high']:.2f})"
        )
        crowd_above = (crowd["low"] + crowd["high"]) / 2 > tests[test].score[rows].mean()
        if not crowd["crowded"]:
            message += ", which is not crowded"
        elif crowd_above == (shift < 0):
            message += f", a crowd that may have pushed them {'down' if shift < 0 else 'up'} (spacing bias)"
        else:
            message += ", which is crowded, though on the wrong side to explain it"
    return message


def _advice(links: dict[str, Link], tests: dict[str, ScoreTable]) -> str:
    """Name the sources whose stimuli agree between the tests, since they may be the true common set."""
    agreement: dict[str, list[float]] = {}
    for name, link in links.items():
        names = [tests[name].names[row] for row in link.rows]
        sources = np.array(sources_and_conditions(names, tests[name].attributes.iloc[link.rows])[0])
        for source, rows in pd.Series(sources).groupby(sources, sort=False).indices.items():
            r = pearson(link.score[rows], link.target[rows]) if len(rows) >= 4 else math.nan
            agreement.setdefault(source, []).append(np.nan_to_num(r))
    agreeing = [source for source, values in agreement.items() if np.median(values) >= _GOOD_CORRELATION]
    if 0 < len(agreeing) < min(len(agreement), 20):
        return f"if the sources that agree are the common ones, add --common {','.join(agreeing)}"
    return "name the true common set with --common"
