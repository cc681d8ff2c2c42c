"""`clipgauge compressibility`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scoring

from ..._base.errors import SettingsError
from ..._base.text import csv_text
from ..._present.kinds import linkage_view
from ..._results.documents import Document
from .. import linkage_options as option
from .. import vote_options
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption, deliver

EXAMPLE = "clipgauge compressibility --scores votes.csv --ladder ladder.csv --features sources.csv"

LadderColumn = Annotated[str | None, typer.Option(metavar="COLUMN", help="In the ladder, if not recognised.")]


@with_options(vote_options.VOTES)
def compressibility(
    context: typer.Context,
    further: option.MoreFiles = None,
    scores: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Votes, a table of scores, or a result of mos or align."),
    ] = None,
    ladder: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Tables with each encode's name, source, codec and bitrate."),
    ] = None,
    features: option.FeaturesOption = None,
    method: vote_options.MethodOption = None,
    axis: Annotated[
        str | None, typer.Option(metavar="linear|log", help="The bitrate axis of the area. Default: linear.")
    ] = None,
    score_column: option.ScoreColumnOption = None,
    lower_is_better: Annotated[
        bool, typer.Option("--lower-is-better", help="For a score that falls as the quality rises.")
    ] = False,
    exclude: Annotated[list[str] | None, typer.Option(metavar="SOURCES", help="Leave these out.")] = None,
    only: option.OnlyOption = None,
    correlations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the correlations here, as CSV.")
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    source_column: LadderColumn = None,
    codec_column: LadderColumn = None,
    bitrate_column: LadderColumn = None,
    height_column: LadderColumn = None,
    ladder_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet that holds the ladder.")
    ] = None,
    name_column: option.NameColumnOption = None,
    features_sheet: option.FeaturesSheetOption = None,
    threads: option.ThreadsOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Measure how much quality each source reaches for its bits, and find the features that foretell it."""
    from ..._results.table_files import Tables, expand
    from .. import linkage_inputs as inputs

    named = option.with_further_files({"--ladder": ladder, "--features": features}, further)
    ladder_files, feature_files = map(expand, named)
    if not scores and not (score_column and ladder_files):
        raise SettingsError("no scores; give --scores, or name a column of --ladder with --metric")
    if correlations and not feature_files:
        raise SettingsError("--correlations has nothing to save; give the sources' --features")
    sources = [*filter(None, [scores]), *ladder_files, *feature_files]
    destination = Output(output, format, plot, sources)
    option.check_side_table(correlations, output, sources)
    reading = inputs.reading_from(context.params)
    ladders = (
        inputs.tables_from(ladder_files, ladder_sheet, "--ladder-sheet", threads) if ladder else Tables()
    )
    scored = inputs.scores_from(scores, sheet, reading) if scores else inputs.metrics_from(ladders, reading)
    loaded = (
        inputs.tables_from(feature_files, features_sheet, "--features-sheet", threads)
        if features
        else Tables()
    )
    result = scoring.compressibility(
        scored,
        ladders.tables or None,
        loaded.tables or None,
        scale=reading.votes.get("scale"),
        lower_is_better=lower_is_better,
        exclude=option.split_commas(exclude),
        only=option.split_commas(only),
        score_column=score_column,
        source_column=source_column,
        codec_column=codec_column,
        bitrate_column=bitrate_column,
        height_column=height_column,
        name_column=name_column,
        **option.given(axis=axis),
    )
    origins = {
        "scores": scored.attrs["origin"],
        "ladder": list(map(str, named[0])),
        "features": list(map(str, named[1])),
    }
    document = inputs.document_of("compressibility", result.to_dict(), origins, loaded)
    if correlations:
        deliver(csv_text(_rows(document, "correlations")), correlations)
    destination.write(
        [document],
        rows=lambda: _rows(document, "curves"),
        lines=lambda: linkage_view.compressibility_lines(document),
    )
    if not (ladders.complete and loaded.complete):
        raise typer.Exit(1)


def _rows(document: Document, part: str) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in row.items() if key not in ("ladder", "line")}
        | {"simulated": document["simulated"]}
        for row in document[part]
    ]
