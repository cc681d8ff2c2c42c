"""Features against scores: the join, the ranking, and the result."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.documents import plain
from .._base.errors import Error, Notice, check_choice, notice
from .._base.numbers import FEWEST_ROWS, Floats, Mask, evenly
from .._base.wording import counted, listed
from .._tables.columns import find_column, named_column
from .._tables.features import Features, gather
from .._tables.join import Joined, Tables, account, join_by_name_or_source, labelled, too_few
from .._tables.names import as_text
from .._tables.score_table import ScoreTable
from .inputs import ScoresLike, score_table
from .performance import Ranking, rank

_MOST_POINTS = 2000


@dataclass(frozen=True)
class CorrelateSettings:
    mapping: str = "cubic"
    by: str | None = None

    def __post_init__(self) -> None:
        check_choice("map", self.mapping, ("cubic", "logistic", "linear"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlation:
    """What `correlate` found. `joined` has a row per stimulus: its score, then the tables' columns."""

    joined: pd.DataFrame
    unmatched: dict[str, list[str]]
    settings: CorrelateSettings
    warnings: tuple[Notice, ...]
    _all: Ranking
    _groups: dict[str, Ranking]
    _scores: ScoreTable
    _tables: list[dict[str, Any]]
    _points: dict[str, Any]

    @property
    def features(self) -> pd.DataFrame:
        """A row of statistics per feature, best first."""
        return self._all.features

    @property
    def differences(self) -> pd.DataFrame:
        """A row per pair of features: whether one predicts significantly better."""
        return self._all.differences

    @property
    def groups(self) -> dict[str, pd.DataFrame]:
        """With `by`: the table `features` of each group."""
        return {name: ranking.features for name, ranking in self._groups.items()}

    @property
    def simulated(self) -> bool:
        return self._scores.simulated

    def __repr__(self) -> str:
        label = " of simulated votes" if self.simulated else ""
        return f"<Correlation{label}: {len(self.features)} features, {len(self.joined)} stimuli>"

    def to_dict(self) -> dict[str, Any]:
        """What `clipgauge correlate` writes as JSON."""
        return {
            **self._scores.about(),
            "settings": asdict(self.settings),
            "unmatched": self.unmatched,
            "tables": self._tables,
            **self._all.to_dict(),
            "groups": {name: ranking.to_dict() for name, ranking in self._groups.items()},
            "points": plain(self._points),
            "warnings": list(self.warnings),
        }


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

    `scores` is the result of `recover`, or a table with a name, a score and perhaps an interval per stimulus.
    `features` is a table, a list of tables or a dict of named tables; each has a row per stimulus or per
    source. Every column of numbers is a feature, unless `only` names some. `mapping` is `cubic`, `logistic`
    or `linear`. `by` names a column, of any table, whose groups are also analysed alone.
    """
    settings = CorrelateSettings(mapping, by)
    scored = score_table(scores, "scores", column=score_column)
    joins = join_by_name_or_source(
        scored.names, scored.attributes, labelled(features, "features"), name_column
    )
    matched = np.any([join.matched for join in joins], axis=0)
    if matched.sum() < FEWEST_ROWS:
        raise too_few(scored.names, joins, int(matched.sum()), "stimulus", FEWEST_ROWS)
    unmatched, warnings = account(scored.names, joins, "stimulus")
    found = gather(joins, scored.names, only)
    table = _joined_table(scored, found)[matched].reset_index(drop=True)
    group_column = named_column(by, table, "--by") if by else None
    values = _feature_values(found, scored, matched, by if not only else None)
    score, half_width = scored.score[matched], scored.half_width[matched]

    ranking = rank(values, score, half_width, mapping)
    if ranking.features.empty:
        causes = [warning["message"] for warning in ranking.warnings(mapping)] or ["it holds only the scores"]
        raise Error(
            f"{listed([join.label for join in joins], 3)}: {causes[0]}; give other features or scores"
        )
    warnings += [*found.warnings, *ranking.warnings(mapping), *_cautions(ranking, joins, found, half_width)]
    labels = np.array(as_text(table[group_column]), dtype=object) if group_column else None
    usable = {name: values[name] for name in ranking.maps}
    groups = {} if labels is None else _rank_groups(labels, usable, score, half_width, settings, warnings)
    return Correlation(
        joined=table,
        unmatched={"scores": unmatched["wanted"], "features": unmatched["offered"]},
        settings=settings,
        warnings=(*scored.warnings, *warnings),
        _all=ranking,
        _groups=groups,
        _scores=scored,
        _tables=[join.to_dict() for join in joins],
        _points=_points(table, usable, labels),
    )


def _joined_table(scored: ScoreTable, found: Features) -> pd.DataFrame:
    columns = dict(scored.frame().items())
    for name, column in found.columns.items():
        if name not in columns:
            columns[name] = column
        elif name in found.names and not _repeats_scores(found.values(name), scored):
            columns[f"{name} (feature)"] = column
    return pd.DataFrame(columns | {name: c for name, c in scored.attributes.items() if name not in columns})


def _feature_values(found: Features, scored: ScoreTable, matched: Mask, by: str | None) -> dict[str, Floats]:
    """All but the column that groups, and the scores themselves where one file holds both."""
    grouping = find_column(by, found.columns) if by else None
    values = {name: found.values(name) for name in found.names if name != grouping}
    return {
        name: column[matched]
        for name, column in values.items()
        if not (name == scored.column and _repeats_scores(column, scored))
    }


def _repeats_scores(values: Floats, scored: ScoreTable) -> bool:
    known = np.isfinite(values)
    return bool(np.allclose(values[known], scored.score[known], rtol=1e-12, atol=0))


def _rank_groups(
    labels: np.ndarray,
    values: dict[str, Floats],
    score: Floats,
    half_width: Floats,
    settings: CorrelateSettings,
    warnings: list[Notice],
) -> dict[str, Ranking]:
    members = pd.Series(labels).groupby(labels, sort=False).indices
    if len(nameless := members.pop("", ())):
        message = f"in no group: {counted(len(nameless), 'stimulus')} with no value for {settings.by}"
        warnings.append(notice("no-group", message))
    if small := [name for name, rows in members.items() if len(rows) < FEWEST_ROWS]:
        message = (
            f"left out {counted(len(small), 'group')} of fewer than {FEWEST_ROWS} stimuli: {listed(small)}"
        )
        warnings.append(notice("small-group", message))
    groups = {}
    for name, rows in members.items():
        if len(rows) >= FEWEST_ROWS:
            part = {feature: column[rows] for feature, column in values.items()}
            groups[name] = rank(part, score[rows], half_width[rows], settings.mapping)
            warnings += groups[name].warnings(settings.mapping, f"{settings.by} {name}: ")
    return groups


def _cautions(ranking: Ranking, joins: list[Joined], found: Features, half_width: Floats) -> list[Notice]:
    """What limits the statistics, or explains a missing one."""
    warnings, table = [], ranking.features
    if partial := [f"{row.feature} ({row.n:,})" for row in table.itertuples() if row.n < ranking.joined]:
        message = (
            f"not all {ranking.joined:,} stimuli have a value of {listed(partial)}; "
            "features judged on different stimuli compare only roughly"
        )
        warnings.append(notice("missing-values", message))
    for join in joins:
        if join.by_source and found.of_sources & set(ranking.maps):
            message = (
                f"{join.label}: {counted(len(join.used), 'row')} about sources joined to their "
                f"{counted(int(join.matched.sum()), 'stimulus')} by the {join.by}; stimuli of one source "
                "share a value, so the intervals of these features are too narrow"
            )
            warnings.append(notice("source-features", message))
    if unknown := int(np.isnan(half_width).sum()):
        message = (
            f"{unknown:,} of {len(half_width):,} scores have no interval, so they take no part in rmse*, "
            "the outlier ratio and the pair analysis"
        )
        warnings.append(notice("no-interval", message))
    if one_sided := table["feature"][table["pair_auc"].isna() & (table["pairs"] > 0)].tolist():
        message = f"no pair AUC for {listed(one_sided)}: either all pairs of scores differ or none does"
        warnings.append(notice("no-pair-auc", message))
    return warnings


def _points(table: pd.DataFrame, values: dict[str, Floats], labels: np.ndarray | None) -> dict[str, Any]:
    """The points to draw: all, or a sample spread evenly over the order of the scores."""
    rows = np.sort(np.argsort(table["score"].to_numpy(), kind="stable")[evenly(len(table), _MOST_POINTS)])
    return {
        "sampled": len(rows) < len(table),
        **{key: table[key].to_numpy()[rows] for key in ("stimulus", "score", "ci_low", "ci_high")},
        "group": None if labels is None else labels[rows],
        "features": {name: column[rows] for name, column in values.items()},
    }
