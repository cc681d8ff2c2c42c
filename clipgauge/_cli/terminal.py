"""Standard error: notes, warnings, errors and progress."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from .._progress import Progress, no_progress
from .._text import printable


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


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
