"""Black bars, and measuring only a part of the picture."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from lumaframes import Frame
from lumaframes._internal import Cropper
from scoring._internal import notice

from .._base.errors import SettingsError
from .._base.inputs import check_rereadable
from .facts import in_force
from .feature import Batch, Columns, Feature, Findings, Setup
from .reading import Selection, Window, first_frame, frames_of, open_reference, open_video
from .record import Format, Record
from .settings import Crop, Settings

# In 8-bit code values above black. An encoder rings beside the picture, but leaves a bar's mean alone.
_BRIGHTEST_MEAN, _BRIGHTEST_SAMPLE = 2, 32
_THINNEST_BARS = 0.02  # two opposite bars together, as a share of the side
_FRINGE = 32  # lines of a bar into which the picture may ring
_SAMPLING = 4  # of the samples of a line, for its mean over all frames
_SAME_SHAPE = 0.01  # aspect ratios that differ by less are a rounded size


class Bars(NamedTuple):
    """How many rows or columns are black at each edge."""

    top: int
    bottom: int
    left: int
    right: int

    def picture(self, width: int, height: int) -> Crop | None:
        """What the bars leave, if they are wide enough to matter."""
        top, bottom = self[:2] if self.top + self.bottom >= _THINNEST_BARS * height else (0, 0)
        left, right = self[2:] if self.left + self.right >= _THINNEST_BARS * width else (0, 0)
        crop = Crop(width - left - right, height - top - bottom, left, top)
        return crop if 0 < crop.width * crop.height < width * height and crop.width > 0 else None


_UNKNOWN = Bars(*[2**30] * 4)  # until a frame shows something


class BlackBars(Feature):
    """Finds the bars that stay throughout. Once a frame has shown that there are none, it costs nothing."""

    column_type = "f"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._narrowest = _UNKNOWN

    @property
    def columns(self) -> list[str]:
        return [f"bar_{edge}" for edge in Bars._fields]

    def measure(self, batch: Batch) -> list[Bars]:
        found, bars = [], self._narrowest
        for luma in batch.run.lumas:
            bars = _narrowed(bars, luma, batch.run.bit_depth, self.setup.video.range)
            found.append(bars)
        return found

    def settle(self, measured: list[Bars]) -> Columns:
        self._narrowest = Bars(*map(min, self._narrowest, measured[-1]))
        return list(zip(*measured, strict=True))

    def finish(self, record: Record) -> Findings:
        sizes = {(format.width, format.height) for _, format in record.formats}
        width, height = sizes.pop()
        crop = Bars(*(int(np.nanmin(record[name])) for name in self.columns)).picture(width, height)
        if sizes or not crop or self.setup.settings.crop:
            return Findings()
        message = (
            f"black bars take about {1 - crop.width * crop.height / (width * height):.0%} of every frame and "
            'were measured with the picture; to leave them out, give `crop="auto"`'
        )
        return Findings(warnings=[notice("black-bars", message)])


def crops_of(name: str, settings: Settings, threads: int) -> tuple[Crop | None, Crop | None]:
    """What to measure of a video, and of its reference."""
    if settings.crop is None:
        return None, None
    if settings.crop != "auto" and not settings.reference:
        return Crop.parse(settings.crop), None
    for path in filter(None, (name, settings.reference)):
        check_rereadable(path, "give a file")
    first = Format.of(first_frame(open_video(name, settings, 1)))
    if settings.crop == "auto":
        with open_video(name, settings, threads) as video:
            index = video.index() if settings.start else None
            window = Window.of(settings, index)
            selection = Selection(frames_of(video, window.start, index), window)
            crop = between_bars((frame for frame, _ in selection), in_force(first, settings))
    else:
        crop = Crop.parse(settings.crop)
    if not settings.reference:
        return crop, None
    source = Format.of(first_frame(open_reference(settings, 1)))
    if math.isclose(first.width / first.height, source.width / source.height, rel_tol=_SAME_SHAPE):
        return crop, crop and _scaled(crop, source.width / first.width, source.height / first.height)
    with open_reference(settings, threads) as video:  # one of the two was padded
        return crop, between_bars(video, in_force(source, settings))


def cropper(crop: Crop | None) -> Callable[[Frame], Frame]:
    if crop is None:
        return lambda frame: frame
    cut = Cropper()

    def cropped(frame: Frame) -> Frame:
        height, width = frame.luma.shape
        if crop.x + crop.width > width or crop.y + crop.height > height:
            raise SettingsError(f"{crop} does not fit in a frame of {width}x{height}; give a smaller `crop`")
        return cut(frame, crop.x, crop.y, crop.width, crop.height)

    return cropped


def between_bars(frames: Iterable[Frame], first: Format) -> Crop | None:
    bars, black = _UNKNOWN, _black(first.bit_depth, first.range)
    rows, columns = np.zeros(first.height), np.zeros(first.width)
    for frame in frames:
        if frame.luma.shape != (first.height, first.width):
            raise SettingsError("the size changes, so no one rectangle fits; leave out `crop`")
        bars = _narrowed(bars, frame.luma, frame.bit_depth, first.range)
        if bars != _UNKNOWN and not bars.picture(first.width, first.height):
            return None
        rows += frame.luma[:, ::_SAMPLING].mean(axis=1) - black
        columns += frame.luma[::_SAMPLING].mean(axis=0) - black
    bars = Bars(*map(_with_fringe, bars, (rows, rows[::-1], columns, columns[::-1])))
    return bars.picture(first.width, first.height)


def _with_fringe(bar: int, brightness: np.ndarray) -> int:
    """Coding lights a bar's last lines in some frames. Over all frames they stay dark, up to a sharp edge.

    One such line left in would be the strongest edge of every frame. brightness: of each line, above black.
    """
    lines = brightness[bar : bar + 2 * _FRINGE]
    if not bar or len(lines) < 2 * _FRINGE or np.median(lines) <= 0:
        return bar
    fringe = int(np.argmax(lines >= np.median(lines) / 2))
    return bar + fringe if fringe and lines[fringe - 1] < lines[fringe + 1] / 2 else bar


def _black(bit_depth: int, color_range: str | None) -> int:
    return (0 if color_range == "full" else 16) << bit_depth - 8


def _scaled(crop: Crop, across: float, down: float) -> Crop:
    x, y = round(crop.x * across), round(crop.y * down)
    return Crop(round((crop.x + crop.width) * across) - x, round((crop.y + crop.height) * down) - y, x, y)


def _narrowed(bars: Bars, luma: np.ndarray, bit_depth: int, color_range: str | None) -> Bars:
    """Only what the bars still cover is looked at. A frame that is black all over says nothing."""
    if not any(bars):
        return bars
    black, step = _black(bit_depth, color_range), 1 << bit_depth - 8
    top = _black_lines(luma[: bars.top], black, step)
    if top == len(luma):
        return bars
    others = (luma[::-1][: bars.bottom], luma.T[: bars.left], luma.T[::-1][: bars.right])
    return Bars(top, *(_black_lines(lines, black, step) for lines in others))


def _black_lines(lines: np.ndarray, black: int, step: int) -> int:
    """How many of the first lines are black."""
    if not len(lines):
        return 0
    brightest = lines.max(axis=1)
    for line in np.flatnonzero(brightest > black + _BRIGHTEST_MEAN * step):
        if (
            brightest[line] > black + _BRIGHTEST_SAMPLE * step
            or lines[line].mean() > black + _BRIGHTEST_MEAN * step
        ):
            return int(line)
    return len(lines)
