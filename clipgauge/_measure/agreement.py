"""Watches an encode and its source while they are measured, for where they stop showing the same pictures."""

from typing import Any, NamedTuple

import numpy as np

from scoring._internal import Notice, counted, notice

from .._base.errors import InputError
from .._results.summary import NOMINAL_FPS
from . import matching
from .feature import Batch, Columns, Feature, Findings, Setup
from .matching import DIFFERENT, MOTION_SPAN, SAME, WHOLE, Prints, errors, print_of
from .record import Record
from .reference import other_pictures

# In frames. Any slip up to about twice the last is nearer to one of these than to 0.
_SLIPS = (1, 2, 4, 8, 16, 32)
_SHORTEST_DRIFT = 0.25  # seconds: a frame or two out of place are a fault of the encode, and are measured
_FEWEST_FRAMES = 3
_MOST_LISTED = 3
_VAGUE = 0.5  # seconds
_CAUSES = {
    "ahead": "it runs ahead of its source, as after dropped frames or a speed-up",
    "behind": "it lags behind its source, as after inserted frames or a slow-down",
    "other": "it shows other pictures than its source",
}


class Drift(NamedTuple):
    """rows: positions in the record. last_sure: the last before them that is proved to be in its place."""

    rows: range
    last_sure: int
    cause: str


class Agreement(Feature):
    """Keeps each frame's error beside its partner, and beside the partners of earlier and later frames."""

    lead_in, column_type = max(_SLIPS), "f"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._areas = setup.areas or (WHOLE, WHOLE)
        self._earlier = (Prints.of([None] * self.lead_in),) * 2

    @property
    def columns(self) -> list[str]:
        return [
            "pair_verdict",
            "pair_motion",
            "pair_error",
            "pair_variance",
            *(f"{way}_{slip}" for slip in _SLIPS for way in ("ahead", "behind")),
        ]

    def measure(self, batch: Batch) -> tuple[Prints, Prints, np.ndarray]:
        encode = Prints.of([print_of(frame, self._areas[0]) for frame in batch.frames])
        source = Prints.of([print_of(one, self._areas[1]) if one else None for one in batch.sources])
        return encode, source, matching.verdicts(encode, source)

    def settle(self, measured: tuple[Prints, Prints, np.ndarray]) -> Columns:
        encode, source, said = measured
        encodes, sources = self._earlier[0].followed_by(encode), self._earlier[1].followed_by(source)
        recent = slice(self.lead_in - MOTION_SPAN, None)
        motion = matching.motion_verdicts(encodes.rows(recent), sources.rows(recent))
        columns: list[Any] = [said, motion, errors(encode, source), encode.variance]
        for slip in _SLIPS:
            before = slice(self.lead_in - slip, -slip)
            columns += [errors(encodes.rows(before), source), errors(encode, sources.rows(before))]
        self._earlier = encodes.rows(slice(-self.lead_in, None)), sources.rows(slice(-self.lead_in, None))
        return columns

    def drifts(self, record: Record) -> list[Drift]:
        """The stretches whose frames are not paired with their own source frames. Raises if none is."""
        settings, said, error = self.setup.settings, record["pair_verdict"], record["pair_error"]
        if np.isnan(error).all():
            raise InputError(f"{settings.reference} has no frames at its times; check `reference_offset`")
        if (said == DIFFERENT).any() and not (said == SAME).any():
            raise other_pictures(str(settings.reference), settings.reference_offset or 0.0)
        found = [Drift(rows, rows.start, "other") for rows in matching.unrelated(said, error)]
        variance = record["pair_variance"]
        for slip in _SLIPS:
            ahead = np.concatenate([record[f"ahead_{slip}"], np.full(slip, np.nan)])[slip:]
            for cause, other, back in (("ahead", ahead, -slip), ("behind", record[f"behind_{slip}"], slip)):
                found += [Drift(*slipped, cause) for slipped in matching.slips(error, other, variance, back)]
        times = _times(record)
        found = [
            drift
            for drift in found
            if len(rows := drift.rows) >= _FEWEST_FRAMES
            and (rows.stop == len(record) or times[rows.stop] - times[rows.start] >= _SHORTEST_DRIFT)
        ]
        # Motion tells least of the place and the cause, so it counts only where nothing else does.
        for rows in matching.moving_apart(record["pair_motion"]):
            if not any(rows.start + MOTION_SPAN in drift.rows for drift in found):
                found.append(Drift(rows, rows.start, "other"))
        return _merged(found)

    def finish(self, record: Record) -> Findings:
        drifts, times = self.drifts(record), _times(record)
        warnings = [_drift_notice(drift, record, times) for drift in drifts[:_MOST_LISTED]]
        if more := len(drifts) - len(warnings):
            warnings.append(notice("drift", f"the two drift apart {counted(more, 'more time')} after that"))
        paired = np.flatnonzero(np.isfinite(record["pair_error"]))
        ends = {
            f"its source starts only at {times[paired[0]]:.3f} s: the first": paired[0],
            f"its source ends after {times[paired[-1]]:.3f} s: the last": len(record) - 1 - paired[-1],
        }
        for words, count in ends.items():
            if count:
                frames = f"{count} frames" if count > 1 else "frame"
                warnings.append(notice("unpaired", f"{words} {frames} could not be compared"))
        return Findings(warnings=warnings)


def _times(record: Record) -> np.ndarray:
    times = record["time"]
    return (record.start + np.arange(len(times))) / NOMINAL_FPS if np.isnan(times).any() else times


def _merged(drifts: list[Drift]) -> list[Drift]:
    """Overlapping ones as one, with the cause of the first; other pictures, if both start together."""
    merged: list[Drift] = []
    for drift in sorted(drifts, key=lambda drift: drift.rows.start):
        if merged and drift.rows.start <= merged[-1].rows.stop:
            rows, last_sure, cause = merged.pop()
            rows = range(rows.start, max(rows.stop, drift.rows.stop))
            drift = Drift(
                rows, min(last_sure, drift.last_sure) if drift.rows.start == rows.start else last_sure, cause
            )
        merged.append(drift)
    return merged


def _drift_notice(drift: Drift, record: Record, times: np.ndarray) -> Notice:
    def place(row: int) -> str:
        time = record.columns["time"][row]
        return (
            f"frame {record.start + row}" if np.isnan(time) else f"{time:.3f} s (frame {record.start + row})"
        )

    start, stop = drift.rows.start, drift.rows.stop
    if stop < len(record):
        return notice(
            "drift",
            f"from {place(start)} to {place(stop)} {_CAUSES[drift.cause]}; these frames were not compared",
        )
    where = f"at about {place(start)}"
    if times[start] - times[drift.last_sure] > _VAGUE:
        where += f", or as early as {place(drift.last_sure)}, since the pictures between cannot tell"
    remedy = f"to find the new offset and measure the rest, give `start={times[start]:.3f}`"
    return notice(
        "drift",
        f"the two drift apart {where}: {_CAUSES[drift.cause]}. No frame after that was compared; "
        + (remedy if start else "check `reference_offset`"),
    )
