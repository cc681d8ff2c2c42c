"""How a frame's samples sit in their range, which shows a wrong tag or a wrong depth."""

from typing import NamedTuple

import numpy as np

from ._kernels import kernel
from ._kernels import vectors as v
from ._run import Run

_LANES = 32


class Levels(NamedTuple):
    outside_limited: int  # samples below nominal black or above nominal white
    bits_used: int  # all samples, ORed together


def levels(luma: np.ndarray, bit_depth: int) -> Levels:
    return Levels(*_levels(luma, 16 << bit_depth - 8, 235 << bit_depth - 8))


def levels_of_run(run: Run) -> list[Levels]:
    return [levels(luma, run.bit_depth) for luma in run.lumas]


def plain_levels(luma: np.ndarray, bit_depth: int) -> Levels:
    outside = (luma < 16 << bit_depth - 8) | (luma > 235 << bit_depth - 8)
    return Levels(int(outside.sum()), int(np.bitwise_or.reduce(luma, axis=None)))


@kernel
def _levels(luma: np.ndarray, black: int, white: int) -> tuple[int, int]:
    height, width = luma.shape
    whole = width - width % _LANES
    outside, used = 0, 0
    lanes_used = v.splat(np.uint16(0), _LANES)
    for y in range(height):
        for x in range(0, whole, _LANES):
            v.prefetch(luma, (y, x), 2)
            samples = v.convert(v.load(luma, (y, x), _LANES), np.uint16)
            outside += v.count_bits(v.bits(samples - black > white - black))  # below black wraps round
            lanes_used |= samples
        for x in range(whole, width):
            outside += not black <= luma[y, x] <= white
            used |= int(luma[y, x])
    for bit in range(16):
        if v.bits((lanes_used & 1 << bit) > 0):
            used |= 1 << bit
    return outside, used
