"""Recognising columns by the names that people give them, and reading numbers from them."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._base.numbers import Floats
from .._base.wording import listed

# Headers as `simple` writes them, the most telling first.
_ROLES = {
    "name": "stimulus stimulusname stimulusid stimuli videoname name filename file input inputfile pvs pvsid "
    "pvsname distorted distortedvideo dis encode video videofile videoid clipname clip path filepath id",
    "source": "source src sourcename srcname sourceid srcid srcnum srcno sourcenum sourcevideo sourcefile "
    "content contentname contentid scene sequence seq title reference ref refvideo original",
    "condition": "condition hrc hrcnum hrcno hrcid hrcname conditionid treatment system",
    "score": "score mos meanopinionscore subjectivescore subjective dmos jod meanscore quality mean average",
    "ci_low": "cilow cilower lowerci ci95low ci95lower cilo cimin",
    "ci_high": "cihigh ciupper upperci ci95high ci95upper cihi cimax",
    "half_width": "ci ci95 95ci mosci mosci95 dmosci halfwidth confidenceinterval 95confidenceinterval",
    "deviation": "std stdev stddev sd sos mosstd stdmos dmosstd standarddeviation",
    "votes": "votes n nvotes numvotes count ratings nratings numratings subjects nsubjects numsubjects",
    "codec": "codec videocodec codecname vcodec encoder",
    "bitrate": "measuredbitrate actualbitrate realbitrate bitratemeasured bitrateactual achievedbitrate "
    "videobitrate bitrate avgbitrate averagebitrate meanbitrate rate",
    "target_bitrate": "targetbitrate videotargetbitrate bitratetarget nominalbitrate targetrate",
    "height": "height videoheight frameheight resolution res",
    "source_height": "sourceheight srcheight sourceresolution srcresolution",
    "depth": "bitdepth depth videobitdepth bits",
}
_BITRATE_UNIT = re.compile(r"(in)?([km]?)(bps|bits|bit|bs|bitps)$")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "none", "null", "-", "–", "—", "--", "?", "<na>"}


def simple(header: Hashable) -> str:
    return re.sub(r"[\W_]+", "", str(header).casefold())


def columns_for(role: str, headers: Iterable[str]) -> list[str]:
    """The headers that usually stand for `role`, the most telling first."""
    usual = _ROLES[role].split()
    keys = {header: simple(header) for header in headers}
    if role.endswith("bitrate"):
        keys = {header: _BITRATE_UNIT.sub("", key) or "bitrate" for header, key in keys.items() if key}
    if role == "score" and not set(keys.values()) & set(usual):
        return [header for header, key in keys.items() if key.endswith("mos")]
    return sorted((header for header in keys if keys[header] in usual), key=lambda h: usual.index(keys[h]))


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
    role = next((role for role, usual in _ROLES.items() if simple(wanted) in usual.split()[:2]), None)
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
        words = text[np.isnan(values) & ~text.str.lower().isin(_MISSING)]
    return np.where(np.isfinite(values), values, np.nan), words


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant to hold numbers, though a few cells may be words."""
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    values, words = numbers(column.dropna().head(1000))
    return bool(np.isfinite(values).sum() > len(words))
