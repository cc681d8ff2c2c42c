"""Paired comparisons: a row per choice, a row per pair with its counts, or a matrix of counts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.errors import Error
from .._base.numbers import Floats, Integers
from .._base.wording import counted, listed
from .._tables import grid
from .._tables.grid import EMPTY, MISSING
from .._tables.selection import positions_of
from .._tables.table import Table
from .._tables.vocabulary import Role, role_of, words_of
from .found import Remarks, says_simulated
from .identity import best_named, named_rows
from .model import PairedVotes
from .options import Options
from .rows import NO, YES, without_training

_SIDES = (
    ("a", "b"), ("1", "2"), ("left", "right"), ("first", "second"), ("l", "r"), ("i", "j"), ("x", "y"),
    ("winner", "loser"), ("preferred", "rejected"), ("chosen", "rejected"), ("better", "worse"),
)  # fmt: skip
_DECIDED = ("winner", "preferred", "chosen", "better")  # the side's own name gives the outcome
_CHOICE_WORDS = frozenset(
    [
        "selected",
        "selection",
        "select",
        "chosen",
        "chose",
        "choice",
        "preferred",
        "preference",
        "pref",
        "prefer",
        "winner",
        "wins",
        "win",
        "won",
        "better",
        "best",
        "picked",
        "outcome",
        "decision",
    ]
)
_TIES = frozenset(
    ["tie", "ties", "tied", "same", "equal", "draw", "draws", "both", "neither", "none", "no preference", "="]
)
_SHOWN = (Role.STIMULUS, Role.CONDITION, Role.ENCODING, Role.NAME)  # what a side's columns may describe
_SHOWN_WORDS = frozenset(["option", "alternative", "model", "player", "version", "variant", "dist"])


@dataclass(frozen=True)
class _Sides:
    """The columns that describe the two stimuli, and the words by which the file tells them apart."""

    first: list[int]
    second: list[int]
    words: tuple[str, str]


def read_pairs(table: Table, options: Options) -> PairedVotes | None:
    """None if the table does not hold paired comparisons."""
    if options.layout or options.stimulus_columns:
        return None
    sides = _sides(table)
    if sides is None:
        return None
    remarks = Remarks()
    table = without_training(table, options.keep_training, remarks)
    taken = sides.first + sides.second + table.find(options.ignore_columns)
    free = [column for column in table.filled if column not in taken]
    shown = [named_rows(table, columns, "condition") for columns in (sides.first, sides.second)]
    first, second = (np.array(names, dtype=object)[key] for key, names in shown)
    found = _outcomes(table, sides, table.find(options.vote_columns) or free, first, second)
    if found is None:
        return None
    rows, outcomes, used = found
    free = [column for column in free if column not in used]
    subject = table.find(options.subject_columns) or best_named(
        table, [column for column in free if table.roles[column] is Role.SUBJECT]
    )
    scene = best_named(table, [c for c in free if table.roles[c] in (Role.SOURCE, Role.STIMULUS)])
    subject_key, subjects = named_rows(table, subject, "subject") if subject else (rows * 0, [""])
    scene_key, scenes = named_rows(table, scene, "scene") if scene else (np.zeros(len(first), int), [""])
    others = [column for column in free if column not in subject + scene]
    remarks.set_aside = list(map(table.title, others))
    pairs = paired_votes(
        table.origin, np.array(scenes, dtype=object)[scene_key[rows]], first[rows], second[rows], outcomes
    )
    pairs = replace(
        pairs,
        subjects=tuple(subjects),
        subject_index=subject_key[rows] if subject else subject_key,
        labels=table.frame(others, rows),
        simulated=says_simulated(table.titles),
        anonymous=not subject,
    )
    return finish_pairs(pairs, remarks, options)


def paired_votes(
    origin: str, scenes: np.ndarray, first: np.ndarray, second: np.ndarray, outcomes: Floats
) -> PairedVotes:
    """Anonymous comparisons, from the scene and the two conditions of each. Stimuli go scene by scene."""
    scene_key, scene_names = pd.factorize(scenes)
    condition_key, conditions = pd.factorize(np.column_stack([first, second]).ravel())
    keys, index = np.unique(scene_key.repeat(2) * len(conditions) + condition_key, return_inverse=True)
    columns = {"scene": scene_names[keys // len(conditions)], "condition": conditions[keys % len(conditions)]}
    names = [f"{scene}_{name}" if scene else name for scene, name in zip(*columns.values(), strict=True)]
    if len(set(columns["condition"])) == len(names):  # such as file names
        names = list(columns["condition"])
    elif len(set(names)) < len(names):
        names = list(map(" | ".join, zip(*columns.values(), strict=True)))
    return PairedVotes(
        stimuli=tuple(names),
        subjects=("",),
        first_index=index[::2],
        second_index=index[1::2],
        subject_index=np.zeros(len(outcomes), dtype=np.intp),
        outcomes=outcomes,
        attributes=pd.DataFrame(columns, pd.Index(names, name="stimulus")),
        origin=origin,
        anonymous=True,
    )


def finish_pairs(pairs: PairedVotes, remarks: Remarks, options: Options) -> PairedVotes:
    keep = pairs.first_index != pairs.second_index
    if not keep.all():
        remarks.notes.append(f"{counted((~keep).sum(), 'comparison')} of a stimulus with itself left out")
    lacking = f"{pairs.origin}: has no subject"
    keep &= ~np.isin(
        pairs.subject_index, positions_of(options.drop_subject, pairs.subjects, lacking, "`drop_subject`")
    )
    if not keep.any():
        raise Error(f"{pairs.origin}: holds no choice between two stimuli; check that it is the right file")
    pairs = pairs.select(keep)
    parts = [
        "paired comparisons",
        f"{counted(len(pairs.stimuli), 'stimulus')} in {counted(pairs.attributes['scene'].nunique(), 'scene')}",
        "no subjects named" if pairs.anonymous else counted(len(pairs.subjects), "subject"),
        counted(len(pairs), "simulated comparison" if pairs.simulated else "comparison"),
        counted((pairs.outcomes == 0.5).sum(), "tie"),
    ]
    notes = [f"set aside: {listed(remarks.set_aside, 12)}"] * bool(remarks.set_aside) + remarks.notes
    description = "; ".join([f"{pairs.origin}: {', '.join(parts)}", *notes])
    return replace(pairs, description=description, warnings=tuple(remarks.warnings))


def _sides(table: Table) -> _Sides | None:
    """Columns whose names differ only in a word for the side, as `condition_A` and `condition_B` do."""
    words = {tuple(words_of(table.headers[column])): column for column in table.filled}
    for one, other in _SIDES:
        first, second = [], []
        for name, column in words.items():
            twin = words.get(tuple(other if word == one else word for word in name))
            rest = [word for word in name if word != one]
            is_shown = not rest or role_of(" ".join(rest)) in _SHOWN or _SHOWN_WORDS.intersection(rest)
            if twin not in (None, column) and is_shown and not _CHOICE_WORDS.intersection(rest):
                first.append(column)
                second.append(twin)
        third = any("3" in name or "c" in name for name in words) and one in ("1", "a")
        # The same stimuli turn up on both sides, or else they are not numbers, as the votes of two are.
        if first and not (third and all(map(table.is_numeric, first))):
            return _Sides(first, second, (one, other))
    return None


def _outcomes(
    table: Table, sides: _Sides, free: list[int], first: np.ndarray, second: np.ndarray
) -> tuple[Integers, Floats, list[int]] | None:
    """The row and the outcome of each comparison, and the columns that gave them."""
    words = {column: set(words_of(table.headers[column])) for column in free}
    ties = [column for column in free if words[column] & _TIES]
    if sides.words[0] in _DECIDED:
        tied = (
            _column_outcomes(table, ties[0], dict.fromkeys(YES, 0.5) | dict.fromkeys(NO, 1.0)) if ties else 1
        )
        outcomes = np.nan_to_num(np.ones(len(table.rows)) * tied, nan=1)
        return np.arange(len(outcomes)), outcomes, ties[:1]
    choices = [c for c in free if words[c] & _CHOICE_WORDS]
    tallies = choices + [c for c in free if words[c] & {"count", "n", "votes"}]
    wins = [[column for column in tallies if side in words[column]] for side in sides.words]
    if all(wins) and all(table.is_numeric(side[0]) for side in wins):
        columns = [wins[0][0], wins[1][0], *ties[:1]]
        rows, place = _expanded(table, columns)
        return rows, np.array([1, 0, 0.5])[place], columns
    for column in choices + [c for c in free if table.roles[c] is Role.VOTE or len(free) == 1]:
        meanings = _meanings(table, column, sides.words, words[column], is_choice=column in choices)
        index, names = table.names(column)
        cells = np.array(names, dtype=object)[index]
        outcomes = np.where(cells == first, 1.0, np.where(cells == second, 0.0, np.nan))
        tied = _column_outcomes(table, column, dict.fromkeys(_TIES, 0.5))
        outcomes = np.where(np.isnan(outcomes), tied, outcomes)
        given = ~np.isin(table.kinds(column), (EMPTY, MISSING)) | ~np.isnan(tied)
        by_code = _column_outcomes(table, column, meanings)
        if np.isnan(by_code[given]).sum() < np.isnan(outcomes[given]).sum():
            outcomes = by_code
        unknown = given & np.isnan(outcomes)
        if not unknown.any():
            return np.flatnonzero(given), outcomes[given], [column]
        if column in choices:
            row = int(np.argmax(unknown))
            raise Error(
                f"{table.origin}: {table.place(row, column)}: {table.cell_text(row, column)} does not say "
                f"which of the pair was preferred; write its name, {', '.join(sides.words)} or tie, or call "
                f"a column of 1 and 0 {sides.words[0]}_selected or {sides.words[1]}_selected"
            )
    return None


def _meanings(
    table: Table, column: int, sides: tuple[str, str], header: set[str], *, is_choice: bool
) -> dict[str, float]:
    """The outcome that each cell of a column stands for."""
    meanings = dict.fromkeys(_TIES, 0.5)
    for side, outcome in zip(sides, (1.0, 0.0), strict=True):
        if side in header:  # `is_A_selected`
            return (
                meanings | dict.fromkeys(YES, outcome) | dict.fromkeys(NO - {""}, 1 - outcome) | {"0.5": 0.5}
            )
    cells = set(table.names(column)[1]) - {""}
    for one, other in _SIDES[:5]:
        if one != "1" or (is_choice and "2" in cells):
            meanings |= {one: 1.0, other: 0.0}
    for columns, outcome in zip(table_sides(table, sides), (1.0, 0.0), strict=True):
        meanings |= dict.fromkeys(columns, outcome)
    return meanings


def table_sides(table: Table, sides: tuple[str, str]) -> list[list[str]]:
    return [[header.lower() for header in table.headers if side in words_of(header)] for side in sides]


def _column_outcomes(table: Table, column: int, meanings: dict[str, float]) -> Floats:
    index, names = table.names(column)
    return np.array([meanings.get(name.lower(), np.nan) for name in names])[index]


def _expanded(table: Table, columns: list[int]) -> tuple[Integers, Integers]:
    """For each thing that `columns` count, its row and which of them counts it."""
    counts = np.nan_to_num(table.numbers(columns)).astype(np.intp)
    grid.check_cells(table.origin, int(counts.sum()), 1, grid.MOST_VOTES)
    return np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(columns))
