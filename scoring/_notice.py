"""The form of a warning that travels with a result."""

from typing import TypedDict


class Notice(TypedDict):
    """A stable code for programs, and a sentence for people."""

    code: str
    message: str


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}
