"""Input files, each identified once; and features and ladders from them."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import scoring
from scoring._internal import (
    FILE_BYTES,
    Notice,
    Row,
    TableFile,
    Workbook,
    file_content,
    ladder_table,
    notice,
    table_file,
)

from .._base.errors import InputError
from .._base.inputs import looks_like_video
from . import logs
from .documents import checked, has_schema, kind_named, kind_of
from .kinds.features import Result, mixed_sizes

Measure = Callable[[list[str]], list[Result]]

_DATA_SUFFIXES = (".json", ".jsonl", ".csv", ".tsv", ".xml")
_LOG_SUFFIXES = (".log", ".txt", ".stats")
_HEAD_BYTES = 4096
_PER_FRAME_BYTES = 4 * FILE_BYTES  # results and logs of whole films are larger than any table


@dataclass(frozen=True)
class Video:
    origin: str


@dataclass(frozen=True)
class Results:
    """A file that clipgauge wrote. Its documents are checked."""

    origin: str
    documents: list[Any]

    @property
    def kinds(self) -> set[str]:
        return set(map(kind_of, self.documents))


InputFile: TypeAlias = Video | Results | logs.Log | TableFile


def identify(path: Path | InputFile, encoding: str | None = None) -> InputFile:
    """Read a file, once, and say by its content what it is. Only a video goes by its extension."""
    if not isinstance(path, Path):
        return path
    if looks_like_video(path):
        return Video(str(path))
    is_per_frame = path.suffix.lower() in (".json", ".jsonl", ".xml")
    content = file_content(str(path), _PER_FRAME_BYTES if is_per_frame else FILE_BYTES)
    head = _text(content[:_HEAD_BYTES])
    if head.lstrip().startswith(("<?xml", "<VMAF")):
        return logs.from_xml(content, path)
    if logs.FFMPEG_STATS.match(head):
        return logs.from_ffmpeg_stats(_text(content), path)
    file = table_file(str(path), content, encoding)
    values: list[Any] = file.content if isinstance(file.content, list) else [file.content]
    if values and all(map(has_schema, values)):
        return Results(file.origin, [checked(document, file.origin) for document in values])
    return (logs.from_json(file.content, path) if isinstance(file.content, dict) else None) or file


def _text(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), "ignore")


@dataclass
class Tables:
    """Tables by their labels. `sources` has those that describe the sources of a result of `ladder`.

    `complete` is false if a video could not be measured, or only in part.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: dict[str, pd.DataFrame] = field(default_factory=dict)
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
        stats = [file for file in inside if file.suffix.lower() in _LOG_SUFFIXES]
        if not (found := list(filter(looks_like_video, inside)) or data or stats):
            raise InputError(
                f"{path}: holds no videos and no JSON, CSV, XML or log files; name the files themselves"
            )
        files += found
    return list(dict.fromkeys(files))


def load_tables(
    files: Iterable[Path | InputFile],
    measure: Measure,
    sheet: str | None = None,
    sheet_setting: str = "sheet",
    encoding: str | None = None,
) -> Tables:
    """A table per file, but one for all the files that each describe a clip in the same terms."""
    loaded, videos = Tables(), []
    clips: list[tuple[str, Row]] = []
    results: list[tuple[str, Result]] = []
    remarks: list[tuple[str, Notice]] = []
    for file in (identify(path, encoding) for path in files):
        content = _table_or_log(file, sheet, sheet_setting) if isinstance(file, TableFile) else file
        if isinstance(content, Video):
            videos.append(file.origin)
        elif isinstance(content, logs.Log):
            clips += [(file.origin, row) for row in content.rows]
            remarks += [(file.origin, warning) for warning in content.warnings]
        elif not isinstance(content, Results):
            loaded.tables[file.origin] = content
        elif content.kinds == {"ladder"}:
            for tables, part in ((loaded.tables, "encodes"), (loaded.sources, "sources")):
                tables[file.origin] = pd.concat(
                    [ladder_table(document, part) for document in content.documents], ignore_index=True
                )
        elif others := content.kinds - {"features"}:
            raise InputError(
                f"{file.origin}: is a result of {min(others)}, with no features; "
                "give a result of extract or ladder, or a table"
            )
        else:
            results += [(file.origin, kind_named("features").result(one)) for one in content.documents]
    # Videos come last, so that a bad table is refused before the long work.
    if videos:
        measured = measure(videos)
        loaded.complete = len(measured) == len(videos) and all(result.complete for result in measured)
        results += [(str(result.input), result) for result in measured]
        remarks += [(str(result.input), warning) for result in measured for warning in result.warnings]
    clips += [(name, {**one.to_row(), "input": one.input or Path(name).stem}) for name, one in results]
    loaded.tables |= _stacked(clips, loaded.tables)
    if not loaded.tables:
        raise InputError("none of the videos could be measured; see the errors above")
    loaded.warnings = [*_one_of_each(remarks), *mixed_sizes(_sizes_beside_si(loaded.tables.values()))]
    return loaded


def _table_or_log(file: TableFile, sheet: str | None, sheet_setting: str) -> pd.DataFrame | logs.Log:
    file = replace(file, sheet_setting=sheet_setting)
    table = scoring.read_table(file, sheet=sheet if isinstance(file.content, Workbook) else None)
    one_clip = logs.Log(file.origin, table.to_dict("records"), []) if len(table) == 1 else None
    return logs.from_table(table, Path(file.origin)) or one_clip or table


def _stacked(clips: list[tuple[str, Row]], taken: dict[str, Any]) -> dict[str, pd.DataFrame]:
    alike: dict[frozenset[str], list[tuple[str, Row]]] = {}
    for path, row in clips:
        alike.setdefault(frozenset(row), []).append((path, row))
    tables: dict[str, pd.DataFrame] = {}
    for group in alike.values():
        paths = list(dict.fromkeys(path for path, _ in group))
        label = paths[0] + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
        if label in tables or label in taken:
            label += f" (part {len(tables) + 1})"
        tables[label] = pd.DataFrame([row for _, row in group])
    return tables


def _one_of_each(remarks: Sequence[tuple[str, Notice]]) -> list[Notice]:
    """One warning of each kind, since a folder of encodes tends to repeat them."""
    kinds: dict[str, list[tuple[str, Notice]]] = {}
    for name, warning in remarks:
        kinds.setdefault(warning["code"], []).append((name, warning))
    warnings = []
    for code, ((name, warning), *others) in kinds.items():
        more = f" (and likewise {len(others)} more)" if others else ""
        warnings.append(notice(code, f"{name}{more}: {warning['message']}"))
    return warnings


def _sizes_beside_si(tables: Iterable[pd.DataFrame]) -> list[dict[str, Any]]:
    sizes = [
        table.reindex(columns=["width", "height", "complexity_height"]).fillna({"complexity_height": 0})
        for table in tables
        if {"si_mean", "width", "height"} <= set(table)
    ]
    numeric = (size.apply(pd.to_numeric, errors="coerce").dropna().drop_duplicates() for size in sizes)
    return [record for size in numeric for record in size.astype(int).to_dict("records")]
