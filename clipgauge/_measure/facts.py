"""What the frames of a clip are like, and what about them deserves a warning."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lumaframes._internal import TAG_WORDS, TRANSFERS, levels_of_run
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
    formats = [format for _, format in record.formats]
    bits_used = int(np.bitwise_or.reduce(np.nan_to_num(record["bits_used"]).astype(np.int64)))
    for code, message in (
        *_of_tags(first, record, settings),
        *_of_changes(record),
        *picture_warnings(formats, bits_used, settings),
    ):
        found.setdefault(code, message)
    return [notice(code, message) for code, message in found.items()]


def _stated(first: Format, settings: Settings) -> dict[str, str | None]:
    return {
        "range": settings.range or settings.siti.color_range or first.range,
        "transfer": settings.transfer or settings.siti.hdr_mode or first.transfer,
    }


def _of_tags(first: Format, record: Record, settings: Settings) -> Iterator[tuple[str, str]]:
    used, stated = in_force(first, settings), _stated(first, settings)
    for name, chosen in stated.items():
        if chosen and (own := getattr(first, name)) not in (None, chosen):
            yield (
                f"{name}-overridden",
                f"the file says {TAG_WORDS.get(own, own)}, but {TAG_WORDS[chosen]} was asked for and used",
            )
    if (transfer := stated["transfer"]) not in (None, *TRANSFERS):
        yield (
            "unknown-transfer",
            f"the transfer is tagged {transfer}, which has no display model here; it was measured as SDR",
        )
    for number, format in record.formats:
        if (format.range not in (None, first.range, used.range) and not settings.range) or (
            format.transfer not in (None, first.transfer, used.transfer) and not settings.transfer
        ):
            yield (
                "tag-change",
                f"the colour tags change at frame {number}, but the first frame's were kept; split the clip",
            )
    if unknown := assumed(first, settings):
        yield (
            "assumed",
            f"no tag for the {' or '.join(unknown)}: "
            f"assumed {' and '.join(TAG_WORDS[getattr(used, name)] for name in unknown)}; "
            f"if not, give {' or '.join(f'`{name}`' for name in unknown)}",
        )
    if (share := out_of_range(first, record, settings)) > _USUAL_OUT_OF_RANGE:
        yield (
            "out-of-range",
            f"{share:.1%} of the samples lie outside the limited range, and SI and TI clip them; "
            'if the video is full range, give `range="full"`',
        )


def _of_changes(record: Record) -> Iterator[tuple[str, str]]:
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


def picture_warnings(
    formats: Sequence[Format], bits_used: int, settings: Settings
) -> Iterator[tuple[str, str]]:
    """Codes and messages that hold whatever the tags say. `bits_used` is all samples, ORed together."""
    if formats[0].from_rgb:
        yield "rgb", "the picture is RGB; its BT.709 luma was measured"
    if any(format.interlaced for format in formats):
        yield "interlaced", "the video is interlaced; whole frames were measured, combing included"
    if settings.film_grain and any(format.film_grain for format in formats):
        yield (
            "film-grain",
            "the decoder added the film grain that the stream asks for, which can hide banding from CAMBI "
            'and adds to SI and TI; to measure the picture beneath, give `film_grain="off"`',
        )
    deepest = max(format.bit_depth for format in formats)
    if bits_used >> deepest:
        yield (
            "above-depth",
            f"some samples do not fit in {deepest} bits and were taken as white; "
            "check the bit depth or `pix_fmt`",
        )
    depth = formats[0].bit_depth
    padding = 2 ** (depth - 8)
    is_black = bits_used in (0, 16 * padding)  # which proves nothing
    is_padded = padding > 1 and not bits_used % padding and not is_black
    if is_padded and "cambi" in settings.features and not settings.cambi.enc_bitdepth:
        yield (
            "padded-depth",
            f"this {depth}-bit video holds only multiples of {padding}; if it was converted from "
            "an 8-bit encode, give `enc_bitdepth=8` for CAMBI",
        )
