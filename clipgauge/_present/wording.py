"""Figures, lists and settings in words, alike in every kind of result."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence

_SETTING = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`]+))?`")


def with_interval(value: float, low: float | None, high: float | None, digits: int = 2) -> str:
    """`0.42 (95% interval 0.31 to 0.53)`."""
    span = "" if low is None or high is None else f" (95% interval {low:z.{digits}f} to {high:z.{digits}f})"
    return f"{value:z.{digits}f}{span}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def beside(value: float, bounds: Iterable[float], digits: int = 1) -> str:
    """With as many more digits as keep it on its side of each bound: 4.96 is not 5.0 beside a limit of 5."""
    for bound in bounds:
        while value != bound and (round(value, digits) - bound) * (value - bound) <= 0:
            digits += 1
    return f"{value:z,.{digits}f}"


def with_and(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def with_flags(message: str, flags: Mapping[str, Sequence[str]] | None = None) -> str:
    """Spell the settings that a message names as flags: `range="full"` becomes --range full.

    flags: a setting's flag and its opposite, where they are not named as the setting is.
    """

    def spelled(setting: re.Match[str]) -> str:
        name, value = setting[1].replace("_", "-"), setting[2]
        flag, *opposite = (flags or {}).get(setting[1], [f"--{name}"])
        if value in (None, "True"):
            return flag
        if value == "False":
            return opposite[0] if opposite else f"--no-{name}"
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        return f"{flag} {shlex.quote(value[1:-1]) if is_quoted else value}"

    return _SETTING.sub(spelled, message)
