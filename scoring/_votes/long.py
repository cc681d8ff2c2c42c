"""A row per vote."""

import numpy as np

from .._base.errors import Error, OtherContentError, SettingsError
from .._base.wording import listed
from .._tables.grid import EMPTY, holds_value
from .._tables.table import Table
from .._tables.vocabulary import Role, words_of
from .found import Remarks, finish, says_simulated, stimulus_attributes
from .identity import DESIGN_ROLES, best_named, distinct, first_rows, follows, named_rows
from .long_naming import naming_columns
from .model import Votes
from .options import Options
from .rows import check_cells, check_lengths, without_summaries, without_training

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
    stimulus, subject = naming_columns(table, free, stimulus, subject, remarks)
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
    return finish(votes, "long", lambda k: table.place(rows[k], vote), remarks, options)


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
        table.refuse_duplicates(found)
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


def _warn_of_spellings(names: list[str], plural: str, remarks: Remarks) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold(), name)) != name:
            message = f"{first} and {name} differ only in letter case and count as two {plural}"
            remarks.warn("similar-names", f"{message}; spell them alike if they are one")
            return
