"""A result as siti-tools writes it."""

import json
from pathlib import PurePath
from typing import Any

from .._base.text import csv_text, printable
from .._results.kinds.features import Result
from . import SITI_TOOLS_VERSION
from .siti_options import FIELDS

_STATISTICS = ("min", "max", "mean", "median")


def siti_json(result: Result) -> str:
    document: dict[str, Any] = {
        "si": result.frames["si"],
        "ti": result.frames["ti"][1:],
        "settings": used_settings(result),
        "input_file": _input_file(result),
        "aggregated_statistics": {
            series: {statistic: result.summary[f"{series}_{statistic}"] for statistic in _STATISTICS}
            for series in ("si", "ti")
            if result.summary[f"{series}_mean"] is not None
        },
    }
    # What is ours stands outside "settings", where siti-tools would refuse it.
    if result.video["transfer"] == "hlg":
        document["hlg_curve"] = result.settings["siti"]["hlg_curve"]
    if not result.complete:
        document["complete"] = False
    return json.dumps(document, indent=4, allow_nan=False) + "\n"


def siti_csv(result: Result) -> str:
    name = printable(_input_file(result))
    rows = (
        {"input_file": name, "n": number, "si": _rounded(si), "ti": _rounded(ti)}
        for number, (si, ti) in enumerate(zip(result.frames["si"], result.frames["ti"], strict=True), 1)
    )
    return csv_text(rows).replace("\n", "\r\n")


def used_settings(result: Result) -> dict[str, Any]:
    used = result.settings["siti"]
    values = {theirs: used[ours] if ours else result.video[theirs] for theirs, ours in FIELDS.items()}
    return {**values, "version": SITI_TOOLS_VERSION}


def _input_file(result: Result) -> str:
    return "stdin" if result.input == "-" else PurePath(str(result.input)).name


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
