"""Tasks on a Dask cluster whose machines see the inputs under the same paths."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

from scoring._internal import __version__

from ..._base.errors import Error, SettingsError
from .worker import Observer, Task, Worker

_CONNECT_SECONDS = 10
_TLS_FILES = {"ca-file": "CA_FILE", "client.cert": "CLIENT__CERT"}
_of_this_thread = threading.local()


class Cluster:
    """`threads` is for each task."""

    def __init__(self, address: str, observer: Observer, threads: int | None) -> None:
        self._client = _connect(address)
        from distributed import as_completed

        self._completed = as_completed(loop=self._client.loop)
        self._threads = threads or 1
        self._tasks: dict[Any, tuple[Task, Any]] = {}
        self.slots: int = sum(self._client.nthreads().values())
        if not self.slots:
            observer.note(f"waiting for a worker; start one with: dask worker {address}")

    def submit(self, task: Any, key: Any) -> None:
        """`key` comes back with the outcome. Tasks may be added while `finished` is read."""
        task = replace(task, threads=self._threads)
        future = self._client.submit(_run, task, __version__, pure=False, priority=-len(self._tasks))
        self._tasks[future] = task, key
        self._completed.add(future)

    def finished(self) -> Iterator[tuple[Any, Any]]:
        for future in self._completed:
            task, key = self._tasks[future]
            try:
                outcome = future.result()
            except Exception as error:  # Dask passes on whatever went wrong on another machine
                cause = str(error).partition("\n")[0] or type(error).__name__
                outcome = Error(
                    f"{task.source}: failed on the cluster ({cause}); check the workers and run again"
                )
            future.release()
            yield key, outcome

    def __enter__(self) -> Self:
        try:
            self._check_versions()
        except BaseException:
            self._client.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def _check_versions(self) -> None:
        def version() -> str | None:  # local, so that it travels by value to a worker of any release
            try:
                import clipgauge
            except ImportError:
                return None
            return clipgauge.__version__

        for worker, found in self._client.run(version, on_error="ignore").items():
            if found != __version__:
                raise Error(_other_version(f"the Dask worker {worker}", found, __version__))


def _connect(address: str) -> Any:
    try:
        import dask
        import distributed
    except ImportError as error:
        raise SettingsError(
            '`scheduler` needs Dask; install clipgauge with its extra: ".[cluster]"'
        ) from error
    is_secure = address.lower().startswith(("tls://", "wss://"))
    names = " and ".join(f"DASK_DISTRIBUTED__COMM__TLS__{name}" for name in _TLS_FILES.values())
    if is_secure and not all(dask.config.get(f"distributed.comm.tls.{key}", None) for key in _TLS_FILES):
        raise SettingsError(f"{address}: TLS needs certificates; name their files in {names}")
    if is_secure:
        try:
            distributed.Security().get_connection_args("client")
        except OSError as error:
            raise SettingsError(
                f"{address}: the TLS files cannot be used ({error}); check {names}"
            ) from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise Error(f"{address}: no Dask scheduler answers there; start one with: dask scheduler") from error


def _other_version(worker: str, found: str | None, wanted: str) -> str:
    has = f"clipgauge {found}" if found else "no clipgauge"
    return f"{worker} has {has}, but this machine has {wanted}; install the same version on every worker"


def _run(task: Task, version: str) -> Any:
    if version != __version__:  # a worker may join after the check
        return Error(_other_version(f"{task.source}: a Dask worker", __version__, version))
    # In a process of its own, a crashing decoder cannot take down a Dask worker's other clips.
    if not hasattr(_of_this_thread, "worker"):
        _of_this_thread.worker = Worker()
    return _of_this_thread.worker.run(task, Observer())
