"""Putting several tests on one scale through the stimuli that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NotRequired, Self, TypedDict

import numpy as np
import pandas as pd

from .._base.documents import Saveable, column_lists, new_document
from .._base.errors import Notice, SettingsError, check_choice
from .._base.numbers import Scale, evenly
from .._base.wording import listed
from .._tables.score_table import ScoreTable
from .._tables.stimuli import Identities, identify
from .differences import Difference
from .inputs import ScoresLike, require_one_scale, score_table
from .links import (
    MAPPINGS,
    Crowding,
    Link,
    Network,
    Validation,
    cautions,
    crowding_beside,
    out_of_scale,
    scale_of,
    validate,
)
from .maps import MapDocument
from .merged import compare_conditions, error_by_size, map_tests, merge, propose_common_set
from .result import AnalysisDocument, frame_of, settings_of, texts

_MOST_POINTS = 2000
_OWN_KEYS = ["score", "ci_low", "ci_high", "votes"]


@dataclass(frozen=True)
class AlignSettings:
    mapping: str = "linear"
    reference: str | None = None
    key: tuple[str, ...] = ()
    common: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("map", self.mapping, (*MAPPINGS, "auto"))


class _Settings(TypedDict):
    version: str
    mapping: str
    reference: str | None
    key: list[str]
    common: list[str]


class _Inputs(TypedDict):
    tests: dict[str, str]


class _Candidate(TypedDict):
    reference: str
    out_of_scale: int


class _CommonSet(TypedDict):
    stimulus: list[str]
    score: list[float]
    mapped: list[float]
    target: list[float]


class AlignedTest(Validation):
    """`shared` has the test's own mapped scores of the stimuli that other tests have too."""

    scale: list[float]
    crowding: Crowding
    scores: list[float]
    map: MapDocument | None
    common_set: _CommonSet | None
    shared: NotRequired[dict[str, list[str | float | None]]]


class _Stimulus(TypedDict):
    stimulus: str
    score: float
    ci_low: float | None
    ci_high: float | None


class _Merged(_Stimulus):
    votes: int | None
    tests: str


class _Proposed(_Stimulus):
    source: str
    condition: str


class _ErrorAtSize(TypedDict):
    test: str
    size: int
    cv_rmse: float | None
    cv_rmse_p90: float | None


