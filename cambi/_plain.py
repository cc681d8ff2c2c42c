"""CAMBI step by step in plain NumPy: the definition that the tuned version is tested against."""

from collections.abc import Iterator

import numpy as np

from ._plan import SCALE_WEIGHTS, Plan, pooled_count


def contrast_maps(luma: np.ndarray, plan: Plan) -> Iterator[np.ndarray]:
    picture = to_10_bits(resize(luma, plan.width, plan.height), plan.bit_depth)
    if plan.undo_dithering:
        picture = undo_dithering(picture)
    mask = flat_mask(picture, plan.mask_threshold)
    for scale in range(len(SCALE_WEIGHTS)):
        if scale or plan.speedup:
            picture, mask = picture[::2, ::2], mask[::2, ::2]
        picture = mode_filter(picture)
        yield contrast_values(picture, mask, plan)


def resize(luma: np.ndarray, width: int, height: int) -> np.ndarray:
    if luma.shape == (height, width):
        return luma
    return luma.take(_picked(luma.shape[0], height), axis=0).take(_picked(luma.shape[1], width), axis=1)


def _picked(length: int, count: int) -> np.ndarray:
    # The rounding of a running float32 sum decides which samples libvmaf picks.
    strides = np.full(count, np.float32(length) / np.float32(count), np.float32)
    strides[0] = strides[0] / 2 - 0.5
    positions = np.cumsum(strides, dtype=np.float32).astype(np.float64)
    return np.minimum((positions + 0.5).astype(np.intp), length - 1)


def to_10_bits(luma: np.ndarray, bit_depth: int) -> np.ndarray:
    picture = np.minimum(luma.astype(np.int32), 2**bit_depth - 1)
    if bit_depth <= 10:
        return picture << (10 - bit_depth)
    return (picture + (1 << (bit_depth - 11))) >> (bit_depth - 10)


def undo_dithering(picture: np.ndarray) -> np.ndarray:
    padded = np.pad(picture, (0, 1), mode="edge")
    return (padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]) // 4


def flat_mask(picture: np.ndarray, threshold: int) -> np.ndarray:
    padded = np.pad(picture, (0, 1), mode="edge")
    flat = (picture == padded[:-1, 1:]) & (picture == padded[1:, :-1])
    return _count_in_square(flat, 7) > threshold


def mode_filter(picture: np.ndarray) -> np.ndarray:
    across = picture.copy()
    across[:, 1:-1] = _mode(picture[:, :-2], picture[:, 1:-1], picture[:, 2:])
    filtered = picture.copy()
    filtered[1:-1] = _mode(across[:-2], across[1:-1], across[2:])
    return filtered


def _mode(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return np.where((a == b) | (a == c), a, np.where(b == c, b, np.minimum(a, np.minimum(b, c))))


def contrast_values(picture: np.ndarray, mask: np.ndarray, plan: Plan) -> np.ndarray:
    # n[D + e] counts, around each sample, the masked samples whose value is e above its own.
    reach = len(plan.weights)
    n = np.zeros((2 * reach + 1, *picture.shape), np.int32)
    for value in np.unique(picture[mask]):
        counts = _count_in_square(mask & (picture == value), plan.window)
        rows, columns = np.nonzero(mask & (abs(value - picture) <= reach))
        n[reach + value - picture[rows, columns], rows, columns] = counts[rows, columns]

    own = n[reach].astype(np.float64)
    c = np.zeros(picture.shape)
    for d, (weight, lowest, highest) in enumerate(
        zip(plan.weights, plan.lowest, plan.highest, strict=True), 1
    ):
        q = np.maximum(n[reach + d], n[reach - d])
        visible = (lowest <= picture) & (picture <= highest)
        c = np.maximum(c, visible * weight * own * q / np.maximum(own + q, 1))
    return c


def _count_in_square(marked: np.ndarray, side: int) -> np.ndarray:
    sums = np.pad(marked, (side // 2 + 1, side // 2)).cumsum(0, np.int32).cumsum(1, np.int32)
    return sums[side:, side:] - sums[:-side, side:] - sums[side:, :-side] + sums[:-side, :-side]


def pool(values: np.ndarray, topk: float) -> float:
    return float(np.sort(values, axis=None)[-pooled_count(topk, values.size) :].mean(dtype=np.float64))
