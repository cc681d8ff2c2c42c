"""SI, TI and texture energy in plain NumPy: the definitions that the tuned versions are tested against."""

import numpy as np

from ._texture import BLOCK, TRANSFORM, WEIGHTS


def information(
    luma: np.ndarray, previous: np.ndarray | None, table: np.ndarray, spatial: bool
) -> tuple[float | None, float | None]:
    p = perceptual(luma, table)
    return (
        spatial_information(p) if spatial else None,
        None if previous is None else temporal_information(p, perceptual(previous, table)),
    )


def perceptual(luma: np.ndarray, table: np.ndarray) -> np.ndarray:
    return table.astype(np.float64).take(luma, mode="clip")


def spatial_information(p: np.ndarray) -> float:
    smoothed_down = p[:-2] + 2 * p[1:-1] + p[2:]
    smoothed_across = p[:, :-2] + 2 * p[:, 1:-1] + p[:, 2:]
    gx = smoothed_down[:, 2:] - smoothed_down[:, :-2]
    gy = smoothed_across[2:] - smoothed_across[:-2]
    return float(np.hypot(gx, gy).std())


def temporal_information(p: np.ndarray, previous: np.ndarray) -> float:
    return float((p - previous).std())


def block_energies(luma: np.ndarray, bit_depth: int) -> tuple[np.ndarray, float]:
    """The texture energy of each block, row by row, and the brightness of the frame."""
    padded = np.pad(
        luma.astype(np.int64).clip(0, 2**bit_depth - 1), [(0, -side % BLOCK) for side in luma.shape], "edge"
    )
    blocks = padded.reshape(len(padded) // BLOCK, BLOCK, -1, BLOCK).swapaxes(1, 2).reshape(-1, BLOCK, BLOCK)
    small = blocks.reshape(-1, BLOCK // 2, 2, BLOCK // 2, 2).sum(axis=(2, 4)) >> 2
    across = (small @ TRANSFORM.T + 2 ** (bit_depth - 6)) >> (bit_depth - 5)
    coefficients = (TRANSFORM @ across + 512) >> 10
    dc = blocks.sum(axis=(1, 2)) >> (bit_depth - 5)
    return 2 * (WEIGHTS * abs(coefficients) >> 8).sum(axis=(1, 2)), float(np.floor(np.sqrt(dc)).mean())
