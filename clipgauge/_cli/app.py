"""The `clipgauge` program: its commands, and how errors become exit statuses."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

import scoring
from lumaframes._internal import on_first_compile
from scoring._internal import __version__

from .._base.errors import Error, SettingsError
from . import commands, terminal
from .option_groups import Command

# The order of the help. A command that is not named here comes last.
_ORDER = (
    "extract heatmap ladder bitdepth select "
    "mos compare align correlate compressibility report siti cambi demo"
)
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
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measure the complexity and the banding of video, and link them to scores from viewing tests."""
    terminal.use_flags_of(context.command.commands[context.invoked_subcommand])  # type: ignore[attr-defined]


def _add_commands() -> None:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*(name for name in _ORDER.split() if name in names), *names]):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        function = getattr(module, name)
        summary = function.__doc__.partition("\n")[0]
        command_class = getattr(module, "COMMAND_CLASS", Command)
        app.command(cls=command_class, short_help=summary, epilog=module.EXAMPLE)(function)


_add_commands()


def main() -> None:
    # Nothing here gains from threaded BLAS, whose idle threads would slow start-up and exceed --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # collecting all that Numba imported takes a tenth of a short run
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
