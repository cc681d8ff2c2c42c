"""An encode beside its source: the offset between them, and which frames belong together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lumaframes import Frame

from .._base.errors import InputError
from .feature import Feature
from .reading import open_reference
from .settings import Settings

_CLOCK_ERROR = 0.002


@dataclass(frozen=True)
class Match:
    """What is decided once for a clip. It is stored in checkpoints and sent to other machines.

    offset: the time in the source of the encode's first frame.
    """

    offset: float


def match(encode: str, settings: Settings, threads: int) -> Match:
    return Match(settings.reference_offset or 0.0)


class Pairing:
    """Gives the source's frame for each frame of the encode, in order. `first` is the source's first."""

    def __init__(self, frames: Iterator[Frame], found: Match) -> None:
        self._frames, self._offset = frames, found.offset
        self._shown = next(frames)
        self._coming = next(frames, None)
        self._interval = 0.0
        self.first = self._shown

    def source_of(self, encode: Frame) -> Frame | None:
        if encode.elapsed is None or self._shown.elapsed is None:
            raise InputError("frames are paired by time, but there is no frame rate; give `fps`")
        time = encode.elapsed + self._offset + _CLOCK_ERROR
        while self._coming and (self._coming.elapsed or 0) <= time:
            self._interval = (self._coming.elapsed or 0) - (self._shown.elapsed or 0)
            self._shown, self._coming = self._coming, next(self._frames, None)
        age = time - (self._shown.elapsed or 0)
        has_ended = not self._coming and age >= self._interval + 2 * _CLOCK_ERROR * (not self._interval)
        return None if age < 0 or has_ended else self._shown


@contextmanager
def paired(settings: Settings, found: Match, threads: int) -> Iterator[Pairing]:
    with open_reference(settings, threads) as video:
        yield Pairing(iter(video), found)


class Agreement(Feature):
    """Sees each measured pair, and tells at the end where the two videos stop showing the same pictures."""
