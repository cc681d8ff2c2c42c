"""Measurements in words, alike in tables, messages and reports."""

from collections.abc import Iterable, Mapping
from typing import Any

from ._notice import Notice, notice

CAMBI_ANNOYING = 5.0
CAMBI_UNWATCHABLE = 24.0
CAMBI_LEGEND = (
    f"CAMBI: 0 is no banding, about {CAMBI_ANNOYING:g} slightly annoying, {CAMBI_UNWATCHABLE:g} unwatchable."
)

# The two named scores are the metric's authors'. The steps between them are our own.
_BANDING_FROM = (
    (CAMBI_UNWATCHABLE, "unwatchable"),
    (10.0, "annoying"),
    (CAMBI_ANNOYING, "slightly annoying"),
    (0.5, "faint"),
)


def banding_in_words(score: float) -> str:
    return next((words for start, words in _BANDING_FROM if score >= start), "none")


def frame_and_time(number: int, time: float | None) -> str:
    return str(number) if time is None else f"{number} at {time:.2f} s"


def mixed_sizes(videos: Iterable[Mapping[str, Any]]) -> list[Notice]:
    """The warning that belongs wherever the SI of these clips stands side by side."""
    sizes = {tuple(sorted((video["width"], video["height"]))): video for video in videos}
    if len(sizes) < 2:
        return []
    listed = ", ".join(f"{video['width']}x{video['height']}" for video in list(sizes.values())[:6])
    more = " and more" if len(sizes) > 6 else ""
    return [
        notice(
            "mixed-sizes",
            f"the clips differ in size ({listed}{more}); SI does not compare across resolutions",
        )
    ]
