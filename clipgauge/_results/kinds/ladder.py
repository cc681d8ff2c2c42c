"""The result of `ladder`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NotRequired, TypedDict

from scoring._internal import Document, Notice, Saveable, json_line, new_document

from ..._base.files import write_text
from ..documents import Kind
from ..summary import Span, Stretch


class Excerpt(Span):
    """A part of the source that the sample holds. `chosen_for` is "banding" or "spread"."""

    chosen_for: str
    banding_risk: float


class SourceFacts(TypedDict):
    source: str
    width: int | None
    height: int | None
    frames: int | None
    fps: float | None
    bit_depth: int | None
    range: str | None
    transfer: str | None
    cambi_mean: float | None
    complete: NotRequired[bool | None]


class LadderSource(SourceFacts):
    """`cheapest` and `closest` name a `file`. `command` is that of the cheapest."""

    cambi_worst_second: float | None
    si_mean: float | None
    si_max: float | None
    ti_mean: float | None
    ti_max: float | None
    excerpts: list[Excerpt] | None
    cheapest: str | None
    closest: str | None
    command: str | None


class EncodeFacts(TypedDict):
    source: str
    name: str
    codec: str
    width: int
    height: int
    qp: int | None
    bit_depth: int
    transfer: str
    frames: int
    bitrate_kbps: float | None


class Measures(TypedDict):
    """What a requirement may name, besides the bitrate, the size and the depth."""

    vmaf_mean: float | None
    vmaf_min: float | None
    vmaf_median: float | None
    psnr_mean: float | None
    psnr_min: float | None
    psnr_median: float | None
    cambi_mean: float | None
    cambi_max: float | None
    cambi_p95: float | None
    cambi_worst_second: float | None
    banded_seconds: float | None
    banded_share: float | None
    cambi_added_mean: float | None
    cambi_added_max: float | None
    cambi_added_worst_second: float | None
    banded_added_seconds: float | None


class LadderEncode(EncodeFacts, Measures):
    """`file` is only a name unless the encodes were kept. `meets` is None without requirements."""

    file: str
    variant: str
    crf: float | None
    target_kbps: float | None
    preset: str | None
    complete: bool
    film_grain: bool
    banded: list[Stretch]
    meets: bool | None
    unmet: list[str]
    command: str | None


class Curve(TypedDict):
    codec: str
    bit_depth: int
    variant: str


class BdRate(TypedDict):
    """The percentage of bitrate that `test` needs over `anchor`, or None where the curves don't overlap.

    `height` is None for the curves through the best encodes of all heights.
    """

    source: str
    differs_in: str
    anchor: Curve
    test: Curve
    height: int | None
    metric: str
    bd_rate: float | None
    quality_low: float | None
    quality_high: float | None


class StudySettings(TypedDict):
    """Those that are read again. The grid and the settings of `extract` stand beside them."""

    version: str
    encoder: dict[str, str] | None
    cambi_limit: float
    frames: int | None
    every: int
    cambi: dict[str, float | str | None]


class LadderSettings(StudySettings):
    require: list[str]
    sample: float | None
    vmaf_model: str
    options: dict[str, str | float | bool]
    variants: dict[str, dict[str, str | float | bool]]
    output_dir: str | None


class LadderDocument(Document):
    complete: bool
    settings: LadderSettings
    sources: list[LadderSource]
    encodes: list[LadderEncode]
    bd_rates: list[BdRate]
    errors: list[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult(Saveable):
    complete: bool
    errors: list[str]
    warnings: list[Notice]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` as JSON, whole or not at all. `clipgauge.load` reads it back."""
        write_text(path, json_line(self.to_dict()))


def result_of(kind: type[Any], document: Mapping[str, Any]) -> Any:
    return kind(**{entry.name: document[entry.name] for entry in fields(kind)})


@dataclass(frozen=True, kw_only=True, repr=False)
class Ladder(StudyResult):
    """What `ladder` returns. The fields are those of its JSON document; each list suits `pandas.DataFrame`.

    encodes: each with its settings, bitrate in kbit/s, VMAF, PSNR in dB, banding and `ffmpeg` command.
    sources: each with the `file` of its `cheapest` encode that meets the requirements, or of the `closest`.
    bd_rates: in per cent; a negative one is a saving.
    errors: what could not be read, encoded or written; `complete` is then false.

    >>> result = clipgauge.ladder("source.mp4", encodes=["encode.mp4"])
    >>> result.encodes[0]["file"], result.complete
    ('encode.mp4', True)
    """

    settings: LadderSettings
    sources: list[LadderSource]
    encodes: list[LadderEncode]
    bd_rates: list[BdRate]

    def to_dict(self) -> LadderDocument:
        """The document that `clipgauge ladder` writes."""
        return new_document("ladder", vars(self))

    def __repr__(self) -> str:
        return f"<Ladder: {len(self.sources)} sources, {len(self.encodes)} encodes>"


def _check(document: LadderDocument) -> None:
    files = {(row["source"], row["file"]) for row in document["encodes"]}
    if not files or {row["source"] for row in document["sources"]} != {source for source, _ in files}:
        raise ValueError("its sources and its encodes do not match")
    for row in document["sources"]:
        if any(file and (row["source"], file) not in files for file in (row["cheapest"], row["closest"])):
            raise ValueError("it names an encode that it does not list")


KIND = Kind(
    command="ladder",
    document=LadderDocument,
    result=lambda document: result_of(Ladder, document),
    check=_check,
)
