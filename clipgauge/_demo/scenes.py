"""Synthetic scenes of different character. Each gives the signal, from 0 to 1, of one frame."""

import functools
from collections.abc import Callable

import numpy as np

WIDTH, HEIGHT, FRAMES, FPS = 640, 360, 24, 24
_Y, _X = np.ogrid[:HEIGHT, :WIDTH]


def frames_of(scene: str, count: int = FRAMES) -> list[np.ndarray]:
    """Limited-range luma at 10 bits."""
    return [np.rint(64 + 876 * np.clip(SCENES[scene](t), 0, 1)).astype(np.uint16) for t in range(count)]


def _dusk(t: int) -> np.ndarray:
    """An evening sky with a glow over still hills: the kind of picture that bands."""
    glow = np.exp(-(((_X - 380 - 2 * t) / 420) ** 2) - ((_Y - 330) / 260) ** 2)
    hills = 318 + 9 * np.sin(_X / 70) + 4 * np.sin(_X / 23) < _Y
    dither = np.random.default_rng(t).normal(0, 0.5 / 876, (HEIGHT, WIDTH))  # keeps the source itself clean
    return np.where(hills, 0.08 + 0.03 * _texture(1, 1, 0, 0), 0.28 + 0.08 * glow) + dither


def _mist(t: int) -> np.ndarray:
    return 0.3 + 0.05 * _texture(2, 50, 2 * t, 0) + 0.02 * _texture(3, 9, -t, t)


def _meadow(t: int) -> np.ndarray:
    """A pan over fine texture."""
    return 0.45 + 0.07 * _texture(4, 0.9, 3 * t, 0) + 0.08 * _texture(5, 7, 3 * t, 0)


def _water(t: int) -> np.ndarray:
    """Layers that move against each other, which motion compensation cannot follow."""
    return 0.5 + 0.08 * _texture(6, 6, 4 * t, t) + 0.08 * _texture(7, 6, -3 * t, 2 * t)


def _cartoon(t: int) -> np.ndarray:
    """Flat shapes with hard edges."""
    ball = np.hypot(_X - 120 - 15 * t, _Y - 260 + 150 * abs(np.sin(t / 5))) < 45
    return np.where(ball, 0.9, 0.5 + 0.15 * np.round(_texture(8, 14, t, 0)))


def _film(t: int) -> np.ndarray:
    """A still picture under fresh grain."""
    return 0.4 + 0.1 * _texture(9, 5, 0, 0) + np.random.default_rng(t).normal(0, 0.01, (HEIGHT, WIDTH))


def _texture(seed: int, coarseness: float, right: int, down: int) -> np.ndarray:
    return np.roll(_blurred_noise(seed, coarseness), (down, right), (0, 1))


@functools.cache
def _blurred_noise(seed: int, coarseness: float) -> np.ndarray:
    """It has a deviation of 1, and wraps round at the edges."""
    spectrum = np.fft.rfft2(np.random.default_rng(seed).normal(size=(HEIGHT, WIDTH)))
    frequency = np.hypot(np.fft.fftfreq(HEIGHT)[:, None], np.fft.rfftfreq(WIDTH))
    noise = np.fft.irfft2(spectrum * np.exp(-2 * (np.pi * coarseness * frequency) ** 2))
    return (noise - noise.mean()) / noise.std()


SCENES: dict[str, Callable[[int], np.ndarray]] = {
    "dusk": _dusk,
    "mist": _mist,
    "meadow": _meadow,
    "water": _water,
    "cartoon": _cartoon,
    "film": _film,
}
