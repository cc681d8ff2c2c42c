"""Scores from votes by any method; the methods side by side; groups of votes side by side."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from .._base.errors import Error, SettingsError, check_choice, notice
from .._base.numbers import FEWEST_ROWS
from .._base.wording import counted, listed
from .._tables.columns import find_column, named_column
from .._tables.design import sources_of
from .._tables.names import as_text
from .._votes.grouping import Groups
from .._votes.model import PairedVotes, Votes, columns_per_vote, vote_count
from .averages import average
from .calibrated import calibrated
from .diagnostics import diagnose
from .document import COLLAPSED
from .estimate import Estimate, Panel
from .p910 import ambiguity, p910
from .scores import Scores
from .settings import (
    ALL_METHODS,
    DEFAULT_METHOD,
    DEFAULT_PAIR_METHOD,
    METHOD_DESCRIPTIONS,
    METHODS,
    PAIR_METHODS,
    UNITS,
    Settings,
)

AnyVotes = TypeVar("AnyVotes", Votes, PairedVotes)

_ANONYMOUS_METHODS = ("mos", "calibrated")
_MOST_GROUPS = 200  # every pair is compared
_NO_CHANGE = 1e-9


def recover(
    votes: Votes | PairedVotes,
    method: str = DEFAULT_METHOD,
    *,
    ci: str | None = None,
    skip_unanimous: bool = False,
    source_column: str | None = None,
    by: str | None = None,
) -> Scores:
    """A score with a 95% interval for each stimulus, and what the method finds about each subject.

    votes: from `read_votes`, `differential` or `simulate`.
    method: one of those below, or `all` for the default with `compare_methods` beside it. In place of
        `p910`, paired comparisons get `thurstone`. Anonymous votes always get the plain mean.
    ci: the interval of `p910`: `ap2` (the default) or `ap`.
    skip_unanimous: keep stimuli on which all agree out of the screening of BT.500.
    source_column: the attribute that names the sources, for `ambiguity`. Default: found out.
    by: a column beside the votes, such as `lab`. Each of its values is also scored alone.

    Returns `Scores`, in points of the rating scale unless they have a `unit`. Check `collapsed`.

    - `mos`: the plain mean. `zscore`: the mean of each subject's z-scores.
    - `bt500`, `zscore-bt500`, `pearson`, `spearman`: after screening. ITU-R Rec. BT.500-15, Methodologies
      for the subjective assessment of the quality of television images (2023), Annex 1 to Part 1.
    - `p913-bias`, `p913`: after bias removal, without and with screening. ITU-T Rec. P.913 (2021), 12.4.
    - `p910`: ITU-T Rec. P.910 (2023), Annex E. Z. Li, C. G. Bampis, L. Janowski and I. Katsavounidis,
      "A simple model for subject behavior in subjective experiments", Electronic Imaging, 2020.
    - `ambiguity`: Z. Li and C. G. Bampis, "Recover subjective quality scores from noisy measurements",
      Data Compression Conference, 2017.
    - `calibrated`: clipgauge's own, whose intervals hold for another panel. See docs/votes.md.
    - `bt`: R. A. Bradley and M. E. Terry, "Rank analysis of incomplete block designs", Biometrika 39, 1952.
    - `thurstone`: case V, in JOD. M. Pérez-Ortiz and R. K. Mantiuk, "A practical guide and software for
      analysing pairwise comparison experiments", arXiv:1712.03686, 2017.

    >>> votes = scoring.read_votes([[5, 4, 5, 4], [2, 1, 3, 2], [3, 3, 4, 2]])
    >>> scoring.recover(votes, "calibrated").stimuli["score"].round(2).tolist()
    [4.5, 2.0, 3.0]
    """
    if not isinstance(votes, Votes | PairedVotes):
        raise SettingsError(f"expected votes, not {type(votes).__name__}; pass it through read_votes first")
    check_choice("method", method, [*METHOD_DESCRIPTIONS, ALL_METHODS])
    parts = {} if by is None else split_votes(votes, by)  # type: ignore[type-var]

    def scored(votes: Votes | PairedVotes) -> Scores:
        if method != ALL_METHODS:
            return _recover(votes, method, ci, skip_unanimous, source_column)
        scores = _recover(votes, DEFAULT_METHOD, ci, skip_unanimous, source_column)
        return replace(scores, methods=compare_methods(votes, ci=ci, skip_unanimous=skip_unanimous))

    if by is None:
        return scored(votes)
    groups = {name: scored(part) for name, part in parts.items()}
    return replace(scored(votes), by=by, groups=groups, agreement=agreement(groups))


def _recover(
    votes: Votes | PairedVotes, method: str, ci: str | None, skip_unanimous: bool, source_column: str | None
) -> Scores:
    if isinstance(votes, PairedVotes):
        from .pairs import scale_pairs

        settings = Settings(DEFAULT_PAIR_METHOD if method == DEFAULT_METHOD else method, ci)
        if settings.method not in PAIR_METHODS:
            raise SettingsError(
                f"{votes.origin}: holds paired comparisons, which {method} cannot score; "
                'use `method="thurstone"` or `method="bt"`'
            )
        estimate = scale_pairs(votes, settings.method)
        warnings = [*votes.warnings, *estimate.warnings]
    else:
        if method in PAIR_METHODS:
            raise SettingsError(
                f"{votes.origin}: holds ratings, and {method} is for paired comparisons; leave out `method`"
            )
        warnings = list(votes.warnings)
        if votes.anonymous and method not in _ANONYMOUS_METHODS:
            message = "the file does not say who gave which vote, so the scores are plain means (method mos)"
            method, warnings = "mos", [*warnings, notice("anonymous-votes", message)]
        # Differential votes on a reference are unanimous by construction, and would get everyone rejected.
        settings = Settings(method, ci, skip_unanimous or votes.differential)
        estimate = _estimate(votes, settings, source_column)
        warnings += estimate.warnings
        spoilt = any(warning["code"] == COLLAPSED for warning in estimate.warnings)
        warnings += diagnose(votes, estimate, on_the_scale=method not in UNITS and not spoilt)

    score, count = estimate.score, len(votes.subjects)
    low, high = (np.clip(score + side * estimate.half_width, *estimate.limits) for side in (-1, 1))
    lengths = (high - low)[~np.isnan(low)]
    stimuli = {"stimulus": votes.stimuli, "score": score, "ci_low": low, "ci_high": high}
    subjects = {
        "subject": votes.subjects,
        "votes": np.bincount(votes.subject_index, minlength=count),
        "bias": np.full(count, np.nan),
        "inconsistency": np.full(count, np.nan),
        "rejected": np.zeros(count, dtype=bool),
    }
    return Scores(
        # Told the index, pandas builds a small table in two thirds of the time.
        stimuli=pd.DataFrame(stimuli | {"votes": estimate.votes}, pd.RangeIndex(len(score)), copy=False),
        fit={
            "nbic": estimate.nbic,
            "mean_ci_length": float(lengths.mean()) if len(lengths) else math.nan,
            "iterations": estimate.iterations,
            "converged": bool(estimate.converged),
        },
        settings=settings,
        votes=votes,
        warnings=tuple(sorted(warnings, key=lambda warning: warning["code"] != COLLAPSED)),
        _subjects=subjects if votes.anonymous else subjects | estimate.subjects,
        _parts=estimate.parts,
        **{name: pd.DataFrame(columns) for name, columns in estimate.tables.items()},
    )


def _estimate(votes: Votes, settings: Settings, source_column: str | None) -> Estimate:
    if settings.ci:
        return p910(votes, settings.ci)
    if settings.method == "ambiguity":
        if not (sources := _sources(votes, source_column)):
            raise Error(
                f"{votes.origin}: ambiguity needs to know which stimuli share a source, and found none; "
                "name the column of sources with `source_column`"
            )
        return ambiguity(votes, sources)
    if settings.method != "calibrated":
        return average(votes, settings)
    panel, (low, high) = Panel.of(votes), votes.scale
    if votes.anonymous:
        # With a subject for each vote, there is nothing to learn about any of them.
        estimate = calibrated(panel._replace(subjects=Groups(np.arange(len(votes)), len(votes))), (low, high))
        return replace(estimate, subjects={})
    estimate = calibrated(panel, (low, 2 * high - low if votes.differential else high))
    if votes.differential and "is_reference" in votes.attributes:
        exact = (votes.attributes["is_reference"] == 1).to_numpy()  # a reference does not differ from itself
        estimate.score[exact], estimate.half_width[exact] = high, 0 * estimate.half_width[exact]
    return estimate


def _sources(votes: Votes, column: str | None) -> list[str]:
    """Each stimulus's source; nothing if no two are known to share one."""
    if column:
        sources = as_text(votes.attributes[named_column(column, votes.attributes, votes.origin)])
    else:
        sources = sources_of(votes.stimuli, votes.attributes)
    return sources if len(set(sources)) < len(sources) else []


