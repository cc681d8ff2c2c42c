"""Errors, and the warnings that travel with a result.

A message names a setting in backticks, as `sheet` or `missing=0`. The command line spells it as its flag.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypedDict


class Error(ValueError):
    """Votes or tables cannot be used. The message is one line: the file, the cause and the remedy."""


class SettingsError(Error):
    """An argument is unknown, out of range or at odds with another."""


class Remedy(NamedTuple):
    """Settings that may settle a doubt, and `when` they are right. A `guess` is tested more strictly."""

    settings: Mapping[str, Any]
    when: str = ""
    guess: bool = False


class DoubtError(Error):
    """A file cannot be read without a decision. `read_votes` tries the `remedies`, and names those that work.

    `advice` needs no setting. It stands alone if none works.
    """

    def __init__(self, cause: str, remedies: Iterable[Remedy] = (), advice: str = "") -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause)
        self.cause, self.remedies, self.advice = cause, remedies, advice


class OtherContentError(DoubtError):
    """The table is not of the wanted kind at all, so a workbook's other sheets may be tried."""


class Notice(TypedDict):
    """A stable code for programs, and a sentence for people."""

    code: str
    message: str


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}


def check_choice(what: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise SettingsError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")
