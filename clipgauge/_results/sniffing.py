"""What kind of file a path holds, judged by its content."""

import json
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .documents import Document, read_documents

_HEAD = 4096


def markup_of(path: Path) -> str | None:
    """Either "json" or "xml", else None. A pipe is left unread, since it can be read only once."""
    if not path.is_file():
        return None
    head = read_bytes(path, _HEAD)
    text = head.decode(json.detect_encoding(head), "ignore").lstrip()
    if text.startswith("{") or (text.startswith("[") and text[1:].lstrip().startswith("{")):
        return "json"
    return "xml" if text.startswith(("<?xml", "<VMAF")) else None


def own_documents(path: Path) -> list[Document]:
    """Our results in a JSON file; none if another program wrote it."""
    content = read_bytes(path)
    ours = '"clipgauge.' in content.decode(json.detect_encoding(content), "ignore")
    return read_documents(path) if ours else []


def foreign_json(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); check that it was written to its end") from error


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror}); check the path") from error
