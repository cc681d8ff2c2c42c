"""libvmaf's options for CAMBI, and its logs. The layout is the same too, as scripts read them by the line."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import cambi
from cambi._internal import PRESETS
from lumaframes._internal import check_choice
from scoring._internal import Notice, __version__

from .._base.errors import SettingsError

LIBVMAF_VERSION = f"3.2.0+clipgauge.{__version__}"  # it starts with the release that is matched
_DEFAULTS = cambi.Settings(eotf="bt1886")
_SECOND_NAMES = {"cambi_topk": "topk", "cambi_eotf": "eotf"}


def _whole(text: str) -> int:
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _switch(text: str) -> bool:
    return bool(("false", "true").index(text))


def _folder(text: str) -> Path:
    if not text:
        raise ValueError(text)
    return Path(text)


_WANTED: dict[object, str] = {
    _whole: "a whole number",
    float: "a number",
    _switch: "true or false",
    _folder: "a folder",
}

# Each option's short name in the key of the score, and its reader. The key lists them in this order.
_OPTIONS: dict[str, tuple[str | None, Callable[[str], Any]]] = {
    "cambi_eotf": ("ceot", str),
    "cambi_high_res_speedup": ("hrs", _whole),
    "cambi_max_val": ("cmxv", float),
    "cambi_topk": ("ctpk", float),
    "cambi_vis_lum_threshold": ("vlt", float),
    "enc_bitdepth": ("encbd", _whole),
    "enc_height": ("ench", _whole),
    "enc_width": ("encw", _whole),
    "eotf": ("eotf", str),
    "full_ref": (None, _switch),
    "heatmaps_path": (None, _folder),
    "max_log_contrast": ("mlc", _whole),
    "src_height": ("srch", _whole),
    "src_width": ("srcw", _whole),
    "topk": ("topk", float),
    "tvi_threshold": ("tvit", float),
    "window_size": ("ws", _whole),
}


@dataclass(frozen=True)
class CambiOptions:
    """key: the name of the score in a log, such as `cambi_ench_540_encw_960`.
    curve_chosen: whether the display curve was asked for, and is not just the default.
    """

    settings: cambi.Settings
    key: str
    curve_chosen: bool
    full_ref: bool | None
    heatmaps_path: Path | None


def cambi_options(feature: str | None, flags: Mapping[str, Any]) -> CambiOptions:
    """The options of a string, changed by `flags`, which go by the same names and are None unless given."""
    given = parse_feature(feature) if feature is not None else {}
    if (preset := flags.get("cambi_preset")) is not None:
        check_choice("`cambi_preset`", preset, tuple(PRESETS))
        given = PRESETS[preset] | given
    given |= {name: flags[name] for name in _OPTIONS if flags.get(name) is not None}
    full_ref, folder = given.pop("full_ref", None), given.pop("heatmaps_path", None)
    unusual = {
        name: given[name]
        for name in _OPTIONS
        if name in given and given[name] != getattr(_DEFAULTS, _SECOND_NAMES.get(name, name))
    }
    # Where both names of an option are off their default, libvmaf takes `topk`, but `cambi_eotf`.
    by_second_name = {_SECOND_NAMES[name]: value for name, value in unusual.items() if name in _SECOND_NAMES}
    by_plain_name = {name: value for name, value in unusual.items() if name not in _SECOND_NAMES}
    if "eotf" in by_second_name and str(by_plain_name.get("eotf")).isalnum():  # it is still part of the key
        by_plain_name.pop("eotf", None)
    return CambiOptions(
        settings=replace(replace(_DEFAULTS, **by_second_name), **by_plain_name),
        key="cambi" + "".join(f"_{_OPTIONS[name][0]}_{_in_key(value)}" for name, value in unusual.items()),
        curve_chosen="eotf" in given or "cambi_eotf" in given,
        full_ref=full_ref,
        heatmaps_path=None if folder is None else Path(folder),
    )


def parse_feature(text: str) -> dict[str, Any]:
    r"""Read `cambi=topk=0.1:eotf=pq` as vmaf takes it, or FFmpeg's `name=cambi\:topk=0.1`."""
    found = re.fullmatch(r"(?:name=)?cambi(?:[=:](.*))?", re.sub(r"\\+:", ":", text.strip()), re.DOTALL)
    if not found or "|" in text:
        raise SettingsError(f"--feature is {text!r}; give CAMBI alone, as in cambi=topk=0.1:eotf=pq")
    values = {}
    for entry in filter(None, (found[1] or "").split(":")):
        name, _, value = entry.partition("=")
        if name not in _OPTIONS:
            raise SettingsError(f"--feature: CAMBI has no option {name!r}; {_known_options(name)}")
        read = _OPTIONS[name][1]
        try:
            values[name] = read(value)
        except ValueError as error:
            raise SettingsError(f"--feature: {name} is {value!r}; give {_WANTED[read]}") from error
    return values


