"""`clipgauge correlate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scoring

from ..._base.text import csv_text
from ..._present.kinds import linkage_view
from ..._results.documents import Document
from .. import linkage_options as option
from .. import vote_options
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption, deliver

EXAMPLE = "clipgauge correlate --scores votes.csv --features metrics.csv ladder.csv --by codec"


@with_options(vote_options.VOTES)
def correlate(
    context: typer.Context,
    scores: Annotated[
        Path, typer.Option(metavar="FILE", help="Votes, a table of scores, or a result of mos or align.")
    ],
    features: option.FeaturesOption,
    further: option.MoreFiles = None,
    method: vote_options.MethodOption = None,
    mapping: Annotated[
        str | None,
        typer.Option(
            "--map", metavar="KIND", help="From feature to score: cubic (the default), logistic, linear."
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Also analyse each codec, depth or other group alone."),
    ] = None,
    only: option.OnlyOption = None,
    joined: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the joined table here, as CSV.")
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    name_column: option.NameColumnOption = None,
    features_sheet: option.FeaturesSheetOption = None,
    threads: option.ThreadsOption = None,
    score_column: option.ScoreColumnOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Rank features by how well they predict the scores of a viewing test."""
    from ..._results.table_files import expand
    from .. import linkage_inputs as inputs

    [named] = option.with_further_files({"--features": features}, further)
    files = expand(named)
    destination = Output(output, format, plot, [scores, *files])
    option.check_side_table(joined, output, [scores, *files])
    scored = inputs.scores_from(scores, sheet, inputs.reading_from(context.params))
    loaded = inputs.tables_from(files, features_sheet, "--features-sheet", threads)
    result = scoring.correlate(
        scored,
        loaded.tables,
        by=by,
        only=option.split_commas(only),
        score_column=score_column,
        name_column=name_column,
        **option.given(mapping=mapping),
    )
    origins = {"scores": scored.attrs["origin"], "features": list(map(str, named))}
    document = inputs.document_of("correlate", result.to_dict(), origins, loaded)
    if joined:
        deliver(csv_text(inputs.score_rows(result.joined, document)), joined)
    destination.write(
        [document], rows=lambda: _rows(document), lines=lambda: linkage_view.correlate_lines(document)
    )
    if not loaded.complete:
        raise typer.Exit(1)


def _rows(document: Document) -> list[dict[str, Any]]:
    """A row per feature. Those of all stimuli together have no group."""
    return [
        ({"group": name} if document["settings"]["by"] else {})
        | {key: value for key, value in row.items() if key != "map"}
        | {"simulated": document["simulated"]}
        for name, group in ((None, document), *document["groups"].items())
        for row in group["features"]
    ]
