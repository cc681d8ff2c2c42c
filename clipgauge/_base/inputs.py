"""From the names that a user gives to the videos that they mean."""

import os
from collections.abc import Iterable
from pathlib import Path

from lumaframes._internal import files_of_playlist
from scoring._internal import PICTURE_SUFFIXES, VIDEO_SUFFIXES

from .errors import InputError


def looks_like_video(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in VIDEO_SUFFIXES


def find_videos(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """The names as given, but each folder as the videos in it and below it, sorted; none twice."""
    found: list[str] = []
    for name in (os.fspath(path) for path in paths):
        found += _videos_in(name) if name != "-" and os.path.isdir(name) else [name]  # noqa: PTH112
    return list(dict.fromkeys(found))


def read_list(path: Path) -> list[str]:
    """One name a line. Relative names start from the working folder, as `find` writes them."""
    try:
        content = path.read_bytes()
        text = content.decode("utf-16") if content[:2] in (b"\xff\xfe", b"\xfe\xff") else os.fsdecode(content)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not text"
        raise InputError(
            f"{path}: cannot read the list ({cause}); give a text file of one path a line"
        ) from error
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").split("\n")
    return [line for line in lines if line.strip()]


def _videos_in(folder: str) -> list[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be listed ({error.strerror}); check its permissions")

    files: list[str] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [str(Path(parent, name)) for name in sorted(names) if not name.startswith(".")]
    if videos := _without_segments(list(filter(looks_like_video, files))):
        return videos
    if any(name.lower().endswith(PICTURE_SUFFIXES) for name in files):
        raise InputError(
            f"{folder}: holds pictures but no video; name a sequence as in {Path(folder, '%04d.png')}"
        )
    raise InputError(f"{folder}: holds no video; name a folder that does, or the files themselves")


def _without_segments(videos: list[str]) -> list[str]:
    """What a playlist names is part of it, and no clip of its own."""
    paths = {name: Path(os.path.abspath(name)) for name in videos}  # noqa: PTH100 (it keeps links)
    parts: set[Path] = set()
    for path in paths.values():
        if path.suffix.lower() == ".m3u8":
            named = files_of_playlist(path)
            parts |= {path} if named is None else named
    return [name for name in videos if paths[name] not in parts]


def is_pipe(source: str) -> bool:
    """Whether only this process can read the source, and only once."""
    try:
        return source == "-" or Path(source).is_fifo() or source.startswith(("/dev/fd/", "/dev/stdin"))
    except OSError:
        return False


def check_rereadable(name: str, remedy: str) -> None:
    path = Path(name)
    if name == "-" or (path.exists() and not path.is_file() and not path.is_dir()):
        label = "standard input" if name == "-" else name
        raise InputError(f"{label}: a pipe can be read only once, and this takes several passes; {remedy}")
