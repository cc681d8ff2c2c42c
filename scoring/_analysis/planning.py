"""Planning the next test's common set: which stimuli, and how many."""

import numpy as np
import pandas as pd

from .._base.errors import SettingsError
from .._base.numbers import SEED, evenly
from .._tables.stimuli import sources_and_conditions
from .links import Link, rms
from .maps import left_out_errors, straight_line

_DRAWS = 200
_MOST_POINTS = 1000
_SIZES = (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 256, 512)
# What a pick costs, beside one for each step between targets that it lies from its own.
_REPEATED_SOURCE, _REPEATED_CONDITION, _MEDIAN_INTERVAL = 1.5, 0.75, 0.5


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


def error_by_size(links: dict[str, Link]) -> pd.DataFrame:
    """The error to expect from a smaller common set, by fitting on random parts of the real one.

    Every common stimulus is predicted by a map fitted without it, so the last row is the leave-one-out RMSE.
    """
    rows = []
    for name, link in links.items():
        random = np.random.default_rng(SEED)
        kind = "offset" if link.map.kind == "offset" else "linear"
        points = np.lexsort((link.target, link.score))[evenly(len(link.score), _MOST_POINTS)]
        x, y, n = link.score[points], link.target[points], len(points)
        for size in (*(size for size in _SIZES if size < n), n):
            errors = []
            for _ in range(_DRAWS if size < n else 1):
                part = random.permutation(n)[:size]
                intercept, slope = straight_line(kind, x[part], y[part])
                missed = y - intercept - slope * x
                missed[part] = left_out_errors(kind, x[part], y[part])
                errors.append(rms(missed))
            rows.append((name, size, *np.quantile(errors, [0.5, 0.9])))
    return pd.DataFrame(rows, columns=["test", "size", "cv_rmse", "cv_rmse_p90"])
