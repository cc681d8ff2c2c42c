"""Everything that decides the numbers of a measurement."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import cambi as cambi_package
import siti as siti_package
from lumaframes._internal import RANGES, TRANSFERS, check_choice, check_number

from .._base.errors import SettingsError
from .._results.documents import kind_of, read_documents
from .features import FEATURES

_PARTS: dict[str, Any] = {"siti": siti_package.Settings, "cambi": cambi_package.Settings}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to measure, and how to read the input. None leaves a choice to the file.

    features: any of "siti", "cambi", "mcti" and "crf".
    frames: read no more than this many frames.
    every: measure each Nth frame, starting with the first. TI still compares adjacent frames.
    range, transfer: override the tags, with "limited" or "full" and "sdr", "hdr10" or "hlg".
    stream: which video track, counting from 0.
    size, pix_fmt: (width, height) and FFmpeg's name of the pixel format, for headerless video.
    fps: the frame rate of input that has none.
    siti, cambi: the features' own settings, as objects or as dicts.
    """

    features: Sequence[str] = ("siti", "cambi")
    frames: int | None = None
    every: int = 1
    range: str | None = None
    transfer: str | None = None
    stream: int | None = None
    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: float | None = None
    siti: siti_package.Settings = field(default_factory=siti_package.Settings)
    cambi: cambi_package.Settings = field(default_factory=cambi_package.Settings)

    def __post_init__(self) -> None:
        names: Any = self.features.split(",") if isinstance(self.features, str) else self.features
        names = [str(name).strip() for name in names] if isinstance(names, list | tuple | set) else [names]
        for name in names or [""]:
            check_choice("a feature", name, FEATURES)
        object.__setattr__(self, "features", tuple(name for name in FEATURES if name in names))
        for name, kind in _PARTS.items():
            if not isinstance(getattr(self, name), kind):
                object.__setattr__(self, name, changed(kind(), getattr(self, name)))
        check_number("every", self.every, 1, math.inf, whole=True)
        check_choice("range", self.range, (None, *RANGES))
        check_choice("transfer", self.transfer, (None, *TRANSFERS))
        if self.frames is not None:
            check_number("frames", self.frames, 1, math.inf, whole=True)
        if self.stream is not None:
            check_number("stream", self.stream, 0, math.inf, whole=True)
        if self.fps is not None:
            check_number("fps", self.fps, 0.001, 100000)
        if self.size is not None:
            if not isinstance(self.size, list | tuple) or len(self.size) != 2:
                raise SettingsError(f"size is {self.size!r}; give (width, height)")
            for side in self.size:
                check_number("a side of size", side, 1, math.inf, whole=True)
            object.__setattr__(self, "size", tuple(self.size))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Settings":
        """The settings that a saved result was asked for. What came from its video's tags stays open."""
        documents = read_documents(path)
        try:
            if any(kind_of(document) != "features" for document in documents):
                raise SettingsError("not a result of extract; give one that is")
            found = {from_record(document.get("settings")) for document in documents}
            if len(found) > 1:
                raise SettingsError("its results differ in their settings; give a file with one result")
        except SettingsError as error:
            raise SettingsError(f"{os.fspath(path)}: {error}") from error
        return found.pop()


def changed(settings: Any, changes: Any) -> Any:
    """A copy of any settings object with some fields changed."""
    names = [entry.name for entry in fields(settings)]
    if not isinstance(changes, Mapping):
        raise SettingsError(f"{changes!r} are no settings; give a dict with any of {', '.join(names)}")
    for name in changes:
        check_choice("a setting's name", name, names)
    return replace(settings, **changes)


def to_record(settings: Settings, used: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Settings as a result holds them: each feature's as `used`, and which of those the video decided."""
    asked = asdict(settings)
    from_video = [
        f"{part}.{name}"
        for part in _PARTS
        for name, value in used.get(part, {}).items()
        if value != asked[part][name]
    ]
    return {**asked, **used, "from_video": from_video}


def from_record(record: Any) -> Settings:
    if not isinstance(record, Mapping):
        raise SettingsError("it holds no settings; give a result of extract")
    values = {entry.name: record[entry.name] for entry in fields(Settings) if entry.name in record}
    for part in _PARTS:
        if isinstance(values.get(part), Mapping):
            decided = record.get("from_video", ())
            values[part] = {
                name: value for name, value in values[part].items() if f"{part}.{name}" not in decided
            }
    return Settings(**values)
