"""A batch as the terminal sees it: bars, notes, and errors as they happen."""

import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from .._base.progress import Progress
from .._measure.batch.run import run_batch
from .._measure.settings import Settings
from .._results.kinds.features import Result
from . import terminal


class _Screen:
    def __init__(self, show: Progress) -> None:
        self._show = show
        self._said: set[str] = set()
        self._lock = threading.Lock()

    def frames(self, source: str, done: int, total: int | None) -> None:
        with self._lock:
            self._show(source, done, total)

    def note(self, message: str) -> None:
        with self._lock:
            if message not in self._said:
                self._said.add(message)
                terminal.note(message)


def measure_all(
    sources: Sequence[str],
    settings: Settings,
    threads: int | None,
    folder: Path | None,
    scheduler: str | None,
) -> list[Result]:
    """The results in the order of `sources`. Those that failed are reported and left out."""
    results = {}
    with terminal.progress() as show:
        screen = _Screen(show)
        batch = run_batch(sources, settings, screen, threads=threads, folder=folder, scheduler=scheduler)
        with closing(batch):
            for finished, (source, outcome) in enumerate(batch, 1):
                screen.frames(source, 1, 1)
                screen.frames("all clips", finished, len(sources))
                if isinstance(outcome, Result):
                    results[source] = outcome
                else:
                    terminal.error(str(outcome))
    return [results[source] for source in sources if source in results]
