"""The merged scale: scores on it, conditions compared on it, and planning the next common set."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._base.documents import Row
from .._base.errors import Error, Notice, SettingsError, notice
from .._base.numbers import SEED, Floats, evenly
from .._base.wording import listed
from .._tables.columns import column_for
from .._tables.design import differ_in_settings, sources_and_conditions, sources_of
from .._tables.score_table import ScoreTable, score_frame
from .._tables.stimuli import Identities, named_by, valued
from .differences import Difference, Side, check_margin, difference_of, side_of
from .links import Link, rms
from .maps import left_out_errors, straight_line

_DRAWS = 200
_MOST_POINTS = 1000
_SIZES = (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 256, 512)
# What a pick costs, beside one for each step between targets that it lies from its own.
_REPEATED_SOURCE, _REPEATED_CONDITION, _MEDIAN_INTERVAL = 1.5, 0.75, 0.5


def map_tests(
    tests: dict[str, ScoreTable], links: dict[str, Link], identities: Identities
) -> dict[str, pd.DataFrame]:
    rated_in = np.full(len(identities.names), "", dtype=object)
    for name, ids in identities.ids.items():
        rated_in[ids] += f"+{name}"
    return {
        name: _mapped(test, links.get(name), [names[1:] for names in rated_in[identities.ids[name]]])
        for name, test in tests.items()
    }


def _mapped(test: ScoreTable, link: Link | None, rated_in: list[str]) -> pd.DataFrame:
    score, half_width = test.score, test.half_width
    if link:
        half_width = np.abs(link.map(score + half_width) - link.map(score - half_width)) / 2
        score = link.map(score)
    # Numbers beside the votes, such as a MOS, are not on the merged scale, so only descriptions go on.
    roles = ("source", "condition", "codec", "bitrate", "target_bitrate", "height", "depth")
    described = {column_for(role, test.attributes) for role in roles}
    kept = [
        header
        for header, column in test.attributes.items()
        if header not in ("stimulus", "score", "tests")
        and (header in described or not pd.api.types.is_float_dtype(column))
    ]
    scores = score_frame(test.names, score, half_width, test.votes).assign(tests=rated_in)
    return pd.concat([scores, test.attributes[kept]], axis=1)


def merge(mapped: dict[str, pd.DataFrame], identities: Identities, warnings: list[Notice]) -> pd.DataFrame:
    """The mean of each stimulus's mapped scores, weighted by votes."""
    rows = pd.concat(mapped.values(), ignore_index=True)
    ids = np.concatenate(list(identities.ids.values()))

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(ids, values), dtype=float)

    votes = rows["votes"].to_numpy(dtype=float, na_value=np.nan)
    uncounted = np.bincount(ids, ~(votes > 0)) > 0
    if (uncounted & (np.bincount(ids) > 1)).any():
        message = "not every test says how many votes a score has, so common stimuli get the plain mean"
        warnings.append(notice("equal-weights", message))
    weight = np.where(uncounted[ids], 1, votes)
    weight /= total(weight)[ids]
    half_width = (rows["ci_high"] - rows["ci_low"]).to_numpy() / 2
    merged = score_frame(
        identities.names,
        total(weight * rows["score"].to_numpy()),
        np.sqrt(total((weight * half_width) ** 2)),
        total(votes),
    )
    return pd.concat([merged, rows.drop(columns=merged.columns).groupby(ids).first()], axis=1)


def compare_conditions(
    merged: pd.DataFrame,
    mapped: Mapping[str, pd.DataFrame],
    names: tuple[str, str],
    margin: float | None,
    welch: bool,
    names_recur: bool,
) -> tuple[Difference, list[Notice]]:
    """A t-test on one score per source: paired where both conditions have the same sources.

    names_recur: whether the tests may give one name to different sources, outside the common set.
    """
    check_margin(margin)
    warnings: list[Notice] = []
    a, b = (_select(name, merged, mapped, names_recur, warnings) for name in names)
    if a["test"] == b["test"] and (both := sorted(set(a["stimuli"]) & set(b["stimuli"]))):
        raise SettingsError(f"{' and '.join(names)} both select {listed(both, 3)}; make them more specific")
    paired = not welch and set(a["sources"]) == set(b["sources"])
    if paired:
        scores = dict(zip(b["sources"], b["scores"], strict=True))
        b = side_of(
            b["condition"], {source: scores[source] for source in a["sources"]}, b["stimuli"], b["test"]
        )
    if unlike := differ_in_settings(a["stimuli"], b["stimuli"]):
        message = (
            f"{' and '.join(names)} cover different values of {listed(unlike)}, which may explain the "
            "difference; compare, given the merged scores, pairs the stimuli that differ in nothing else"
        )
        warnings.append(notice("confounded", message))
    return difference_of(a, b, paired, margin), warnings


