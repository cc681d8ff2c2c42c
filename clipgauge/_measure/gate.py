"""Limits on summary values, such as `cambi_worst_second>5`. They are parsed, never evaluated."""

import operator
import re
from collections.abc import Collection
from dataclasses import dataclass

from .._base.errors import SettingsError

_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_LIMIT = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class Limit:
    key: str
    comparison: str
    bound: float

    @classmethod
    def parse(cls, text: str, keys: Collection[str], setting: str = "fail_if") -> "Limit":
        """keys: those that a limit may name. setting: the one that holds the text, for messages."""
        parts = _LIMIT.fullmatch(text)
        if not parts:
            raise SettingsError(
                f"`{setting}` {text!r} is no limit; "
                'give a key, > >= < or <=, and a number: "cambi_worst_second>5"'
            )
        if parts[1] not in keys:
            raise SettingsError(
                f"`{setting}` {text!r}: no such key with these features; use one of {', '.join(keys)}"
            )
        return cls(parts[1], parts[2], float(parts[3]))

    def __str__(self) -> str:
        return f"{self.key}{self.comparison}{self.bound:g}"

    def holds(self, value: float) -> bool:
        """Whether the comparison is true of this value."""
        return _COMPARISONS[self.comparison](value, self.bound)
