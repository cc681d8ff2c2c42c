"""The options that `align`, `compare`, `correlate` and `compressibility` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import SettingsError
from .option_groups import Command
from .output import check_targets
from .vote_options import flag

TABLES = "Reading the tables"
FILES = "FILE..."  # the metavar of an option that takes all the words up to the next option
SCORES_HELP = "Votes, a table of scores, or a result of mos, align or ladder."

ScoresArgument = Annotated[Path | None, typer.Argument(metavar="SCORES", help="The same as --scores.")]
ScoresOption = Annotated[Path | None, flag("FILE", SCORES_HELP)]
ScoreColumnOption = Annotated[
    str | None,
    flag(
        "COLUMN",
        "Take the scores from this column, which may be any metric, and not from votes.",
        "--score-column",
        "--metric",
    ),
]
FeaturesOption = Annotated[
    list[Path] | None,
    flag(
        FILES,
        "Tables with a column of names; results of extract, ladder, siti-tools or libvmaf; videos; folders.",
        "--features",
    ),
]
FeaturesSheetOption = Annotated[str | None, flag("NAME", "The sheet that holds the features.", panel=TABLES)]
NameColumnOption = Annotated[
    str | None, flag("COLUMN", "The column of names among the features.", panel=TABLES)
]
OnlyOption = Annotated[
    list[str] | None, flag("FEATURES", "Use just these columns as features, like si_mean,ti_min.")
]
ThreadsOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, help="For measuring videos. Default: all cores.", rich_help_panel=TABLES
    ),
]
MarginOption = Annotated[
    float | None, flag("SCORE", "Also test whether the difference is smaller than this many points.")
]
WelchOption = Annotated[bool, flag(None, "Use Welch's test even where the sources are the same.", "--welch")]


class ManyFilesCommand(Command):
    """Reads `--features a b` as `--features a --features b`, since the parser gives an option one value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = [flag for option in self.params if option.metavar == FILES for flag in option.opts]
        spelled: list[str] = []
        flag, are_files = "", False
        for word in args:
            if word == "--" and flag in flags:
                are_files = True
            elif spelled[-1:] == [flag] and flag in flags:
                spelled.append(word)
            elif word.startswith("-") and not are_files:
                flag = word.partition("=")[0]
                spelled.append(word)
            else:
                spelled += [flag, word] if flag in flags else [word]
        ctx.allow_extra_args = True
        stray = super().parse_args(ctx, spelled)
        if ctx.params["scores"] and ctx.params["scores_file"]:
            stray = [ctx.params["scores_file"], *stray]
        if stray and not ctx.resilient_parsing:
            raise SettingsError(
                f"{stray[0]}: belongs to no option; put it directly after {' or '.join(flags)}"
            )
        return stray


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
