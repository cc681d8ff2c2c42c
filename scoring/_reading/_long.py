"""A row per vote."""

from collections.abc import Callable

import numpy as np

from .._errors import Error, SettingsError
from .._recovery._votes import Votes
from .._recovery._wording import listed
from ._cells import EMPTY
from ._files import OtherContentError
from ._found import Remarks, finish, says_simulated, stimulus_attributes
from ._grid import holds_value
from ._identity import DESIGN_ROLES, best_named, completed, distinct, first_rows, follows, key_of, named_rows
from ._options import Options
from ._rows import check_cells, check_lengths, without_summaries, without_training
from ._table import Table
from ._vocabulary import Role, like_stimulus, like_subject, words_of

_PLAIN_VOTE_WORDS = {"score", "vote", "rating", "opinion", "os"}


def is_long(table: Table, options: Options) -> bool:
    if options.layout:
        return options.layout == "long"
    if options.stimulus_columns and options.subject_columns:
        return True
    if options.vote_columns:
        return len(table.find(options.vote_columns)) == 1 and len(table.filled) > 2
    numbers = [column for column in table.with_role(Role.VOTE, Role.MEAN) if table.is_numeric(column)]
    unknown = [c for c in table.filled if table.roles[c] is None and table.is_numeric(c)]
    subjects = table.find(options.subject_columns) or best_named(table, table.with_role(Role.SUBJECT))
    if subjects and table.headers[subjects[0]].lower().rstrip(":->").endswith("s") and len(unknown) > 2:
        return False  # a heading over the columns of subjects, or their count
    if subjects and (table.with_role(Role.VOTE) or numbers) and len(unknown) < 3:
        return True
    if subjects and distinct(table, subjects) < len(table.rows):
        return bool(table.with_role(Role.VOTE, Role.STIMULUS, *DESIGN_ROLES)) or len(unknown) < 2
    named = [c for c in table.filled if table.roles[c] is not Role.VOTE and not table.is_numeric(c)]
    repeating = all(distinct(table, [column]) <= len(table.rows) / 2 for column in named)
    return repeating and (len(table.with_role(Role.VOTE)) == 1 or (len(unknown) == 1 and len(named) > 1))


def read_long(table: Table, options: Options) -> Votes:
    remarks = Remarks()
    stimulus, subject = table.find(options.stimulus_columns), table.find(options.subject_columns)
    taken = stimulus + subject + table.find(options.ignore_columns)
    vote = _vote_column(table, table.find(options.vote_columns), taken)
    table = without_summaries(table, [vote], remarks, long=True)
    table = without_training(table, options.keep_training, remarks)
    check_cells(table, [vote])
    check_lengths(table, vote, remarks)
    free = [column for column in table.filled if column not in (*taken, vote)]
    stimulus, subject = _naming(table, free, stimulus, subject, remarks)
    # A row without a vote needs no name.
    nameless = np.any([table.kinds(column) == EMPTY for column in (stimulus[0], subject[0])], axis=0)
    table = table.keeping(holds_value(table.kinds(vote)) | ~nameless)

    stimulus_key, stimuli = named_rows(table, stimulus, "stimulus")
    subject_key, subjects = named_rows(table, subject, "subject")
    _warn_of_spellings(stimuli, "stimuli", remarks)
    _warn_of_spellings(subjects, "subjects", remarks)
    others = [column for column in table.filled if [column] not in (stimulus, subject, [vote])]
    of_stimulus = [column for column in others if follows(table, column, stimulus_key)]
    remarks.set_aside = [table.title(column) for column in others if column not in stimulus + subject]
    sources = (" + ".join(map(table.title, columns)) for columns in (stimulus, subject, [vote]))
    remarks.notes.insert(0, "stimuli from {}, subjects from {}, votes from {}".format(*sources))

    rows = np.flatnonzero(holds_value(table.kinds(vote)))
    votes = Votes(
        stimuli=tuple(stimuli),
        subjects=tuple(subjects),
        stimulus_index=stimulus_key[rows],
        subject_index=subject_key[rows],
        values=table.grid.numbers[table.codes(vote)[rows]],
        scale=(0, 0),
        attributes=stimulus_attributes(table.frame(of_stimulus, first_rows(stimulus_key)), stimuli),
        labels=table.frame([column for column in others if column not in of_stimulus], rows),
        origin=table.origin,
        simulated=says_simulated(table.titles),
    )
    return finish(votes, "long", lambda k: table.where(rows[k], vote), remarks, options)


