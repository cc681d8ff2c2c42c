"""Limits on summary values, such as `cambi_mean>5`. They are parsed, never evaluated."""

import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._base.errors import SettingsError
from .._present.wording import frame_and_time
from .._results.kinds.features import Result, extreme_frame
from .._results.summary import STATISTICS
from .features import feature_class

_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_LIMIT = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class Limit:
    key: str
    comparison: str
    bound: float

    @classmethod
    def parse(cls, text: str, keys: Sequence[str]) -> "Limit":
        parts = _LIMIT.fullmatch(text)
        if not parts:
            raise SettingsError(
                f'--fail-if {text!r} is no limit; give a key, > >= < or <=, and a number: "cambi_mean>5"'
            )
        if parts[1] not in keys:
            raise SettingsError(
                f"--fail-if {text!r}: no such key with these features; use one of {', '.join(keys)}"
            )
        return cls(parts[1], parts[2], float(parts[3]))

    def __str__(self) -> str:
        return f"{self.key}{self.comparison}{self.bound:g}"

    def breach(self, result: Result) -> str | None:
        """What to tell the user, if the clip has the value and it passes the limit."""
        value = result.summary[self.key]
        if value is None or not _COMPARISONS[self.comparison](value, self.bound):
            return None
        message = f"{result.input}: {self.key} is {value:.4g}, which passes the limit {self}"
        series = self.key.rpartition("_")[0]
        if worst := extreme_frame(result, series, lowest=self.comparison.startswith("<")):
            message += f"; the worst is frame {frame_and_time(*worst[:2])}, with {worst[2]:.4g}"
        return message


def summary_keys(features: Iterable[str]) -> list[str]:
    """The keys that a result with these features will have."""
    keys: list[str] = []
    for feature in map(feature_class, features):
        keys += [f"{name}_{statistic}" for name in feature.series for statistic in STATISTICS]
        keys += feature.totals
    return keys
