"""Which columns name the stimuli and the subjects, and whether rows of the same name are repeats."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .._base.errors import DoubtError, Error, OtherContentError, Remedy
from .._base.numbers import Floats, Integers
from .._base.wording import counted, listed
from .._tables.grid import EMPTY
from .._tables.table import Table, first_rows
from .._tables.vocabulary import DESIGN_ROLES, Role, like_stimulus, like_subject, words_of
from .derived import explains, f_ratio, is_counter, is_design
from .reading import Reading

_PANELS = ("lab", "laboratory", "site", "group", "country")  # each may number its subjects from 1
_REPEAT_WORDS = frozenset(["repeat", "repetition", "rep", "replicate", "run", "round", "time", "timestamp"])
_MAY_HIDE_A_FACTOR = (None, Role.NAME, Role.REFERENCE, Role.QUESTION, Role.NOTE, Role.LAB, Role.PERSON)
_MAY_NAME_SUBJECTS = (None, Role.NAME, Role.SUBJECT, Role.PERSON, Role.OCCASION)
_MANY_REPEATS = 0.1  # of the rows; fewer are strays
_MOST_OF_THEM = 0.75  # of the repeats, for a column to account for them
_STRAY_ROWS = 0.01  # of the rows
_MOST_VALUES = 8  # of a column that are tried for `where`, and of the columns that are tried as names
_MOST_PARTS = 3  # columns in one name, when searching
_SAMPLE_ROWS = 20_000


def best_named(table: Table, columns: list[int]) -> list[int]:
    """Of columns that could name the rows, the one that tells most apart; text before numbers."""
    if len(columns) < 2:
        return columns
    return [max(columns, key=lambda column: (table.distinct([column]), not table.is_numeric(column)))]


def _completed(table: Table, naming: list[int], further: list[int]) -> list[int]:
    """`naming`, and those of `further` that tell apart rows of the same name: a video at several bitrates."""
    naming = list(naming)
    for column in further:
        if column not in naming and not table.follows(column, table.key(naming)):
            naming.append(column)
    return naming


def row_naming(table: Table, free: list[int], role: Role) -> list[int]:
    """The columns that name the rows of a wide table, which are stimuli or subjects by `role`."""
    texts = [column for column in table.having(free, None) if not table.is_numeric(column)]
    corner = Role.SUBJECT if role is Role.STIMULUS else Role.STIMULUS  # it may head the row of names instead
    general = best_named(table, table.having(free, Role.NAME, corner) + texts)
    design = table.having(free, *DESIGN_ROLES) if role is Role.STIMULUS else table.having(free, Role.LAB)
    naming = best_named(table, table.having(free, role))
    if not naming and general:
        is_name = not table.is_numeric(general[0]) and table.distinct(general) == len(table.rows)
        if is_name or not design or table.distinct(design) < table.distinct(general):
            naming = general
    naming = _completed(table, naming, design + [c for c in texts if not _is_factor(table, c, role)])
    if not naming:
        unnamed = {c: table.numbers([c])[:, 0] for c in table.having(free, None) if table.is_numeric(c)}
        naming = [column for column, values in unnamed.items() if is_counter(values) or is_design(values)]
        if table.distinct(naming) < len(table.rows):
            return []
    return naming


def _is_factor(table: Table, column: int, role: Role) -> bool:
    """A column with a few values, each of which many subjects have, is no part of their names."""
    return role is Role.SUBJECT and table.distinct([column]) <= len(table.rows) / 3


def named_rows(table: Table, columns: list[int], noun: str) -> tuple[Integers, list[str]]:
    """The distinct names and which of them each row has. Rows without any name are numbered from 1."""
    if not columns:
        return np.arange(len(table.rows)), [str(row + 1) for row in range(len(table.rows))]
    lead = [column for column in columns if table.roles[column] is not Role.ENCODING] or columns
    for column in lead[:2]:
        if (empty := ((table.grid.kinds == EMPTY) | table.grid.errors())[table.codes(column)]).any():
            raise Error(
                f"{table.origin}: {table.place(int(np.argmax(empty)), column)} is empty or an error, so the "
                f"row's {noun} is unknown; fill it in or delete the row"
            )
    if len(columns) == 1:
        return table.names(columns[0])
    key = table.key(columns)
    parts = [[table.grid.text(code) for code in table.codes(column)[first_rows(key)]] for column in columns]
    names = ["_".join(filter(None, row)) for row in zip(*parts, strict=True)]
    if len(set(names)) < len(names):
        names = [" | ".join(row) for row in zip(*parts, strict=True)]
    return key, names


def vote_naming(table: Table, free: list[int], vote: int, reading: Reading) -> tuple[list[int], list[int]]:
    """With a row per vote: the stimulus's columns and the subject's. Anonymous votes have no subject's."""

    def named_like(test: Callable[[str], bool]) -> list[int]:
        return [column for column in unknown if all(map(test, table.names(column)[1][:50]))]

    def varying(naming: list[int]) -> list[int]:
        return [column for column in unknown if not (naming and table.follows(column, table.key(naming)))]

    stated_stimulus = table.find(reading.options.stimulus_column)
    stated_subject = table.find(reading.options.subject_column)
    table.refuse_duplicates(table.having(free, Role.STIMULUS, Role.SUBJECT))
    unknown = [c for c in table.having(free, None, Role.NAME) if 1 < table.distinct([c]) < len(table.rows)]
    if reading.anonymous:
        return stated_stimulus, []
    subject = stated_subject or best_named(
        table, table.having(free, Role.SUBJECT) or named_like(like_subject)
    )
    unknown = varying(subject)
    names = [c for c in table.having(unknown, Role.NAME) if subject and not table.is_numeric(c)]
    named = stated_stimulus or best_named(
        table, table.having(free, Role.STIMULUS) or named_like(like_stimulus) or names
    )
    stimulus = stated_stimulus or _with_design(table, named, subject, free, vote, reading)
    unknown = varying(stimulus)
    if len(unknown) == 1 and bool(stimulus) != bool(subject) and _crossed(table, stimulus + subject, unknown):
        stimulus, subject, unknown = stimulus or unknown, subject or unknown, []
    vague = not stated_stimulus and stimulus == table.having(stimulus, Role.SOURCE)
    if vague and subject and len(unknown) > 1:
        found = _best_naming(table, stimulus + unknown, subject, vote)
        complete = table.distinct(found + subject) >= (1 - _STRAY_ROWS) * len(table.rows)
        if complete and (not stimulus or len(set(found) - set(stimulus)) > 1):
            stimulus, vague = found, False
    is_plainly_a_vote = reading.options.vote_columns or table.roles[vote] is Role.VOTE
    is_anonymous = is_plainly_a_vote and not unknown and table.distinct(stimulus) <= len(table.rows) / 2
    if not (stimulus and (subject or is_anonymous)):
        anonymous = [Remedy({"ignore_columns": table.titles_of(unknown)}, "if none does", guess=True)]
        raise OtherContentError(
            f"{table.origin}: seems to have a row per vote, but no column is known to name the "
            + ("subject" if stimulus else "stimulus"),
            itertools.chain(
                guesses(table, stimulus, subject, [vote]), anonymous if stimulus and unknown else []
            ),
            "call the columns stimulus, subject and vote",
        )

    for column in table.having(free, Role.LAB) if subject and not stated_subject else []:
        is_panel = words_of(table.headers[column])[0] in _PANELS
        if is_panel and not table.follows(column, table.key(stimulus + subject)):
            subject = [column, *subject]
            reading.notes.append(f"subjects of the same name in another {table.title(column)} kept apart")
    if not stated_stimulus:
        _refuse_factors(table, stimulus, subject, free, vote, vague)
    return stimulus, subject


