"""Mapping every test onto a reference through a common set (Pitrey et al.), and whether a map is sound."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from .._base.documents import Row
from .._base.errors import Error, Notice, notice
from .._base.numbers import ALPHA, Floats, Integers, Scale, is_constant, pearson
from .._base.wording import counted, listed
from .._recovery.diagnostics import crowding
from .._tables.design import sources_of
from .._tables.score_table import ScoreTable
from .._tables.stimuli import Identities
from .differences import ROUNDING
from .maps import Map, can_fit, fit_map, left_out_errors

MAPPINGS = ("offset", "linear", "cubic")
_NEEDS = {"offset": "2 of them", "linear": "3 that differ in score", "cubic": "5, with 4 different scores"}
_POOR_CORRELATION = 0.8
_GOOD_CORRELATION = 0.9
_SMALL_COMMON_SET = 8
_NARROW_SPAN = 0.5
_FEWEST_TO_AGREE = 4  # common stimuli of one source
_MOST_NAMED_SOURCES = 20


class Validation(TypedDict):
    """A test's map, and the figures that judge it. For the reference most are null."""

    name: str
    via: str | None
    mapping: str | None
    slope: float | None
    intercept: float | None
    common: int
    span: float | None
    pearson: float | None
    rmse: float
    cv_rmse: float | None
    cv_rmse_offset: float | None
    cv_rmse_linear: float | None
    cv_rmse_cubic: float | None
    out_of_scale: int
    shift: float | None
    shift_ci_low: float | None
    shift_ci_high: float | None
    shift_p: float | None
    stimuli: int


class Crowding(TypedDict):
    stimuli: int
    share: float
    low: float
    high: float
    crowded: bool


@dataclass(frozen=True, eq=False)
class Link:
    """A test's map onto the reference's scale, fitted on its common set with the test `via`.

    `target` is what `via` says of the common set, already on the reference's scale.
    """

    via: str
    rows: Integers
    via_rows: Integers
    score: Floats
    target: Floats
    map: Map


class Network:
    """The tests, and which pairs of them share enough stimuli to be mapped onto each other."""

    def __init__(self, tests: dict[str, ScoreTable], identities: Identities, mapping: str) -> None:
        self._tests, self._mapping = tests, mapping
        self._simplest = "offset" if mapping == "auto" else mapping
        self._shared: dict[tuple[str, str], tuple[Integers, Integers]] = {}
        self._usable: set[tuple[str, str]] = set()
        for one, other in combinations(tests, 2):
            rows, other_rows = identities.common(one, other)
            self._shared[one, other], self._shared[other, one] = (rows, other_rows), (other_rows, rows)
            sides = tests[one].score[rows], tests[other].score[other_rows]
            if all(_allows(self._simplest, side) for side in sides):
                self._usable |= {(one, other), (other, one)}

    def links_to(self, reference: str) -> dict[str, Link]:
        """A link for every other test: by the fewest steps, and among those by the largest common set."""
        links: dict[str, Link] = {}
        reached = [reference]
        while reached:
            previous, reached = reached, []
            for name in self._tests:
                options = [via for via in previous if (name, via) in self._usable]
                if options and name != reference and name not in links:
                    sizes = [len(self._shared[name, via][0]) for via in options]
                    links[name] = self._link(name, options[int(np.argmax(sizes))], links)
                    reached.append(name)
        if apart := [name for name in self._tests if name != reference and name not in links]:
            raise self._no_common_set(apart, [reference, *links])
        return links

    def _link(self, name: str, via: str, links: dict[str, Link]) -> Link:
        rows, via_rows = self._shared[name, via]
        score, target = self._tests[name].score[rows], self._tests[via].score[via_rows]
        if via in links:
            target = links[via].map(target)
        kind = self._mapping
        if kind == "auto":
            errors = leave_one_out_rmse(score, target)
            # The simplest wins a tie, also one that rounding has broken.
            kind = next(k for k in errors if errors[k] <= min(errors.values()) + 1e-9 * np.ptp(target))
        return Link(via, rows, via_rows, score, target, fit_map(kind, score, target))

    def _no_common_set(self, apart: list[str], together: list[str]) -> Error:
        pairs = [(one, other) for one in apart for other in together]
        one, other = max(pairs, key=lambda pair: len(self._shared[pair][0]))
        if shared := len(self._shared[one, other][0]):
            return Error(
                f"{one}: too small a common set: it shares {counted(shared, 'stimulus')} with {other}, and "
                f"the {self._simplest} map needs {_NEEDS[self._simplest]}; add common stimuli"
                + ("" if self._simplest == "offset" else ", or choose a simpler `mapping`")
            )
        return Error(
            f"{listed(apart)}: no common set with {listed(together)}: its stimuli are named like "
            f"{self._tests[one].names[0]!r}, and theirs like {self._tests[other].names[0]!r}; "
            "name common stimuli alike, or match them by other columns with `key`"
        )


