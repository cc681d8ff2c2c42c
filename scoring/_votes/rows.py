"""Rows that hold no votes of the test: training, totals, notes."""

import re

import numpy as np

from .._base.errors import DoubtError, Remedy
from .._base.numbers import Mask
from .._base.wording import counted, listed
from .._tables.grid import EMPTY, LARGEST_VOTE, NUMBER, TEXT, UNCOMPUTED, holds_value
from .._tables.table import Table
from .._tables.vocabulary import (
    NO,
    SUMMARY_ROLES,
    TRAINING_VALUE,
    YES,
    Role,
    has_other_words,
    may_be_person,
    role_of,
    shape_of,
)
from .derived import is_fractional, is_statistic
from .reading import Reading

_FOOTER_ROWS = 12
_SAMPLE_ROWS, _UPPER_ROWS = 5000, 500
_LONGEST_LABEL = 40
_FEWEST_COLUMNS, _HIGHEST_GRADE = 4, 10  # a row of fewer or smaller whole numbers may be a sum by chance
_MOST_CODES = 3  # different words that may all stand for a missing vote


def without_training(table: Table, reading: Reading) -> Table:
    """Drop the rows that a column marks as training.

    They stay, with a warning, if only their names suggest it or if the file has scored them itself.
    """
    if keep_training := reading.options.keep_training:
        return table
    flagged, suspected = np.zeros((2, len(table.rows)), dtype=bool)
    for column in table.with_role(Role.TRAINING):
        is_flag = table.marked(column, (YES | NO).__contains__).all() or not table.is_numeric(column)
        flagged |= table.marked(column, YES.__contains__) & is_flag
        flagged |= table.marked(column, TRAINING_VALUE.match)
    for column in table.with_role(Role.OCCASION, Role.NOTE, Role.LAB):
        if not (table.is_numeric(column) or re.search("comment|timestamp", table.headers[column].lower())):
            rows = table.marked(column, TRAINING_VALUE.match) | table.marked(column, "train".__eq__)
            scored = any((table.kinds(mean)[rows] == NUMBER).all() for mean in table.with_role(Role.MEAN))
            (suspected if scored else flagged)[rows] = True
    for column in table.filled:
        naming = table.roles[column] in (None, Role.STIMULUS, Role.NAME, Role.CONDITION)
        if naming and not table.is_numeric(column):
            suspected |= table.marked(column, TRAINING_VALUE.match)
    if keep_training is False:
        flagged |= suspected
    if (suspected := suspected & ~flagged).any() and not suspected.all():
        reading.warn(
            "training-kept",
            f"kept {counted(suspected.sum(), 'row')} that may be training, from row "
            f"{table.grid.lines[table.rows[suspected][0]]}; "
            "decide with `keep_training=False` or `keep_training=True`",
        )
    if flagged.all():
        raise DoubtError(
            f"{table.origin}: every row is marked as training",
            [Remedy({"keep_training": True}, "to score them")],
        )
    if flagged.any():
        reading.notes.append(f"{counted(flagged.sum(), 'training row')} left out")
    return table.keeping(~flagged)


def without_summaries(table: Table, votes: list[int], reading: Reading, *, long: bool = False) -> Table:
    """Drop the rows of means, totals, ages and notes that stand above and below the votes."""
    labels = [column for column in table.filled if column not in votes]
    count = len(table.rows)
    drop = np.zeros(count, dtype=bool)
    footer = _Footer(table, labels, votes, long)
    for row in range(count - 1, max(count - 1 - _FOOTER_ROWS, 0), -1):
        drop[row] = footer.holds(row)
    # Only an unbroken run at the end is a footer, unless a row is named as a summary.
    drop &= np.logical_and.accumulate(drop[::-1])[::-1]
    for column in labels if not long else []:
        if table.roles[column] in (None, Role.STIMULUS, Role.SUBJECT, Role.NAME, Role.SOURCE):
            index, names = table.names(column)
            summary = np.array([_names_summary(name) for name in names])[index]
            if summary.mean() < 0.5:
                drop |= summary & ~footer.is_like_votes(summary)
    if drop.any():
        lines = table.grid.lines[table.rows[drop]]
        reading.notes.append(f"no votes in {'rows' if len(lines) > 1 else 'row'} {listed(lines, 8)}")
    return table.keeping(~drop)


def _names_summary(name: str) -> bool:
    is_summary = len(name) < _LONGEST_LABEL and role_of(name) in (*SUMMARY_ROLES, Role.PERSON)
    return is_summary and "#" not in shape_of(name).replace("#%", "")  # no number, but for `95% CI`


