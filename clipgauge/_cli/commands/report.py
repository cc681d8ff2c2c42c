"""`clipgauge report`."""

from pathlib import Path
from typing import Annotated

import typer

import clipgauge

from .. import terminal
from ..output import check_targets

EXAMPLE = "clipgauge report features.json scores.json -o report.html"


def report(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="JSON results of any command, or folders of them.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")
    ] = Path("report.html"),
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    heatmaps: Annotated[
        bool,
        typer.Option(show_default=False, help="Default: show the worst frames of the videos that are found."),
    ] = True,
) -> None:
    """Turn saved results into one web page, which works offline."""
    if output.suffix.lower() in (".json", ".jsonl", ".csv", ".pdf"):
        raise clipgauge.SettingsError(f"{output}: the report is a web page; end the name in .html")
    check_targets([output], files)
    with terminal.progress() as show:
        clipgauge.report(files, output, title=title, heatmaps=heatmaps, progress=show)
    terminal.note(f"wrote {output}")
