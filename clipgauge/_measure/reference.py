"""An encode beside its source: the offset between them, and which frames belong together."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, dropwhile, takewhile, tee
from typing import NamedTuple

import numpy as np

from lumaframes import Frame, Video
from lumaframes._internal import Filter
from scoring._internal import Notice, notice
from siti._internal import Area

from .._base.errors import InputError
from .._base.inputs import is_pipe
from .._results.summary import NOMINAL_FPS
from . import matching
from .crop import between_bars
from .facts import in_force
from .matching import CLOCK_ERROR, SEARCH_RANGE, WHOLE, Excerpt, Fit, Prints, print_of
from .reading import frames_of, open_video
from .record import Format
from .settings import Crop, Settings

_GLANCE, _LOOK, _LONGEST_LOOK = 2.0, SEARCH_RANGE + 4, 40.0  # seconds of each video that a search reads
_WORTH_A_SEEK = 2.0  # seconds
_VAGUE = 0.25  # seconds: an offset that is in more doubt is sought further on
_CLOSE_FIT = 0.01  # the share of the variance left unexplained, under which no other framing is tried
_SAME_EDGE = 0.01  # of a side


@dataclass(frozen=True)
class Match:
    """What is decided once for a clip. It is stored in checkpoints and sent to other machines.

    offset: the time in the source of the encode's first frame.
    areas: the parts of the encode and of the source that show the same. None takes the pictures on trust.
    fps: the rate of a video that has none.
    rotation: by which the source must be turned to stand as the encode does, in degrees anticlockwise.
    doubt: the seconds between the lowest and the highest offset that fit as well.
    """

    offset: float
    areas: tuple[Area, Area] | None = None
    fps: float = NOMINAL_FPS
    rotation: int = 0
    doubt: float = 0.0


class _Side(NamedTuple):
    """One of the two videos."""

    name: str
    settings: Settings
    threads: int
    fps: float = NOMINAL_FPS
    rotation: int = 0

    def open(self) -> Video:
        return open_video(self.name, self.settings, self.threads)

    def frames(self, video: Video, start: float = 0.0) -> Generator[tuple[float, Frame], None, None]:
        """With their times, from two frames before `start` or earlier."""
        index = video.index() if start > _WORTH_A_SEEK else None
        first, turn = 0, _turner(self.rotation)
        if index:
            times = np.arange(len(index)) / self.fps if np.isnan(index.times[0]) else index.times
            first = max(int(times.searchsorted(start)) - 3, 0)
        for frame in frames_of(video, first, index):
            yield _time_of(frame, self.fps), turn(frame)

    @contextmanager
    def between(self, start: float, end: float) -> Iterator[Iterator[tuple[float, Frame]]]:
        with self.open() as video:
            frames = dropwhile(lambda timed: timed[0] < start - CLOCK_ERROR, self.frames(video, start))
            yield takewhile(lambda timed: timed[0] <= end, frames)

    def excerpt(self, start: float, end: float, area: Area) -> Excerpt | None:
        with self.between(start, end) as frames:
            found = [(time, print_of(frame, area)) for time, frame in frames]
        times, prints = zip(*found, strict=True) if found else ((), ())
        return Excerpt(np.array(times), Prints.of(list(prints))) if found else None

    def first(self) -> tuple[Format, float | None]:
        """The first frame's format, and the rate."""
        with self.open() as video:
            return Format.of(next(self.frames(video))[1]), video.fps

    def picture(self, start: float, first: Format) -> Area:
        """What lies between black bars."""
        with self.between(start, start + _LOOK) as frames:
            lumas = takewhile(
                lambda frame: frame.luma.shape == (first.height, first.width), (f for _, f in frames)
            )
            return _area(between_bars(lumas, in_force(first, self.settings)), first)


def _source_side(settings: Settings, threads: int) -> _Side:
    return _Side(str(settings.reference), replace(settings, stream=settings.reference_stream), threads)


def _time_of(frame: Frame, fps: float) -> float:
    return (frame.number or 0) / fps if frame.elapsed is None else frame.elapsed


