"""A process that measures one clip after another, so that a crash costs one clip and start-up is paid once.

Jobs go to it, and messages come back, as pickles on its standard input and output.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any

from lumaframes._internal import on_first_compile

from ..._base.errors import Error
from ..._base.processes import cause_of_death, serving
from .job import Job, Observer, Outcome, measure_here


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def measure(self, job: Job, observer: Observer) -> Outcome:
        if self._process is None or self._process.poll() is not None:
            self._process = _start()
        process = self._process
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            while not self._stopped:
                kind, content = pickle.load(process.stdout)
                if kind == "outcome":
                    return content
                if kind == "frames":
                    observer.frames(job.source, *content)
                else:
                    observer.note(content)
        process.kill()
        with suppress(OSError):
            process.communicate()
        cause = cause_of_death(process.wait())
        return Error(
            f"{job.source}: the process measuring it died ({cause}); check the file, or the free memory"
        )

    def stop(self) -> None:
        """End the process, from any thread. A job under way fails."""
        self._stopped = True
        if self._process:
            self._process.kill()
            self._process.wait()


def _start() -> subprocess.Popen[bytes]:
    # In a session of its own the process does not see Ctrl-C; it ends when it is stopped or its pipes close.
    pipe = subprocess.PIPE
    return subprocess.Popen(serving(__name__), stdin=pipe, stdout=pipe, start_new_session=True)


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
    with suppress(EOFError):
        while True:
            send("outcome", measure_here(pickle.load(sys.stdin.buffer), lambda *count: send("frames", count)))
