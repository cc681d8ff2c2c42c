"""Times, rate, duration and bitrate, from the timestamps and sizes of the frames themselves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Matroska and FLV count milliseconds, and QuickTime often 1/600 s, so a constant rate comes out uneven.
_ROUNDING_SECONDS = 0.002
_NTSC = 1000 / 1001


class Clock:
    """Turns timestamps into seconds since the first frame, which rise even where the timestamps jump back.

    fps: the nominal rate. Frames without a timestamp follow it.
    in_milliseconds: whether timestamps were rounded so. The nominal rate restores those that fit it.
    """

    def __init__(self, fps: float | None, in_milliseconds: bool = False) -> None:
        self._fps = fps
        self._snaps = in_milliseconds
        self._step = 1 / fps if fps else 0.0
        self._origin: float | None = None
        self._last = -math.inf

    def elapsed(self, number: int, time: float | None) -> float | None:
        if self._origin is None:
            if time is None:
                return round(number / self._fps, 6) if self._fps else None
            self._origin = time - number * self._step
        if time is None or (seconds := time - self._origin) <= self._last:
            if not self._step:
                return None
            seconds = self._last + self._step
            self._origin = self._origin if time is None else time - seconds
        elif self._last >= 0 and not self._fps:
            self._step = seconds - self._last
        self._last = seconds
        if self._snaps and self._fps:
            exact = round(seconds * self._fps) / self._fps
            seconds = exact if abs(exact - seconds) < 0.001 - 1e-9 else seconds
        return round(seconds, 6)


class Timing(NamedTuple):
    times: list[float | None]  # seconds since the first frame
    fps: float | None  # frames over duration
    duration: float | None  # seconds, the last frame's included
    bitrate_kbps: float | None


def timing(
    times: Sequence[float | None], coded_bytes: Sequence[float | None] = (), nominal_fps: float | None = None
) -> Timing:
    """From the time and size of each of some consecutive frames. What is unknown is None or NaN."""
    clock = Clock(nominal_fps)
    elapsed = [clock.elapsed(n, None if time != time else time) for n, time in enumerate(times)]
    if not elapsed or None in elapsed:
        return Timing([None] * len(elapsed), None, None, None)
    fps = _rate(np.array(elapsed), nominal_fps)
    if not fps:
        return Timing(elapsed, None, None, None)
    duration, total = len(elapsed) / fps, float(np.array(coded_bytes, float).sum())
    return Timing(elapsed, fps, round(duration, 6), total * 8 / duration / 1000 if total > 0 else None)


def _rate(times: np.ndarray, nominal: float | None) -> float | None:
    """The constant rate that the times fit, or else their mean rate, the last frame lasting as most do."""
    if not times[-1]:
        return nominal

    def fits(rate: float) -> bool:
        return rate > 0 and np.ptp(times - np.arange(len(times)) / rate) <= _ROUNDING_SECONDS

    measured = (len(times) - 1) / float(times[-1])
    # A header's rate may be wrong, so it only decides among those that fit.
    guess = nominal if nominal and fits(nominal) else measured
    usual = [round(guess), round(guess / _NTSC / 3) * 3 * _NTSC, round(2 * guess) / 2]
    if guess == nominal:
        usual = [rate for rate in usual if abs(rate / guess - 1) < 1 - _NTSC]
    if fitting := list(filter(fits, usual)):
        return float(min(fitting, key=lambda rate: abs(rate - guess)))
    if guess == nominal:
        return nominal
    last = 1 / measured if fits(measured) else np.median(np.diff(times))
    return round(len(times) / float(times[-1] + last), 6)
