"""A row per stimulus, with the number or the share of the votes that each grade got."""

import re

import numpy as np

from .._base.errors import DoubtError, Error, Remedy
from .._base.numbers import FEWEST_ROWS, Floats, Integers, pearson
from .._tables.grid import LARGEST_VOTE, MOST_VOTES, NUMBER, TEXT, WORD, check_cells, parse
from .._tables.table import Table, first_rows
from .._tables.vocabulary import Role, like_stimulus, like_subject, shape_of, words_of
from .derived import rounding_of
from .model import Votes
from .naming import named_rows, refuse_false_repeats, row_naming
from .reading import Reading, finish, says_simulated, votes_of
from .rows import without_summaries

_GRADES = range(3, 12)  # how many a scale has
_GRADE = re.compile(r"(?:(?<!\w)-|(?<=_)-)?\d+")
_COUNTING_WORDS = frozenset(["n", "num", "count", "counts", "cnt", "freq", "share", "pct", "percent", "prop"])
_TOTAL_WORDS = frozenset(["n", "total", "count", "votes", "ratings", "subjects", "sum"])
_SAME_TOTAL = 0.03  # how far rounding may move a sum of shares
_MANY_ZEROS = 0.1  # of the cells
_AGREEING = 0.3  # a correlation between the first column and the last
_MOST_ROWS = 0.75


def read_counts(table: Table, reading: Reading) -> Votes | None:
    """None if the columns are not grades."""
    options = reading.options
    if options.layout != "counts" and (options.layout or options.vote_columns or options.subject_column):
        return None
    ignored = table.find(options.ignore_columns)
    free = table.find(options.vote_columns) or [c for c in range(len(table.headers)) if c not in ignored]
    if not (grade_of := _grades(table, free)):
        if options.layout:
            raise Error(f"{table.origin}: no columns are named after grades; call them n1, n2 and so on")
        return None
    columns, grades = list(grade_of), np.array(list(grade_of.values()))
    body = without_summaries(table, columns, Reading(options))
    if not (options.layout or _are_counts(body, columns, grades)):
        return None
    table = reading.select(without_summaries(table, columns, reading), named=False)
    others = [column for column in table.filled if column not in columns]
    free = [column for column in others if column not in ignored]
    naming = table.find(options.stimulus_column) or row_naming(table, free, Role.STIMULUS)
    if naming and not options.stimulus_column:
        refuse_false_repeats(table, naming, free, "stimulus_column")
    table = reading.select(table)
    key, stimuli = named_rows(table, naming, "stimulus")
    rows, grade = counted_rows(table, columns, _counts(table, columns, free, reading))
    of_stimulus = [column for column in others if [column] != naming and table.follows(column, key)]
    reading.set_aside(table, set(others) - set(naming), "about the stimuli")
    votes = votes_of(
        table.origin,
        (key[rows], stimuli),
        None,
        grades[grade],
        attributes=table.frame(of_stimulus, first_rows(key)),
        simulated=says_simulated(table.titles),
    )
    if options.scale is None:
        reading.options = options.updated({"scale": (grades.min(), grades.max())})
    return finish(votes, "counts", lambda k: table.place(rows[k], columns[grade[k]]), reading)


def counted_rows(table: Table, columns: list[int], counts: Floats | None = None) -> tuple[Integers, Integers]:
    """For each thing that `columns` count: its row, and which of them counts it."""
    counts = _numbers(table, columns) if counts is None else counts
    if (wrong := ~(counts >= 0) | (counts != np.round(counts)) | (counts > MOST_VOTES)).any():
        row, k = np.argwhere(wrong)[0].tolist()
        cell = table.cell_text(row, columns[k])
        raise Error(f"{table.origin}: {table.place(row, columns[k])}: {cell} is not a count; correct it")
    check_cells(table.origin, int(counts.sum()), 1, MOST_VOTES)
    return np.divmod(np.repeat(np.arange(counts.size), counts.astype(np.intp).ravel()), len(columns))


def _numbers(table: Table, columns: list[int]) -> Floats:
    """An empty cell counts nothing, `25%` is 25, and a word is NaN."""
    codes, grid = table.block(columns), table.grid
    numbers = np.where(grid.kinds[codes] == NUMBER, grid.numbers[codes], 0)
    for code in np.unique(codes[(np.isin(grid.kinds, (WORD, TEXT)) | grid.errors())[codes]]).tolist():
        kind, number = parse(grid.text(code).rstrip(" %"), None)
        numbers[codes == code] = number if kind == NUMBER else np.nan
    return np.where(np.abs(numbers) < LARGEST_VOTE, numbers, np.nan)