def leave_one_out_rmse(score: Floats, target: Floats) -> dict[str, float]:
    """The leave-one-out RMSE of each kind of map that the common set allows."""
    return {kind: rms(left_out_errors(kind, score, target)) for kind in MAPPINGS if _allows(kind, score)}


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def scale_of(test: ScoreTable) -> Scale:
    return test.scale or (float(test.score.min()), float(test.score.max()))


def out_of_scale(score: Floats, scale: Scale) -> int:
    slack = 1e-9 * (scale[1] - scale[0])
    return int(((score < scale[0] - slack) | (score > scale[1] + slack)).sum())


def _allows(kind: str, score: Floats) -> bool:
    return can_fit(kind, score) and (kind == "offset" or not is_constant(score))


def validate(name: str, links: dict[str, Link], tests: dict[str, ScoreTable], scale: Scale) -> Row:
    """A row with the keys of `Validation`, and NaN for what is unknown."""
    test, link = tests[name], links.get(name)
    row: dict[str, object] = dict.fromkeys(Validation.__annotations__, math.nan)
    row |= {"name": name, "stimuli": len(test.names), "via": None, "mapping": None}
    if link is None:
        shared = np.unique(np.concatenate([link.via_rows for link in links.values() if link.via == name]))
        identity = {"slope": 1.0, "intercept": 0.0, "rmse": 0.0, "cv_rmse": 0.0, "out_of_scale": 0}
        return row | identity | {"common": len(shared)}
    errors = leave_one_out_rmse(link.score, link.target)
    if link.map.is_straight:
        row["intercept"], row["slope"] = link.map.coefficients
    if test.scale == tests[link.via].scale:  # a shift between different scales means nothing
        row |= paired_shift(link.score, tests[link.via].score[link.via_rows])
    return row | {
        "via": link.via,
        "mapping": link.map.kind,
        "common": len(link.rows),
        "span": float(np.ptp(link.score) / (np.ptp(test.score) or math.nan)),
        "pearson": pearson(link.score, link.target),
        "rmse": rms(link.target - link.map(link.score)),
        "cv_rmse": errors[link.map.kind],
        **{f"cv_rmse_{kind}": error for kind, error in errors.items()},
        "out_of_scale": out_of_scale(link.map(test.score), scale),
    }


def paired_shift(score: Floats, other: Floats) -> dict[str, float]:
    """The mean difference, its interval, and the p of the paired t-test."""
    # Importing scipy.stats for its test would add half to the time of an alignment.
    from scipy.special import stdtr, stdtrit

    gaps, degrees_of_freedom = score - other, len(score) - 1
    shift = float(gaps.mean())
    half_width, p = 0.0, float(abs(shift) < ROUNDING)
    if np.ptp(gaps) > ROUNDING:
        error = gaps.std(ddof=1) / math.sqrt(len(gaps))
        half_width = float(stdtrit(degrees_of_freedom, 1 - ALPHA / 2) * error)
        p = float(2 * stdtr(degrees_of_freedom, -abs(shift) / error))
    return {
        "shift": shift,
        "shift_ci_low": shift - half_width,
        "shift_ci_high": shift + half_width,
        "shift_p": p,
    }


def crowding_beside(test: ScoreTable, common: Integers) -> Crowding:
    """How crowded the stimuli outside the common set are."""
    others = np.delete(test.score, common)
    return cast(Crowding, {"stimuli": len(others), **asdict(crowding(others, scale_of(test)))})


def cautions(rows: dict[str, Row], links: dict[str, Link], tests: dict[str, ScoreTable]) -> Iterator[Notice]:
    poor = {name: rows[name] for name in links if not abs(rows[name]["pearson"]) >= _POOR_CORRELATION}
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
        if name in links and name not in poor:
            yield from _lesser_cautions(rows[name], links[name], tests)


def _lesser_cautions(row: Row, link: Link, tests: dict[str, ScoreTable]) -> Iterator[Notice]:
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


def _shift_message(row: Row, link: Link, tests: dict[str, ScoreTable]) -> str:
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
        sources = np.array(sources_of(names, tests[name].attributes.iloc[link.rows]))
        for source, rows in pd.Series(sources).groupby(sources, sort=False).indices.items():
            r = pearson(link.score[rows], link.target[rows]) if len(rows) >= _FEWEST_TO_AGREE else math.nan
            agreement.setdefault(source, []).append(np.nan_to_num(r))
    agreeing = [source for source, values in agreement.items() if np.median(values) >= _GOOD_CORRELATION]
    if 0 < len(agreeing) < min(len(agreement), _MOST_NAMED_SOURCES):
        return f"if the sources that agree are the common ones, add `common={','.join(agreeing)!r}`"
    return "name the true common set with `common`"
