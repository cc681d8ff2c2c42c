"""The document of `Scores`, as `clipgauge mos` writes it. docs/votes.md explains the keys."""

from typing import NotRequired, TypedDict

from .._base.documents import Document
from .._base.errors import Notice
from .settings import PAIR_METHODS, Settings

COLLAPSED = "collapsed-inconsistency"  # the code of the warning that makes scores unusable


class StimulusRow(TypedDict):
    stimulus: str
    score: float | None
    ci_low: float | None
    ci_high: float | None
    votes: int


class SubjectRow(TypedDict):
    subject: str
    votes: int
    bias: float | None
    inconsistency: float | None
    rejected: bool
    bias_ci_low: NotRequired[float | None]
    bias_ci_high: NotRequired[float | None]
    inconsistency_ci_low: NotRequired[float | None]
    inconsistency_ci_high: NotRequired[float | None]
    weight: NotRequired[float]
    p: NotRequired[int]
    q: NotRequired[int]
    outlier_ratio: NotRequired[float]
    skew_ratio: NotRequired[float | None]
    correlation: NotRequired[float | None]
    agreement: NotRequired[float | None]
    reason: NotRequired[str | None]


class MethodRow(TypedDict):
    method: str
    nbic: float | None
    mean_ci_length: float | None
    rejected: list[str]
    largest_change: float | None
    largest_change_stimulus: str | None
    warnings: list[Notice]


class AgreementRow(TypedDict):
    a: str
    b: str
    common: int
    pearson: float | None
    spearman: float | None
    rmse: float | None
    mean_difference: float | None


class DifferenceRow(TypedDict):
    a: str
    b: str
    difference: float
    standard_error: float
    degrees_of_freedom: float
    ci_low: float
    ci_high: float
    p: float


class SourceRow(TypedDict):
    source: str
    ambiguity: float | None
    votes: int


class Fit(TypedDict):
    nbic: float | None
    mean_ci_length: float | None
    iterations: int
    converged: bool


class RecoverySettings(TypedDict):
    version: NotRequired[str]
    method: str
    ci: str | None
    skip_unanimous: bool
    dmos: bool


class VoteLists(TypedDict):
    """Positions in `stimuli` and `subjects`. In a comparison with `other`, `value` is the outcome."""

    stimulus: list[int]
    subject: list[int]
    value: list[float]
    other: NotRequired[list[int]]
    scale: NotRequired[list[float]]


class Recovery(TypedDict):
    """The scores of all votes, or of one group."""

    input: str
    description: str
    simulated: bool
    anonymous: NotRequired[bool]
    collapsed: NotRequired[bool]
    method: str
    unit: NotRequired[str | None]
    scale: list[float]
    settings: RecoverySettings
    stimuli: list[StimulusRow]
    subjects: list[SubjectRow]
    fit: Fit
    attributes: dict[str, list[str | float | bool | None]]
    votes: VoteLists
    warnings: list[Notice]
    differences: NotRequired[list[DifferenceRow]]
    sources: NotRequired[list[SourceRow]]
    methods: NotRequired[list[MethodRow]]


class ScoresDocument(Document, Recovery):
    by: NotRequired[str]
    groups: NotRequired[dict[str, Recovery]]
    agreement: NotRequired[list[AgreementRow]]


def check_scores(document: ScoresDocument) -> None:
    """Raise ValueError for what the types cannot say."""
    names = {row["stimulus"] for row in document["stimuli"]}
    if ("groups" in document) != ("by" in document):
        raise ValueError("it has only one of groups and by")
    for part in (document, *document.get("groups", {}).values()):
        votes, size, settings = part["votes"], len(part["stimuli"]), part["settings"]
        Settings(settings["method"], settings["ci"])
        positions = [(votes["stimulus"], size), (votes["subject"], len(part["subjects"]))]
        if part["method"] in PAIR_METHODS or "other" in votes:
            positions.append((votes.get("other", []), size))
            if not {"scene", "source", "condition", "part"} <= set(part["attributes"]):
                raise ValueError("its stimuli lack their scenes and conditions")
        if not all(
            0 < len(at) == len(votes["value"]) and min(at) >= 0 and max(at) < n for at, n in positions
        ):
            raise ValueError("its votes do not fit its stimuli and subjects")
        if any(len(column) != size for column in part["attributes"].values()):
            raise ValueError("its attributes do not fit its stimuli")
        if any(len(scale) != 2 for scale in (part["scale"], votes.get("scale", part["scale"]))):
            raise ValueError("its scale is not two numbers")
        if all(row["score"] is None for row in part["stimuli"]):
            raise ValueError("it has no score")
        if not names.issuperset(row["stimulus"] for row in part["stimuli"]):
            raise ValueError("a group has stimuli that the whole lacks")
