"""Thumbnails of frames, and how much their structure differs, whatever their brightness and contrast.

Structure is the normalised gradient field of Haber and Modersitzki (MICCAI 2006): the direction of the
gradient at each cell, shrinking to nothing where the gradient is no more than noise. The distance of two
fields is `Σ(a − b)² / (Σa² + Σb²)`: 0 for the same picture, and about 1 for unrelated ones.
"""

from typing import Any

import numpy as np

from lumaframes._internal import Run
from lumaframes._kernels import Planes, is_wide, kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

ROWS, COLUMNS = 18, 34  # the field, which has no border, is 16 by 32
LAGS = (1, 2, 3, 5, 8, 13)  # how many frames back each frame is compared with
METRICS = ("level", "contrast", "change", "spread", "compensated", *(f"distance_{lag}" for lag in LAGS))

Area = tuple[float, float, float, float]  # the left, top, right and bottom edge, from 0 to 1

_LANES = 16
_HEIGHT, _WIDTH = ROWS - 2, COLUMNS - 2
_MOST_LINES, _LEAST_PITCH = 6, 4  # of the frame, for a row of cells
_SOBEL_GAIN = 8
_NOISE = 0.4 * _SOBEL_GAIN  # a gradient of 0.4 levels a cell
_UNIT = 64  # fields hold whole numbers up to this, so that sums are exact on every machine
_BLANK = 16 * _UNIT**2  # added to the energy of a pair, so that two blank pictures are alike
_RANGE_X, _RANGE_Y = 8, 4  # of the search for a shift, in cells
_WORTH_A_SEARCH = 0.05  # the distance under which no shift is tried
_KEPT = max(LAGS) + 1
_STRIDE = 2 * _RANGE_X + _WIDTH
_FIELD = 2 * _HEIGHT * _STRIDE


def thumbnails(run: Run) -> np.ndarray:
    """For each luma, the means of `ROWS` by `COLUMNS` cells in one row, on the scale of 8 bits."""
    cells = np.empty((len(run.lumas), ROWS * COLUMNS), np.float32)
    planes = run.planes
    sums = scratch("siti.column_sums", (planes.width + _LANES,), np.float32)
    _thumbnails(planes, *_sampling(planes.height), 1 << run.bit_depth - 8, sums, cells)
    return cells


