"""The options of every command that reads votes."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer

from scoring._recovery._settings import DEFAULT_METHOD, METHODS

from .._errors import SettingsError

METHOD_NAMES = ", ".join(METHODS)
_OF_READ_VOTES = (
    *("layout", "header", "missing", "keep_training"),
    *("stimulus_column", "subject_column", "vote_columns", "ignore_columns"),
)


class Layout(StrEnum):
    WIDE = "wide"
    TRANSPOSED = "transposed"
    LONG = "long"


MethodOption = Annotated[
    str | None,
    typer.Option("--method", metavar="METHOD", help=f"For votes: {METHOD_NAMES}. Default: {DEFAULT_METHOD}."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet that holds the votes.")
]
LayoutOption = Annotated[
    Layout | None,
    typer.Option("--layout", help="A row per stimulus (wide), per subject (transposed) or per vote (long)."),
]
StimulusColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--stimulus-column",
        metavar="COLUMN",
        help="The column that names the stimuli. Repeat to join several.",
    ),
]
SubjectColumnOption = Annotated[
    str | None, typer.Option("--subject-column", metavar="COLUMN", help="The column that names the subjects.")
]
VoteColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--vote-columns",
        metavar="COLUMNS",
        help="The columns of votes: a name, a list, or a range like E:AB.",
    ),
]
IgnoreColumnsOption = Annotated[
    list[str] | None,
    typer.Option("--ignore-columns", metavar="COLUMNS", help="Columns that hold no votes, given likewise."),
]
HeaderOption = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether a row names the columns.")
]
TrainingOption = Annotated[
    bool | None,
    typer.Option(
        "--keep-training/--drop-training", help="Default: drop the rows that a column marks as training."
    ),
]
MissingOption = Annotated[
    list[str] | None,
    typer.Option("--missing", metavar="CODE", help="What stands for a missing vote, like -1. Repeatable."),
]
ScaleOption = Annotated[
    str | None,
    typer.Option("--scale", metavar="LOW:HIGH", help="The rating scale, like 1:5. Default: from the votes."),
]


def reading_arguments(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that are given, as `read_votes` takes them."""
    given = {name: parameters[name] for name in _OF_READ_VOTES if parameters[name] not in (None, (), [])}
    return given if parameters["scale"] is None else given | {"scale": _scale(parameters["scale"])}


def _scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise SettingsError(f"--scale {text}: not a scale; write it as LOW:HIGH, like 1:5") from None
    return low, high
