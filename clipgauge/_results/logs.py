"""Other programs' per-frame logs, summarised as `extract` would."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from scoring._internal import Notice, Row, as_text, column_for, is_numeric, notice, numbers, simple

from .._base.errors import InputError
from .summary import summarise

_FRAME_NUMBERS = ("frame", "framenum", "framenumber", "frameno", "frameindex", "frameidx", "poc", "n")
_TOOL = re.compile(
    r"(^|[_.-])(((lib)?vmaf|siti|cambi|vca|x?psnr|ssim|log|output|metrics|frames|stats)[_.-]?)+$",
    re.IGNORECASE,
)
# The first line of the stats file of FFmpeg's psnr, ssim or xpsnr filter.
FFMPEG_STATS = re.compile(r"\s*(psnr_log_version:\d|n: *\d+ +(mse_avg|[YR]|XPSNR \w):)")
_STAT = re.compile(r"(\w+(?: [a-z])?): *(\S+)")


@dataclass(frozen=True)
class Log:
    """The summary of each clip in a per-frame file."""

    origin: str
    rows: list[Row]
    warnings: list[Notice]


def _of_siti_tools(content: dict[str, Any]) -> Mapping[str, Any]:
    si, ti = content["si"], content["ti"]
    return {"si": si, "ti": [None] * (len(si) - len(ti)) + ti}


def _of_libvmaf(content: dict[str, Any]) -> Mapping[str, Any]:
    return pd.DataFrame(frame["metrics"] for frame in content["frames"])


def _of_quality_metrics(content: dict[str, Any]) -> Mapping[str, Any]:
    tables = (pd.DataFrame(frames) for frames in content.values() if isinstance(frames, list))
    return {name: values for table in tables for name, values in table.items() if name != "n"}


# Known by their keys: the key that names the clip, and how the series are laid out.
_JSON_LOGS: dict[tuple[str, ...], tuple[str, Callable[[dict[str, Any]], Mapping[str, Any]]]] = {
    ("si", "ti"): ("input_file", _of_siti_tools),
    ("frames",): ("", _of_libvmaf),
    ("input_file_dist",): ("input_file_dist", _of_quality_metrics),
}


def from_json(content: dict[str, Any], path: Path) -> Log | None:
    """None if the JSON is of no program that is known."""
    for keys, (name, series_of) in _JSON_LOGS.items():
        if all(isinstance(content.get(key), list | str) for key in keys):
            try:
                series = series_of(content)
            except (KeyError, TypeError, ValueError):
                return None
            return _one_clip(str(content.get(name) or _clip_name(path)), series, path)
    return None


def from_xml(content: bytes, path: Path) -> Log:
    remedy = "give a log that libvmaf wrote"
    if b"<!DOCTYPE" in content.replace(b"\0", b""):
        raise InputError(f"{path}: has a DOCTYPE, which libvmaf never writes; {remedy}")
    try:
        frames = [frame.attrib for frame in ElementTree.fromstring(content).iterfind("frames/frame")]
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not valid XML ({error}); {remedy}") from error
    return _one_clip(_clip_name(path), pd.DataFrame(frames).drop(columns="frameNum", errors="ignore"), path)


def from_ffmpeg_stats(text: str, path: Path) -> Log:
    """The series are named as ffmpeg-quality-metrics names them: `psnr_y`, `ssim_avg`."""
    frames = [dict(_STAT.findall(line)) for line in text.splitlines() if line.lstrip().startswith("n:")]
    if cut := [frame.get("n") for frame in frames if frame.keys() != frames[0].keys()]:
        raise InputError(f"{path}: the line of frame {cut[0]} is unlike the first; write the file again")
    table = pd.DataFrame(frames).drop(columns="n", errors="ignore")
    prefix = "ssim_" if "All" in table else ""
    names = [prefix + name.lower().replace(" ", "_").replace("all", "avg") for name in table]
    return _one_clip(_clip_name(path), table.set_axis(names, axis=1), path)


def from_table(table: pd.DataFrame, path: Path) -> Log | None:
    """None if the table is not per frame."""
    counters = [header for header in table if simple(header) in _FRAME_NUMBERS and is_numeric(table[header])]
    if not counters or table.empty:
        return None
    counter = min(counters, key=lambda header: _FRAME_NUMBERS.index(simple(header)))
    name = "input_file_dist" if "input_file_dist" in table else column_for("name", table)
    name = name or column_for("source", table)
    labels = [header for header in table if not is_numeric(table[header]) and table[header].notna().any()]
    name = name or next((header for header in labels if simple(header) not in ("type", "picttype")), None)
    clips = np.array(as_text(table[name]) if name else [_clip_name(path)] * len(table), dtype=object)
    position = pd.Series(numbers(table[counter])[0])
    groups = position.groupby(clips, sort=False)
    one_frame = len(table) == 1 and position[0] <= 1
    if name and groups.size().max() == 1 and not one_frame:
        return None
    if (groups.nunique() < groups.count()).any():
        if groups.nunique().max() == 1:
            return None
        raise InputError(
            f"{path}: ambiguous: a clip has the same frame twice in {counter}; keep one run of it"
        )
    series = [h for h in table if h not in (name, *counters, *labels) and simple(h) not in ("time", "pts")]
    ordered = {clip: rows[np.argsort(position[rows].to_numpy())] for clip, rows in groups.indices.items()}
    columns, warnings = _columns(table[series], path)
    rows = [
        _summary(clip, {header: values[rows] for header, values in columns.items()}, path)
        for clip, rows in ordered.items()
    ]
    return Log(str(path), rows, warnings)


def _one_clip(clip: str, series: Mapping[str, Any], path: Path) -> Log:
    columns, warnings = _columns(series, path)
    return Log(str(path), [_summary(clip, columns, path)], warnings)


def _columns(series: Mapping[str, Any], path: Path) -> tuple[dict[str, np.ndarray], list[Notice]]:
    columns, infinite = {}, []
    for header, cells in series.items():
        values, words = numbers(pd.Series(cells))
        if len(words):
            raise InputError(f"{path}: {words.iloc[0]!r} in {header} is not a number; correct or remove it")
        if pd.Series(cells)[np.isnan(values)].isin([np.inf, "inf"]).any():
            infinite.append(header)
        columns[header.lower() if header.lower() in ("si", "ti") else header] = values
    message = f"frames with an infinite {', '.join(infinite)} are left out of the summary"
    return columns, [notice("not-a-number", message)] if infinite else []


def _summary(clip: str, series: dict[str, np.ndarray], path: Path) -> Row:
    if not any(np.isfinite(values).any() for values in series.values()):
        raise InputError(f"{path}: holds no per-frame values; give a log that does")
    # The first frame has no TI. Some tools write 0 for it, which would be every clip's minimum.
    if "ti" in series and len(series["ti"]) and series["ti"][0] == 0:
        series = series | {"ti": np.append(np.nan, series["ti"][1:])}
    known = {name: [float(v) if np.isfinite(v) else None for v in values] for name, values in series.items()}
    row: dict[str, Any] = {"input": clip}
    for name, values in known.items():
        if np.isfinite(series[name]).any():
            row |= summarise(name, values)
    if "si" in known and len(known["si"]) == len(known.get("ti", ())):
        import siti

        row["criticality"] = siti.criticality(known["si"], known["ti"])
    return row


def _clip_name(path: Path) -> str:
    """The path without what tools add: `park_vmaf.json` and `park/vmaf.json` are both about `park`."""
    stem = _TOOL.sub("", path.stem)
    return str(path.with_name(stem) if stem.strip(".") else path.absolute().parent)
