"""Everything that decides the numbers of a measurement."""

import inspect
import math
import os
import pkgutil
import re
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, asdict, dataclass, field, fields, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import cambi as cambi_package
import siti as siti_package
from lumaframes._internal import RANGES, TRANSFERS, check_choice, check_number

from .._base.errors import SettingsError
from .._results.documents import kind_of, read_documents
from .._results.summary import CAMBI_ANNOYING

if TYPE_CHECKING:
    from .._results.kinds.features import Rectangle

_PARTS: dict[str, Any] = {"siti": siti_package.Settings, "cambi": cambi_package.Settings}
_FIRST_FEATURES = ("siti", "cambi", "mcti", "crf")  # the others follow by name
_RECTANGLE = re.compile(r"(\d{1,9})[xX×](\d{1,9})\+(\d{1,9})\+(\d{1,9})")
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,4}):(?=[0-5]\d(?!\d)))?(\d{1,9}(?:\.\d*)?|\.\d+)")


class Crop(NamedTuple):
    """A rectangle of the frame as it is stored, before any rotation. x and y are its top left corner."""

    width: int
    height: int
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}+{self.x}+{self.y}"

    def to_dict(self) -> "Rectangle":
        return {"width": self.width, "height": self.height, "x": self.x, "y": self.y}

    @classmethod
    def parse(cls, text: object) -> "Crop":
        parts = _RECTANGLE.fullmatch(str(text).strip())
        if not parts or not int(parts[1]) or not int(parts[2]):
            raise SettingsError(f"`crop` is {text!r}; give auto, or a rectangle such as 1920x800+0+140")
        return cls(*map(int, parts.groups()))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to measure, and how to read the input. None leaves a choice to the file.

    features: any of "siti", "cambi", "mcti", "crf" and "vca"; with a reference also "vmaf" and "psnr".
    reference: the source of an encode. Frames are paired by time, and `cambi_added` is measured.
    reference_offset: the time in the source of the encode's first frame, in seconds; None finds it.
    vmaf_model: the name of one that libvmaf has built in, or a .json file; None is FFmpeg's default.
    complexity_height: measure siti, mcti, vca and crf after scaling to this many lines. CAMBI is untouched.
    cambi_limit: the CAMBI from which frames count as banded.
    crop: "auto" to leave out black bars, or a rectangle as "WxH+X+Y".
    start, end: measure the frames from `start` up to but not including `end`; seconds or "HH:MM:SS.mmm".
    frames: read no more than this many frames.
    every: measure each Nth frame, starting with the first. TI still compares adjacent frames.
    range, transfer: override the tags, with "limited" or "full" and "sdr", "hdr10" or "hlg".
    stream, reference_stream: which video track, counting from 0.
    size, pix_fmt: (width, height) and FFmpeg's name of the pixel format, for headerless video.
    fps: the frame rate of input that has none.
    film_grain: whether the decoder adds the grain that an AV1 stream describes.
    siti, cambi: the features' own settings, as objects or as dicts.
    cambi_preset: "vmaf-v1" gives `cambi` the options of the VMAF v1 models, except those that it sets itself.

    >>> clipgauge.Settings(features=["cambi"], start="1:30").start
    90.0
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
    film_grain: bool = True
    reference: str | None = None
    reference_offset: float | None = None
    reference_stream: int | None = None
    vmaf_model: str | None = None
    complexity_height: int | None = None
    cambi_limit: float = CAMBI_ANNOYING
    crop: str | None = None
    start: float | None = None
    end: float | None = None
    siti: siti_package.Settings = field(default_factory=siti_package.Settings)
    cambi: cambi_package.Settings = field(default_factory=cambi_package.Settings)
    cambi_preset: InitVar[str | None] = None

    def __post_init__(self, cambi_preset: str | None) -> None:
        names: Any = self.features.split(",") if isinstance(self.features, str) else self.features
        names = [str(name).strip() for name in names] if isinstance(names, list | tuple | set) else [names]
        known = feature_names()
        for name in names or [""]:
            check_choice("a feature", name, known)
        self._set("features", tuple(name for name in known if name in names))
        if cambi_preset is not None:
            self._set("cambi", _over_preset(cambi_preset, self.cambi))
        for name, kind in _PARTS.items():
            if not isinstance(getattr(self, name), kind):
                self._set(name, changed(kind(), getattr(self, name)))
        check_number("every", self.every, 1, math.inf, whole=True)
        check_choice("range", self.range, (None, *RANGES))
        check_choice("transfer", self.transfer, (None, *TRANSFERS))
        if self.frames is not None:
            check_number("frames", self.frames, 1, math.inf, whole=True)
        for name in ("stream", "reference_stream"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0, math.inf, whole=True)
        if self.fps is not None:
            check_number("fps", self.fps, 0.001, 100000)
        if self.size is not None:
            if not isinstance(self.size, list | tuple) or len(self.size) != 2:
                raise SettingsError(f"size is {self.size!r}; give (width, height)")
            for side in self.size:
                check_number("a side of size", side, 1, math.inf, whole=True)
            self._set("size", tuple(self.size))
        check_choice("`film_grain`", self.film_grain, (True, False, "on", "off"))
        self._set("film_grain", self.film_grain in (True, "on"))
        check_number("`cambi_limit`", self.cambi_limit, 0.001, 1000)
        if self.complexity_height is not None:
            check_number("`complexity_height`", self.complexity_height, 16, 8192, whole=True)
        self._check_part()
        self._check_reference()

    def _check_part(self) -> None:
        if self.crop not in (None, "auto"):
            self._set("crop", str(Crop.parse(self.crop)))
        for name in ("start", "end"):
            if getattr(self, name) is not None:
                self._set(name, _seconds(name, getattr(self, name)))
        if self.end is not None and self.end <= (self.start or 0):
            raise SettingsError(f"`end` ({self.end:g} s) is not after `start`; give a later one")

    def _check_reference(self) -> None:
        if self.vmaf_model is not None:
            self._set("vmaf_model", str(self.vmaf_model))
        if self.reference is not None:
            if not isinstance(self.reference, str | os.PathLike) or not os.fspath(self.reference):
                raise SettingsError(f"`reference` is {self.reference!r}; give the path of the source")
            self._set("reference", os.fspath(self.reference))
        if self.reference_offset is not None:
            check_number("`reference_offset`", self.reference_offset, -1e6, 1e6)
            if self.reference is None:
                raise SettingsError("`reference_offset` is a time in the source; name it with `reference`")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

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


