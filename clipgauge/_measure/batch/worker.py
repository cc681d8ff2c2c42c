"""A process that runs one task after another, so that a crash costs one task and start-up is paid once.

Tasks go to it, and messages come back, as pickles on its standard input and output.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from lumaframes._internal import on_first_compile

from ..._base.errors import Error, Interrupted
from ..._base.processes import cause_of_death, serving


class Task(Protocol):
    """A frozen dataclass that can be pickled. `source` names it in progress bars and errors.

    If it has a true `spoils_process_on_error`, the next task after a failure gets a new process.
    """

    @property
    def source(self) -> str: ...

    @property
    def threads(self) -> int | None: ...

    def run(self, progress: Callable[[int, int | None], object]) -> Any: ...


class Observer:
    """Hears how tasks are going, from any thread. This one is deaf."""

    def frames(self, source: str, done: int, total: int | None) -> None:
        pass

    def note(self, message: str) -> None:
        pass


def outcome_of(source: str, work: Callable[[], Any]) -> Any:
    """What the work returns, or its `Error`, or the `Interrupted` with which it met Ctrl-C."""
    try:
        return work()
    except (Error, Interrupted) as error:
        return error
    except MemoryError:
        return Error(f"{source}: out of memory; try fewer `threads`")


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def run(self, task: Task, observer: Observer) -> Any:
        if self._process is None or self._process.poll() is not None:
            self._process = _start()
        process = self._process
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            while not self._stopped:
                kind, content = pickle.load(process.stdout)
                if kind == "frames":
                    observer.frames(task.source, *content)
                elif kind == "note":
                    observer.note(content)
                else:
                    if isinstance(content, Error) and getattr(task, "spoils_process_on_error", False):
                        _end(process)
                    return content
        cause = cause_of_death(_end(process))
        return Error(
            f"{task.source}: the process measuring it died ({cause}); check the file, or the free memory"
        )

    def interrupt(self) -> None:
        """Pass Ctrl-C on, from any thread."""
        if self._process and os.name == "posix":
            self._process.send_signal(signal.SIGINT)
        else:
            self.stop()

    def stop(self) -> None:
        """End the process, from any thread. A task under way fails."""
        self._stopped = True
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        """Release the process, once no task is under way."""
        if self._process:
            _end(self._process)


def _start() -> subprocess.Popen[bytes]:
    # In a session of its own the process does not see Ctrl-C; it ends when it is stopped or its pipes close.
    pipe = subprocess.PIPE
    return subprocess.Popen(serving(__name__), stdin=pipe, stdout=pipe, start_new_session=True)


def _end(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def serve() -> None:
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a codec prints must not land among the messages

    def send(kind: str, content: Any) -> None:
        try:
            messages.write(pickle.dumps((kind, content)))
            messages.flush()
        except OSError:
            os._exit(1)  # nobody is listening any more

    on_first_compile(lambda message: send("note", message))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(EOFError, KeyboardInterrupt):
        while True:
            task = pickle.load(sys.stdin.buffer)
            send("outcome", outcome_of(task.source, partial(task.run, lambda *count: send("frames", count))))
    os._exit(0)  # an encoder that was stopped midway may hang when it is freed
