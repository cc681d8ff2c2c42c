"""`clipgauge select`."""

from pathlib import Path
from typing import Annotated

import typer

import clipgauge

from .. import terminal
from ..option_groups import with_options
from ..output import OUTPUT, Destination

EXAMPLE = "clipgauge select features.json --count 6 --plot chosen.png"


@with_options(OUTPUT)
def select(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Results of extract or siti-tools, tables, or folders of them."),
    ],
    count: Annotated[int, typer.Option("--count", "-n", metavar="N", help="How many sources to choose.")],
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A source that must be among them. Repeatable.")
    ] = None,
    statistic: Annotated[
        str, typer.Option(metavar="NAME", help="Of each clip's frames: mean, median, p95, max or min.")
    ] = "mean",
) -> None:
    """Choose sources for a test that cover the plane of SI and TI."""
    from ..._results.kinds.select import data_files

    destination = Destination("select", context.params, data_files(files))
    selection = clipgauge.select(files, count, keep=keep or (), statistic=statistic)
    terminal.warn(selection.warnings)
    destination.write([selection.to_dict()])
