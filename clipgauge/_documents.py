"""Result documents: their schemas, and strict JSON in and out."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._version import __version__

Document = dict[str, Any]

# The newest version of each kind. Raising one needs a migration in `read_documents`.
SCHEMA_VERSIONS = {"features": 1, "mos": 1, "align": 1, "correlate": 1, "compressibility": 1, "bitdepth": 1}


def new_document(kind: str, content: Mapping[str, Any]) -> Document:
    """Put the schema in front of `content` and our version into its settings, in JSON's own types."""
    document = {"schema": f"clipgauge.{kind}/{SCHEMA_VERSIONS[kind]}", **content}
    document["settings"] = {"version": __version__, **content.get("settings", {})}
    return _plain(document)


def kind_of(document: Mapping[str, Any]) -> str:
    return str(document["schema"]).removeprefix("clipgauge.").partition("/")[0]


def json_line(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(document), allow_nan=False) + "\n"


def read_documents(path: str | os.PathLike[str]) -> list[Document]:
    """Every result in a file: one a line as we write them, or reformatted by a tool such as jq."""
    name = os.fspath(path)
    remedy = "give a file that clipgauge wrote with --format json"
    try:
        text = Path(path).read_bytes()
        values = _json_values(text.decode(json.detect_encoding(text)))
    except OSError as error:
        raise InputError(f"{name}: cannot read ({error.strerror}); check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON ({error}); {remedy}") from error
    if not values or not all(_has_schema(value) for value in values):
        raise InputError(f"{name}: not a clipgauge result; {remedy}")
    for document in values:
        check_version(document, name)
    return values


def check_version(document: Mapping[str, Any], origin: str) -> None:
    version = document["schema"].partition("/")[2]
    known = range(1, SCHEMA_VERSIONS.get(kind_of(document), 0) + 1)
    if version not in map(str, known):
        raise InputError(
            f"{origin}: its schema {document['schema']} is newer than clipgauge {__version__} knows; "
            "upgrade clipgauge"
        )


def _has_schema(value: object) -> bool:
    return isinstance(value, dict) and str(value.get("schema")).startswith("clipgauge.")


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


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        return _plain(value.tolist())
    return value
