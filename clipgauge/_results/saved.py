"""From whatever a user hands over (objects, documents, files, folders) to the documents to show."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scoring._internal import new_document

from .._base.errors import Error, InputError, SettingsError
from .documents import Document, checked, kind_of, read_documents
from .kinds.features import frame_numbers, from_document

# The results of `scoring` carry no schema, but each has a key that the others lack.
_KIND_BY_KEY = {"subjects": "mos", "candidates": "align", "points": "correlate", "curves": "compressibility"}
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


@dataclass(frozen=True)
class Saved:
    """A document, and the file that it came from, if any."""

    document: Document
    path: Path | None = None

    @property
    def kind(self) -> str:
        return kind_of(self.document)

    @property
    def command(self) -> str:
        return "extract" if self.kind == "features" else self.kind


def gather(results: Any) -> list[Saved]:
    is_one = isinstance(results, str | os.PathLike | Mapping) or hasattr(results, "to_dict")
    given = [results] if is_one or not isinstance(results, Iterable) else list(results)
    names = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
    files = {file.resolve(): file for file in result_files(names)}
    found = [Saved(document, file) for file in files.values() for document in read_documents(file)]
    found += [Saved(_document_of(item)) for item in given if not isinstance(item, str | os.PathLike)]
    if not found:
        raise SettingsError("there is nothing to show; give at least one result")
    for saved in found:
        if saved.kind == "features":
            with blaming([saved]):
                _check_clip(saved)
    return found


def result_files(names: Iterable[Path]) -> list[Path]:
    """The names as given, but each folder as the JSON files in it."""
    files = []
    for name in names:
        inside = sorted([*name.glob("[!.]*.json"), *name.glob("[!.]*.jsonl")]) if name.is_dir() else [name]
        if not inside:
            raise InputError(f"{name}: holds no .json file; name a folder of results, or the files")
        files += inside
    return files


@contextmanager
def blaming(group: Sequence[Saved]) -> Iterator[None]:
    """Turn what a missing or mistyped part of these documents raises into one line about their file."""
    try:
        yield
    except Error:
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0][:100]
        raise InputError(
            f"{_origin(group)}: is damaged ({cause}); make it again with clipgauge {group[0].command}"
        ) from error


def _origin(group: Sequence[Saved]) -> str:
    first, *others = dict.fromkeys(str(saved.path or "the result") for saved in group)
    return f"{first} or another result of extract" if others else first


def _document_of(result: Any) -> Document:
    content = result.to_dict() if hasattr(result, "to_dict") else result
    if isinstance(content, Mapping) and str(content.get("schema")).startswith("clipgauge."):
        return dict(checked(content, "the result"))
    if isinstance(content, Mapping) and isinstance(content.get("settings"), Mapping):
        for key, kind in _KIND_BY_KEY.items():
            if key in content:
                return new_document(kind, content)
    raise SettingsError(
        f"a {type(result).__name__} is no result of clipgauge or scoring; give the whole result, or its file"
    )


def _check_clip(saved: Saved) -> None:
    """Clips are shown together, so a fault must be found while its file is still known."""
    result = from_document(saved.document, _origin([saved]))
    count = len(frame_numbers(result))
    for name, series in result.frames.items():
        if len(series) != count:
            raise ValueError(f"{name} has {len(series)} values for {count} frames")
    size = [result.video["width"], result.video["height"], result.video["frames"]]
    for values in (size, result.summary.values(), *result.frames.values()):
        if not all(value is None or isinstance(value, int | float) for value in values):
            raise ValueError("a measurement is not a number")
