"""A batch on this machine's cores."""

import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..._base.threads import thread_count
from .job import Job, Observer, Outcome, measure_here
from .worker import Worker

_MAX_PROCESSES = 16  # beyond this, threads use further cores with far less memory


def run_locally(jobs: Sequence[Job], observer: Observer) -> Iterator[tuple[Job, Outcome]]:
    """Outcomes as they finish. The jobs' `threads` is the budget of the whole batch."""
    here = [job for job in jobs if len(jobs) == 1 or is_pipe(job.source)]
    for job in here:
        yield job, measure_here(job, partial(observer.frames, job.source))
    if apart := [job for job in jobs if job not in here]:
        yield from _in_processes(apart, observer)


def is_pipe(source: str) -> bool:
    """Whether only this process can read the source, and only once."""
    try:
        return source == "-" or Path(source).is_fifo() or source.startswith(("/dev/fd/", "/dev/stdin"))
    except OSError:
        return False


def _in_processes(jobs: Sequence[Job], observer: Observer) -> Iterator[tuple[Job, Outcome]]:
    budget = thread_count(jobs[0].threads)
    workers = [Worker() for _ in range(min(budget, len(jobs), _MAX_PROCESSES))]
    # With no limit given, each asks for twice its share, so that a long last clip leaves fewer cores idle.
    share = budget // len(workers) if jobs[0].threads else min(2 * budget // len(workers), budget)
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(job: Job) -> tuple[Job, Outcome]:
        worker = idle.get()
        try:
            return job, worker.measure(replace(job, threads=share), observer)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([pool.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        pool.shutdown()
