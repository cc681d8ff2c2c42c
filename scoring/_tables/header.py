"""Finds where the titles end, which row names the columns and where the data begin."""

from dataclasses import replace

import numpy as np

from .._base.errors import DoubtError, Error, OtherContentError, Remedy
from .._base.numbers import Integers, Mask
from .grid import EMPTY, LARGEST_VOTE, MISSING, NUMBER, TEXT, WORD, Grid, holds_value
from .table import Table
from .vocabulary import NAMING_ROLES, Role, role_of, shape_of

_TOP_ROWS = 60  # the header is looked for among these
_SAMPLE_ROWS = 2000
_NAMING_STIMULI = (Role.STIMULUS, Role.SOURCE, Role.CONDITION)
_CAPTION_CELLS = 2  # `Subjects:` and `24`
# A first row of whole numbers may number the subjects. These say when it does.
_COUNTING_SHARE = 0.7  # of the steps between the numbers are 1
_FEWEST_WITH_REPEATS = 6  # numbers, if some stand twice
_FEWEST_RISING = 7  # numbers, for their order alone to tell
_FEWEST_COUNTING = 3  # numbers that count from 0 or 1, for a doubt
_FEWEST_ABOVE_VOTES = 4  # numbers and rows, for a doubt where most numbers are above the votes
_TOP_OF_VOTES = 0.99  # a quantile, so that a slip among the votes does not count
_HIGHEST_VOTE = 100