def _sampling(height: int) -> tuple[int, int]:
    """How many lines of the frame are read for a row of cells, and how far apart they are."""
    lines = min(max(height // (_LEAST_PITCH * ROWS), 1), _MOST_LINES)
    return lines, max(height // (ROWS * lines), 1)


def area_means(luma: np.ndarray, area: Area, shape: tuple[int, int]) -> np.ndarray:
    """The exact means of a grid of cells over a part of the frame, whatever size the frame was scaled to."""
    cells = np.empty(shape, np.float32)
    left, top, right, bottom = map(float, area)
    sums = scratch("siti.column_sums", luma.shape[1:], np.float32)
    _area_means(luma, left, top, right, bottom, sums, cells)
    return cells


class Changes:
    """Turns thumbnails, given in order, into a row of `METRICS` each. What has no earlier frame is 0.

    level, contrast: the mean of the cells, and of the size of their gradient.
    change: the mean absolute difference from the cells of the frame before.
    spread: how evenly that difference is spread: 1 if it is the same everywhere, near 0 if in one spot.
    compensated: the distance from the frame before, at the shift that fits best.
    distance_N: the distance from the Nth frame before.
    """

    def __init__(self) -> None:
        self._seen = 0
        self._last = np.zeros(ROWS * COLUMNS, np.float32)
        self._fields = np.zeros((_KEPT, _FIELD), np.float32)
        self._energies = np.zeros(_KEPT)

    def add(self, cells: np.ndarray) -> np.ndarray:
        metrics = np.zeros((len(cells), len(METRICS)), np.float32)
        _changes(cells, self._seen, self._last, self._fields, self._energies, metrics)
        self._seen += len(cells)
        return metrics


@kernel
def _thumbnails(
    planes: Planes, lines: int, pitch: int, scale: int, sums: np.ndarray, cells: np.ndarray
) -> None:
    width = planes.width
    for number in range(len(cells)):
        for row in range(ROWS):
            top = row * planes.height // ROWS + pitch // 2
            if is_wide(planes, number):
                _sum_lines(v.plane(planes, number, np.uint16), top, lines, pitch, sums)
            else:
                _sum_lines(v.plane(planes, number, np.uint8), top, lines, pitch, sums)
            for cell in range(COLUMNS):
                left = cell * width // COLUMNS
                right = max((cell + 1) * width // COLUMNS, left + 1)
                total = _sum_of(sums, left, right)
                cells[number, row * COLUMNS + cell] = total / ((right - left) * lines * scale)


@kernel_part
def _sum_lines(luma: np.ndarray, top: int, lines: int, pitch: int, sums: np.ndarray) -> None:
    width = luma.shape[1]
    whole = width - width % _LANES
    for x in range(0, whole, _LANES):
        column = v.splat(np.int32(0), _LANES)
        for line in range(lines):
            v.prefetch(luma, (top + line * pitch, x), lines * pitch)
            column += v.convert(v.load(luma, (top + line * pitch, x), _LANES), np.int32)
        v.store(sums, x, v.convert(column, np.float32))
    for x in range(whole, width):
        total = 0
        for line in range(lines):
            total += v.get(luma, (top + line * pitch, x))
        sums[x] = total


@kernel_part
def _sum_of(sums: np.ndarray, start: int, end: int) -> float:
    total = zero = v.splat(np.float32(0), _LANES)
    while start + _LANES < end:
        total += v.load(sums, start, _LANES)
        start += _LANES
    return v.total(total + v.select(v.lanes_before(end - start, _LANES), v.load(sums, start, _LANES), zero))


@kernel
def _area_means(
    luma: np.ndarray,
    left: float,
    top: float,
    right: float,
    bottom: float,
    sums: np.ndarray,
    cells: np.ndarray,
) -> None:
    (height, width), (rows, columns) = luma.shape, cells.shape
    whole = width - width % _LANES
    cell_height, cell_width = (bottom - top) * height / rows, (right - left) * width / columns
    for row in range(rows):
        for x in range(width):
            sums[x] = 0
        start = top * height + row * cell_height
        for y in range(int(start), min(int(start + cell_height) + 1, height)):
            share = np.float32(min(y + 1, start + cell_height) - max(y, start))
            for x in range(0, whole, _LANES):
                samples = v.convert(v.convert(v.load(luma, (y, x), _LANES), np.int32), np.float32)
                v.store(sums, x, v.load(sums, x, _LANES) + samples * share)
            for x in range(whole, width):
                sums[x] += luma[y, x] * share
        for column in range(columns):
            start, total = left * width + column * cell_width, 0.0
            first, last = int(start), min(int(start + cell_width), width - 1)
            for x in range(first, last + 1):
                total += sums[x]
            total -= (start - first) * sums[first] + (last + 1 - start - cell_width) * sums[last]
            cells[row, column] = total / (cell_height * cell_width)


@kernel
def _changes(
    cells: np.ndarray,
    seen: int,
    last: np.ndarray,
    fields: np.ndarray,
    energies: np.ndarray,
    metrics: np.ndarray,
) -> None:
    for index in range(len(cells)):
        number = seen + index
        now = number % _KEPT
        metrics[index, 1] = _fill_field(cells, index, fields, now)
        energies[now] = _product(fields, now, now, 0, 0)
        metrics[index, 0], change, spread = _difference(cells, index, last)
        if number == 0:
            continue
        metrics[index, 2], metrics[index, 3] = change, spread
        for place in range(len(LAGS)):
            then = max(number - LAGS[place], 0) % _KEPT
            energy, product = energies[now] + energies[then], _product(fields, now, then, 0, 0)
            metrics[index, 5 + place] = (energy - 2 * product) / (energy + _BLANK)
            if place == 0:
                if energy - 2 * product > _WORTH_A_SEARCH * (energy + _BLANK):
                    for down in range(-_RANGE_Y, _RANGE_Y + 1):
                        for across in range(-_RANGE_X, _RANGE_X + 1):
                            product = max(product, _product(fields, now, then, down, across))
                metrics[index, 4] = (energy - 2 * product) / (energy + _BLANK)


@kernel_part
def _fill_field(cells: np.ndarray, index: int, fields: np.ndarray, slot: int) -> float:
    """Store rows of x and of y components in turn, with zeros beside them. Returns the contrast."""
    sizes = v.splat(np.float32(0), _LANES)
    for y in range(_HEIGHT):
        for x in range(0, _WIDTH, _LANES):
            at = y * COLUMNS + x
            top_left, top, top_right = _three(cells, index, at)
            left, _, right = _three(cells, index, at + COLUMNS)
            low_left, low, low_right = _three(cells, index, at + 2 * COLUMNS)
            across = (top_right - top_left) + (right - left) * 2 + (low_right - low_left)
            down = (low_left - top_left) + (low - top) * 2 + (low_right - top_right)
            square = across * across + down * down
            sizes += v.sqrt(square)
            gain = v.splat(np.float32(_UNIT), _LANES) / v.sqrt(square + _NOISE**2)
            v.store(fields, (slot, 2 * y * _STRIDE + _RANGE_X + x), _rounded(across * gain))
            v.store(fields, (slot, (2 * y + 1) * _STRIDE + _RANGE_X + x), _rounded(down * gain))
    return v.total(sizes) / (_HEIGHT * _WIDTH * _SOBEL_GAIN)


@kernel_part
def _three(cells: np.ndarray, index: int, at: int) -> tuple[Any, Any, Any]:
    return (
        v.load(cells, (index, at), _LANES),
        v.load(cells, (index, at + 1), _LANES),
        v.load(cells, (index, at + 2), _LANES),
    )


@kernel_part
def _rounded(vector: Any) -> Any:
    return vector + 3 * 2.0**22 - 3 * 2.0**22  # float32 has no fraction at that size


@kernel_part
def _product(fields: np.ndarray, now: int, then: int, down: int, across: int) -> float:
    first = second = third = fourth = v.splat(np.float32(0), _LANES)
    for y in range(max(0, -down), min(_HEIGHT, _HEIGHT - down)):
        at = 2 * y * _STRIDE + _RANGE_X
        there = at + 2 * down * _STRIDE + across
        first += v.load(fields, (now, at), _LANES) * v.load(fields, (then, there), _LANES)
        second += v.load(fields, (now, at + _LANES), _LANES) * v.load(fields, (then, there + _LANES), _LANES)
        at, there = at + _STRIDE, there + _STRIDE
        third += v.load(fields, (now, at), _LANES) * v.load(fields, (then, there), _LANES)
        fourth += v.load(fields, (now, at + _LANES), _LANES) * v.load(fields, (then, there + _LANES), _LANES)
    return v.total((first + second) + (third + fourth))


@kernel_part
def _difference(cells: np.ndarray, index: int, last: np.ndarray) -> tuple[float, float, float]:
    """Level, change and spread. `last` becomes this thumbnail."""
    count = ROWS * COLUMNS
    levels = sizes = squares = zero = v.splat(np.float32(0), 4)
    for at in range(0, count, 4):
        now = v.load(cells, (index, at), 4)
        difference = now - v.load(last, at, 4)
        v.store(last, at, now)
        levels += now
        sizes += v.maximum(difference, zero - difference)
        squares += difference * difference
    change, square = v.total(sizes) / count, v.total(squares) / count
    return v.total(levels) / count, change, change * change / square if square else 0.0


def plain_thumbnail(luma: np.ndarray, bit_depth: int) -> np.ndarray:
    height, width = luma.shape
    lines, pitch = _sampling(height)
    sampled = (np.arange(ROWS) * height // ROWS)[:, None] + pitch // 2 + pitch * np.arange(lines)
    edges = np.arange(COLUMNS + 1) * width // COLUMNS
    sums = np.add.reduceat(luma[sampled].mean(axis=1), edges[:-1], axis=1)
    return (sums / np.maximum(np.diff(edges), 1) / 2 ** (bit_depth - 8)).ravel()


def plain_area_means(luma: np.ndarray, area: Area, shape: tuple[int, int]) -> np.ndarray:
    def shares(start: float, end: float, cells: int, samples: int) -> np.ndarray:
        covered = (np.linspace(start, end, cells + 1)[:, None] * samples - np.arange(samples)).clip(0, 1)
        return np.diff(covered, axis=0) * cells / ((end - start) * samples)

    left, top, right, bottom = area
    return (
        shares(top, bottom, shape[0], luma.shape[0]) @ luma @ shares(left, right, shape[1], luma.shape[1]).T
    )


def plain_changes(cells: np.ndarray) -> np.ndarray:
    pictures = cells.reshape(-1, ROWS, COLUMNS).astype(np.float64)
    down = pictures[:, :-2] + 2 * pictures[:, 1:-1] + pictures[:, 2:]
    across = pictures[:, :, :-2] + 2 * pictures[:, :, 1:-1] + pictures[:, :, 2:]
    gradients = np.stack([down[:, :, 2:] - down[:, :, :-2], across[:, 2:] - across[:, :-2]], axis=1)
    sizes = np.hypot(gradients[:, :1], gradients[:, 1:])
    fields = np.rint(_UNIT * gradients / np.hypot(sizes, _NOISE))

    def distance(now: np.ndarray, then: np.ndarray, search: bool = False) -> float:
        energy = (now**2).sum() + (then**2).sum()
        if search:
            then = np.pad(then, ((0, 0), (_RANGE_Y, _RANGE_Y), (_RANGE_X, _RANGE_X)))
        shifted = np.lib.stride_tricks.sliding_window_view(then, now.shape)
        return (energy - 2 * (shifted * now).sum(axis=(3, 4, 5)).max()) / (energy + _BLANK)

    metrics = np.zeros((len(cells), len(METRICS)))
    metrics[:, 0], metrics[:, 1] = cells.mean(axis=1), sizes.mean(axis=(1, 2, 3)) / _SOBEL_GAIN
    for number in range(1, len(cells)):
        difference = np.abs(pictures[number] - pictures[number - 1])
        spread = difference.mean() ** 2 / (difference**2).mean() if difference.any() else 0
        distances = [distance(fields[number], fields[max(number - lag, 0)]) for lag in LAGS]
        compensated = distance(fields[number], fields[number - 1], distances[0] > _WORTH_A_SEARCH)
        metrics[number, 2:] = difference.mean(), spread, compensated, *distances
    return metrics
