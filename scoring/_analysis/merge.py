"""Each test's scores on the reference's scale, and all of them merged."""

import numpy as np
import pandas as pd

from .._base.errors import Notice, notice
from .._base.numbers import Floats
from .._tables.columns import column_for
from .._tables.score_table import ScoreTable, score_frame
from .._tables.stimuli import Identities
from .links import Link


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
        score, half_width = (
            link.map(score),
            np.abs(link.map(score + half_width) - link.map(score - half_width)) / 2,
        )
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
