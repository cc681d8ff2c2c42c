"""Where output goes. Files are written whole or not at all."""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from scoring import _internal

from .errors import OutputError, SettingsError

atomic_path = partial(_internal.atomic_path, failure=OutputError)
write_text = partial(_internal.write_text, failure=OutputError)


def check_not_an_input(path: str | os.PathLike[str], inputs: Iterable[str | Path]) -> None:
    if Path(path).is_file() and any(Path(name).is_file() and Path(name).samefile(path) for name in inputs):
        raise SettingsError(
            f"{os.fspath(path)}: is also an input and would be overwritten; choose another name"
        )


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(_internal.cannot_write(path, error)) from error
    return Path(path)


def remove_drafts(folder: Path, names: Collection[str]) -> None:
    """Clear away what a killed process left of its attempts at these files."""
    for draft in folder.glob(".*.part"):
        if draft.name[1:].rsplit(".", 2)[0] in names:
            with suppress(OSError):
                draft.unlink()
