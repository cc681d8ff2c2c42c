"""Telling a table of scores from a table of votes, and finding its names."""

import re

import numpy as np
import pandas as pd

from .._base.numbers import Floats
from .columns import column_for, columns_for, is_numeric, numbers, simple
from .names import as_text
from .vocabulary import Role, like_subject, role_of

STATISTICS = ("ci_low", "ci_high", "half_width", "deviation", "votes")
ABOUT_THE_TEST = ("scale_low", "scale_high", "simulated", "method")

DESCRIPTIONS = ("source", "condition", "codec", "depth", "height", "target_bitrate", "bitrate")
_METRIC = re.compile(r"vmaf|psnr|ssim|cambi|lpips|^[st]i(mean|min|max)$")
_NUMBERED = re.compile(r"(s|unnamed|column)?\d+|column[a-z]{1,2}")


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
    return next(iter(usual), None)


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Rows that have no names get some from what describes them: `park_av1_1080_3000`."""
    parts = [header for role in DESCRIPTIONS if (header := column_for(role, table))]
    if name_column(table) or not column_for("source", table) or len(parts) < 2:
        return table
    return table.assign(
        stimulus=["_".join(cells) for cells in zip(*(as_text(table[h]) for h in parts), strict=True)]
    )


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
    if names.nunique() <= names.count() / 2:
        return False
    roles = ("name", *DESCRIPTIONS, "score", *STATISTICS)
    known = {header for role in roles for header in columns_for(role, table)} | {name, *ABOUT_THE_TEST}
    others = [header for header in table if header not in known and is_numeric(table[header])]
    unexplained = table[[header for header in others if not _METRIC.search(simple(header))]]
    if score:
        return not _look_like_votes(unexplained, numbers(table[score])[0])
    return len(others) == 1 or (unexplained.shape[1] < len(others) and not _look_like_votes(unexplained))


def _look_like_votes(columns: pd.DataFrame, mean: Floats | None = None) -> bool:
    """Several columns that average to the stated mean, hold small whole numbers, or are numbered alike."""
    values = pd.DataFrame({header: numbers(columns[header])[0] for header in columns}).dropna(
        axis=1, how="all"
    )
    if values.shape[1] < 2:
        return False
    if mean is not None and (values.mean(axis=1) - mean).abs().median() <= 0.01 * np.nanstd(mean) + 0.005:
        return True
    whole = (values.fillna(0) % 1 == 0).all() & (values.abs().max() <= 100)
    subjects = sum(like_subject(header) or bool(_NUMBERED.fullmatch(simple(header))) for header in values)
    return subjects >= max(2, values.shape[1] / 2) or int(whole.sum()) >= max(4, values.shape[1] / 2)
