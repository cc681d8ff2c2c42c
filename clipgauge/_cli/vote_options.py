"""The options of every command that reads votes."""

from enum import StrEnum
from typing import Annotated

import typer

from .._errors import SettingsError

DEFAULT_METHOD = "p910"  # as in scoring, which is too slow to import for --help
_METHOD_HELP = "mos, bt500, p913-bias, p913, p910 or calibrated."


class Layout(StrEnum):
    WIDE = "wide"
    TRANSPOSED = "transposed"
    LONG = "long"


MethodOption = Annotated[str, typer.Option("--method", metavar="METHOD", help=_METHOD_HELP)]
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


def parse_scale(text: str | None) -> tuple[float, float] | None:
    """The value of `--scale`, as the library takes it."""
    if text is None:
        return None
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise SettingsError(f"--scale {text}: not a scale; write it as LOW:HIGH, like 1:5") from None
    return low, high
