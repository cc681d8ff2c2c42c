"""Standard error: notes, warnings, errors and progress."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from .._base.progress import Progress, no_progress
from .._base.text import printable
from .._present.wording import with_flags
from .._present.wrapping import wrapped

_USUAL_COLUMNS = 80
_flags: dict[str, list[str]] = {}


def use_flags_of(command: Any) -> None:
    """From now on, a setting that a message names is spelled as this command's flag for it."""
    _flags.clear()
    for option in command.params:
        if long := [flag for flag in option.opts if flag.startswith("--")]:
            _flags[option.name] = [long[0], *option.secondary_opts]


def columns(stream: TextIO) -> int | None:
    """The width of the terminal that a stream leads to; None for a pipe or a file."""
    if not stream.isatty():
        return None
    if os.environ.get("COLUMNS", "").isdecimal():
        return int(os.environ["COLUMNS"]) or _USUAL_COLUMNS
    try:
        return os.get_terminal_size(stream.fileno()).columns or _USUAL_COLUMNS
    except OSError:
        return _USUAL_COLUMNS


def note(message: str) -> None:
    lines = wrapped(printable(with_flags(message, _flags)), columns(sys.stderr), "  ")
    print("\n".join(lines), file=sys.stderr, flush=True)


def error(message: str) -> None:
    note(f"error: {message}")


def warning(message: str) -> None:
    note(f"warning: {message}")


def warn(warnings: Iterable[Mapping[str, object]], about: str | None = None) -> None:
    for found in warnings:
        warning(f"{about}: {found['message']}" if about else str(found["message"]))


@contextmanager
def progress() -> Iterator[Progress]:
    """Give `show(label, done, total)`: a bar per label on a terminal, nothing elsewhere.

    A bar goes when `done` reaches `total`.
    """
    if not sys.stderr.isatty():
        yield no_progress
        return

    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    tasks: dict[str, rich.TaskID] = {}

    def show(label: str, done: int, total: int | None) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(printable(label), total=total)
        bars.update(tasks[label], completed=done, total=total)
        if done == total:
            bars.remove_task(tasks.pop(label))

    with bars:
        yield show
