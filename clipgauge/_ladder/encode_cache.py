"""A folder of encodes, which a later run can pick up.

Each encode says in its comment what it was made from and how, so it cannot be parted from that record.
"""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import av

from lumaframes._internal import ANY_METADATA
from scoring._internal import __version__, shortened

from .._base.files import make_folder, remove_drafts
from .._encoding.transcode import Source
from .._measure.batch.store import stamp
from .grid import DEFAULT_VARIANT, Rung

_COMMENT = re.compile(r"clipgauge \w+ (\w{8}) \w+")


class EncodeCache:
    def __init__(self, folder: Path, sources: Sequence[str]) -> None:
        self.folder = make_folder(folder).absolute()
        stems = [_stem(source).casefold() for source in sources]
        self._has_namesake = {source for source in sources if stems.count(_stem(source).casefold()) > 1}

    def place(self, source: str, ending: str) -> Path:
        """Where a file made from `source` belongs. It never takes the place of a video from elsewhere."""
        path = self.folder / f"{_stem(source)}{ending}"
        if source in self._has_namesake or _origin(path) not in (None, _path_digest(source)):
            path = self.folder / f"{_stem(source)}.{_path_digest(source)}{ending}"
        remove_drafts(self.folder, {path.name})
        return path


def ending_of(rung: Rung, height: int) -> str:
    encoding = rung.encoding
    rate = (
        f"qp{encoding.qp}"
        if encoding.qp
        else f"crf{encoding.crf:g}"
        if encoding.crf
        else f"{encoding.bitrate:g}k"
    )
    variant = "" if rung.variant == DEFAULT_VARIANT else f"_{rung.variant}"
    return f"_{encoding.codec}_{height}p_{rate}{variant}_{encoding.bit_depth}bit.mp4"


def recipe_of(source: Source, *how: object) -> str:
    """A file's comment, which changes with everything that shapes it."""
    shaping = _stamps(source.path), replace(source, path=""), how, __version__, av.__version__
    return f"clipgauge ladder {_path_digest(source.path)} {_digest(shaping)}"


def holds(path: Path, recipe: str) -> bool:
    return _comment(path) == recipe


def is_own_file(path: str, folder: Path) -> bool:
    return Path(path).resolve().parent == folder.resolve() and bool(_origin(Path(path)))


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
    return shortened(stem or path.absolute().parent.name, 130)


def _origin(path: Path) -> str | None:
    """The digest of a file's source; empty for a video from elsewhere, and None if there is no video."""
    comment = _comment(path)
    return comment and (found[1] if (found := _COMMENT.fullmatch(comment)) else "")


def _path_digest(source: str) -> str:
    return _digest(os.path.realpath(source))[:8]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _comment(path: Path) -> str | None:
    try:
        container = "matroska" if path.suffix == ".mkv" else "mp4"
        with av.open(f"file:{path.absolute()}", format=container, **ANY_METADATA) as file:
            return file.metadata.get("comment", file.metadata.get("COMMENT", ""))
    except av.FFmpegError:
        return None
