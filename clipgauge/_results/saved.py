"""From whatever a user hands over (objects, documents, files, folders) to the documents to show."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scoring._internal import Row, new_document

from .._base.errors import InputError, SettingsError
from .documents import checked, has_schema, kind_of, read_documents
from .summary import summarise

# By how its key starts in a log of libvmaf, which appends the options, our name for a series.
_LIBVMAF_SERIES = {"cambi_full_reference": "cambi_added", "cambi_source": "cambi_source", "cambi": "cambi"}
# A log does not describe its video. These empty facts are never shown.
_UNKNOWN_VIDEO = {
    **dict.fromkeys(("width", "height", "bit_depth", "rotation", "out_of_range"), 0),
    **dict.fromkeys(("fps", "codec", "bitrate_kbps", "pix_fmt")),
    **{"range": "", "transfer": "", "assumed": []},
}


@dataclass(frozen=True)
class Saved:
    """A checked document, and the file that it came from, if any."""

    document: Any
    path: Path | None = None

    @property
    def kind(self) -> str:
        return kind_of(self.document)


def gather(results: Any) -> list[Saved]:
    is_one = isinstance(results, str | os.PathLike | Mapping) or hasattr(results, "to_dict")
    given = [results] if is_one or not isinstance(results, Iterable) else list(results)
    names = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
    files = {file.resolve(): file for file in _result_files(names)}
    found = [Saved(document, file) for file in files.values() for document in _documents_in(file)]
    found += [Saved(_document_of(item)) for item in given if not isinstance(item, str | os.PathLike)]
    if not found:
        raise SettingsError("there is nothing to show; give at least one result")
    return found


def _result_files(names: Iterable[Path]) -> list[Path]:
    """The names as given, but each folder as the JSON files in it."""
    files = []
    for name in names:
        inside = sorted([*name.glob("[!.]*.json"), *name.glob("[!.]*.jsonl")]) if name.is_dir() else [name]
        if not inside:
            raise InputError(f"{name}: holds no .json file; name a folder of results, or the files")
        files += inside
    return files


def _document_of(result: Any) -> Row:
    content = result.to_dict() if hasattr(result, "to_dict") else result
    if has_schema(content):
        return checked(content, "the result")
    raise SettingsError(
        f"a {type(result).__name__} is no result of clipgauge or scoring; give the whole result, or its file"
    )


def _documents_in(file: Path) -> list[Row]:
    try:
        return read_documents(file)
    except InputError:
        if log := _drop_in_log(file):
            return [checked(log, str(file))]
        raise


def _drop_in_log(file: Path) -> Row | None:
    """The JSON of `clipgauge siti` or `clipgauge cambi`, as a result of `extract` without times."""
    try:
        log = json.loads(file.read_bytes()) if file.is_file() else {}
        if "input_file" in log:
            si, ti = log["si"], log["ti"]
            name, tool, features = log["input_file"], "siti-tools", ["siti"]
            numbers, series = range(len(si)), {"si": si, "ti": [None] * (len(si) - len(ti)) + ti}
        else:
            name, tool, features = file.name, "libvmaf", ["cambi"]
            numbers, series = _libvmaf_series(log["frames"])
        summary = {key: value for one in series.items() for key, value in summarise(*one).items()}
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return None  # it is another program's file, and the caller says so
    content = {
        "input": name,
        "complete": log.get("complete", True),
        "video": _UNKNOWN_VIDEO | {"start_frame": numbers.start, "frames": numbers.stop - numbers.start},
        "settings": {"log_of": tool, "features": features, "every": numbers.step},
        "summary": summary,
        "frames": {"time": [None] * len(numbers), **series},
        "warnings": [],
    }
    return new_document("features", content)


def _libvmaf_series(frames: list[Row]) -> tuple[range, dict[str, list[float | None]]]:
    listed = [frame["frameNum"] for frame in frames]
    numbers = range(listed[0], listed[-1] + 1, listed[1] - listed[0] if listed[1:] else 1)
    names = {
        key: next((ours for start, ours in _LIBVMAF_SERIES.items() if key.startswith(start)), None)
        for key in frames[0]["metrics"]
    }
    series = {ours: [frame["metrics"].get(key) for frame in frames] for key, ours in names.items() if ours}
    if "cambi" not in series or len(numbers) != len(listed):
        raise ValueError("not a log of CAMBI at even steps")
    return numbers, series
