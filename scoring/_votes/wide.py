"""A row per stimulus and a column per subject, or the other way round."""

import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._base.errors import DoubtError, Error, Remedy
from .._base.numbers import Integers, Mask
from .._base.wording import counted, listed
from .._tables.grid import holds_value
from .._tables.table import Table, first_rows
from .._tables.vocabulary import Role, like_stimulus, like_subject, role_of, shape_of
from .derived import explains
from .model import Votes
from .naming import named_rows, refuse_false_repeats, row_naming
from .reading import Reading, finish, says_simulated, votes_of
from .rows import check_votes, without_summaries, without_training
from .vote_columns import candidates, no_votes, ranges, sample, vote_columns

_TOO_MANY_TO_AGREE = 20  # votes
_REPEAT = re.compile(r"(.+?)[ _.(-]+(?:rep|repeat|repetition|run|round|trial)[ _.-]?\d+\)?", re.IGNORECASE)
_SHORT_SUBJECT = re.compile(r"[spuor][ _-]?\d+", re.IGNORECASE)


def read_wide(table: Table, reading: Reading) -> Votes:
    options = reading.options
    ignored = table.find(options.ignore_columns)
    naming = table.find(options.stimulus_column + options.subject_column)
    taken = ignored + naming + reading.selecting(table)
    stated = [column for column in table.find(options.vote_columns) if column not in ignored + naming]
    if not (columns := stated or candidates(table, taken)):
        raise no_votes(table)
    table = without_summaries(table, columns, reading)
    if not stated and not (columns := candidates(table, taken)):
        raise no_votes(table)
    if options.layout or naming:
        transposed = options.layout == "transposed" if options.layout else bool(options.subject_column)
    else:
        transposed = _rows_are_subjects(table, columns)
    if not stated:
        columns = vote_columns(
            table, candidates(table, taken, of_subjects=not transposed), not transposed, reading
        )
    if not (columns := [column for column in columns if column in table.filled or table.headers[column]]):
        raise no_votes(table)
    reading.anonymous |= not transposed and _are_slots(table, columns)
    table = without_training(reading.select(table, named=False), reading)
    check_votes(table, columns, reading)

    others = [column for column in table.filled if column not in columns]
    role = Role.SUBJECT if transposed else Role.STIMULUS
    free = [column for column in others if column not in ignored]
    if not naming and (naming := row_naming(table, free, role)):
        refuse_false_repeats(table, naming, free, f"{role.name.lower()}_column")
    table = reading.select(table)
    row_key, row_names = named_rows(table, naming, role.name.lower())
    described = _describing_rows(table, columns)
    if not (stated or transposed or options.where):
        _refuse_questions(table, columns, described)
    column_key, column_names = _named_columns(table, columns, described)
    _warn_of_repeats(table, row_key, row_names, reading)
    others = [column for column in others if [column] != naming]
    reading.set_aside(
        table, set(others) - set(naming), "about the subjects" if transposed else "about the stimuli"
    )
    if len(naming) > 1:
        reading.notes.append(f"named by {' + '.join(map(table.title, naming))}")

    codes = table.block(columns)
    row, column = np.nonzero(holds_value(table.grid.kinds)[codes])
    if not (transposed or reading.anonymous):
        _warn_of_copies(table, columns, np.bincount(column, minlength=len(columns)), reading)
    of_stimulus = [] if transposed else [other for other in others if table.follows(other, row_key)]
    labels = table.frame([other for other in others if other not in of_stimulus], row)
    for name, cells in described.items():
        labels[name] = pd.Series(np.array(cells, dtype=object)[column])
    if described:
        rows = (f"{name} ({listed(dict.fromkeys(cells), 3)})" for name, cells in described.items())
        reading.notes.append(f"the columns are described by {' and '.join(rows)}")
    by_row, by_column = (row_key[row], row_names), (column_key[column], column_names)
    stimuli, subjects = (by_column, by_row) if transposed else (by_row, by_column)
    votes = votes_of(
        table.origin,
        stimuli,
        None if reading.anonymous else subjects,
        table.grid.numbers[codes[row, column]],
        attributes=table.frame(of_stimulus, first_rows(row_key)),
        labels=labels,
        simulated=says_simulated(table.titles),
    )
    layout = "transposed" if transposed else "wide"
    return finish(votes, layout, lambda k: table.place(row[k], columns[column[k]]), reading)


def _rows_are_subjects(table: Table, columns: list[int]) -> bool:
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
        raise DoubtError(
            f"{table.origin}: nothing says whether the rows are stimuli or subjects, and the columns differ "
            "as stimuli do",
            [
                Remedy({"layout": "transposed"}, "if rows are subjects"),
                Remedy({"layout": "wide"}, "if rows are stimuli"),
            ],
        )
    return False


def _columns_differ_more(matrix: np.ndarray) -> bool:
    """Stimuli differ more than subjects do in nearly every test."""
    with warnings.catch_warnings(action="ignore"):  # about empty rows and columns
        rows, columns = (np.nanmean(matrix, axis=axis) for axis in (1, 0))
        # Quartiles, so that a column of other numbers does not decide.
        spread_of_rows, spread_of_columns = (np.ptp(np.nanquantile(m, [0.25, 0.75])) for m in (rows, columns))
    return bool(min(matrix.shape) >= 3 and spread_of_columns > spread_of_rows)


