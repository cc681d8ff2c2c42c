"""Inputs that are read more than once."""

from pathlib import Path

from .._errors import InputError


def check_rereadable(name: str, remedy: str) -> None:
    path = Path(name)
    if name == "-" or (path.exists() and not path.is_file() and not path.is_dir()):
        label = "standard input" if name == "-" else name
        raise InputError(f"{label}: a pipe can be read only once, and this takes several passes; {remedy}")
