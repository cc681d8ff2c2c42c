"""Whether the rows of a table of votes are stimuli or subjects."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from .._base.errors import Error
from .._tables.table import Table
from .._tables.vocabulary import Role, like_stimulus, like_subject
from .vote_columns import sample

_SHORT_SUBJECT = re.compile(r"[spuor][ _-]?\d+", re.IGNORECASE)


def rows_are_subjects(table: Table, columns: list[int]) -> bool:
    """By the names of the rows and columns, by the heading of the names, or else by the votes."""
    headers = [table.headers[column] for column in columns]
    labels = [c for c in table.filled if c not in columns and not table.is_numeric(c)]
    names = [table.names(column)[1][:200] for column in labels]

    def lead(like: Callable[[str], object]) -> int:
        """1 if the rows are named like that, -1 if the columns are."""
        rows, columns = (
            any(sum(map(bool, map(like, texts))) > len(texts) / 2 for texts in side)
            for side in (names, [headers])
        )
        return int(rows) - int(columns)

    stimulus_headed = table.with_role(Role.STIMULUS, Role.SOURCE, Role.CONDITION)
    subject_headed = [column for column in table.with_role(Role.SUBJECT) if column not in columns]
    heading = int(bool(subject_headed)) - int(any(column not in columns for column in stimulus_headed))
    for evidence in (lead(like_subject) - lead(like_stimulus), heading, lead(_SHORT_SUBJECT.fullmatch)):
        if evidence:
            return evidence > 0
    if _columns_differ_more(sample(table, columns)):
        raise Error(
            f"{table.origin}: nothing says whether the rows are stimuli or subjects, and the columns differ "
            "as stimuli do; give --layout wide (rows are stimuli) or --layout transposed (rows are subjects)"
        )
    return False


def _columns_differ_more(matrix: np.ndarray) -> bool:
    """Stimuli differ more than subjects do in nearly every test."""
    with warnings.catch_warnings(action="ignore"):  # about empty rows and columns
        rows, columns = (np.nanmean(matrix, axis=axis) for axis in (1, 0))
        # Quartiles, so that a column of other numbers does not decide.
        spread_of_rows, spread_of_columns = (np.ptp(np.nanquantile(m, [0.25, 0.75])) for m in (rows, columns))
    return bool(min(matrix.shape) >= 3 and spread_of_columns > spread_of_rows)
