"""What the frame loop asks of a feature, and how features are found."""

import importlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from scoring._internal import Notice

from .._base.errors import SettingsError
from .._results.summary import STATISTICS
from .settings import Settings

if TYPE_CHECKING:
    from lumaframes import Frame
    from lumaframes._internal import Run
    from siti._internal import Area

    from .record import Format, Record

Columns = Sequence[Sequence[float | None]]  # for each series, a value for each frame


class Series(NamedTuple):
    """A quantity, as tables, figures and the page name it.

    higher_is: None for one that describes a clip without judging it.
    frames_back: how many earlier frames a value rests on. A shot leaves out those that span its cut.
    needs_reference: whether it exists only beside a source.
    """

    name: str
    label: str
    unit: str = ""
    higher_is: Literal["better", "worse"] | None = None
    frames_back: int = 0
    needs_reference: bool = False


class Setup(NamedTuple):
    """video, source: the first frame of each file, with the range and transfer that are in force."""

    settings: Settings
    video: "Format"
    source: "Format | None" = None
    threads: int = 1
    areas: "tuple[Area, Area] | None" = None  # of the two that show the same; None takes that on trust

    @property
    def signal(self) -> tuple[str, str]:
        """The video's transfer and range."""
        return str(self.video.transfer), str(self.video.range)


class Batch(NamedTuple):
    """Consecutive frames of one format.

    start: the number of the first, in the file.
    sources: the source's frame at the time of each; None without a reference, or where it has ended.
    is_wanted: false for frames that only lead in or out, or that `every` passes over.
    """

    start: int
    run: "Run"
    frames: "Sequence[Frame]"
    sources: "Sequence[Frame | None]"
    is_wanted: bool


@dataclass(frozen=True)
class Findings:
    """What a feature adds to a result, beside the statistics of its series."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    summary: Mapping[str, float | None] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)


class Feature:
    """Made once for each part of a clip that is measured. Most need only `series` and `measure`."""

    series: ClassVar[tuple[Series, ...]] = ()
    totals: ClassVar[tuple[Series, ...]] = ()  # the keys of `Findings.summary`
    # With either, the feature sees every frame, and this many before and after those that are asked for.
    lead_in: ClassVar[int] = 0
    lead_out: ClassVar[int] = 0
    is_divisible: ClassVar[bool] = True  # false if `finish` needs what this very object saw
    column_type: ClassVar[str] = "d"  # as in the module `array`

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuse settings that cannot work, before any clip is opened."""

    @property
    def columns(self) -> list[str]:
        """What the record keeps for each frame. Those that are no series stay out of the result."""
        return [series.name for series in offered(self.series, self.setup.settings)]

    def feed(self, frame: "Frame", source: "Frame | None") -> None:
        """See each frame in order, in the caller's thread. Only here is a pushed frame's picture valid."""

    def measure(self, batch: Batch) -> Any:
        """Called from any thread, in any order. Returns `Columns`, or whatever `settle` takes."""
        return ()

    def settle(self, measured: Any) -> Columns:
        """Called in order, in the caller's thread. Returns the next values, which may lag behind."""
        return measured

    def flush(self) -> Columns:
        """The values that `settle` has held back."""
        return ()

    def finish(self, record: "Record") -> Findings:
        """Called once for a clip. `record` holds all parts of it, whoever measured them."""
        return Findings()


def feature_class(name: str) -> type[Feature]:
    return importlib.import_module(f"{__package__}.features.{name}").FEATURE


def offered(quantities: Iterable[Series], settings: Settings) -> list[Series]:
    return [quantity for quantity in quantities if settings.reference or not quantity.needs_reference]


def check_features(settings: Settings) -> None:
    for name in settings.features:
        feature = feature_class(name)
        if not offered([*feature.series, *feature.totals], settings):
            raise SettingsError(f"{name} compares an encode with its source; name that with `reference`")
        feature.check(settings)


def series_of(settings: Settings) -> list[Series]:
    """The series that a result with these settings has."""
    return offered((one for name in settings.features for one in feature_class(name).series), settings)


def summary_keys(settings: Settings) -> list[str]:
    """The keys that the summary of a result with these settings has."""
    totals = offered((one for name in settings.features for one in feature_class(name).totals), settings)
    statistics = [f"{series.name}_{statistic}" for series in series_of(settings) for statistic in STATISTICS]
    return [*statistics, *(total.name for total in totals), "shot_count"]