def _known_options(unknown: str) -> str:
    meant = [name for name, (short, _) in _OPTIONS.items() if short == unknown]
    return f"write {meant[0]}" if meant else f"give any of {', '.join(_OPTIONS)}"


def _in_key(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, kw_only=True)
class CambiLog:
    """scores: for the number of each measured frame, a value for each of `keys`.
    fps: the speed of the measurement, not the rate of the video.
    warnings: by the name of the input.
    """

    keys: tuple[str, ...]
    scores: Mapping[int, tuple[float, ...]]
    size: tuple[int, int]
    fps: float
    complete: bool
    warnings: Mapping[str, list[Notice]]


def log_text(log: CambiLog, format: str) -> str:
    write = {"json": _json, "xml": _xml, "csv": _csv, "sub": _subtitles}[format]
    return "".join(line + "\n" for line in write(log))


def _frames(log: CambiLog) -> Iterator[tuple[int, dict[str, float]]]:
    for number, scores in log.scores.items():
        yield number, dict(zip(log.keys, scores, strict=True))


def _pooled(log: CambiLog) -> Iterator[tuple[str, dict[str, float]]]:
    for key, series in zip(log.keys, zip(*log.scores.values(), strict=True), strict=True):
        harmonic = 1 / fmean(1 / (score + 1) for score in series) - 1
        yield key, {"min": min(series), "max": max(series), "mean": fmean(series), "harmonic_mean": harmonic}


def _json(log: CambiLog) -> Iterator[str]:
    def members(values: Mapping[str, float], indent: int) -> str:
        return ",\n".join(f'{" " * indent}"{name}": {value:.6f}' for name, value in values.items())

    yield from ("{", f'  "version": "{LIBVMAF_VERSION}",', f'  "fps": {log.fps:.2f},')
    if not log.complete:
        yield '  "complete": false,'
    yield '  "frames": ['
    yield ",\n".join(
        f'    {{\n      "frameNum": {number},\n      "metrics": {{\n{members(scores, 8)}\n      }}\n    }}'
        for number, scores in _frames(log)
    )
    yield from ("  ],", '  "pooled_metrics": {')
    yield ",\n".join(f'    "{key}": {{\n{members(figures, 6)}\n    }}' for key, figures in _pooled(log))
    yield from ("  },", '  "aggregate_metrics": {', "  }", "}")


def _xml(log: CambiLog) -> Iterator[str]:
    def attributes(values: Mapping[str, float]) -> str:
        return " ".join(f'{name}="{value:.6f}"' for name, value in values.items())

    yield f'<VMAF version="{LIBVMAF_VERSION}"' + (">" if log.complete else ' complete="false">')
    yield f'  <params qualityWidth="{log.size[0]}" qualityHeight="{log.size[1]}" />'
    yield from (f'  <fyi fps="{log.fps:.2f}" />', "  <frames>")
    yield from (f'    <frame frameNum="{number}" {attributes(scores)} />' for number, scores in _frames(log))
    yield from ("  </frames>", "  <pooled_metrics>")
    yield from (f'    <metric name="{key}" {attributes(figures)} />' for key, figures in _pooled(log))
    yield from ("  </pooled_metrics>", "  <aggregate_metrics />", "</VMAF>")


def _csv(log: CambiLog) -> Iterator[str]:
    yield f"Frame,{','.join(log.keys)},"
    for number, scores in log.scores.items():
        yield f"{number}," + "".join(f"{score:.6f}," for score in scores)


def _subtitles(log: CambiLog) -> Iterator[str]:
    for number, scores in _frames(log):
        text = "".join(f"{key}: {score:.6f}|" for key, score in scores.items())
        yield f"{{{number}}}{{{number + 1}}}frame: {number}|{text}"