def find_table(grid: Grid, header: bool | None = None) -> Table:
    """`header` says whether there is one; None finds out."""
    rows = np.flatnonzero((grid.kinds != EMPTY)[grid.codes].any(axis=1))
    if not len(rows):
        raise OtherContentError(f"{grid.origin}: is empty; check that it is the right file")
    kinds = grid.kinds[grid.codes[rows[:_SAMPLE_ROWS]]]
    values = holds_value(kinds)
    numeric = values.sum(axis=0) >= np.maximum((kinds[len(kinds) // 4 :] == TEXT).sum(axis=0), 1)
    block, start = _text_header(grid, rows, kinds, numeric)
    if header is False:
        block = []
    elif start < len(rows) - 1 and not (block and _names_the_numbers(kinds[block][:, numeric])):
        top = rows[start:_SAMPLE_ROWS]
        if (header and not block) or _is_numeric_header(grid, top, numeric, bool(block)):
            block, start = [*block, start], start + 1
    return _table(grid, rows, block, start)


def frame_table(grid: Grid, levels: int) -> Table:
    """The table of a DataFrame, whose header is known."""
    kept = (grid.kinds != EMPTY)[grid.codes].any(axis=1)
    kept[:levels] = True
    return _table(grid, np.flatnonzero(kept), list(range(levels)), levels)


def _text_header(grid: Grid, rows: Integers, kinds: np.ndarray, numeric: Mask) -> tuple[list[int], int]:
    """The rows of words above the columns of numbers, and the first row after them and the titles."""
    filled = (kinds != EMPTY).sum(axis=1)
    usual = np.median(filled[len(filled) // 2 :])
    if not numeric.any():
        widest = int(np.argmax(filled >= usual))
        return [widest], widest + 1
    words, values = (kinds[:, numeric] == TEXT).sum(axis=1), holds_value(kinds[:, numeric]).sum(axis=1)
    block: list[int] = []
    start = 0
    for k in range(min(len(kinds), _TOP_ROWS)):
        texts = grid.row_texts(rows[k])
        first = next(filter(None, texts))
        remark = first.startswith(("# ", "//")) and filled[k] < usual
        has_header = bool(block) and filled[block].max() >= usual
        alone = filled[k] == 1 < usual and not values[k] and not has_header
        values_below, words_below = values[k + 1 : k + 2].sum(), words[k + 1 : k + 2].sum()
        is_caption = not has_header and filled[k] <= _CAPTION_CELLS < usual
        is_data = has_header and _is_data(kinds[k], kinds[k + 1 :], numeric) and not all(map(role_of, texts))
        if alone and role_of(first) in NAMING_ROLES and values_below > words_below:
            block = [k]  # only the names have a heading
        elif remark or alone:
            block = []
        elif words[k] > values[k] and not is_data:
            adjoining = bool(block) and rows[k] == rows[block[-1]] + 1
            block = [*block, k] if adjoining or has_header else [k]
        elif has_header and np.isin(kinds[k], (EMPTY, MISSING)).all() and not numeric.all():
            pass  # units such as `-`, without a name
        elif is_caption and _header_follows(words, values, filled, k, first):
            block = []  # `Subjects: 24`
        elif not has_header and not values_below and words_below > numeric.sum() / 2:
            block = [*block, k]  # the subjects' numbers, above rows that describe them
        else:
            break
        start = k + 1
    # `Date: today` and the like, straight above the data, are no header.
    labels = [next(filter(None, grid.row_texts(rows[k]))) for k in block]
    are_captions = block and filled[block].max() <= _CAPTION_CELLS < usual
    return [] if are_captions and all(label.endswith(":") for label in labels) else block, start


def _is_data(row: np.ndarray, below: np.ndarray, numeric: Mask) -> bool:
    """Whether a row under the header is a row of data with words for numbers, rather than units."""
    alone = (row[numeric] == TEXT).sum() == 1 and (row[~numeric] == TEXT).any()
    return bool(holds_value(row[numeric]).any() or (alone and len(below)))


def _header_follows(words: np.ndarray, values: np.ndarray, filled: np.ndarray, k: int, first: str) -> bool:
    wider = k + int(np.argmax(filled[k:] > _CAPTION_CELLS))
    return bool(words[wider] > values[wider] or first.endswith(":"))


def _names_the_numbers(header_kinds: np.ndarray) -> bool:
    return bool(2 * (header_kinds != EMPTY).any(axis=0).sum() > header_kinds.shape[1])


def _is_numeric_header(grid: Grid, rows: Integers, numeric: Mask, under_words: bool) -> bool:
    """Whether the first of `rows` numbers the subjects, rather than holding their votes."""
    kinds, texts = grid.kinds[grid.codes[rows]], grid.row_texts(rows[0])
    first = kinds[0]
    titled = any(role_of(texts[column]) for column in np.flatnonzero(first == TEXT))
    if titled and not under_words and (first[numeric] == TEXT).any():
        return True
    cells = numeric & ((first == NUMBER) | (first == WORD))
    ids = grid.numbers[grid.codes[rows[0], cells]]
    if len(ids) < max(2, numeric.sum() / 2) or ((np.abs(ids) >= LARGEST_VOTE) | (ids != ids.round())).any():
        return False
    counting = (np.diff(ids) == 1).mean() >= _COUNTING_SHARE
    if len(set(ids)) < len(ids) and not (counting and len(ids) >= _FEWEST_WITH_REPEATS):
        return False
    labels = np.flatnonzero(~numeric & (kinds[1:] == TEXT).any(axis=0))
    if any(role_of(texts[column]) for column in labels) or (len(labels) and (first[labels] == EMPTY).all()):
        return True
    if first[np.argmax(numeric)] == EMPTY and counting:  # the corner above a column of row numbers
        return True
    below = grid.numbers[grid.codes[np.ix_(rows[1:], np.flatnonzero(cells))]]
    if np.isnan(below).all():
        return False
    beyond = ids > np.nanquantile(below, _TOP_OF_VOTES, method="higher")
    rising = len(ids) >= _FEWEST_RISING and (np.diff(ids) > 0).all()
    if (rising and (counting or beyond.any())) or (beyond.all() and ids.min() > _HIGHEST_VOTE):
        return True
    if any(shape_of(texts[c]) == shape_of(grid.text(grid.codes[rows[1], c])) for c in labels):
        return False  # its name is like the next row's
    counts_from_start = counting and len(ids) >= _FEWEST_COUNTING and ids[0] <= 1
    if counts_from_start or (beyond.mean() > 0.5 and len(ids) >= _FEWEST_ABOVE_VOTES < len(rows)):
        raise DoubtError(
            f"{grid.origin}: row {grid.lines[rows[0]]} may number the columns or hold votes",
            [Remedy({"header": True}, "if it numbers them"), Remedy({"header": False}, "if it holds votes")],
        )
    return False


def _table(grid: Grid, rows: Integers, block: list[int], start: int) -> Table:
    body, blank = rows[start:], [""] * grid.codes.shape[1]
    if not len(body):
        raise OtherContentError(f"{grid.origin}: has no rows of data; check that it is the right file")
    texts = {k: grid.row_texts(rows[k]) for k in range(start)}
    if not block:
        titles = [" ".join(filter(None, row)) for row in texts.values()]
        return Table(grid, body, blank, blank, None, titles)

    # The names are in the row that tells the most columns apart; the others hold groups or units.
    def telling(k: int) -> tuple[int, int, int]:
        names = set(texts[k]) - {""}
        return len(names), sum(role_of(name) is not None for name in names), k

    main = max(block, key=telling)
    others = [texts[k] for k in reversed(block) if k != main]
    headers = [
        name or next(filter(None, (row[c] for row in others)), "") for c, name in enumerate(texts[main])
    ]
    lowest = texts[block[-1]]
    if main != block[-1] and any(role_of(name) in _NAMING_STIMULI for name in lowest):
        # `Subject -->` is a caption for the cells beside it; the lowest row names the columns in front.
        for column, name in enumerate(texts[main]):
            if role_of(name) is Role.SUBJECT or not any(map(str.isalnum, name)):
                headers[column] = lowest[column] or ("" if name else headers[column])
    groups = texts[main - 1] if main - 1 in block else blank
    if main + 1 in block and "" in texts[main] and all(texts[main + 1][1:]):  # names merged over repeats
        groups, headers = texts[main], texts[main + 1]
    titles = [" ".join(filter(None, row)) for k, row in texts.items() if k != main]
    # Files that were joined end to end repeat their header.
    body = body[(grid.codes[body] != grid.codes[rows[main]]).any(axis=1)]
    header_rows = tuple(rows[block].tolist())
    return _checked_widths(Table(grid, body, headers, groups, int(rows[main]), titles, header_rows))


def _checked_widths(table: Table) -> Table:
    """Refuse a row of text with more fields than the others: its cells are in the wrong columns."""
    grid = table.grid
    if grid.widths is None or table.header_row is None or not len(table.rows):
        return table
    width = int(grid.widths[table.header_row])
    longer = (grid.kinds[grid.codes[table.rows, width:]] != EMPTY).any(axis=1)
    if not longer.any():
        return table
    if (grid.widths[table.rows] == width + 1).all() and len(table.names(0)[1]) == len(table.rows):
        return replace(table, headers=["", *table.headers[:-1]])  # R leaves the row names without a header
    if longer.mean() > 0.5 and width <= _CAPTION_CELLS:
        return table  # one heading over all the votes
    row = table.rows[np.argmax(longer)]
    raise Error(
        f"{grid.origin}: row {grid.lines[row]} has {grid.widths[row]} fields, but the header has {width}; "
        "put quotes around a cell that holds the separator, or name every column"
    )
