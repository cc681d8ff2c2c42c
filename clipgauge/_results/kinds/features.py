"""The measurements of one clip."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from scoring._internal import Document, Notice, json_line, listed, new_document, notice

from ..._base.errors import InputError
from ..._base.files import write_text
from ..documents import Kind, kind_of, read_documents
from ..summary import CAMBI_ANNOYING, Span, Stretch, Timeline, banding

if TYPE_CHECKING:
    import pandas as pd

_VIDEO_COLUMNS = (
    "width",
    "height",
    "frames",
    "fps",
    "codec",
    "bit_depth",
    "range",
    "transfer",
    "bitrate_kbps",
)


class Rectangle(TypedDict):
    width: int
    height: int
    x: int
    y: int


class VideoFacts(TypedDict):
    """Of the frames that were read. `whole` says whether they are all that the file has."""

    width: int
    height: int
    frames: int
    fps: float | None
    codec: str | None
    bit_depth: int
    range: str
    transfer: str
    bitrate_kbps: float | None
    pix_fmt: str | None
    rotation: int
    out_of_range: float
    complexity_height: NotRequired[int]
    assumed: list[str]
    stream: NotRequired[int]
    start_frame: NotRequired[int]
    duration: NotRequired[float | None]
    whole: NotRequired[bool]
    film_grain: NotRequired[bool]
    crop: NotRequired[Rectangle | None]


class Reference(TypedDict):
    """`offset` is the time in the source of the encode's first frame."""

    input: str
    offset: float


class _SitiUsed(TypedDict):
    hdr_mode: str
    color_range: str
    eotf: Literal["bt1886", "inv_srgb"]
    gamma: float
    l_min: float
    l_max: float
    domain: str
    pu21_mode: str
    legacy: bool
    hlg_curve: str


class _MctiUsed(_SitiUsed):
    estimator: str
    opencv: str
    block: int


class _CambiUsed(TypedDict):
    eotf: Literal["bt1886", "pq"]


class _CrfUsed(TypedDict):
    encoder: str
    x264_version: str | None
    crf: float
    preset: str
    pix_fmt: str


_USED = {"siti": _SitiUsed, "mcti": _MctiUsed, "cambi": _CambiUsed, "crf": _CrfUsed}


class UsedSettings(TypedDict):
    """Those that a result is read by. A feature that was measured has an object too, typed in `_USED`.

    log_of: the program in whose log the values stood. Such a log has no version and no feature's settings.
    """

    features: list[str]
    every: int
    version: NotRequired[str]
    log_of: NotRequired[str]
    frames: NotRequired[int | None]
    cambi_limit: NotRequired[float]
    complexity_height: NotRequired[int | None]
    from_video: NotRequired[list[str]]