class AlignDocument(AnalysisDocument):
    inputs: NotRequired[_Inputs]
    scale: list[float]
    settings: _Settings
    reference: str
    candidates: list[_Candidate]
    tests: list[AlignedTest]
    stimuli: list[_Merged]
    comparison: NotRequired[Difference | None]
    proposal: NotRequired[list[_Proposed] | None]
    error_by_size: NotRequired[list[_ErrorAtSize] | None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Alignment(Saveable):
    """What `align` found. `to_dict()` is its document, and `save(path)` writes that.

    reference: the name of the test whose `scale` all scores are on.
    stimuli: the merged scores, ready for `compare`, `correlate` and `compressibility`.
    mapped: by test, its own scores on that scale.
    tests: a row per test, with its map and the errors of that, in score units.
    candidates: a row per test, with the scores that would be out of scale if it were the reference.
    """

    reference: str
    scale: Scale
    candidates: pd.DataFrame
    tests: pd.DataFrame
    stimuli: pd.DataFrame
    mapped: dict[str, pd.DataFrame]
    settings: AlignSettings
    simulated: bool
    warnings: tuple[Notice, ...]
    _content: Mapping[str, Any] = field(default_factory=dict)  # the document, not yet in JSON's types

    def __repr__(self) -> str:
        label = " of simulated votes" if self.simulated else ""
        return (
            f"<Alignment{label}: {len(self.tests)} tests onto {self.reference}, {len(self.stimuli)} stimuli>"
        )

    @classmethod
    def from_dict(cls, document: AlignDocument) -> Self:
        """The result that `to_dict` gave this document for."""
        stimuli = frame_of(document["stimuli"]).astype({"votes": "Int64"})
        mapped = {test["name"]: _own_scores(test, stimuli) for test in document["tests"]}
        return cls._of(document, stimuli, mapped)

    @classmethod
    def _of(cls, content: Mapping[str, Any], stimuli: pd.DataFrame, mapped: dict[str, pd.DataFrame]) -> Self:
        low, high = content["scale"]
        stimuli.attrs = {"scale": (low, high), "simulated": content["simulated"], "method": content["method"]}
        return cls(
            reference=content["reference"],
            scale=(low, high),
            candidates=frame_of(content["candidates"]),
            tests=frame_of(content["tests"])[list(Validation.__annotations__)],
            stimuli=stimuli,
            mapped=mapped,
            settings=settings_of(AlignSettings, content["settings"]),
            simulated=content["simulated"],
            warnings=tuple(content["warnings"]),
            _content=content,
        )

    def to_dict(self) -> AlignDocument:
        """What `clipgauge align` writes as JSON."""
        return new_document("align", self._content)

    def compare(
        self, first: str, second: str, *, margin: float | None = None, welch: bool = False
    ) -> dict[str, Any]:
        """A t-test between two conditions, on one mapped score per source.

        It is paired if both have the same sources, and Welch's otherwise or with `welch`. A condition is a
        value of the column of conditions, or a part of the stimuli's names (`*` and `?` are wild). `TEST:` in
        front keeps to one test. `margin`, in score units, adds a test of equivalence.

        Returns the `difference` (first less second), `ci_low`, `ci_high`, `p`, `paired` and `warnings`, among
        the other keys of the document's `comparison`.
        """
        names_recur = bool(self.settings.common)
        found, warnings = compare_conditions(
            self.stimuli, self.mapped, (first, second), margin, welch, names_recur
        )
        return {**found, "warnings": warnings}

    def propose(self, size: int) -> pd.DataFrame:
        """`size` stimuli to put into the next test as its common set."""
        return propose_common_set(self.stimuli, size)

    def error_by_size(self) -> pd.DataFrame:
        """Per test, the median and 90th percentile of the error that smaller common sets would give."""
        return error_by_size(self._content["tests"])


def align(
    tests: Mapping[str, ScoresLike] | Sequence[ScoresLike],
    *,
    reference: str | None = None,
    mapping: str = AlignSettings.mapping,
    key: Sequence[str] = (),
    common: Sequence[str] = (),
    scale: Scale | None = None,
    score_column: str | None = None,
    compare: tuple[str, str] | None = None,
    margin: float | None = None,
    welch: bool = False,
    propose: int | None = None,
    sizes: bool = False,
) -> Alignment:
    """Map the scores of several tests onto one of them, by least squares on common stimuli, and merge them.

    tests: by name, each test's votes, result of `recover`, or table with a name and a score per stimulus.
    reference: the test whose scale is kept. By default, the one that leaves the fewest scores outside it.
    mapping: "offset", "linear", "cubic", or "auto" for the lowest leave-one-out error.
    key: the columns by which stimuli are matched, if not by name.
    common: limits the matching to these sources, or to names that fit these patterns.
    scale: the lowest and highest vote, for tables that state none.
    score_column: the column that holds the scores of a table.
    compare, margin, welch: put the result of `Alignment.compare` for two conditions into the document.
    propose, sizes: likewise `Alignment.propose` for this many stimuli, and `Alignment.error_by_size`.

    Returns an `Alignment`.

    Y. Pitrey, U. Engelke, M. Barkowsky, R. Pépion and P. Le Callet, "Aligning subjective tests using a low
    cost common set", QoEMCS workshop of EuroITV, 2011.

    >>> result = scoring.align({name: scoring.read_votes(f"{name}.csv") for name in ("test_a", "test_b")})
    >>> len(result.stimuli), result.tests["common"].tolist()
    (32, [16, 16])
    """
    if not compare and (margin is not None or welch):
        raise SettingsError(
            f"`{'welch' if welch else 'margin'}` is for two conditions; name them with `compare`"
        )
    settings = AlignSettings(mapping, reference, texts(key), texts(common))
    scores = {
        name: score_table(t, name, column=score_column, scale=scale) for name, t in _named(tests).items()
    }
    for test in scores.values():
        require_one_scale(test, "be aligned")
    if reference is not None and reference not in scores:
        raise SettingsError(f"no test {reference!r} to be the reference; choose from {listed(scores, 20)}")
    identities = identify(scores, settings.key, settings.common)
    network = Network(scores, identities, mapping)
    options = {name: network.links_to(name) for name in scores}
    outside = {
        name: sum(
            out_of_scale(link.map(scores[t].score), scale_of(scores[name])) for t, link in links.items()
        )
        for name, links in options.items()
    }
    # Of equals, the one that needs the fewest chains; then the first.
    reference = reference or min(
        scores, key=lambda name: (outside[name], sum(link.via != name for link in options[name].values()))
    )
    links, scale = options[reference], scale_of(scores[reference])
    rows = {name: validate(name, links, scores, scale) for name in scores}
    warnings = [warning for test in scores.values() for warning in (*test.warnings, *test.scale_warnings())]
    warnings += [*identities.warnings, *cautions(rows, links, scores)]
    mapped = map_tests(scores, links, identities)
    stimuli = merge(mapped, identities, warnings)
    details = [
        {**rows[name], **_details(name, scores[name], links.get(name), mapped[name], identities)}
        for name in scores
    ]
    comparison = None
    if compare:
        comparison, doubts = compare_conditions(stimuli, mapped, compare, margin, welch, bool(common))
        warnings += doubts
    methods = {test.method for test in scores.values()}
    content = {
        "inputs": {"tests": {name: test.label for name, test in scores.items()}},
        "simulated": any(test.simulated for test in scores.values()),
        "method": methods.pop() if len(methods) == 1 else None,
        "scale": scale,
        "settings": asdict(settings),
        "reference": reference,
        "candidates": [{"reference": name, "out_of_scale": count} for name, count in outside.items()],
        "tests": details,
        "stimuli": stimuli,
        "warnings": warnings,
        "comparison": comparison,
        "proposal": None if propose is None else propose_common_set(stimuli, propose),
        "error_by_size": error_by_size(details) if sizes or propose else None,
    }
    return Alignment._of(content, stimuli, mapped)


def _named(tests: Mapping[str, ScoresLike] | Sequence[ScoresLike]) -> dict[str, ScoresLike]:
    if isinstance(tests, Sequence) and not isinstance(tests, str):
        tests = {f"test_{number}": test for number, test in enumerate(tests, 1)}
    if not isinstance(tests, Mapping) or len(tests) < 2:
        raise SettingsError("alignment needs two tests or more; give one file or table for each")
    return {str(name): test for name, test in tests.items()}


def _details(
    name: str, test: ScoreTable, link: Link | None, mapped: pd.DataFrame, identities: Identities
) -> dict[str, object]:
    """The keys that an `AlignedTest` has beyond its validation."""
    ids = identities.ids[name]
    others = np.concatenate([found for other, found in identities.ids.items() if other != name])
    shared = np.flatnonzero(np.isin(ids, others))
    details: dict[str, object] = {
        "scale": scale_of(test),
        "crowding": crowding_beside(test, link.rows if link else shared),
        "scores": np.sort(mapped["score"].to_numpy())[evenly(len(test.score), _MOST_POINTS)],
        "map": None,
        "common_set": None,
        "shared": {
            "stimulus": [identities.names[at] for at in ids[shared]],
            **column_lists(mapped[_OWN_KEYS].iloc[shared]),
        },
    }
    if link:
        drawn = np.argsort(link.score, kind="stable")[evenly(len(link.rows), _MOST_POINTS)]
        details["map"] = link.map.to_dict((test.score.min(), test.score.max()))
        details["common_set"] = {
            "stimulus": [identities.names[at] for at in ids[link.rows[drawn]]],
            "score": link.score[drawn],
            "mapped": link.map(link.score[drawn]),
            "target": link.target[drawn],
        }
    return details


def _own_scores(test: AlignedTest, stimuli: pd.DataFrame) -> pd.DataFrame:
    """A test's mapped scores, from the merged ones. Older documents lack those of the common set."""
    own = stimuli[("+" + stimuli["tests"] + "+").str.contains(f"+{test['name']}+", regex=False)]
    shared = pd.DataFrame(test.get("shared"), columns=["stimulus", *_OWN_KEYS]).set_index("stimulus")
    is_alone = own["tests"] == test["name"]
    columns = {
        key: own[key].where(is_alone, own["stimulus"].map(shared[key].astype(float))) for key in _OWN_KEYS
    }
    return own.assign(**columns).reset_index(drop=True)
