"""How likely a source is to band: its CAMBI once it has lost its grain and is rounded to 8 bits."""

import numpy as np

import cambi
from cambi._internal import MIN_SIDE, resolved

from ..feature import Batch, Columns, Feature, Series

_LONGEST_SIDE = 960  # larger frames are thinned out, since bands are wide
_BLUR_SIDE = 5


class Risk(Feature):
    series = (Series("banding_risk", "banding risk", higher_is="worse"),)

    def measure(self, batch: Batch) -> Columns:
        return [[self._risk(luma, batch.run.bit_depth) for luma in batch.run.lumas]]

    def _risk(self, luma: np.ndarray, bit_depth: int) -> float | None:
        from scipy.ndimage import uniform_filter

        if max(luma.shape) < MIN_SIDE:
            return None
        step = -(-max(luma.shape) // _LONGEST_SIDE)
        smooth = uniform_filter(luma[::step, ::step].astype(np.float32), _BLUR_SIDE)
        rounded = np.rint(smooth / (1 << bit_depth - 8)).clip(0, 255).astype(np.uint8)
        return cambi.score(rounded, 8, settings=resolved(cambi.Settings(), self.setup.signal[0]))


FEATURE = Risk
