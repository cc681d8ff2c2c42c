"""Small helpers for messages."""

from collections.abc import Iterable
from typing import SupportsIndex


def listed(names: Iterable[object], most: int = 5) -> str:
    """`a, b, c and 4 more`."""
    texts = [str(name) for name in names]
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"


def counted(count: SupportsIndex, noun: str) -> str:
    """`1 stimulus`, `2,400 votes`."""
    plural = "stimuli" if noun == "stimulus" else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def scale_text(scale: tuple[float, float]) -> str:
    return f"{scale[0]:g} to {scale[1]:g}"