def _with_design(
    table: Table, stimulus: list[int], subject: list[int], free: list[int], vote: int, reading: Reading
) -> list[int]:
    """Add the columns that part one name into several stimuli, as the bitrates of a video do."""
    for column in table.having(free, *DESIGN_ROLES):
        key = table.key(stimulus)
        if table.follows(column, key):
            continue
        if stimulus and subject and table.follows(column, table.key(stimulus + subject)):
            differing = _strays(table, column, key)
            if table.follows(column, table.key(subject)):
                why = "between subjects"  # their screens, say
            else:
                why = "" if differing > max(1, _STRAY_ROWS * len(key)) else f"in {counted(differing, 'row')}"
            if why:
                message = f"{table.column_text(column)} differs {why} for the same stimulus, and is not used"
                if explains(_values(table, vote), table.key([*stimulus, column]), key):
                    names = table.titles_of([*stimulus, column])
                    message += f'; the votes differ with it, so consider `stimulus_column="{names}"`'
                reading.warn("varying-column", message)
                continue
        stimulus = [*stimulus, column]
    return stimulus


def _strays(table: Table, column: int, key: Integers) -> int:
    """How many rows differ in `column` from most rows of the same key."""
    index, names = table.names(column)
    pairs, counts = np.unique(key * len(names) + index, return_counts=True)
    most = np.zeros(key.max() + 1, dtype=np.intp)
    np.maximum.at(most, pairs // len(names), counts)
    return len(key) - int(most.sum())


def _crossed(table: Table, known: list[int], other: list[int]) -> bool:
    """Whether two namings make up a test: most of their pairs have one row, or a few."""
    pairs = table.distinct(known + other)
    return pairs > max(table.distinct(known), table.distinct(other)) and pairs >= len(table.rows) / 4


def _values(table: Table, vote: int) -> Floats:
    return table.numbers([vote])[:, 0]


def _best_naming(
    table: Table, columns: list[int], subject: list[int], vote: int, base: tuple[int, ...] = ()
) -> list[int]:
    """The fewest of `columns` that, with `base`, best account for the votes; none if they do not differ."""
    table = table.keeping(np.arange(len(table.rows)) < _SAMPLE_ROWS)
    values, ranked = _values(table, vote), []
    for size in range(1, _MOST_PARTS + 1):
        for chosen in itertools.combinations(columns[:_MOST_VALUES], size):
            naming = [*base, *chosen]
            if table.distinct(naming) <= np.isfinite(values).sum() / 2:
                repeats = 1 - table.distinct(naming + subject) / len(values)
                effect = round(f_ratio(values, table.key(naming)), 6)
                numeric = sum(map(table.is_numeric, chosen))
                ranked.append((max(repeats, _STRAY_ROWS), -effect, size, numeric, naming))
    best = min(ranked)[-1] if ranked else []
    return best if best and (base or explains(values, table.key(best))) else []


def guesses(table: Table, stimulus: list[int], subject: list[int], votes: list[int]) -> Iterator[Remedy]:
    """Ways to read a table as a row per vote, for the namings that are not known."""
    may_name = (*_MAY_HIDE_A_FACTOR, *DESIGN_ROLES, Role.STIMULUS, Role.SUBJECT, Role.OCCASION)
    table = table.keeping(np.arange(len(table.rows)) < _SAMPLE_ROWS)
    repeating = [
        c for c in table.having(table.filled, *may_name) if 1 < table.distinct([c]) <= len(table.rows) / 2
    ]
    found = []
    for vote in votes[:_MOST_VALUES]:
        columns = [column for column in repeating if column not in (vote, *stimulus, *subject)][:_MOST_VALUES]
        for who in [subject] if subject else ([c] for c in table.having(columns, *_MAY_NAME_SUBJECTS)):
            what = stimulus or _best_naming(table, [c for c in columns if c not in who], who, vote)
            if what and table.distinct(what + who) >= _MOST_OF_THEM * len(table.rows):
                settings = {
                    "stimulus_column": None if stimulus else table.titles_of(what),
                    "subject_column": None if subject else table.titles_of(who),
                    "vote_columns": table.titles_of([vote]) if len(votes) > 1 else None,
                }
                found.append((f_ratio(_values(table, vote), table.key(what)), Remedy(settings, guess=True)))
    best = max((ratio for ratio, _ in found), default=0)
    yield from (remedy for ratio, remedy in found if ratio == best)


def _refuse_factors(
    table: Table, stimulus: list[int], subject: list[int], free: list[int], vote: int, vague: bool
) -> None:
    """A column with a few values for each stimulus may be part of what was rated, or say what was asked.

    `vague` stimuli are named by their source alone.
    """
    key, rows = table.key(stimulus), len(table.rows)
    has_repeats = table.distinct(stimulus + subject) <= (1 - _MANY_REPEATS) * rows

    def is_factor(column: int) -> bool:
        role = table.roles[column]
        if not (has_repeats or vague or role is Role.QUESTION):
            return False
        finer = table.key([*stimulus, column])
        if not key.max() < finer.max() < rows / 2 or "comment" in table.headers[column].lower():
            return False
        if not subject or table.follows(column, table.key(subject)):
            return role is Role.QUESTION or (not subject and explains(_values(table, vote), finer, key))
        if role is Role.OCCASION:
            named_as_repeat = _REPEAT_WORDS.intersection(words_of(table.headers[column]))
            return has_repeats and not named_as_repeat and explains(_values(table, vote), finer, key)
        may_name = vague and role in (None, Role.NAME, Role.REFERENCE)
        return may_name or tells_apart(table, column, stimulus + subject)

    candidates = [
        c for c in table.having(free, *_MAY_HIDE_A_FACTOR, Role.OCCASION) if c not in stimulus + subject
    ]
    if factors := list(filter(is_factor, candidates)):
        naming = _best_naming(table, factors, subject, vote, tuple(stimulus)) or [*stimulus, factors[0]]
        if table.roles[factors[0]] is Role.PERSON:
            raise doubt_of_repeats(table, factors[:1], {"subject_column": [*subject, factors[0]]})
        raise doubt_of_repeats(table, naming[len(stimulus) :], {"stimulus_column": naming}, factors)


def refuse_false_repeats(table: Table, naming: list[int], free: list[int], setting: str | None) -> None:
    """Stop if a `free` column tells apart the rows of one name. `setting` could add it to the name."""
    if table.distinct(naming) <= (1 - _MANY_REPEATS) * len(table.rows):
        for column in table.having(free, *_MAY_HIDE_A_FACTOR):
            is_few = table.distinct([column]) <= len(table.rows) / 2
            is_comment = "comment" in table.headers[column].lower()
            if is_few and not is_comment and tells_apart(table, column, naming):
                raise doubt_of_repeats(table, [column], {setting: [*naming, column]} if setting else {})


def tells_apart(table: Table, column: int, naming: list[int]) -> bool:
    names, rows = table.distinct(naming), len(table.rows)
    told = table.distinct([*naming, column]) - names
    return told >= _MANY_REPEATS * rows and told >= min(_MOST_OF_THEM * (rows - names), names / 2)


def doubt_of_repeats(
    table: Table, columns: list[int], namings: dict[str, list[int]], factors: list[int] | None = None
) -> DoubtError:
    """Rows of one name differ in `columns`. `namings` would part them, and ignoring `factors` would not."""
    values = table.names(columns[0])[1]
    remedies = [
        Remedy({"where": f"{table.titles_of(columns)}={value}"}, "to score one value alone")
        for value in (values[:_MOST_VALUES] if len(columns) == 1 else [])
    ]
    for setting, naming in namings.items():
        noun = "stimuli" if setting == "stimulus_column" else "subjects"
        remedies.append(Remedy({setting: table.titles_of(naming)}, f"if they are different {noun}"))
    if table.roles[columns[0]] is not Role.QUESTION and factors != []:
        remedies.append(
            Remedy({"ignore_columns": table.titles_of(factors or columns)}, "if they are repeats")
        )
    return DoubtError(
        f"{table.origin}: the votes on one stimulus differ in {listed(map(table.column_text, columns))}, "
        f"which has {listed(values, 4)}, so they may not be repeats",
        remedies,
    )