def match(name: str, settings: Settings, threads: int) -> Match:
    """Read the start of both videos to find how they fit. Raises `InputError` if they do not."""
    encode, source = _Side(name, settings, threads), _source_side(settings, threads)
    given = settings.reference_offset
    if is_pipe(encode.name) or is_pipe(source.name):
        # It cannot be read twice, so its pictures are checked later.
        rates = [side.first()[1] for side in (encode, source) if not is_pipe(side.name)]
        return Match(given or 0.0, (WHOLE, WHOLE), next(filter(None, rates), NOMINAL_FPS))
    (first, rate), (first_of_source, source_rate) = encode.first(), source.first()
    fps, rotation = rate or source_rate or NOMINAL_FPS, (first_of_source.rotation - first.rotation) % 360
    encode, source = encode._replace(fps=fps), source._replace(fps=fps)
    # A given offset need hold only where the measurement starts.
    start, preferred, search_range = (
        (0.0, 0.0, SEARCH_RANGE) if given is None else (settings.start or 0.0, given, 0.0)
    )
    tried: list[tuple[Fit, Match]] = []
    for turn in dict.fromkeys([0 if rotation % 90 else rotation, 0]):
        turned = source._replace(rotation=turn)
        for areas in _framings(encode, turned, start, start + preferred):
            fit = _search(encode, turned, areas, start, preferred, search_range)
            tried.append((fit, Match(fit.offset, areas, fps, turn, fit.doubt)))
            if fit.unexplained < _CLOSE_FIT:
                break
        if fit.unexplained < _CLOSE_FIT:
            break
    fit, found = min(tried, key=lambda one: (not one[0].is_same, one[0].unexplained))
    if not fit.is_same:
        raise other_pictures(source.name, given)
    if given is None and settings.start and found.areas:  # the two may have drifted apart before it
        turned = source._replace(rotation=found.rotation)
        later = _search(encode, turned, found.areas, settings.start, fit.offset, SEARCH_RANGE)
        if later.offset != fit.offset:
            found = replace(found, offset=later.offset, doubt=later.doubt)
    return replace(found, offset=round(found.offset, 6) + 0.0)


def other_pictures(source: str, offset: float | None) -> InputError:
    if offset is None:
        where, remedy = f"at any offset up to {SEARCH_RANGE:g} s", "give a larger one with `reference_offset`"
    else:
        where, remedy = f"at an offset of {offset:g} s", "give another `reference_offset`"
    return InputError(f"it does not show the pictures of {source} {where}; name its true source, or {remedy}")


def _search(
    encode: _Side, source: _Side, areas: tuple[Area, Area], start: float, offset: float, search_range: float
) -> Fit:
    """Read no further than it takes."""
    fit = Fit(offset, 0.0, True, 0, 1.0)
    for length in (_GLANCE, _LOOK, _LONGEST_LOOK):
        later = max(start, -offset)  # the frames before it have no partner
        ours = encode.excerpt(later if not search_range else start, later + length, areas[0])
        theirs = source.excerpt(later + offset - (search_range or _GLANCE), later + offset + length, areas[1])
        if ours is None or theirs is None:
            break
        fit = matching.best_fit(ours, theirs, offset, search_range)
        have_ended = all(
            one.times[-1] + 1 < end + length for one, end in ((ours, later), (theirs, later + offset))
        )
        if length == _GLANCE:
            is_settled = fit.offset == offset and not fit.doubt and fit.is_same and fit.telling > 0
        else:
            is_settled = not fit.is_same or (fit.telling > 0 and fit.doubt < _VAGUE)
        if is_settled or have_ended:
            break
    return fit


def _framings(encode: _Side, source: _Side, start: float, source_start: float) -> Iterator[tuple[Area, Area]]:
    """The ways in which the encode may hold the source, the usual ones first."""
    yield WHOLE, WHOLE
    first, theirs = encode.first()[0], source.first()[0]
    picture = encode.picture(start, first)
    narrowing = (first.width / first.height) / (theirs.width / theirs.height)
    shape = (picture[2] - picture[0]) / (picture[3] - picture[1])
    others = [
        (picture, source.picture(source_start, theirs)),  # bars were added or taken off
        (_middle(1 / narrowing), WHOLE),  # padded, with any colour
        (picture, _middle(narrowing * shape)),  # cut to another shape, or masked
    ]
    seen = [(WHOLE, WHOLE)]
    for areas in others:
        if all(np.abs(np.subtract(areas, earlier)).max() > _SAME_EDGE / 4 for earlier in seen):
            seen.append(areas)
            yield areas


def _middle(shape: float) -> Area:
    """The largest area in the middle whose aspect ratio is `shape` times the frame's."""
    across, down = (1 - min(shape, 1)) / 2, (1 - min(1 / shape, 1)) / 2
    return across, down, 1 - across, 1 - down


def _area(crop: Crop | None, frame: Format) -> Area:
    if crop is None:
        return WHOLE
    right, bottom = crop.x + crop.width, crop.y + crop.height
    return crop.x / frame.width, crop.y / frame.height, right / frame.width, bottom / frame.height


def _mapped(area: Area, origin: Area, target: Area) -> Area:
    """Where `area` comes to lie when `origin` is laid on `target`, cut to the frame."""
    corners, old, new = (np.reshape(one, (2, 2)) for one in (area, origin, target))
    edges = (new[0] + (corners - old[0]) * (new[1] - new[0]) / (old[1] - old[0])).ravel()
    return tuple(np.where(edges < _SAME_EDGE, 0, np.where(edges > 1 - _SAME_EDGE, 1, edges)).tolist())


def _is_reframed(areas: tuple[Area, Area]) -> bool:
    return bool(np.abs(np.subtract(*areas)).max() > _SAME_EDGE)


