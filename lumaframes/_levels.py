"""How a frame's samples sit in their range, which shows a wrong tag or a wrong depth."""

from typing import NamedTuple

import numpy as np

from ._kernels import Planes, is_wide, kernel, kernel_part
from ._kernels import vectors as v
from ._run import Run

_LANES = 32


class Levels(NamedTuple):
    outside_limited: int  # samples below nominal black or above nominal white
    bits_used: int  # all samples, ORed together


def levels(luma: np.ndarray, bit_depth: int) -> Levels:
    return levels_of_run(Run([luma], None, bit_depth))[0]


def levels_of_run(run: Run) -> list[Levels]:
    found = np.empty((len(run.lumas), 2), np.int64)
    _levels(run.planes, 16 << run.bit_depth - 8, 235 << run.bit_depth - 8, found)
    return [Levels(*row) for row in found.tolist()]


def plain_levels(luma: np.ndarray, bit_depth: int) -> Levels:
    outside = (luma < 16 << bit_depth - 8) | (luma > 235 << bit_depth - 8)
    return Levels(int(outside.sum()), int(np.bitwise_or.reduce(luma, axis=None)))


@kernel
def _levels(planes: Planes, black: int, white: int, found: np.ndarray) -> None:
    for number in range(len(found)):
        if is_wide(planes, number):
            found[number, 0], found[number, 1] = _of_plane(v.plane(planes, number, np.uint16), black, white)
        else:
            found[number, 0], found[number, 1] = _of_plane(v.plane(planes, number, np.uint8), black, white)


@kernel_part
def _of_plane(luma: np.ndarray, black: int, white: int) -> tuple[int, int]:
    height, width = luma.shape
    whole = width - width % _LANES
    outside, used = 0, 0
    lanes_used = v.convert(v.splat(np.uint32(0), _LANES), luma.dtype)
    for y in range(height):
        for x in range(0, whole, _LANES):
            v.prefetch(luma, (y, x), 2)
            samples = v.load(luma, (y, x), _LANES)
            outside += v.count_bits(v.bits(samples - black > white - black))  # below black wraps round
            lanes_used |= samples
        for x in range(whole, width):
            outside += not black <= v.get(luma, (y, x)) <= white
            used |= v.get(luma, (y, x))
    return outside, used | v.or_lanes(lanes_used)
