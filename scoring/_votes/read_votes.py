"""Votes from a file, a DataFrame or an array; and, where the reading is in doubt, the settings that work."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import DoubtError, Error, OtherContentError, Remedy, SettingsError
from .._base.wording import counted
from .._tables.files import TableFile, json_grid, open_table
from .._tables.grid import Grid, grid_of_frame, grid_of_rows
from .._tables.header import find_table, frame_table
from .._tables.read_table import turned_scores
from .._tables.selection import Where
from .._tables.table import Table
from .._tables.vocabulary import YES
from .counts import read_counts
from .data_sets import read_sureal, records_of, sujson_rows
from .derived import explains
from .exports import as_export, one_question
from .long import is_long, read_long, unlisted
from .model import PairedVotes, Votes
from .pairs import read_pairs
from .reading import Options, Reading, finish, votes_of
from .wide import read_wide

Columns = str | int | Sequence[str | int] | None
_Read = Callable[[Options], Votes | PairedVotes]

_RESULT_COLUMNS = ({"score", "ci_low", "ci_high"}, {"bias", "inconsistency"}, {"nbic", "mean_ci_length"})
_FURTHER_DOUBTS = 2  # that a remedy may lead to, each with a remedy of its own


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
    """Read the votes of a viewing test. All that is left at None is found out.

    source: a path (CSV, TSV, a workbook, JSON records, suJSON, or a data set of sureal, which is never run),
        a DataFrame, or an array of stimuli by subjects (by repeats).
    sheet: a workbook's sheet, by name or by number from 1.
    layout: "wide" (a row per stimulus), "transposed" (per subject), "long" (per vote) or "counts" (a column
        per grade).
    header: whether a row names the columns.
    stimulus_column, subject_column, vote_columns, ignore_columns: by name, letter or number from 1, or as a
        range like "E:AB". Several columns are joined into one name.
    missing: what stands for a missing vote.
    scale: the lowest and the highest vote, as (1, 5) or "1:5".
    keep_training: whether to keep the rows that are marked or named as training.
    where: the rows to use, as {"codec": "h264"}, {"lab": ["A", "B"]}, "codec=h264" or "codec!=h264".
    drop_subject: the names of subjects to leave out.
    encoding: of a text file that is neither Unicode nor cp1252, like "cp1251".

    Returns `Votes`, or `PairedVotes` for paired comparisons. Their `description` says how the file was read.
    Where two readings are plausible, the `Error` names the settings that have been tried and give one.

    >>> rows = [["clip", "ann", "bo", "cy"], ["park.mp4", 5, 4, 5], ["sea.mp4", 2, 1, 1]]
    >>> scoring.read_votes(rows, drop_subject="cy").subjects
    ('ann', 'bo')
    """
    options = Options().updated(
        {
            "layout": layout, "header": header, "stimulus_column": stimulus_column,
            "subject_column": subject_column, "vote_columns": vote_columns, "ignore_columns": ignore_columns,
            "missing": missing, "scale": scale, "keep_training": keep_training, "where": where,
            "drop_subject": drop_subject,
        }
    )  # fmt: skip
    if isinstance(source, Votes | PairedVotes):
        if not (options.where or options.drop_subject):
            return source
        keep = (reading := Reading(options)).chosen(source)
        return replace(source.select(keep), description="; ".join([source.description, *reading.notes]))
    if isinstance(source, str | os.PathLike):
        source = open_table(source, encoding)
    read = partial(_read, source, sheet)
    try:
        return read(options)
    except DoubtError as doubt:
        if not doubt.remedies:
            raise
        raise type(doubt)(doubt.cause, advice=_advice(doubt, read, options)) from None


def _advice(doubt: DoubtError, read: _Read, options: Options) -> str:
    """The remedies that give a sensible reading, each with what it gives."""
    by_purpose: dict[str, list[str]] = {}
    for remedy in doubt.remedies:
        if (outcome := _tried(remedy, read, options, _FURTHER_DOUBTS)) is not None:
            by_purpose.setdefault(remedy.when, []).append(_spelled(remedy.settings) + outcome)
    offers = [f"{when}{', ' if when else ''}give {' or '.join(found)}" for when, found in by_purpose.items()]
    own = [] if offers and isinstance(doubt, OtherContentError) else [doubt.advice]
    return "; ".join(filter(None, own + offers)) or "check that it is the right file"


def _tried(remedy: Remedy, read: _Read, options: Options, further: int) -> str | None:
    """What the reading gives, in a few words; None if it fails or makes no sense."""
    if (changed := options.updated(remedy.settings)) == options:
        return None
    try:
        votes = read(changed)
    except DoubtError as doubt:
        settled = (_tried(one, read, changed, further - 1) is not None for one in doubt.remedies)
        return "" if further and not remedy.guess and any(settled) else None
    except Error:
        return None
    if isinstance(votes, Votes) and not _makes_sense(votes, remedy.guess):
        return None
    subjects = "" if votes.anonymous else f", {counted(len(votes.subjects), 'subject')}"
    return f" ({counted(len(votes.stimuli), 'stimulus')}{subjects}, {counted(len(votes), 'vote')})"


def _makes_sense(votes: Votes, is_guess: bool) -> bool:
    on_a_scale = np.ptp(votes.values) > 0 and all(w["code"] != "unusual-scale" for w in votes.warnings)
    has_a_panel = len(votes) >= 2 * len(votes.stimuli) or (len(votes.subjects) == 1 and not votes.anonymous)
    return bool(on_a_scale and has_a_panel) and (not is_guess or explains(votes.values, votes.stimulus_index))


def _spelled(settings: Mapping[str, Any]) -> str:
    return " ".join(
        f'`{name}="{value}"`' if isinstance(value, str) else f"`{name}={value}`"
        for name, given in settings.items()
        for value in (given if isinstance(given, list) else [given])
        if value is not None
    )


def _read(source: Any, sheet: str | int | None, options: Options) -> Votes | PairedVotes:
    if isinstance(source, TableFile):
        return source.read(sheet, "votes", partial(_of_grid, options), partial(_of_data_set, options))
    if isinstance(source, Mapping):
        if {"dis_videos", "trials"} & set(source) or not all(isinstance(c, list) for c in source.values()):
            return _of_data_set(options, "data set", dict(source))
        source = pd.DataFrame(source)
    named = options.vote_columns + options.ignore_columns + options.stimulus_column
    by_columns = named or options.layout in ("long", "counts")
    if isinstance(source, pd.DataFrame):
        numbered = all(axis.equals(pd.RangeIndex(len(axis))) for axis in source.axes)
        if by_columns or not numbered or _as_numbers(source) is None:
            return _of_frame(source, options)
    if not by_columns and (array := _as_numbers(source)) is not None:
        return _of_array(array, options)
    try:
        rows = [list(row) for row in source]
    except TypeError:
        kind = type(source).__name__
        raise SettingsError(
            f"cannot read votes from a {kind}; give a path, a DataFrame or an array"
        ) from None
    if rows and isinstance(source, list) and isinstance(source[0], Mapping):
        return _of_frame(pd.DataFrame(source), options)
    return _of_grid(options, grid_of_rows("array", rows))


def _of_grid(options: Options, grid: Grid) -> Votes | PairedVotes:
    return _of_table(find_table(options.with_missing(grid), options.header), Reading(options))


def _of_data_set(options: Options, origin: str, data_set: dict[str, Any]) -> Votes | PairedVotes:
    if isinstance(data_set.get("schema"), str):
        raise _scores_not_votes(origin)
    reading = Reading(options)
    if "dis_videos" in data_set:
        return read_sureal(origin, data_set, reading)
    if not {"pvs", "trials", "scores"} <= set(data_set):
        return _of_grid(options, json_grid(origin, records_of(origin, data_set)))
    rows, reading.export = sujson_rows(origin, data_set), "suJSON"
    if rows.empty:
        raise Error(f"{origin}: lists no trials; give a file with the subjects' own scores")
    table = frame_table(options.with_missing(grid_of_frame(origin, rows)), 1)
    return _of_table(one_question(table, 0, reading), reading)


def _of_frame(frame: pd.DataFrame, options: Options) -> Votes | PairedVotes:
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        # The index names the rows, whatever its own name.
        names = [name or "index" for name in frame.index.names]
        frame = frame.rename_axis(index=names).reset_index(allow_duplicates=True)
    grid = options.with_missing(grid_of_frame("DataFrame", frame))
    return _of_table(frame_table(grid, frame.columns.nlevels), Reading(options))


def _of_table(table: Table, reading: Reading) -> Votes | PairedVotes:
    headers = [header.casefold() for header in table.headers]
    is_result = any(columns.issubset(headers) for columns in _RESULT_COLUMNS) or turned_scores(table)
    if is_result and not (reading.options.vote_columns or {"subject", "stimulus"}.issubset(headers)):
        raise _scores_not_votes(table.origin)
    if not table.filled:
        raise OtherContentError(
            f"{table.origin}: has no rows of data", advice="check that it is the right file"
        )
    if "simulated" in headers and table.marked(headers.index("simulated"), YES.__contains__).any():
        table = replace(table, titles=[*table.titles, "simulated"])
    table = as_export(table, reading)
    for read in (read_pairs, read_counts):
        if (votes := read(table, reading)) is not None:
            return votes
    if rows := unlisted(table):
        return read_long(replace(rows, grid=reading.options.with_missing(rows.grid)), reading)
    return read_long(table, reading) if is_long(table, reading.options) else read_wide(table, reading)


def _scores_not_votes(origin: str) -> OtherContentError:
    cause = f"{origin}: holds scores that were already recovered, not votes"
    return OtherContentError(cause, advice="give the file of the subjects' votes")


def _as_numbers(source: Any) -> np.ndarray | None:
    """The source as an array of floats, or None if it holds other things."""
    try:
        return np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        return None


def _of_array(array: np.ndarray, options: Options) -> Votes:
    """Stimuli by subjects, and optionally by repeats, with NaN for a missing vote."""
    if array.ndim not in (2, 3):
        raise SettingsError(
            f"an array of votes has 2 axes (stimuli, subjects) or 3 (and repeats), not {array.ndim}"
        )
    place = np.nonzero(~np.isnan(array))
    values = array[place]

    def position(k: int) -> str:
        return f"row {place[0][k]}, column {place[1][k]} (counted from 0)"

    if np.isinf(values).any():
        raise Error(
            f"array: {position(int(np.argmax(np.isinf(values))))} is infinite; use NaN for a missing vote"
        )
    named = [(place[axis], [str(k + 1) for k in range(array.shape[axis])]) for axis in (0, 1)]
    stimuli, subjects = named[::-1] if options.layout == "transposed" else named
    return finish(
        votes_of("array", stimuli, subjects, values), options.layout or "wide", position, Reading(options)
    )
