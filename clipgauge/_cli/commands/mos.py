"""`clipgauge mos`: scores from votes."""

from pathlib import Path
from typing import Annotated

import typer

import scoring
from scoring._internal import DEFAULT_METHOD, Settings, new_document

from ..._base.errors import SettingsError
from ..._present.kinds import mos_view
from ..._present.sentences import mos_warnings
from .. import terminal
from .. import vote_options as options
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption

EXAMPLE = "clipgauge mos votes.xlsx --sheet raw -o scores.csv"

_ALL = "all"


@with_options(options.VOTES)
def mos(
    context: typer.Context,
    ratings: Annotated[
        Path, typer.Argument(metavar="RATINGS", help="CSV, TSV, xls, xlsx, ods, or a data set of sureal.")
    ],
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="METHOD",
            help=f"{options.METHOD_NAMES}, or {_ALL} to compare them.",
        ),
    ] = DEFAULT_METHOD,
    ci: Annotated[
        str | None, typer.Option("--ci", metavar="ap2|ap", help="The interval of p910. Default: ap2.")
    ] = None,
    skip_unanimous: Annotated[
        bool, typer.Option("--skip-unanimous", help="Screen without the stimuli on which all agree.")
    ] = False,
    by: Annotated[
        str | None, typer.Option("--by", metavar="COLUMN", help="Also score each group alone, and compare.")
    ] = None,
    dmos: Annotated[bool, typer.Option("--dmos", help="Score differences from hidden references.")] = False,
    reference: Annotated[
        str | None,
        typer.Option(
            "--reference", metavar="TEXT", help="The references' condition, or part of their names."
        ),
    ] = None,
    source_column: Annotated[
        str | None,
        typer.Option("--source-column", metavar="COLUMN", help="The column of sources, for --dmos."),
    ] = None,
    subjects: Annotated[
        bool, typer.Option("--subjects", help="A row per subject, not per stimulus (table and CSV).")
    ] = False,
    sheet: options.SheetOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
) -> None:
    """Recover quality scores, with 95% intervals, from the votes of a viewing test."""
    from scoring._internal import records

    destination = Output(output, format, plot, [ratings])
    chosen = DEFAULT_METHOD if method == _ALL else method
    settings = Settings(chosen, ci, skip_unanimous)
    if ci and not settings.ci:
        raise SettingsError(f"--ci chooses the interval of p910, and {method} has only one; leave it out")
    if skip_unanimous and not settings.skip_unanimous and method != _ALL:
        raise SettingsError(f"{method} does not screen; use --skip-unanimous with --method bt500 or p913")
    if (reference or source_column) and not dmos:
        raise SettingsError("--reference and --source-column serve differential scores; add --dmos")

    votes = scoring.read_votes(ratings, sheet=sheet, **options.reading_arguments(context.params))
    if dmos:
        votes = scoring.differential(votes, source_column=source_column, reference=reference)
    parts = scoring.split_votes(votes, by) if by else {}
    terminal.note(votes.description)

    def recover(votes: scoring.Votes) -> scoring.Scores:
        return scoring.recover(votes, chosen, ci=ci, skip_unanimous=skip_unanimous)

    def content(scores: scoring.Scores) -> dict[str, object]:
        if method != _ALL:
            return scores.to_dict()
        methods = scoring.compare_methods(scores.votes, ci=ci, skip_unanimous=skip_unanimous)
        return scores.to_dict() | {"methods": records(methods)}

    result = content(recover(votes))
    if by:
        groups = {name: recover(part) for name, part in parts.items()}
        result |= {
            "by": by,
            "groups": {name: content(scores) for name, scores in groups.items()},
            "agreement": records(scoring.agreement(groups)),
        }
    document = new_document("mos", result)
    for message in mos_warnings(document):
        terminal.warning(message)
    destination.write(
        [document],
        rows=lambda: mos_view.rows(document, subjects),
        lines=lambda: mos_view.lines(document, subjects),
    )