def compare_methods(
    votes: Votes | PairedVotes, *, ci: str | None = None, skip_unanimous: bool = False
) -> pd.DataFrame:
    """Score the votes by each method that suits them and keeps their scale.

    votes, ci, skip_unanimous: as for `recover`.

    Returns a row per `method`: its `nbic` (lower fits better), `mean_ci_length`, the subjects `rejected`, its
    `largest_change` of a score from the plain mean in points of the scale, that `largest_change_stimulus`,
    and its `warnings`. NBIC is that of Li et al. (2020), cited under `recover`.

    >>> scoring.compare_methods(scoring.simulate(seed=1))["method"].tolist()
    ['mos', 'bt500', 'p913-bias', 'p913', 'p910', 'calibrated', 'pearson', 'spearman']
    """
    methods: tuple[str, ...]
    if isinstance(votes, PairedVotes):
        methods = PAIR_METHODS
    elif votes.anonymous:
        methods = _ANONYMOUS_METHODS
    else:
        methods = tuple(m for m in METHODS if m not in UNITS and (m != "ambiguity" or _sources(votes, None)))
    results = [recover(votes, method, ci=ci, skip_unanimous=skip_unanimous) for method in methods]
    rows = []
    for scores in results:
        change = (scores.stimuli["score"] - results[0].stimuli["score"]).fillna(0).to_numpy()
        largest = int(np.argmax(np.abs(change)))
        changed = abs(change[largest]) > _NO_CHANGE and not scores.unit
        rows.append(
            {
                "method": scores.method,
                "nbic": scores.fit["nbic"],
                "mean_ci_length": scores.fit["mean_ci_length"],
                "rejected": scores.subjects["subject"][scores.subjects["rejected"]].tolist(),
                "largest_change": change[largest] if changed else math.nan if scores.unit else 0.0,
                "largest_change_stimulus": votes.stimuli[largest] if changed else None,
                "warnings": list(scores.warnings),
            }
        )
    return pd.DataFrame(rows)


