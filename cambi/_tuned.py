"""CAMBI as the product runs it: the twin of `_plain`, on vector kernels."""

from collections.abc import Iterator

import numpy as np

from ._contrast import Contrast, contrast_values
from ._layout import LANES
from ._masking import masked_picture
from ._plain import resize
from ._plan import SCALE_WEIGHTS, Plan, pooled_count
from ._pooling import pool
from ._scales import halve, mode_filter


def pooled_scales(luma: np.ndarray, plan: Plan) -> list[float]:
    return [
        pool(contrast, pooled_count(plan.topk, width * height))
        for contrast, width, height in _scales(luma, plan)
    ]


def contrast_maps(luma: np.ndarray, plan: Plan) -> Iterator[np.ndarray]:
    for contrast, width, height in _scales(luma, plan):
        blocks = np.zeros((height * -(-width // LANES), LANES), np.float32)
        blocks[contrast.places] = contrast.values.reshape(-1, LANES)
        yield blocks.reshape(height, -1)[:, :width]


def _scales(luma: np.ndarray, plan: Plan) -> Iterator[tuple[Contrast, int, int]]:
    """Each scale's values with its width and height. The next scale overwrites them."""
    luma = resize(luma, plan.width, plan.height)
    luma.flags.writeable = False  # as decoded frames are, so that one compilation serves both
    picture, width = masked_picture(luma, plan), plan.width
    for scale in range(len(SCALE_WEIGHTS)):
        if scale or plan.speedup:
            picture, width = halve(picture, width, scale)
        mode_filter(picture, width)
        yield contrast_values(picture, width, plan), width, len(picture)