def _select(
    selector: str,
    merged: pd.DataFrame,
    mapped: Mapping[str, pd.DataFrame],
    names_recur: bool,
    warnings: list[Notice],
) -> Side:
    """The scores, one per source, of `CONDITION` or `TEST:CONDITION`."""
    test = next((name for name in mapped if selector.startswith(f"{name}:")), None)
    table, pattern = (merged, selector) if test is None else (mapped[test], selector[len(test) + 1 :])
    sources = pd.Series(sources_of(table["stimulus"].tolist(), table, [pattern]), index=table.index)
    if names_recur:
        is_common = sources.isin(sources[~table["tests"].isin(list(mapped))])
        sources = sources.where(is_common, table["tests"] + ":" + sources)
    chosen = valued(pattern, "condition", table)
    table = table[chosen if chosen.any() else named_by(pattern, table["stimulus"].tolist())]
    if table.empty:
        raise SettingsError(
            f"{selector}: selects no stimulus; give a condition, or a part of names like "
            f"{merged['stimulus'].iloc[0]!r}, perhaps after a test and a colon ({next(iter(mapped))}:)"
        )
    if table["score"].isna().any():
        raise Error(
            f"{selector}: this stored result lacks the test's own scores of the common set; align again"
        )
    scores = table["score"].groupby(sources[table.index], sort=False).mean()
    if len(scores) < 2:
        raise Error(f"{selector}: has only one source ({scores.index[0]}), and a t-test needs two; widen it")
    # Tests number their conditions as they please, and the common set has numbers of its own.
    if len(origins := table["tests"].value_counts()) > 1:
        strays = table["stimulus"][table["tests"] != origins.index[0]]
        message = (
            f"{selector}: selects stimuli rated in different tests; check that {listed(strays, 3)} "
            "had the same treatment as the rest, or narrow it with a pattern"
        )
        warnings.append(notice("mixed-condition", message))
    return side_of(selector, scores.to_dict(), table["stimulus"].tolist(), test)


def propose_common_set(stimuli: pd.DataFrame, size: int) -> pd.DataFrame:
    """Aim at evenly spaced scores, and prefer new sources, new conditions and narrow intervals."""
    if not 2 <= size <= len(stimuli):
        raise SettingsError(f"cannot propose {size} stimuli; ask for 2 to {len(stimuli):,}")
    sources, conditions = sources_and_conditions(stimuli["stimulus"].tolist(), stimuli)
    score, width = stimuli["score"].to_numpy(), (stimuli["ci_high"] - stimuli["ci_low"])
    cost = (
        _MEDIAN_INTERVAL * (width / (width.median() or 1)).fillna(2).to_numpy() if width.any() else 0 * score
    )
    targets = np.linspace(score.min(), score.max(), size)
    step = (targets[1] - targets[0]) or 1
    kinds = [(pd.factorize(pd.Series(sources))[0], _REPEATED_SOURCE)]
    kinds.append((pd.factorize(pd.Series(conditions))[0], _REPEATED_CONDITION))
    # Targets with few stimuli near them choose first, while they still have a choice.
    ordered = np.sort(score)
    nearby = np.searchsorted(ordered, targets + step / 2) - np.searchsorted(ordered, targets - step / 2)
    chosen = []
    for target in targets[np.argsort(nearby, kind="stable")]:
        chosen.append(int(np.argmin(cost + np.abs(score - target) / step)))
        for codes, penalty in kinds:
            cost = cost + penalty * (codes == codes[chosen[-1]])
        cost[chosen[-1]] = np.inf
    table = stimuli[["stimulus", "score", "ci_low", "ci_high"]].assign(source=sources, condition=conditions)
    return table.iloc[chosen].sort_values("score").reset_index(drop=True)


def error_by_size(tests: Iterable[Row]) -> pd.DataFrame:
    """The error to expect from a smaller common set, by fitting on random parts of the real one.

    Every common stimulus is predicted by a map fitted without it, so the last row is the leave-one-out RMSE.
    """
    rows = []
    for test in filter(lambda test: test["common_set"], tests):
        random = np.random.default_rng(SEED)
        kind = "offset" if test["mapping"] == "offset" else "linear"
        x, y = (np.array(test["common_set"][key]) for key in ("score", "target"))
        points = np.lexsort((y, x))[evenly(len(x), _MOST_POINTS)]
        x, y, n = x[points], y[points], len(points)
        for size in (*(size for size in _SIZES if size < n), n):
            errors = []
            for _ in range(_DRAWS if size < n else 1):
                part = random.permutation(n)[:size]
                intercept, slope = straight_line(kind, x[part], y[part])
                missed = y - intercept - slope * x
                missed[part] = left_out_errors(kind, x[part], y[part])
                errors.append(rms(missed))
            rows.append((test["name"], size, *np.quantile(errors, [0.5, 0.9])))
    return pd.DataFrame(rows, columns=["test", "size", "cv_rmse", "cv_rmse_p90"])
