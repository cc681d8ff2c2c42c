"""Measuring a clip as a task: whole, or split at key frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from ..._results.kinds.features import Result
from ..settings import Settings

if TYPE_CHECKING:
    from lumaframes._internal import Index

    from ..assembly import Part
    from ..extract import FrameProgress, Plan
    from ..loop import OnFrame
    from ..reading import Window
    from .store import Checkpoint

_FEWEST_FRAMES = 60  # in a part: each also decodes the frames that lead in
_MOST_SAMPLES = 600 * 1920 * 1080  # under a minute of one thread, VMAF included


@dataclass(frozen=True)
class Job:
    source: str
    settings: Settings
    threads: int | None
    checkpoint: "Checkpoint | None" = None

    def run(self, progress: "FrameProgress", on_frame: "OnFrame | None" = None) -> Result:
        from ..extract import Measurement

        measurement = Measurement(self.source, self.settings, self.threads, progress, on_frame)
        if not self.checkpoint or not measurement.is_divisible:
            return measurement.run()
        measurement.plan, done = self.checkpoint.load()
        return measurement.run(done, self.checkpoint.save)


@dataclass(frozen=True)
class PartJob:
    """`origin` is the first frame of the whole measurement."""

    source: str
    settings: Settings
    plan: "Plan"
    index: "Index"
    window: "Window"
    origin: int
    threads: int | None = None

    def run(self, progress: Callable[[int, int | None], object]) -> "Part":
        from ..extract import Measurement

        measurement = Measurement(self.source, self.settings, self.threads, plan=self.plan)
        return measurement.measure(self.window, self.index, self.origin)


@dataclass(frozen=True)
class SplitJob:
    """Gives the jobs for a clip's parts, or its result if it is short or cannot be split safely.

    parts: into how many it should fall at least. start, plan: from a checkpoint.
    """

    source: str
    settings: Settings
    parts: int
    start: int | None = None
    plan: "Plan | None" = None
    threads: int | None = None

    def run(self, progress: Callable[[int, int | None], object]) -> Result | list[PartJob]:
        from ..extract import Measurement
        from ..reading import Window, first_frame, open_video
        from ..shots import LEAD_IN

        measurement = Measurement(self.source, self.settings, self.threads, plan=self.plan)
        index = measurement.index() if measurement.is_divisible else None
        window = Window.of(self.settings, index)
        if index is None or window.start_time or window.end_time < math.inf:
            return measurement.run()
        start, stop = (
            self.start or window.start,
            min(window.stop, window.start + window.most_frames, len(index)),
        )
        samples = first_frame(open_video(self.source, self.settings, 1)).luma.size
        length = max(min((stop - start) / self.parts, _MOST_SAMPLES / samples), _FEWEST_FRAMES)
        edges: list[float] = [start]
        for key_frame in index.starts:
            edge = int(key_frame) + LEAD_IN  # so that the frames that lead in begin at the key frame
            if edges[-1] + length <= edge <= stop - _FEWEST_FRAMES / 2:
                edges.append(edge)
        if len(edges) == 1 and self.start is None:
            return measurement.run()
        edges.append(stop if stop < len(index) else math.inf)
        return [
            PartJob(
                self.source,
                self.settings,
                measurement.planned(),
                index,
                Window(int(first), last),
                window.start,
            )
            for first, last in pairwise(edges)
        ]
