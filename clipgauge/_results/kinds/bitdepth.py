"""The result of `bitdepth`."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from scoring._internal import Difference, Document, new_document

from ..documents import Kind
from ..summary import Stretch
from .ladder import EncodeFacts, SourceFacts, StudyResult, StudySettings, result_of


class DepthEncode(EncodeFacts):
    """`file` is None if the encode was not kept. `cambi_added` is a mean over the frames."""

    file: str | None
    cambi_mean: float
    cambi_max: float
    cambi_added: float | None
    crf: NotRequired[float | None]
    cambi_worst_second: NotRequired[float]
    duration: NotRequired[float | None]
    banded_seconds: NotRequired[float | None]
    banded: NotRequired[list[Stretch]]
    score: NotRequired[float | None]
    ci_low: NotRequired[float | None]
    ci_high: NotRequired[float | None]


class Pair(TypedDict):
    """`cambi_gain` is the mean CAMBI that 10 bits remove; `bitrate_ratio` is their rate over that of 8."""

    source: str
    codec: str | None
    height: int | None
    qp: int | None
    name_8bit: str
    name_10bit: str
    bitrate_kbps_8bit: float | None
    bitrate_kbps_10bit: float | None
    cambi_8bit: float
    cambi_10bit: float
    added_8bit: float | None
    added_10bit: float | None
    cambi_gain: float
    bitrate_ratio: float | None
    crf: NotRequired[float | None]
    worst_second_8bit: NotRequired[float]
    worst_second_10bit: NotRequired[float]
    score_8bit: NotRequired[float | None]
    score_10bit: NotRequired[float | None]
    score_gain: NotRequired[float | None]


class Cheapest(TypedDict):
    name: str
    bit_depth: int
    height: int
    qp: int | None
    bitrate_kbps: float
    cambi_mean: float
    crf: NotRequired[float | None]
    cambi_worst_second: NotRequired[float]


class EqualBitrate(TypedDict):
    codec: str
    height: int
    bitrate_kbps: float
    cambi_8bit: float
    cambi_10bit: float
    cambi_gain: float
    worst_second_8bit: NotRequired[float]
    worst_second_10bit: NotRequired[float]


class DepthSource(SourceFacts):
    """Without a source file, it is only a name that the encodes share, and its facts are None."""

    is_8bit: bool | None
    is_banded: bool | None
    equal_bitrate: list[EqualBitrate]
    cheapest: Cheapest | None
    cheapest_8bit: Cheapest | None
    cheapest_10bit: Cheapest | None
    cambi_worst_second: NotRequired[float | None]


class Agreement(TypedDict):
    """Of the scores with the mean CAMBI. Each coefficient also has its `_ci_low` and `_ci_high`."""

    n: int
    cambi_mean: float
    score_mean: float
    pearson: float | None
    spearman: float | None
    bit_depth: NotRequired[int]


class DepthScores(TypedDict):
    """`comparison` is that of `scoring.compare`, 10 bits less 8, if any pair has both scores."""

    simulated: bool
    method: str | None
    score_column: str | None
    scale: list[float] | None
    by_depth: list[Agreement]
    overall: Agreement
    unmatched: list[str]
    comparison: NotRequired[Difference | None]


class DepthSettings(StudySettings):
    codec: str | None
    qp: list[int] | None
    heights: list[int] | None
    preset: str | None
    crf: NotRequired[list[float] | None]
    options: NotRequired[dict[str, str | float | bool] | None]


class DepthDocument(Document):
    complete: bool
    settings: DepthSettings
    sources: list[DepthSource]
    encodes: list[DepthEncode]
    pairs: list[Pair]
    scores: DepthScores | None
    errors: list[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class DepthComparison(StudyResult):
    """What `compare_depths` and `compare_pairs` return. The fields are those of its JSON document.

    encodes: each with its bitrate in kbit/s and its banding. `pandas.DataFrame` takes each list as it is.
    pairs: each 8-bit encode beside its 10-bit twin.
    sources: each with its cheapest encodes that do not band, and both depths' CAMBI at equal bitrate.
    scores: if any were given, how they differ by depth and how they follow CAMBI.
    errors: what could not be read, encoded or written; `complete` is then false.

    >>> result = clipgauge.compare_pairs([("encode_8bit.mp4", "encode_10bit.mp4")])
    >>> [row["bit_depth"] for row in result.encodes]
    [8, 10]
    """

    settings: DepthSettings
    sources: list[DepthSource]
    encodes: list[DepthEncode]
    pairs: list[Pair]
    scores: DepthScores | None

    def to_dict(self) -> DepthDocument:
        """The document that `clipgauge bitdepth` writes."""
        return new_document("bitdepth", vars(self))

    def __repr__(self) -> str:
        return f"<DepthComparison: {len(self.sources)} sources, {len(self.pairs)} pairs>"


def _check(document: DepthDocument) -> None:
    names = {row["name"] for row in document["encodes"]}
    if not names or any({pair["name_8bit"], pair["name_10bit"]} - names for pair in document["pairs"]):
        raise ValueError("its pairs and its encodes do not match")
    if {row["source"] for row in document["sources"]} != {row["source"] for row in document["encodes"]}:
        raise ValueError("its sources and its encodes do not match")


KIND = Kind(
    command="bitdepth",
    document=DepthDocument,
    result=lambda document: result_of(DepthComparison, document),
    check=_check,
)
