"""Scores in one form, whether they come from `recover`, from `align` or from someone's table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError, notice
from .._base.numbers import Z95, Floats, Scale
from .._base.wording import counted, listed, scale_text
from .columns import (
    ABOUT_THE_TEST,
    STATISTICS,
    column_for,
    columns_for,
    is_numeric,
    name_column,
    named_column,
    numbers,
    tidy,
    with_names,
)
from .names import as_text
from .vocabulary import COMMON_SCALES, headers_for, simple, words_of

_SLACK = 0.12  # of a scale: how far mapping may have pushed scores past its ends
_FAR_OUTSIDE = 0.25  # of a scale
_STRAY_SHARE = 0.1  # of the scores may lie that far outside
_METRIC_SCALES = {"vmaf": (0.0, 100.0), "ssim": (0.0, 1.0)}


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """A row per stimulus that has a score. `half_width` and `votes` are NaN where unknown."""

    label: str
    names: list[str]
    score: Floats
    half_width: Floats
    votes: Floats
    attributes: pd.DataFrame
    column: str
    scale: Scale | None
    scale_assumed: bool
    method: str | None
    simulated: bool
    warnings: tuple[Notice, ...]
    collapsed: bool = False
    unit: str | None = None  # of scores that are on no rating scale, such as JOD

    def frame(self) -> pd.DataFrame:
        return score_frame(self.names, self.score, self.half_width, self.votes)

    def about(self) -> dict[str, Any]:
        """What a result says of the scores that it rests on."""
        about = {"simulated": self.simulated, "method": self.method, "score_column": self.column}
        return about | {"scale": list(self.scale) if self.scale else None}

    def scale_warnings(self) -> list[Notice]:
        """For the callers to whom the scale matters."""
        if not (self.scale and self.scale_assumed):
            return []
        message = f"{self.label}: the scale is taken to be {scale_text(self.scale)}; if not, give `scale`"
        return [notice("assumed-scale", message)]


def score_frame(names: list[str], score: Floats, half_width: Floats, votes: Floats) -> pd.DataFrame:
    low, high, counts = score - half_width, score + half_width, pd.array(np.round(votes), dtype="Int64")
    return pd.DataFrame({"stimulus": names, "score": score, "ci_low": low, "ci_high": high, "votes": counts})


def scores_in(
    given: pd.DataFrame, label: str, *, column: str | None = None, scale: Scale | None = None
) -> ScoreTable:
    """A DataFrame's `attrs` may give its `origin`, `score_column`, `warnings` and all of `ABOUT_THE_TEST`."""
    given = ladder_table(given)
    about = given.attrs if isinstance(given, pd.DataFrame) else {}
    label = about.get("origin", label)
    table = with_names(tidy(given, label))
    column = column or about.get("score_column")
    column = named_column(column, table, label) if column else _score_column(table, label)
    name = name_column(table.drop(columns=column))
    if name is None:
        raise Error(f"{label}: no column names the stimuli; call one stimulus or name")
    subjective = column in columns_for("score", table) or "mos" in simple(column)
    names, score = np.array(as_text(table[name]), dtype=object), _strict_numbers(table, column, name, label)
    keep = np.isfinite(score) & (names != "")
    warnings = list(about.get("warnings", ()))
    if not keep.any():
        raise Error(f"{label}: the column {column} holds no scores; check that it is the right file")
    if left_out := [text or "(no name)" for text in names[~keep & (np.isfinite(score) | (names != ""))]]:
        what = f"{counted(len(left_out), 'row')} without a name or a finite score ({listed(left_out)})"
        warnings.append(notice("no-score", f"{label}: left out {what}"))
    table, names, score = table[keep].reset_index(drop=True), names[keep], score[keep]
    if (twice := pd.Index(names).duplicated()).any():
        raise Error(
            f"{label}: ambiguous scores: more than one row for {listed(dict.fromkeys(names[twice]), 3)}; "
            + _remedy_for_repeats(table, name)
        )

    found = _statistics_of(column, table) if subjective else {}
    parts = {role: _strict_numbers(table, found[role], name, label) for role in found}
    stated = scale or (_stated_scale(table, about) if subjective else None)
    if stated:
        stated = _checked_scale(stated, score, label)
    used = [name, column, *found.values(), *(column_for(role, table) for role in STATISTICS), *ABOUT_THE_TEST]
    return ScoreTable(
        label=label,
        names=names.tolist(),
        score=score,
        half_width=_half_width(parts, len(score)),
        votes=parts.get("votes", np.full(len(score), np.nan)),
        attributes=table.drop(columns=used, errors="ignore"),
        column=column,
        scale=stated or (usual_scale(score) if subjective else _metric_scale(column, score)),
        scale_assumed=subjective and not stated,
        method=about.get("method") or _only_value(table, "method"),
        simulated=bool(about.get("simulated")) or _is_marked(table, "simulated"),
        warnings=tuple(warnings),
        collapsed=bool(about.get("collapsed")) or _is_marked(table, "collapsed"),
        unit=about.get("unit") or (_only_value(table, "unit") if "method" in table else None),
    )


