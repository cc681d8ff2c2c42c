"""siti-tools' settings, from its flags or from a result file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import siti
from lumaframes._internal import check_choice, check_number
from scoring._internal import Notice, notice

from .._base.errors import InputError, SettingsError
from .._measure.settings import Settings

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
