"""Measurements as the rows of a comparison."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from scoring._internal import Notice, notice

from .._results.kinds.features import Result
from .settings import DEPTHS

Row = dict[str, Any]

_OF_EACH_TWIN = {
    "name": "name",
    "bitrate_kbps": "bitrate_kbps",
    "cambi": "cambi_mean",
    "added": "cambi_added",
}
_OF_THE_CHEAPEST = ("name", "bit_depth", "height", "qp", "bitrate_kbps", "cambi_mean")
_OF_A_VIDEO = ("width", "height", "frames", "fps", "bit_depth", "range", "transfer")


def encode_row(source: str, measured: Result, original: Result | None) -> Row:
    """The depth and the size are the encode's own, from before any conversion."""
    video, stated = measured.video, measured.settings["cambi"]
    is_scaled = stated["enc_width"] and not has_warning(measured, "encode-size-unused")
    return {
        "source": source,
        "name": measured.input,
        "file": measured.input,
        "codec": video["codec"],
        "width": stated["enc_width"] if is_scaled else video["width"],
        "height": stated["enc_height"] if is_scaled else video["height"],
        "qp": None,
        "bit_depth": stated["enc_bitdepth"] or video["bit_depth"],
        "transfer": video["transfer"],
        "frames": video["frames"],
        "bitrate_kbps": video["bitrate_kbps"],
        "cambi_mean": measured.summary["cambi_mean"],
        "cambi_max": measured.summary["cambi_max"],
        "cambi_added": added_banding(measured, original) if original else None,
    }


def added_banding(encode: Result, source: Result) -> float | None:
    """The mean over the frames of what the encode scores above the source, where it does."""
    frames = zip(encode.frames["cambi"], source.frames["cambi"], strict=False)
    excess = [max(ours - theirs, 0.0) for ours, theirs in frames if ours is not None and theirs is not None]
    return fmean(excess) if excess else None


def pair_row(low: Row, high: Row) -> Row:
    """`cambi_gain` is the banding that `high` removes; `bitrate_ratio` is its rate over that of `low`."""
    row = {key: low[key] if low[key] == high[key] else None for key in ("source", "codec", "height", "qp")}
    for name, key in _OF_EACH_TWIN.items():
        row |= {f"{name}_8bit": low[key], f"{name}_10bit": high[key]}
    rates = low["bitrate_kbps"], high["bitrate_kbps"]
    row["cambi_gain"] = low["cambi_mean"] - high["cambi_mean"]
    row["bitrate_ratio"] = rates[1] / rates[0] if all(rates) else None
    return row


def source_row(name: str, measured: Result | None, encodes: Sequence[Row], limit: float) -> Row:
    """Without `measured`, the source is only a name that its encodes share."""
    score = measured.summary["cambi_mean"] if measured else None
    return {
        "source": name,
        **{key: measured.video[key] if measured else None for key in _OF_A_VIDEO},
        "cambi_mean": score,
        "is_8bit": _is_8bit(measured) if measured else None,
        "is_banded": None if score is None else score >= limit,
        "equal_bitrate": equal_bitrate(encodes),
        "cheapest": cheapest(encodes, limit),
        **{f"cheapest_{depth}bit": cheapest(_of_depth(encodes, depth), limit) for depth in DEPTHS},
    }


def source_warnings(measured: Result, limit: float) -> list[Notice]:
    found = {}
    if _is_8bit(measured):
        depth = measured.video["bit_depth"]
        what = "is itself 8-bit" if depth == 8 else f"is 8-bit video stored in {depth} bits"
        found["source-8bit"] = (
            f"the source {what}, so a 10-bit encode inherits its steps; a deeper master would gain more"
        )
    if (score := measured.summary["cambi_mean"] or 0.0) >= limit:
        found["source-banded"] = (
            f"the source is already banded (CAMBI {score:.2f}, limit {limit:g}); "
            "judge the encodes by the banding that they add"
        )
    return [notice(code, f"{measured.input}: {message}") for code, message in found.items()]


def passed_on(measured: Result, but: Iterable[str] = ()) -> list[Notice]:
    """Those of a measurement's warnings that bear on banding, with the video's name."""
    left_out = ("out-of-range", *but)
    return [
        notice(warning["code"], f"{measured.input}: {warning['message']}")
        for warning in measured.warnings
        if warning["code"] not in left_out
    ]


def has_warning(measured: Result, code: str) -> bool:
    return any(warning["code"] == code for warning in measured.warnings)


def cheapest(encodes: Sequence[Row], limit: float) -> Row | None:
    within = [row for row in encodes if row["cambi_mean"] < limit and row["bitrate_kbps"]]
    best = min(within, key=lambda row: row["bitrate_kbps"], default=None)
    return {key: best[key] for key in _OF_THE_CHEAPEST} if best else None


def equal_bitrate(encodes: Sequence[Row]) -> list[Row]:
    """For each codec and height, both depths' CAMBI in the middle of the bitrates that both reach.

    CAMBI is interpolated over log bitrate, and never extrapolated: without such bitrates there is no row.
    """
    import numpy as np

    rows = []
    for codec, height in dict.fromkeys((row["codec"], row["height"]) for row in encodes):
        alike = [
            row for row in encodes if (row["codec"], row["height"]) == (codec, height) and row["bitrate_kbps"]
        ]
        curves = [
            sorted((math.log(row["bitrate_kbps"]), row["cambi_mean"]) for row in _of_depth(alike, depth))
            for depth in DEPTHS
        ]
        if not all(curves):
            continue
        start, end = max(curve[0][0] for curve in curves), min(curve[-1][0] for curve in curves)
        if start <= end:
            middle = (start + end) / 2
            low, high = (float(np.interp(middle, *np.transpose(curve))) for curve in curves)
            rows.append(
                {"codec": codec, "height": height, "bitrate_kbps": math.exp(middle)}
                | {"cambi_8bit": low, "cambi_10bit": high, "cambi_gain": low - high}
            )
    return rows


def _of_depth(encodes: Sequence[Row], depth: int) -> list[Row]:
    return [row for row in encodes if row["bit_depth"] == depth]


def _is_8bit(measured: Result) -> bool:
    return measured.video["bit_depth"] == 8 or has_warning(measured, "padded-depth")
