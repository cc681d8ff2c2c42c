"""Measurements in words, alike in tables, messages and reports."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from scoring._internal import listed

from .._results.kinds.features import CAMBI_ANNOYING, Result, mixed_sizes

CAMBI_FAINT = 0.5
CAMBI_UNWATCHABLE = 24.0
CAMBI_LEGEND = (
    f"CAMBI: 0 is no banding, about {CAMBI_ANNOYING:g} slightly annoying, {CAMBI_UNWATCHABLE:g} unwatchable."
)

# The two named scores are the metric's authors'. The steps between them are our own.
_BANDING_FROM = (
    (CAMBI_UNWATCHABLE, "unwatchable"),
    (10.0, "annoying"),
    (CAMBI_ANNOYING, "slightly annoying"),
    (CAMBI_FAINT, "faint"),
)


def banding_in_words(score: float) -> str:
    return next((words for start, words in _BANDING_FROM if score >= start), "none")


def frame_and_time(number: int, time: float | None) -> str:
    return str(number) if time is None else f"{number} at {time:.2f} s"


def signal_in_words(video: Mapping[str, Any]) -> str:
    return f"{video['bit_depth']}-bit {video['transfer'].upper()}" + " full" * (video["range"] == "full")


def clip_warnings(clips: Iterable[tuple[str, Result]]) -> Iterator[str]:
    """Each warning once, with the names of the clips that it concerns."""
    concerned, with_si = defaultdict(list), []
    for name, result in clips:
        with_si += [result.video] * ("si" in result.frames)
        for warning in result.warnings:
            concerned[warning["message"], warning["code"] == "incomplete" and name].append(name)
    for (message, _), names in concerned.items():
        yield f"{listed(names, 3)}: {message}"
    yield from (warning["message"] for warning in mixed_sizes(with_si))


def with_interval(value: float, low: float | None, high: float | None, digits: int = 2) -> str:
    """`0.42 (95% interval 0.31 to 0.53)`."""
    span = "" if low is None or high is None else f" (95% interval {low:z.{digits}f} to {high:z.{digits}f})"
    return f"{value:z.{digits}f}{span}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
