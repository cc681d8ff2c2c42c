"""The one frame loop: frames go to the features in runs, on many threads, and into a record in order."""

import math
import threading
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from lumaframes import Frame
from lumaframes._internal import Run, run_length

from .._base.threads import Workers
from .feature import Batch, Columns, Feature, Setup
from .record import Format, Record, with_gaps

OnFrame = Callable[[int, dict[str, float | None]], object]

_IDLE_SECONDS = 0.1


class _Measured(NamedTuple):
    """All that is needed of a batch. It holds no frames, as any number may wait behind one that is slow."""

    start: int
    is_wanted: bool
    coded_bytes: list[int | None]
    times: list[float | None]
    found: list[Any]  # by each feature that saw the batch


class FrameLoop:
    """Takes consecutive frames. One thread at a time may use it.

    origin: the frame from which `every` counts; by default the first one that is asked for.
    on_frame: gets the number of each measured frame, and its time and `shown` columns.
    is_live: hand each frame on at once, though runs are faster.
    """

    def __init__(
        self,
        setup: Setup,
        features: Collection[Feature],
        origin: int | None = None,
        on_frame: OnFrame | None = None,
        shown: Sequence[str] = (),
        is_live: bool = False,
    ) -> None:
        self._features = [(one, one.columns, bool(one.lead_in or one.lead_out)) for one in features]
        self._fed = [
            (one, sees_all) for one, _, sees_all in self._features if type(one).feed is not Feature.feed
        ]
        columns: dict[str, array] = {name: array(one.column_type) for one in features for name in one.columns}
        columns |= {"time": array("d"), "coded_bytes": array("d")}
        self._record = Record(0, [], columns, setup.settings.every)
        self._workers: Workers[_Measured] = Workers(setup.threads)
        self._every, self._origin = setup.settings.every, origin
        self._on_frame, self._shown, self.is_live = on_frame, shown, is_live
        self.lead_in = max(1, *(feature.lead_in for feature in features))  # TI needs one
        self.lead_out = max(feature.lead_out for feature in features)
        self._next = self._collected = self._delivered = 0
        self._asked = range(0)
        self._frames: list[Frame] = []
        self._sources: list[Frame | None] = []
        self._times: list[float | None] = []
        self._previous: Frame | None = None
        self._likeness: object = None
        self._is_wanted = False
        self._run_length = 1

    def add(
        self,
        number: int,
        time: float | None,
        frame: Frame,
        source: Frame | None = None,
        is_asked: bool = True,
    ) -> None:
        """Take a frame whose luma nobody will change. One that is not asked for only leads in or out."""
        if not self._record.formats:
            self._record.start = self._collected = number
        if is_asked:
            if self._origin is None:
                self._origin = number
            self._asked = range(self._asked.start if self._asked else number, number + 1)
        is_wanted = is_asked and (number - (self._origin or 0)) % self._every == 0
        likeness = (
            frame.luma.shape,
            frame.bit_depth,
            frame.range,
            frame.transfer,
            frame.interlaced,
            frame.film_grain,
        )
        if is_wanted != self._is_wanted or likeness != self._likeness:
            self._submit()
            self._is_wanted = is_wanted
            if likeness != self._likeness:
                self._likeness = likeness
                self._record.formats.append((number, Format.of(frame)))
                self._run_length = 1 if self.is_live else run_length(frame.luma.shape)
        for feature, sees_all in self._fed:
            if is_asked or sees_all:
                feature.feed(frame, source)
        self._times.append(time)
        self._sources.append(source)
        self._frames.append(frame)
        self._next = number + 1
        if len(self._frames) >= self._run_length:
            self._submit()

    def catch_up(self) -> None:
        """Wait for the frames given so far."""
        self._submit()
        for measured in self._workers.remaining():
            self._collect(measured)

    def finish(self) -> None:
        self.catch_up()
        for feature, columns, _ in self._features:
            self._store(columns, feature.flush())
        self._deliver()

    def record(self) -> Record:
        """The frames that were asked for and have all their values."""
        start = self._asked.start if self._asked else self._record.stop
        return self._record.between(start, self._asked.stop)

    def close(self) -> None:
        self._previous, self._frames, self._sources = None, [], []
        self._workers.close()

    def _submit(self) -> None:
        frames, previous = self._frames, self._previous
        if not frames:
            return
        first = frames[0]
        if previous and (previous.luma.shape, previous.bit_depth) != (first.luma.shape, first.bit_depth):
            previous = None
        run = Run([frame.luma for frame in frames], previous.luma if previous else None, first.bit_depth)
        batch = Batch(self._next - len(frames), run, frames, self._sources, self._is_wanted)
        self._workers.submit(partial(self._measure, batch, self._times), first.luma.size * len(frames))
        self._previous, self._frames, self._sources, self._times = frames[-1], [], [], []
        for measured in self._workers.finished():
            self._collect(measured)

    def _measure(self, batch: Batch, times: list[float | None]) -> _Measured:
        seeing = [feature for feature, _, sees_all in self._features if sees_all or batch.is_wanted]
        sizes = [frame.coded_bytes for frame in batch.frames]
        return _Measured(batch.start, batch.is_wanted, sizes, times, [one.measure(batch) for one in seeing])

    def _collect(self, batch: _Measured) -> None:
        if batch.start != self._collected:
            return  # an interrupt cost an earlier batch, so the record ends there
        self._collected, count, found = -1, len(batch.times), iter(batch.found)
        for feature, columns, sees_all in self._features:
            if sees_all or batch.is_wanted:
                self._store(columns, feature.settle(next(found)))
            else:
                self._store(columns, [[math.nan] * count] * len(columns))
        self._store(("coded_bytes", "time"), (batch.coded_bytes, batch.times))
        self._collected = batch.start + count
        self._deliver()

    def _store(self, names: Sequence[str], columns: Columns) -> None:
        if len(columns):
            for name, values in zip(names, columns, strict=True):
                self._record.extend(name, values)

    def _deliver(self) -> None:
        if not self._on_frame or self._origin is None:
            return
        record = self._record
        for number in range(max(self._delivered, self._asked.start), min(record.stop, self._asked.stop)):
            self._delivered = number + 1
            if (number - self._origin) % self._every == 0:
                values = with_gaps(record.columns[name][number - record.start] for name in self._shown)
                self._on_frame(number, dict(zip(self._shown, values, strict=True)))


@contextmanager
def catching_up(loop: FrameLoop) -> Iterator[Callable[..., None]]:
    """Gives `loop.add`. While a live source keeps the caller waiting, a thread delivers what is ready."""
    if not loop.is_live:
        yield loop.add
        return
    lock, added, ended = threading.Lock(), threading.Event(), threading.Event()
    failures: list[Exception] = []

    def add(*arguments: Any) -> None:
        with lock:
            if failures:
                raise failures[0]
            loop.add(*arguments)
            added.set()

    def watch() -> None:
        while not ended.wait(_IDLE_SECONDS) and not failures:
            with lock:
                try:
                    if not added.is_set():
                        loop.catch_up()
                except Exception as error:
                    failures.append(error)
                added.clear()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield add
    finally:
        ended.set()
        watcher.join()
    if failures:
        raise failures[0]
