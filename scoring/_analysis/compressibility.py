"""How much quality each source reaches for its bits, and which features predict that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from typing import Any, NotRequired, Self, TypedDict

import numpy as np
import pandas as pd

from .._base.documents import Row, Saveable, new_document, records
from .._base.errors import Notice, check_choice, notice
from .._base.numbers import FEWEST_ROWS, Scale, evenly, pearson
from .._tables.features import Skipped, files_of, skip_warnings, source_features, why_unusable
from .._tables.join import Tables
from .._tables.ladders import LadderColumns, ladders_of, resolution_warnings, without_sources
from .._tables.score_table import ladder_table
from .coefficients import FEW_SOURCES, Coefficients, Robustness, Sources, coefficients, robustness_warnings
from .curves import Curves
from .differences import holm
from .inputs import ScoresLike, about, require_one_scale, score_table
from .result import ScoredDocument, frame_of, settings_of, texts

_MOST_DRAWN, _MOST_DRAWN_SOURCES = 500, 2000
_LINE_POINTS = 50
_Without = Callable[[str], pd.DataFrame | None]  # `Curves.merit_without` on one axis


@dataclass(frozen=True)
class CompressibilitySettings:
    axis: str = "linear"
    lower_is_better: bool = False
    exclude: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("axis", self.axis, ("linear", "log", "quality"))


class _Settings(TypedDict):
    version: str
    axis: str
    lower_is_better: bool
    exclude: list[str]


class _Inputs(TypedDict):
    scores: str
    ladder: list[str]
    features: list[str]


class _Ladder(TypedDict):
    stimulus: list[str]
    bitrate: list[float]
    height: list[float | None]
    score: list[float]
    ci_low: list[float | None]
    ci_high: list[float | None]
    on_hull: list[bool]


class _Line(TypedDict):
    bitrate: list[float]
    score: list[float]


class _Source(TypedDict):
    source: str
    area: float
    compressibility: float | None


class _SourceMean(_Source):
    codecs: int


class _Curve(_Source):
    codec: str
    encodes: int
    hull_points: int
    fit: str
    lo: float | None
    hi: float | None
    k: float | None
    m: float | None
    fit_rmse: float
    ladder: NotRequired[_Ladder]
    line: NotRequired[_Line]


class _Correlation(Coefficients):
    feature: str
    n: int
    robustness: NotRequired[Robustness]


class _CodecCorrelation(_Correlation):
    codec: str


class CompressibilityDocument(ScoredDocument):
    """With the axis `quality`, an area is the bitrate needed for the scores of `score_range`.

    overall: the correlations with each source's mean over the codecs.
    """

    inputs: NotRequired[_Inputs]
    settings: _Settings
    columns: dict[str, str]
    bitrate_unit: str | None
    bitrate_range: list[float]
    score_range: NotRequired[list[float] | None]
    unmatched: dict[str, list[str]]
    curves: list[_Curve]
    sources: list[_SourceMean]
    correlations: list[_CodecCorrelation]
    overall: NotRequired[list[_Correlation]]
    source_features: dict[str, dict[str, float | None]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Compressibility(Saveable):
    """What `compressibility` found. `to_dict()` is its document, and `save(path)` writes that.

    curves: a row per source and codec, with its `area` (in score units) and `compressibility` (0 to 1).
    sources: the means over the codecs, easiest first.
    correlations: a row per codec and feature. `hangs_on` names a source without which Pearson's r would be
        `pearson_without`, where that is much different.
    encodes: the points of all ladders; in a loaded result, of at most 500.
    bitrate_range: the bitrates over which the areas are taken.
    """

    curves: pd.DataFrame
    sources: pd.DataFrame
    correlations: pd.DataFrame
    encodes: pd.DataFrame
    bitrate_range: tuple[float, float]
    unmatched: dict[str, list[str]]
    settings: CompressibilitySettings
    simulated: bool
    warnings: tuple[Notice, ...]
    _content: Mapping[str, Any] = field(default_factory=dict)  # the document, not yet in JSON's types

    def __repr__(self) -> str:
        label = " from simulated votes" if self.simulated else ""
        return f"<Compressibility{label}: {len(self.sources)} sources, {len(self.curves)} curves>"

    @classmethod
    def from_dict(cls, document: CompressibilityDocument) -> Self:
        """The result that `to_dict` gave this document for."""
        ladders = [
            pd.DataFrame(curve["ladder"]).assign(source=curve["source"], codec=curve["codec"])
            for curve in document["curves"]
            if "ladder" in curve
        ]
        return cls._of(document, pd.concat(ladders or [pd.DataFrame()], ignore_index=True))

    @classmethod
    def _of(cls, content: Mapping[str, Any], encodes: pd.DataFrame) -> Self:
        keys = ["codec", "feature", "n", *Coefficients.__annotations__]
        correlations = [row.get("robustness", {}) | row for row in content["correlations"]]
        return cls(
            curves=frame_of(content["curves"], without=["ladder", "line"]),
            sources=frame_of(content["sources"]),
            correlations=frame_of(correlations).reindex(
                columns=[*keys, "p_holm", "hangs_on", "pearson_without"]
            ),
            encodes=encodes,
            bitrate_range=tuple(content["bitrate_range"]),
            unmatched=content["unmatched"],
            settings=settings_of(CompressibilitySettings, content["settings"]),
            simulated=content["simulated"],
            warnings=tuple(content["warnings"]),
            _content=content,
        )

    def to_dict(self) -> CompressibilityDocument:
        """What `clipgauge compressibility` writes as JSON."""
        return new_document("compressibility", self._content)


def compressibility(
    scores: ScoresLike,
    ladder: Tables | None = None,
    features: Tables | None = None,
    *,
    axis: str = CompressibilitySettings.axis,
    scale: Scale | None = None,
    lower_is_better: bool = False,
    exclude: Sequence[str] = (),
    only: Sequence[str] | None = None,
    score_column: str | None = None,
    source_column: str | None = None,
    codec_column: str | None = None,
    bitrate_column: str | None = None,
    height_column: str | None = None,
    name_column: str | None = None,
) -> Compressibility:
    """The area under each source's rate–quality curve, per codec, scaled from 0 (hardest) to 1 (easiest).

    scores: votes, the result of `recover`, `align` or `clipgauge.ladder` (its VMAF), or a table with a name
        and a score per encode.
    ladder: tables with each encode's source, bitrate and perhaps codec and height, unless `scores` has them.
    features: tables with a row per source. By default, the sources of a result of `clipgauge.ladder`.
    axis: "linear" or "log", the bitrate axis over which the score is averaged; or "quality", which averages
        the bitrate over the scores that all ladders reach. A result of `clipgauge.ladder` whose bitrates do
        not overlap gets "quality".
    scale: the lowest and the highest possible score.
    lower_is_better: for a score such as CAMBI.
    exclude: sources to leave out.
    only: the columns to use as features.
    score_column, source_column, codec_column, bitrate_column, height_column, name_column: headers that
        are not recognised. The score may be any metric; the names are those of `features`.

    Returns a `Compressibility`.

    W. Robitza, R. R. Ramachandra Rao, S. Göring and A. Raake, "Impact of spatial and temporal information on
    video quality and compressibility", QoMEX 2021.

    >>> result = scoring.compressibility(scoring.read_votes("votes.csv"), scoring.read_table("ladder.csv"))
    >>> result.sources["source"].iloc[-1]
    'water'
    """
    settings = CompressibilitySettings(axis, lower_is_better, texts(exclude))
    scored = score_table(scores, "scores", column=score_column, scale=scale)
    require_one_scale(scored, "rank the sources")
    named = LadderColumns(source_column, codec_column, bitrate_column, height_column)
    ladders = ladders_of(scored, ladder, named)
    warnings = [*scored.warnings, *scored.scale_warnings(), *ladders.warnings]
    curves = Curves(without_sources(ladders.encodes, settings.exclude), scored, lower_is_better, warnings)
    # An encoder's CRF aims at one quality, so its ladders for easy and hard sources need share no bitrate.
    if axis != "quality" and "variant" in scored.attributes and not curves.share_bitrates():
        settings = replace(settings, axis="quality")
        message = (
            "the ladders share no bitrates, so they are compared by the bitrate needed for equal quality"
        )
        warnings.append(notice("equal-quality", message))
    table, ranges = curves.areas(settings.axis)
    warnings += resolution_warnings(curves.encodes)
    means = table.groupby("source", sort=False).agg(
        compressibility=("compressibility", "mean"), area=("area", "mean"), codecs=("codec", "size")
    )
    if settings.axis == "quality":
        means["area"] = np.exp(np.log(table["area"]).groupby(table["source"]).mean())
    unmatched = {"scores": ladders.unmatched["wanted"], "ladder": ladders.unmatched["offered"]}
    unmatched |= {"sources": [], "features": []}
    of_sources, files = pd.DataFrame(), files_of(features, "features")
    tables = _source_tables(features, [ladder, scores] if len(means) >= FEWEST_ROWS else [])
    if tables is not None:
        of_sources, left_over, remarks = source_features(list(means.index), tables, only, name_column)
        unmatched, warnings = unmatched | left_over, warnings + remarks
    without = cache(partial(curves.merit_without, axis=settings.axis))
    correlations, overall = _correlations(table, of_sources, without, warnings)
    less_is_easier = lower_is_better or settings.axis == "quality"
    easiest_first = means.sort_values("area", ascending=less_is_easier, kind="stable")
    # The table that serves as the scores may have been given as the ladder.
    ladder_files = getattr(scores, "attrs", {}).get("ladder") or files_of(ladder, "ladder")
    content = {
        "inputs": {"scores": scored.label, "ladder": ladder_files, "features": files},
        **about(scored),
        "columns": ladders.columns,
        "bitrate_unit": ladders.unit,
        "settings": asdict(settings),
        **ranges,
        "unmatched": unmatched,
        "curves": _with_points(records(table), curves),
        "sources": records(easiest_first.reset_index()),
        "correlations": correlations,
        "overall": overall,
        "source_features": of_sources.iloc[evenly(len(of_sources), _MOST_DRAWN_SOURCES)].to_dict("index"),
        "warnings": warnings,
    }
    return Compressibility._of(content, curves.encodes.drop(columns="source_height"))


def _source_tables(features: Tables | None, others: list[object]) -> Tables | None:
    """A result of `ladder` describes its sources too. They serve if no features are given."""
    for given in others if features is None else [features]:
        if (sources := ladder_table(given, "sources")) is not given:
            return sources
    return features


def _with_points(rows: list[dict[str, Any]], curves: Curves) -> list[dict[str, Any]]:
    columns = {key: curves.encodes[key].to_numpy() for key in _Ladder.__annotations__}
    members = list(curves.members.values())
    for index in evenly(len(rows), _MOST_DRAWN):
        ladder, curve = {key: column[members[index]] for key, column in columns.items()}, curves.fitted[index]
        bitrate = np.geomspace(ladder["bitrate"][0], ladder["bitrate"][-1], _LINE_POINTS)
        if curve.parameters is None:
            bitrate = np.union1d(bitrate, curve.bitrate)
        rows[index] |= {"ladder": ladder, "line": {"bitrate": bitrate, "score": curve(bitrate)}}
    return rows


def _correlations(
    curves: pd.DataFrame, features: pd.DataFrame, without: _Without, warnings: list[Notice]
) -> tuple[list[Row], list[Row]]:
    """Those of each codec, and those of the means over the codecs."""
    by_codec = {}
    for codec in sorted(set(curves["codec"])):
        by_codec[codec], skipped = _ranked(curves, codec, features, without)
        warnings += skip_warnings(skipped, f"{codec}: ")
    overall = _ranked(curves, None, features, without)[0] if len(by_codec) > 1 else by_codec[codec]
    if overall and (most := max(row["n"] for row in overall)) < FEW_SOURCES:
        message = f"the correlations rest on only {most} sources; read each with its interval"
        warnings.append(notice("few-sources", message))
    warnings += robustness_warnings(overall)
    if len(by_codec) > 1:
        for codec, rows in by_codec.items():
            warnings += robustness_warnings(rows[:1], f"{codec}: ")
    return [{"codec": codec, **row} for codec, rows in by_codec.items() for row in rows], overall


def _ranked(
    curves: pd.DataFrame, codec: str | None, features: pd.DataFrame, without: _Without
) -> tuple[list[Row], list[Skipped]]:
    """The strongest first."""

    def means(table: pd.DataFrame) -> pd.Series:
        part = table if codec is None else table[table["codec"] == codec]
        return part.groupby("source", sort=False)["compressibility"].mean().fillna(0)

    rows: list[Row] = []
    skipped: list[Skipped] = []
    merit = means(curves)
    sources = Sources.of(merit.index.tolist())
    for name, column in features.reindex(merit.index).items():
        known = column.notna().to_numpy()
        x, y = column.to_numpy()[known], merit.to_numpy()[known]
        if reason := why_unusable(x, y, "source"):
            skipped.append({"feature": name, "reason": reason})
            continue
        robustness = sources.select(known).robustness(x, y)
        # The figure must be the one that `exclude` gives.
        if (source := robustness["hangs_on"]) and (wider := without(source)) is not None:
            rest = column[known].drop(source)
            r = pearson(rest.to_numpy(), means(wider)[rest.index].to_numpy())
            robustness["pearson_without"] = float(np.nan_to_num(r))
        rows.append({"feature": name, "n": len(x), **coefficients(x, y), "robustness": robustness})
    for row, p in zip(rows, holm([row["pearson_p"] for row in rows]), strict=True):
        row["robustness"]["p_holm"] = p
    return sorted(rows, key=lambda row: -abs(row["pearson"])), skipped
