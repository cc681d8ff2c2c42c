"""`clipgauge mos`: scores from votes."""

from pathlib import Path
from typing import Annotated

import typer

import scoring
from scoring._internal import ALL_METHODS, DEFAULT_METHOD, METHODS, PAIR_METHODS, Settings

from ..._base.errors import SettingsError
from ..._present.kinds.mos import warnings_of
from .. import terminal, vote_options
from ..option_groups import with_options
from ..output import OUTPUT, Destination
from ..vote_options import flag

EXAMPLE = "clipgauge mos votes.xlsx --sheet raw -o scores.csv"

_METHOD_HELP = (
    f"For ratings: {', '.join(METHODS)}. For paired comparisons: {', '.join(PAIR_METHODS)}. "
    f"Default: {DEFAULT_METHOD}, or thurstone for pairs. To compare the methods: {ALL_METHODS}."
)
_FINE, _REFERENCES = "Details of the method", "Sources and hidden references"


@with_options(OUTPUT, vote_options.VOTES)
def mos(
    context: typer.Context,
    ratings: Annotated[
        Path,
        typer.Argument(metavar="RATINGS", help="Ratings or paired comparisons: CSV, a workbook or JSON."),
    ],
    method: Annotated[str | None, flag("METHOD", _METHOD_HELP, "--method")] = None,
    subjects: Annotated[
        bool, flag(None, "A row per subject, not per stimulus (table and CSV).", "--subjects")
    ] = False,
    by: Annotated[str | None, flag("COLUMN", "Also score each group alone, and compare.", "--by")] = None,
    sheet: vote_options.SheetOption = None,
    dmos: Annotated[
        bool, flag(None, "Score differences from hidden references.", "--dmos", panel=_REFERENCES)
    ] = False,
    reference: Annotated[
        str | None, flag("TEXT", "The references' condition, or part of their names.", panel=_REFERENCES)
    ] = None,
    source_column: Annotated[
        str | None, flag("COLUMN", "The column of sources, for --dmos and ambiguity.", panel=_REFERENCES)
    ] = None,
    ci: Annotated[
        str | None, flag("ap2|ap", "The interval of p910. Default: ap2.", "--ci", panel=_FINE)
    ] = None,
    skip_unanimous: Annotated[
        bool, flag(None, "Screen without the stimuli on which all agree.", "--skip-unanimous", panel=_FINE)
    ] = False,
) -> None:
    """Recover quality scores, with 95% intervals, from the votes of a viewing test."""
    destination = Destination("mos", context.params, [ratings])
    if method != ALL_METHODS:
        settings = Settings(method or DEFAULT_METHOD, ci, skip_unanimous)
        if ci and not settings.ci:
            raise SettingsError(f"--ci chooses the interval of p910, and {method} has only one; leave it out")
        if skip_unanimous and not settings.skip_unanimous:
            raise SettingsError(
                "--skip-unanimous changes the screening of BT.500; add --method bt500 or p913"
            )
    if not dmos and (reference or (source_column and method != "ambiguity")):
        raise SettingsError("--reference and --source-column serve differential scores; add --dmos")

    votes = scoring.read_votes(ratings, sheet=sheet, **vote_options.reading_arguments(context.params))
    if isinstance(votes, scoring.PairedVotes) and (method == DEFAULT_METHOD or ci):
        raise SettingsError(
            f"{ratings}: holds paired comparisons; leave out {'--ci' if ci else '--method p910'}"
        )
    if dmos:
        votes = scoring.differential(votes, source_column=source_column, reference=reference)
    scores = scoring.recover(
        votes,
        method or DEFAULT_METHOD,
        ci=ci,
        skip_unanimous=skip_unanimous,
        source_column=source_column,
        by=by,
    )
    document = scores.to_dict()
    warnings = warnings_of(document)
    if scores.collapsed:
        terminal.warning(warnings.pop(0))
    terminal.note(votes.description)
    for message in warnings:
        terminal.warning(message)
    destination.write([document], subjects=subjects)