class FeaturesDocument(Document):
    """Each of `shots` also has the `_mean` and `_max` of every series."""

    input: str | None
    complete: bool
    video: VideoFacts
    settings: UsedSettings
    summary: dict[str, float | None]
    frames: dict[str, list[float | None]]
    shots: NotRequired[list[Span]]
    banded: NotRequired[list[Stretch]]
    banded_added: NotRequired[list[Stretch]]
    reference: NotRequired[Reference]
    file: NotRequired[dict[str, int]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The measurements of one clip. The fields are those of its JSON document; None is "does not exist".

    input, complete: the name as it was given; false if the video is damaged or was interrupted.
    video, settings: the facts of the frames that were read, and what shaped the numbers.
    frames: a list for "time", in seconds from the file's first frame, and one for each series.
        Entry i is frame `video["start_frame"]` + i × `settings["every"]`.
    summary: the statistics of each series, `cambi_worst_second`, `banded_seconds` and other totals.
    shots: the frames between cuts, each with the mean and the maximum of every series.
    banded, banded_added: the stretches in which CAMBI, or what the encode adds to it, is at the limit.
    reference: the source that the frames were paired with, and their offset in it, in seconds.
    file: set in a batch's stored results, where it tells whether the input has changed since.

    >>> result = clipgauge.extract("encode.mp4")
    >>> len(result.shots), len(result.frames["cambi"]) == result.video["frames"]
    (1, True)
    """

    input: str | None
    complete: bool
    video: VideoFacts
    settings: dict[str, Any]
    summary: dict[str, float | None]
    frames: dict[str, list[float | None]]
    warnings: list[Notice]
    file: dict[str, int] | None = None
    shots: list[Any] | None = None
    banded: list[Stretch] | None = None
    banded_added: list[Stretch] | None = None
    reference: Reference | None = None

    def to_dict(self) -> FeaturesDocument:
        """The document that `clipgauge extract` writes."""
        content = {name: value for name, value in vars(self).items() if value is not None or name == "input"}
        return new_document("features", content)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each measured frame, indexed by its number, with NaN where a value does not exist."""
        import pandas as pd

        return pd.DataFrame(self.frames, pd.Index(frame_numbers(self), name="frame"), dtype=float)

    def to_row(self) -> dict[str, Any]:
        """The clip's row in the CSV. `pandas.DataFrame(r.to_row() for r in results)` lists many clips."""
        video = {column: self.video.get(column) for column in _VIDEO_COLUMNS}
        if "complexity_height" in self.video:
            video["complexity_height"] = self.video["complexity_height"]
        if self.reference:
            video["reference_offset"] = self.reference["offset"]
        return {"input": self.input, "complete": self.complete, **video, **self.summary}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` as JSON, whole or not at all."""
        write_text(path, json_line(self.to_dict()))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a file that holds one result. `load_all` reads one that holds several."""
        results = cls.load_all(path)
        if len(results) > 1:
            raise InputError(f"{os.fspath(path)}: holds {len(results)} results; use Result.load_all")
        return results[0]

    @classmethod
    def load_all(cls, path: str | os.PathLike[str]) -> "list[Result]":
        """Read every result in a file of `extract`."""
        documents = read_documents(path)
        if other := next((kind for kind in map(kind_of, documents) if kind != "features"), None):
            raise InputError(f"{os.fspath(path)}: is a result of {other}; give one of extract")
        return [_result(document) for document in documents]

    def __repr__(self) -> str:
        means = ", ".join(
            f"{key}={value:.3f}"
            for key, value in self.summary.items()
            if value is not None and key.endswith("_mean")
        )
        return f"<Result of {self.input!r}, {self.video.get('frames')} frames: {means}>"


def _result(document: Mapping[str, Any]) -> Result:
    return Result(**{entry.name: document[entry.name] for entry in fields(Result) if entry.name in document})


def _check(document: FeaturesDocument) -> None:
    settings = document["settings"]
    times, every = document["frames"].get("time"), settings["every"]
    if not times or any(len(series) != len(times) for series in document["frames"].values()):
        raise ValueError("its lists of frames are empty or differ in length")
    if every < 1 or len(range(0, document["video"]["frames"], every)) != len(times):
        raise ValueError("its lists of frames do not match its number of frames")
    if any(
        not isinstance(value, int | float | None)
        for shot in document.get("shots", ())
        for value in shot.values()
    ):
        raise ValueError("a shot has a value that is no number")
    if not settings.get("log_of"):
        _check_used(settings)


def _check_used(settings: Mapping[str, Any]) -> None:
    import msgspec

    if "version" not in settings:
        raise ValueError("its settings have no version")
    for name in settings["features"]:
        try:
            msgspec.convert(settings.get(name, {}), _USED.get(name, dict))
        except ValueError as error:
            raise ValueError(f"in settings.{name}: {str(error).lower()}") from error


def frame_numbers(result: Result) -> range:
    """Of the measured frames, counted from the file's first. `stop` follows the last frame read."""
    start = result.video.get("start_frame", 0)
    return range(start, start + result.video["frames"], result.settings.get("every", 1))


def timeline(result: Result) -> Timeline:
    times, video, numbers = result.frames["time"], result.video, frame_numbers(result)
    end = None
    if times[0] is not None and times[-1] is not None:
        if duration := video.get("duration"):
            end = times[0] + duration
        elif video["fps"]:
            end = times[-1] + (numbers.stop - numbers[-1]) / video["fps"]
    return Timeline(numbers, times, end and round(end, 6))


def with_stretches(result: Result, limit: float | None = None) -> Result:
    """The result with its banded stretches: at another limit, or where a stored one has none yet."""
    stored = result.settings.get("cambi_limit", CAMBI_ANNOYING)
    if "cambi" not in result.frames or (result.banded is not None and limit in (None, stored)):
        return result
    lists, summary = banding(timeline(result), result.frames, limit or stored)
    settings = result.settings | {"cambi_limit": limit or stored}
    return replace(result, **lists, summary=result.summary | summary, settings=settings)


def extreme_frame(
    result: Result, series: str, *, lowest: bool = False
) -> tuple[int, float | None, float] | None:
    """The number, time and value of the first frame at which a series is highest, or lowest."""
    frames = zip(frame_numbers(result), result.frames["time"], result.frames.get(series, ()), strict=False)
    measured = [(number, time, value) for number, time, value in frames if value is not None]
    return (min if lowest else max)(measured, key=lambda frame: frame[2], default=None)


def mixed_sizes(videos: Iterable[Mapping[str, Any]]) -> list[Notice]:
    """The warning that belongs wherever the SI of these clips stands side by side."""
    sizes: dict[object, str] = {}
    for video in videos:
        size, scaled = (video["width"], video["height"]), video.get("complexity_height")
        sizes[scaled or tuple(sorted(size))] = (
            f"scaled to {scaled} lines" if scaled else "{}x{}".format(*size)
        )
    message = (
        f"the clips differ in size ({listed(sizes.values(), 6)}); SI does not compare across resolutions, "
        "unless they are measured at one `complexity_height`"
    )
    return [notice("mixed-sizes", message)] if len(sizes) > 1 else []


KIND = Kind(command="extract", document=FeaturesDocument, result=_result, check=_check)
