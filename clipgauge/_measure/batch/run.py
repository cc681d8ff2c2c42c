"""A whole batch: skip what is stored, measure the rest, store it."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._base.errors import Error, Interrupted, SettingsError
from ..._base.inputs import is_pipe
from ..._results.kinds.features import Result
from ..settings import Settings
from .jobs import Job, PartJob, SplitJob
from .store import Store
from .tasks import run_tasks
from .worker import Observer, outcome_of

if TYPE_CHECKING:
    from ..assembly import Part
    from ..loop import OnFrame

Outcome = Result | Error

_PARTS_FOR_A_WORKER = 3  # so that those who finish early find more to do


def run_batch(
    sources: Sequence[str],
    settings: Settings,
    observer: Observer,
    *,
    threads: int | None = None,
    folder: Path | None = None,
    scheduler: str | None = None,
    on_frame: "OnFrame | None" = None,
) -> Generator[tuple[str, Outcome], None, None]:
    """Each source with its result or its error, in the order in which they finish.

    on_frame: for a single source that is measured in this process.
    After Ctrl-C come the incomplete results of the clips under way, and then the interrupt.
    """
    jobs = [Job(source, settings, threads) for source in sources]
    store = Store(folder, jobs) if folder else None
    pending = []
    for job in jobs:
        if store and (stored := store.find(job)):
            yield job.source, stored
        else:
            pending.append(replace(job, checkpoint=store.checkpoint(job)) if store else job)
    if len(pending) < len(jobs):
        observer.note(
            f"{len(jobs) - len(pending)} of {len(jobs)} clips are already done in {folder}; skipped"
        )
    if not pending:
        return
    for job in pending:
        if job.checkpoint and (done := job.checkpoint.load()[1]):
            observer.note(f"{job.source}: resuming after {len(done.record)} frames")
    outcomes = (
        _on_cluster(pending, observer, scheduler) if scheduler else _locally(pending, observer, on_frame)
    )
    for job, outcome in outcomes:
        if isinstance(outcome, Interrupted):
            outcome = replace(outcome.result, input=job.source)
            if store:
                store.keep_incomplete(job, outcome)
        elif isinstance(outcome, Result):
            outcome = store.keep(job, outcome) if store else outcome
        elif not str(outcome).startswith((job.source, "standard input")):
            outcome = Error(f"{job.source}: {outcome}")
        yield job.source, outcome


def _locally(
    jobs: Sequence[Job], observer: Observer, on_frame: "OnFrame | None"
) -> Iterator[tuple[Job, Any]]:
    """The jobs' `threads` is the budget of the whole batch."""
    here = [job for job in jobs if len(jobs) == 1 or _has_pipe(job)]
    for job in here:
        outcome = outcome_of(job.source, partial(job.run, partial(observer.frames, job.source), on_frame))
        yield job, outcome
        if isinstance(outcome, Interrupted):
            raise KeyboardInterrupt
    yield from run_tasks([job for job in jobs if job not in here], observer, threads=jobs[0].threads)


def _has_pipe(job: Job) -> bool:
    return is_pipe(job.source) or is_pipe(job.settings.reference or job.source)


def _on_cluster(jobs: Sequence[Job], observer: Observer, address: str) -> Iterator[tuple[Job, Any]]:
    """The jobs' `threads` is for each clip or part."""
    from .cluster import Cluster

    for job in filter(_has_pipe, jobs):
        raise SettingsError(f"{job.source}: a pipe cannot be read on a cluster; leave out `scheduler`")
    with Cluster(address, observer, jobs[0].threads) as cluster:
        parts = math.ceil(_PARTS_FOR_A_WORKER * max(cluster.slots, 1) / len(jobs))
        titles = [_Title(job, parts, cluster.submit, observer) for job in jobs]
        try:
            for (title, task), outcome in cluster.finished():
                if (outcome := title.take(task, outcome)) is not None:
                    yield title.job, outcome
        except KeyboardInterrupt:
            for title in titles:
                if interrupted := title.interrupt():
                    yield title.job, interrupted
            raise


class _Title:
    """A clip on a cluster, whose parts are joined in order as they come."""

    def __init__(self, job: Job, parts: int, submit: Callable[[Any, Any], None], observer: Observer) -> None:
        self.job, self._observer = job, observer
        self._submit = lambda task: submit(task, (self, task))
        reference = job.settings.reference and str(Path(job.settings.reference).absolute())
        self._whole = Job(str(Path(job.source).absolute()), replace(job.settings, reference=reference), None)
        self._plan, self._done = job.checkpoint.load() if job.checkpoint else (None, None)
        self._awaited: list[PartJob] = []
        self._arrived: dict[int, Part] = {}
        self._saved_at = -math.inf
        if self._done and self._done.file.fault:
            self._submit(self._whole)
        else:
            start = self._done.record.stop if self._done else None
            self._submit(SplitJob(self._whole.source, self._whole.settings, parts, start, self._plan))

    def take(self, task: Any, outcome: Any) -> Outcome | None:
        """The clip's outcome, once this one settles it."""
        if isinstance(task, PartJob):
            return self._take_part(task, outcome) if self._awaited else None
        if isinstance(outcome, list):
            self._awaited, self._plan = outcome, outcome[0].plan
            for part in outcome:
                self._submit(part)
            return None
        self._done = None
        return self._as_named(outcome) if isinstance(outcome, Result) else outcome

    def interrupt(self) -> Interrupted | None:
        if not self._done or not self._plan:
            return None
        if self.job.checkpoint:
            self.job.checkpoint.save(self._plan, self._done)
        return Interrupted(self._result(self._done, is_interrupted=True))

    def _take_part(self, task: PartJob, part: "Part | Error") -> Result | None:
        from ..extract import CHECKPOINT_SECONDS

        span = task.window.start, min(task.window.stop, len(task.index))
        if isinstance(part, Error) or part.file.fault or (part.record.start, part.record.stop) != span:
            # Damage shifts the numbers of the frames, and only a straight run tells where an error lies.
            self._awaited, self._arrived = [], {}
            self._submit(self._whole)
            return None
        self._arrived[part.record.start] = part
        while self._awaited and self._awaited[0].window.start in self._arrived:
            part = self._arrived.pop(self._awaited.pop(0).window.start)
            self._done = self._done.followed_by(part) if self._done else part
        if not self._done:
            return None
        if not self._awaited:
            whole, self._done = self._done, None
            return self._result(whole)
        total = min(self._awaited[-1].window.stop, len(task.index)) - task.origin
        self._observer.frames(self.job.source, len(self._done.record), int(total))
        if self.job.checkpoint and time.monotonic() > self._saved_at + CHECKPOINT_SECONDS:
            self.job.checkpoint.save(task.plan, self._done)
            self._saved_at = time.monotonic()
        return None

    def _result(self, part: "Part", is_interrupted: bool = False) -> Any:
        from ..extract import Measurement

        measurement = Measurement(self.job.source, self.job.settings, plan=self._plan)
        return outcome_of(self.job.source, partial(measurement.result, part, is_interrupted))

    def _as_named(self, result: Result) -> Result:
        """With the user's names in place of the absolute paths that the workers got."""
        if name := self.job.settings.reference:
            assert result.reference
            result.settings["reference"] = result.reference["input"] = name
        return replace(result, input=self.job.source)
