"""What the pipeline asks of a feature."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from lumaframes import Frame
from scoring._internal import Notice

from ..settings import Settings

Series = Mapping[str, list[float | None]]


@dataclass(frozen=True)
class Findings:
    """What a feature adds to a result, beside the statistics of its series."""

    settings: Mapping[str, Any]
    summary: Mapping[str, float | None] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)


class Feature:
    """Made once for each clip, when the range and the transfer are known."""

    series: ClassVar[tuple[str, ...]] = ()  # the names of its values for each frame
    totals: ClassVar[tuple[str, ...]] = ()  # the keys of `Findings.summary`

    def __init__(self, settings: Settings, color_range: str, transfer: str) -> None:
        """Take what the feature needs of these."""

    def feed(self, frame: Frame) -> None:
        """See each frame in order, in the caller's thread. `frame.picture` is valid only during the call."""

    def measure(self, frame: Frame, previous: Frame | None) -> tuple[float | None, ...]:
        """One value for each of `series`. Called from any thread, in any order.

        `previous` is the frame just before, if that has the same size and depth.
        """
        return ()

    def finish(self, series: Series) -> Findings:
        raise NotImplementedError
