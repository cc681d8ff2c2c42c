"""Texture energy as the Video Complexity Analyzer defines it: weighted DCT coefficients of 32×32 blocks."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lumaframes._internal import Run, checked_luma
from lumaframes._kernels import Planes, is_wide, kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

BLOCK = 32
_SIDE, _PAIRS = BLOCK // 2, BLOCK // 4  # of the low-passed block, which is what is transformed
_ENERGY_UNIT, _CHANGE_UNIT = 90, 18


def _transform() -> np.ndarray:
    """HEVC's forward core transform of size 16, by frequency and position."""
    quarter = np.array([64, 90, 89, 87, 83, 80, 75, 70, 64, 57, 50, 43, 36, 25, 18, 9, 0])
    half = np.concatenate([quarter, -quarter[-2::-1]])
    period = np.concatenate([half, half[-2:0:-1]])
    return period[np.outer(np.arange(_SIDE), 2 * np.arange(_SIDE) + 1) % len(period)]


def _weights() -> np.ndarray:
    frequencies = np.outer(np.arange(1, _SIDE + 1), np.arange(1, _SIDE + 1))
    weights = (255 * np.exp((frequencies / BLOCK**2) ** 2 - 1)).astype(np.int32)
    weights[0, 0], weights[0, 1], weights[1, 0] = 0, 27, 27
    return weights


TRANSFORM, WEIGHTS = _transform(), _weights()
# The kernel multiplies two int16 at a time, so neighbouring positions lie side by side in an int32.
_BY_FREQUENCY = TRANSFORM.astype(np.int16).view(np.int32)
_BY_POSITION = _BY_FREQUENCY.T.copy()


class Texture(NamedTuple):
    """One frame's values, on the scales of VCA's columns.

    energy: E, the mean texture energy of the blocks.
    change: h, how much their energy differs from the frame before; None for the first frame.
    change_of_change: epsilon, how much that difference differs from the one before; None for two frames.
    brightness: L, the mean over the blocks of the root of their DC.
    """

    energy: float
    change: float | None
    change_of_change: float | None
    brightness: float


class Blocks(NamedTuple):
    """A frame's energy by block, and what later frames need to know of it."""

    energies: np.ndarray
    brightness: float
    format: tuple[tuple[int, ...], int]  # shape and depth


def texture_energy(lumas: Iterable[ArrayLike], bit_depth: int | None = None) -> list[Texture]:
    """The texture energy of consecutive frames, a usual predictor of what they cost to encode.

    Each of `lumas` holds code values, rows by columns, which are used whatever their range and transfer.
    `bit_depth` (8 to 16) may be left out for uint8; results have one scale at every depth. The changes begin
    anew where the frame size does.

    V. V. Menon, C. Feldmann, H. Amirpour, M. Ghanbari and C. Timmerer, "VCA: Video Complexity Analyzer",
    ACM Multimedia Systems Conference, 2022. This is its default setting, for luma.

    >>> flat = numpy.full((64, 64), 128, numpy.uint8)
    >>> siti.texture_energy([flat, flat])[1]
    Texture(energy=0.0, change=0.0, change_of_change=None, brightness=128.0)
    """
    history = TextureHistory()
    runs = (Run([plane], None, depth) for plane, depth in (checked_luma(luma, bit_depth) for luma in lumas))
    return [history.add(blocks_of_run(run)[0]) for run in runs]


class TextureHistory:
    """Takes the blocks of consecutive frames in order."""

    def __init__(self) -> None:
        self._last: Blocks | None = None
        self._changes: np.ndarray | None = None

    def add(self, blocks: Blocks) -> Texture:
        last, earlier = self._last, self._changes
        changes = abs(blocks.energies - last.energies) if last and last.format == blocks.format else None
        self._last, self._changes = blocks, changes
        count = blocks.energies.size
        return Texture(
            int(blocks.energies.sum()) / count / _ENERGY_UNIT,
            None if changes is None else int(changes.sum()) / count / _CHANGE_UNIT,
            None
            if changes is None or earlier is None
            else int(abs(changes - earlier).sum()) / count / _CHANGE_UNIT,
            blocks.brightness,
        )


