"""Where results go, and in which format. Every command ends in `Destination.write`."""

import io
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from scoring._internal import Row, json_line

from .._base.errors import OutputError, SettingsError
from .._base.files import check_not_an_input, write_text
from .._base.text import csv_text
from .._present.presenter import presenter_of
from .._present.tables import text_lines
from . import terminal

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_UNITS_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


_FORMAT_OF_SUFFIX = {".json": Format.JSON, ".jsonl": Format.JSON, ".csv": Format.CSV}


def _option(kind: type, *flags: str, **details: Any) -> Any:
    return Annotated[kind | None, typer.Option(*flags, rich_help_panel="Output", **details)]


OUTPUT = {
    "output": _option(
        Path, "--output", "-o", metavar="FILE", help="Write to this file: .json, .jsonl, .csv, or else text."
    ),
    "format": _option(Format, "--format", help="Default: by the extension of --output, else table."),
    "plot": _option(Path, "--plot", metavar="FILE", help="Also draw the result: .png, .svg or .pdf."),
    "panel": _option(str, "--panel", metavar="NAME", help="Draw only this panel. A wrong name lists them."),
    "plot_size": _option(str, "--plot-size", metavar="WxH", help="In inches, as 3.5x2.5, or as 9x6cm."),
}


class Destination:
    """Made before the work starts, so that a wrong path is refused while nothing is lost yet.

    options: the command's `context.params`, with those of `OUTPUT`.
    """

    def __init__(self, kind: str, options: Mapping[str, Any], inputs: Iterable[str | Path]) -> None:
        self.path, self.plot = (Path(options[key]) if options[key] else None for key in ("output", "plot"))
        self._panel, self._size = options["panel"], _inches(options["plot_size"])
        if self.plot and self.plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise SettingsError(f"{self.plot}: not a plot format; end the name in .png, .svg or .pdf")
        if (self._panel or self._size) and not self.plot:
            raise SettingsError("--panel and --plot-size change the plot; add --plot FILE")
        check_targets([self.path, self.plot], inputs)
        self._presenter = presenter_of(kind)
        suffix = self.path.suffix.lower() if self.path else ""
        by_suffix = suffix if suffix in self._presenter.formats else _FORMAT_OF_SUFFIX.get(suffix)
        self.format: str = options["format"] or by_suffix or Format.TABLE

    def write(self, documents: Sequence[Row], **view: Any) -> None:
        """Write the result, then its plot. `view` goes to the presenter's `text` or `rows`."""
        presenter = self._presenter
        shown = presenter.argument(documents)
        if self.format == Format.JSON:
            text = "".join(map(json_line, documents))
        elif self.format == Format.CSV:
            text = csv_text(presenter.rows(shown, **view))
        elif self.format == Format.TABLE:
            width = None if self.path else terminal.columns(sys.stdout)
            text = "".join(line + "\n" for line in text_lines(presenter.text(shown, **view), width))
        else:
            text = presenter.formats[self.format](shown)
            if not text:
                terminal.note(f"{self.path}: is empty, since the result has nothing to list")
        deliver(text, self.path)
        self.draw(documents)

    def draw(self, documents: Sequence[Row]) -> None:
        if self.plot:
            from .._present.figures.compose import save_plot

            terminal.warn(save_plot(documents, self.plot, self._panel, self._size))


def _inches(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    from .._present.figures.compose import check_size

    match = re.fullmatch(r"(\d*\.?\d+)[x×](\d*\.?\d+) ?(in|cm|mm)?", text.lower())
    if not match:
        raise SettingsError(f"--plot-size {text}: give a width and a height, as 3.5x2.5 (inches) or 9x6cm")
    per_inch = _UNITS_PER_INCH[match[3] or "in"]
    size = float(match[1]) / per_inch, float(match[2]) / per_inch
    check_size(size, "--plot-size")
    return size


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
