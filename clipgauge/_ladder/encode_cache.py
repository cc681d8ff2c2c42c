"""A folder of encodes and their measurements, which a later run can pick up.

Each encode says in its comment what it was made from and how, so it cannot be parted from that record.
"""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

import av

from lumaframes._internal import ANY_METADATA
from scoring._internal import __version__, shortened

from .._base.files import make_folder, remove_drafts
from .._encoding.codecs import CODECS, Encoding
from .._measure.batch.jobs import Job
from .._measure.batch.store import Store, stamp
from .._measure.settings import Settings
from .._results.kinds.features import Result

_READING = ("frames", "range", "transfer", "stream", "size", "pix_fmt", "fps")
_ENCODE_NAME = re.compile(rf".*_({'|'.join(CODECS)})_\d+p_qp\d+_(8|10)bit\.mp4", re.DOTALL)


class Shelf:
    """keeps: false for a scratch folder, where nothing is stored beyond the encode in hand."""

    def __init__(self, folder: Path, sources: Sequence[str], keeps: bool) -> None:
        self._folder, self.keeps = make_folder(folder), keeps
        stems = [_stem(source).casefold() for source in sources]
        self._has_namesake = {source for source in sources if stems.count(_stem(source).casefold()) > 1}

    def place(self, source: str, encoding: Encoding, height: int) -> Path:
        """Where this encode belongs. It never takes the place of a video from elsewhere."""
        ending = f"_{encoding.codec}_{height}p_qp{encoding.qp}_{encoding.bit_depth}bit.mp4"
        path = self._folder / f"{_stem(source)}{ending}"
        comment = _comment(path)
        if source in self._has_namesake or not (comment is None or comment.startswith(_origin(source))):
            path = self._folder / f"{_stem(source)}.{_path_digest(source)}{ending}"
        remove_drafts(self._folder, {path.name})
        return path

    def holds(self, path: Path, recipe: str) -> bool:
        return _comment(path) == recipe

    def measured(self, path: str, settings: Settings, measure: Callable[[str, Settings], Result]) -> Result:
        if not self.keeps:
            return measure(path, settings)
        job = Job(path, settings, None)
        store = Store(self._folder / "measurements", [job])
        return store.find(job) or store.keep(job, measure(path, settings))


def recipe_of(source: str, encoding: Encoding, height: int, reading: Settings) -> str:
    """An encode's comment, which changes with everything that shapes it."""
    how = (asdict(encoding), encoding.options(), height, [getattr(reading, name) for name in _READING])
    return _origin(source) + _digest((_stamps(source), how, __version__, av.__version__))


def is_own_encode(path: str, folder: Path) -> bool:
    return bool(_ENCODE_NAME.fullmatch(Path(path).name)) and Path(path).resolve().parent == folder.resolve()


def _stamps(source: str) -> object:
    path = Path(source)
    if path.exists():
        return stamp(source)
    return [
        (file.name, stamp(str(file))) for file in sorted(path.parent.iterdir()) if file.suffix == path.suffix
    ]


def _stem(source: str) -> str:
    path = Path(source)
    stem = path.stem if path.exists() else re.sub(r"%\d*d", "", path.stem).strip("_-. ")
    return shortened(stem or path.absolute().parent.name, 150)


def _origin(source: str) -> str:
    return f"clipgauge bitdepth {_path_digest(source)} "


def _path_digest(source: str) -> str:
    return _digest(os.path.realpath(source))[:8]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _comment(path: Path) -> str | None:
    """None if there is no MP4 file that can be read."""
    try:
        with av.open(f"file:{path.absolute()}", format="mp4", **ANY_METADATA) as container:
            return container.metadata.get("comment", "")
    except av.FFmpegError:
        return None
