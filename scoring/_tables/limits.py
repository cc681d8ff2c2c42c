"""Limits far above real use, so that a wrong or hostile file is refused quickly."""

from .._base.errors import Error

MEGABYTE = 2**20
FILE_BYTES = 256 * MEGABYTE
UNPACKED_BYTES = 512 * MEGABYTE
JSON_BYTES = 128 * MEGABYTE
PYTHON_BYTES = 16 * MEGABYTE
CELLS = 128_000_000
SHEET_CELLS = 20_000_000
DATA_SET_VOTES = 20_000_000
NESTING = 32


def check_bytes(origin: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise Error(
            f"{origin}: {what} is over the limit of {limit // MEGABYTE} MB; check that it is the right file, "
            "or save the votes alone as CSV with a row per vote"
        )


def check_cells(origin: str, rows: int, columns: int, limit: int) -> None:
    if rows * columns > limit:
        raise Error(
            f"{origin}: {rows:,} rows by {columns:,} columns is over the limit of {limit:,} cells; "
            "delete stray cells far from the table, or save it as CSV with a row per vote"
        )


def too_deep(origin: str) -> Error:
    return Error(f"{origin}: nested deeper than the limit of {NESTING} levels; check that it is a data set")
