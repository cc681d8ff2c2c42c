"""Tables for people to read."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from .._base.text import cell_text


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 3) -> list[str]:
    """Lines of aligned columns: numbers to the right, text to the left, a dash where a value is missing.

    Nothing is cut or wrapped to fit a terminal, since a shortened number would look right.
    """
    rows = list(rows)
    is_text = [any(isinstance(row[column], str | bool) for row in rows) for column in range(len(header))]
    cells = [[cell_text(value, digits) for value in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return ["  ".join(map(_pad, row, widths, is_text)).rstrip() for row in cells]


def _pad(cell: str, width: int, is_text: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return cell + padding if is_text else padding + cell
