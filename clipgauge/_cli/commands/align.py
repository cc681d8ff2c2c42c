"""`clipgauge align`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scoring

from ..._base.errors import SettingsError
from ..._present.kinds import linkage_view
from .. import linkage_options as option
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption

EXAMPLE = "clipgauge align test_a.csv test_b.csv -o merged.csv"


@with_options(vote_options.VOTES)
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
        typer.Option(metavar="COLUMNS", help="Match stimuli by these columns, like source,condition."),
    ] = None,
    common: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCES", help="Only these sources, or names that fit these patterns, are common."
        ),
    ] = None,
    compare: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="Test two conditions, each as CONDITION or TEST:CONDITION."),
    ] = None,
    margin: Annotated[
        float | None, typer.Option(metavar="SCORE", help="With --compare: test equivalence within this.")
    ] = None,
    propose: Annotated[
        int | None, typer.Option(metavar="N", help="Propose a common set of N stimuli for the next test.")
    ] = None,
    sizes: Annotated[
        bool, typer.Option("--sizes", help="Show the error against the size of the common set.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    score_column: option.ScoreColumnOption = None,
    sheet: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A workbook's sheet. Repeat it, or use *, for a test on each."),
    ] = None,
) -> None:
    """Put several viewing tests on one scale, through the stimuli that they share."""
    from ..._results.score_files import name_tests
    from .. import linkage_inputs as inputs

    if margin is not None and not compare:
        raise SettingsError("--margin has nothing to judge; name two conditions with --compare")
    destination = Output(output, format, plot, ratings)
    reading = inputs.reading_from(context.params)
    files = name_tests(ratings, sheet or ())
    tests = {name: inputs.scores_from(*place, reading) for name, place in files.items()}
    result = scoring.align(
        tests,
        reference=next((name for name in files if str(files[name][0]) == reference), reference),
        key=option.split_commas(key),
        common=option.split_commas(common),
        scale=reading.votes.get("scale"),
        score_column=score_column,
        **option.given(mapping=mapping),
    )
    asked: dict[str, Any] = {
        "comparison": result.compare(*compare, margin=margin) if compare else None,
        "proposal": None if propose is None else result.propose(propose).to_dict("records"),
        "error_by_size": result.error_by_size().to_dict("records") if sizes or propose else None,
    }
    content = result.to_dict() | asked
    content["warnings"] += content["comparison"].pop("warnings") if compare else []
    origins = {"tests": {name: table.attrs["origin"] for name, table in tests.items()}}
    document = inputs.document_of("align", content, origins)

    def rows() -> list[dict[str, Any]]:
        # The CSV is the merged scores alone, so that the next command can read it.
        for line in linkage_view.planning_lines(document):
            terminal.note(line)
        return inputs.score_rows(result.stimuli, document)

    destination.write([document], rows=rows, lines=lambda: linkage_view.align_lines(document))
