"""SI and TI in plain NumPy: the definition that the tuned version is tested against."""

import numpy as np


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
