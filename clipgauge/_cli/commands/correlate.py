"""`clipgauge correlate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import scoring
from scoring._internal import records

from ..._base.errors import SettingsError
from ..._base.text import csv_text
from ..._present.linkage import score_rows
from .. import linkage_options as option
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import OUTPUT, Destination, deliver
from ..vote_options import flag

EXAMPLE = "clipgauge correlate --scores votes.csv --features metrics.csv ladder.csv --by codec"
COMMAND_CLASS = option.ManyFilesCommand


@with_options(OUTPUT, vote_options.VOTES)
def correlate(
    context: typer.Context,
    scores_file: option.ScoresArgument = None,
    scores: option.ScoresOption = None,
    features: option.FeaturesOption = None,
    method: vote_options.MethodOption = None,
    mapping: Annotated[
        str | None, flag("KIND", "From feature to score: cubic (the default), logistic, linear.", "--map")
    ] = None,
    by: Annotated[str | None, flag("COLUMN", "Also analyse each codec, depth or other group alone.")] = None,
    only: option.OnlyOption = None,
    joined: Annotated[
        Path | None, flag("FILE", "Save the joined table here, as CSV.", panel="Output")
    ] = None,
    name_column: option.NameColumnOption = None,
    features_sheet: option.FeaturesSheetOption = None,
    threads: option.ThreadsOption = None,
    score_column: option.ScoreColumnOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Rank features by how well they predict the scores of a viewing test."""
    from ..._results.table_files import expand
    from .. import linkage_inputs as inputs

    scores = scores or scores_file
    files = [*filter(None, [scores]), *expand(features or ())]
    destination = Destination("correlate", context.params, files)
    option.check_side_table(joined, destination.path, files)
    reading = inputs.reading_from(context.params)
    scored = inputs.scores_from(scores, sheet, reading) if scores else None
    # A table of metrics, such as a result of ladder, holds both the scores and the features.
    has_metrics = scored is not None and (score_column or "variant" in scored)
    if not (named := features or (files if has_metrics else [])):
        raise SettingsError("no features; give tables, results or videos as `features`")
    loaded = inputs.tables_from(
        named, features_sheet, "features_sheet", threads, reading.votes.get("encoding")
    )
    if scored is None:
        if not (score_column or any("variant" in table for table in loaded.tables.values())):
            raise SettingsError(
                "no scores; give `scores`, or name a column of `features` with `score_column`"
            )
        scored = inputs.metrics_from(replace(loaded, tables=dict(loaded.tables)), reading)
        scored.attrs["warnings"] = []  # they come with the features
    result = scoring.correlate(
        scored,
        loaded.tables,
        by=by,
        only=option.split_commas(only),
        score_column=score_column,
        name_column=name_column,
        **option.given(mapping=mapping),
    )
    document = result.to_dict()
    terminal.warn(document["warnings"])
    if joined:
        deliver(csv_text(score_rows(records(result.joined), document)), joined)
    destination.write([document])
    if not loaded.complete:
        raise typer.Exit(1)
