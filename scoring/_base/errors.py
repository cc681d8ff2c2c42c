"""Errors, and the warnings that travel with a result.

A message names a setting in backticks, as `sheet` or `missing=0`. The command line spells it as its flag.
"""

from collections.abc import Iterable
from typing import TypedDict


class Error(ValueError):
    """Votes or tables cannot be used. The message is one line: the file, the cause and the remedy."""


class SettingsError(Error):
    """An argument is unknown, out of range or at odds with another."""


class Notice(TypedDict):
    """A stable code for programs, and a sentence for people."""

    code: str
    message: str


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}


def check_choice(what: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise SettingsError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")
