"""`clipgauge align`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import scoring

from ..._present.tables import text_lines
from .. import linkage_options as option
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import OUTPUT, Destination, Format

EXAMPLE = "clipgauge align test_a.csv test_b.csv -o merged.csv"
_COMMON = "The common set"


@with_options(OUTPUT, vote_options.VOTES)
def align(
    context: typer.Context,
    ratings: Annotated[
        list[Path],
        typer.Argument(metavar="RATINGS", help="Votes or scores, a file per test, which is named after it."),
    ],
    method: vote_options.MethodOption = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="TEST", help="Default: the test that leaves the fewest scores out of scale."),
    ] = None,
    mapping: Annotated[
        str | None,
        typer.Option(
            "--map", metavar="KIND", help="offset, linear (the default), cubic, or auto for the best."
        ),
    ] = None,
    key: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMNS", help="Match by these columns, like source,condition.", rich_help_panel=_COMMON
        ),
    ] = None,
    common: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCES",
            help="Only these sources, or names that fit these patterns, are common.",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    compare: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="Test two conditions, each as CONDITION or TEST:CONDITION."),
    ] = None,
    margin: option.MarginOption = None,
    welch: option.WelchOption = False,
    propose: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Propose a common set of N stimuli for the next test.", rich_help_panel=_COMMON
        ),
    ] = None,
    sizes: Annotated[
        bool,
        typer.Option(
            "--sizes", help="Show the error against the size of the common set.", rich_help_panel=_COMMON
        ),
    ] = False,
    score_column: option.ScoreColumnOption = None,
    sheet: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A workbook's sheet. Repeat it, or use *, for a test on each.",
            rich_help_panel=option.TABLES,
        ),
    ] = None,
) -> None:
    """Put several viewing tests on one scale, through the stimuli that they share."""
    from ..._present.kinds.align import asked_text
    from ..._results.score_files import name_tests
    from .. import linkage_inputs as inputs

    destination = Destination("align", context.params, ratings)
    reading = inputs.reading_from(context.params)
    files = name_tests(ratings, sheet or ())
    document = scoring.align(
        inputs.tests_from(files, reading),
        reference=next((name for name in files if str(files[name][0]) == reference), reference),
        key=option.split_commas(key),
        common=option.split_commas(common),
        scale=reading.votes.get("scale"),
        score_column=score_column,
        compare=compare or None,
        margin=margin,
        welch=welch,
        propose=propose,
        sizes=sizes,
        **option.given(mapping=mapping),
    ).to_dict()
    terminal.warn(document["warnings"])
    if (
        destination.format == Format.CSV
    ):  # it has the merged scores alone, so that the next command can read it
        for line in text_lines(asked_text(document), terminal.columns(sys.stderr)):
            terminal.note(line)
    destination.write([document])
