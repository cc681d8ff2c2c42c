"""A folder with one result for each clip, and checkpoints of long ones, which a later run picks up."""

import hashlib
import os
import stat
from array import array
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scoring._internal import __version__, shortened

from ..._base.errors import Error
from ..._base.files import atomic_path, make_folder, remove_drafts
from ..._results.kinds.features import Result
from ..settings import from_record
from .jobs import Job

if TYPE_CHECKING:
    from ..assembly import Part
    from ..extract import Plan

_SEAL_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Checkpoint:
    """The first frames of a clip. `identity` changes with the files, the settings and our version."""

    path: Path
    identity: str

    def save(self, plan: "Plan", part: "Part") -> None:
        import msgspec

        content = msgspec.msgpack.encode(
            (plan, part), enc_hook=lambda column: (column.typecode, column.tobytes())
        )
        with atomic_path(self.path) as draft:
            draft.write_bytes(self._seal(content) + content)

    def load(self) -> "tuple[Plan | None, Part | None]":
        """One that is missing, damaged or of other inputs costs only time."""
        with suppress(OSError, ValueError):
            stored = self.path.read_bytes()
            seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if seal == self._seal(content):
                import msgspec

                from ..assembly import Part
                from ..extract import Plan

                return msgspec.msgpack.decode(content, type=tuple[Plan, Part], dec_hook=_column)
        return None, None

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self.identity.encode(errors="backslashreplace") + content).digest()


def _column(kind: type, stored: Any) -> array:
    return array(*stored)


class Store:
    def __init__(self, folder: Path, jobs: list[Job]) -> None:
        self._folder = make_folder(folder)
        # Taken before measuring, so that a file which changes meanwhile is measured again next time.
        self._stamps = {job.source: _stamps(job) for job in jobs}
        paths = [self._path(job.source) for job in jobs]
        remove_drafts(folder, {path.name for path in (*paths, *map(_checkpoint_path, paths))})

    def find(self, job: Job) -> Result | None:
        """The stored result, if it is of this very file, these settings and this version."""
        try:
            result = Result.load(self._path(job.source))
            settings = from_record(result.settings)
        except Error:
            return None
        is_current = result.file and result.file == self._stamps[job.source]
        if is_current and settings == job.settings and result.settings.get("version") == __version__:
            return replace(result, input=job.source)
        return None

    def keep(self, job: Job, result: Result) -> Result:
        result = replace(result, file=self._stamps[job.source])
        path = self._path(job.source)
        result.save(path)
        for leftover in (_checkpoint_path(path), incomplete_path(path)):
            with suppress(OSError):
                leftover.unlink()
        return result

    def keep_incomplete(self, job: Job, result: Result) -> None:
        result.save(place_for_incomplete(self._path(job.source)))

    def checkpoint(self, job: Job) -> Checkpoint | None:
        stamps = self._stamps[job.source]
        identity = repr((stamps, job.settings, __version__))
        return Checkpoint(_checkpoint_path(self._path(job.source)).absolute(), identity) if stamps else None

    def _path(self, source: str) -> Path:
        # The digest tells equal names apart, whatever else is in the batch.
        path = Path(os.path.realpath(Path(source).parent), Path(source).name)
        digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
        return self._folder / f"{shortened('stdin' if source == '-' else path.name, 160)}.{digest}.json"


def incomplete_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.incomplete{path.suffix}")


def place_for_incomplete(path: Path) -> Path:
    """`path`, unless a file there may hold a complete result."""
    with suppress(Error):
        if not path.is_file() or not any(result.complete for result in Result.load_all(path)):
            return path
    return incomplete_path(path)


def _checkpoint_path(path: Path) -> Path:
    return path.with_suffix(".checkpoint")


def _stamps(job: Job) -> dict[str, int] | None:
    own = stamp(job.source)
    if not own or not job.settings.reference:
        return own
    other = stamp(job.settings.reference)
    return own | {f"reference_{key}": value for key, value in other.items()} if other else None


def stamp(source: str) -> dict[str, int] | None:
    try:
        status = Path(source).stat()
    except OSError:
        return None
    if source == "-" or not stat.S_ISREG(status.st_mode):
        return None
    # The change time gives away a replacement that kept the size and the modification time.
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "changed_ns": status.st_ctime_ns}
