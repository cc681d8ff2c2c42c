"""`clipgauge compressibility`."""

from pathlib import Path
from typing import Annotated

import typer

import scoring

from ..._base.errors import SettingsError
from ..._base.text import csv_text
from .. import linkage_options as option
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import OUTPUT, Destination, deliver
from ..vote_options import flag

EXAMPLE = (
    "clipgauge compressibility --scores votes.csv --ladder ladder.csv --features sources.csv\n"
    "clipgauge compressibility ladder.json"
)
COMMAND_CLASS = option.ManyFilesCommand
_FEWEST_SOURCES = 3  # for a correlation

LadderColumn = Annotated[str | None, flag("COLUMN", "In the ladder, if not recognised.", panel=option.TABLES)]


@with_options(OUTPUT, vote_options.VOTES)
def compressibility(
    context: typer.Context,
    scores_file: option.ScoresArgument = None,
    scores: option.ScoresOption = None,
    ladder: Annotated[
        list[Path] | None,
        flag(
            option.FILES, "A result of ladder, or tables with each encode's name, source, codec and bitrate."
        ),
    ] = None,
    features: option.FeaturesOption = None,
    method: vote_options.MethodOption = None,
    axis: Annotated[
        str | None,
        flag(
            "AXIS",
            "Average the score over a linear (the default) or log bitrate axis; or quality, for the "
            "bitrate needed at equal scores.",
        ),
    ] = None,
    score_column: option.ScoreColumnOption = None,
    lower_is_better: Annotated[
        bool, flag(None, "For a score that falls as the quality rises.", "--lower-is-better")
    ] = False,
    exclude: Annotated[list[str] | None, flag("SOURCES", "Leave these out.")] = None,
    only: option.OnlyOption = None,
    correlations: Annotated[
        Path | None, flag("FILE", "Save the correlations here, as CSV.", panel="Output")
    ] = None,
    source_column: LadderColumn = None,
    codec_column: LadderColumn = None,
    bitrate_column: LadderColumn = None,
    height_column: LadderColumn = None,
    ladder_sheet: Annotated[
        str | None, flag("NAME", "The sheet that holds the ladder.", panel=option.TABLES)
    ] = None,
    name_column: option.NameColumnOption = None,
    features_sheet: option.FeaturesSheetOption = None,
    threads: option.ThreadsOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Measure how much quality each source reaches for its bits, and find the features that predict it."""
    from ..._present.kinds.compressibility import PRESENTER
    from ..._results.table_files import Results, Tables, expand, identify
    from .. import linkage_inputs as inputs

    if not ((scores := scores or scores_file) or ladder):
        raise SettingsError("no scores; give `scores`, or a result of the command ladder as `ladder`")
    files = [*filter(None, [scores]), *expand([*(ladder or ()), *(features or ())])]
    destination = Destination("compressibility", context.params, files)
    option.check_side_table(correlations, destination.path, files)
    reading = inputs.reading_from(context.params)
    encoding = reading.votes.get("encoding")
    file = scores if not scores or scores.is_dir() else identify(scores, encoding)
    is_ladder = isinstance(file, Results) and file.kinds == {"ladder"}
    ladders = (
        inputs.tables_from(ladder, ladder_sheet, "ladder_sheet", threads, encoding) if ladder else Tables()
    )
    described = inputs.tables_from([file], None, "sheet", threads) if file and is_ladder else ladders
    if not (file or score_column or any("variant" in table for table in ladders.tables.values())):
        raise SettingsError("no scores; give `scores`, or name a column of `ladder` with `score_column`")
    scored = inputs.scores_from(file, sheet, reading) if file else inputs.metrics_from(ladders, reading)
    scored.attrs["ladder"] = list(map(str, ladder or ()))
    loaded = Tables(
        {name: table for name, table in described.sources.items() if len(table) >= _FEWEST_SOURCES}
    )
    if features:
        loaded = inputs.tables_from(features, features_sheet, "features_sheet", threads, encoding)
    if correlations and not loaded.tables:
        raise SettingsError("`correlations` has nothing to save; give the sources' `features`")
    document = scoring.compressibility(
        scored,
        ladders.tables or None,
        (loaded.tables | loaded.sources) or None,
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
    ).to_dict()
    terminal.warn(document["warnings"])
    if correlations:
        deliver(csv_text(PRESENTER.rows(document, correlations=True)), correlations)
    destination.write([document])
    if not (ladders.complete and loaded.complete):
        raise typer.Exit(1)
