"""From tables of features to clean columns of numbers, for each stimulus or each source."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, notice
from .._base.numbers import FEWEST_ROWS, Floats, Integers, is_constant, pearson
from .._base.wording import counted, listed
from .columns import columns_for, find_column, is_numeric, named_column, numbers
from .design import sources_of
from .join import Joined, Tables, account, join_by_name, join_by_name_or_source, labelled
from .names import as_text
from .score_table import ScoreTable
from .vocabulary import simple

_NEARLY_EQUAL = 0.02  # of a feature's range
_ROW_NUMBER = re.compile(r"(unnamed\d*|column(\d+|[a-z])|index|row|no|nr|)")
_SUMMARY = re.compile(r"(vmaf|psnr)_(mean|min|max|median|p95)")  # of one series, so none predicts another
_NO_FEATURES = ("name", "source", "condition", "codec", "ci_low", "ci_high")
_ABOUT_SCORES = ("votes", "scale_low", "scale_high")
# What `extract` writes about a video beside what it measured.
_ABOUT_VIDEO = ("width", "height", "frames", "fps", "bit_depth", "bitrate_kbps", "complexity_height")
# Scores of the same votes by another method lie closer than this share of their intervals' half-width. A
# metric cannot: the votes' own error is half of it.
_SAME_VOTES = 0.2
_FEWEST_FOR_LIKENESS = 10
_LEAST_FOR_MOS = 0.99  # the correlation from which a column that is called MOS is a copy


class Skipped(TypedDict):
    feature: str
    reason: str


@dataclass(frozen=True, eq=False)
class StimulusFeatures:
    """Arrays and `table` have a row per stimulus that was joined. `groups` has the rows of each label."""

    table: pd.DataFrame
    score: Floats
    half_width: Floats
    sources: list[str]
    values: dict[str, Floats]
    centred: bool
    copies: list[Skipped]
    labels: np.ndarray | None
    groups: dict[str, Integers]
    joins: list[Joined]
    unmatched: dict[str, list[str]]
    warnings: list[Notice]


@dataclass
class _Columns:
    """`columns` has every column of the tables, and `names` says which of them are features."""

    columns: dict[str, pd.Series] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    of_sources: set[str] = field(default_factory=set)
    warnings: list[Notice] = field(default_factory=list)

    def values(self, name: str) -> Floats:
        return numbers(self.columns[name])[0]


def has_separate_scales(scored: ScoreTable) -> bool:
    """Paired comparisons give each scene, or each connected `part` of one, a scale with a mean of 0."""
    is_paired = scored.method in ("bt", "thurstone") and "part" in scored.attributes
    return is_paired and scored.attributes["part"].nunique() > 1


def files_of(tables: Tables | None, noun: str) -> list[str]:
    """What the tables were read from, as the user named it."""
    given = {} if tables is None else labelled(tables, noun)
    return list(dict.fromkeys(name for label, t in given.items() for name in t.attrs.get("inputs", [label])))


def _reading_warnings(joins: list[Joined]) -> list[Notice]:
    return [warning for join in joins for warning in join.table.attrs.get("warnings", ())]


def described(scored: ScoreTable, tables: Tables | None) -> tuple[pd.DataFrame, list[Notice]]:
    """The columns beside the scores, with those of tables that have a row per stimulus."""
    if tables is None:
        return scored.attributes, []
    joins = join_by_name(scored.names, scored.attributes, labelled(tables, "design"), None)
    warnings = account(scored.names, joins, "stimulus", 1)[2]
    attributes = scored.attributes
    for join in joins:
        attributes = join.values().combine_first(attributes)
    return attributes, [*_reading_warnings(joins), *warnings]


def source_features(
    sources: list[str], tables: Tables, only: Sequence[str] | None, name_column: str | None
) -> tuple[pd.DataFrame, dict[str, list[str]], list[Notice]]:
    """A row per source and a column per feature; the names left over; warnings."""
    joins = join_by_name(sources, pd.DataFrame(), labelled(tables, "features"), name_column)
    _, left_over, warnings = account(sources, joins, "source", 1)
    found = _gather(joins, sources, only)
    return (
        pd.DataFrame({name: found.values(name) for name in found.names}, index=sources),
        {"sources": left_over["wanted"], "features": left_over["offered"]},
        [*_reading_warnings(joins), *warnings, *found.warnings],
    )


def stimulus_features(
    scored: ScoreTable, tables: Tables, only: Sequence[str] | None, name_column: str | None, by: str | None
) -> StimulusFeatures:
    joins = join_by_name_or_source(scored.names, scored.attributes, labelled(tables, "features"), name_column)
    matched, left_over, warnings = account(scored.names, joins, "stimulus", FEWEST_ROWS)
    found = _gather(joins, scored.names, only)
    warnings = [*_reading_warnings(joins), *warnings, *found.warnings, *_source_warnings(joins, found)]
    grouping = find_column(by, found.columns) if by and not only else None
    values = {name: found.values(name) for name in found.names if name != grouping}
    # One file may hold both the scores and the features, which needs no remark.
    own = {name for name in values if name in (scored.column, "score") and _equal(values[name], scored.score)}
    values = {name: column for name, column in values.items() if name not in own}
    copies = _copies(values, scored, bool(only), warnings)
    columns = dict(scored.frame().items())
    for name, column in found.columns.items():
        if name not in columns or (name in found.names and name not in own):
            columns[f"{name} (feature)" if name in columns else name] = column
    table = pd.DataFrame(columns | {name: c for name, c in scored.attributes.items() if name not in columns})
    table = table[matched].reset_index(drop=True)
    values = {name: column[matched] for name, column in values.items() if name not in copies}
    score, centred = scored.score[matched], has_separate_scales(scored)
    if centred:
        parts = scored.attributes["part"].to_numpy()[matched]
        values = {name: _centred(column, parts) for name, column in values.items()}
        table["score"] = score = _centred(score, parts)
        message = (
            "each scene has a scale of its own, so each feature is taken less its mean within the scene; "
            "the result says nothing of differences between scenes"
        )
        warnings.append(notice("centred-features", message))
    labels = np.array(as_text(table[named_column(by, table, "`by`")]), dtype=object) if by else None
    return StimulusFeatures(
        table=table,
        score=score,
        half_width=scored.half_width[matched],
        sources=_sources(table, joins, matched),
        values=values,
        centred=centred,
        copies=[{"feature": name, "reason": "it is a copy of the scores"} for name in copies],
        labels=labels,
        groups={} if labels is None else _groups(labels, str(by), warnings),
        joins=joins,
        unmatched={"scores": left_over["wanted"], "features": left_over["offered"]},
        warnings=warnings,
    )


def _sources(table: pd.DataFrame, joins: list[Joined], matched: np.ndarray) -> list[str]:
    """A table about sources knows them better than the names can tell."""
    join = next((join for join in joins if join.by_source and join.matched[matched].all()), None)
    if join and not columns_for("source", table):
        return [join.names[row] for row in join.rows[matched]]
    return sources_of(table["stimulus"].tolist(), table)


def _copies(
    values: dict[str, Floats], scored: ScoreTable, were_named: bool, warnings: list[Notice]
) -> list[str]:
    """The columns to leave out. One that merely fits too well stays if it was named, or is all there is."""
    equal = [name for name, column in values.items() if _equal(column, scored.score)]
    if not were_named and (series := _SUMMARY.fullmatch(scored.column)):
        equal += [name for name in values if (own := _SUMMARY.fullmatch(name)) and own[1] == series[1]]
    alike = [name for name, column in values.items() if name not in equal and _is_alike(name, column, scored)]
    # A table's scores may themselves be computed from a metric, but no metric holds the noise of votes.
    doubtful = [name for name in alike if not (scored.method or "mos" in simple(name))]
    if were_named or {*equal, *alike} == set(values):
        doubtful = alike
    if copies := [name for name in dict.fromkeys(equal + alike) if name not in doubtful]:
        warnings.append(
            notice("copy-of-scores", f"left out {listed(copies)}: a copy of the scores is no feature")
        )
    if doubtful:
        message = (
            f"{listed(doubtful)} matches the scores so closely that it may be a copy of them, and no feature"
        )
        warnings.append(notice("like-the-scores", message))
    return copies


def _equal(values: Floats, score: Floats) -> bool:
    """Also where one of the two was rounded."""
    known = np.isfinite(values)
    a, b = values[known], score[known]
    if not known.any() or np.abs(a - b).max() > 0.051:
        return False
    pairs = ((a, b), *((x, y.round(digits)) for digits in range(1, 10) for x, y in ((a, b), (b, a))))
    return any(np.allclose(x, y, rtol=1e-9, atol=0) for x, y in pairs)


def _is_alike(name: str, values: Floats, scored: ScoreTable) -> bool:
    """The scores on another scale, or those of the same votes by another method."""
    known = np.isfinite(values)
    x, y, half_width = values[known], scored.score[known], scored.half_width[known]
    if len(x) < _FEWEST_FOR_LIKENESS or is_constant(x) or is_constant(y):
        return False
    r = abs(pearson(x, y))
    is_within_noise = np.mean((x - y) ** 2) < _SAME_VOTES**2 * np.mean(np.nan_to_num(half_width) ** 2)
    return bool(r > (_LEAST_FOR_MOS if simple(name).endswith("mos") else 1 - 1e-9) or is_within_noise)


def _centred(values: Floats, parts: np.ndarray) -> Floats:
    centred = values - pd.Series(values).groupby(parts).transform("mean").to_numpy()
    return np.where(np.abs(centred) <= 1e-12 * np.abs(values), 0, centred)


def _groups(labels: np.ndarray, by: str, warnings: list[Notice]) -> dict[str, Integers]:
    members = pd.Series(labels).groupby(labels, sort=False).indices
    if len(nameless := members.pop("", ())):
        warnings.append(
            notice("no-group", f"in no group: {counted(len(nameless), 'stimulus')} with no value for {by}")
        )
    if small := [name for name, rows in members.items() if len(rows) < FEWEST_ROWS]:
        message = (
            f"left out {counted(len(small), 'group')} of fewer than {FEWEST_ROWS} stimuli: {listed(small)}"
        )
        warnings.append(notice("small-group", message))
    return {name: rows for name, rows in members.items() if name not in small}


def _source_warnings(joins: list[Joined], found: _Columns) -> list[Notice]:
    messages = [
        f"{join.label}: {counted(len(join.used), 'row')} about sources joined to their "
        f"{counted(int(join.matched.sum()), 'stimulus')} by the {join.by}; stimuli of one source "
        "share a value, so the intervals of these features are too narrow"
        for join in joins
        if join.by_source and found.of_sources & set(found.names)
    ]
    return [notice("source-features", message) for message in messages]


def _gather(joins: list[Joined], wanted: list[str], only: Sequence[str] | None) -> _Columns:
    """Put the tables side by side. A column that several of them have is filled from each."""
    features = _Columns()
    for join in joins:
        table = join.values()
        measured = _feature_columns(join.table.drop(columns=join.column))
        if "complete" in table and (cut := table["complete"].astype(str).str.lower().eq("false")).any():
            names = listed([wanted[row] for row in np.flatnonzero(cut)], 3)
            message = f"{join.label}: only part of the video was measured for {names}"
            features.warnings.append(notice("incomplete-video", message))
        for header, column in table.items():
            if header in measured:
                column = _cleaned(column, join.label, wanted, features.warnings)
            name = _add(features, column, join.label, wanted, header in measured)
            if join.by_source:
                features.of_sources.add(name)
    where = listed([join.label for join in joins], 3)
    if only:
        only = [only] if isinstance(only, str) else only
        features.names = list(dict.fromkeys(named_column(name, features.columns, where) for name in only))
    if not features.names:
        raise Error(f"{where}: no column of numbers to use as a feature; check that it is the right file")
    return features


def why_unusable(x: Floats, y: Floats, noun: str) -> str | None:
    """Why a feature cannot be correlated with `y`, on rows where both are known."""
    if len(x) < FEWEST_ROWS:
        return f"it has a value for only {counted(len(x), noun)}, and {FEWEST_ROWS} are needed"
    if is_constant(x):
        return f"it is constant ({x[0]:g} throughout)"
    if is_constant(y):
        return f"the scores are constant ({y[0]:g} throughout)"
    return None


def skip_warnings(skipped: list[Skipped], about: str = "") -> list[Notice]:
    by_reason: dict[str, list[str]] = {}
    for entry in skipped:
        by_reason.setdefault(entry["reason"], []).append(entry["feature"])
    return [
        notice("unusable-feature", f"{about}no correlation for {listed(names)}: {reason}")
        for reason, names in by_reason.items()
    ]


def _feature_columns(table: pd.DataFrame) -> set[str]:
    aside = {header for role in _NO_FEATURES for header in columns_for(role, table)} | set(_ABOUT_SCORES)
    if {"complete", "fps"} <= set(table) or {"transfer", "fps"} <= set(table):
        aside |= set(_ABOUT_VIDEO)
    elif {"complete", "variant"} <= set(table):  # the encodes of `ladder`
        aside |= {header for header in _ABOUT_VIDEO if header in table and table[header].nunique() < 2}
    headers = [
        header for header in table if header not in aside and not _ROW_NUMBER.fullmatch(simple(header))
    ]
    # An empty column counts, so that its lack of values is reported.
    return {header for header in headers if is_numeric(table[header]) or table[header].isna().all()}


def _cleaned(column: pd.Series, label: str, wanted: list[str], warnings: list[Notice]) -> pd.Series:
    values, words = numbers(column)
    odd = words if len(words) else column[column.isin([np.inf, -np.inf, "inf", "-inf"])]
    if len(odd):
        cells = listed([f"{str(cell)!r} for {wanted[row]}" for row, cell in odd.items()], 3)
        message = f"{label}: left out of {column.name} what is not a finite number: {cells}"
        warnings.append(notice("not-a-number", message))
    return pd.Series(values, name=column.name)


def _add(features: _Columns, column: pd.Series, label: str, wanted: list[str], is_feature: bool) -> str:
    name = str(column.name)
    earlier = features.columns.get(name)
    if earlier is not None and is_feature and name in features.names:
        merged = _merged(earlier, column, label, wanted, features.warnings)
        name, column = (f"{name} ({label})", column) if merged is None else (name, merged)
    elif earlier is not None:
        column = earlier.astype(object).where(earlier.notna(), column)
    features.columns[name] = column
    if is_feature and name not in features.names:
        features.names.append(name)
    return name


def _merged(
    earlier: pd.Series, later: pd.Series, label: str, wanted: list[str], warnings: list[Notice]
) -> pd.Series | None:
    """One feature from two tables, or None if they mean different things by its name."""
    both = pd.concat([earlier, later], axis=1)
    gap = (earlier - later).abs().dropna()
    far = gap[gap > _NEARLY_EQUAL * (both.max().max() - both.min().min())]
    if len(far) > len(gap) / 2 and len(gap) >= FEWEST_ROWS:
        message = f"{label}: its {later.name} differs from that of an earlier table, so both are reported"
        warnings.append(notice("same-feature-name", message))
        return None
    if len(far):
        row = far.idxmax()
        raise Error(
            f"{label}: ambiguous match: {later.name} of {wanted[row]} is {later[row]:g} here and "
            f"{earlier[row]:g} in an earlier table; remove one of the rows, or rename the column"
        )
    if differing := int((gap > 1e-9 * earlier.abs().max()).sum()):
        message = (
            f"{label}: {later.name} differs slightly from an earlier table in {counted(differing, 'row')} "
            f"(by up to {gap.max():.3g}); the mean is used"
        )
        warnings.append(notice("values-averaged", message))
    return both.mean(axis=1)
