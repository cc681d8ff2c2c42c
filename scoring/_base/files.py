"""Atomic writing: a file is there whole, or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import Error


@contextmanager
def atomic_path(path: str | os.PathLike[str], failure: type[Exception] = Error) -> Iterator[Path]:
    """Give a path to write to, and move it onto `path` if the block succeeds.

    The draft ends in `.part`, so a writer that goes by extension must be told the format.
    """
    target = Path(path)
    try:
        if _is_stream(target):
            yield target
            return
        target = target.resolve()
        draft = target.with_name(f".{shortened(target.name, 220)}.{secrets.token_hex(4)}.part")
        try:
            draft.touch()
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise failure(cannot_write(path, error)) from error


def write_text(path: str | os.PathLike[str], text: str, failure: type[Exception] = Error) -> None:
    # Appending, since a stream may lead to a log that must keep its start.
    with atomic_path(path, failure) as draft, draft.open("ab") as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def shortened(name: str, size: int) -> str:
    """The start of a file name, in no more than `size` bytes."""
    return os.fsencode(name)[:size].decode(errors="ignore")


def _is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which renaming would replace."""
    is_descriptor = path.as_posix().startswith(("/dev/std", "/dev/fd/"))
    return is_descriptor or (path.exists() and not path.is_file() and not path.is_dir())


def cannot_write(path: str | os.PathLike[str], error: OSError) -> str:
    return (
        f"{os.fspath(path)}: cannot write ({error.strerror or error}); "
        "check that the folder exists, is writable and has room"
    )
