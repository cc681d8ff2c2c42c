"""A folder with one result for each clip, which a later run can pick up."""

import hashlib
import os
import stat
from dataclasses import replace
from pathlib import Path

from scoring._internal import __version__, shortened

from ..._base.errors import Error
from ..._base.files import make_folder, remove_drafts
from ..._results.kinds.features import Result
from ..settings import from_record
from .job import Job


class Store:
    def __init__(self, folder: Path, jobs: list[Job]) -> None:
        self._folder = make_folder(folder)
        # Taken before measuring, so that a file which changes meanwhile is measured again next time.
        self._stamps = {job.source: _stamp(job.source) for job in jobs}
        remove_drafts(folder, {self._path(job.source).name for job in jobs})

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
        result.save(self._path(job.source))
        return result

    def _path(self, source: str) -> Path:
        # The digest tells equal names apart, whatever else is in the batch.
        path = Path(os.path.realpath(Path(source).parent), Path(source).name)
        digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
        return self._folder / f"{shortened('stdin' if source == '-' else path.name, 160)}.{digest}.json"


def _stamp(source: str) -> dict[str, int] | None:
    try:
        status = Path(source).stat()
    except OSError:
        return None
    if source == "-" or not stat.S_ISREG(status.st_mode):
        return None
    # The change time gives away a replacement that kept the size and the modification time.
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "changed_ns": status.st_ctime_ns}