def _are_slots(table: Table, columns: list[int]) -> bool:
    """Columns like `vote_1` that each row fills from the left, as far as its votes go, are no people."""
    shapes = {shape_of(table.headers[column]) for column in columns}
    name = table.headers[columns[0]]
    if len(shapes) > 1 or like_subject(name) or _SHORT_SUBJECT.fullmatch(name):
        return False
    as_votes = role_of(shape_of(name).replace("#", "")) in (Role.VOTE, Role.COUNT)
    filled: Mask = holds_value(table.grid.kinds)[table.block(columns)]
    counts = filled.sum(axis=1)
    counts = counts[counts > 0]
    if (filled[:, 1:] > filled[:, :-1]).any() or len(set(counts)) < (2 if as_votes else 3):
        return False
    # People who join or leave a test in turn fill a staircase too.
    return bool(as_votes or ((np.diff(counts) > 0).any() and (np.diff(counts) < 0).any()))


def _describing_rows(table: Table, columns: list[int]) -> dict[str, list[str]]:
    """What the header's other rows say of each column, by the row's caption. A cell holds until the next."""
    names, described = [table.headers[column] for column in columns], {}
    rows = {row: table.grid.row_texts(row) for row in table.header_rows}
    for row, texts in rows.items():
        cells = pd.Series([texts[column] or None for column in columns], dtype=object).ffill()
        if cells.nunique() > 1 and cells.notna().all() and cells.tolist() != names:
            captions = {*filter(None, texts[: columns[0]])} - {*table.headers}
            unnamed = "group" if texts == table.groups else f"row {table.grid.lines[row]}"
            described[captions.pop().rstrip(":") if len(captions) == 1 else unnamed] = cells.tolist()
            if texts == table.groups:  # whatever its caption
                described["group"] = cells.tolist()
    return described


def _refuse_questions(table: Table, columns: list[int], described: dict[str, list[str]]) -> None:
    """Stop if the subjects stand in several blocks whose votes clearly differ: `s1_quality`, `s1_fun`."""
    names = [table.headers[column] for column in columns]
    numbers = [re.sub(r"\D", "", name) for name in names]
    if len(set(numbers if all(numbers) else names)) > len(names) / 2:
        return
    votes = sample(table, columns)
    rows = np.indices(votes.shape)[0]
    for marks in (*described.values(), list(map(shape_of, names))):
        block, blocks = pd.factorize(np.array(marks, dtype=object))
        finer = (rows * len(blocks) + block).ravel()
        if 1 < len(blocks) <= len(names) / 2 and explains(votes.ravel(), finer, rows.ravel()):
            parts = (ranges(np.array(columns)[block == k].tolist()) for k in range(len(blocks)))
            remedies = [
                Remedy({"vote_columns": part}, f"for {name}")
                for part, name in zip(parts, blocks, strict=True)
            ]
            raise DoubtError(
                f"{table.origin}: the same subjects gave different votes under {listed(blocks)}",
                [*remedies, Remedy({"vote_columns": ranges(columns)}, "to pool them")],
            )


def _named_columns(
    table: Table, columns: list[int], described: dict[str, list[str]]
) -> tuple[Integers, list[str]]:
    """Which name each column has, and the names."""
    names = [table.headers[column] for column in columns]
    # One heading over them all, or one question asked again and again.
    is_one = len(set(names) - {""}) == 1 and len(names) > 1
    if not any(names) or (is_one and (role_of(names[0]) or (len(names) > 2 and all(names)))):
        return np.arange(len(names)), [str(k + 1) for k in range(len(names))]
    for prefixes in (*([cells] for cells in described.values()), described.values()):
        longer = list(map(" ".join, zip(*prefixes, names, strict=True)))
        if len(set(names)) < len(names) == len(set(longer)):
            names = longer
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
        return np.arange(len(names)), names
    return key, list(distinct)


def _warn_of_copies(table: Table, columns: list[int], counts: Integers, reading: Reading) -> None:
    seen: dict[int, int] = {}
    for column in np.array(columns)[counts >= _TOO_MANY_TO_AGREE].tolist():
        if (first := seen.setdefault(hash(table.numbers([column]).tobytes()), column)) != column:
            pair = f"{table.column_text(first)} and {table.column_text(column)}"
            reading.warn("identical-columns", f"{pair} hold the same votes; check that one is not a copy")
            return


def _warn_of_repeats(table: Table, key: Integers, names: list[str], reading: Reading) -> None:
    counts = np.bincount(key)
    if counts.max() == 1 or any(not table.follows(column, key) for column in table.with_role(Role.OCCASION)):
        return
    if len(names) == 1:
        raise Error(f"{table.origin}: every row has the name {names[0]!r}; add a column of names")
    repeated = np.flatnonzero(counts > 1)
    lines = table.grid.lines[table.rows[key == repeated[0]]]
    reading.warn(
        "repeated-rows",
        f"took the rows of {counted(len(repeated), 'name')} that stand more than once as repeats "
        f"({names[repeated[0]]} in rows {listed(lines)}); rename them if they are different",
    )
