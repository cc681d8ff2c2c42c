"""A batch as the terminal sees it: bars, notes, and errors as they happen."""

import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from .._base.errors import Interrupted
from .._base.progress import Progress
from .._measure.batch.run import run_batch
from .._measure.batch.worker import Observer
from .._measure.settings import Settings
from .._results.kinds.features import Result
from . import terminal

if TYPE_CHECKING:
    from .._measure.loop import OnFrame


class Screen(Observer):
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
    on_frame: "OnFrame | None" = None,
) -> list[Result]:
    """The results in the order of `sources`. Those that failed are reported and left out.

    After Ctrl-C, `Interrupted` has those that there are.
    """
    results = {}
    try:
        with terminal.progress() as show:
            screen = Screen(show)
            batch = run_batch(
                sources,
                settings,
                screen,
                threads=threads,
                folder=folder,
                scheduler=scheduler,
                on_frame=on_frame,
            )
            with closing(batch):
                for finished, (source, outcome) in enumerate(batch, 1):
                    if isinstance(outcome, Result):
                        results[source] = outcome
                    else:
                        terminal.error(str(outcome))
                    screen.frames(source, 1, 1)
                    screen.frames("all clips", finished, len(sources))
    except KeyboardInterrupt:
        raise Interrupted([results[source] for source in sources if source in results]) from None
    return [results[source] for source in sources if source in results]
