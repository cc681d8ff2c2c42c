"""A row per vote; also a row per stimulus or subject whose cells list the votes."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.errors import DoubtError, Error, OtherContentError, Remedy, SettingsError
from .._base.wording import listed
from .._tables.grid import EMPTY, TEXT, grid_of_frame, holds_value
from .._tables.header import frame_table
from .._tables.table import Table, first_rows
from .._tables.vocabulary import DESIGN_ROLES, Role, words_of
from .counts import counted_rows
from .derived import rounding_of
from .model import Votes
from .naming import best_named, guesses, named_rows, vote_naming
from .reading import Options, Reading, finish, says_simulated, votes_of
from .rows import check_votes, without_summaries, without_training

_PLAIN_VOTE_WORDS = {"score", "vote", "rating", "opinion", "os"}
_LIST = re.compile(r"[\[(].*[\])]|-?[\d.]+([,;| ]+-?[\d.]+){2,}", re.DOTALL)
_LIST_ITEM = re.compile(r"""'[^']*'|"[^"]*"|[^,;|\s\[\]()]+""")
_MOST_TRIED = 6
_SAMPLE_ROWS, _QUICK_ROWS = 2000, 20
_FEWEST_SUBJECTS = 3  # so many columns of unknown numbers may be a wide table's
_FINEST_VOTE = 0.01  # with more decimals, a column of unknown meaning is a measurement
_STRAY_REPEATS = 0.1  # of the rows


def is_long(table: Table, options: Options) -> bool:
    if options.layout:
        return options.layout == "long"
    if options.stimulus_column and options.subject_column:
        return True
    if options.vote_columns:
        return len(table.find(options.vote_columns)) == 1 and len(table.filled) > 2
    numbers = [column for column in table.with_role(Role.VOTE, Role.MEAN) if table.is_numeric(column)]
    unknown = [c for c in table.filled if table.roles[c] is None and table.is_numeric(c)]
    subjects = table.find(options.subject_column) or best_named(table, table.with_role(Role.SUBJECT))
    if (
        subjects
        and table.headers[subjects[0]].lower().rstrip(":->").endswith("s")
        and len(unknown) >= _FEWEST_SUBJECTS
    ):
        return False  # a heading over the columns of subjects, or their count
    if subjects and (table.with_role(Role.VOTE) or numbers) and len(unknown) < _FEWEST_SUBJECTS:
        return True
    if subjects and table.distinct(subjects) < len(table.rows):
        return bool(table.with_role(Role.VOTE, Role.STIMULUS, *DESIGN_ROLES)) or len(unknown) < 2
    named = [c for c in table.filled if table.roles[c] is not Role.VOTE and not table.is_numeric(c)]
    repeating = all(table.distinct([column]) <= len(table.rows) / 2 for column in named)
    return repeating and (len(table.with_role(Role.VOTE)) == 1 or (len(unknown) == 1 and len(named) > 1))


def read_long(table: Table, reading: Reading) -> Votes:
    options = reading.options
    taken = table.find(options.stimulus_column + options.subject_column + options.ignore_columns)
    table = reading.select(table, named=False)
    vote = _vote_column(table, table.find(options.vote_columns), taken + reading.selecting(table))
    table = without_training(without_summaries(table, [vote], reading, long=True), reading)
    check_votes(table, [vote], reading)
    free = [column for column in table.filled if column not in (*taken, vote)]
    stimulus, subject = vote_naming(table, free, vote, reading)
    table = reading.select(table)
    # A row without a vote needs no name.
    nameless = np.any([table.kinds(column) == EMPTY for column in stimulus[:1] + subject[:1]], axis=0)
    if not (voted := holds_value(table.kinds(vote))).any():
        raise Error(
            f"{table.origin}: {table.column_text(vote)} holds no votes; check that it is the right file"
        )
    table = table.keeping(voted | ~nameless)

    stimulus_key, stimuli = named_rows(table, stimulus, "stimulus")
    reading.warn_of_spellings(stimuli, "stimuli")
    rows = np.flatnonzero(holds_value(table.kinds(vote)))
    others = [column for column in table.filled if [column] not in (stimulus, subject, [vote])]
    of_stimulus = [column for column in others if table.follows(column, stimulus_key)]
    tally = [] if subject else table.having(free, Role.COUNT)
    tally = tally if tally and table.distinct([*stimulus, vote]) == len(table.rows) else []
    if tally := [column for column in tally if column not in of_stimulus][:1] or tally[:1]:
        rows = rows[counted_rows(table.keeping(holds_value(table.kinds(vote))), tally)[0]]  # a row per grade
        of_stimulus = [column for column in of_stimulus if column not in tally]
    unused = [column for column in others if column not in stimulus + subject + tally]
    reading.set_aside(table, [c for c in unused if c in of_stimulus], "about the stimuli")
    subjects = None
    if subject:
        subject_key, names = named_rows(table, subject, "subject")
        subjects = subject_key[rows], names
        reading.warn_of_spellings(names, "subjects")
        _warn_of_stray_repeats(table, stimulus + subject, table.having(free, Role.OCCASION), reading)
        of_subject = [c for c in unused if c not in of_stimulus and table.follows(c, subject_key)]
        reading.set_aside(table, of_subject, "about the subjects")
        unused = [column for column in unused if column not in of_subject]
    reading.set_aside(table, [c for c in unused if c not in of_stimulus], "about single votes")
    origins = {"stimuli": stimulus, "subjects": subject, "votes": [vote], "their numbers": tally}
    reading.notes.insert(
        0, ", ".join(f"{what} from {' + '.join(map(table.title, c))}" for what, c in origins.items() if c)
    )
    votes = votes_of(
        table.origin,
        (stimulus_key[rows], stimuli),
        subjects,
        table.grid.numbers[table.codes(vote)[rows]],
        attributes=table.frame(of_stimulus, first_rows(stimulus_key)),
        labels=table.frame([column for column in others if column not in of_stimulus], rows),
        simulated=says_simulated(table.titles),
    )
    return finish(votes, "long", lambda k: table.place(rows[k], vote), reading)


