"""The registry of result kinds, and files of results: found by schema, checked, migrated and loaded."""

import importlib
import json
import os
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scoring._internal import __version__

from .._base.errors import InputError
from . import kinds


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What a module of `kinds` declares as its `KIND`.

    command: the one that writes it.
    document: its `TypedDict`, against which a file is checked when it is loaded.
    result: makes the library's object from a checked document.
    check: raises ValueError for what types cannot say, such as lists of unequal length.
    migrations: by the version that each reads, a function that gives the next version's document.
    """

    command: str
    document: type
    result: Callable[[Any], Any]
    check: Callable[[Any], object] = lambda document: None
    migrations: Mapping[int, Callable[[Any], Any]] = field(default_factory=dict)

    @property
    def version(self) -> int:
        return len(self.migrations) + 1


def kind_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(kinds.__path__)]


def kind_named(name: str) -> Kind:
    return importlib.import_module(f"{kinds.__name__}.{name}").KIND


def kind_of(document: Mapping[str, Any]) -> str:
    return str(document["schema"]).removeprefix("clipgauge.").partition("/")[0]


def load(path: str | os.PathLike[str]) -> list[Any]:
    """Read the results in a JSON file that clipgauge wrote, in this or any earlier release.

    path: a file with one document, one a line, or a list of them.

    Returns a list with the library's object for each: a `Result` for a clip of `extract`, `scoring.Scores`
    for `mos`, and so on. A file that is damaged, or of a newer format, raises `InputError`.

    >>> clipgauge.extract("encode.mp4").save("features.json")
    >>> [result] = clipgauge.load("features.json")
    >>> result.input
    'encode.mp4'
    """
    return [kind_named(kind_of(document)).result(document) for document in read_documents(path)]


def read_documents(path: str | os.PathLike[str]) -> list[Any]:
    """Every document in a file, checked: one a line as we write them, or reformatted by a tool such as jq."""
    name = os.fspath(path)
    remedy = "give a JSON file that clipgauge wrote"
    try:
        text = Path(path).read_bytes()
        values = _json_values(text.decode(json.detect_encoding(text)))
    except OSError as error:
        raise InputError(f"{name}: cannot read ({error.strerror}); check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON ({error}); {remedy}") from error
    if not values or not all(has_schema(value) for value in values):
        raise InputError(f"{name}: not a clipgauge result; {remedy}")
    return [checked(document, name) for document in values]


def checked(document: Mapping[str, Any], origin: str) -> Any:
    """The document in its kind's newest format. After this, a fault is ours and not the file's."""
    import msgspec

    name, version = kind_of(document), document["schema"].partition("/")[2]
    if name not in kind_names() or version not in map(str, range(1, kind_named(name).version + 1)):
        raise InputError(
            f"{origin}: its schema {document['schema']} is newer than clipgauge {__version__} knows; "
            "upgrade clipgauge"
        )
    kind = kind_named(name)
    for older in range(int(version), kind.version):
        document = kind.migrations[older](document) | {"schema": f"clipgauge.{name}/{older + 1}"}
    try:
        msgspec.convert(document, kind.document)  # its copy would lack the keys of later releases
        kind.check(document)
    except ValueError as error:
        cause = str(error).replace("`", "").replace("- at $.", "in ")
        remedy = f"make it again with clipgauge {kind.command}"
        raise InputError(f"{origin}: is damaged ({cause[0].lower()}{cause[1:]}); {remedy}") from error
    return document


def has_schema(value: object) -> bool:
    return isinstance(value, Mapping) and str(value.get("schema")).startswith("clipgauge.")


def _json_values(text: str) -> list[Any]:
    decoder = json.JSONDecoder()
    values: list[Any] = []
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        value, position = decoder.raw_decode(text, position)
        values.extend(value if isinstance(value, list) else [value])
    return values
