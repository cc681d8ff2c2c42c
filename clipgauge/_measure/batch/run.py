"""A whole batch: skip what is stored, measure the rest, store it."""

from collections.abc import Generator, Sequence
from pathlib import Path

from ..._results.kinds.features import Result
from ..settings import Settings
from .cluster import run_on_cluster
from .job import Job, Observer, Outcome
from .local import run_locally
from .store import Store


def run_batch(
    sources: Sequence[str],
    settings: Settings,
    observer: Observer,
    *,
    threads: int | None = None,
    folder: Path | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[str, Outcome], None, None]:
    """Each source with its result or its error, in the order in which they finish."""
    jobs = [Job(source, settings, threads) for source in sources]
    store = Store(folder, jobs) if folder else None
    pending = []
    for job in jobs:
        if store and (stored := store.find(job)):
            yield job.source, stored
        else:
            pending.append(job)
    if len(pending) < len(jobs):
        observer.note(
            f"{len(jobs) - len(pending)} of {len(jobs)} clips are already done in {folder}; skipped"
        )
    if not pending:
        return
    for job, outcome in (
        run_on_cluster(pending, observer, scheduler) if scheduler else run_locally(pending, observer)
    ):
        yield job.source, store.keep(job, outcome) if store and isinstance(outcome, Result) else outcome