def guessed_readings(table: Table) -> Iterator[Remedy]:
    """For a table whose headers say too little: the ways to read it as a row per vote."""
    numeric = [column for column in table.having(table.filled, None, Role.VOTE) if table.is_numeric(column)]
    coarse = [c for c in numeric if rounding_of(table.numbers([c], slice(_SAMPLE_ROWS))) > _FINEST_VOTE]
    yield from guesses(table, [], [], coarse[::-1])


def unlisted(table: Table) -> Table | None:
    """A row per vote, if cells hold lists of votes like `[4, 5, 3]`. Lists beside them go item by item."""
    worded = [column for column in table.filled if table.census[column, TEXT] > len(table.rows) / 2]
    lists = [column for column in worded if _holds_lists(table, column)]
    nothing_else = not any(map(table.is_numeric, table.with_role(None, Role.VOTE)))
    unnamed = [
        c for c in table.having(lists, None) if nothing_else and not re.search("[a-z]", table.cell_text(0, c))
    ]
    votes = (table.having(lists, Role.VOTE, Role.COUNT) or unnamed)[:1]
    if not votes:
        return None
    items = {c: [_LIST_ITEM.findall(text) for text in table.texts(c)] for c in votes + lists}
    lengths = np.array([len(found) for found in items[votes[0]]])
    rows, columns = np.repeat(np.arange(len(lengths)), lengths), []
    for column in range(len(table.headers)):
        differing = np.array([len(found) for found in items[column]]) != lengths if column in items else None
        if differing is not None and not differing.any():
            columns.append([item.strip("'\"") for found in items[column] for item in found])
        elif differing is not None and table.roles[column] in (Role.SUBJECT, Role.STIMULUS):
            raise Error(
                f"{table.origin}: {table.place(int(np.argmax(differing)), column)} is not as long as "
                "the list of votes; correct one of them"
            )
        else:
            columns.append(table.texts(column).to_numpy()[rows])
    headers = [
        "vote" if c in votes and table.roles[c] is not Role.VOTE else h for c, h in enumerate(table.headers)
    ]
    grid = grid_of_frame(table.origin, pd.DataFrame(dict(enumerate(columns))).set_axis(headers, axis=1))
    grid = replace(grid, lines=np.append(0, table.grid.lines[table.rows[rows]]))
    return replace(frame_table(grid, 1), titles=table.titles)


def _holds_lists(table: Table, column: int) -> bool:
    cells = map(table.grid.text, table.codes(column)[:_QUICK_ROWS])
    return bool(np.mean([bool(_LIST.fullmatch(cell)) for cell in cells]) > 0.5)


def _vote_column(table: Table, stated: list[int], taken: list[int]) -> int:
    if len(stated) > 1:
        raise SettingsError(
            f"{table.origin}: a row per vote has one column of votes; give `vote_columns` one"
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
        raise OtherContentError(
            f"{table.origin}: found no column of votes", guessed_readings(table), "call it vote"
        )
    if len(found) > 1:
        table.refuse_duplicates(found)
        plain = [c for c in found if _PLAIN_VOTE_WORDS.intersection(words_of(table.headers[c]))]
        same = all(
            np.array_equal(table.numbers(found[:1]), table.numbers([c]), equal_nan=True) for c in found
        )
        if not same and (len(plain) != 1 or any("quality" in words_of(table.headers[c]) for c in found)):
            raise DoubtError(
                f"{table.origin}: the votes could be in {listed(map(table.column_text, found))}",
                [Remedy({"vote_columns": table.titles_of([column])}) for column in found[:_MOST_TRIED]],
            )
        found = plain or found
    return found[0]


def _warn_of_stray_repeats(table: Table, naming: list[int], occasions: list[int], reading: Reading) -> None:
    pairs = table.key(naming)
    again = np.flatnonzero(first_rows(pairs)[pairs] != np.arange(len(pairs)))
    are_few = 0 < len(again) < _STRAY_REPEATS * len(pairs)
    if are_few and all(table.distinct([*naming, column]) < len(pairs) for column in occasions):
        reading.warn(
            "repeated-rows",
            f"{len(again):,} of {len(pairs):,} rows, first row {table.grid.lines[table.rows[again[0]]]}, "
            "name a subject and stimulus again and count as repeats; delete them if they are copies",
        )