def feature_names() -> list[str]:
    """Those of the modules in `features`, which are not imported for this."""
    package = find_spec(f"{__package__}.features")
    assert package
    found = [module.name for module in pkgutil.iter_modules(package.submodule_search_locations)]
    return list(dict.fromkeys([*_FIRST_FEATURES, *sorted(found)]))


def _over_preset(name: str, own: Any) -> cambi_package.Settings:
    if isinstance(own, cambi_package.Settings):
        own = dict(asdict(own).items() - asdict(cambi_package.Settings()).items())
    return changed(cambi_package.Settings.preset(name), own)


def _seconds(name: str, time: Any) -> float:
    if isinstance(time, str):
        parts = _TIME.fullmatch(time.strip())
        if not parts:
            raise SettingsError(f"`{name}` is {time!r}; give seconds or HH:MM:SS.mmm, such as 90 or 1:30")
        time = 3600 * int(parts[1] or 0) + 60 * int(parts[2] or 0) + float(parts[3])
    check_number(f"`{name}`", time, 0, 1e9)
    return float(time)


def settings_with(settings: Settings | None, changes: Mapping[str, Any]) -> Settings:
    if not isinstance(settings, Settings | None):
        raise SettingsError(f"settings is {settings!r}; give a clipgauge.Settings, or use Settings.load")
    return changed(settings or Settings(), changes)


def changed(settings: Any, changes: Any) -> Any:
    """A copy of any settings object with some fields changed."""
    names = list(inspect.signature(type(settings)).parameters)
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
