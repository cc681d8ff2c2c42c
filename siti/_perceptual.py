"""From code value to perceptual value P (ITU-T P.910), as one table."""

import functools
import math

import numpy as np

from lumaframes._internal import HLG_A, linear_from_srgb, pq_from_light, scene_from_hlg, signal

from ._settings import Settings, display, resolved

# PU21 (Mantiuk and Azimi, PCS 2021): p0 … p6, then the values that map to 0 and 1.
_PU21 = {
    "banding": (
        (1.070275272, 0.4088273932, 0.153224308, 0.2520326168, 1.063512885, 1.14115047, 521.4527484),
        (-1.5580e-07, 520.4673),
    ),
    "banding_glare": (
        (0.353487901, 0.3734658629, 8.277049286e-05, 0.9062562627, 0.09150303166, 0.9099517204, 596.3148142),
        (5.4705e-10, 595.3939),
    ),
    "peaks": (
        (1.043882782, 0.6459495343, 0.3194584211, 0.374025247, 1.114783422, 1.095360363, 384.9217577),
        (1.3674e-07, 380.9853),
    ),
    "peaks_glare": (
        (816.885024, 1479.463946, 0.001253215609, 0.9329636822, 0.06746643971, 1.573435413, 419.6006374),
        (-9.7360e-08, 407.5066),
    ),
}


@functools.lru_cache(maxsize=32)
def perceptual_table(bit_depth: int, settings: Settings) -> np.ndarray:
    """255·P for each of the 2^bit_depth code values, as float32."""
    settings = resolved(settings)
    x = signal(np.arange(2**bit_depth), bit_depth, settings.color_range == "full")
    table = (255 * _perceptual(x, settings)).astype(np.float32)
    table.flags.writeable = False
    return table


def _perceptual(x: np.ndarray, settings: Settings) -> np.ndarray:
    if settings.legacy or settings.hdr_mode == "hdr10":
        return x
    black, white = display(settings)
    relative = _hlg(x, white, settings.hlg_curve) if settings.hdr_mode == "hlg" else _sdr(x, settings)
    light = (white - black) * relative + black
    return _pu21(light, settings.pu21_mode) if settings.domain == "pu21" else pq_from_light(light)


def _sdr(x: np.ndarray, settings: Settings) -> np.ndarray:
    return linear_from_srgb(x) if settings.eotf == "inv_srgb" else x**settings.gamma


def _hlg(x: np.ndarray, white: float, curve: str) -> np.ndarray:
    gamma = 1.2 + 0.42 * math.log10(white / 1000)
    if curve == "bt2100":
        return scene_from_hlg(x) ** gamma
    # siti-tools 0.6.0 subtracts the offset that BT.2100 adds, and never lowers gamma.
    upper = np.exp((x - 1.00429347) / HLG_A) - 0.02372241
    return np.where(x <= 0.5, scene_from_hlg(x), upper) ** max(gamma, 1.2)


def _pu21(light: np.ndarray, mode: str) -> np.ndarray:
    p, (low, high) = _PU21[mode]
    power = light ** p[3]
    value = p[6] * (((p[0] + p[1] * power) / (1 + p[2] * power)) ** p[4] - p[5])
    return (value - low) / (high - low)
