"""Frames in, a result out: the pipeline that every measurement goes through."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

from lumaframes import Frame
from lumaframes._internal import Levels, check_number, levels
from scoring._internal import new_document

from .._base.errors import InputError, SettingsError
from .._base.threads import Workers, thread_count
from .._results.kinds.features import Result, from_document
from .._results.summary import summarise
from .facts import Survey
from .features import feature_class
from .features.base import Feature
from .settings import Settings, changed, to_record


class _Measured(NamedTuple):
    values: list[float | None]
    levels: Levels
    samples: int


class Meter:
    """Measures frames as a program produces them.

    bit_depth: of arrays; it may be left out for uint8 and for `av.VideoFrame`s.
    threads: how many may work at once, the caller's included; by default one for each core.
    settings, changes: a `Settings`, and any of its fields to change, such as `features=["cambi"]`.

    One thread at a time may use a meter.
    """

    def __init__(
        self,
        bit_depth: int | None = None,
        *,
        threads: int | None = None,
        settings: Settings | None = None,
        **changes: Any,
    ) -> None:
        if bit_depth is not None:
            check_number("bit_depth", bit_depth, 8, 16, whole=True)
        self._bit_depth = bit_depth
        self._settings = settings_with(settings, changes)
        self._workers: Workers[_Measured] = Workers(thread_count(threads))
        self._survey: Survey | None = None
        self._features: dict[str, Feature] = {}
        self._previous: Frame | None = None
        self._rows: list[list[float | None]] = []
        self._result: Result | None = None
        self._closed = False

    def push(self, frame: Any) -> None:
        """Measure the next frame: a 2-D array of luma, or an `av.VideoFrame`. It may be reused at once."""
        if hasattr(frame, "planes"):
            frame = Frame.from_picture(frame)
            if self._bit_depth not in (None, frame.bit_depth):
                raise InputError(
                    f"a frame has {frame.bit_depth} bits, not {self._bit_depth}; leave out bit_depth"
                )
        elif not isinstance(frame, Frame):
            frame = Frame.from_array(frame, self._bit_depth)
        self._take(replace(frame, luma=Frame.from_array(frame.luma.copy(), frame.bit_depth).luma))

    def result(self) -> Result:
        """Wait for the frames pushed so far and end the measurement. It may be called again."""
        if self._result is None:
            self._result = self._finish(self._settings.fps)
        return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None:
                self._drain()
        finally:
            self._close()

    def _take(self, frame: Frame) -> None:
        """Measure a frame whose luma nobody will change."""
        if self._closed:
            raise InputError("this meter has ended; make a new one for more frames")
        if self._survey is None:
            survey = Survey(frame, self._settings)
            self._features = {
                name: feature_class(name)(self._settings, survey.range, survey.transfer)
                for name in self._settings.features
            }
            self._survey = survey
        number, previous = self._survey.frames, self._previous
        if number == self._settings.frames:
            return
        for feature in self._features.values():
            feature.feed(frame)
        self._survey.add_frame(frame, previous)
        self._previous = frame = replace(frame, picture=None)
        if number % self._settings.every == 0:
            if previous and (previous.luma.shape, previous.bit_depth) != (frame.luma.shape, frame.bit_depth):
                previous = None
            self._workers.submit(partial(self._measure, frame, previous), frame.luma.size)
        for measured in self._workers.finished():
            self._record(measured)

    def _measure(self, frame: Frame, previous: Frame | None) -> _Measured:
        values = [value for feature in self._features.values() for value in feature.measure(frame, previous)]
        return _Measured(values, levels(frame.luma, frame.bit_depth), frame.luma.size)

    def _record(self, measured: _Measured) -> None:
        assert self._survey is not None
        self._survey.add_levels(measured.levels, measured.samples)
        self._rows.append(measured.values)

    def _drain(self) -> None:
        for measured in self._workers.remaining():
            self._record(measured)

    def _close(self) -> None:
        self._closed = True
        self._previous = None
        self._workers.close()

    def _finish(self, fps: float | None) -> Result:
        try:
            self._drain()
        finally:
            self._close()
        if self._survey is None:
            raise InputError("no frame was pushed; push one before asking for the result")
        times, fps = self._survey.clock(fps)
        times = times[:: self._settings.every]
        if len(times) != len(self._rows):
            raise InputError("the meter was interrupted and lost frames; measure them again")
        names = [name for feature in self._features.values() for name in feature.series]
        series = {name: [row[column] for row in self._rows] for column, name in enumerate(names)}
        summary: dict[str, float | None] = {}
        used, warnings = {}, self._survey.warnings()
        for name, feature in self._features.items():
            findings = feature.finish(series)
            for key in feature.series:
                summary |= summarise(key, series[key])
            summary |= findings.summary
            used[name] = findings.settings
            warnings += findings.warnings
        content = {
            "input": None,
            "complete": True,
            "video": self._survey.video(fps),
            "settings": to_record(self._settings, used),
            "summary": summary,
            "frames": {"time": times, **series},
            "warnings": warnings,
        }
        return from_document(new_document("features", content), "the meter")


def settings_with(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    if not isinstance(settings, Settings | None):
        raise SettingsError(f"settings is {settings!r}; give a clipgauge.Settings, or use Settings.load")
    return changed(settings or Settings(), changes)