class _Footer:
    """Judges rows by their likeness to the upper part of the table."""

    def __init__(self, table: Table, labels: list[int], votes: list[int], long: bool) -> None:
        self._table, self._labels, self._votes, self._long = table, labels, votes, long
        upper = np.arange(min(max(len(table.rows) - _FOOTER_ROWS, (len(table.rows) + 1) // 2), _UPPER_ROWS))
        self._upper = table.numbers(votes, upper)
        self._named = [column for column in labels if (table.kinds(column)[upper] != EMPTY).all()]

    def holds(self, row: int) -> bool:
        table = self._table
        cells = table.grid.codes[table.rows[row]]
        kinds = table.grid.kinds[cells]
        texts = [table.grid.text(code) for code in cells[self._labels][kinds[self._labels] == TEXT]]
        blanks = kinds[self._named] == EMPTY
        apart = (np.diff(table.rows[max(row - _FOOTER_ROWS, 0) : row + 1]) > 1).any()
        if not holds_value(kinds[self._votes]).any():
            note = apart or blanks.any() or (kinds != EMPTY).sum() == 1
            return bool(note and (apart or len(self._named) != 1 or not _is_name(texts)))
        if self._long:
            return bool(blanks.any() and any(map(_names_summary, texts)))
        values = table.numbers(self._votes, np.array([row]))[0]
        if any(_names_summary(text) and not may_be_person(text) for text in texts):
            return not self.is_like_votes(np.arange(len(table.rows)) == row)[row] or bool(blanks.any())
        if len(blanks) and blanks.all() and (apart or not self._within(values)):
            return True
        if is_fractional(values) and not is_fractional(self._upper.ravel()) and len(values) > 2:
            return True
        are_grades = not (values > _HIGHEST_GRADE).any() and not is_fractional(values)
        if row > _SAMPLE_ROWS or len(values) < _FEWEST_COLUMNS or are_grades:
            return False
        ends = range(row, max(row - 4, 2), -1)
        return any(is_statistic(values, table.numbers(self._votes, slice(end)).T) for end in ends)

    def is_like_votes(self, rows: Mask) -> Mask:
        """Which of `rows` could hold the votes of someone named Max, or on the clip Mean Streets."""
        table, like = self._table, np.zeros(len(rows), dtype=bool)
        if not rows.any():
            return like
        others = table.numbers(self._votes, np.flatnonzero(~rows)[:_SAMPLE_ROWS]).T
        for row in np.flatnonzero(rows):
            values = table.numbers(self._votes, np.array([row]))[0]
            texts = [table.grid.text(code) for code in table.grid.codes[table.rows[row], self._labels]]
            is_name = any(may_be_person(text) or (_names_summary(text) and "_" in text) for text in texts)
            is_name |= not is_fractional(values) and any(map(has_other_words, filter(_names_summary, texts)))
            like[row] = is_name and self._within(values) and not is_statistic(values, others, named=True)
        return like

    def _within(self, values: np.ndarray) -> bool:
        known, upper = values[~np.isnan(values)], self._upper[~np.isnan(self._upper)]
        if not len(known) or not len(upper) or is_fractional(known) > is_fractional(upper):
            return False
        margin = max(np.ptp(upper), 4) / 2
        return bool(upper.min() - margin <= known.min() and known.max() <= upper.max() + margin)


def _is_name(texts: list[str]) -> bool:
    """Whether a lone text is the name of a row without votes, rather than a remark."""
    return len(texts) == 1 and " " not in texts[0] and any(map(str.isalnum, texts[0]))


def check_votes(table: Table, columns: list[int], reading: Reading) -> None:
    """Refuse the first cell of `columns` that is neither a vote nor a missing one."""
    grid, codes = table.grid, table.block(columns)
    too_large = (grid.kinds == NUMBER) & (np.abs(grid.numbers) >= LARGEST_VOTE)
    wrong = (grid.kinds == TEXT) | too_large | grid.errors()
    if (cells := wrong[codes]).any():
        row, k = map(int, np.unravel_index(np.argmax(cells), cells.shape))
        place, words = table.place(row, columns[k]), [grid.text(code) for code in np.unique(codes[cells])]
        if grid.text(codes[row, k]) == UNCOMPUTED:
            raise DoubtError(
                f"{table.origin}: {place} is a formula without a stored value",
                advice="open the workbook in a spreadsheet program and save it again",
            )
        more = f" (nor are {cells.sum() - 1:,} more cells)" if cells.sum() > 1 else ""
        raise DoubtError(
            f"{table.origin}: {place}: {table.cell_text(row, columns[k])} is not a vote{more}",
            [Remedy({"missing": words}, "if no vote was given")] if len(words) <= _MOST_CODES else [],
            "correct it",
        )
    if grid.widths is None or reading.anonymous:
        return
    if (short := grid.widths[table.rows] <= max(columns)).any():
        reading.warn(
            "short-rows",
            f"{counted(short.sum(), 'row')} ({listed(table.grid.lines[table.rows[short]])}) with fewer "
            "fields than the others, read as lacking the last votes; check that nothing was cut off",
        )
