"""Warnings, which travel with a result: the library prints nothing."""

from scoring._notice import Notice, notice

__all__ = ["Notice", "notice"]
