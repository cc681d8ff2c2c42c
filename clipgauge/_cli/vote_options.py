"""The options of every command that reads votes."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer

from scoring._internal import DEFAULT_METHOD, METHODS

from .._base.errors import SettingsError
from .option_groups import Group

METHOD_NAMES = ", ".join(METHODS)


class Layout(StrEnum):
    WIDE = "wide"
    TRANSPOSED = "transposed"
    LONG = "long"
    COUNTS = "counts"


MethodOption = Annotated[
    str | None,
    typer.Option("--method", metavar="METHOD", help=f"For votes: {METHOD_NAMES}. Default: {DEFAULT_METHOD}."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet that holds the votes.")
]


def _repeatable(metavar: str, text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar=metavar, help=text)]


# Named as the arguments of `read_votes`.
VOTES: Group = {
    "where": _repeatable(
        "COLUMN=VALUE", "Use only the rows with this value (with !=, the others). Repeatable."
    ),
    "drop_subject": _repeatable("NAME", "Leave out this subject's votes. Repeatable."),
    "encoding": Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of a text file, like cp1251. Default: Unicode or cp1252."),
    ],
    "layout": Annotated[
        Layout | None,
        typer.Option(help="A row per stimulus (wide), subject (transposed) or vote (long), or counts."),
    ],
    "header": Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether a row names the columns.")
    ],
    "stimulus_column": _repeatable("COLUMN", "The column that names the stimuli. Repeat to join several."),
    "subject_column": Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that names the subjects.")
    ],
    "vote_columns": _repeatable("COLUMNS", "The columns of votes: a name, a list, or a range like E:AB."),
    "ignore_columns": _repeatable("COLUMNS", "Columns that hold no votes, given likewise."),
    "missing": _repeatable("CODE", "What stands for a missing vote, like -1. Repeatable."),
    "scale": Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="The rating scale, like 1:5. Default: from the votes."),
    ],
    "keep_training": Annotated[
        bool | None,
        typer.Option(
            "--keep-training/--drop-training", help="Default: drop the rows that a column marks as training."
        ),
    ],
}


def reading_arguments(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that are given, as `read_votes` takes them."""
    given = {name: parameters[name] for name in VOTES if parameters[name] not in (None, (), [])}
    return given | {"scale": _scale(given["scale"])} if "scale" in given else given


def _scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise SettingsError(f"--scale {text}: not a scale; write it as LOW:HIGH, like 1:5") from None
    return low, high
