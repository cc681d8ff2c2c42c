"""The `clipgauge` program: its commands, and how errors become exit statuses."""

import os
import sys
from typing import Annotated

import typer

import scoring
from lumaframes._compile_notice import on_first_compile

from .._errors import Error, SettingsError
from .._version import __version__
from . import terminal
from .commands import (
    align,
    bitdepth,
    cambi,
    compressibility,
    correlate,
    demo,
    extract,
    heatmap,
    mos,
    report,
    siti,
)

_COMMANDS = (extract, mos, align, correlate, compressibility, bitdepth, heatmap, report, siti, cambi, demo)

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 120, "help_option_names": ["--help", "-h"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"clipgauge {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: clipgauge extract encode.mp4")
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measure the complexity and the banding of video, and link them to scores from viewing tests."""


for _command in _COMMANDS:
    _function = getattr(_command, _command.__name__.rpartition(".")[2])
    _summary = _function.__doc__.partition("\n")[0]
    app.command(short_help=_summary, epilog=f"\b\nExample:\n  {_command.EXAMPLE}")(_function)


def main() -> None:
    # Nothing here gains from threaded BLAS, whose idle threads would slow start-up and exceed --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    on_first_compile(terminal.note)
    try:
        app(prog_name="clipgauge")
    except (SettingsError, scoring.SettingsError) as error:
        terminal.error(str(error))
        sys.exit(2)
    except (Error, scoring.Error) as error:
        terminal.error(str(error))
        sys.exit(1)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep the flush at exit from failing again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
