"""The methods, and the choices that decide how scores are recovered."""

from dataclasses import dataclass

from .._base.errors import check_choice

# Each completes "Scores were recovered from votes as …".
METHOD_DESCRIPTIONS = {
    "mos": "the plain mean",
    "bt500": "the mean after screening by ITU-R BT.500",
    "p913-bias": "the mean after removing each subject's bias (ITU-T P.913, 12.4)",
    "p913": "the mean after removing each subject's bias (ITU-T P.913, 12.4) and screening by ITU-R BT.500",
    "p910": "bias-subtracted, consistency-weighted means (ITU-T P.910, Annex E)",
    "calibrated": "clipgauge's calibrated means, with less weight for careless subjects",
    "pearson": "the mean after screening subjects by their Pearson correlation with the mean",
    "spearman": "the mean after screening subjects by their Spearman correlation with the mean",
    "ambiguity": "a fit of subject bias, inconsistency and content ambiguity (Li and Bampis, 2017)",
    "zscore": "the mean of each subject's z-scores",
    "zscore-bt500": "the mean of each subject's z-scores, after screening by ITU-R BT.500",
    "bt": "the Bradley–Terry scale of the paired comparisons",
    "thurstone": "the Thurstone case V scale of the paired comparisons",
}
PAIR_METHODS = ("bt", "thurstone")
METHODS = tuple(name for name in METHOD_DESCRIPTIONS if name not in PAIR_METHODS)
BT500_METHODS = ("bt500", "p913", "zscore-bt500")
# Of the scores that are not on the rating scale.
UNITS = {
    "zscore": "standard deviation",
    "zscore-bt500": "standard deviation",
    "bt": "logit",
    "thurstone": "JOD",
}
INTERVALS = ("ap2", "ap")
DEFAULT_METHOD, DEFAULT_PAIR_METHOD = "p910", "thurstone"
ALL_METHODS = "all"


@dataclass(frozen=True)
class Settings:
    """`ci` is None for the methods that have only one kind of interval."""

    method: str = DEFAULT_METHOD
    ci: str | None = None
    skip_unanimous: bool = False

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHOD_DESCRIPTIONS)
        if self.ci is not None:
            check_choice("interval", self.ci, INTERVALS)
        # What does not apply is dropped, so that a result never claims a setting that had no effect.
        object.__setattr__(self, "ci", (self.ci or INTERVALS[0]) if self.method == "p910" else None)
        object.__setattr__(self, "skip_unanimous", self.skip_unanimous and self.method in BT500_METHODS)
