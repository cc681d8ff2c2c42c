"""Which columns of a wide table hold votes. Taking a mean or a number for a subject is the worst outcome."""

import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._base.errors import DoubtError, OtherContentError, Remedy
from .._base.numbers import FEWEST_ROWS, Floats, pearson
from .._base.wording import listed
from .._tables.grid import column_letters
from .._tables.table import Table
from .._tables.vocabulary import (
    Role,
    hints_at_design,
    is_side_series,
    like_stimulus,
    like_subject,
    may_be_person,
    shape_of,
)
from .derived import (
    ENOUGH_ROWS,
    computed_columns,
    is_counter,
    is_design,
    is_fractional,
    is_statistic,
    rounding_of,
)
from .long import guessed_readings
from .reading import Reading
from .scale import USUAL_CODES

_STIMULUS_LIKE = (Role.REFERENCE, Role.SOURCE, Role.ENCODING)
_SAMPLE_CELLS, _FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_ROWS = 400_000, 50, 2000
_SERIES_SHARE = 0.7  # of the columns are named alike, if they are a series
_FREELY_NAMED = 3  # more columns than this outside a series show that stimuli are named at will
_LEADING_COLUMNS = 4  # may number the rows
_OUTSIDE_SHARE = 0.4  # of a column's numbers lie off the scale, if it holds no votes
_UNRELATED = 0.2  # a correlation with the mean vote below this is none
_REVERSED = -0.5
_SHORT_SCALE_VOTE, _SHORT_SCALE_TOP, _LONG_SCALE_TOP = 7, 11, 100
_FINELY_MEASURED = 0.001  # votes have fewer decimals
_FEWEST_AMONG_RESULTS = 5  # columns
_SAME_SUM, _FEWEST_SUMS = 0.02, 5  # how closely, and in how many rows, the sums of shares agree


def candidates(table: Table, taken: list[int], *, of_subjects: bool = True) -> list[int]:
    """The columns of numbers whose names do not rule out votes, and the other members of their series."""
    free = [c for c in table.filled if c not in taken and not is_side_series(table.headers[c])]
    # A stimulus may well be called `reference` or `low bitrate`.
    roles = (None, Role.VOTE) if of_subjects else (None, Role.VOTE, *_STIMULUS_LIKE)
    found = [
        column
        for column in free
        if table.is_numeric(column) and (table.roles[column] in roles or may_be_person(table.headers[column]))
    ]
    # One heading over many columns: `Subjects`, then empty cells.
    found += [
        column
        for column in free
        if table.roles[column] in (Role.SUBJECT, Role.STIMULUS, Role.COUNT)
        and table.is_numeric(column)
        and column + 1 in found
        and not table.headers[column + 1]
        and table.headers[column].lower().rstrip(":->").endswith(("s", "stimuli"))
    ]
    shapes = Counter(shape_of(table.headers[column]) for column in found)
    series = {shape for shape, count in shapes.items() if count > 1 and "#" in shape}
    members = [
        c for c in range(len(table.headers)) if c not in taken and shape_of(table.headers[c]) in series
    ]
    return sorted({*found, *(column for column in members if table.roles[column] is None)})


def sample(table: Table, columns: list[int]) -> Floats:
    """The first rows, without what may be codes for a missing vote."""
    rows = max(_FEWEST_SAMPLE_ROWS, min(_MOST_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(columns), 1)))
    matrix = table.numbers(columns, slice(rows))
    codes = [code for code in USUAL_CODES if code not in (-1, 99)]
    matrix[np.isin(matrix, codes) | np.isinf(matrix)] = np.nan
    if not ((matrix < 0) & (matrix != -1)).any():
        matrix[matrix == -1] = np.nan
    return matrix


