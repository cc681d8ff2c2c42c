"""From joined tables to one table of features, and of the other columns beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, notice
from .._base.numbers import FEWEST_ROWS, Floats, is_constant
from .._base.wording import counted, listed
from .columns import columns_for, is_numeric, named_column, numbers, simple
from .join import Joined, Tables, account, join_by_name, labelled, too_few
from .score_table import ScoreTable

_NEARLY_EQUAL = 0.02  # of a feature's range
_ROW_NUMBER = re.compile(r"(unnamed\d*|column(\d+|[a-z])|index|row|no|nr|)")
_NO_FEATURES = ("name", "source", "condition", "codec", "ci_low", "ci_high")
_ABOUT_SCORES = ("votes", "scale_low", "scale_high")
# What `extract` writes about a video beside what it measured.
_ABOUT_VIDEO = ("width", "height", "frames", "fps", "bit_depth", "bitrate_kbps")


@dataclass
class Features:
    """`columns` has every column of the tables, and `names` says which of them are features."""

    columns: dict[str, pd.Series] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    of_sources: set[str] = field(default_factory=set)
    warnings: list[Notice] = field(default_factory=list)

    def values(self, name: str) -> Floats:
        return numbers(self.columns[name])[0]


def files_of(tables: Tables | None, noun: str) -> list[str]:
    """What the tables were read from, as the user named it."""
    given = {} if tables is None else labelled(tables, noun)
    return list(dict.fromkeys(name for label, t in given.items() for name in t.attrs.get("inputs", [label])))


def reading_warnings(joins: list[Joined]) -> list[Notice]:
    return [warning for join in joins for warning in join.table.attrs.get("warnings", ())]


def described(scored: ScoreTable, tables: Tables | None) -> tuple[pd.DataFrame, list[Notice]]:
    """The columns beside the scores, with those of tables that have a row per stimulus."""
    if tables is None:
        return scored.attributes, []
    joins = join_by_name(scored.names, scored.attributes, labelled(tables, "design"), None)
    if not any(join.matched.any() for join in joins):
        raise too_few(scored.names, joins, 0, "stimulus", 2)
    attributes = scored.attributes
    for join in joins:
        attributes = join.values().combine_first(attributes)
    return attributes, [*reading_warnings(joins), *account(scored.names, joins, "stimulus")[1]]


def gather(joins: list[Joined], wanted: list[str], only: Sequence[str] | None) -> Features:
    """Put the tables side by side. A column that several of them have is filled from each."""
    features = Features()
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


def skip_warnings(skipped: list[dict[str, str]], about: str = "") -> list[Notice]:
    by_reason: dict[str, list[str]] = {}
    for entry in skipped:
        by_reason.setdefault(entry["reason"], []).append(entry["feature"])
    return [
        notice("unusable-feature", f"{about}no correlation for {listed(names)}: {reason}")
        for reason, names in by_reason.items()
    ]


def _feature_columns(table: pd.DataFrame) -> set[str]:
    aside = {header for role in _NO_FEATURES for header in columns_for(role, table)} | set(_ABOUT_SCORES)
    if {"complete", "fps"} <= set(table):
        aside |= set(_ABOUT_VIDEO)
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


def _add(features: Features, column: pd.Series, label: str, wanted: list[str], is_feature: bool) -> str:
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
