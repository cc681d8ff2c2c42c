"""How much quality each source reaches for its bits, and which features foretell that."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.documents import plain
from .._base.errors import Error, Notice, check_choice, notice
from .._base.numbers import FEWEST_ROWS, Integers, Scale, evenly, is_constant
from .._base.wording import counted, listed
from .._tables.features import gather, skip_warnings, why_unusable
from .._tables.join import Tables, account, join_by_name, labelled, too_few
from .._tables.ladders import LadderColumns, ladders_of, resolution_warnings, without_sources
from .._tables.score_table import ScoreTable
from .coefficients import COEFFICIENT_KEYS, coefficients
from .curves import FEWEST_FOR_SIGMOID, Curve, area, fit_curves, hull
from .inputs import ScoresLike, score_table

_MOST_DRAWN = 500
_FEW_SOURCES = 10
_POINT_KEYS = ("stimulus", "bitrate", "height", "score", "ci_low", "ci_high", "on_hull")
_CORRELATION_KEYS = ["codec", "feature", "n", *COEFFICIENT_KEYS]

Members = dict[tuple[str, str], Integers]


@dataclass(frozen=True)
class CompressibilitySettings:
    axis: str = "linear"
    lower_is_better: bool = False
    exclude: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("axis", self.axis, ("linear", "log"))

    @property
    def sign(self) -> int:
        return -1 if self.lower_is_better else 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Compressibility:
    """What `compressibility` found.

    `curves` has a row per source and codec, `sources` the mean over the codecs with the easiest first,
    `correlations` a row per codec and feature, and `encodes` the points of all ladders.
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
    _about: dict[str, Any]
    _fitted: list[tuple[Integers, Curve]]
    _features: pd.DataFrame

    def __repr__(self) -> str:
        label = " from simulated votes" if self.simulated else ""
        return f"<Compressibility{label}: {len(self.sources)} sources, {len(self.curves)} curves>"

    def to_dict(self) -> dict[str, Any]:
        """What `clipgauge compressibility` writes as JSON."""
        curves = plain(self.curves)
        columns = {key: self.encodes[key].to_numpy() for key in _POINT_KEYS}
        for index in evenly(len(curves), _MOST_DRAWN):
            rows, curve = self._fitted[index]
            bitrate = np.geomspace(columns["bitrate"][rows[0]], columns["bitrate"][rows[-1]], 50)
            if curve.parameters is None:
                bitrate = np.union1d(bitrate, curve.bitrate)
            curves[index]["ladder"] = plain({key: column[rows] for key, column in columns.items()})
            curves[index]["line"] = plain({"bitrate": bitrate, "score": curve(bitrate)})
        drawn = self._features.iloc[evenly(len(self._features), 4 * _MOST_DRAWN)]
        return {
            **self._about,
            "settings": plain(asdict(self.settings)),
            "bitrate_range": list(self.bitrate_range),
            "unmatched": self.unmatched,
            "curves": curves,
            "sources": plain(self.sources),
            "correlations": plain(self.correlations),
            "source_features": plain(drawn.to_dict("index")),
            "warnings": list(self.warnings),
        }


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

    `scores` is the result of `recover`, or a table with a name and a score per encode; `score_column` may
    name any metric in it. `ladder` gives each encode's source, bitrate and perhaps codec and height, unless
    `scores` does. `features` has a row per source, named in `name_column`; `only` picks among its columns.
    `axis` is the bitrate axis of the area, `linear` or `log`. `exclude` leaves sources out.
    """
    excluded = (exclude,) if isinstance(exclude, str) else tuple(dict.fromkeys(exclude))
    settings = CompressibilitySettings(axis, lower_is_better, excluded)
    scored = score_table(scores, "scores", column=score_column, scale=scale)
    ladders = ladders_of(
        scored, ladder, LadderColumns(source_column, codec_column, bitrate_column, height_column)
    )
    warnings = [*scored.warnings, *scored.scale_warnings(), *ladders.warnings]
    encodes = without_sources(ladders.encodes, excluded)
    members = _members(encodes, scored.label, warnings)
    low, high = _common_bitrates(encodes, members)
    fitted = _fit(encodes, members, scored, settings)
    curves = _curve_table(
        members, fitted, [area(curve, low, high, axis) for curve in fitted], settings, warnings
    )
    encodes = encodes.iloc[np.sort(np.concatenate(list(members.values())))]
    warnings += resolution_warnings(encodes)

    unmatched = {"scores": ladders.unmatched["wanted"], "ladder": ladders.unmatched["offered"]}
    of_sources = pd.DataFrame()
    unmatched["sources"], unmatched["features"] = [], []
    if features is not None:
        sources = list(curves["source"].unique())
        joins = join_by_name(sources, pd.DataFrame(), labelled(features, "features"), name_column)
        if not any(join.matched.any() for join in joins):
            raise too_few(sources, joins, 0, "source", FEWEST_ROWS)
        left_over, join_warnings = account(sources, joins, "source")
        unmatched["sources"], unmatched["features"] = left_over["wanted"], left_over["offered"]
        found = gather(joins, sources, only)
        warnings += [*join_warnings, *found.warnings]
        of_sources = pd.DataFrame({name: found.values(name) for name in found.names}, index=sources)
    correlations = _correlations(curves, of_sources, warnings)
    means = curves.groupby("source", sort=False).agg(
        compressibility=("compressibility", "mean"), area=("area", "mean"), codecs=("codec", "size")
    )
    return Compressibility(
        curves=curves,
        sources=means.sort_values("area", ascending=lower_is_better, kind="stable").reset_index(),
        correlations=correlations,
        encodes=encodes.drop(columns="source_height").reset_index(drop=True),
        bitrate_range=(low, high),
        unmatched=unmatched,
        settings=settings,
        simulated=scored.simulated,
        warnings=tuple(warnings),
        _about=scored.about() | {"columns": ladders.columns, "bitrate_unit": ladders.unit},
        _fitted=[
            (encodes.index.searchsorted(rows), c) for rows, c in zip(members.values(), fitted, strict=True)
        ],
        _features=of_sources,
    )


def _members(encodes: pd.DataFrame, label: str, warnings: list[Notice]) -> Members:
    """The rows of each ladder, by rising bitrate."""
    bitrate = encodes["bitrate"].to_numpy()
    groups = sorted(encodes.groupby(["source", "codec"]).indices.items())
    members = {key: rows[np.argsort(bitrate[rows], kind="stable")] for key, rows in groups}
    single = [key for key, rows in members.items() if np.ptp(bitrate[rows]) == 0]
    if len(single) == len(members):
        raise Error(
            f"{label}: no source has scored encodes at two bitrates with one codec, so there is no ladder; "
            "check the columns of source, codec and bitrate"
        )
    if single:
        message = f"left out {counted(len(single), 'ladder')} with only one bitrate: {_named(single)}"
        warnings.append(notice("single-bitrate", message))
    for key in single:
        del members[key]
    return members


def _common_bitrates(encodes: pd.DataFrame, members: Members) -> tuple[float, float]:
    bitrate = encodes["bitrate"].to_numpy()
    starts_last = max(members, key=lambda key: bitrate[members[key][0]])
    ends_first = min(members, key=lambda key: bitrate[members[key][-1]])
    low, high = float(bitrate[members[starts_last][0]]), float(bitrate[members[ends_first][-1]])
    if low >= high:
        raise Error(
            f"the ladders have no bitrate range in common: {_named([ends_first])} ends at {high:g} and "
            f"{_named([starts_last])} starts at {low:g}; add encodes that overlap, or --exclude a source"
        )
    return low, high


def _fit(
    encodes: pd.DataFrame, members: Members, scored: ScoreTable, settings: CompressibilitySettings
) -> list[Curve]:
    """A curve per ladder. Marks the hulls in `encodes`."""
    bitrate, score = encodes["bitrate"].to_numpy(), encodes["score"].to_numpy()
    trend = settings.sign * np.sign([score[rows[-1]] - score[rows[0]] for rows in members.values()])
    if (trend < 0).mean() > 0.5:
        remedy = "leave out" if settings.lower_is_better else "if less is better, give"
        raise Error(
            f"{scored.label}: {scored.column} gets worse as the bitrate rises in most ladders; "
            f"{remedy} --lower-is-better"
        )
    hulls = [rows[hull(bitrate[rows], settings.sign * score[rows])] for rows in members.values()]
    encodes["on_hull"] = np.isin(np.arange(len(encodes)), np.concatenate(hulls))
    # A metric without a scale gets room on both sides, which keeps the fit finite.
    scale = scored.scale or (score.min() - np.ptp(score), score.max() + np.ptp(score))
    return fit_curves([(bitrate[rows], score[rows]) for rows in hulls], scale)


def _curve_table(
    members: Members,
    fitted: list[Curve],
    areas: list[float],
    settings: CompressibilitySettings,
    warnings: list[Notice],
) -> pd.DataFrame:
    curves = pd.DataFrame(list(members), columns=["source", "codec"])
    curves["area"] = areas
    merit = settings.sign * np.array(areas)
    if is_constant(merit):
        curves["compressibility"] = np.nan
        cause = "there is only one ladder" if len(areas) == 1 else "all areas are equal"
        warnings.append(
            notice("no-spread", f"{cause}, so there is nothing to scale from 0 to 1; use the area")
        )
    else:
        curves["compressibility"] = (merit - merit.min()) / np.ptp(merit)
    curves["encodes"] = [len(rows) for rows in members.values()]
    curves["hull_points"] = [len(curve.bitrate) for curve in fitted]
    curves["fit"] = ["interpolated" if curve.parameters is None else "sigmoid" for curve in fitted]
    curves[["lo", "hi", "k", "m"]] = [
        np.full(4, np.nan) if c.parameters is None else c.parameters for c in fitted
    ]
    curves["fit_rmse"] = [np.sqrt(np.mean((curve(curve.bitrate) - curve.score) ** 2)) for curve in fitted]
    if short := [key for key, curve in zip(members, fitted, strict=True) if curve.parameters is None]:
        message = (
            f"interpolated instead of fitting a sigmoid for {counted(len(short), 'ladder')} with under "
            f"{FEWEST_FOR_SIGMOID} hull points: {_named(short)}"
        )
        warnings.append(notice("interpolated", message))
    if (per_source := curves.groupby("source").size()).min() < curves["codec"].nunique():
        lacking = listed(per_source.index[per_source < curves["codec"].nunique()], 3)
        message = f"not every codec has a ladder for {lacking}, so means over the codecs compare only roughly"
        warnings.append(notice("missing-ladders", message))
    return curves


def _correlations(curves: pd.DataFrame, features: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Per codec, the strongest first."""
    rows: list[dict[str, Any]] = []
    for codec, part in curves.groupby("codec"):
        found, skipped = [], []
        y = part["compressibility"].fillna(0).to_numpy()
        for name, column in features.reindex(part["source"]).items():
            known = column.notna().to_numpy()
            x = column.to_numpy()[known]
            if reason := why_unusable(x, y[known], "source"):
                skipped.append({"feature": name, "reason": reason})
            else:
                found.append({"codec": codec, "feature": name, "n": len(x), **coefficients(x, y[known])})
        rows += sorted(found, key=lambda row: -abs(row["pearson"]))
        warnings += skip_warnings(skipped, f"{codec}: ")
    if rows and (most := max(row["n"] for row in rows)) < _FEW_SOURCES:
        message = f"the correlations rest on only {most} sources; read each with its interval"
        warnings.append(notice("few-sources", message))
    return pd.DataFrame(rows, columns=_CORRELATION_KEYS)


def _named(ladders: list[tuple[str, str]]) -> str:
    return listed([f"{source} ({codec})" for source, codec in ladders], 3)
