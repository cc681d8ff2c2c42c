"""The options that `align`, `correlate` and `compressibility` share."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import SettingsError
from .output import check_targets

ScoreColumnOption = Annotated[
    str | None,
    typer.Option(
        "--score-column",
        "--metric",
        metavar="COLUMN",
        help="Take the scores from this column, which may be any metric, and not from votes.",
    ),
]
FeaturesOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--features",
        metavar="FILE...",
        help="Tables with a column of names, results of extract, siti-tools or libvmaf, videos, or folders.",
    ),
]
FeaturesSheetOption = Annotated[
    str | None, typer.Option("--features-sheet", metavar="NAME", help="The sheet that holds the features.")
]
NameColumnOption = Annotated[
    str | None,
    typer.Option("--name-column", metavar="COLUMN", help="The column of names in the tables of features."),
]
OnlyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--only", metavar="FEATURES", help="Use just these columns as features, like si_mean,ti_min."
    ),
]
ThreadsOption = Annotated[
    int | None,
    typer.Option("--threads", metavar="N", min=1, help="For measuring videos. Default: all cores."),
]
# An option takes one value, so the further files after it arrive here.
MoreFiles = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="FILE")]


def with_further_files(given: Mapping[str, list[Path] | None], further: list[str] | None) -> list[list[Path]]:
    """The files of each flag in `given`, with those of `further` that followed it on the command line."""
    files = {flag: list(paths or ()) for flag, paths in given.items()}
    waiting = list(further or ())
    flag, takes_value = "", False
    for word in sys.argv[1:]:
        if takes_value:
            takes_value = False
        elif word.startswith("-") and word != "--" and word not in waiting[:1]:
            flag = word.partition("=")[0]
            takes_value = flag in files and flag == word
        elif flag in files and word in waiting[:1]:
            files[flag].append(Path(waiting.pop(0)))
    if waiting:
        raise SettingsError(f"{waiting[0]}: belongs to no option; put it directly after {' or '.join(files)}")
    return list(files.values())


def split_commas(values: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or given a list."""
    return [part.strip() for value in values or () for part in value.split(",") if part.strip()]


def given(**options: Any) -> dict[str, Any]:
    """The options that were given, so that the defaults stay the library's."""
    return {name: value for name, value in options.items() if value is not None}


def check_side_table(path: Path | None, output: Path | None, inputs: list[Path]) -> None:
    """Check the name of a CSV file that is written beside the result."""
    check_targets([path], inputs)
    if path and path.suffix.lower() in (".json", ".jsonl", ".xlsx", ".xls", ".ods", ".tsv"):
        raise SettingsError(f"{path}: this table is written as CSV; end the name in .csv")
    if path and output and path.resolve() == output.resolve():
        raise SettingsError(f"{path}: is also the --output; choose another name")