def _vote_column(table: Table, stated: list[int], taken: list[int]) -> int:
    if len(stated) > 1:
        raise SettingsError(
            f"{table.origin}: a row per vote has one column of votes; give --vote-columns one"
        )
    free = [column for column in table.filled if column not in taken]
    named = [column for column in free if table.roles[column] is Role.VOTE]
    numeric = [column for column in free if table.is_numeric(column)]
    found = (
        stated
        or [column for column in named if column in numeric]
        or named
        or [column for column in numeric if table.roles[column] in (None, Role.MEAN)]
    )
    if not found:
        raise OtherContentError(f"{table.origin}: found no column of votes; name it with --vote-columns")
    if len(found) > 1:
        if table.headers[found[0]] == table.headers[found[1]] != "":
            raise table.duplicate(*found[:2])
        plain = [c for c in found if _PLAIN_VOTE_WORDS.intersection(words_of(table.headers[c]))]
        same = all(
            np.array_equal(table.numbers(found[:1]), table.numbers([c]), equal_nan=True) for c in found
        )
        if not same and (len(plain) != 1 or any("quality" in words_of(table.headers[c]) for c in found)):
            raise Error(
                f"{table.origin}: the votes could be in {listed(map(table.column_text, found))}; "
                "choose one with --vote-columns"
            )
        found = plain or found
    return found[0]


def _naming(
    table: Table, free: list[int], stimulus: list[int], subject: list[int], remarks: Remarks
) -> tuple[list[int], list[int]]:
    """The columns that name the stimulus and the subject, where the user has not said."""

    def having(*roles: Role | None) -> list[int]:
        return [column for column in free if table.roles[column] in roles]

    def named_like(test: Callable[[str], bool]) -> list[int]:
        return [column for column in unknown if all(map(test, table.names(column)[1][:50]))]

    for role in (Role.STIMULUS, Role.SUBJECT):
        seen: dict[str, int] = {}
        for column in having(role):
            if (first := seen.setdefault(table.headers[column], column)) != column:
                raise table.duplicate(first, column)
    stated_stimulus, stated_subject = bool(stimulus), bool(subject)
    unknown = [
        column for column in having(None, Role.NAME) if 1 < distinct(table, [column]) < len(table.rows)
    ]
    subject = subject or best_named(table, having(Role.SUBJECT) or named_like(like_subject))
    stimulus = stimulus or best_named(table, having(Role.STIMULUS) or named_like(like_stimulus))
    if not stated_stimulus:
        stimulus = completed(table, stimulus, having(*DESIGN_ROLES))
    unknown = [column for column in unknown if column not in stimulus + subject]
    if (
        len(unknown) == 1
        and bool(stimulus) != bool(subject)
        and _is_crossed(table, stimulus + subject, unknown)
    ):
        stimulus, subject, unknown = stimulus or unknown, subject or unknown, []
    for noun, columns in (("subject", subject), ("stimulus", stimulus)):
        if not columns:
            raise OtherContentError(
                f"{table.origin}: seems to have a row per vote, but no column is known to name the {noun}; "
                f"give --{noun}-column one of {listed(map(table.title, table.filled), 8)}"
            )

    pairs = key_of(table, stimulus + subject)
    if pairs.max() + 1 == len(pairs):
        return stimulus, subject
    for column in having(Role.LAB) if not stated_subject else []:
        is_place = words_of(table.headers[column])[0] in ("lab", "laboratory", "site", "group", "country")
        if is_place and not follows(table, column, pairs):
            subject = [column, *subject]
            remarks.notes.append(f"subjects of the same name in another {table.title(column)} kept apart")
            pairs = key_of(table, stimulus + subject)
    explained = any(distinct(table, [*stimulus, *subject, c]) == len(pairs) for c in having(Role.OCCASION))
    for column in unknown + having(Role.REFERENCE) if not stated_stimulus else []:
        # A column with a few levels that every subject met may be part of what was rated.
        is_factor = distinct(table, [*stimulus, column]) <= len(pairs) / 2
        if is_factor and distinct(table, [*stimulus, *subject, column]) >= 1.5 * (pairs.max() + 1):
            raise _stimulus_or_repeat(table, stimulus, column)
    if not explained and 0 < (extra := len(pairs) - pairs.max() - 1) < 0.1 * len(pairs):
        line = table.grid.lines[table.rows[np.argmax(first_rows(pairs)[pairs] != np.arange(len(pairs)))]]
        remarks.warn(
            "repeated-rows",
            f"{extra:,} of {len(pairs):,} rows, first row {line}, name a subject and stimulus again and "
            "count as repeats; delete them if they are copies",
        )
    return stimulus, subject


def _is_crossed(table: Table, known: list[int], other: list[int]) -> bool:
    """Whether two namings make up a test: most of their pairs have one row, or a few."""
    pairs = distinct(table, known + other)
    return pairs > max(distinct(table, known), distinct(table, other)) and pairs >= len(table.rows) / 4


def _stimulus_or_repeat(table: Table, stimulus: list[int], column: int) -> Error:
    names = ",".join(map(table.title, stimulus))
    return Error(
        f"{table.origin}: subjects rated the same {names} at several values of {table.column_text(column)}; "
        f"give --stimulus-column '{names},{table.title(column)}' if these are different stimuli, or "
        f"--stimulus-column '{names}' if they are repeats"
    )


def _warn_of_spellings(names: list[str], plural: str, remarks: Remarks) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold(), name)) != name:
            message = f"{first} and {name} differ only in letter case and count as two {plural}"
            remarks.warn("similar-names", f"{message}; spell them alike if they are one")
            return
