"""Transfer curves. Signals run from 0 to 1, and display light is in cd/m²."""

import numpy as np

# SMPTE ST 2084
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_PQ_PEAK = 10000

# ITU-R BT.2100, table 5
HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073


def signal(code: np.ndarray, bit_depth: int, full_range: bool) -> np.ndarray:
    """Code values as a signal. Limited range is clipped to its nominal black and white."""
    if full_range:
        return code / (2**bit_depth - 1)
    return np.clip((code / 2 ** (bit_depth - 8) - 16) / 219, 0, 1)


def pq_from_light(light: np.ndarray) -> np.ndarray:
    y = (light / _PQ_PEAK) ** _M1
    return ((_C1 + _C2 * y) / (1 + _C3 * y)) ** _M2


def light_from_pq(x: np.ndarray) -> np.ndarray:
    root = x ** (1 / _M2)
    return _PQ_PEAK * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)


def light_from_bt1886(x: np.ndarray, black: float, white: float) -> np.ndarray:
    """ITU-R BT.1886, annex 1."""
    gamma = 2.4
    span = white ** (1 / gamma) - black ** (1 / gamma)
    return span**gamma * (x + black ** (1 / gamma) / span) ** gamma


def linear_from_srgb(x: np.ndarray) -> np.ndarray:
    """IEC 61966-2-1; the result runs from 0 to 1."""
    return np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)


def scene_from_hlg(x: np.ndarray) -> np.ndarray:
    """The inverse OETF of BT.2100; the result runs from 0 to 1."""
    return np.where(x <= 0.5, x**2 / 3, (np.exp((x - _HLG_C) / HLG_A) + _HLG_B) / 12)
