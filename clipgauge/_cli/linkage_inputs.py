"""Loading the inputs of the linkage commands, and saying on standard error how they were read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scoring._internal import find_column, new_document

from .._measure.settings import Settings
from .._results.documents import Document, kind_of
from .._results.kinds.features import Result
from .._results.score_files import Reading, load_scores
from .._results.sniffing import markup_of, own_documents
from .._results.table_files import Tables, expand, load_tables
from . import terminal
from .batch import measure_all
from .vote_options import reading_arguments


def reading_from(parameters: Mapping[str, Any]) -> Reading:
    return Reading(parameters["method"], parameters["score_column"], reading_arguments(parameters))


def scores_from(path: Path, sheet: str | None, reading: Reading) -> pd.DataFrame:
    if reading.score_column and _holds_measurements(path):
        return metrics_from(tables_from(expand([path]), sheet, "--sheet", None), reading)
    table = load_scores(path, sheet, reading)
    terminal.note(table.attrs["description"])
    return table


def tables_from(files: Sequence[Path], sheet: str | None, flag: str, threads: int | None) -> Tables:
    def measure(videos: list[str]) -> list[Result]:
        return measure_all(videos, Settings(), threads, None, None)

    return load_tables(files, measure, sheet, flag)


def metrics_from(loaded: Tables, reading: Reading) -> pd.DataFrame:
    """Take from `loaded` the tables that have the metric which serves as the score, one below the other."""
    having = [name for name, table in loaded.tables.items() if find_column(str(reading.score_column), table)]
    having = having or list(loaded.tables)
    table = pd.concat(map(loaded.tables.pop, having), ignore_index=True).drop_duplicates()
    table.attrs = {"origin": ", ".join(having)}
    return table


def document_of(kind: str, content: dict[str, Any], inputs: dict[str, Any], *loaded: Tables) -> Document:
    """The result with what was read, and with the warnings of reading in front. Shows all warnings."""
    warnings = [*(warning for tables in loaded for warning in tables.warnings), *content["warnings"]]
    terminal.warn(warnings)
    return new_document(kind, {"inputs": inputs, **content, "warnings": warnings})


def score_rows(table: pd.DataFrame, document: Document) -> list[dict[str, Any]]:
    """Rows of scores for CSV, with what the next command must know of them."""
    about = {"simulated": document["simulated"], "method": document["method"]}
    if document["scale"]:
        about |= dict(zip(("scale_low", "scale_high"), document["scale"], strict=True))
    return [row | about for row in table.astype(object).where(table.notna(), None).to_dict("records")]


def _holds_measurements(path: Path) -> bool:
    documents = own_documents(path) if markup_of(path) == "json" else []
    return path.is_dir() or any(kind_of(document) == "features" for document in documents)
