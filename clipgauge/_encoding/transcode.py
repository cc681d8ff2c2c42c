"""One file encoded from another, in a process of its own.

That keeps the encoders' logs off the terminal and their crashes from the caller, and sets no global state.
"""

import json
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from lumaframes import Frame, Video

from .._base.errors import Error, InputError
from .._base.files import atomic_path
from .._base.processes import cause_of_death, serving
from .._base.threads import thread_count
from .._measure.settings import Settings
from .checking import check_encode
from .codecs import Encoding
from .conversion import NOMINAL_FPS, Format, encodable_size
from .geometry import sample_aspect
from .writing import EncoderError, check_available, container_of, write_draft

_MARK = b"clipgauge:"  # tells the messages of the process from what encoders print
_COMPLAINT = re.compile(rb"\[(?:error|fatal)\]:? *(?:Instance \d+: *)?(.+)")
_AS_TAGGED = Settings()


@dataclass(frozen=True)
class _Job:
    source: str
    draft: Path
    container: str
    encoding: Encoding
    height: int | None
    reading: Settings
    threads: int
    comment: str | None


def transcode(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    encoding: Encoding,
    *,
    height: int | None = None,
    reading: Settings = _AS_TAGGED,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
    comment: str | None = None,
) -> None:
    """Write `path` whole and checked, or not at all. It keeps the source's colour tags, rate and rotation.

    height: of the encode, though never above the source's.
    reading: how to read the source, and how many frames.
    progress: called with the number of frames that the encoder has taken.
    """
    check_available(encoding)
    container = container_of(path)
    with atomic_path(path) as draft:
        job = _Job(
            os.fspath(source), draft, container, encoding, height, reading, thread_count(threads), comment
        )
        _run(job, progress or (lambda frames: None))


def _run(job: _Job, progress: Callable[[int], object]) -> None:
    outcome: list[Any] = ["died"]
    complaint = ""
    environment = os.environ | {"SVT_LOG": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        serving(__name__), stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=environment
    ) as process:
        assert process.stdin and process.stdout
        try:
            with suppress(BrokenPipeError), process.stdin:
                pickle.dump(job, process.stdin)
            for line in process.stdout:
                if line.startswith(_MARK):
                    message = json.loads(line.removeprefix(_MARK))
                    if message[0] == "frames":
                        progress(message[1])
                    else:
                        outcome = message
                elif found := _COMPLAINT.search(line):
                    complaint = complaint or found[1].decode(errors="replace").strip()
            status = process.wait()
        finally:
            process.kill()
    _raise_for(outcome, status, complaint, job)


def _raise_for(outcome: list[Any], status: int, complaint: str, job: _Job) -> None:
    kind, *details = outcome
    if kind == "input":
        raise InputError(details[0])
    if kind == "disk":
        raise OSError(*details)
    if kind == "encoder":
        cause = f"{details[0]}: {complaint}" if complaint else details[0]
        raise EncoderError(f"{job.source}: {cause}; choose another --codec or other --heights")
    if kind == "died":
        raise EncoderError(
            f"{job.source}: {job.encoding.encoder} died ({cause_of_death(status)}); "
            "check the free memory, or choose another --codec"
        )


def serve() -> None:
    try:
        _encode(pickle.load(sys.stdin.buffer))
        _send("done")
    except InputError as error:
        _send("input", str(error))
    except OSError as error:
        _send("disk", error.errno, error.strerror)
    except Exception as error:
        _send("encoder", str(error) if isinstance(error, Error) else f"the encode failed ({error!r})")
    os._exit(0)  # an encoder that was stopped halfway can hang when it is freed


def _encode(job: _Job) -> None:
    reading = job.reading
    with Video(
        job.source, stream=reading.stream, size=reading.size, pix_fmt=reading.pix_fmt, fps=reading.fps
    ) as video:
        frames = islice(video, reading.frames)
        first = next(frames)
        size = encodable_size(first.luma.shape[1], first.luma.shape[0], job.height)
        target = replace(
            Format.like(first, size, reading.range, reading.transfer),
            fps=video.fps or reading.fps or NOMINAL_FPS,
            sample_aspect=sample_aspect(video),
        )
        metadata = {"comment": job.comment} if job.comment else {}
        counted = _counted(chain([first], frames))
        count = write_draft(job.draft, job.container, counted, job.encoding, target, job.threads, metadata)
    check_encode(job.draft, job.encoding, target, count)


def _counted(frames: Iterator[Frame]) -> Iterator[Frame]:
    for done, frame in enumerate(frames):
        _send("frames", done)
        yield frame


def _send(*message: object) -> None:
    try:
        os.write(1, b"\n" + _MARK + json.dumps(message).encode() + b"\n")
    except OSError:
        os._exit(1)  # nobody is listening any more
