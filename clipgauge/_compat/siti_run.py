"""SI and TI of one video, for someone who knows siti-tools."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lumaframes import Frame
from lumaframes._internal import raw_format
from scoring._internal import Notice, notice

from .._base.errors import SettingsError
from .._measure.extract import Measurement
from .._measure.facts import SampleLevels
from .._measure.feature import Feature, Setup, feature_class
from .._measure.settings import Settings
from .._results.kinds.features import Result
from .siti_tools import SitiOptions

_BARS, _BAR_LENGTH = 32, 50


def measure_siti(
    source: str,
    options: SitiOptions,
    reading: Settings,
    threads: int | None,
    progress: Callable[[int, int | None], object],
) -> tuple[Result, Frame]:
    """The result and the first frame. `reading` says how the file is read."""
    settings = replace(
        reading, features=("siti",), siti=options.settings, pix_fmt=_pix_fmt(source, reading, options)
    )
    first: list[Frame] = []

    class FirstFrame(Feature):
        def feed(self, frame: Frame, reference: Frame | None) -> None:
            if not first:
                _check_depth(frame.bit_depth, options)
                first.append(frame)

    def features(setup: Setup) -> dict[str, Feature]:
        return {
            "_first": FirstFrame(setup),
            "_levels": SampleLevels(setup),
            "siti": feature_class("siti")(setup),
        }

    result = Measurement(source, settings, threads, progress, make_features=features).run()
    # Scripts for siti-tools always give these flags, as it reads no tags.
    usual = [one for one in result.warnings if not one["code"].endswith("-overridden")]
    warnings = [*usual, *options.warnings, *_differences(result, options)]
    return replace(result, warnings=warnings), first[0]


def histogram_lines(frame: Frame) -> list[str]:
    step = 2**frame.bit_depth // _BARS
    counts = np.bincount(np.minimum(frame.luma // step, _BARS - 1).ravel(), minlength=_BARS)
    lengths = np.ceil(counts * _BAR_LENGTH / counts.max()).astype(int)
    return [
        "Luma of the first frame: code values, and the samples that have them",
        *(
            f"{bar * step:5} - {(bar + 1) * step - 1:<5} {count:9} {'#' * length}".rstrip()
            for bar, (count, length) in enumerate(zip(counts, lengths, strict=True))
        ),
    ]


def _pix_fmt(source: str, reading: Settings, options: SitiOptions) -> str | None:
    """--bit-depth also describes raw video, where neither --pix-fmt nor the name does."""
    if options.saved_in or not options.bit_depth or reading.pix_fmt:
        return reading.pix_fmt
    named = raw_format(source, (1, 1), None, None)
    if not named.depth_is_open:
        return None
    return named.pix_fmt if options.bit_depth == 8 else named.at_depth(options.bit_depth)


def _check_depth(bit_depth: int, options: SitiOptions) -> None:
    if not options.saved_in and options.bit_depth not in (None, bit_depth):
        raise SettingsError(f"has {bit_depth} bits, not {options.bit_depth}; leave out --bit-depth")


def _differences(result: Result, options: SitiOptions) -> Iterator[Notice]:
    """Why siti-tools would give other numbers for the same command."""
    video, asked = result.video, options.settings
    if options.bit_depth not in (None, video["bit_depth"]):
        yield notice(
            "other-depth",
            f"measured at its own {video['bit_depth']} bits; {options.saved_in} says {options.bit_depth}",
        )
    detected = []
    if not asked.hdr_mode and video["transfer"] != "sdr" and not asked.legacy:
        detected.append(f"--hdr-mode {video['transfer']}")
    if not asked.color_range and video["range"] != "limited":
        detected.append(f"--color-range {video['range']}")
    if detected:
        yield notice(
            "detected", f"measured with {' '.join(detected)}, as its tags say; siti-tools reads no tags"
        )
    if video["transfer"] == "hlg" and not asked.legacy and not options.curve_chosen:
        yield notice("hlg-curve", "HLG follows BT.2100; for siti-tools' numbers, give --hlg-curve siti-tools")
