"""Motion-compensated TI: what is left of the change between two frames once their motion is taken out.

Each block of 4×4 samples gets one vector, from dense inverse search (Kroeger, Timofte, Dai and Van Gool,
ECCV 2016) as OpenCV has it, on pictures of the blocks' means.
"""

import functools
import importlib
import math
import os
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lumaframes import InputError
from lumaframes._kernels import kernel, kernel_part, scratch
from lumaframes._kernels import vectors as v

from ._lookup import for_any_code
from ._measure import checked_pair, temporal_information
from ._perceptual import perceptual_table
from ._settings import Settings

BLOCK = 4
_PATCH_STRIDE = 6  # the preset's 4 takes twice the time, and leaves about a tenth less
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"
_DEFAULTS = Settings()
_LEAST_SIDE = 32  # the search fails, or crashes, on pictures that are only a few patches wide


class _SerialOpenCV:
    """Gives OpenCV without threads of its own. Their number is global, so the last to leave puts it back."""

    def __init__(self) -> None:
        self._lock, self._users, self._threads = threading.Lock(), 0, 0

    def __enter__(self) -> Any:
        with self._lock:
            self._cv2 = _import_opencv()
            if not self._users:
                self._threads = self._cv2.getNumThreads()
                self._cv2.setNumThreads(1)
            self._users += 1
        return self._cv2

    def __exit__(self, *details: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._cv2.setNumThreads(self._threads)


@functools.cache
def _import_opencv() -> Any:
    """OpenCV brings its own OpenBLAS, which starts a thread for each core as it loads."""
    asked = os.environ.get(_BLAS_THREADS)
    os.environ[_BLAS_THREADS] = asked or "1"
    try:
        return importlib.import_module("cv2")
    finally:
        if asked is None:
            del os.environ[_BLAS_THREADS]


_OPENCV = _SerialOpenCV()


def estimator() -> dict[str, object]:
    """What a result records of the motion search."""
    with _OPENCV as cv2:
        search = {
            "estimator": "OpenCV DIS optical flow",
            "preset": "ultrafast",
            "patch_stride": _PATCH_STRIDE,
        }
        return {**search, "block": BLOCK, "warp": "bilinear", "opencv": cv2.__version__}


def motion_compensated_information(
    luma: ArrayLike, previous: ArrayLike, bit_depth: int | None = None, *, settings: Settings = _DEFAULTS
) -> float:
    """TI against `previous` as moved onto `luma`, less the samples that come from outside the frame.

    `luma`, `previous`, `bit_depth`, `settings` and the scale of 255 are as in `information`. The search:
    T. Kroeger, R. Timofte, D. Dai and L. Van Gool, "Fast Optical Flow using Dense Inverse Search", ECCV 2016.

    >>> scene = numpy.random.default_rng(0).integers(16, 236, (32, 40), numpy.uint8).repeat(8, 0).repeat(8, 1)
    >>> pan = scene[:, 4:], scene[:, :-4]
    >>> siti.motion_compensated_information(*pan) < siti.temporal_information(*pan) / 2
    True
    """
    (plane,), earlier, depth = checked_pair(luma, previous, bit_depth)
    table = perceptual_table(depth, settings)
    if earlier is None:
        raise InputError("the first frame has no TI; give the frame before as `previous`")
    p, p_earlier = perceptual(plane, table, "now"), perceptual(earlier, table, "before")
    deviation = residual(p, p_earlier, motion(p, p_earlier))
    if math.isnan(deviation):  # every vector points out of the frame, so the search found nothing
        return temporal_information(luma, previous, bit_depth, settings=settings)
    return deviation


def perceptual(luma: np.ndarray, table: np.ndarray, name: str) -> np.ndarray:
    """255·P, in this thread's scratch memory of that name."""
    p = scratch(f"siti.motion.{name}", luma.shape, np.float32)
    _look_up(luma, for_any_code(table), p)
    return p


def motion(p: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """For each block of `p`, how far right and down its content lay in `previous`, in samples."""
    rows, columns = (-(-side // BLOCK) for side in p.shape)
    means = np.empty((2, rows, columns), np.float32)
    _block_means(p, means[0])
    _block_means(previous, means[1])
    # The search takes 8 bits. Stretched, they hold the detail of dark and of flat pictures too.
    low, high = means.min(), means.max()
    grey = ((means - low) * (255 / max(high - low, 1e-3)) + 0.5).astype(np.uint8)
    grey = np.pad(grey, [(0, 0), *((0, max(_LEAST_SIDE - side, 0)) for side in (rows, columns))], "edge")
    with _OPENCV as cv2:
        search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        search.setFinestScale(0)  # the preset's quarter size is that of the means
        search.setPatchStride(_PATCH_STRIDE)
        return BLOCK * search.calc(grey[0], grey[1], None)[:rows, :columns]


def residual(p: np.ndarray, previous: np.ndarray, vectors: np.ndarray) -> float:
    """The standard deviation of `p` less the moved `previous`; NaN if no sample has a source."""
    return _residual(p, previous, np.ascontiguousarray(vectors, np.float32).reshape(len(vectors), -1))


@kernel
def _look_up(luma: np.ndarray, table: np.ndarray, p: np.ndarray) -> None:
    height, width = luma.shape
    whole = width - width % BLOCK
    for y in range(height):
        for x in range(0, whole, BLOCK):
            v.store(p, (y, x), v.gather(table, v.load(luma, (y, x), BLOCK)))
        for x in range(whole, width):
            p[y, x] = table[luma[y, x]]


@kernel
def _block_means(p: np.ndarray, means: np.ndarray) -> None:
    height, width = p.shape
    for row in range(means.shape[0]):
        for column in range(means.shape[1]):
            top, left = BLOCK * row, BLOCK * column
            if top + BLOCK <= height and left + BLOCK <= width:
                sums = v.load(p, (top, left), BLOCK)
                for down in range(1, BLOCK):
                    sums += v.load(p, (top + down, left), BLOCK)
                means[row, column] = v.total(sums) / BLOCK**2
            else:
                means[row, column] = p[top : top + BLOCK, left : left + BLOCK].mean()


@kernel
def _residual(p: np.ndarray, previous: np.ndarray, vectors: np.ndarray) -> float:
    height, width = p.shape
    count, total, squares = 0, 0.0, 0.0
    for row in range(vectors.shape[0]):
        # In float64, since the sums would cancel in a fade.
        row_total = row_squares = v.splat(0.0, BLOCK)
        for column in range(vectors.shape[1] // 2):
            top, left = BLOCK * row, BLOCK * column
            right, down = vectors[row, 2 * column], vectors[row, 2 * column + 1]
            if not (abs(right) < width and abs(down) < height):
                continue
            whole_right, whole_down = np.floor(right), np.floor(down)
            across, below = right - whole_right, down - whole_down
            x, y = left + int(whole_right), top + int(whole_down)
            if min(x, y) >= 0 and max(x, left) + BLOCK < width and max(y, top) + BLOCK < height:
                upper = _between(previous, y, x, across)
                for line in range(BLOCK):
                    lower = _between(previous, y + line + 1, x, across)
                    moved = upper + (lower - upper) * below
                    difference = v.convert(v.load(p, (top + line, left), BLOCK) - moved, np.float64)
                    row_total += difference
                    row_squares += difference * difference
                    upper = lower
                count += BLOCK**2
            else:
                inside, block_total, block_squares = _at_the_edge(p, previous, top, left, y, x, below, across)
                count, total, squares = count + inside, total + block_total, squares + block_squares
        total, squares = total + v.total(row_total), squares + v.total(row_squares)
    return math.sqrt(max(squares / count - (total / count) ** 2, 0.0)) if count else math.nan


@kernel_part
def _between(previous: np.ndarray, y: int, x: int, across: float) -> Any:
    first = v.load(previous, (y, x), BLOCK)
    return first + (v.load(previous, (y, x + 1), BLOCK) - first) * across


@kernel_part
def _at_the_edge(
    p: np.ndarray, previous: np.ndarray, top: int, left: int, y: int, x: int, below: float, across: float
) -> tuple[int, float, float]:
    """A block sample by sample: the count, sum and sum of squares of those whose source is inside."""
    height, width = p.shape
    count, total, squares = 0, 0.0, 0.0
    for line in range(min(BLOCK, height - top)):
        for place in range(min(BLOCK, width - left)):
            y0, x0 = y + line, x + place
            y1, x1 = y0 + int(below > 0), x0 + int(across > 0)
            if min(y0, x0) >= 0 and y1 < height and x1 < width:
                upper = previous[y0, x0] + (previous[y0, x1] - previous[y0, x0]) * across
                lower = previous[y1, x0] + (previous[y1, x1] - previous[y1, x0]) * across
                difference = np.float64(p[top + line, left + place] - (upper + (lower - upper) * below))
                count, total, squares = count + 1, total + difference, squares + difference * difference
    return count, total, squares