def split_votes(votes: AnyVotes, by: str) -> dict[str, AnyVotes]:
    """Divide votes into groups, to score each alone.

    votes: from `read_votes`.
    by: a column beside the votes, such as `lab`, with at most 200 values.

    Returns the votes of each value, in order of appearance.

    >>> rows = [["stimulus", "subject", "vote", "lab"], ["park", "ann", 4, "A"], ["park", "bob", 5, "B"]]
    >>> list(scoring.split_votes(scoring.read_votes(rows), "lab"))
    ['A', 'B']
    """
    columns = columns_per_vote(votes)
    if isinstance(votes, PairedVotes):
        del columns["condition"]  # a comparison has two
    name = find_column(by, columns)
    if name is None:
        choice = f"give `by` one of {listed(columns, 12)}" if columns else "add one that names the groups"
        raise SettingsError(f"{votes.origin}: has no column {by!r} beside the votes; {choice}")
    index, values = pd.factorize(columns[name])
    if (index < 0).any():
        raise Error(
            f"{votes.origin}: {counted((index < 0).sum(), 'vote')} without a {name}; fill in the column"
        )
    if len(values) > _MOST_GROUPS:
        raise SettingsError(
            f"{votes.origin}: {name} has {len(values):,} values, over the limit of {_MOST_GROUPS} groups; "
            "give `by` another column"
        )
    groups = {}
    for k, value in enumerate(values):
        part = votes.select(index == k)
        subjects = "" if part.anonymous else f"{counted(len(part.subjects), 'subject')}, "
        sizes = f"{counted(len(part.stimuli), 'stimulus')}, {subjects}{vote_count(part)}"
        groups[str(value)] = replace(part, description=f"{name} {value}: {sizes}", warnings=())
    return groups


def agreement(groups: Mapping[str, Scores]) -> pd.DataFrame:
    """How well the scores of groups agree, such as those of several labs.

    groups: the `Scores` of each, by name.

    Returns a row per pair `a`, `b`: the number of `common` stimuli and their `pearson`, `spearman`, `rmse`
    and `mean_difference` (`b` less `a`, in the scores' unit). They are NaN if either has collapsed.

    >>> first, second = (scoring.simulate(quality=[1.5, 3, 4.5], seed=seed) for seed in (1, 2))
    >>> table = scoring.agreement({"A": scoring.recover(first, "mos"), "B": scoring.recover(second, "mos")})
    >>> table[["a", "b", "common", "spearman"]].round(2).values.tolist()
    [['A', 'B', 3, 1.0]]
    """
    scores = {name: group.stimuli.set_index("stimulus")["score"].dropna() for name, group in groups.items()}
    rows = []
    for a, b in itertools.combinations(scores, 2):
        x, y = scores[a].align(scores[b], join="inner")
        if groups[a].collapsed or groups[b].collapsed:
            y = y * math.nan
        varies = len(x) >= FEWEST_ROWS and x.nunique() > 1 and y.nunique() > 1
        pearson, spearman = (x.corr(y), x.rank().corr(y.rank())) if varies else (math.nan, math.nan)
        rows.append((a, b, len(x), pearson, spearman, math.sqrt(((y - x) ** 2).mean()), (y - x).mean()))
    return pd.DataFrame(rows, columns=["a", "b", "common", "pearson", "spearman", "rmse", "mean_difference"])
