"""Features and ladders: our own results, other tools' files, ordinary tables, and videos."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import scoring
from scoring._internal import Notice, notice

from .._base.errors import InputError
from .._base.inputs import looks_like_video
from . import logs as per_frame
from .kinds.features import Result, from_document, mixed_sizes
from .sniffing import foreign_json, markup_of, own_documents

Measure = Callable[[list[str]], list[Result]]

_DATA_SUFFIXES = (".json", ".jsonl", ".csv", ".tsv", ".xml")


@dataclass
class Tables:
    """`complete` is false if a video could not be measured, or only in part."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    complete: bool = True


def expand(paths: Iterable[Path]) -> list[Path]:
    """Each folder as the videos in and below it or, if it has none, as its data files."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = sorted(
            file
            for file in path.rglob("*")
            if file.is_file() and not any(part.startswith(".") for part in file.relative_to(path).parts)
        )
        data = [file for file in inside if file.suffix.lower() in _DATA_SUFFIXES]
        if not (found := list(filter(looks_like_video, inside)) or data):
            raise InputError(
                f"{path}: holds no videos and no JSON, CSV or XML files; name the files themselves"
            )
        files += found
    return list(dict.fromkeys(files))


def load_tables(
    files: Sequence[Path], measure: Measure, sheet: str | None = None, flag: str = "--sheet"
) -> Tables:
    """A table per file, but one for all the files that each describe a clip in the same terms.

    `flag` is the option that chooses `sheet`.
    """
    loaded = Tables()
    clips: list[tuple[Path, dict[str, Any]]] = []
    results: list[tuple[Path, Result]] = []
    for path in files:
        if looks_like_video(path):
            continue
        if markup_of(path) == "json" and (documents := own_documents(path)):
            results += [(path, from_document(document, str(path))) for document in documents]
        elif isinstance(content := _read(path, sheet, flag), list):
            clips += [(path, row) for row in content]
        else:
            loaded.tables[str(path)] = content
    # Videos come last, so that a bad table is refused before the long work.
    if videos := [str(path) for path in files if looks_like_video(path)]:
        measured = measure(videos)
        loaded.complete = len(measured) == len(videos) and all(result.complete for result in measured)
        results += [(Path(str(result.input)), result) for result in measured]
        loaded.warnings += _video_warnings(measured)
    clips += [(path, result.to_row() | {"input": result.input or path.stem}) for path, result in results]
    loaded.tables |= _stacked(clips, loaded.tables)
    if not loaded.tables:
        raise InputError("none of the videos could be measured; see the errors above")
    loaded.warnings += mixed_sizes(_sizes_beside_si(loaded.tables.values()))
    return loaded


def _read(path: Path, sheet: str | None, flag: str) -> pd.DataFrame | list[dict[str, Any]]:
    """A table, or the rows that summarise single clips."""
    markup = markup_of(path)
    if markup == "xml":
        return per_frame.from_xml(path)
    if markup == "json" and isinstance(content := foreign_json(path), dict):
        if rows := per_frame.from_json(content, path):
            return rows
        table = _records_by_name(content, path)
    else:
        try:
            table = scoring.read_table(path, sheet=sheet if is_workbook(path) else None)
        except scoring.Error as error:
            raise type(error)(str(error).replace("--sheet", flag)) from error
    return per_frame.from_table(table, path) or (table.to_dict("records") if len(table) == 1 else table)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")


def _records_by_name(content: dict[str, Any], path: Path) -> pd.DataFrame:
    if not content or not all(isinstance(record, dict) for record in content.values()):
        raise InputError(
            f"{path}: not a result of clipgauge, siti-tools or libvmaf, nor a list of records; "
            "give a table with a column of names"
        )
    table = pd.json_normalize([{"name": name, **record} for name, record in content.items()])
    return table.map(lambda cell: None if isinstance(cell, list) else cell)


def _stacked(clips: list[tuple[Path, dict[str, Any]]], taken: dict[str, Any]) -> dict[str, pd.DataFrame]:
    alike: dict[frozenset[str], list[tuple[Path, dict[str, Any]]]] = {}
    for path, row in clips:
        alike.setdefault(frozenset(row), []).append((path, row))
    tables: dict[str, pd.DataFrame] = {}
    for group in alike.values():
        paths = list(dict.fromkeys(path for path, _ in group))
        label = str(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
        if label in tables or label in taken:
            label += f" (part {len(tables) + 1})"
        tables[label] = pd.DataFrame([row for _, row in group])
    return tables


def _video_warnings(results: list[Result]) -> list[Notice]:
    """One warning of each kind, since a folder of encodes tends to repeat them."""
    kinds: dict[str, list[tuple[Result, Notice]]] = {}
    for result in results:
        for warning in result.warnings:
            kinds.setdefault(warning["code"], []).append((result, warning))
    warnings = []
    for code, ((result, warning), *others) in kinds.items():
        more = f" (and likewise {len(others)} more)" if others else ""
        warnings.append(notice(code, f"{result.input}{more}: {warning['message']}"))
    return warnings


def _sizes_beside_si(tables: Iterable[pd.DataFrame]) -> list[dict[str, Any]]:
    sizes = [table[["width", "height"]] for table in tables if {"si_mean", "width", "height"} <= set(table)]
    numeric = (size.apply(pd.to_numeric, errors="coerce").dropna().drop_duplicates() for size in sizes)
    return [record for size in numeric for record in size.astype(int).to_dict("records")]
