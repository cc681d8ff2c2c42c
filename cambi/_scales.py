"""From one scale to the next: halving, and the mode filter."""

from typing import Any

import numpy as np

from lumaframes._kernels import kernel, kernel_part
from lumaframes._kernels import vectors as v

from ._layout import LANES, MARGIN, OUTSIDE, VALUE, padded_rows


def halve(picture: np.ndarray, width: int, scale: int) -> tuple[np.ndarray, int]:
    """Every second row and column, and the new width."""
    width = (width + 1) // 2
    half = padded_rows(f"half{scale}", (len(picture) + 1) // 2, width)
    _halve(picture, width, half)
    return half, width


def mode_filter(picture: np.ndarray, width: int) -> None:
    """Filter the values in place. The mask stays as it is."""
    _mode_filter(picture, width, padded_rows("across", 3, width))


@kernel
def _halve(picture: np.ndarray, width: int, half: np.ndarray) -> None:
    for y in range(len(half)):
        for x in range(0, width, LANES):
            left = v.load(picture, (2 * y, MARGIN + 2 * x), LANES)
            right = v.load(picture, (2 * y, MARGIN + 2 * x + LANES), LANES)
            v.store(half, (y, MARGIN + x), v.even_lanes(left, right))
        v.store(half, (y, MARGIN + width), v.splat(np.uint16(OUTSIDE), LANES))


@kernel
def _mode_filter(picture: np.ndarray, width: int, across: np.ndarray) -> None:
    end = MARGIN + width
    for y in range(len(picture)):
        below, middle, above = y % 3, (y + 2) % 3, (y + 1) % 3
        for x in range(MARGIN, end, LANES):
            v.prefetch(picture, (y, x), 2)
            left = v.load(picture, (y, x - 1), LANES) & VALUE
            centre = v.load(picture, (y, x), LANES) & VALUE
            right = v.load(picture, (y, x + 1), LANES) & VALUE
            v.store(across, (below, x), _mode(left, centre, right))
        across[below, MARGIN] = picture[y, MARGIN] & VALUE
        across[below, end - 1] = picture[y, end - 1] & VALUE
        if y < 2:
            continue
        for x in range(MARGIN, end, LANES):
            value = _mode(
                v.load(across, (above, x), LANES),
                v.load(across, (middle, x), LANES),
                v.load(across, (below, x), LANES),
            )
            v.store(picture, (y - 1, x), value | (v.load(picture, (y - 1, x), LANES) & OUTSIDE))


@kernel_part
def _mode(a: Any, b: Any, c: Any) -> Any:
    return v.select(b == c, b, v.select((a == b) | (a == c), a, v.minimum(a, v.minimum(b, c))))