def blocks_of_run(run: Run) -> list[Blocks]:
    planes = run.planes
    rows, columns = -(-planes.height // BLOCK), -(-planes.width // BLOCK)
    energies, roots = np.empty((len(run.lumas), rows * columns), np.int64), np.zeros(len(run.lumas), np.int64)
    small = scratch("siti.texture", (_SIDE, _PAIRS), np.int32)
    spare = (
        scratch("siti.texture.spare", (_PAIRS, _SIDE), np.int32),
        scratch("siti.texture.edge", (BLOCK,), np.uint16),
    )
    _blocks(planes, run.bit_depth, (_BY_POSITION, _BY_FREQUENCY, WEIGHTS), small, *spare, energies, roots)
    format = (planes.height, planes.width), run.bit_depth
    return [Blocks(one, root / one.size, format) for one, root in zip(energies, roots.tolist(), strict=True)]


@kernel
def _blocks(
    planes: Planes,
    bit_depth: int,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    small: np.ndarray,
    across: np.ndarray,
    edge: np.ndarray,
    energies: np.ndarray,
    roots: np.ndarray,
) -> None:
    by_position, by_frequency, weights = tables
    columns = -(-planes.width // BLOCK)
    for number in range(len(energies)):
        for block in range(energies.shape[1]):
            top, left = block // columns * BLOCK, block % columns * BLOCK
            if is_wide(planes, number):
                total = _low_pass(v.plane(planes, number, np.uint16), top, left, bit_depth, edge, small)
            else:
                total = _low_pass(v.plane(planes, number, np.uint8), top, left, 8, edge, small)
            roots[number] += int(np.sqrt(total >> bit_depth - 5))
            _transform_rows(small, by_position, bit_depth, across)
            energies[number, block] = _energy(across, by_frequency, weights)


@kernel_part
def _low_pass(
    luma: np.ndarray, top: int, left: int, bit_depth: int, edge: np.ndarray, small: np.ndarray
) -> int:
    """The means of a block's 2×2 cells, less mid-grey so that they fit int16. Returns the block's sum.

    Mid-grey adds to the DC alone, whose weight is zero.
    """
    ones, total = v.splat(np.int16(1), BLOCK), v.splat(np.int32(0), _SIDE)
    for row in range(_SIDE):
        sums = v.dot_pairs(_samples(luma, top + 2 * row, left, bit_depth, edge), ones)
        sums += v.dot_pairs(_samples(luma, top + 2 * row + 1, left, bit_depth, edge), ones)
        v.store(small, (row, 0), v.same_bits(v.convert(sums >> 2, np.int16), np.int32))
        total += sums
    return v.sum_lanes(total + (BLOCK**2 // _SIDE << bit_depth - 1))


@kernel_part
def _samples(luma: np.ndarray, y: int, left: int, bit_depth: int, edge: np.ndarray) -> Any:
    """A row of a block, less mid-grey. The last row and column repeat."""
    y, width = min(y, len(luma) - 1), luma.shape[1]
    if left + BLOCK <= width:
        samples = v.convert(v.load(luma, (y, left), BLOCK), np.uint16)
    else:
        for x in range(BLOCK):
            v.put(edge, x, v.get(luma, (y, min(left + x, width - 1))))
        samples = v.load(edge, 0, BLOCK)
    return v.same_bits(v.minimum(samples, (1 << bit_depth) - 1) - (1 << bit_depth - 1), np.int16)


@kernel_part
def _transform_rows(small: np.ndarray, by_position: np.ndarray, bit_depth: int, across: np.ndarray) -> None:
    for pair in range(_PAIRS):
        upper = _product(small, 2 * pair, by_position, bit_depth - 5)
        lower = _product(small, 2 * pair + 1, by_position, bit_depth - 5)
        v.store(across, (pair, 0), upper & 0xFFFF | lower << 16)


@kernel_part
def _energy(across: np.ndarray, by_frequency: np.ndarray, weights: np.ndarray) -> int:
    """Transform the columns, and add up the weighted coefficients."""
    total = v.splat(np.int32(0), _SIDE)
    for frequency in range(_SIDE):
        c = _product(by_frequency, frequency, across, 10)
        total += v.maximum(c, (c & 0) - c) * v.load(weights, (frequency, 0), _SIDE) >> 8
    return 2 * v.sum_lanes(total)


@kernel_part
def _product(left: np.ndarray, row: int, right: np.ndarray, shift: int) -> Any:
    """One row of the product of two matrices that are held in pairs, rounded and shifted."""
    total = v.splat(np.int32(1 << shift - 1), _SIDE)
    for pair in range(_PAIRS):
        factors = v.same_bits(v.splat(np.int32(v.get(left, (row, pair))), _SIDE), np.int16)
        total += v.dot_pairs(factors, v.same_bits(v.load(right, (pair, 0), _SIDE), np.int16))
    return total >> shift
