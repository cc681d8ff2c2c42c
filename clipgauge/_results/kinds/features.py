"""The measurements of one clip."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from scoring._internal import Document as Header
from scoring._internal import Notice, json_line, listed, new_document, notice

from ..._base.errors import InputError
from ..._base.files import write_text
from ..documents import Document, Kind, kind_of, read_documents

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


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The fields are those of the JSON document, with None for a value that does not exist.

    `frames` holds a list for "time" and for each series; entry i is frame i × `settings["every"]`.
    `file` is set in a batch's stored results, where it tells whether the input has changed since.
    """

    input: str | None
    complete: bool
    video: dict[str, Any]
    settings: dict[str, Any]
    summary: dict[str, float | None]
    frames: dict[str, list[float | None]]
    warnings: list[Notice]
    file: dict[str, int] | None = None

    def to_dict(self) -> Document:
        content = {name: value for name, value in vars(self).items() if name != "file" or value}
        return new_document("features", content)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each measured frame, indexed by its number, with NaN where a value does not exist."""
        import pandas as pd

        return pd.DataFrame(self.frames, pd.Index(frame_numbers(self), name="frame"), dtype=float)

    def to_row(self) -> dict[str, Any]:
        """The clip's row in the CSV. `pandas.DataFrame(r.to_row() for r in results)` lists many clips."""
        video = {column: self.video.get(column) for column in _VIDEO_COLUMNS}
        return {"input": self.input, "complete": self.complete, **video, **self.summary}

    def save(self, path: str | os.PathLike[str]) -> None:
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
        return [from_document(document, os.fspath(path)) for document in read_documents(path)]

    def __repr__(self) -> str:
        means = ", ".join(
            f"{key}={value:.3f}"
            for key, value in self.summary.items()
            if value is not None and key.endswith("_mean")
        )
        return f"<Result of {self.input!r}, {self.video.get('frames')} frames: {means}>"


def from_document(document: Mapping[str, Any], origin: str) -> Result:
    if kind_of(document) != "features":
        raise InputError(f"{origin}: is a result of {kind_of(document)}; give one of extract")
    kinds = {
        "complete": bool,
        "video": dict,
        "settings": dict,
        "summary": dict,
        "frames": dict,
        "warnings": list,
    }
    for name, kind in kinds.items():
        if not isinstance(document.get(name), kind):
            raise InputError(f"{origin}: its {name!r} is missing or damaged; measure the clip again")
    return Result(**{entry.name: document.get(entry.name) for entry in fields(Result)})  # type: ignore[arg-type]


def frame_numbers(result: Result) -> range:
    every = result.settings.get("every", 1)
    return range(0, every * len(result.frames["time"]), every)


def extreme_frame(
    result: Result, series: str, *, lowest: bool = False
) -> tuple[int, float | None, float] | None:
    """The number, time and value of the first frame at which a series is highest, or lowest."""
    frames = zip(frame_numbers(result), result.frames["time"], result.frames.get(series, ()), strict=False)
    measured = [(number, time, value) for number, time, value in frames if value is not None]
    return (min if lowest else max)(measured, key=lambda frame: frame[2], default=None)


def mixed_sizes(videos: Iterable[Mapping[str, Any]]) -> list[Notice]:
    """The warning that belongs wherever the SI of these clips stands side by side."""
    sizes = {tuple(sorted((video["width"], video["height"]))): video for video in videos}
    named = listed((f"{video['width']}x{video['height']}" for video in sizes.values()), 6)
    message = f"the clips differ in size ({named}); SI does not compare across resolutions"
    return [notice("mixed-sizes", message)] if len(sizes) > 1 else []


CAMBI_ANNOYING = 5.0


KIND = Kind(command="extract", document=Header, result=lambda document: from_document(document, ""))
