"""A row per stimulus and a column per subject, or the other way round."""

import re

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._base.numbers import Integers
from .._base.wording import counted, listed
from .._tables.grid import holds_value
from .._tables.table import Table
from .._tables.vocabulary import Role, role_of
from .found import Remarks, finish, says_simulated, stimulus_attributes
from .identity import first_rows, follows, named_rows, row_naming
from .model import Votes
from .options import Options
from .orientation import rows_are_subjects
from .rows import check_cells, check_lengths, without_summaries, without_training
from .vote_columns import candidates, no_votes, vote_columns

_TOO_MANY_TO_AGREE = 20  # votes
_REPEAT = re.compile(r"(.+?)[ _.(-]+(?:rep|repeat|repetition|run|round|trial)[ _.-]?\d+\)?", re.IGNORECASE)


def read_wide(table: Table, options: Options) -> Votes:
    remarks = Remarks()
    ignored = table.find(options.ignore_columns)
    naming = table.find(options.stimulus_columns + options.subject_columns)
    stated = [column for column in table.find(options.vote_columns) if column not in ignored + naming]
    columns = stated or candidates(table, ignored + naming)
    if not columns:
        raise no_votes(table)
    table = without_summaries(table, columns, remarks)
    if not stated and not (columns := candidates(table, ignored + naming)):
        raise no_votes(table)
    if options.layout or naming:
        transposed = options.layout == "transposed" if options.layout else bool(options.subject_columns)
    else:
        transposed = rows_are_subjects(table, columns)
    if not stated:
        columns = candidates(table, ignored + naming, of_subjects=not transposed)
        columns = vote_columns(table, columns, not transposed, remarks)
    columns = [column for column in columns if column in table.filled or table.headers[column]]
    table = without_training(table, options.keep_training, remarks)
    check_cells(table, columns)
    check_lengths(table, columns[-1], remarks)

    others = [column for column in table.filled if column not in columns]
    role = Role.SUBJECT if transposed else Role.STIMULUS
    naming = naming or row_naming(table, [column for column in others if column not in ignored], role)
    row_key, row_names = named_rows(table, naming, role.name.lower())
    column_key, column_names, groups = _named_columns(table, columns)
    _warn_of_repeats(table, row_key, row_names, remarks)
    others = [column for column in others if [column] != naming]
    remarks.set_aside = [table.title(column) for column in others if column not in naming]
    if len(naming) > 1:
        remarks.notes.append(f"named by {' + '.join(map(table.title, naming))}")

    codes = table.block(columns)
    row, column = np.nonzero(holds_value(table.grid.kinds)[codes])
    if not transposed:
        _warn_of_copies(table, columns, np.bincount(column, minlength=len(columns)), remarks)
    of_stimulus = [] if transposed else [other for other in others if follows(table, other, row_key)]
    labels = table.frame([other for other in others if other not in of_stimulus], row)
    if groups:
        labels["group"] = pd.Series(np.array(groups, dtype=object)[column])
    by_row, by_column = (row_names, row_key[row]), (column_names, column_key[column])
    (stimuli, stimulus_index), (subjects, subject_index) = (
        (by_column, by_row) if transposed else (by_row, by_column)
    )
    votes = Votes(
        stimuli=tuple(stimuli),
        subjects=tuple(subjects),
        stimulus_index=stimulus_index,
        subject_index=subject_index,
        values=table.grid.numbers[codes[row, column]],
        scale=(0, 0),
        attributes=stimulus_attributes(table.frame(of_stimulus, first_rows(row_key)), stimuli),
        labels=labels,
        origin=table.origin,
        simulated=says_simulated(table.titles),
    )
    layout = "transposed" if transposed else "wide"
    return finish(votes, layout, lambda k: table.place(row[k], columns[column[k]]), remarks, options)


def _named_columns(table: Table, columns: list[int]) -> tuple[Integers, list[str], list[str]]:
    """Which name each column has, the names, and each column's group if a row above gives several."""
    names = [table.headers[column] for column in columns]
    groups, group = [], ""
    for column in columns:
        groups.append(group := table.groups[column] or group)
    if len(set(groups)) < 2 or not all(groups):
        groups = []
    heading = len(set(names) - {""}) == 1 and len(names) > 1 and role_of(names[0]) is not None
    if heading or not any(names):
        return np.arange(len(names)), [str(k + 1) for k in range(len(names))], groups
    if groups and len(set(names)) < len(names):
        names = [f"{group} {name}" for group, name in zip(groups, names, strict=True)]
    names = [name or table.title(column) for name, column in zip(names, columns, strict=True)]
    seen: dict[str, int] = {}
    for name, column in zip(names, columns, strict=True):
        if (first := seen.setdefault(name, column)) != column:
            raise table.duplicate(first, column)
        original = name.removesuffix(".1")  # as pandas renames a duplicate
        if original != name and original in seen and not any(other.endswith(".2") for other in names):
            raise table.duplicate(seen[original], column)
    key, distinct = pd.factorize(np.array([_REPEAT.sub(r"\1", name) for name in names], dtype=object))
    if len(distinct) in (1, len(names)):
        return np.arange(len(names)), names, groups
    return key, list(distinct), []


def _warn_of_copies(table: Table, columns: list[int], counts: Integers, remarks: Remarks) -> None:
    seen: dict[int, int] = {}
    for column in np.array(columns)[counts >= _TOO_MANY_TO_AGREE].tolist():
        if (first := seen.setdefault(hash(table.numbers([column]).tobytes()), column)) != column:
            pair = f"{table.column_text(first)} and {table.column_text(column)}"
            remarks.warn("identical-columns", f"{pair} hold the same votes; check that one is not a copy")
            return


def _warn_of_repeats(table: Table, key: Integers, names: list[str], remarks: Remarks) -> None:
    counts = np.bincount(key)
    if counts.max() == 1 or any(not follows(table, column, key) for column in table.with_role(Role.OCCASION)):
        return
    if len(names) == 1:
        raise Error(f"{table.origin}: every row has the name {names[0]!r}; give the right --stimulus-column")
    repeated = np.flatnonzero(counts > 1)
    lines = table.grid.lines[table.rows[key == repeated[0]]]
    remarks.warn(
        "repeated-rows",
        f"took the rows of {counted(len(repeated), 'name')} that stand more than once as repeats "
        f"({names[repeated[0]]} in rows {listed(lines)}); rename them if they are different",
    )
