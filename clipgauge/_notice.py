"""Warnings, which travel with a result: the library prints nothing."""

from scoring import Notice

__all__ = ["Notice", "notice"]


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}
