"""The exception family of everything that measures video, and checks of settings and sizes."""

import numbers
from collections.abc import Collection
from typing import Any

MAX_SIDE = 16384
RANGES = ("limited", "full")
TRANSFERS = ("sdr", "hdr10", "hlg")
TAG_WORDS = {"sdr": "SDR", "hdr10": "PQ", "hlg": "HLG", "limited": "limited range", "full": "full range"}


class Error(Exception):
    """Base of the family. The message is one line: the file, the cause and the remedy."""


class InputError(Error, ValueError):
    """A file or a frame cannot be measured."""


class SettingsError(Error, ValueError):
    """A setting is unknown, out of range or at odds with another."""


def check_number(name: str, value: Any, low: float, high: float, *, whole: bool = False) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= float(value) <= high:
        wanted = "a whole number" if whole else "a number"
        span = f"of {low:g} or more" if high == float("inf") else f"from {low:g} to {high:g}"
        raise SettingsError(f"{_marked(name)} is {value!r}; give {wanted} {span}")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in list(choices):
        listed = ", ".join(str(choice) for choice in choices if choice is not None)
        raise SettingsError(f"{_marked(name)} is {value!r}; give one of {listed}")


def _marked(name: str) -> str:
    """Backticks mark a setting, which the command line spells as its flag."""
    return f"`{name}`" if name.isidentifier() else name


def check_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise InputError(f"frames of {width}x{height} are over the limit of {MAX_SIDE} a side; crop or scale")
