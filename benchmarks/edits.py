"""Seeded edits whose cuts are known, each kind with one thing that misleads a cut detector."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

SIZE = (320, 180)
RATE = 24

Clip = Sequence[np.ndarray]  # RGB pictures
Shot = np.ndarray  # frames, rows, columns and RGB, as floats from 0 to 255


class Edit(NamedTuple):
    frames: np.ndarray
    cuts: list[int]


@cache
def texture(seed: int) -> np.ndarray:
    """A coloured picture whose detail falls with frequency, as in nature."""
    random = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(360)[:, None], np.fft.rfftfreq(640)) + 1 / 640
    planes = np.fft.irfft2(
        np.fft.rfft2(random.normal(size=(3, 360, 640))) / frequency ** random.uniform(1.1, 2)
    )
    planes = (planes - planes.mean(axis=(1, 2), keepdims=True)) / planes.std(axis=(1, 2), keepdims=True)
    picture = random.uniform(80, 150, (3, 1, 1)) + random.uniform(20, 45) * (planes[0] + planes / 3)
    return np.ascontiguousarray(picture.clip(0, 255).astype(np.uint8).transpose(1, 2, 0))


def film(clip: Clip, length: int, random: np.random.Generator, pan: np.ndarray | None = None) -> Shot:
    """A moving camera over a clip. pan: its speed at each frame, in widths of the picture."""
    height, width = clip[0].shape[:2]
    scale = random.uniform(0.45, 0.85) * min(width / SIZE[0], height / SIZE[1])
    room = np.array([width, height]) - scale * np.array(SIZE)
    angle = random.normal(0, 0.4) + np.pi * random.integers(2)
    speeds = np.full(length, random.uniform(0, 0.004)) if pan is None else pan
    path = np.cumsum(speeds)[:, None] * [np.cos(angle), np.sin(angle)] * scale * SIZE[0]
    path += random.uniform(size=2) * room
    start, frames = random.integers(len(clip)), []
    for number, (x, y) in enumerate(path):
        turn = max(len(clip) - 1, 1)
        picture = clip[abs((start + number + turn) % (2 * turn) - turn) % len(clip)]  # to and fro
        view = np.array([[scale, 0, x], [0, scale, y]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        frames.append(cv2.warpAffine(picture, view, SIZE, flags=flags, borderMode=cv2.BORDER_REFLECT))
    return np.array(frames, np.float32)


def _plain(clip: Clip, random: np.random.Generator) -> Shot:
    return film(clip, random.integers(20, 44), random)


def _short(clip: Clip, random: np.random.Generator) -> Shot:
    return film(clip, random.integers(3, 12), random)


def _dark(clip: Clip, random: np.random.Generator) -> Shot:
    shot = _plain(clip, random) * random.uniform(0.05, 0.15)
    return shot + 1.5 * random.standard_normal((*shot.shape[:3], 1), np.float32)


def _letterboxed(clip: Clip, random: np.random.Generator) -> Shot:
    shot = _plain(clip, random)
    shot[:, :24] = shot[:, -24:] = 0
    return shot


def _captioned(clip: Clip, random: np.random.Generator) -> Shot:
    shot = _plain(clip, random)
    for frame in shot[random.integers(2, 9) : -random.integers(2, 9)]:
        frame[140:170, 30:290] /= 4
        cv2.putText(
            frame_text := np.zeros(frame.shape, np.uint8), "A caption", (70, 164), 0, 1, (255,) * 3, 2
        )
        frame += frame_text
    return shot


def _flashed(clip: Clip, random: np.random.Generator) -> Shot:
    shot = (_fast_pan if random.random() < 0.25 else _plain)(clip, random)
    shapes = ([1], [1, 1], [1, 1, 1], [0.5, 1, 0.5], [1, 0.7, 0.45, 0.25, 0.1], [1, 0, 0, 1, 0, 0, 1])
    shape = shapes[random.integers(len(shapes))]
    at = random.integers(2, len(shot) - len(shape) - 1)
    shot[at : at + len(shape)] += random.uniform(60, 300) * np.array(shape)[:, None, None, None]
    return shot


def _faded(clip: Clip, random: np.random.Generator) -> Shot:
    """Out to black or white, and in again."""
    length, ground = random.integers(3, 30), random.choice([0, 0, 255])
    ramp = np.linspace(1, 0, length + 1) ** random.choice([0.6, 1, 2])
    gain = np.concatenate([np.ones(8), ramp, np.zeros(random.integers(0, 16)), ramp[-2::-1], np.ones(8)])
    return ground + (film(clip, len(gain), random) - ground) * gain[:, None, None, None].astype(np.float32)


def _fast_pan(clip: Clip, random: np.random.Generator) -> Shot:
    """Throughout, or a whip that starts and stops at once or smoothly."""
    length, whip = random.integers(24, 44), random.integers(4, 14)
    speeds = np.ones(length)
    if random.random() < 0.6:
        profile = np.ones(whip) if random.random() < 0.5 else np.hanning(whip + 2)[1:-1]
        speeds = np.pad(profile, (5, length - whip - 5))
    return film(clip, length, random, speeds * random.uniform(0.03, 0.25))


def _repeated(clip: Clip, random: np.random.Generator) -> Shot:
    """At a lower frame rate, or with a freeze after which the missed frames are skipped."""
    shot = film(clip, 40, random, np.full(40, random.uniform(0, 0.02)))
    if random.random() < 0.3:
        shot[15 : 15 + random.integers(3, 13)] = shot[14]
        return shot
    hold = random.choice([1.25, 2, 3, 4, 6])
    return shot[(np.arange(len(shot)) // hold * hold).astype(int)]


KINDS: dict[str, Callable[[Clip, np.random.Generator], Shot]] = {
    "plain": _plain,
    "short shots": _short,
    "dark": _dark,
    "similar": _plain,
    "letterboxed": _letterboxed,
    "captions": _captioned,
    "flashes": _flashed,
    "fades": _faded,
    "fast pans": _fast_pan,
    "repeated frames": _repeated,
}


def edit(kind: str, seed: int, footage: Sequence[Clip] = (), shots: int = 8) -> Edit:
    """Shots of textures and of `footage`, which has no cuts. Similar shots are other views of one scene."""
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    clips = [*footage, *([texture(number)] for number in range(shots))]
    chosen = random.permutation(len(clips))[:shots]
    if kind == "similar":
        chosen[:] = chosen[0]
    parts = [KINDS[kind](clips[number], random) for number in chosen]
    frames = np.concatenate([part.clip(0, 255).round().astype(np.uint8) for part in parts])
    return Edit(frames, np.cumsum([len(part) for part in parts[:-1]]).tolist())
