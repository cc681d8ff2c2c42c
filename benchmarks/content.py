"""Synthetic luma of many kinds, for tests and for checking that speed does not depend on the content."""

import numpy as np

KINDS = ("black", "ramp", "steep", "dither", "grain", "noise", "screen", "patches")


def luma(kind: str, width: int, height: int, bit_depth: int = 8, seed: int = 0) -> np.ndarray:
    """Another seed gives another frame of the same kind."""
    rng = np.random.default_rng(seed)
    unit = 2 ** (bit_depth - 8)
    y, x = np.ogrid[:height, :width]
    ramp = rng.uniform(14, 60) + rng.uniform(0, 50) * x / width + rng.uniform(0, 30) * y / height
    step = max(unit // 4, 1)  # the smallest that CAMBI sees
    if kind == "black":
        codes = np.full((height, width), 16 * unit)
    elif kind == "ramp":
        codes = ramp * unit
    elif kind == "steep":  # a new value every few samples
        codes = 20 * unit + step * ((x // 4 + y // 4 + seed) % 100)
    elif kind == "dither":
        codes = ramp * unit + step * (rng.random((height, width)) < 0.12)
    elif kind == "grain":
        codes = (ramp + rng.normal(0, 0.3 * step / unit, (height, width))) * unit
    elif kind == "noise":
        codes = rng.integers(0, 256 * unit, (height, width))
    elif kind == "screen":
        panels = _cells(rng.integers(16, 236, (6, 8)), -(-height // 6), -(-width // 8), width, height)
        letters = _cells(rng.random((height // 2 + 1, width // 2 + 1)) < 0.3, 2, 2, width, height)
        codes = np.where(letters & (y % 24 < 10) & (x % 300 < 200), 235, panels) * unit
    else:  # small flat patches of unrelated values: the most work that CAMBI's mask lets through
        values = rng.integers(16 * unit, 130 * unit, (height // 5 + 1, width // 5 + 1))
        codes = _cells(values, 5, 5, width, height)
    return codes.astype(np.uint8 if bit_depth == 8 else np.uint16)


def _cells(values: np.ndarray, tall: int, wide: int, width: int, height: int) -> np.ndarray:
    return values.repeat(tall, axis=0).repeat(wide, axis=1)[:height, :width]
