"""All that follows from a frame's size and the settings, before any sample is read."""

import functools
from dataclasses import dataclass

import numpy as np

from lumaframes import InputError
from lumaframes._internal import light_from_bt1886, light_from_pq, signal

from ._settings import MIN_SIDE, SPEEDUP_FROM_SAMPLES, Settings, exceeds_frame

SCALE_WEIGHTS = (16, 8, 4, 2, 1)
_STEP_WEIGHTS = (1, 2, 3, 4, 4, 5, 5, *[6] * 4, *[7] * 4, *[8] * 7, *[9] * 10)
_BLACK, _WHITE = 64, 940


@dataclass(frozen=True, eq=False)
class Plan:
    """The tuples hold one entry for each step d = 1 … D, which is visible from `lowest` to `highest`."""

    width: int
    height: int
    bit_depth: int
    undo_dithering: bool
    mask_threshold: int
    window: int
    speedup: bool
    topk: float
    weights: tuple[int, ...]
    lowest: tuple[int, ...]
    highest: tuple[int, ...]


@functools.lru_cache(maxsize=64)
def make_plan(shape: tuple[int, int], bit_depth: int, settings: Settings, encode: Plan | None = None) -> Plan:
    """A source takes the undoing of dithering and the speed-up from its `encode`, and may be enlarged."""
    height, width = shape
    if max(shape) < MIN_SIDE:
        raise InputError(f"{width}x{height} is too small for CAMBI; one side must be {MIN_SIDE} or more")
    if encode or not exceeds_frame(settings, width, height):
        width, height = int(settings.enc_width or width), int(settings.enc_height or height)
    is_large = width * height >= SPEEDUP_FROM_SAMPLES.get(settings.cambi_high_res_speedup, np.inf)
    speedup = encode.speedup if encode else is_large
    steps = range(1, 2**settings.max_log_contrast + 1)
    light = _display_light(settings.eotf)
    dark = _dark(light, settings.cambi_vis_lum_threshold)
    return Plan(
        width=width,
        height=height,
        bit_depth=bit_depth,
        undo_dithering=encode.undo_dithering if encode else bool((settings.enc_bitdepth or bit_depth) < 10),
        mask_threshold=_mask_threshold(width, height),
        window=_window(width, height, int(settings.window_size), speedup),
        speedup=speedup,
        topk=settings.topk,
        weights=_STEP_WEIGHTS[: len(steps)],
        lowest=tuple(max(dark - len(steps) - step + 1, 0) for step in steps),
        highest=tuple(_limit(light, step, settings.tvi_threshold) for step in steps),
    )


def pooled_count(topk: float, samples: int) -> int:
    return min(max(int(topk * samples), 1), samples)


def _mask_threshold(width: int, height: int) -> int:
    blocks = max((width // 64) * (height // 64), 1)
    return (15 + 3 * (blocks - 1).bit_length()) // 2


def _window(width: int, height: int, window_size: int, speedup: bool) -> int:
    window = window_size * (width + height) // 6000
    return ((window + 1) // 2 if speedup else window) | 1


def _display_light(eotf: str | None) -> np.ndarray:
    """L(v) in cd/m² for every 10-bit code value."""
    x = signal(np.arange(1024), 10, full_range=False)
    return light_from_pq(x) if eotf == "pq" else light_from_bt1886(x, black=0.01, white=300)


def _limit(light: np.ndarray, step: int, threshold: float) -> int:
    """The brightest value at which `step` is visible."""
    values = np.arange(_BLACK, _WHITE - step + 1)
    visible = light[values + step] - light[values] > threshold * light[values]
    if not visible[0]:
        return 0
    return 1023 if visible.all() else _BLACK + int(np.argmin(visible)) - 1


def _dark(light: np.ndarray, threshold: float) -> int:
    above_black = int(np.searchsorted(light[_BLACK:_WHITE], threshold))
    return _BLACK + above_black if above_black else 0
