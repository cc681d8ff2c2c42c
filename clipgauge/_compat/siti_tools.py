"""siti-tools' settings, from its flags or from a result file, and results as it writes them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

import siti
from lumaframes._internal import check_choice, check_number
from scoring._internal import Notice, __version__, notice

from .._base.errors import InputError, SettingsError
from .._base.text import csv_text, printable
from .._measure.settings import Settings
from .._results.kinds.features import Result

# It starts with the release that is matched, which loads only settings whose version starts with "0.".
SITI_TOOLS_VERSION = f"0.6.0+clipgauge.{__version__}"
_STATISTICS = ("min", "max", "mean", "median")
# siti-tools' names in the order of its files, and the fields of `siti.Settings` that they stand for.
FIELDS = {
    "calculation_domain": "domain",
    "hdr_mode": "hdr_mode",
    "bit_depth": None,
    "color_range": "color_range",
    "eotf_function": "eotf",
    "l_max": "l_max",
    "l_min": "l_min",
    "gamma": "gamma",
    "pu21_mode": "pu21_mode",
    "legacy": "legacy",
}
_REMEDY = "give a JSON result of siti-tools or clipgauge"


@dataclass(frozen=True)
class SitiOptions:
    """bit_depth: what the user says of the video. The frames themselves decide how they are measured.
    saved_in: the result file that the settings come from, if any.
    curve_chosen: whether the HLG curve was asked for, and is not just the default.
    """

    settings: siti.Settings
    bit_depth: int | None = None
    saved_in: Path | None = None
    curve_chosen: bool = False
    warnings: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.bit_depth is not None:
            check_number("bit_depth", self.bit_depth, 8, 16, whole=True)


def siti_options(flags: Mapping[str, Any], saved_in: Path | None) -> SitiOptions:
    """`flags` go by siti-tools' names and are None unless given. As there, a file takes the place of all."""
    given = {name: flags[name] for name in FIELDS if flags[name] is not None}
    options = _load(saved_in) if saved_in else _from_names(given)
    if saved_in and given:
        ignored = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        message = f"{ignored} had no effect: as in siti-tools, the settings of {saved_in} replace the flags"
        options = replace(options, warnings=[notice("flags-unused", message)])
    return _with_curve(options, flags["hlg_curve"])


def _from_names(values: Mapping[str, Any]) -> SitiOptions:
    for name in values:
        check_choice("a setting's name", name, FIELDS)
    changes = {ours: values[theirs] for theirs, ours in FIELDS.items() if ours and theirs in values}
    return SitiOptions(siti.Settings(**changes), values.get("bit_depth"))


def _with_curve(options: SitiOptions, curve: str | None) -> SitiOptions:
    if curve is None:
        return options
    return replace(options, settings=replace(options.settings, hlg_curve=curve), curve_chosen=True)


def _load(path: Path) -> SitiOptions:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror}); check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not one JSON document ({error}); {_REMEDY}") from error
    if not isinstance(document, dict) or not isinstance(document.get("settings"), dict):
        raise InputError(f"{path}: holds no settings; {_REMEDY}")
    if "schema" in document:
        return _from_extract(path)

    saved = document["settings"]
    version = saved.pop("version", "0.")
    if not str(version).startswith("0."):
        raise InputError(
            f"{path}: comes from siti-tools {version}, and only 0.x is known; give flags instead"
        )
    try:
        values = {name: value.lower() if isinstance(value, str) else value for name, value in saved.items()}
        return replace(_with_curve(_from_names(values), document.get("hlg_curve")), saved_in=path)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}".replace("`", "")) from error  # its keys are no flags


def _from_extract(path: Path) -> SitiOptions:
    saved = Settings.load(path)
    settings = replace(
        saved.siti,
        color_range=saved.range or saved.siti.color_range,
        hdr_mode=saved.transfer or saved.siti.hdr_mode,
    )
    return SitiOptions(settings, saved_in=path, curve_chosen=True)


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
    values = {theirs: used[ours] if ours else result.video["bit_depth"] for theirs, ours in FIELDS.items()}
    return {**values, "version": SITI_TOOLS_VERSION}


def _input_file(result: Result) -> str:
    return "stdin" if result.input == "-" else PurePath(str(result.input)).name


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
