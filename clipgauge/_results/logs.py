"""Per-frame files of siti-tools, libvmaf, VCA and `extract`, summarised as `extract` would."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from scoring._internal import as_text, column_for, is_numeric, numbers, simple

from .._base.errors import InputError
from .sniffing import read_bytes
from .summary import summarise

Row = dict[str, Any]

_FRAME_NUMBERS = ("frame", "framenum", "framenumber", "frameno", "frameindex", "frameidx", "poc", "n")
_TOOL = re.compile(
    r"(^|[_.-])((lib)?vmaf|siti|cambi|vca|psnr|ssim|log|output|metrics|frames)$", re.IGNORECASE
)


def from_json(content: Any, path: Path) -> list[Row] | None:
    """A row for the clip, or None if the JSON is not per frame."""
    if not isinstance(content, dict):
        return None
    if isinstance(content.get("si"), list) and isinstance(content.get("ti"), list):
        si, ti = content["si"], content["ti"]
        series = {"si": si, "ti": [None] * (len(si) - len(ti)) + ti}
        return [_summary(str(content.get("input_file") or _clip_name(path)), _columns(series, path), path)]
    frames = content.get("frames")
    if isinstance(frames, list) and all(
        isinstance(f, dict) and isinstance(f.get("metrics"), dict) for f in frames
    ):
        return [_summary(_clip_name(path), _columns(pd.DataFrame(f["metrics"] for f in frames), path), path)]
    return None


def from_xml(path: Path) -> list[Row]:
    content = read_bytes(path)
    remedy = "give a log that libvmaf wrote"
    if b"<!DOCTYPE" in content.replace(b"\0", b""):
        raise InputError(f"{path}: has a DOCTYPE, which libvmaf never writes; {remedy}")
    try:
        frames = [frame.attrib for frame in ElementTree.fromstring(content).iterfind("frames/frame")]
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not valid XML ({error}); {remedy}") from error
    table = pd.DataFrame(frames).drop(columns="frameNum", errors="ignore")
    return [_summary(_clip_name(path), _columns(table, path), path)]


def from_table(table: pd.DataFrame, path: Path) -> list[Row] | None:
    """A row per clip, or None if the table is not per frame."""
    counters = [header for header in table if simple(header) in _FRAME_NUMBERS and is_numeric(table[header])]
    if not counters or table.empty:
        return None
    counter = min(counters, key=lambda header: _FRAME_NUMBERS.index(simple(header)))
    name = column_for("name", table) or column_for("source", table)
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
    columns = _columns(table[series], path)
    return [
        _summary(clip, {header: values[rows] for header, values in columns.items()}, path)
        for clip, rows in ordered.items()
    ]


def _columns(series: Mapping[str, Any], path: Path) -> dict[str, np.ndarray]:
    columns = {}
    for header, cells in series.items():
        values, words = numbers(pd.Series(cells))
        if len(words := words[~words.str.fullmatch("-?nan")] if len(words) else words):
            raise InputError(f"{path}: {words.iloc[0]!r} in {header} is not a number; correct or remove it")
        columns[header.lower() if header.lower() in ("si", "ti") else header] = values
    return columns


def _summary(clip: str, series: dict[str, np.ndarray], path: Path) -> Row:
    if not any(np.isfinite(values).any() for values in series.values()):
        raise InputError(f"{path}: holds no per-frame values; give a file of siti-tools or libvmaf that does")
    # The first frame has no TI. Some tools write 0 for it, which would be every clip's minimum.
    if "ti" in series and len(series["ti"]) and series["ti"][0] == 0:
        series = series | {"ti": np.append(np.nan, series["ti"][1:])}
    known = {name: [float(v) if np.isfinite(v) else None for v in values] for name, values in series.items()}
    row: Row = {"input": clip}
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
