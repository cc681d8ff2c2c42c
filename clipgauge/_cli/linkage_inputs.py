"""Loading the inputs of the linkage commands, and saying on standard error how they were read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scoring._internal import find_column

from .._measure.settings import Settings
from .._results.kinds.features import Result
from .._results.logs import Log
from .._results.score_files import Reading, Test, load_scores, load_tests, selected
from .._results.table_files import InputFile, Results, Tables, Video, expand, identify, load_tables
from . import terminal
from .batch import measure_all
from .vote_options import reading_arguments


def reading_from(parameters: Mapping[str, Any]) -> Reading:
    return Reading(parameters["method"], parameters["score_column"], reading_arguments(parameters))


def scores_from(path: Path | InputFile, sheet: str | None, reading: Reading) -> pd.DataFrame:
    encoding = reading.votes.get("encoding")
    is_folder = isinstance(path, Path) and path.is_dir()
    file = path if is_folder else identify(path, encoding)
    measured = (
        is_folder or isinstance(file, Log | Video) or (isinstance(file, Results) and "features" in file.kinds)
    )
    if reading.score_column and measured:
        return metrics_from(tables_from([file], sheet, "sheet", None, encoding), reading)
    table = load_scores(file, sheet, reading)
    terminal.note(table.attrs["description"])
    return table


def tests_from(tests: Mapping[str, Test], reading: Reading) -> dict[str, pd.DataFrame]:
    """The scores of several tests, as `name_tests` names them."""
    if reading.score_column:
        return {name: scores_from(*test, reading) for name, test in tests.items()}
    tables = load_tests(tests, reading)
    for table in tables.values():
        terminal.note(table.attrs["description"])
    return tables


def tables_from(
    named: Sequence[Path | InputFile],
    sheet: str | None,
    sheet_setting: str,
    threads: int | None,
    encoding: str | None = None,
) -> Tables:
    """Each table's `attrs` have the `inputs` as named; the first's have the `warnings` of reading."""

    def measure(videos: list[str]) -> list[Result]:
        return measure_all(videos, Settings(), threads, None, None)

    paths = [path for path in named if isinstance(path, Path)]
    opened = [file for file in named if not isinstance(file, Path)]
    loaded = load_tables([*expand(paths), *opened], measure, sheet, sheet_setting, encoding)
    inputs = [*map(str, paths), *(file.origin for file in opened)]
    for place, (label, table) in enumerate([*loaded.tables.items(), *loaded.sources.items()]):
        table.attrs |= {"origin": label, "inputs": inputs, "warnings": [] if place else loaded.warnings}
    return loaded


def metrics_from(loaded: Tables, reading: Reading) -> pd.DataFrame:
    """Take from `loaded` the tables that have the metric which serves as the score, one below the other."""
    stated = (table.attrs.get("score_column") for table in loaded.tables.values())
    column = reading.score_column or next(filter(None, stated), None)
    having = [name for name, table in loaded.tables.items() if find_column(str(column), table)]
    parts = [loaded.tables.pop(name) for name in having or list(loaded.tables)]
    origin = ", ".join(part.attrs["origin"] for part in parts)
    table = selected(pd.concat(parts, ignore_index=True).drop_duplicates(), reading, origin)
    table.attrs = parts[0].attrs | {"origin": origin, "score_column": column}
    return table
