"""Paired comparisons: a row per choice, a row per pair with its counts, or a matrix of counts."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._base.errors import DoubtError, Error, Remedy
from .._base.numbers import Floats, Integers
from .._base.wording import counted
from .._tables.grid import EMPTY, MISSING, NUMBER, parse
from .._tables.table import Table
from .._tables.vocabulary import DESIGN_ROLES, NO, YES, Role, role_of, words_of
from .counts import counted_rows
from .model import PairedVotes, vote_count
from .naming import best_named, named_rows, refuse_false_repeats
from .reading import Reading, says_simulated
from .rows import without_training

_Names: TypeAlias = np.ndarray | pd.Categorical

_PLACES = (("a", "b"), ("left", "right"), ("first", "second"), ("l", "r"))
_DECIDED = (("winner", "loser"), ("preferred", "rejected"), ("chosen", "rejected"), ("better", "worse"))
_SIDES = (*_PLACES, ("1", "2"), ("i", "j"), ("x", "y"), *_DECIDED)
_CHOICE_WORDS = frozenset([
    "selected", "selection", "select", "chosen", "chose", "choice", "preferred", "preference", "pref",
    "prefer", "winner", "wins", "win", "won", "better", "best", "picked", "outcome", "decision",
])  # fmt: skip
_COUNT_WORDS = frozenset(["count", "n", "votes"])
_TIES = frozenset([
    "tie", "ties", "tied", "same", "equal", "draw", "draws", "both", "neither", "none", "no preference",
    "undecided", "=", "0.5",
])  # fmt: skip
_SHOWN = (Role.STIMULUS, Role.NAME, Role.NOTE, *DESIGN_ROLES)  # what a side's columns may describe
_SHOWN_WORDS = frozenset(["option", "alternative", "model", "player", "version", "variant"])


@dataclass(frozen=True)
class _Side:
    """The columns that describe one of the two stimuli, and the word that marks them."""

    word: str
    columns: list[int]

    def names(self, table: Table, noun: str = "condition") -> pd.Categorical:
        return pd.Categorical.from_codes(*named_rows(table, self.columns, noun))


def read_pairs(table: Table, reading: Reading) -> PairedVotes | None:
    """None if the table does not hold paired comparisons."""
    options = reading.options
    if options.layout or options.stimulus_column:
        return None
    if (sides := _sides(table)) is None:
        return _of_matrix(table, reading)
    first, second, scene = sides
    taken = first.columns + second.columns + table.find(options.ignore_columns + options.subject_column)
    free = [column for column in table.filled if column not in taken]
    used = _outcome_columns(table, first, second, table.find(options.vote_columns) or free)
    if used is None:
        return None
    # Totals and notes under the table name no pair.
    shown = np.any([table.kinds(side.columns[0]) != EMPTY for side in (first, second)], axis=0)
    table = table.keeping(np.logical_or.accumulate(shown[::-1])[::-1])
    table = without_training(reading.select(table), reading)
    free = [column for column in free if column not in used + scene]
    subject = table.find(options.subject_column) or best_named(table, table.having(free, Role.SUBJECT))
    subject = [] if reading.anonymous else subject
    scene = scene[:1] or best_named(table, table.having(free, Role.SOURCE, Role.STIMULUS, Role.REFERENCE))
    scene += [c for c in table.having(free, *DESIGN_ROLES) if not table.follows(c, table.key(scene))]
    others = [column for column in free if column not in subject + scene]
    if others and not reading.anonymous:
        _refuse_pooling(table, [*scene, *first.columns, *second.columns], subject, others)
    reading.set_aside(table, others, "about single comparisons")
    rows, outcomes = _outcomes(table, first, second, used)
    scenes = _Side("", scene).names(table, "scene") if scene else np.full(len(table.rows), "", dtype=object)
    subjects = _Side("", subject).names(table, "subject")[rows] if subject else None
    pairs = pairs_of(
        table.origin, scenes[rows], first.names(table)[rows], second.names(table)[rows], outcomes, subjects
    )
    pairs = replace(pairs, labels=table.frame(others, rows), simulated=says_simulated(table.titles))
    return finish_pairs(pairs, reading)


def pairs_of(
    origin: str, scenes: _Names, first: _Names, second: _Names, outcomes: Floats, subjects: _Names | None
) -> PairedVotes:
    """From the names in each comparison. Stimuli go scene by scene."""
    scene_key, scene_names = _factorized(scenes)
    both = pd.api.types.union_categoricals([pd.Categorical(first), pd.Categorical(second)])
    condition_key, conditions = _factorized(both[np.arange(len(both)).reshape(2, -1).T.ravel()])
    keys, index = np.unique(scene_key.repeat(2) * len(conditions) + condition_key, return_inverse=True)
    columns = {"scene": scene_names[keys // len(conditions)], "condition": conditions[keys % len(conditions)]}
    names = [f"{scene}_{name}" if scene else name for scene, name in zip(*columns.values(), strict=True)]
    if len(set(columns["condition"])) == len(names) and len(scene_names) > 1:  # such as file names
        names = list(columns["condition"])
    elif len(set(names)) < len(names):
        names = list(map(" | ".join, zip(*columns.values(), strict=True)))
    subject_key, subject_names = (scene_key * 0, [""]) if subjects is None else _factorized(subjects)
    return PairedVotes(
        stimuli=tuple(names),
        subjects=tuple(subject_names),
        first_index=index[::2],
        second_index=index[1::2],
        subject_index=subject_key,
        outcomes=outcomes,
        attributes=pd.DataFrame(columns, pd.Index(names, name="stimulus")),
        origin=origin,
        anonymous=subjects is None,
    )


def _factorized(names: _Names) -> tuple[Integers, np.ndarray]:
    key, distinct = pd.factorize(names)
    return key, np.asarray(distinct, dtype=object)


def finish_pairs(pairs: PairedVotes, reading: Reading) -> PairedVotes:
    keep = pairs.first_index != pairs.second_index
    if not keep.all():
        reading.notes.append(f"{counted((~keep).sum(), 'comparison')} of a stimulus with itself left out")
    keep &= reading.chosen(pairs)
    if not keep.any():
        raise Error(f"{pairs.origin}: holds no choice between two stimuli; check that it is the right file")
    pairs = pairs if keep.all() else pairs.select(keep)
    reading.warn_of_spellings(pairs.stimuli, "stimuli")
    reading.warn_of_spellings(pairs.subjects, "subjects")
    scenes = counted(pairs.attributes["scene"].nunique(), "scene")
    parts = [
        "paired comparisons",
        f"{counted(len(pairs.stimuli), 'stimulus')} in {scenes}",
        "no subjects named" if pairs.anonymous else counted(len(pairs.subjects), "subject"),
        vote_count(pairs, "comparison"),
        counted((pairs.outcomes == 0.5).sum(), "tie"),
    ]
    return replace(
        pairs, description=reading.description(pairs.origin, parts), warnings=tuple(reading.warnings)
    )


def _of_matrix(table: Table, reading: Reading) -> PairedVotes | None:
    """The same names along both edges, and in each cell how often its row was preferred to its column."""
    columns = list(range(1, len(table.headers)))
    if not 2 < len(columns) == len(table.rows) or table.names(0)[1] != table.headers[1:]:
        return None
    if np.nan_to_num(table.numbers(columns).diagonal()).any():
        return None
    names = np.array(table.headers[1:], dtype=object)
    winners, losers = counted_rows(table, columns)
    reading.notes.append("a cell counts how often its row was preferred to its column")
    scenes = np.full(len(winners), "", dtype=object)
    return finish_pairs(
        pairs_of(table.origin, scenes, names[winners], names[losers], np.ones(len(winners)), None), reading
    )


def _sides(table: Table) -> tuple[_Side, _Side, list[int]] | None:
    """Columns whose names differ only in a word for the side, as `condition_A` and `condition_B` do.

    Also those for a source that is the same on both sides.
    """
    named = {tuple(words_of(table.headers[column])): column for column in table.filled}
    for one, other in _SIDES:
        first, second, scene = _Side(one, []), _Side(other, []), []
        for name, column in named.items():
            twin = named.get(_with_word(name, one, other)) if one in name else None
            rest = [word for word in name if word != one]
            if twin is None or (_CHOICE_WORDS | _COUNT_WORDS).intersection(rest):
                continue
            role = role_of(" ".join(rest))
            if role is Role.SOURCE and (table.codes(column) == table.codes(twin)).all():
                scene += [column, twin]
            elif not rest or role in _SHOWN or _SHOWN_WORDS.intersection(rest):
                first.columns.append(column)
                second.columns.append(twin)
        third = {"a": "c", "1": "3"}.get(one, "")
        goes_on = any(_with_word(name, one, third) in named for name in named if one in name)
        if first.columns and not goes_on:
            return first, second, scene
    return None


def _with_word(name: tuple[str, ...], old: str, new: str) -> tuple[str, ...]:
    return tuple(new if word == old else word for word in name)


def _outcome_columns(table: Table, first: _Side, second: _Side, free: list[int]) -> list[int] | None:
    """The choice; or the wins of each side, and the ties. None for votes on a scale."""
    words = {column: set(words_of(table.headers[column])) for column in free}
    ties = [column for column in free if words[column] & _TIES][:1]
    if (first.word, second.word) in _DECIDED:
        return ties or [column for column in free if table.roles[column] is Role.COUNT][:1]
    tallies = [column for column in free if words[column] & (_CHOICE_WORDS | _COUNT_WORDS)]
    wins = [next((c for c in tallies if side.word in words[c]), None) for side in (first, second)]
    if wins[0] is not None and wins[1] is not None and table.is_numeric(wins[0]):
        return [wins[0], wins[1], *ties]
    choices = [c for c in free if words[c] & _CHOICE_WORDS and not words[c] & {"time", "rt", "duration"}]
    for column in choices + table.having(free, Role.VOTE):
        graded = table.is_numeric(column) and not set(table.names(column)[1]) <= {"", "0", "1", "2", "0.5"}
        if column in choices or not graded:
            return [column]
    return None


def _outcomes(table: Table, first: _Side, second: _Side, columns: list[int]) -> tuple[Integers, Floats]:
    """The row and the outcome of each comparison."""
    if len(columns) > 1:
        rows, counter = counted_rows(table, columns)
        return rows, np.array([1, 0, 0.5])[counter]
    if (first.word, second.word) in _DECIDED:
        rows = np.arange(len(table.rows))
        if columns and table.roles[columns[0]] is not Role.COUNT:
            return rows, np.where(table.marked(columns[0], YES.__contains__), 0.5, 1)
        rows = counted_rows(table, columns)[0] if columns else rows
        return rows, np.ones(len(rows))
    column = columns[0]
    index, names = table.names(column)
    tied = table.marked(column, _TIES.__contains__)
    meanings = _meanings(table, column, first, second)
    outcomes = np.array([meanings.get(_code(name), np.nan) for name in names])[index]
    given = tied | ~np.isin(table.kinds(column), (EMPTY, MISSING)) | table.grid.errors()[table.codes(column)]
    if np.isnan(outcomes[given]).any():
        cells = np.array(names, dtype=object)[index]
        by_name = np.select(
            [*(cells == np.asarray(side.names(table)) for side in (first, second)), tied], [1, 0, 0.5], np.nan
        )
        outcomes = min(outcomes, by_name, key=lambda outcomes: np.isnan(outcomes[given]).sum())
    if (unknown := given & np.isnan(outcomes)).any():
        row, one, other = int(np.argmax(unknown)), first.word, second.word
        is_a_side = table.is_numeric(column) and names[index[row]] in ("0", "1")
        raise DoubtError(
            f"{table.origin}: {table.place(row, column)}: {table.cell_text(row, column)} does not say "
            "which of the pair was preferred",
            [] if is_a_side else [Remedy({"missing": names[index[row]]}, "if no choice was made")],
            f"write its name, {one}, {other} or tie; "
            f"or call a column of 1 and 0 {one}_selected or {other}_selected",
        )
    return np.flatnonzero(given), outcomes[given]


def _code(cell: str) -> str:
    kind, number = parse(cell, ".")
    return f"{number:g}" if kind == NUMBER else cell.lower()


def _meanings(table: Table, column: int, first: _Side, second: _Side) -> dict[str, float]:
    """The outcome that each cell of a column of choices stands for."""
    meanings = dict.fromkeys(_TIES, 0.5)
    for side, outcome in ((first, 1.0), (second, 0.0)):
        if side.word in words_of(table.headers[column]):  # `is_A_selected`
            yes, no = YES | {"correct"}, NO | {"incorrect"}
            return meanings | dict.fromkeys(yes, outcome) | dict.fromkeys(no, 1 - outcome)
        meanings |= {table.headers[described].lower(): outcome for described in side.columns}
    # Beside a 0, a 1 may stand for either side.
    numbered = [] if "0" in map(_code, table.names(column)[1]) else [("1", "2")]
    for one, other in (*_PLACES, *numbered):
        meanings |= {one: 1.0, other: 0.0}
    return meanings


def _refuse_pooling(table: Table, pair: list[int], subject: list[int], others: list[int]) -> None:
    """A column of unknown meaning may name the scene, the subject or the question."""
    try:
        refuse_false_repeats(table, pair + subject, others, None)
    except DoubtError as doubt:
        unknown = [] if subject else table.having(others, None, Role.NAME)
        subjects = [
            Remedy({"subject_column": table.titles_of([c])}, "if it names the subjects") for c in unknown
        ]
        raise DoubtError(
            doubt.cause, [*subjects, *doubt.remedies], "call the column scene if it is that"
        ) from None
