"""One clip of a batch, and the ways in which it can end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..._base.errors import Error
from ..._results.kinds.features import Result
from ..settings import Settings

Outcome = Result | Error


@dataclass(frozen=True)
class Job:
    source: str
    settings: Settings
    threads: int | None


class Observer(Protocol):
    """Hears how jobs are going, from any thread."""

    def frames(self, source: str, done: int, total: int | None) -> None: ...

    def note(self, message: str) -> None: ...


class Silent:
    def frames(self, source: str, done: int, total: int | None) -> None:
        pass

    def note(self, message: str) -> None:
        pass


def measure_here(job: Job, progress: Callable[[int, int | None], object]) -> Outcome:
    from ..extract import extract

    try:
        return extract(job.source, settings=job.settings, threads=job.threads, progress=progress)
    except Error as error:
        message = str(error)
        return (
            error if message.startswith((job.source, "standard input")) else Error(f"{job.source}: {message}")
        )
    except MemoryError:
        return Error(f"{job.source}: out of memory; try fewer --threads")
