"""Where results go, and in which format. Every command ends in `Output.write`."""

import io
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from scoring._internal import json_line

from .._base.errors import OutputError, SettingsError
from .._base.files import check_not_an_input, write_text
from .._base.text import csv_text, printable
from .._results.documents import Document
from . import terminal

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


_FORMAT_OF_SUFFIX = {".json": Format.JSON, ".jsonl": Format.JSON, ".csv": Format.CSV}

FormatOption = Annotated[
    Format | None, typer.Option("--format", help="Default: by the extension of --output, else table.")
]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Also draw the result: .png, .svg or .pdf.")
]


class Output:
    """Made before the work starts, so that a wrong path is refused while nothing is lost yet."""

    def __init__(
        self, path: Path | None, format: Format | None, plot: Path | None, inputs: Iterable[str | Path]
    ) -> None:
        if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise SettingsError(f"{plot}: not a plot format; end the name in .png, .svg or .pdf")
        check_targets([path, plot], inputs)
        self._path = path
        self._plot = plot
        self._format = format or _FORMAT_OF_SUFFIX.get(path.suffix.lower() if path else "", Format.TABLE)

    def write(
        self,
        documents: Sequence[Document],
        *,
        rows: Callable[[], Iterable[Mapping[str, Any]]],
        lines: Callable[[], Iterable[str]],
    ) -> None:
        """Write `documents` as JSON, or `rows()` as CSV, or `lines()` for people; then the plot."""
        if self._format is Format.JSON:
            text = "".join(map(json_line, documents))
        elif self._format is Format.CSV:
            text = csv_text(rows())
        else:
            text = "".join(printable(line) + "\n" for line in lines())
        deliver(text, self._path)
        if self._plot:
            from .._present.figures.compose import save_plot

            terminal.warn(save_plot(documents, self._plot))


def check_targets(targets: Iterable[Path | None], inputs: Iterable[str | Path]) -> None:
    """Refuse to write into a missing folder, onto a folder, or over an input."""
    sources = list(inputs)
    for target in filter(None, targets):
        if target.is_dir():
            raise SettingsError(f"{target}: is a folder; name a file to write")
        if not target.absolute().parent.is_dir():
            raise SettingsError(f"{target}: the folder {target.parent} does not exist; create it first")
        check_not_an_input(target, sources)


def deliver(text: str, path: Path | None) -> None:
    """Write to the file if there is one, else to standard output."""
    if path:
        write_text(path, text)
        return
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A pipe gets what a file would, whatever the locale: an escaped name would match nothing later.
            encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
            sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"standard output: cannot write ({error.strerror}); make room") from error
