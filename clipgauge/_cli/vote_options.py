"""The options of every command that reads votes."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer

from scoring._internal import DEFAULT_METHOD, METHODS, PAIR_METHODS

from .option_groups import Group

METHOD_NAMES = ", ".join((*METHODS, *PAIR_METHODS))
_CHOOSING, _READING = "Choosing votes", "Reading votes (usually found out)"


class Layout(StrEnum):
    WIDE = "wide"
    TRANSPOSED = "transposed"
    LONG = "long"
    COUNTS = "counts"


def flag(metavar: str | None, text: str, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def _option(kind: Any, metavar: str | None, text: str, *names: str, panel: str = _READING) -> Any:
    return Annotated[kind | None, flag(metavar, text, *names, panel=panel)]


MethodOption = Annotated[
    str | None, flag("METHOD", f"For votes: {METHOD_NAMES}. Default: {DEFAULT_METHOD}.", "--method")
]
SheetOption = Annotated[
    str | None, flag("NAME", "The workbook's sheet that holds the votes.", "--sheet", panel=_CHOOSING)
]

# Named as the arguments of `read_votes`.
VOTES: Group = {
    "where": _option(
        list[str], "COLUMN=VALUE", "Use only these rows; with !=, the others. Repeatable.", panel=_CHOOSING
    ),
    "drop_subject": _option(
        list[str], "NAME", "Leave out this subject's votes. Repeatable.", panel=_CHOOSING
    ),
    "keep_training": _option(
        bool,
        None,
        "Default: drop the rows that a column marks as training.",
        "--keep-training/--drop-training",
        panel=_CHOOSING,
    ),
    "missing": _option(list[str], "CODE", "What stands for a missing vote, like -1. Repeatable."),
    "scale": _option(str, "LOW:HIGH", "The rating scale, like 1:5. Default: from the votes."),
    "layout": _option(
        Layout, "KIND", "wide (a row per stimulus), transposed (per subject), long (per vote) or counts."
    ),
    "stimulus_column": _option(
        list[str], "COLUMN", "The column that names the stimuli. Repeat to join several."
    ),
    "subject_column": _option(str, "COLUMN", "The column that names the subjects."),
    "vote_columns": _option(
        list[str], "COLUMNS", "The columns of votes: a name, a list, or a range like E:AB."
    ),
    "ignore_columns": _option(list[str], "COLUMNS", "Columns that hold no votes, given likewise."),
    "header": _option(bool, None, "Whether a row names the columns.", "--header/--no-header"),
    "encoding": _option(str, "NAME", "Of a text file that is not Unicode, like cp1251. Default: cp1252."),
}


def reading_arguments(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that are given, as `read_votes` takes them."""
    from scoring._internal import scale_of  # brings pandas

    given = {name: parameters[name] for name in VOTES if parameters[name] not in (None, (), [])}
    return given | {"scale": scale_of(given["scale"])} if "scale" in given else given
