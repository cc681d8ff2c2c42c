"""How the tuned stages hold a picture.

Samples are uint16, taken a block of `LANES` at a time. Column x is at `MARGIN + x`, and the room on both
sides lets a vector start anywhere in the picture. The mask travels in each sample's top bit.
"""

import numpy as np

from lumaframes._kernels import scratch

LANES = 32
MARGIN = LANES
OUTSIDE = 0x8000  # set outside the mask, and from the right edge to the end of its block
VALUE = OUTSIDE - 1


def padded_rows(name: str, count: int, width: int, dtype: type = np.uint16) -> np.ndarray:
    blocks = -(-width // LANES)
    return scratch(f"cambi.{name}", (count, MARGIN + (blocks + 2) * LANES), dtype)