def vote_columns(table: Table, columns: list[int], of_subjects: bool, reading: Reading) -> list[int]:
    """Those of the candidate `columns` that hold votes. They are subjects, or else stimuli."""
    matrix = sample(table, columns)
    data = dict(zip(columns, matrix.T, strict=True))
    plain = [column for column in columns if table.roles[column] is None]
    series = _series(table, columns, of_subjects)
    named = {column for column in series if table.headers[column]}

    def is_known(column: int) -> bool:
        if not may_be_person(table.headers[column]):
            return False
        others = matrix[:, np.isin(columns, plain)]
        return bool(series) or not of_subjects or is_statistic(data[column], others, named=True)

    columns = [column for column in columns if not is_known(column)]
    _refuse_too_few(table, columns)
    computed, beyond = ([columns[k] for k in found] for found in computed_columns(_stack(data, columns)))
    numbering = _leading_numbering(columns, data, named)
    reading.reasons |= dict.fromkeys(computed, "computed from the votes")
    reading.reasons |= dict.fromkeys(numbering, "numbers of the design")
    computed += numbering
    # A last subject is not the mean of the others, so a series is trusted unless it is only numbered.
    columns = [c for c in columns if c not in computed or (c in named and len(matrix) < ENOUGH_ROWS)]
    _refuse_too_few(table, columns)

    shapes = {column: shape_of(table.headers[column]) for column in columns if column in series}
    sizes = Counter(shapes.values())
    main = [column for column, shape in shapes.items() if sizes[shape] == max(sizes.values())]
    usual = _Usual.of(_stack(data, main or columns))
    unlike: list[int] = []
    doubtful: list[int] = []
    for column in columns:
        if column in named and (column in main or not of_subjects):
            continue
        opposed = of_subjects and usual.opposes(data[column])
        describes = table.roles[column] or (column not in series and is_design(data[column], rising=False))
        hinted = of_subjects and not series and hints_at_design(table.headers[column])
        if usual.rules_out(data[column], of_subjects) or (describes and opposed):
            unlike.append(column)
        elif column not in named and (hinted or _stands_out(table, column, series, beyond)):
            (unlike if opposed else doubtful).append(column)
    columns = [column for column in columns if column not in unlike]
    if of_subjects and len(matrix) >= ENOUGH_ROWS and len(columns) > _FREELY_NAMED:
        # A level of distortion may have any name, and numbers like votes. It stands at an end of them.
        row_means = _Usual.of(_stack(data, columns)).row_means
        regular = [column for column in columns if is_design(data[column], rising=False)]
        for column in sorted({columns[0], columns[-1]} - series - set(doubtful)):
            if regular == [column] or pearson(data[column], row_means) < _REVERSED:
                doubtful.append(column)
    if not series and len(unlike) > len(columns) / 2:
        columns = []
    _refuse_too_few(table, columns)
    _refuse_other_tables(table, columns, _stack(data, columns), bool(series))
    if doubtful := [column for column in doubtful if not _heads_block(table, column, columns)]:
        raise DoubtError(
            f"{table.origin}: {listed(map(table.column_text, doubtful))} may or may not hold votes",
            [
                Remedy({"ignore_columns": ",".join(map(column_letters, doubtful))}, "if not"),
                Remedy({"vote_columns": ranges(columns)}, "if so"),
            ],
        )
    reading.reasons |= dict.fromkeys(unlike, "unlike the votes")
    if unlike:
        reading.warn(
            "column-set-aside",
            f"set aside {listed(map(table.column_text, unlike))}, whose numbers are unlike the votes",
        )
    return columns


@dataclass(frozen=True)
class _Usual:
    """What the columns of votes are like."""

    low: float
    high: float
    fractional: bool
    row_means: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "_Usual":
        with warnings.catch_warnings(action="ignore"):  # about empty rows and columns
            low, high = (float(np.nanmedian(f(matrix, axis=0))) for f in (np.nanmin, np.nanmax))
            fractional = np.mean([rounding_of(2 * column) < 0.5 for column in matrix.T]) >= 0.5
            return cls(low, high, bool(fractional), np.nanmean(matrix, axis=1))

    def rules_out(self, column: Floats, of_subjects: bool) -> bool:
        known = column[~np.isnan(column)]
        if not len(known):
            return False
        if is_fractional(known) and not self.fractional:
            return True
        if of_subjects and len(known) >= ENOUGH_ROWS and self.high > self.low:
            margin = (self.high - self.low) / 2
            low, high = self.low - margin, self.high + margin
        else:  # a few votes show little of the scale, and stimuli differ far more than subjects
            largest = max(abs(self.low), abs(self.high))
            high = 2 * largest if largest > _LONG_SCALE_TOP else _LONG_SCALE_TOP
            high = _SHORT_SCALE_TOP if largest <= _SHORT_SCALE_VOTE and of_subjects else high
            low = -high
        return bool(np.mean((known < low) | (known > high)) > _OUTSIDE_SHARE)

    def opposes(self, column: Floats) -> bool:
        """Whether the column clearly has nothing to do with the others' votes."""
        both = ~np.isnan(column) & ~np.isnan(self.row_means)
        if both.sum() >= FEWEST_ROWS and np.ptp(column[both]) == 0:
            return True
        return both.sum() >= ENOUGH_ROWS and pearson(column, self.row_means) < _UNRELATED


