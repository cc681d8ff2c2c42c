"""The options of commands that read video. Each is None unless given: defaults are the settings'."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

import typer

import cambi
import siti

from .._base.errors import SettingsError
from .._measure.settings import Settings, changed
from .option_groups import Group

_READING, _SITI, _CAMBI = Settings(), siti.Settings(), cambi.Settings()


def _option(metavar: str, text: str, default: object = None) -> Any:
    return typer.Option(metavar=metavar, help=text if default is None else f"{text} Default: {default}.")


def _optional(kind: Any, metavar: str, text: str, default: object = None) -> Any:
    return Annotated[kind | None, _option(metavar, text, default)]


Features = Annotated[
    str | None, _option("LIST", "Any of siti, cambi, mcti, crf.", ",".join(_READING.features))
]
Frames = Annotated[int | None, _option("N", "Read only the first N frames.")]
Every = Annotated[int | None, _option("N", "Measure each Nth frame, for a quick look.")]
Threads = Annotated[int | None, _option("N", "All threads, the decoder's too.", "all cores")]
Stream = Annotated[int | None, _option("N", "Which video track, from 0.", "the main one")]
Size = Annotated[str | None, _option("WxH", "Frame size of raw video.", "from its name")]
PixFmt = Annotated[str | None, _option("NAME", "Pixel format of raw video, such as yuv420p10le.")]
Fps = Annotated[float | None, _option("RATE", "Frame rate of raw video and pictures.")]

LMin = Annotated[float | None, _option("NITS", "SI/TI: the display's black.", "by the transfer")]
LMax = Annotated[float | None, _option("NITS", "SI/TI: the display's white.", "by the transfer")]
Pu21Mode = Annotated[
    str | None,
    _option("MODE", "SI/TI: banding, banding_glare, peaks or peaks_glare.", _SITI.pu21_mode),
]
Legacy = Annotated[bool | None, typer.Option("--legacy/--no-legacy", help="SI/TI as in P.910 before 2022.")]
HlgCurve = Annotated[str | None, _option("bt2100|siti-tools", "SI/TI: the HLG curve.", _SITI.hlg_curve)]

MaxVal = Annotated[float | None, _option("X", "CAMBI: cap on the score.", _CAMBI.cambi_max_val)]

SOURCE: Group = {"stream": Stream, "size": Size, "pix_fmt": PixFmt, "fps": Fps}
TAGS: Group = {
    "range": _optional(str, "limited|full", "Override the file's range tag."),
    "transfer": _optional(str, "sdr|hdr10|hlg", "Override the file's transfer tag."),
}
SITI: Group = {
    "eotf": _optional(str, "bt1886|inv_srgb", "SI/TI: the SDR display curve.", _SITI.eotf),
    "gamma": _optional(float, "X", "SI/TI: the power of bt1886.", _SITI.gamma),
    "l_min": LMin,
    "l_max": LMax,
    "domain": _optional(str, "pq|pu21", "SI/TI: the perceptual domain.", _SITI.domain),
    "pu21_mode": Pu21Mode,
    "legacy": Legacy,
    "hlg_curve": HlgCurve,
}
CAMBI: Group = {
    "window_size": _optional(int, "N", "CAMBI: window at 4K.", _CAMBI.window_size),
    "topk": _optional(float, "X", "CAMBI: the worst share that is pooled.", _CAMBI.topk),
    "tvi_threshold": _optional(float, "X", "CAMBI: least visible step in light.", _CAMBI.tvi_threshold),
    "max_log_contrast": _optional(int, "N", "CAMBI: steps up to 2^N count.", _CAMBI.max_log_contrast),
    "cambi_eotf": _optional(str, "bt1886|pq", "CAMBI: the display curve."),
    "cambi_vis_lum_threshold": _optional(float, "NITS", "CAMBI: ignore banding darker than this."),
    "cambi_high_res_speedup": _optional(int, "1080|1440|2160", "CAMBI: halve frames from this size up."),
}
ENCODE: Group = {
    "enc_width": _optional(int, "N", "CAMBI: the encode's width before upscaling."),
    "enc_height": _optional(int, "N", "CAMBI: the encode's height before upscaling."),
    "enc_bitdepth": _optional(int, "N", "CAMBI: the encode's depth before conversion."),
}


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
