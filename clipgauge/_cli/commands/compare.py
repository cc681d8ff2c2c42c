"""`clipgauge compare`."""

from pathlib import Path
from typing import Annotated

import typer

import scoring

from .. import linkage_options as option
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import OUTPUT, Destination
from ..vote_options import flag

EXAMPLE = "clipgauge compare votes.csv 10bit 8bit --margin 0.2\nclipgauge compare votes.csv --by codec"


@with_options(OUTPUT, vote_options.VOTES)
def compare(
    context: typer.Context,
    scores: Annotated[Path, typer.Argument(metavar="SCORES", help=option.SCORES_HELP)],
    first: Annotated[
        str | None,
        typer.Argument(metavar="A", help="A column's value, words of the names, or a pattern with * and ?."),
    ] = None,
    second: Annotated[
        str | None,
        typer.Argument(metavar="B", help="Likewise. Without A and B, all conditions are compared."),
    ] = None,
    by: Annotated[
        str | None,
        flag(
            "COLUMN",
            "What holds the conditions: a column, or codec, depth, height, bitrate, qp or crf in the names.",
        ),
    ] = None,
    margin: option.MarginOption = None,
    design: Annotated[
        list[Path] | None, flag("FILE", "A table with each stimulus's source and settings. Repeatable.")
    ] = None,
    match: Annotated[
        list[str] | None, flag("COLUMNS", "What a pair must share. Default: all but the condition.")
    ] = None,
    welch: option.WelchOption = False,
    method: vote_options.MethodOption = None,
    score_column: option.ScoreColumnOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Test whether the conditions of a viewing test differ, such as 10 bits and 8."""
    from .. import linkage_inputs as inputs

    destination = Destination("compare", context.params, [scores, *(design or ())])
    reading = inputs.reading_from(context.params)
    scored = inputs.scores_from(scores, sheet, reading)
    encoding = reading.votes.get("encoding")
    document = scoring.compare(
        scored,
        first,
        second,
        by=by,
        design=inputs.tables_from(design, None, "sheet", None, encoding).tables if design else None,
        match=option.split_commas(match),
        margin=margin,
        welch=welch,
        score_column=score_column,
    ).to_dict()
    terminal.warn(document["warnings"])
    destination.write([document])
