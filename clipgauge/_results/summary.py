"""What a series comes to over a clip, a shot, a second and a banded stretch."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

if TYPE_CHECKING:
    import numpy as np

STATISTICS = ("mean", "min", "max", "median", "p95")
CAMBI_ANNOYING = 5.0
NOMINAL_FPS = 25  # frames that count as a second where a clip has no rate

_SHORTEST_STRETCH = 0.25  # seconds; of a gap too
_CLOCK_ERROR = 0.0015  # seconds: Matroska and FLV round times to milliseconds
_SLIGHT_SHARE, _MAIN_SHARE = 0.25, 0.5  # of a stretch's CAMBI, that the encode added

Values = Sequence[float | None]


class Span(TypedDict):
    """From `start_frame` up to but not including `end_frame`; the same in seconds, if there is a rate."""

    start_frame: int
    end_frame: int
    start: float | None
    end: float | None


class Stretch(Span):
    """With a reference, `in_source` says whether the source is at the limit too."""

    cambi_mean: float
    cambi_max: float
    worst_frame: int
    cambi_source_mean: NotRequired[float | None]
    cambi_added_mean: NotRequired[float | None]
    in_source: NotRequired[bool | None]
    blame: NotRequired[Literal["source", "encode", "both"] | None]


def summarise(name: str, series: Values) -> dict[str, float | None]:
    import numpy as np

    values = np.array([value for value in series if value is not None])
    figures: list[float | None] = [None] * len(STATISTICS)
    if values.size:
        figures = list(
            map(float, (values.mean(), values.min(), values.max(), *np.percentile(values, [50, 95])))
        )
    return {f"{name}_{statistic}": figure for statistic, figure in zip(STATISTICS, figures, strict=True)}


class Timeline:
    """The measured frames of a clip. Each value holds until the next one, and the last until the end.

    numbers: of the measured frames; its `stop` is the frame after the last that was read.
    end: the time at which that last frame ends.
    """

    def __init__(self, numbers: range, times: Values, end: float | None) -> None:
        import numpy as np

        self._numbers = np.append(np.arange(numbers.start, numbers.stop, numbers.step), numbers.stop)
        self.has_clock = end is not None and None not in times
        self._edges = np.array([*times, end], float) if self.has_clock else self._numbers / NOMINAL_FPS
        self.seconds = float(self._edges[-1] - self._edges[0])

    def worst_second(self, series: Values) -> float | None:
        """The highest mean over any second, by time; for a shorter clip, its mean."""
        import numpy as np

        values, edges = np.array(series, float), self._edges
        weights = np.where(np.isnan(values), 0, np.diff(edges))
        # The mean is highest with one end of the second on the edge of a frame.
        starts = np.clip(np.concatenate([edges, edges - 1]), edges[0], max(edges[-1] - 1, edges[0]))

        def within_seconds(amounts: np.ndarray) -> np.ndarray:
            running = np.concatenate([[0], np.cumsum(amounts)])
            return np.interp(starts + 1, edges, running) - np.interp(starts, edges, running)

        covered = within_seconds(weights)
        if not covered.any():
            return None
        usable = covered >= covered.max() / 2  # not a sliver beside frames that have no value
        means = within_seconds(np.nan_to_num(values) * weights)[usable] / covered[usable]
        return float(np.clip(means.max(), np.nanmin(values), np.nanmax(values)))

    def stretches(self, frames: Mapping[str, Values], limit: float, by: str = "cambi") -> list[Stretch]:
        """Where the series `by` is at or over the limit. Brief gaps are bridged, and brief blips dropped."""
        import numpy as np

        series = {
            name: np.array(values, float) for name, values in frames.items() if name.startswith("cambi")
        }
        shortest = _SHORTEST_STRETCH - _CLOCK_ERROR if self.seconds > _SHORTEST_STRETCH - _CLOCK_ERROR else 0
        changes = np.flatnonzero(np.diff(np.concatenate([[0], series[by] >= limit, [0]])))
        found: list[tuple[int, int, float]] = []
        for first, stop in zip(changes[::2], changes[1::2], strict=True):
            seconds = self._edges[stop] - self._edges[first]
            if found and self._edges[first] - self._edges[found[-1][1]] < shortest:
                found[-1] = found[-1][0], stop, found[-1][2] + seconds
            else:
                found.append((first, stop, seconds))
        return [
            self._stretch(series, slice(first, stop), limit, by)
            for first, stop, seconds in found
            if seconds >= shortest
        ]

    def shots(
        self,
        edges: Sequence[tuple[int, float | None]],
        frames: Mapping[str, Values],
        frames_back: Mapping[str, int],
    ) -> list[Any]:
        """edges: the number and the time of each shot's first frame.
        frames_back: of each series. Values that reach across a cut are left out.
        """
        import numpy as np

        end = int(self._numbers[-1]), float(self._edges[-1]) if self.has_clock else None
        series = {name: np.array(frames[name], float) for name in frames_back}
        shots = []
        for (first, start), (stop, until) in pairwise([*edges, end]):
            shot: dict[str, Any] = {"start_frame": first, "end_frame": stop, "start": start, "end": until}
            for name, back in frames_back.items():
                values = series[name][slice(*self._numbers.searchsorted([min(first + back, stop), stop]))]
                values = values[~np.isnan(values)]
                shot[f"{name}_mean"] = float(values.mean()) if values.size else None
                shot[f"{name}_max"] = float(values.max()) if values.size else None
            shots.append(shot)
        return shots

    def length(self, spans: Sequence[Span]) -> tuple[float | None, float]:
        """How long the spans last together: in seconds, and as a share of the clip."""
        edges = self._numbers.searchsorted([[span["start_frame"], span["end_frame"]] for span in spans])
        seconds = float(sum(self._edges[stop] - self._edges[first] for first, stop in edges))
        return round(seconds, 6) if self.has_clock else None, min(seconds / self.seconds, 1.0)

    def _stretch(self, series: "Mapping[str, np.ndarray]", span: slice, limit: float, by: str) -> Stretch:
        import numpy as np

        durations = np.diff(self._edges[span.start : span.stop + 1])

        def mean(name: str) -> Any:
            values = series[name][span]
            known = ~np.isnan(values)
            return float(np.average(values[known], weights=durations[known])) if known.any() else None

        stretch: Stretch = {
            "start_frame": int(self._numbers[span.start]),
            "end_frame": int(self._numbers[span.stop]),
            "start": float(self._edges[span.start]) if self.has_clock else None,
            "end": float(self._edges[span.stop]) if self.has_clock else None,
            "cambi_mean": mean("cambi"),
            "cambi_max": float(np.nanmax(series["cambi"][span])),
            "worst_frame": int(self._numbers[span][np.nanargmax(series[by][span])]),
        }
        if "cambi_source" in series:
            source, added = mean("cambi_source"), mean("cambi_added")
            stretch["cambi_source_mean"], stretch["cambi_added_mean"] = source, added
            stretch["in_source"] = None if source is None else source >= limit
            stretch["blame"] = None if source is None else _blame(stretch["cambi_mean"], source, added, limit)
        return stretch


def _blame(encode: float, source: float, added: float, limit: float) -> Literal["source", "encode", "both"]:
    if added < _SLIGHT_SHARE * encode and source >= limit:
        return "source"
    return "encode" if added >= _MAIN_SHARE * encode and source < limit else "both"


def banding(
    timeline: Timeline, frames: Mapping[str, Values], limit: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What CAMBI's series add to a document, and to its summary."""
    lists: dict[str, list[Stretch]] = {}
    summary: dict[str, float | None] = {}
    for series, name in (("cambi", "banded"), ("cambi_added", "banded_added")):
        if series in frames:
            worst = timeline.worst_second(frames[series])
            lists[name] = timeline.stretches(frames, limit, series)
            seconds, share = (None, None) if worst is None else timeline.length(lists[name])
            summary |= {f"{series}_worst_second": worst, f"{name}_seconds": seconds, f"{name}_share": share}
    return lists, summary
