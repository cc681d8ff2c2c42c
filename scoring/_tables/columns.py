"""The columns of a DataFrame: which serves what, their numbers, and whether they are scores or votes."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._base.numbers import Floats
from .._base.wording import listed
from .grid import MISSING_WORDS
from .names import joined_names
from .vocabulary import METRIC, Role, headers_for, like_subject, purpose_named, role_of, simple, words_of

STATISTICS = ("ci_low", "ci_high", "half_width", "deviation", "votes")
DESCRIPTIONS = ("source", "condition", "codec", "depth", "height", "target_bitrate", "bitrate")
ABOUT_THE_TEST = ("scale_low", "scale_high", "simulated", "method", "collapsed", "unit")

_BITRATE_UNIT = re.compile(r"(in)?([km]?)(bps|bits|bit|bs|bitps)$")
_NUMBERED = re.compile(r"(s|unnamed|column)?\d+|column[a-z]{1,2}")
_SMALLEST_BARE_ID = 1000
_HIGHEST_VOTE = 100
_FEWEST_UNNAMED_SUBJECTS = 4


def columns_for(role: str, headers: Iterable[str]) -> list[str]:
    """The headers that usually stand for `role`, the most telling first."""
    headers = list(headers)
    if (usual := headers_for(role, headers)) or role != "score":
        return usual
    named = [header for header in headers if "mos" in words_of(header) and role_of(header) is Role.MEAN]
    return named or [header for header in headers if simple(header).endswith("mos")]


def column_for(role: str, headers: Iterable[str]) -> str | None:
    return next(iter(columns_for(role, headers)), None)


def bits_per_unit(header: str) -> float | None:
    """The unit that a bitrate's header states, if any."""
    unit = _BITRATE_UNIT.search(simple(header))
    return {"": 1.0, "k": 1e3, "m": 1e6}[unit[2]] if unit else None


def find_column(wanted: str, headers: Iterable[str]) -> str | None:
    """The header that a user means: as typed, in another spelling, or by its role, as `codec`."""
    headers = list(headers)
    if wanted in headers:
        return wanted
    alike = [header for header in headers if simple(header) == simple(wanted)]
    if alike:
        return alike[0] if len(alike) == 1 else None
    role = purpose_named(wanted)
    return column_for(role, headers) if role else None


def named_column(wanted: str, headers: Iterable[str], label: str) -> str:
    headers = list(headers)
    if (found := find_column(wanted, headers)) is None:
        raise SettingsError(f"{label}: no column {wanted!r}; choose from {listed(headers, 20)}")
    return found