def _remedy_for_repeats(table: pd.DataFrame, name: str) -> str:
    for header, column in table.items():
        if (
            not is_numeric(column)
            and column.duplicated().any()
            and not table.duplicated([name, header]).any()
        ):
            return (
                f'they differ in {header}, so choose one value, like `where="{header}={column.iloc[0]}"`, '
                f'or keep them apart with `stimulus_column="{name},{header}"`'
            )
    return "keep one row per stimulus"


def _is_marked(table: pd.DataFrame, header: str) -> bool:
    return header in table and bool(table[header].astype(str).str.lower().eq("true").any())


def ladder_table(given: Any, part: str = "encodes") -> Any:
    """The `encodes` or the `sources` of a result of `ladder`, or of its document. All else is left alone."""
    is_result = hasattr(given, "encodes") and hasattr(given, "save")
    document = given.to_dict() if is_result else given
    if not (isinstance(document, Mapping) and str(document.get("schema")).startswith("clipgauge.ladder/")):
        return given
    table = pd.DataFrame(document[part])
    nested = [
        header for header in table if table[header].map(lambda cell: isinstance(cell, list | dict)).any()
    ]
    table = table.drop(columns=[*nested, "command"], errors="ignore").dropna(axis=1, how="all")
    table.attrs = {"score_column": "vmaf_mean"} if "vmaf_mean" in table else {}
    return table


def _statistics_of(column: str, table: pd.DataFrame) -> dict[str, str]:
    """The columns that give the interval of `column`: `std` belongs to `MOS`, and `stdFull` to `MOSFull`."""
    usual = columns_for("score", table)
    is_usual = usual[:1] in ([column], []) and not _rivals(usual)
    own = set(words_of(column)) - {"mos"}
    plain = {
        "".join(word for word in words_of(header) if word not in own): header
        for header in table
        if own and own <= set(words_of(header))
    }
    found = {role: plain[key] for role in STATISTICS if (key := column_for(role, plain))}
    shared = STATISTICS if is_usual else ["votes"] if found else []
    return {role: header for role in shared if (header := column_for(role, table))} | found


def _rivals(usual: list[str]) -> bool:
    """Whether several columns are a MOS of something, and none is simply the score."""
    return len(usual) > 1 and not headers_for("score", usual)


def usual_scale(score: Floats) -> Scale | None:
    """The narrowest usual rating scale that holds the scores, which mapping may have pushed past its ends."""
    low, high = np.quantile(score, [0.02, 0.98])
    for bottom, top in sorted(set(COMMON_SCALES) - {(1, 7)}, key=lambda scale: scale[1] - scale[0]):
        slack = _SLACK * (top - bottom)
        if bottom - slack <= low and high <= top + slack:
            return float(bottom), float(top)
    return None


def _score_column(table: pd.DataFrame, label: str) -> str:
    numeric = [header for header in table if is_numeric(table[header])]
    numeric = [header for header in numeric if header not in columns_for("name", table)]
    usual = columns_for("score", numeric)
    if usual and not _rivals(usual):
        return usual[0]
    if {"variant", "vmaf_mean"} <= set(table):  # the CSV of `ladder`
        return "vmaf_mean"
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise Error(f"{label}: no column holds numbers; check that it is the right file")
    raise SettingsError(
        f"{label}: any of {listed(usual or numeric, 8)} could be the score; choose one with `score_column`"
    )


def _strict_numbers(table: pd.DataFrame, header: str, name: str, label: str) -> Floats:
    values, words = numbers(table[header])
    if len(words):
        raise Error(
            f"{label}: {words.iloc[0]!r} in the column {header} of {table[name][words.index[0]]} "
            "is not a number; correct it, or leave the cell empty"
        )
    return values


def _half_width(parts: dict[str, Floats], size: int) -> Floats:
    if "ci_low" in parts and "ci_high" in parts:
        return np.abs(parts["ci_high"] - parts["ci_low"]) / 2
    if "half_width" in parts:
        return np.abs(parts["half_width"])
    if "deviation" in parts and "votes" in parts:
        return Z95 * parts["deviation"] / np.sqrt(np.where(parts["votes"] > 1, parts["votes"], np.nan))
    return np.full(size, np.nan)


def _stated_scale(table: pd.DataFrame, about: dict) -> Scale | None:
    if about.get("scale"):
        return about["scale"]
    if "scale_low" in table and "scale_high" in table:
        low, high = (numbers(table[header])[0][0] for header in ("scale_low", "scale_high"))
        return (low, high) if low < high else None
    return None


def _checked_scale(scale: Scale, score: Floats, label: str) -> Scale:
    low, high = map(float, scale)
    if not -np.inf < low < high < np.inf:
        raise SettingsError(f"the scale {scale_text(scale)} is no range; give the lowest, then the highest")
    slack = _FAR_OUTSIDE * (high - low)
    if np.mean((score < low - slack) | (score > high + slack)) > _STRAY_SHARE:
        raise SettingsError(
            f"{label}: the scores run from {score.min():g} to {score.max():g}, far outside the scale "
            f"{scale_text(scale)}; correct `scale`"
        )
    return low, high


def _metric_scale(column: str, score: Floats) -> Scale | None:
    for metric, (low, high) in _METRIC_SCALES.items():
        if metric in simple(column) and low <= score.min() and score.max() <= high:
            return low, high
    return None


def _only_value(table: pd.DataFrame, header: str) -> str | None:
    return str(table[header].iloc[0]) if header in table and table[header].nunique() == 1 else None
