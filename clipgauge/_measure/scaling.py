"""Frames at one height, so that the complexity of sources of different sizes compares."""

import numpy as np

from lumaframes import Frame
from lumaframes._internal import MAX_SIDE, Filter, Run
from scoring._internal import Notice, notice

from .._base.errors import SettingsError
from .record import Record

_SCALER = "lanczos+accurate_rnd+bitexact"  # as before an encode, so that crf sees the same pictures


def scaled_size(width: int, height: int, new_height: int | None) -> tuple[int, int]:
    """The shape is kept, with an even width."""
    if new_height is None or new_height == height:
        return width, height
    new_width = max(2 * round(width * new_height / height / 2), 2)
    if new_width > MAX_SIDE:
        raise SettingsError(f"it would be {new_width} samples wide; give a lower `complexity_height`")
    return new_width, new_height


def at_height(run: Run, height: int | None) -> Run:
    """The first feature that asks scales the run, and leaves it there for the others."""
    if height in (None, len(run.lumas[0])):
        return run
    if "at_height" not in vars(run):
        lines, width = run.lumas[0].shape
        scale, size = Filter("scale"), scaled_size(width, lines, height)
        previous = None if run.previous is None else _scaled(run.previous, run.bit_depth, size, scale)
        lumas = [_scaled(luma, run.bit_depth, size, scale) for luma in run.lumas]
        vars(run)["at_height"] = Run(lumas, previous, run.bit_depth)
    return vars(run)["at_height"]


def _scaled(luma: np.ndarray, bit_depth: int, size: tuple[int, int], scale: Filter) -> np.ndarray:
    from av import VideoFrame

    samples: np.ndarray = np.ascontiguousarray(luma, "u1" if bit_depth == 8 else "<u2")
    picture = VideoFrame.from_ndarray(samples, "gray" if bit_depth == 8 else "gray16le")
    codes = scale(picture, f"{size[0]}:{size[1]}:flags={_SCALER}").to_ndarray()
    return Frame.from_array(np.minimum(codes, (1 << bit_depth) - 1), bit_depth).luma


def scaling_warnings(record: Record, height: int | None) -> list[Notice]:
    lowest = min(format.height for _, format in record.formats)
    if height is None or height <= lowest:
        return []
    message = (
        f"its complexity was measured scaled up from {lowest} to {height} lines, which adds no detail; "
        "to compare sources, give the lowest of their heights as `complexity_height`"
    )
    return [notice("scaled-up", message)]