def tidy(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Text headers and plain row numbers; an index that holds names becomes a column."""
    if not isinstance(table, pd.DataFrame):
        raise SettingsError(f"{label}: expected a DataFrame, not {type(table).__name__}; use read_table")
    index = table.index
    holds_names = index.names != [None] or not pd.api.types.is_numeric_dtype(index)
    if holds_names and not set(index.names) & set(table.columns):
        table = table.reset_index(names=None if index.names != [None] or "name" in table else "name")
    table = table.set_axis([str(header).strip() for header in table.columns], axis=1).reset_index(drop=True)
    if table.columns.has_duplicates:
        twice = listed(table.columns[table.columns.duplicated()])
        raise SettingsError(f"{label}: more than one column is called {twice}; rename or remove one")
    return table


def numbers(column: pd.Series) -> tuple[Floats, pd.Series]:
    """A column as floats, NaN where it has no finite number; and the cells that are words."""
    if pd.api.types.is_numeric_dtype(column):
        values, words = column.to_numpy(dtype=float, na_value=np.nan), column.iloc[:0]
    else:
        text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        words = text[np.isnan(values) & ~text.str.lower().isin({"", *MISSING_WORDS})]
    return np.where(np.isfinite(values), values, np.nan), words


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant to hold numbers, though a few cells may be words."""
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    values, words = numbers(column.dropna().head(1000))
    return bool(np.isfinite(values).sum() > len(words))


def name_column(table: pd.DataFrame) -> str | None:
    """A usual header if its values are distinct, else any column of distinct text, else a usual header."""
    usual = columns_for("name", table)
    text = [header for header in table if not is_numeric(table[header])]
    # Row numbers under `id` name nothing in another table, so any text comes first.
    for header in sorted([*usual, *text], key=lambda header: header not in text):
        values = table[header].dropna()
        if len(values) > len(table) / 2 and values.is_unique:
            return header
        if header in usual and header in text and simple(header) == "stimulus":
            return header
    return next(iter(usual or ([] if _describing(table) else id_columns(table))), None)


def id_columns(table: pd.DataFrame) -> list[str]:
    """Columns like `upload_id`, or a first one of large whole numbers, with another value in every row."""
    ids = [h for h in table if role_of(h) is Role.STIMULUS or _is_id(h)]
    first = [h for h in table.columns[:1] if role_of(h) is None and table[h].dtype.kind == "i"]
    large = [header for header in first if table[header].min() >= _SMALLEST_BARE_ID]
    return [header for header in dict.fromkeys([*ids, *large]) if table[header].is_unique]


def _is_id(header: str) -> bool:
    return words_of(header)[-1:] == ["id"] and role_of(header) in (None, Role.NAME)


def _describing(table: pd.DataFrame) -> list[str]:
    """The source and the other descriptions, if they could stand in for names."""
    parts = [header for role in DESCRIPTIONS if (header := column_for(role, table))]
    return parts if column_for("source", table) and len(parts) > 1 else []


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Rows that have no names get some from what describes them: `park_av1_1080_3000`."""
    if name_column(table) or not (parts := _describing(table)):
        return table
    return table.assign(stimulus=joined_names(table[header] for header in parts))


def holds_scores(table: pd.DataFrame) -> bool:
    """Whether a table has a score or metrics per stimulus, as opposed to the votes of subjects."""
    table = with_names(table)
    score = column_for("score", (header for header in table if is_numeric(table[header])))
    if score == "score" and column_for("ci_low", table):
        return True
    name = name_column(table)
    counts = columns_for("votes", table)
    if name is None or any(role_of(header) is Role.SUBJECT for header in table if header not in counts):
        return False
    names = table[column_for("name", table) or name]
    if names.nunique() <= names.count() / 2:  # a row per vote, or a MOS for each context of a stimulus
        has_spread = column_for("deviation", table) or column_for("half_width", table)
        may_be_votes = any(
            role_of(h) in (None, Role.VOTE) and is_numeric(table[h]) for h in table if h not in counts
        )
        return bool(score and has_spread and not may_be_votes)
    roles = ("name", *DESCRIPTIONS, "score", *STATISTICS)
    known = {header for role in roles for header in columns_for(role, table)} | {name, *ABOUT_THE_TEST}
    others = [header for header in table if header not in known and is_numeric(table[header])]
    unexplained = table[[header for header in others if not METRIC.search(simple(header))]]
    if score:
        unexplained = unexplained[[header for header in unexplained if role_of(header) in (None, Role.VOTE)]]
        return not _look_like_votes(unexplained, numbers(table[score])[0])
    return len(others) == 1 or (unexplained.shape[1] < len(others) and not _look_like_votes(unexplained))


def _look_like_votes(columns: pd.DataFrame, mean: Floats | None = None) -> bool:
    """Several columns that average to the stated mean, hold small whole numbers, or are numbered alike."""
    values = pd.DataFrame({header: numbers(columns[header])[0] for header in columns})
    values = values.dropna(axis=1, how="all")
    if values.shape[1] < 2:
        return False
    if mean is not None and (values.mean(axis=1) - mean).abs().median() <= 0.01 * np.nanstd(mean) + 0.005:
        return True
    whole = (values.fillna(0) % 1 == 0).all() & (values.abs().max() <= _HIGHEST_VOTE)
    subjects = sum(like_subject(header) or bool(_NUMBERED.fullmatch(simple(header))) for header in values)
    half = values.shape[1] / 2
    return subjects >= max(2, half) or int(whole.sum()) >= max(_FEWEST_UNNAMED_SUBJECTS, half)
