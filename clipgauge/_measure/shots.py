"""Hard cuts, found from a few numbers for each frame. docs/shots.md explains the method.

Distances are those of `siti._thumbnails`: 0 for the same picture and about 1 for unrelated ones. Levels and
changes are on the scale of 8 bits.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from siti._internal import LAGS, METRICS, Changes, thumbnails

from .feature import Batch, Columns, Feature, Setup
from .record import Record, with_gaps

LEAD_IN = max(LAGS)  # a frame's metrics depend on this many frames before it

_USUAL_RATE = 25.0  # for frames without times
_NEAR_SECONDS, _NEAR_FRAMES = 0.125, 3  # a step is compared with those this near, whichever is more
_HOLD_SECONDS = 0.55  # a picture repeated for longer is a still, not a low frame rate
_WIDER_SECONDS = 1.0  # and a step between pictures that are alike, with those this near
_FLASH_SECONDS = 0.4
_FADE_SECONDS = 0.5

_UNRELATED = 0.6  # the distance of pictures that have little in common
_SIMILAR = 0.25
_REPEAT_CHANGE = 0.15  # coding noise
_LEAST_CHANGE = 0.75
_LEAST_SPREAD = 0.25  # below it a part of the picture changed: a caption, an object
_FLASH_STEP = 8.0
_ONE_WAY = 0.9  # the share of a change that goes in one direction when the light changes
_BLANK_CONTRAST = 0.1
_WHITISH = 190.0
_BLACKED_OUT = 0.05  # of the other picture's contrast


class _Bar(NamedTuple):
    """What a step must reach to stand out from the usual ones."""

    floor: float
    ratio: float

    def over(self, usual: np.ndarray | float) -> np.ndarray | float:
        return self.floor + self.ratio * usual


_CALM, _BUSY = _Bar(0.07, 4.0), _Bar(0.3, 1.0)  # for distances; the lower of the two holds
_CHANGE = _Bar(6.0, 3.0)
_FADE_STEP = _Bar(1.0, 3.0)


class Cuts(Feature):
    """Keeps the few numbers of each frame from which the cuts are found at the end."""

    lead_in, column_type = LEAD_IN, "f"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._metrics = Changes()

    @property
    def columns(self) -> list[str]:
        return [f"cut_{name}" for name in METRICS]

    def measure(self, batch: Batch) -> np.ndarray:
        return thumbnails(batch.run)

    def settle(self, measured: np.ndarray) -> Columns:
        return list(self._metrics.add(measured).T)

    def edges(self, record: Record) -> list[tuple[int, float | None]]:
        """The number and the time of each shot's first frame."""
        times = record["time"]
        rows = [0, *find_cuts(np.column_stack([record[name] for name in self.columns]), times)]
        return list(zip((record.start + row for row in rows), with_gaps(times[rows].tolist()), strict=True))


def find_cuts(metrics: np.ndarray, times: Sequence[float | None] | np.ndarray) -> list[int]:
    """The rows at which a new shot starts, in order; never 0. `times` has the seconds of every row."""
    if len(metrics) < 2:
        return []
    steps = _Steps(np.asarray(metrics, np.float32), np.asarray(times, float))
    flashes = list(steps.flashes())
    for flash in flashes:
        steps.leave_out(flash)
    cuts = {frame for frame in steps.candidates() if steps.is_cut(frame)}
    for flash in flashes:
        cuts.update(steps.cuts_within(flash))
    return sorted(cuts)


def _distance_bar(usual: np.ndarray | float) -> np.ndarray:
    return np.minimum(_CALM.over(usual), _BUSY.over(usual))


