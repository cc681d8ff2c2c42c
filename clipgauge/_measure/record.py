"""What is kept of each frame. The records of a clip's parts join into that of one straight run."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from lumaframes import Frame


class Format(NamedTuple):
    """What a frame is like. `range` and `transfer` are None without a tag."""

    width: int
    height: int
    bit_depth: int
    range: str | None
    transfer: str | None
    pix_fmt: str | None
    rotation: int
    interlaced: bool
    from_rgb: bool
    film_grain: bool

    @classmethod
    def of(cls, frame: "Frame") -> "Format":
        height, width = frame.luma.shape
        picture = frame.picture
        return cls(
            width,
            height,
            frame.bit_depth,
            frame.range,
            frame.transfer,
            picture.format.name if picture else None,
            picture.rotation if picture else 0,
            frame.interlaced,
            frame.from_rgb,
            frame.film_grain,
        )


@dataclass
class Record:
    """start: the number of its first frame in the file.
    formats: the number of each frame at which the format changes, and the new format.
    columns: a value for each frame, NaN where there is none. Packed, so that hours take little memory.
    every: each Nth frame was measured.
    """

    start: int
    formats: list[tuple[int, Format]] = field(default_factory=list)
    columns: dict[str, array] = field(default_factory=dict)
    every: int = 1

    @property
    def stop(self) -> int:
        """The first frame that lacks a value in some column."""
        return self.start + min(map(len, self.columns.values()), default=0)

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, name: str) -> np.ndarray:
        return np.array(self.columns[name])

    def extend(self, name: str, values: Sequence[float | None]) -> None:
        column = self.columns[name]
        if isinstance(values, np.ndarray):
            column.frombytes(values.astype(column.typecode).tobytes())
        else:
            column.fromlist([math.nan if value is None else value for value in values])

    def measured(self, name: str) -> array:
        """The values of the measured frames, still packed."""
        return self.columns[name][:: self.every]

    def series(self, name: str) -> list[float | None]:
        """The same, as a result holds them."""
        return with_gaps(self.measured(name))

    def format_spans(self) -> list[tuple[Format, slice]]:
        """Each format with its frames' positions in the columns."""
        edges = [number - self.start for number, _ in self.formats] + [len(self)]
        return [(format, slice(edges[i], edges[i + 1])) for i, (_, format) in enumerate(self.formats)]

    def between(self, start: int, stop: int) -> "Record":
        stop = max(start, min(stop, self.stop))
        earlier = [(start, format) for number, format in self.formats if number <= start]
        formats = earlier[-1:] + [change for change in self.formats if start < change[0] < stop]
        span = slice(start - self.start, stop - self.start)
        columns = {name: values[span] for name, values in self.columns.items()}
        return replace(self, start=start, formats=formats, columns=columns)

    def without(self, names: Iterable[str], spans: Sequence[range]) -> "Record":
        """With no values in these columns, at these positions."""
        emptied = {name: self.columns[name][:] for name in names} if spans else {}
        for values in emptied.values():
            for span in spans:
                np.frombuffer(values, values.typecode)[span.start : span.stop] = math.nan
        return replace(self, columns=self.columns | emptied)

    def followed_by(self, later: "Record") -> "Record":
        if not later:
            return self
        assert later.start == self.stop
        changes = later.formats[1:] if later.formats[0][1] == self.formats[-1][1] else later.formats
        columns = {name: values + later.columns[name] for name, values in self.columns.items()}
        return replace(self, formats=self.formats + changes, columns=columns)


def with_gaps(values: Iterable[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]
