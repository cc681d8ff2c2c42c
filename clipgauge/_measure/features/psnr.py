"""The peak signal-to-noise ratio of an encode's luma against its source's."""

import math

import numpy as np

from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record


class Psnr(Feature):
    series = (Series("psnr", "PSNR", "dB", "better", needs_reference=True),)
    needs_pictures = True

    def __init__(self, setup: Setup) -> None:
        from ..._encoding.conversion import Comparable

        super().__init__(setup)
        assert setup.source
        self._comparable = Comparable(setup.video.range, setup.source.range)

    def measure(self, batch: Batch) -> Columns:
        from ..._encoding.conversion import planes_of

        values: list[float | None] = []
        for pair in map(self._comparable, batch.frames, batch.sources):
            depth = pair[0].format.components[0].bits if pair else 0
            values.append(psnr(planes_of(pair[0])[0], planes_of(pair[1])[0], depth) if pair else None)
        return [values]

    def finish(self, record: Record) -> Findings:
        return Findings({"plane": "luma", "scaler": "bicubic"})


def psnr(encode: np.ndarray, source: np.ndarray, bit_depth: int) -> float:
    """In dB. Equal pictures have none, so it ends where libvmaf's does: 60 at 8 bits, 72 at 10."""
    difference = np.subtract(encode, source, dtype=np.int32)
    mean_square = int(np.einsum("ij,ij->", difference, difference, dtype=np.int64)) / difference.size
    highest = 6.0 * bit_depth + 12
    return min(10 * math.log10((2**bit_depth - 1) ** 2 / mean_square), highest) if mean_square else highest


FEATURE = Psnr
