"""Votes from a file, a DataFrame or an array."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._base.errors import SettingsError
from .._tables.files import OtherContentError, TableFile, open_table
from .._tables.grid import Grid, grid_of_frame, grid_of_rows
from .._tables.header import find_table, frame_table
from .._tables.selection import Where, clauses_of, texts
from .._tables.table import Table
from .arrays import as_numbers, read_array
from .long import is_long, read_long
from .model import PairedVotes, Votes
from .options import Options
from .pairs import read_pairs
from .rows import YES, marked
from .sureal import SCORES_NOT_VOTES, read_data_set
from .wide import read_wide

Columns = str | int | Sequence[str | int] | None

_RESULT_COLUMNS = ({"score", "ci_low", "ci_high"}, {"bias", "inconsistency"}, {"nbic", "mean_ci_length"})


def read_votes(
    source: Any,
    *,
    sheet: str | int | None = None,
    layout: str | None = None,
    header: bool | None = None,
    stimulus_column: Columns = None,
    subject_column: Columns = None,
    vote_columns: Columns = None,
    ignore_columns: Columns = None,
    missing: str | float | Sequence[str | float] | None = None,
    scale: tuple[float, float] | None = None,
    keep_training: bool | None = None,
    where: Where = None,
    drop_subject: Columns = None,
    encoding: str | None = None,
) -> Votes | PairedVotes:
    """Read the votes of a test from a path, a DataFrame or an array of stimuli by subjects (by repeats).

    A file may be CSV, TSV, a workbook, JSON records or a data set of sureal, which is never run. All that is
    left at None is found out; where two readings are plausible, the `Error` names the setting that decides.

    `layout` is `wide` (a row per stimulus), `transposed` (per subject) or `long` (per vote). Columns are
    given by name, letter or number from 1, or as a range like `"E:AB"`; several stimulus columns are joined
    into one name. `missing` is what stands for a missing vote, and `scale` is (lowest, highest).
    """
    options = Options(
        layout=None if layout is None else str(layout),
        header=header,
        stimulus_columns=texts(stimulus_column),
        subject_columns=texts(subject_column),
        vote_columns=texts(vote_columns),
        ignore_columns=texts(ignore_columns),
        missing=texts(missing),
        scale=scale,
        keep_training=keep_training,
        where=clauses_of(where),
        drop_subject=texts(drop_subject),
    )

    def of_grid(grid: Grid) -> Votes | PairedVotes:
        return _of_table(find_table(_with_missing(grid, options), header), options)

    if isinstance(source, Votes | PairedVotes):
        return source
    if isinstance(source, str | os.PathLike | TableFile):
        return open_table(source, encoding).read(
            sheet, "votes", of_grid, lambda name, data: read_data_set(name, data, options)
        )
    if isinstance(source, Mapping):
        if "dis_videos" in source or not all(isinstance(column, list) for column in source.values()):
            return read_data_set("data set", dict(source), options)
        source = pd.DataFrame(source)
    by_columns = (
        layout == "long" or options.vote_columns or options.ignore_columns or options.stimulus_columns
    )
    if isinstance(source, pd.DataFrame):
        numbered = all(axis.equals(pd.RangeIndex(len(axis))) for axis in source.axes)
        if by_columns or not numbered or as_numbers(source) is None:
            return _of_frame(source, options)
    if not by_columns and (array := as_numbers(source)) is not None:
        return read_array(array, options)
    try:
        rows = [list(row) for row in source]
    except TypeError:
        kind = type(source).__name__
        raise SettingsError(
            f"cannot read votes from a {kind}; give a path, a DataFrame or an array"
        ) from None
    if rows and isinstance(source, list) and isinstance(source[0], Mapping):
        return _of_frame(pd.DataFrame(source), options)
    return of_grid(grid_of_rows("array", rows))


def _with_missing(grid: Grid, options: Options) -> Grid:
    return grid.with_missing(options.missing_texts, options.missing_numbers)


def _of_frame(frame: pd.DataFrame, options: Options) -> Votes | PairedVotes:
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        # The index names the rows, whatever its own name.
        names = [name or "index" for name in frame.index.names]
        frame = frame.rename_axis(index=names).reset_index(allow_duplicates=True)
    grid = _with_missing(grid_of_frame("DataFrame", frame), options)
    return _of_table(frame_table(grid, frame.columns.nlevels), options)


def _of_table(table: Table, options: Options) -> Votes | PairedVotes:
    headers = [header.casefold() for header in table.headers]
    if any(columns.issubset(headers) for columns in _RESULT_COLUMNS) and not (
        options.vote_columns or {"subject", "stimulus"}.issubset(headers)
    ):
        raise OtherContentError(f"{table.origin}: {SCORES_NOT_VOTES}")
    if not table.filled:
        raise OtherContentError(f"{table.origin}: has no rows of data; check that it is the right file")
    if "simulated" in headers and marked(table, headers.index("simulated"), YES).any():
        table = replace(table, titles=[*table.titles, "simulated"])
    for clause in options.where:
        index, names = table.names(table.find([clause.column])[0])
        table = table.keeping(clause.holds_for(names, table.origin)[index])
    options = replace(options, where=())
    if (pairs := read_pairs(table, options)) is not None:
        return pairs
    return read_long(table, options) if is_long(table, options) else read_wide(table, options)
