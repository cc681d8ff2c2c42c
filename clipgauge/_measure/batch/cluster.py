"""A batch on a Dask cluster whose machines see the inputs under the same paths."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._base.errors import Error, SettingsError
from ..._results.kinds.features import Result
from .job import Job, Observer, Outcome, Silent
from .local import is_pipe
from .worker import Worker

_CONNECT_SECONDS = 10
_of_this_thread = threading.local()


def run_on_cluster(jobs: Sequence[Job], observer: Observer, address: str) -> Iterator[tuple[Job, Outcome]]:
    """Outcomes as they finish. The jobs' `threads` is for each clip."""
    for job in jobs:
        if is_pipe(job.source):
            raise SettingsError(f"{job.source}: a pipe cannot be read on a cluster; leave out --scheduler")
    try:
        import distributed
    except ImportError as error:
        raise SettingsError(
            '--scheduler needs Dask; install clipgauge with its extra: ".[cluster]"'
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"{address}: no Dask scheduler answers there; start one with `dask scheduler`") from error
    with client:
        if not client.nthreads():
            observer.note(f"waiting for a worker; start one with `dask worker {address}`")
        futures = {client.submit(_measure, _portable(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], _outcome(future, futures[future])


def _portable(job: Job) -> Job:
    return replace(job, source=str(Path(job.source).absolute()), threads=job.threads or 1)


def _measure(job: Job) -> Outcome:
    # In a process of its own, a crashing decoder cannot take down a Dask worker's other clips.
    if not hasattr(_of_this_thread, "worker"):
        _of_this_thread.worker = Worker()
    return _of_this_thread.worker.measure(job, Silent())


def _outcome(future: Any, job: Job) -> Outcome:
    try:
        outcome = future.result()
    except Exception as error:  # Dask passes on whatever went wrong on another machine
        cause = str(error).partition("\n")[0] or type(error).__name__
        return Error(f"{job.source}: failed on the cluster ({cause}); check the workers and run again")
    return replace(outcome, input=job.source) if isinstance(outcome, Result) else outcome
