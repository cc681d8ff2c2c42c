"""What the frames of a clip are like, and what about them deserves a warning."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lumaframes._internal import TRANSFERS, levels_of_run
from scoring._internal import Notice, notice

from .feature import Batch, Columns, Feature
from .record import Format, Record
from .settings import Settings

_USUAL_OUT_OF_RANGE = 0.01


class SampleLevels(Feature):
    """How the samples sit in their range, which shows a wrong tag or a wrong depth."""

    @property
    def columns(self) -> list[str]:
        return ["outside_limited", "bits_used"]

    def measure(self, batch: Batch) -> Columns:
        return list(zip(*levels_of_run(batch.run), strict=True))


def in_force(first: Format, settings: Settings) -> Format:
    """The first frame's tags hold for the whole clip, unless the settings override them."""
    color_range, transfer = _stated(first, settings).values()
    return first._replace(
        range=color_range or "limited", transfer=transfer if transfer in TRANSFERS else "sdr"
    )


def assumed(first: Format, settings: Settings) -> list[str]:
    return [name for name, value in _stated(first, settings).items() if not value]


def out_of_range(first: Format, record: Record, settings: Settings) -> float:
    """The share of the samples that SI and TI clip."""
    if in_force(first, settings).range != "limited":
        return 0.0
    outside = record["outside_limited"]
    samples = sum(
        format.width * format.height * np.isfinite(outside[span]).sum()
        for format, span in record.format_spans()
    )
    return float(np.nansum(outside) / samples)


def frame_warnings(first: Format, record: Record, settings: Settings) -> list[Notice]:
    """`first` is the format of the file's first frame."""
    found: dict[str, str] = {}
    for code, message in (*_of_formats(first, record, settings), *_of_samples(first, record, settings)):
        found.setdefault(code, message)
    return [notice(code, message) for code, message in found.items()]


def _stated(first: Format, settings: Settings) -> dict[str, str | None]:
    return {
        "range": settings.range or settings.siti.color_range or first.range,
        "transfer": settings.transfer or settings.siti.hdr_mode or first.transfer,
    }


def _of_formats(first: Format, record: Record, settings: Settings) -> Iterator[tuple[str, str]]:
    used = in_force(first, settings)
    if (transfer := _stated(first, settings)["transfer"]) not in (None, *TRANSFERS):
        yield (
            "unknown-transfer",
            f"the transfer is tagged {transfer}, which has no display model here; it was measured as SDR",
        )
    if first.from_rgb:
        yield "rgb", "the picture is RGB; its BT.709 luma was measured"
    if any(format.interlaced for _, format in record.formats):
        yield "interlaced", "the video is interlaced; whole frames were measured, combing included"
    for (_, before), (number, after) in pairwise(record.formats):
        if (before.width, before.height) != (after.width, after.height):
            yield (
                "size-change",
                f"the size changes, first from {before.width}x{before.height} "
                f"to {after.width}x{after.height} at frame {number}; there is no TI at a change, "
                "and SI does not compare across sizes",
            )
        if before.bit_depth != after.bit_depth:
            yield "depth-change", f"the bit depth changes at frame {number}; there is no TI at a change"
    for number, format in record.formats:
        if (format.range not in (None, first.range, used.range) and not settings.range) or (
            format.transfer not in (None, first.transfer, used.transfer) and not settings.transfer
        ):
            yield (
                "tag-change",
                f"the colour tags change at frame {number}, but the first frame's were kept; split the clip",
            )
    if unknown := assumed(first, settings):
        taken = {"range": "limited range", "transfer": "SDR"}
        yield (
            "assumed",
            f"no tag for the {' or '.join(unknown)}: "
            f"assumed {' and '.join(taken[name] for name in unknown)}; "
            f"if not, give {' or '.join(f'`{name}`' for name in unknown)}",
        )


def _of_samples(first: Format, record: Record, settings: Settings) -> Iterator[tuple[str, str]]:
    if (share := out_of_range(first, record, settings)) > _USUAL_OUT_OF_RANGE:
        yield (
            "out-of-range",
            f"{share:.1%} of the samples lie outside the limited range, and SI and TI clip them; "
            'if the video is full range, give `range="full"`',
        )
    bits_used = int(np.bitwise_or.reduce(np.nan_to_num(record["bits_used"]).astype(np.int64)))
    deepest = max(format.bit_depth for _, format in record.formats)
    if bits_used >> deepest:
        yield (
            "above-depth",
            f"some samples do not fit in {deepest} bits and were taken as white; "
            "check the bit depth or `pix_fmt`",
        )
    padding = 2 ** (first.bit_depth - 8)
    is_black = bits_used in (0, 16 * padding)  # which proves nothing
    is_padded = padding > 1 and not bits_used % padding and not is_black
    if is_padded and "cambi" in settings.features and not settings.cambi.enc_bitdepth:
        yield (
            "padded-depth",
            f"this {first.bit_depth}-bit video holds only multiples of {padding}; if it was converted from "
            "an 8-bit encode, give `enc_bitdepth=8` for CAMBI",
        )