def _grades(table: Table, columns: list[int]) -> dict[int, float]:
    """The grade that each column stands for: `Good`, or one of a series like `n1` to `n5`."""
    series: dict[str, dict[int, float]] = {}
    for column in columns:
        header = table.headers[column]
        is_a_name = like_subject(header) or like_stimulus(header)
        kind, number = parse(" ".join(w for w in words_of(header) if w not in _COUNTING_WORDS), ".")
        if (worded := parse(header, "."))[0] == WORD or kind == WORD:
            series.setdefault("", {})[column] = worded[1] if worded[0] == WORD else number
        elif len(found := _GRADE.findall(header)) == 1 and not is_a_name:
            series.setdefault(_GRADE.sub("#", header.lower()), {})[column] = float(found[0])
    for grades in series.values():
        ordered = sorted(grades.values())
        if len(ordered) in _GRADES and ordered[0] <= 1 and (np.diff(ordered) == 1).all():
            return dict(sorted(grades.items(), key=lambda item: item[1]))
    return {}


def _are_counts(table: Table, columns: list[int], grades: Floats) -> bool:
    """Subjects agree with each other, whereas many votes for the lowest grade mean few for the highest."""
    header = table.headers[columns[0]]
    if "#" not in shape_of(header) or parse(header, ".")[0] == WORD:
        return True
    cells = _numbers(table, columns)
    cells = cells[(known := np.isfinite(cells).all(axis=1) & cells.any(axis=1))]
    if not len(cells) or (cells < 0).any():
        return False
    totals, zeros = cells.sum(axis=1), (table.numbers(columns)[known] == 0).mean()
    for own in table.numbers(table.with_role(Role.MEAN))[known].T:
        if np.mean(np.abs(cells @ grades / totals - own) <= rounding_of(own) + _SAME_TOTAL) > 0.5:
            return True
    ends = pearson(cells[:, 0], cells[:, -1]) if len(cells) >= FEWEST_ROWS else np.nan
    if _COUNTING_WORDS.intersection(words_of(header)) and (zeros or ends < 0 or cells.max() > grades.max()):
        if ends > _AGREEING:
            raise DoubtError(
                f"{table.origin}: columns like {header} may count grades, but agree as subjects do",
                [
                    Remedy({"layout": "counts"}, "if they count votes"),
                    Remedy({"layout": "wide"}, "if they are subjects"),
                ],
            )
        return True
    have_one_total = np.ptp(totals) <= _SAME_TOTAL * totals.max()
    return bool(ends < 0 and (have_one_total or (zeros >= _MANY_ZEROS and _have_one_peak(cells))))


def _have_one_peak(cells: Floats) -> bool:
    """Whether the zeros of most rows lie at their ends, as the grades that nobody chose do."""
    starts = np.diff(cells > 0, axis=1, prepend=False) & (cells > 0)
    return bool(np.mean(starts.sum(axis=1) == 1) >= _MOST_ROWS)


def _counts(table: Table, columns: list[int], free: list[int], reading: Reading) -> Floats:
    """The cells; or, if they are shares, those shares of the row's total."""
    cells = _numbers(table, columns)
    sums = cells.sum(axis=1)
    totals = [
        c for c in free if table.is_numeric(c) and _TOTAL_WORDS.intersection(words_of(table.headers[c]))
    ]
    stated = [table.numbers([column])[:, 0] for column in totals]
    is_whole = (cells == np.round(cells)).all()
    percent = "%" in "".join(table.grid.row_texts(table.rows[0])[column] for column in columns)
    are_shares = any((np.abs(sums[sums > 0] / whole - 1) <= _SAME_TOTAL).all() for whole in (1, 100))
    add_up = is_whole and any((total == sums).all() for total in stated)
    if np.isnan(cells).any() or not are_shares or add_up:
        return cells
    usable = [k for k, total in enumerate(stated) if (total == np.round(total)).all() and (total >= 0).all()]
    if not usable and is_whole and not percent and (sums == sums[0]).all():
        message = f"every row adds up to {sums[0]:g}, taken as that many votes; if these are percentages, "
        reading.warn(
            "counts-or-shares", message + "the intervals are wrong until a column n gives the totals"
        )
        return cells
    if not usable:
        raise DoubtError(
            f"{table.origin}: has each grade's share of the votes, but not their number",
            advice="add a column n with each row's total",
        )
    reading.notes.append(f"shares of {table.title(totals[usable[0]])}")
    # Rounding the running sum keeps each row's total.
    running = cells.cumsum(axis=1) / np.where(sums > 0, sums, 1)[:, None] * stated[usable[0]][:, None]
    return np.diff(np.round(running), axis=1, prepend=0)