def cropped_alike(
    name: str, settings: Settings, found: Match | None, crop: Crop | None, source_crop: Crop | None
) -> tuple[Crop | None, tuple[Area, Area] | None]:
    """The source's crop that shows what the encode's does, and the areas that then show the same."""
    if not (settings.crop and found and found.areas):
        return source_crop, found.areas if found else None
    box = _area(crop, _Side(name, settings, 1).first()[0])
    source = _source_side(settings, 1)._replace(rotation=found.rotation).first()[0]
    if not _is_reframed(found.areas) and not found.rotation and (crop is None) == (source_crop is None):
        inside = _mapped(found.areas[0], box, WHOLE)
        return source_crop, (inside, inside)
    theirs = _mapped(box, *found.areas)
    left, top, right, bottom = (
        np.rint(np.multiply(theirs, [source.width, source.height] * 2)).astype(int).tolist()
    )
    inside = _mapped(_mapped(theirs, *found.areas[::-1]), box, WHOLE)
    return Crop(max(right - left, 1), max(bottom - top, 1), left, top), (inside, WHOLE)


def _turner(rotation: int) -> Callable[[Frame], Frame]:
    quarters = [Filter("transpose") for _ in range(rotation // 90)]

    def turned(frame: Frame) -> Frame:
        for quarter in quarters:
            picture = frame.picture and quarter(frame.picture, "cclock")
            frame = replace(
                frame, luma=Frame.from_array(np.rot90(frame.luma), frame.bit_depth).luma, picture=picture
            )
        return frame

    return turned


class Pairing:
    """Gives the source's frame for each frame of the encode, in order. `first` is the source's first."""

    _frames: Iterator[tuple[float, Frame]]
    _shown: tuple[float, Frame]
    _coming: tuple[float, Frame] | None

    def __init__(self, source: _Side, found: Match, stack: ExitStack) -> None:
        self._source, self._match, self._stack = source, found, stack
        self._video = stack.enter_context(source.open())
        self._start(0.0)
        self.first = self._shown[1]
        self._time: float | None = None
        self._step = 0.0
        self._print_of = lru_cache(3)(print_of)

    def source_of(self, encode: Frame) -> Frame | None:
        """The frame at the same time. Between two, the one that is shown: converters round either way."""
        time = _time_of(encode, self._match.fps) + self._match.offset
        if self._time is None and time > _WORTH_A_SEEK and not is_pipe(self._source.name):
            self._video.close()
            self._video = self._stack.enter_context(self._source.open())
            self._start(time)
        self._step, self._time = 0.0 if self._time is None else time - self._time, time
        while self._coming and self._coming[0] <= time + CLOCK_ERROR:
            self._interval = self._coming[0] - self._shown[0]
            self._shown, self._coming = self._coming, next(self._frames, None)
        age, shown = time - self._shown[0], self._shown[1]
        if abs(age) <= CLOCK_ERROR:
            return shown
        if age < 0 or (not self._coming and age > self._interval - CLOCK_ERROR):
            return None
        if not self._coming or not self._match.areas:
            return shown
        ours, theirs = self._match.areas
        choice = (shown, self._coming[1])
        prints = Prints.of([self._print_of(frame, theirs) for frame in choice])
        return choice[matching.errors(Prints.of([print_of(encode, ours)] * 2), prints).argmin()]

    @property
    def fault(self) -> str | None:
        return self._video.fault and f"in its source {self._video.name}, {self._video.fault}"

    def notices(self, encode: Video, has_ended: bool) -> list[Notice]:
        name, found, settings = self._video.name, self._match, self._source.settings
        said = {code: f"{name}: {message}" for code, message in self._video.notices}
        if (encode.fps is None) != (self._video.fps is None):
            clockless = name if encode.fps else encode.name
            said["assumed-rate"] = (
                f"{clockless} has no frame rate: assumed {found.fps:.5g}; if not, give `fps`"
            )
        if found.areas and _is_reframed(found.areas) and not settings.crop:
            said["framing"] = (
                f"its picture is framed otherwise than that of {name} (padded or cut), so values that "
                'compare whole frames mislead; to compare the same picture, give `crop="auto"`'
            )
        if found.offset and found.doubt > _VAGUE:
            said["offset-uncertain"] = (
                f"the offset of {found.offset:.3f} s fits best, but others within {found.doubt:.2f} s fit "
                "nearly as well; if you know it, give `reference_offset`"
            )
        end = (self._time or 0) + self._step
        if has_ended and not encode.fault and found.offset < _VAGUE and self._goes_on_after(end + _VAGUE):
            said["ends-early"] = f"it ends at {end:.3f} s of {name}, which goes on"
        return [notice(code, message) for code, message in said.items()]

    def _goes_on_after(self, time: float) -> bool:
        self._frames, ahead = tee(self._frames)
        return any(later > time for later, _ in chain(filter(None, [self._coming]), ahead))

    def _start(self, time: float) -> None:
        self._frames = self._stack.enter_context(closing(self._source.frames(self._video, time)))
        self._shown, self._coming, self._interval = next(self._frames), next(self._frames, None), 0.0


@contextmanager
def paired(settings: Settings, found: Match, threads: int) -> Iterator[Pairing]:
    with ExitStack() as stack:
        yield Pairing(
            _source_side(settings, threads)._replace(fps=found.fps, rotation=found.rotation), found, stack
        )
