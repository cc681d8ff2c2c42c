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
from ..vote_options import flag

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
        str | None, flag("TEST", "Default: the test that leaves the fewest scores out of scale.")
    ] = None,
    mapping: Annotated[
        str | None, flag("KIND", "offset, linear (the default), cubic, or auto for the best.", "--map")
    ] = None,
    key: Annotated[
        list[str] | None, flag("COLUMNS", "Match by these columns, like source,condition.", panel=_COMMON)
    ] = None,
    common: Annotated[
        list[str] | None,
        flag("SOURCES", "Only these sources, or names that fit these patterns, are common.", panel=_COMMON),
    ] = None,
    compare: Annotated[
        tuple[str, str] | None, flag("A B", "Test two conditions, each as CONDITION or TEST:CONDITION.")
    ] = None,
    margin: option.MarginOption = None,
    welch: option.WelchOption = False,
    propose: Annotated[
        int | None, flag("N", "Propose a common set of N stimuli for the next test.", panel=_COMMON)
    ] = None,
    sizes: Annotated[
        bool, flag(None, "Show the error against the size of the common set.", "--sizes", panel=_COMMON)
    ] = False,
    score_column: option.ScoreColumnOption = None,
    sheet: Annotated[
        list[str] | None,
        flag("NAME", "A workbook's sheet. Repeat it, or use *, for a test on each.", panel=option.TABLES),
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
    if destination.format == Format.CSV:  # which has the merged scores alone, for the next command to read
        for line in text_lines(asked_text(document), terminal.columns(sys.stderr)):
            terminal.note(line)
    destination.write([document])