class _Steps:
    """The steps of a video. Step N leads from frame N − 1 to frame N."""

    def __init__(self, metrics: np.ndarray, times: np.ndarray) -> None:
        self.level, self.contrast, self.change, self.spread, self.distance = metrics.T[:5]
        self.lagged = metrics[:, 5:]
        self.lags = np.array(LAGS)
        self.count = len(metrics)
        self.rise = np.diff(self.level, prepend=self.level[0])
        self.one_way = np.abs(self.rise) >= _ONE_WAY * self.change
        self.intervals = np.diff(times, prepend=np.nan)
        known = self.intervals[self.intervals > 0]
        self.rate = 1 / float(np.median(known)) if len(known) else _USUAL_RATE
        self.near = min(max(self._frames(_NEAR_SECONDS), _NEAR_FRAMES), LEAD_IN)
        self.counted = np.arange(self.count) > 0
        self.moving = np.flatnonzero(self.change > _REPEAT_CHANGE)

    def flashes(self) -> Iterator[range]:
        """The steps into, within and out of each brief change of light, brighter or darker."""
        longest, end = min(max(self._frames(_FLASH_SECONDS), 1), LEAD_IN - 1), 0
        direction = np.sign(self.rise) * (self.one_way & (np.abs(self.rise) >= _FLASH_STEP))
        for start in np.flatnonzero((direction != 0) & (direction != np.roll(direction, 1))).tolist():
            if start <= end:
                continue
            window = slice(start, start + longest + 1)
            excess = (self.level[window] - self.level[start - 1]) * np.sign(self.rise[start])
            peak = np.maximum.accumulate(excess)
            over = excess <= peak / 4
            if not over.any() and self.rise[start] > 0:  # it may die away slowly, or end in a brighter shot
                faintest = np.minimum.accumulate(self.contrast[window])
                over = (excess <= peak - _FLASH_STEP) & (self.contrast[window] > 2 * faintest)
                over &= self.contrast[window] > self.contrast[start - 1] / 2
            if not over.any():
                continue
            flash = range(start, start + int(over.argmax()) + 1)
            is_sudden = peak[1] >= peak[len(flash) - 1] / 2
            if is_sudden and all(map(self._may_be_light, flash)):
                end = flash[-1]
                yield flash

    def leave_out(self, steps: range) -> None:
        self.counted[steps.start : steps.stop] = False

    def candidates(self) -> list[int]:
        """The steps that stand out from all but one of those near them."""

        def second_largest(values: np.ndarray, frames: np.ndarray) -> np.ndarray:
            near = sliding_window_view(np.pad(values * self.counted, self.near), 2 * self.near + 1)[frames]
            near[:, self.near] = 0
            return np.sort(near, axis=1)[:, -2]

        large = (self.distance >= _CALM.floor) | (self.change >= _CHANGE.floor)
        frames = np.flatnonzero(self.counted & large & (self.change >= _LEAST_CHANGE))
        by_distance = self.distance[frames] >= _distance_bar(second_largest(self.distance, frames))
        by_change = self.change[frames] >= _CHANGE.over(second_largest(self.change, frames))
        return frames[by_distance | by_change].tolist()

    def is_cut(self, frame: int) -> bool:
        if self._in_fade(frame) or self._is_undone(frame):
            return False
        others = self._neighbours(frame)
        if self._stands_out(frame, others):
            return True
        if not len(others):
            return False
        # Two steps may hide each other: the cuts around a very short shot, or the halves of a blended frame.
        partner = int(others[self.distance[others].argmax()])
        pair = [frame, partner]
        others = np.setdiff1d(np.concatenate([others, self._neighbours(partner)]), pair)
        if self.distance[pair].min() < _UNRELATED:
            blended = abs(partner - frame) == 1 and self.distance[pair].sum() >= 2 * _SIMILAR
            if not blended or (self.distance[partner], partner) > (self.distance[frame], frame):
                return False
        return self._stands_out(frame, others)

    def cuts_within(self, flash: range) -> list[int]:
        """None if the picture comes back after the flash, as far as its motion lets one tell."""
        first, last = flash[0], flash[-1]
        place = int(np.searchsorted(self.lags, len(flash)))
        around = [at for at in (first - 1, last + self.lags[place]) if at < self.count]
        if self._across(first, last, LEAD_IN) < _BUSY.over(self.lagged[around, place].max()):
            return []
        found = [
            frame
            for frame in flash
            if self.distance[frame] >= _UNRELATED
            and not self._in_fade(frame)
            and self._stands_out(frame, self._neighbours(frame))
        ]
        washed_out = self.contrast[first:last].min() < self.contrast[[first - 1, last]].min() / 2
        if found and washed_out and self.rise[first] > 0:
            return [max(found, key=lambda frame: self.distance[frame])]
        return found

    def _may_be_light(self, frame: int) -> bool:
        """A change of light keeps the picture, unless it drowns it in white or black."""
        if self.distance[frame] < max(_UNRELATED, _BUSY.over(_around(self.distance, frame, 1).max())):
            return True
        pair = slice(frame - 1, frame + 1)
        faintest, strongest = np.sort(self.contrast[pair])
        return self.level[pair].max() >= _WHITISH or faintest < _BLACKED_OUT * strongest

    def _stands_out(self, frame: int, others: np.ndarray) -> bool:
        distance = self.distance[frame]
        if not len(others):
            return bool(distance >= _UNRELATED)
        usual = self.distance[others].max()
        blank = self.contrast[frame - 1 : frame + 1].max() < _BLANK_CONTRAST
        if distance < _UNRELATED and not blank:
            relit = self.one_way[frame] and distance < _SIMILAR
            if relit or self.spread[frame] < _LEAST_SPREAD or distance < self._motion_skipped(frame):
                return False
            wider = _around(self.distance, frame, self._frames(_WIDER_SECONDS))
            usual = max(usual, np.sort(wider)[3 * len(wider) // 4])  # a shaky camera has calm moments
        if distance >= _distance_bar(usual):
            return True
        changed = self.change[frame] >= _CHANGE.over(self.change[others].max())
        return bool(changed and (blank or distance >= _UNRELATED))

    def _neighbours(self, frame: int) -> np.ndarray:
        """The steps near `frame`, and beyond repeated frames the next that changes anything."""
        at = int(np.searchsorted(self.moving, frame))
        beyond = self.moving[max(at - 1, 0) : at + 2]
        beyond = beyond[np.abs(beyond - frame) <= self._frames(_HOLD_SECONDS)]
        if self.distance[frame] >= _UNRELATED:  # between stills, the next change is another cut
            beyond = beyond[self.distance[beyond] < _UNRELATED]
        near = np.arange(max(frame - self.near, 0), min(frame + self.near + 1, self.count))
        steps = np.concatenate([near, beyond])
        return steps[self.counted[steps] & (steps != frame)]

    def _motion_skipped(self, frame: int) -> float:
        """The distance that the motion before a freeze, or a gap in time, would have reached by `frame`."""
        at = int(np.searchsorted(self.moving, frame))
        last = int(self.moving[at - 1]) if at else 0
        skipped = frame - last - 1 + np.nan_to_num(self.intervals[frame] * self.rate, nan=1)
        if skipped < 1.5 or self.distance[last] >= _UNRELATED:
            return 0.0
        place = min(int(np.searchsorted(self.lags, round(skipped))), len(self.lags) - 1)
        return float(_distance_bar(self.lagged[last, place] * max(skipped / self.lags[place], 1) ** 2))

    def _in_fade(self, frame: int) -> bool:
        """Whether both pictures are faint for their surroundings, and the step is like those near it."""
        span = max(self._frames(_FADE_SECONDS), self.near)
        if self.contrast[frame - 1 : frame + 1].max() > _around(self.contrast, frame, span).max() / 2:
            return False
        return self.change[frame] <= _FADE_STEP.over(_around(self.change, frame, self.near).max())

    def _is_undone(self, frame: int) -> bool:
        """Whether the picture is back a frame or two later, as after a damaged frame."""
        return self._across(frame, frame, _NEAR_FRAMES) < self.lagged[frame, 0] / 3

    def _across(self, first: int, last: int, longest_lag: int) -> float:
        """The least distance between a frame before `first` and one from `last` on."""
        frames = np.arange(last, min(first + longest_lag, self.count))
        spanning = (frames[:, None] - self.lags < first) & (self.lags <= longest_lag)
        return float(self.lagged[frames][spanning].min())

    def _frames(self, seconds: float) -> int:
        return round(seconds * self.rate)


def _around(values: np.ndarray, frame: int, span: int) -> np.ndarray:
    """The values within `span` of `frame`, with 0 for its own."""
    start = max(frame - span, 0)
    near = values[start : frame + span + 1].copy()
    near[frame - start] = 0
    return near
