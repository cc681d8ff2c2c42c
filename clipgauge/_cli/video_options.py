"""The options of commands that read video. Each is None unless given: defaults are the settings'."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Annotated, Any

import typer

import cambi
import siti
from cambi._internal import PRESETS
from lumaframes._internal import check_choice

from .._base.errors import SettingsError
from .._measure.settings import Settings, changed, feature_names
from .option_groups import Group

_READING, _SITI, _CAMBI = Settings(), siti.Settings(), cambi.Settings()
_READING_PANEL, _SITI_PANEL, _CAMBI_PANEL = "Reading the video", "SI and TI", "CAMBI"
_PART_PANEL, _REFERENCE_PANEL = "Part of the video", "Comparing with the source"


def _option(metavar: str, text: str, default: object = None, panel: str | None = None) -> Any:
    text = text if default is None else f"{text} Default: {default}."
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _in_panel(panel: str) -> Callable[..., Any]:
    return lambda kind, metavar, text, default=None: Annotated[
        kind | None, _option(metavar, text, default, panel)
    ]


_reading, _siti, _cambi = map(_in_panel, (_READING_PANEL, _SITI_PANEL, _CAMBI_PANEL))
_part, _reference, _batch = map(_in_panel, (_PART_PANEL, _REFERENCE_PANEL, "Many clips and long titles"))

Features = Annotated[
    str | None, _option("LIST", f"Any of {', '.join(feature_names())}.", ",".join(_READING.features))
]
CambiLimit = Annotated[
    float | None, _option("X", "The CAMBI from which frames count as banded.", f"{_READING.cambi_limit:g}")
]
ComplexityHeight = Annotated[
    int | None, _option("N", "Scale to N lines for siti, mcti, vca and crf, so that sizes compare.")
]
Threads = Annotated[int | None, _option("N", "All threads, the decoder's too.", "all cores")]
Frames = Annotated[int | None, _option("N", "Read only the first N frames.", panel=_PART_PANEL)]
Every = Annotated[int | None, _option("N", "Measure each Nth frame, for a quick look.", panel=_PART_PANEL)]
Stream = Annotated[int | None, _option("N", "Which video track, from 0.", "the main one", _READING_PANEL)]
Size = Annotated[str | None, _option("WxH", "Frame size of raw video.", "from its name", _READING_PANEL)]
PixFmt = Annotated[
    str | None, _option("NAME", "Pixel format of raw video, such as yuv420p10le.", panel=_READING_PANEL)
]
Fps = Annotated[float | None, _option("RATE", "Frame rate of video that states none.", panel=_READING_PANEL)]

LMin = Annotated[float | None, _option("NITS", "The display's black.", "by the transfer", _SITI_PANEL)]
LMax = Annotated[float | None, _option("NITS", "The display's white.", "by the transfer", _SITI_PANEL)]
Pu21Mode = Annotated[
    str | None, _option("MODE", "banding, banding_glare, peaks or peaks_glare.", _SITI.pu21_mode, _SITI_PANEL)
]
Legacy = Annotated[
    bool | None,
    typer.Option("--legacy/--no-legacy", help="As in P.910 before 2022.", rich_help_panel=_SITI_PANEL),
]
HlgCurve = Annotated[str | None, _option("bt2100|siti-tools", "The HLG curve.", _SITI.hlg_curve, _SITI_PANEL)]
MaxVal = Annotated[float | None, _option("X", "Cap on the score.", _CAMBI.cambi_max_val, _CAMBI_PANEL)]
VmafModel = Annotated[
    str | None,
    _option("NAME", "Such as vmaf_v1.0.16_3d0h, or a .json file.", "vmaf_v0.6.1", _REFERENCE_PANEL),
]

REFERENCE: Group = {
    "reference": _reference(str, "SOURCE", "The source of the encode. Frames are paired by time."),
    "reference_offset": _reference(
        float, "SECONDS", "The time in the source of the encode's first frame.", "found from the pictures"
    ),
    "reference_stream": _reference(int, "N", "Which video track of the source, from 0."),
    "vmaf_model": VmafModel,
}
PART: Group = {
    "start": _part(str, "TIME", "Begin here: seconds or HH:MM:SS.mmm."),
    "end": _part(str, "TIME", "Stop before this time."),
    "crop": _part(str, "auto|WxH+X+Y", "Leave out black bars, or all but this rectangle."),
    "frames": Frames,
    "every": Every,
}
BATCH: Group = {
    "files_from": _batch(str, "FILE", "More videos, one path a line."),
    "output_dir": _batch(str, "DIR", "Keep a JSON file per clip here; a later run resumes."),
    "scheduler": _batch(str, "ADDRESS", "Run on this Dask cluster."),
}
SOURCE: Group = {
    "stream": Stream,
    "size": Size,
    "pix_fmt": PixFmt,
    "fps": Fps,
    "film_grain": _reading(str, "on|off", "Add the grain that an AV1 stream describes.", "on"),
}
TAGS: Group = {
    "range": _reading(str, "limited|full", "Override the file's range tag."),
    "transfer": _reading(str, "sdr|hdr10|hlg", "Override the file's transfer tag."),
}
SITI: Group = {
    "eotf": _siti(str, "bt1886|inv_srgb", "The SDR display curve.", _SITI.eotf),
    "gamma": _siti(float, "X", "The power of bt1886.", _SITI.gamma),
    "l_min": LMin,
    "l_max": LMax,
    "domain": _siti(str, "pq|pu21", "The perceptual domain.", _SITI.domain),
    "pu21_mode": Pu21Mode,
    "legacy": Legacy,
    "hlg_curve": HlgCurve,
}
CAMBI: Group = {
    "cambi_preset": _cambi(str, "vmaf-v1", "The options of the VMAF v1 models. Other flags override them."),
    "window_size": _cambi(int, "N", "The window at 4K.", _CAMBI.window_size),
    "topk": _cambi(float, "X", "The worst share that is pooled.", _CAMBI.topk),
    "tvi_threshold": _cambi(float, "X", "The least visible step in light.", _CAMBI.tvi_threshold),
    "max_log_contrast": _cambi(int, "N", "Steps up to 2^N count.", _CAMBI.max_log_contrast),
    "cambi_eotf": _cambi(str, "bt1886|pq", "The display curve.", "by the transfer"),
    "cambi_vis_lum_threshold": _cambi(float, "NITS", "Ignore banding darker than this."),
    "cambi_high_res_speedup": _cambi(int, "1080|1440|2160", "Halve frames from this size up."),
}
ENCODE: Group = {
    "enc_width": _cambi(int, "N", "The encode's width before upscaling."),
    "enc_height": _cambi(int, "N", "The encode's height before upscaling."),
    "enc_bitdepth": _cambi(int, "N", "The encode's depth before conversion."),
}


def settings_from(parameters: Mapping[str, Any], base: Settings = _READING) -> Settings:
    """`base` changed by those of a command's parameters that are given and named like a setting.

    Both features have an `eotf`; CAMBI's parameter is `cambi_eotf`.
    """
    reading = _given(base, parameters)
    if "size" in reading:
        reading["size"] = parse_size(reading["size"], "--size")
    reading["siti"] = changed(base.siti, _given(base.siti, parameters))
    of_cambi = _given(base.cambi, {**parameters, "eotf": parameters.get("cambi_eotf")})
    if (preset := parameters.get("cambi_preset")) is not None:
        check_choice("`cambi_preset`", preset, tuple(PRESETS))
        of_cambi = PRESETS[preset] | of_cambi
    reading["cambi"] = changed(base.cambi, of_cambi)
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
