"""Measuring frames that a program hands in."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from lumaframes import Frame
from lumaframes._internal import Clock, check_number, checked_luma

from .._base.errors import InputError, SettingsError
from .._base.threads import thread_count
from .._results.kinds.features import Result
from .assembly import FileFacts, Part, assemble, features_for, setup_for
from .crop import cropper
from .feature import Feature, check_features, series_of
from .loop import FrameLoop, OnFrame
from .record import Format
from .settings import Crop, Settings, settings_with


class Meter:
    """Measures frames as a program produces them. One thread at a time may use it.

    bit_depth: of arrays; it may be left out for uint8 and for `av.VideoFrame`s.
    threads: how many may work at once, the caller's included; by default one for each core.
    on_frame: called as `on_frame(index, values)` for each measured frame, in order, with a dict of its
        values by series. It runs in the caller's thread, within `push` or `result`, once they are ready.
    settings, changes: a `Settings`, and any of its fields to change, such as `features=["cambi"]`.

    >>> with clipgauge.Meter(on_frame=print, threads=1, features=["cambi"]) as meter:
    ...     meter.push(numpy.full((360, 640), 128, numpy.uint8))
    0 {'cambi': 0.0}
    >>> meter.result().summary["cambi_max"]
    0.0
    """

    def __init__(
        self,
        bit_depth: int | None = None,
        *,
        threads: int | None = None,
        on_frame: OnFrame | None = None,
        settings: Settings | None = None,
        **changes: Any,
    ) -> None:
        if bit_depth is not None:
            check_number("bit_depth", bit_depth, 8, 16, whole=True)
        self._bit_depth, self._threads, self._on_frame = bit_depth, thread_count(threads), on_frame
        self._settings = settings = settings_with(settings, changes)
        if settings.reference or settings.start or settings.end or settings.crop == "auto":
            raise SettingsError('`reference`, `start`, `end` and `crop="auto"` need a file; use extract')
        check_features(settings)
        self._rectangle = Crop.parse(settings.crop) if settings.crop else None
        self._crop, self._clock = cropper(self._rectangle), Clock(settings.fps)
        self._features: dict[str, Feature] = {}
        self._loop: FrameLoop | None = None
        self._count = 0
        self._result: Result | None = None
        self._closed = False

    def push(self, frame: Any) -> None:
        """Measure the next frame: a 2-D array of luma, or an `av.VideoFrame`. It may be reused at once."""
        if self._closed:
            raise InputError("this meter has ended; make a new one for more frames")
        frame = self._crop(self._own_copy(frame))
        loop, number = self._loop or self._start(frame), self._count
        if number != self._settings.frames:
            self._count += 1
            loop.add(number, self._clock.elapsed(number, frame.time), frame)

    def result(self) -> Result:
        """Wait for the frames pushed so far and end the measurement. It may be called again."""
        if self._result is None:
            self._end(is_abandoned=False)
            if self._loop is None:
                raise InputError("no frame was pushed; push one before asking for the result")
            record = self._loop.record()
            if len(record) != self._count:
                raise InputError("the meter was interrupted and lost frames; measure them again")
            file = FileFacts(fps=self._settings.fps, has_ended=self._count != self._settings.frames)
            self._result = assemble(
                Part(record, record.formats[0][1], None, file), self._settings, self._features
            )
            if self._rectangle:
                self._result.video["crop"] = self._rectangle.to_dict()
        return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._end(is_abandoned=kind is not None)

    def _own_copy(self, frame: Any) -> Frame:
        if isinstance(frame, Frame):
            return replace(frame, luma=_copied(checked_luma(frame.luma, frame.bit_depth)[0]))
        if not hasattr(type(frame), "planes"):
            luma, bit_depth = checked_luma(frame, self._bit_depth)
            return Frame(_copied(luma), bit_depth)
        frame = Frame.from_picture(frame)
        if self._bit_depth not in (None, frame.bit_depth):
            raise InputError(
                f"a frame has {frame.bit_depth} bits, not {self._bit_depth}; leave out bit_depth"
            )
        object.__setattr__(frame, "luma", _copied(frame.luma))  # it is ours alone, and `replace` is slow
        return frame

    def _start(self, first: Frame) -> FrameLoop:
        setup = setup_for(self._settings, Format.of(first), None, self._threads)
        self._features = features_for(setup)
        shown = [series.name for series in series_of(self._settings)]
        self._loop = FrameLoop(setup, self._features.values(), 0, self._on_frame, shown, bool(self._on_frame))
        return self._loop

    def _end(self, is_abandoned: bool) -> None:
        was_closed, self._closed = self._closed, True
        if self._loop and not was_closed:
            try:
                if not is_abandoned:
                    self._loop.finish()
            finally:
                self._loop.close()


def _copied(luma: np.ndarray) -> np.ndarray:
    copy = luma.copy()
    copy.setflags(write=False)
    return copy
