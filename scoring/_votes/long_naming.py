"""Which columns of a table with a row per vote name the stimulus and the subject."""

from collections.abc import Callable

import numpy as np

from .._base.errors import Error, OtherContentError
from .._base.wording import counted, listed
from .._tables.table import Table
from .._tables.vocabulary import Role, like_stimulus, like_subject, words_of
from .found import Remarks
from .identity import DESIGN_ROLES, best_named, distinct, first_rows, follows, key_of, strays

_PANELS = ("lab", "laboratory", "site", "group", "country")  # each may number its subjects from 1


def naming_columns(
    table: Table, free: list[int], stated_stimulus: list[int], stated_subject: list[int], remarks: Remarks
) -> tuple[list[int], list[int]]:
    """The stimulus's columns and the subject's, chosen among `free` where the user has not said."""

    def having(*roles: Role | None) -> list[int]:
        return [column for column in free if table.roles[column] in roles]

    def named_like(test: Callable[[str], bool]) -> list[int]:
        return [column for column in unknown if all(map(test, table.names(column)[1][:50]))]

    table.refuse_duplicates(having(Role.STIMULUS, Role.SUBJECT))
    unknown = [c for c in having(None, Role.NAME) if 1 < distinct(table, [c]) < len(table.rows)]
    subject = stated_subject or best_named(table, having(Role.SUBJECT) or named_like(like_subject))
    if subject:
        unknown = [column for column in unknown if not follows(table, column, key_of(table, subject))]
    names = [c for c in unknown if subject and table.roles[c] is Role.NAME and not table.is_numeric(c)]
    named = stated_stimulus or best_named(table, having(Role.STIMULUS) or named_like(like_stimulus) or names)
    stimulus = stated_stimulus or _with_design(table, named, subject, having(*DESIGN_ROLES), remarks)
    if stimulus:
        unknown = [column for column in unknown if not follows(table, column, key_of(table, stimulus))]
    if len(unknown) == 1 and bool(stimulus) != bool(subject) and _crossed(table, stimulus + subject, unknown):
        stimulus, subject, unknown = stimulus or unknown, subject or unknown, []
    for noun, columns in (("subject", subject), ("stimulus", stimulus)):
        if not columns:
            raise OtherContentError(
                f"{table.origin}: seems to have a row per vote, but no column is known to name the {noun}; "
                f"give --{noun}-column one of {listed(map(table.title, table.filled), 8)}"
            )

    for column in [] if stated_subject else having(Role.LAB):
        is_panel = words_of(table.headers[column])[0] in _PANELS
        if is_panel and not follows(table, column, key_of(table, stimulus + subject)):
            subject = [column, *subject]
            remarks.notes.append(f"subjects of the same name in another {table.title(column)} kept apart")
    if not stated_stimulus:
        only_source = all(table.roles[column] is Role.SOURCE for column in stimulus)
        _refuse_factors(table, stimulus, subject, unknown + having(Role.REFERENCE), only_source)
    _warn_of_stray_repeats(table, stimulus + subject, having(Role.OCCASION), remarks)
    return stimulus, subject


def _with_design(
    table: Table, stimulus: list[int], subject: list[int], design: list[int], remarks: Remarks
) -> list[int]:
    """Add the columns that part one name into several stimuli, as the bitrates of a video do."""
    for column in design:
        key = key_of(table, stimulus)
        if follows(table, column, key):
            continue
        if (
            stimulus
            and subject
            and distinct(table, [*stimulus, *subject, column]) == distinct(table, stimulus + subject)
        ):
            differing = strays(table, column, key)
            if follows(table, column, key_of(table, subject)):
                why = "between subjects"  # their screens, say
            else:
                why = "" if differing > max(1, 0.01 * len(key)) else f"in {counted(differing, 'row')}"
            if why:
                names = ",".join(map(table.title, [*stimulus, column]))
                remarks.warn(
                    "varying-column",
                    f"{table.column_text(column)} differs {why} for the same stimulus; if it tells stimuli "
                    f"apart, give --stimulus-column '{names}'",
                )
                continue
        stimulus = [*stimulus, column]
    return stimulus


def _crossed(table: Table, known: list[int], other: list[int]) -> bool:
    """Whether two namings make up a test: most of their pairs have one row, or a few."""
    pairs = distinct(table, known + other)
    return pairs > max(distinct(table, known), distinct(table, other)) and pairs >= len(table.rows) / 4


def _refuse_factors(
    table: Table, stimulus: list[int], subject: list[int], columns: list[int], only_source: bool
) -> None:
    """A column of unknown meaning, with a few levels for each stimulus, may be part of what was rated."""
    for column in columns:
        levels = distinct(table, [*stimulus, column])
        if not distinct(table, stimulus) < levels <= len(table.rows) / 2:
            continue
        pairs = distinct(table, stimulus + subject)
        if only_source or distinct(table, [*stimulus, *subject, column]) >= 1.5 * pairs:
            names = ",".join(map(table.title, stimulus))
            raise Error(
                f"{table.origin}: the same {names} was rated at several values of "
                f"{table.column_text(column)}; give --stimulus-column '{names},{table.title(column)}' if "
                f"these are different stimuli, or --stimulus-column '{names}' if they are repeats"
            )


def _warn_of_stray_repeats(table: Table, naming: list[int], occasions: list[int], remarks: Remarks) -> None:
    pairs = key_of(table, naming)
    again = np.flatnonzero(first_rows(pairs)[pairs] != np.arange(len(pairs)))
    if 0 < len(again) < 0.1 * len(pairs) and all(
        distinct(table, [*naming, c]) < len(pairs) for c in occasions
    ):
        remarks.warn(
            "repeated-rows",
            f"{len(again):,} of {len(pairs):,} rows, first row {table.grid.lines[table.rows[again[0]]]}, "
            "name a subject and stimulus again and count as repeats; delete them if they are copies",
        )
