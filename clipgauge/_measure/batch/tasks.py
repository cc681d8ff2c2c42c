"""Pieces of work that run in this process, in worker processes, or on a cluster."""

import queue
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from dataclasses import replace
from typing import Any, TypeVar

from ..._base.errors import Error
from ..._base.threads import thread_count
from .worker import Observer, Task, Worker

_Task = TypeVar("_Task", bound=Task)
_SECONDS_TO_HAND_IN = 10
_MAX_PROCESSES = 16  # beyond this, threads use further cores with far less memory


def run_tasks(
    tasks: Sequence[_Task], observer: Observer, *, threads: int | None = None, scheduler: str | None = None
) -> Generator[tuple[_Task, Any], None, None]:
    """Each task with what it returned, or its `Error`, as they finish. Each runs in a worker process.

    threads: for all tasks together; on a cluster, for each.
    After Ctrl-C come the tasks that had something to hand in, each with its `Interrupted`.
    """
    if scheduler:
        from .cluster import Cluster

        with Cluster(scheduler, observer, threads) as cluster:
            for task in tasks:
                cluster.submit(task, task)
            yield from cluster.finished()
    elif tasks:
        yield from _in_processes(tasks, observer, threads)


def _in_processes(
    tasks: Sequence[_Task], observer: Observer, threads: int | None
) -> Generator[tuple[_Task, Any], None, None]:
    budget = thread_count(threads)
    workers = [Worker() for _ in range(min(budget, len(tasks), _MAX_PROCESSES))]
    # With no limit given, each asks for twice its share, so that a long last clip leaves fewer cores idle.
    share = budget // len(workers) if threads else min(2 * budget // len(workers), budget)
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Any) -> Any:
        worker = idle.get()
        try:
            return worker.run(replace(task, threads=share), observer)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    pending = {pool.submit(run, task): task for task in tasks}
    try:
        for future in as_completed(list(pending)):
            yield pending.pop(future), future.result()
    except KeyboardInterrupt:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.interrupt()
        running = [future for future in pending if not future.cancelled()]
        for future in wait(running, _SECONDS_TO_HAND_IN).done:
            if not isinstance(future.result(), Error):
                yield pending[future], future.result()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        pool.shutdown()
        for worker in workers:
            worker.close()
