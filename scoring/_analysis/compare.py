"""Comparing the conditions of one test, with the sources as the units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from itertools import combinations
from statistics import fmean
from typing import Self, TypedDict

import pandas as pd

from .._base.documents import Saveable, new_document
from .._base.errors import Error, Notice, SettingsError, notice
from .._base.wording import counted, listed
from .._recovery.settings import PAIR_METHODS
from .._tables.design import Condition, Design, Pairing, Rows
from .._tables.features import described, files_of, has_separate_scales
from .._tables.join import Tables
from .._tables.names import as_text
from .._tables.score_table import ScoreTable
from .differences import Difference, Side, check_margin, correct, difference_of, side_of
from .inputs import ScoresLike, about, score_table
from .result import ScoredDocument, frame_of, settings_of, texts

_MOST_CONDITIONS = 60
_LEAST_SHARED_SOURCES = 0.5  # of the condition with fewer; below it, pairing would discard most of the test
_HEADLINE = ("paired", "n", "difference", "ci_low", "ci_high", "p", "different", "equivalent")


@dataclass(frozen=True)
class CompareSettings:
    first: str | None = None
    second: str | None = None
    by: str | None = None
    match: tuple[str, ...] = ()
    margin: float | None = None
    welch: bool = False

    def __post_init__(self) -> None:
        check_margin(self.margin)
        if (self.first is None) != (self.second is None):
            raise SettingsError("only one condition is named; name two, or none to compare all")


class _Settings(TypedDict):
    version: str
    first: str | None
    second: str | None
    by: str | None
    match: list[str]
    margin: float | None
    welch: bool


class _Inputs(TypedDict):
    scores: str
    design: list[str]


class ConditionMean(TypedDict):
    condition: str
    n: int
    stimuli: int
    mean: float


class CompareDocument(ScoredDocument):
    """The keys from `paired` to `equivalent` repeat the one comparison, and are null if there are more."""

    inputs: _Inputs
    settings: _Settings
    paired: bool | None
    n: int | None
    difference: float | None
    ci_low: float | None
    ci_high: float | None
    p: float | None
    different: bool | None
    equivalent: bool | None
    by: str | None
    matched_on: list[str]
    factors: list[str]
    conditions: list[ConditionMean]
    comparisons: list[Difference]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Saveable):
    """What `compare` found.

    comparisons: a row per pair of conditions, with `first`, `second`, `paired`, `n` (sources), `difference`
        (first less second, in score units), its 95% interval `ci_low` to `ci_high`, `p`, `p_holm`,
        `different` and `equivalent`.
    conditions: a row per condition, with its `mean` over all its `n` sources.
    settings, simulated, warnings: as in the document, which `to_dict()` gives and `save(path)` writes.
    """

    _document: CompareDocument

    @classmethod
    def from_dict(cls, document: CompareDocument) -> Self:
        """The result that `to_dict` gave this document for."""
        return cls(document)

    def to_dict(self) -> CompareDocument:
        """What `clipgauge compare` writes as JSON."""
        return new_document("compare", self._document)

    @property
    def comparisons(self) -> pd.DataFrame:
        found = self._document["comparisons"]
        rows = [
            {**one, "first": one["first"]["condition"], "second": one["second"]["condition"]} for one in found
        ]
        return frame_of(rows, without=["equivalence_ci"])

    @property
    def conditions(self) -> pd.DataFrame:
        return frame_of(self._document["conditions"])

    @property
    def settings(self) -> CompareSettings:
        return settings_of(CompareSettings, self._document["settings"])

    @property
    def simulated(self) -> bool:
        return self._document["simulated"]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(self._document["warnings"])

    def __repr__(self) -> str:
        label = " of simulated votes" if self.simulated else ""
        return f"<Comparison{label}: {counted(len(self._document['conditions']), 'condition')}>"


def compare(
    scores: ScoresLike,
    first: str | None = None,
    second: str | None = None,
    *,
    by: str | None = None,
    design: Tables | None = None,
    match: Sequence[str] = (),
    margin: float | None = None,
    welch: bool = False,
    score_column: str | None = None,
) -> Comparison:
    """Test whether conditions differ, on stimuli that differ in nothing else, with the sources as the units.

    The differences within each source are averaged, and a paired t-test is made on these means. Conditions
    that have different sources get Welch's test.

    scores: votes, the result of `recover`, or a table with a name and a score per stimulus.
    first, second: two values of a column, such as "10bit" and "8bit", or words of the stimuli's names, or
        patterns with `*` and `?`. Without them, all conditions are compared, with Holm's correction.
    by: the column that holds the conditions. codec, depth, height, bitrate, fps, qp and crf are also read
        from the names.
    design: tables with a row per stimulus, for a source or settings that `scores` lacks.
    match: the columns that the two stimuli of a pair must share, beside the source. By default, all that
        describe them. `["source"]` takes each source's mean whatever else differs.
    margin: in score units. Adds two one-sided tests of whether the difference is smaller than this.
    welch: use Welch's test, which ignores that the sources are the same.
    score_column: the column of `scores` to compare, which may be any metric.

    Returns a `Comparison`.

    S. Holm, "A simple sequentially rejective multiple test procedure", Scandinavian Journal of Statistics
    6(2), 1979. D. J. Schuirmann, "A comparison of the two one-sided tests procedure and the power approach
    for assessing the equivalence of average bioavailability", Journal of Pharmacokinetics and
    Biopharmaceutics 15(6), 1987.

    >>> result = scoring.compare(scoring.read_votes("votes.csv"), "av1", "h264", margin=0.5)
    >>> result.comparisons[["first", "second", "paired", "n", "pairs"]]
      first second  paired  n  pairs
    0   av1   h264    True  4     16
    """
    first, second = (None if name is None else str(name) for name in (first, second))
    settings = CompareSettings(first, second, by, texts(match), margin, welch)
    scored = score_table(scores, "scores", column=score_column)
    attributes, warnings = described(scored, design)
    if scored.method in PAIR_METHODS and "source" in attributes:  # a test of one scene need not name it
        attributes = attributes.assign(
            source=[name or "(one scene)" for name in as_text(attributes["source"])]
        )
    layout = Design(scored.names, attributes, scored.label, has_separate_scales(scored))
    if first is not None and second is not None:
        conditions = list(layout.named(first, second, by))
    else:
        conditions = _all_conditions(layout, scored, by)
        warnings += _without_condition(scored, conditions)
    # Conditions that are read from the names hold all that follows the source.
    are_whole = (first is None and not conditions[0].column) or all(map(layout.is_whole, conditions))
    pairings = [
        (a, b, layout.pairing(a, b, settings.match, are_whole)) for a, b in combinations(conditions, 2)
    ]
    outcomes = [_difference(scored, layout, *pairing, settings) for pairing in pairings]
    found = [one for one in outcomes if one]
    if not found:
        raise _no_pairs(scored, layout, *pairings[0][:2], len(conditions))
    correct(found)
    warnings += _cautions(scored, pairings, outcomes, settings)
    headline: Mapping[str, object] = found[0] if len(conditions) == 2 else {}
    sides = [_side(scored, layout, condition) for condition in conditions]
    equal = dict.fromkeys(name for *_, pairing in pairings for name in pairing.matched_on)
    content = {
        "inputs": {"scores": scored.label, "design": files_of(design, "design")},
        **about(scored),
        "settings": asdict(settings),
        **{key: headline.get(key) for key in _HEADLINE},
        "by": conditions[0].column,
        "matched_on": [name for name in equal if name not in layout.settings or layout.varies(name)],
        "factors": layout.factors(),
        "conditions": [
            {"condition": s["condition"], "n": s["n"], "stimuli": len(s["stimuli"]), "mean": s["mean"]}
            for s in sides
        ],
        "comparisons": found,
        "warnings": [*scored.warnings, *warnings],
    }
    return Comparison(new_document("compare", content))


def _all_conditions(layout: Design, scored: ScoreTable, by: str | None) -> list[Condition]:
    """Highest mean first, so that most differences come out positive."""
    conditions = layout.conditions(by)
    if not 2 <= len(conditions) <= _MOST_CONDITIONS:
        factors = [name for name in layout.factors() if name != by]
        remedy = (
            f"choose a column with `by`, such as {listed(factors)}" if factors else "add a `design` table"
        )
        found = f"{counted(len(conditions), 'condition')} ({listed([one.name for one in conditions], 3)})"
        raise Error(
            f"{scored.label}: has {found if conditions[1:] else 'no conditions to tell apart'}, and 2 to "
            f"{_MOST_CONDITIONS} can be compared each with each; name two, or {remedy}"
        )
    return sorted(conditions, key=lambda condition: -_side(scored, layout, condition)["mean"])


def _without_condition(scored: ScoreTable, conditions: list[Condition]) -> Iterator[Notice]:
    used = {row for condition in conditions for row in condition.rows}
    if rest := [name for row, name in enumerate(scored.names) if row not in used]:
        yield notice(
            "no-condition",
            f"left out {counted(len(rest), 'stimulus')} whose {conditions[0].column} is unknown "
            f"({listed(rest, 2)}); name two conditions, or give it in a `design` table",
        )


def _difference(
    scored: ScoreTable,
    layout: Design,
    a: Condition,
    b: Condition,
    pairing: Pairing,
    settings: CompareSettings,
) -> Difference | None:
    """None for conditions that share their sources, but have no stimuli that differ in nothing else."""
    own, other = ({layout.sources[row] for row in condition.rows} for condition in (a, b))
    shares_sources = len(own & other) >= _LEAST_SHARED_SOURCES * min(len(own), len(other))
    if pairing.pairs and (shares_sources or layout.has_parts):
        first, second = (_paired_side(scored, pairing, at, c.name) for at, c in enumerate((a, b)))
        found = difference_of(first, second, not settings.welch, settings.margin)
        found["pairs"] = sum(map(len, pairing.pairs.values()))
        return found
    if shares_sources or layout.has_parts:
        return None
    return difference_of(_side(scored, layout, a), _side(scored, layout, b), False, settings.margin)


def _paired_side(scored: ScoreTable, pairing: Pairing, at: int, name: str) -> Side:
    means = {
        source: fmean(fmean(scored.score[pair[at]]) for pair in pairs)
        for source, pairs in pairing.pairs.items()
    }
    rows = [row for pairs in pairing.pairs.values() for pair in pairs for row in pair[at]]
    return side_of(name, means, [scored.names[row] for row in rows])


def _side(scored: ScoreTable, layout: Design, condition: Condition) -> Side:
    of_source: dict[str, Rows] = defaultdict(list)
    for row in condition.rows:
        of_source[layout.sources[row]].append(row)
    means = {source: fmean(scored.score[rows]) for source, rows in of_source.items()}
    return side_of(condition.name, means, [scored.names[row] for row in condition.rows])


def _no_pairs(scored: ScoreTable, layout: Design, a: Condition, b: Condition, count: int) -> Error:
    which = f"{a.name} and {b.name}" if count == 2 else "two conditions"
    if layout.has_parts:
        return Error(
            f"{scored.label}: no scene has {which} on one scale; the test must compare them with each other, "
            "directly or through other conditions"
        )
    of_source = defaultdict(list)
    for row in b.rows:
        of_source[layout.sources[row]].append(scored.names[row])
    row = next(row for row in a.rows if layout.sources[row] in of_source)
    [nearest] = get_close_matches(scored.names[row], of_source[layout.sources[row]], 1, cutoff=0)
    return Error(
        f"{scored.label}: no stimuli of {which} differ in nothing else (the nearest to {scored.names[row]} "
        f"is {nearest}); name the columns that must be equal with `match`, "
        'or accept the other differences with `match="source"`'
    )


def _cautions(
    scored: ScoreTable,
    pairings: list[tuple[Condition, Condition, Pairing]],
    outcomes: list[Difference | None],
    settings: CompareSettings,
) -> Iterator[Notice]:
    """Each kind once, naming the comparisons that it concerns."""
    concerned = defaultdict(list)
    for (a, b, pairing), found in zip(pairings, outcomes, strict=True):
        for cause in _causes(scored, a, b, pairing, found, settings, is_alone=len(outcomes) == 1):
            concerned[cause].append(f"{a.name} against {b.name}")
    for (code, message), names in concerned.items():
        yield notice(code, f"{listed(names, 2)}: {message}")


def _causes(
    scored: ScoreTable,
    a: Condition,
    b: Condition,
    pairing: Pairing,
    found: Difference | None,
    settings: CompareSettings,
    is_alone: bool,
) -> Iterator[tuple[str, str]]:
    if found is None:
        cause = "are on one scale" if has_separate_scales(scored) else "differ in nothing else"
        yield "no-pairs", f"not compared, since no two of their stimuli {cause}"
        return
    if min(found["first"]["n"], found["second"]["n"]) < 2:
        message = "only one source, and a test needs two; if there are more, name them in a `design` table"
        if scored.method in PAIR_METHODS:
            message += "; the command mos tests the differences within one scene"
        yield "one-source", message
    if found["pairs"] is None:
        yield "different-sources", "their sources differ, so the content may explain the difference"
        return
    used = {*found["first"]["stimuli"], *found["second"]["stimuli"]}
    if alone := [scored.names[row] for row in (*a.rows, *b.rows) if scored.names[row] not in used]:
        which = f"{counted(len(alone), 'stimulus')} without a partner ({listed(alone, 2)})"
        yield "unpaired", f"left out {which if is_alone else 'the stimuli without a partner'}"
    if pairing.unmatched:
        others = listed(pairing.unmatched)
        yield "confounded", f"they also differ in {others}, which may explain the difference"
    if settings.match:
        message = (
            f"only {listed(pairing.matched_on)} was matched; whatever else differs is part of the result"
        )
        yield "matched-in-part", message
    elif len(used) > 2 * found["pairs"]:
        yield "averaged", "stimuli that no column tells apart were averaged; give their settings in `design`"
