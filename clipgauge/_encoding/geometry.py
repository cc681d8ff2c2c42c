"""How a video's frames are to be shown: turned or mirrored."""

import numpy as np
from av import VideoFrame


def display_matrix(picture: VideoFrame | None) -> tuple[int, ...] | None:
    """FFmpeg's nine numbers, if the picture has them."""
    matrix = picture.side_data.get("DISPLAYMATRIX") if picture else None
    return None if matrix is None else tuple(np.frombuffer(bytes(matrix), np.int32).tolist())


def is_sideways(matrix: tuple[int, ...] | None) -> bool:
    return matrix is not None and abs(matrix[1]) > abs(matrix[0])


def upright(plane: np.ndarray, matrix: tuple[int, ...] | None) -> np.ndarray:
    """A view of `plane` as a player shows it, to the nearest quarter turn."""
    if matrix is None:
        return plane
    # The sample at (x, y) is shown at (a·x + c·y, b·x + d·y).
    a, b, _, c, d = matrix[:5]
    plane, across, down = (plane.T, c, b) if is_sideways(matrix) else (plane, a, d)
    return plane[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
