"""Features against scores: the ranking, and the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NotRequired, Self, TypedDict

import numpy as np
import pandas as pd

from .._base.documents import Saveable, new_document
from .._base.errors import Error, Notice, check_choice, notice
from .._base.numbers import Floats, evenly
from .._base.wording import listed
from .._tables.features import StimulusFeatures, files_of, skip_warnings, stimulus_features
from .._tables.join import Tables
from .coefficients import Sources, robustness_warnings
from .inputs import ScoresLike, about, score_table
from .performance import FeatureDifference, Ranking, rank
from .result import ScoredDocument, frame_of, settings_of

_MOST_POINTS = 2000
_POINT_KEYS = ("stimulus", "score", "ci_low", "ci_high")
_NESTED = ("map", "robustness")


@dataclass(frozen=True)
class CorrelateSettings:
    mapping: str = "cubic"
    by: str | None = None

    def __post_init__(self) -> None:
        check_choice("map", self.mapping, ("cubic", "logistic", "linear"))


class _Settings(TypedDict):
    version: str
    mapping: str
    by: str | None


class _Inputs(TypedDict):
    scores: str
    features: list[str]


class _Join(TypedDict):
    table: str
    name_column: str
    joined_by: str
    rows: int
    rows_used: int
    matched: int


class _Unmatched(TypedDict):
    scores: list[str]
    features: list[str]


class _Points(TypedDict):
    sampled: bool
    stimulus: list[str]
    score: list[float]
    ci_low: list[float | None]
    ci_high: list[float | None]
    group: list[str] | None
    source: NotRequired[list[str]]
    features: dict[str, list[float | None]]


class CorrelateDocument(ScoredDocument, Ranking):
    """`centred` says that each feature is taken less its mean within the scene, as the scores are."""

    inputs: NotRequired[_Inputs]
    settings: _Settings
    unmatched: _Unmatched
    tables: list[_Join]
    groups: dict[str, Ranking]
    points: _Points
    centred: NotRequired[bool]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlation(Saveable):
    """What `correlate` found. `to_dict()` is its document, and `save(path)` writes that.

    joined: a row per stimulus, with its score and the tables' columns. A loaded result has only the features,
        and at most 2,000 stimuli.
    unmatched: the names in `scores` and in `features` that found no partner.
    """

    joined: pd.DataFrame
    unmatched: _Unmatched
    settings: CorrelateSettings
    warnings: tuple[Notice, ...]
    _content: Mapping[str, Any] = field(default_factory=dict)  # the document

    @classmethod
    def from_dict(cls, document: CorrelateDocument, joined: pd.DataFrame | None = None) -> Self:
        """The result that `to_dict` gave this document for."""
        points: Mapping[str, object] = document["points"]
        if joined is None:
            features = document["points"]["features"].items()
            columns = {
                f"{name} (feature)" if name in _POINT_KEYS else name: values for name, values in features
            }
            joined = pd.DataFrame({key: points[key] for key in _POINT_KEYS} | columns)
        return cls(
            joined=joined,
            unmatched=document["unmatched"],
            settings=settings_of(CorrelateSettings, document["settings"]),
            warnings=tuple(document["warnings"]),
            _content=document,
        )

    def to_dict(self) -> CorrelateDocument:
        """What `clipgauge correlate` writes as JSON."""
        return new_document("correlate", self._content)

    @property
    def features(self) -> pd.DataFrame:
        """A row of statistics per feature, best first. Errors are in score units."""
        return frame_of(self._content["features"], _NESTED)

    @property
    def robustness(self) -> pd.DataFrame:
        """A row per feature: the source that its correlation `hangs_on`, if any, and `pearson_without` it."""
        rows = self._content["features"]
        return frame_of([{"feature": row["feature"], **row.get("robustness", {})} for row in rows])

    @property
    def differences(self) -> pd.DataFrame:
        """A row per pair of features: whether one predicts significantly better."""
        return pd.DataFrame(self._content["differences"], columns=list(FeatureDifference.__annotations__))

    @property
    def groups(self) -> dict[str, pd.DataFrame]:
        """With `by`: the table `features` of each group."""
        return {name: frame_of(group["features"], _NESTED) for name, group in self._content["groups"].items()}

    @property
    def simulated(self) -> bool:
        return self._content["simulated"]

    def __repr__(self) -> str:
        label = " of simulated votes" if self.simulated else ""
        return f"<Correlation{label}: {len(self.features)} features, {self._content['joined']} stimuli>"


def correlate(
    scores: ScoresLike,
    features: Tables,
    *,
    mapping: str = CorrelateSettings.mapping,
    by: str | None = None,
    only: Sequence[str] | None = None,
    score_column: str | None = None,
    name_column: str | None = None,
) -> Correlation:
    """Join features to scores by name, and rank them by how well they predict the scores.

    scores: votes, the result of `recover`, `align` or `clipgauge.ladder` (its VMAF), or a table with a name,
        a score and perhaps an interval per stimulus.
    features: a table, a list of tables or a dict of named tables, each with a row per stimulus or per source.
        Every column of numbers is a feature, except a copy of the scores.
    mapping: the monotonic map from feature to score: "cubic", "logistic" or "linear".
    by: a column, of any table, whose groups are also analysed alone.
    only: the columns to use as features.
    score_column, name_column: the column of `scores` that holds them, and of `features` that holds the names.

    Returns a `Correlation`.

    ITU-T Recommendation P.1401, "Methods, metrics and procedures for statistical evaluation, qualification
    and comparison of objective quality prediction models", 2020. L. Krasula, K. Fliegel, P. Le Callet and
    M. Klíma, "On the accuracy of objective image and video quality models: new methodology for performance
    evaluation", QoMEX 2016.

    >>> result = scoring.correlate(scoring.read_votes("votes.csv"), scoring.read_table("metrics.csv"))
    >>> best = result.features.iloc[0]
    >>> best["feature"], bool(best["pearson"] > 0.9)
    ('metric', True)
    """
    settings = CorrelateSettings(mapping, by)
    scored = score_table(scores, "scores", column=score_column)
    found = stimulus_features(scored, features, only, name_column, by)
    sources = Sources.of(found.sources)
    ranking = rank(found.values, found.score, found.half_width, sources, mapping)
    limits = list(_limits(ranking, mapping))
    if not ranking["features"]:
        cause = limits[0]["message"] if limits else "it holds only the scores"
        raise Error(
            f"{listed([join.label for join in found.joins], 3)}: {cause}; give other features or scores"
        )
    warnings = [*scored.warnings, *found.warnings, *limits, *_cautions(ranking, found)]
    warnings += robustness_warnings(ranking["features"])
    ranked = {row["feature"] for row in ranking["features"]}
    usable = {name: values for name, values in found.values.items() if name in ranked}
    groups = {}
    for name, rows in found.groups.items():
        part = {feature: values[rows] for feature, values in usable.items()}
        groups[name] = rank(part, found.score[rows], found.half_width[rows], sources.select(rows), mapping)
        warnings += _limits(groups[name], mapping, f"{by} {name}: ")
    ranking["skipped"] += found.copies
    content = {
        "inputs": {"scores": scored.label, "features": files_of(features, "features")},
        **about(scored),
        "settings": asdict(settings),
        "unmatched": found.unmatched,
        "tables": [join.to_dict() for join in found.joins],
        **ranking,
        "groups": groups,
        "points": _points(found, usable),
        "centred": found.centred,
        "warnings": warnings,
    }
    return Correlation.from_dict(new_document("correlate", content), found.table)


def _limits(ranking: Ranking, mapping: str, about: str = "") -> Iterator[Notice]:
    yield from skip_warnings(ranking["skipped"], about)
    if simpler := [row["feature"] for row in ranking["features"] if row["mapping"] != mapping]:
        message = f"{about}too few distinct values for a {mapping} map, so linear for {listed(simpler)}"
        yield notice("simpler-map", message)


def _cautions(ranking: Ranking, found: StimulusFeatures) -> Iterator[Notice]:
    """What limits the statistics, or explains a missing one."""
    rows, joined = ranking["features"], ranking["joined"]
    if partial := [f"{row['feature']} ({row['n']:,})" for row in rows if row["n"] < joined]:
        message = (
            f"not all {joined:,} stimuli have a value of {listed(partial)}; "
            "features judged on different stimuli compare only roughly"
        )
        yield notice("missing-values", message)
    if unknown := int(np.isnan(found.half_width).sum()):
        message = (
            f"{unknown:,} of {joined:,} scores have no interval, so they take no part in rmse*, "
            "the outlier ratio and the pair analysis"
        )
        yield notice("no-interval", message)
    if one_sided := [
        row["feature"] for row in rows if row["pairs"] and row["pairs_different"] in (0, row["pairs"])
    ]:
        message = f"no pair AUC for {listed(one_sided)}: either all pairs of scores differ or none does"
        yield notice("no-pair-auc", message)


def _points(found: StimulusFeatures, values: dict[str, Floats]) -> dict[str, object]:
    """The points to draw: all, or a sample spread evenly over the order of the scores."""
    rows = np.sort(np.argsort(found.score, kind="stable")[evenly(len(found.score), _MOST_POINTS)])
    return {
        "sampled": len(rows) < len(found.score),
        **{key: found.table[key].to_numpy()[rows] for key in _POINT_KEYS},
        "group": None if found.labels is None else found.labels[rows],
        "source": [found.sources[row] for row in rows],
        "features": {name: column[rows] for name, column in values.items()},
    }
