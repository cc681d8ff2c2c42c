"""The surface that programs rely on: names, signatures, flags, and the keys of JSON and CSV.

`released.json` is what `python -m tests.released` printed at the last release.
"""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import json
import shlex
import tempfile
from pathlib import Path

import typer

from clipgauge._cli.app import app
from tests.clipgauge.study import COMMANDS, write_inputs

PACKAGES = ("clipgauge", "scoring", "siti", "cambi", "lumaframes")
SKY = "'sky_<b>_10bit.mkv'"
RUNS = {
    **COMMANDS,
    "every feature": f"extract {SKY} --features siti,cambi,mcti,crf --output-dir kept",
    "frames": f"extract {SKY} --per-frame",
    "subjects": "mos votes.csv --method p913 --subjects",
    "grid": f"bitdepth {SKY} --codec h264 --qp 20,30 --preset ultrafast",
}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, _default(one.default)] for one in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "an object"


def library():
    """The parameters of each public function, class and method. Other attributes have None."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[f"{package}.{name}"] = parameters(value) if callable(value) and not is_error else None
            if inspect.isclass(value) and not is_error:
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                for member in {*dir(value), *(field.name for field in fields)}:
                    if not member.startswith("_") and not hasattr(tuple, member):
                        part = getattr(value, member, None)
                        found[f"{package}.{name}.{member}"] = parameters(part) if callable(part) else None
    return found


def flags():
    """How many values each flag of each command takes."""
    return {
        f"{name} {flag}": 0 if getattr(option, "is_flag", False) else option.nargs
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("-")
    }


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}.{key}") | {f"{path}.{key}"} for key, item in value.items())
        return set().union(*inner)
    return set()


def output_keys(line):
    """The JSON keys and the CSV columns that a command writes, in a folder with the study's inputs."""
    for target in ("out.json", "out.csv"):
        assert not app([*shlex.split(line), "-o", target], standalone_mode=False)
    documents = [json.loads(text) for text in Path("out.json").read_text().splitlines()]
    columns = next(csv.reader(Path("out.csv").read_text().splitlines()))
    return {"json": sorted(set().union(*map(key_paths, documents))), "csv": columns}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs(Path(folder))
        outputs = {name: output_keys(line) for name, line in RUNS.items()}
    print(json.dumps({"library": library(), "flags": flags(), "outputs": outputs}, sort_keys=True))