def _stack(data: dict[int, Floats], columns: list[int]) -> Floats:
    return np.column_stack([data[column] for column in columns])


def _series(table: Table, columns: list[int], of_subjects: bool) -> set[int]:
    """The columns named alike (user1, user2, or all unnamed), if they are most of them."""
    shapes = {column: shape_of(table.headers[column]) for column in columns}
    counts = Counter(shapes.values())
    like = like_subject if of_subjects else like_stimulus
    members = {
        column
        for column, shape in shapes.items()
        if (counts[shape] > 1 and ("#" in shape or not shape)) or like(table.headers[column])
    }
    # user7b and `user7 (again)` belong with user7.
    stems = tuple({shapes[column] for column in members if "#" in shapes[column] and shapes[column] != "#"})
    members |= {column for column in columns if shapes[column].startswith(stems)}
    named_at_will = not of_subjects and len(members) < len(columns) - _FREELY_NAMED
    return members if len(members) >= _SERIES_SHARE * len(columns) and not named_at_will else set()


def _stands_out(table: Table, column: int, series: set[int], beyond: list[int]) -> bool:
    role = table.roles[column]
    odd_name = bool(series) and column not in series and role not in (Role.REFERENCE, Role.SOURCE)
    return odd_name or column in beyond or role is Role.VOTE


def _heads_block(table: Table, column: int, columns: list[int]) -> bool:
    """Whether the column's name is a heading over it and the unnamed columns that follow."""
    unnamed_next = column + 1 in columns and not table.headers[column + 1]
    return unnamed_next and table.roles[column] is not None


def _leading_numbering(columns: list[int], data: dict[int, Floats], named: set[int]) -> list[int]:
    """Row numbers, or source and condition numbers, in front of the votes."""
    found = []
    for column in columns[:_LEADING_COLUMNS]:
        values = data[column]
        counting = is_counter(values) and (len(values) > 5 or values[0] == 0)
        if column in named or not (counting or (is_design(values) and len(values) >= ENOUGH_ROWS)):
            break
        found.append(column)
    return found


def _refuse_too_few(table: Table, columns: list[int]) -> None:
    if len(columns) < 2 and not (columns and like_subject(table.headers[columns[0]])):
        raise no_votes(table)


def no_votes(table: Table) -> OtherContentError:
    advice = "give a table with a column per subject, or with the columns stimulus, subject and vote"
    if table.with_role(Role.MEAN):
        advice += "; mean scores serve the commands compare, align and correlate as they are"
    cause = f"{table.origin}: found no subjects' votes among {listed(map(table.title, table.filled), 8)}"
    return OtherContentError(cause, guessed_readings(table), advice)


def _refuse_other_tables(table: Table, columns: list[int], matrix: Floats, is_series: bool) -> None:
    """Tables of measurements, and tables that count the votes for each grade."""
    is_measured = np.mean([rounding_of(column) < _FINELY_MEASURED for column in matrix.T]) > 0.5
    results = table.with_role(Role.STATISTIC, Role.MEAN, Role.ENCODING)
    among_results = results or len(columns) < _FEWEST_AMONG_RESULTS
    if is_measured and among_results and not (is_series or _own_mean_fits(table, matrix)):
        raise no_votes(table)
    totals = np.nansum(matrix, axis=1)
    shares_out = (
        len(matrix) >= _FEWEST_SUMS and (matrix == 0).any() and np.ptp(totals) <= _SAME_SUM * totals.max()
    )
    if shares_out and 2 < len(columns) <= _SHORT_SCALE_TOP and not (matrix < 0).any():
        raise OtherContentError(
            f"{table.origin}: every row adds up to the same, as counts of grades do and votes do not",
            [
                Remedy({"layout": "counts"}, "if they are counts"),
                Remedy({"vote_columns": ranges(columns)}, "if they are votes", guess=True),
            ],
            "name columns of counts n1, n2 and so on",
        )


def _own_mean_fits(table: Table, matrix: Floats) -> bool:
    means = sample(table, table.with_role(Role.MEAN))
    rows = min(len(means), len(matrix))
    return any(is_statistic(column[:rows], matrix[:rows], named=True) for column in means.T)


def ranges(columns: list[int]) -> str:
    runs = np.split(np.array(columns), np.flatnonzero(np.diff(columns) != 1) + 1)
    return ",".join(
        ":".join(dict.fromkeys([column_letters(run[0]), column_letters(run[-1])])) for run in runs
    )
