"""Jobs on a fixed number of threads, with a bounded queue and results in order."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Generic, TypeVar

from lumaframes._internal import check_number

_T = TypeVar("_T")
_WAITING_SAMPLES = 2 * 3840 * 2160
_LEAST_SAMPLES = 480 * 270  # a smaller job is done sooner than it is handed to another thread


def thread_count(threads: int | None) -> int:
    """`threads` checked, or the number of cores that this process may use."""
    if threads is not None:
        check_number("threads", threads, 1, 1024, whole=True)
        return int(threads)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))  # a container's share
    except (OSError, ValueError):
        return cores


class Workers(Generic[_T]):
    """The caller is one of the `threads`: when the queue is full, it runs the job itself.

    So a decoder in the caller's thread takes just the share of a core that it needs.
    """

    def __init__(self, threads: int) -> None:
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(self._helpers, "clipgauge") if self._helpers else None
        self._jobs: deque[Future[_T]] = deque()
        self._unfinished: dict[Future[_T], Callable[[], _T]] = {}

    def submit(self, job: Callable[[], _T], samples: int = _WAITING_SAMPLES) -> None:
        """`samples` is the size of the job's frames: more small jobs may wait than large ones."""
        waiting = max(min(_WAITING_SAMPLES // samples, 8), self._helpers // 2, 2)
        room = self._helpers + waiting if samples >= _LEAST_SAMPLES else 0
        self._unfinished = {future: own for future, own in self._unfinished.items() if not future.done()}
        if self._pool and len(self._unfinished) < room:
            self._jobs.append(self._pool.submit(job))
            self._unfinished[self._jobs[-1]] = job
        else:
            self._jobs.append(_run_here(job))

    def finished(self) -> Iterator[_T]:
        """The results that are next in order and ready."""
        while self._jobs and self._jobs[0].done():
            yield self._jobs.popleft().result()

    def remaining(self) -> Iterator[_T]:
        """All results, with the caller taking what no thread has begun."""
        while self._unfinished:
            future, job = self._unfinished.popitem()  # the latest first
            if future.cancel():
                self._jobs[self._jobs.index(future)] = _run_here(job)
        while self._jobs:
            yield self._jobs.popleft().result()

    def close(self) -> None:
        self._jobs.clear()
        self._unfinished.clear()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def _run_here(job: Callable[[], _T]) -> Future[_T]:
    future: Future[_T] = Future()
    future.set_result(job())
    return future
