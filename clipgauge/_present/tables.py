"""Tables for people to read, and how they and paragraphs are fitted to a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import zip_longest

from scoring._internal import Row

from .._base.text import cell_text, printable
from .wrapping import continued, width_of, wrapped

_GAP = "  "
_NARROWEST_TEXT = 24  # a text column is wrapped to this before a usual column is dropped
_INDENTED_FROM = 16  # in a wider column, the lines that continue a name are indented


class Priority(IntEnum):
    """Where room is short, minor columns go first, then usual ones, each from the right. Main ones stay."""

    MAIN = 0
    USUAL = 1
    MINOR = 2


MAIN, USUAL, MINOR = Priority


@dataclass(frozen=True)
class Column:
    """key: in each row. With `high_key` too, a cell is the range between the two values.

    note: explains it under the table, wherever it is shown.
    """

    key: str
    heading: str
    priority: Priority = USUAL
    digits: int = 3
    high_key: str | None = None
    note: str = ""

    def text(self, row: Row) -> str:
        text = cell_text(row.get(self.key), self.digits)
        if self.high_key and text != "-":
            return f"{text} to {cell_text(row.get(self.high_key), self.digits)}"
        return text


class PColumn(Column):
    """Of p values, which are never shown as 0."""

    def text(self, row: Row) -> str:
        return "<0.001" if row.get(self.key) is not None and row[self.key] < 0.001 else super().text(row)


def interval_column(key: str = "", priority: Priority = USUAL, digits: int = 3) -> Column:
    """The column for `KEY_ci_low` and `KEY_ci_high`; without a key, for `ci_low` and `ci_high`."""
    start = f"{key}_" if key else ""
    return Column(f"{start}ci_low", "95% interval", priority, digits, f"{start}ci_high")


@dataclass(frozen=True)
class Table:
    """name: what findings link to. title: stands over it on the page. note: stands under it everywhere.

    A column that no row fills is left out, and so is a table without rows.
    """

    name: str
    title: str
    rows: Sequence[Row]
    columns: Sequence[Column]
    note: str = ""

    def filled_columns(self) -> list[Column]:
        return [c for c in self.columns if any(row.get(c.key) is not None for row in self.rows)]

    def is_text(self, column: Column) -> bool:
        return any(isinstance(row.get(column.key), str | bool) for row in self.rows)

    def notes(self, shown: Iterable[Column]) -> str:
        return " ".join(filter(None, dict.fromkeys([self.note, *(column.note for column in shown)])))

    def lines(self, width: int | None = None) -> Iterator[str]:
        """Numbers to the right, text to the left. To fit `width`, columns are dropped and text is wrapped."""
        narrowest = min(_NARROWEST_TEXT, width // 2) if width else _NARROWEST_TEXT
        laid_out = [_TextColumn(self, column, narrowest) for column in self.filled_columns()]
        if not laid_out:
            return
        shown = _fitted(laid_out, width) if width else laid_out
        for part in _side_by_side(shown, width):
            for at in range(len(self.rows) + 1):
                # Headings stand on their rule, and cells start at the top of their row.
                step = 1 if at else -1
                cells = list(zip_longest(*(column.lines(at)[::step] for column in part), fillvalue=""))
                yield from (_GAP.join(map(_TextColumn.pad, part, line)).rstrip() for line in cells[::step])
                if at == 0:
                    yield _GAP.join("-" * column.width for column in part)
        notes = list(filter(None, [self.notes(column.column for column in shown)]))
        if dropped := dict.fromkeys(c.cells[0] for c in laid_out if c not in shown):
            notes.append(f"No room for: {', '.join(dropped)}. A pipe or a file gets every column.")
        yield from text_lines(["", *notes] if notes else [], width)


class ShellCommand(str):
    """A paragraph that is to be pasted into a shell."""


def text_lines(blocks: Iterable[str | Table], width: int | None = None) -> Iterator[str]:
    """Paragraphs and tables as lines. Without a `width`, a paragraph is one line and a table is whole."""
    for block in blocks:
        if isinstance(block, Table):
            yield from block.lines(width)
        elif isinstance(block, ShellCommand):
            yield from continued(printable(block), width).split("\n")
        else:
            yield from wrapped(printable(block), width)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 3) -> list[str]:
    """The lines of a table whose cells are given by position."""
    columns = [Column(str(at), heading, digits=digits) for at, heading in enumerate(header)]
    return list(
        Table("", "", [{str(at): cell for at, cell in enumerate(row)} for row in rows], columns).lines()
    )


class _TextColumn:
    def __init__(self, table: Table, column: Column, narrowest_text: int) -> None:
        self.column, self.priority, self.is_text = column, column.priority, table.is_text(column)
        self.cells = [printable(column.heading), *map(column.text, table.rows)]
        self.width = self.full_width = max(map(width_of, self.cells))
        if self.is_text:
            self.least_width = min(self.width, narrowest_text)
        else:  # only the heading may wrap, onto a second line
            unbroken = max(map(width_of, [*self.cells[0].split(), *self.cells[1:]]))
            widths = range(unbroken, self.width + 1)
            self.least_width = next(width for width in widths if len(wrapped(self.cells[0], width)) <= 2)

    def lines(self, row: int) -> list[str]:
        width = self.width if self.width < self.full_width else None
        return wrapped(self.cells[row], width, "  " if row and self.width > _INDENTED_FROM else "")

    def pad(self, cell: str) -> str:
        padding = " " * (self.width - width_of(cell))
        return cell + padding if self.is_text else padding + cell


def _room(widths: Iterable[int]) -> int:
    return sum(width + len(_GAP) for width in widths) - len(_GAP)


def _fitted(columns: Sequence[_TextColumn], width: int) -> list[_TextColumn]:
    shown = list(columns)
    for column in reversed(columns[1:]):
        if column.priority is MINOR and _room(c.width if c.is_text else c.least_width for c in shown) > width:
            shown.remove(column)
    for column in reversed(columns[1:]):
        if column.priority is USUAL and _room(c.least_width for c in shown) > width:
            shown.remove(column)
    # A heading on two lines costs less than a name on two lines in every row.
    if _room(c.width for c in shown) > width:
        for column in (c for c in shown if not c.is_text):
            column.width = column.least_width
    while _room(c.width for c in shown) > width and (loose := [c for c in shown if c.width > c.least_width]):
        max(loose, key=lambda column: column.width).width -= 1
    return shown


def _side_by_side(columns: Sequence[_TextColumn], width: int | None) -> Iterator[list[_TextColumn]]:
    """Main columns that still do not fit continue in a table below, which repeats the first."""
    part = [columns[0]]
    for column in columns[1:]:
        if width and part[1:] and _room(c.width for c in (*part, column)) > width:
            yield part
            part = [columns[0]]
        part.append(column)
    yield part
