"""The options of commands that read video. Each is None unless given: defaults are the settings'."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

import typer

import cambi
import siti

from .._errors import SettingsError
from .._settings import Settings, changed

_READING, _SITI, _CAMBI = Settings(), siti.Settings(), cambi.Settings()


def _option(flag: str, metavar: str, text: str, default: object = None) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text if default is None else f"{text} Default: {default}."
    )


Features = Annotated[
    str | None, _option("--features", "LIST", "Any of siti, cambi, mcti, crf.", ",".join(_READING.features))
]
Frames = Annotated[int | None, _option("--frames", "N", "Read only the first N frames.")]
Every = Annotated[int | None, _option("--every", "N", "Measure each Nth frame, for a quick look.")]
Threads = Annotated[int | None, _option("--threads", "N", "All threads, the decoder's too.", "all cores")]
Range = Annotated[str | None, _option("--range", "limited|full", "Override the file's range tag.")]
Transfer = Annotated[str | None, _option("--transfer", "sdr|hdr10|hlg", "Override the file's transfer tag.")]
Stream = Annotated[int | None, _option("--stream", "N", "Which video track, from 0.", "the main one")]
Size = Annotated[str | None, _option("--size", "WxH", "Frame size of raw video.", "from its name")]
PixFmt = Annotated[
    str | None, _option("--pix-fmt", "NAME", "Pixel format of raw video, such as yuv420p10le.")
]
Fps = Annotated[float | None, _option("--fps", "RATE", "Frame rate of raw video and pictures.")]

Eotf = Annotated[
    str | None, _option("--eotf", "bt1886|inv_srgb", "SI/TI: the SDR display curve.", _SITI.eotf)
]
Gamma = Annotated[float | None, _option("--gamma", "X", "SI/TI: the power of bt1886.", _SITI.gamma)]
LMin = Annotated[float | None, _option("--l-min", "NITS", "SI/TI: the display's black.", "by the transfer")]
LMax = Annotated[float | None, _option("--l-max", "NITS", "SI/TI: the display's white.", "by the transfer")]
Domain = Annotated[str | None, _option("--domain", "pq|pu21", "SI/TI: the perceptual domain.", _SITI.domain)]
Pu21Mode = Annotated[
    str | None,
    _option("--pu21-mode", "MODE", "SI/TI: banding, banding_glare, peaks or peaks_glare.", _SITI.pu21_mode),
]
Legacy = Annotated[bool | None, typer.Option("--legacy/--no-legacy", help="SI/TI as in P.910 before 2022.")]
HlgCurve = Annotated[
    str | None, _option("--hlg-curve", "bt2100|siti-tools", "SI/TI: the HLG curve.", _SITI.hlg_curve)
]

WindowSize = Annotated[int | None, _option("--window-size", "N", "CAMBI: window at 4K.", _CAMBI.window_size)]
Topk = Annotated[float | None, _option("--topk", "X", "CAMBI: the worst share that is pooled.", _CAMBI.topk)]
TviThreshold = Annotated[
    float | None, _option("--tvi-threshold", "X", "CAMBI: least visible step in light.", _CAMBI.tvi_threshold)
]
MaxLogContrast = Annotated[
    int | None, _option("--max-log-contrast", "N", "CAMBI: steps up to 2^N count.", _CAMBI.max_log_contrast)
]
CambiEotf = Annotated[str | None, _option("--cambi-eotf", "bt1886|pq", "CAMBI: the display curve.")]
EncWidth = Annotated[int | None, _option("--enc-width", "N", "CAMBI: the encode's width before upscaling.")]
EncHeight = Annotated[
    int | None, _option("--enc-height", "N", "CAMBI: the encode's height before upscaling.")
]
EncBitdepth = Annotated[
    int | None, _option("--enc-bitdepth", "N", "CAMBI: the encode's depth before conversion.")
]
VisLumThreshold = Annotated[
    float | None, _option("--cambi-vis-lum-threshold", "NITS", "CAMBI: ignore banding darker than this.")
]
HighResSpeedup = Annotated[
    int | None,
    _option("--cambi-high-res-speedup", "1080|1440|2160", "CAMBI: halve frames from this size up."),
]
MaxVal = Annotated[
    float | None, _option("--cambi-max-val", "X", "CAMBI: cap on the score.", _CAMBI.cambi_max_val)
]


def settings_from(parameters: Mapping[str, Any], base: Settings = _READING) -> Settings:
    """`base` changed by those of a command's parameters that are given and named like a setting.

    Both features have an `eotf`; CAMBI's parameter is `cambi_eotf`.
    """
    reading = _given(base, parameters)
    if "size" in reading:
        reading["size"] = parse_size(reading["size"], "--size")
    reading["siti"] = changed(base.siti, _given(base.siti, parameters))
    reading["cambi"] = changed(
        base.cambi, _given(base.cambi, {**parameters, "eotf": parameters.get("cambi_eotf")})
    )
    return changed(base, reading)


def parse_size(text: str, flag: str) -> tuple[int, int]:
    sides = re.fullmatch(r"(\d{1,9})[xX×](\d{1,9})", text.strip())
    if not sides:
        raise SettingsError(f"{flag} is {text!r}; give width and height, as in 1920x1080")
    return int(sides[1]), int(sides[2])


def _given(settings: Any, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {
        entry.name: parameters[entry.name]
        for entry in fields(settings)
        if parameters.get(entry.name) is not None
    }
