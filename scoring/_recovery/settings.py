"""The choices that decide how scores are recovered."""

from dataclasses import dataclass

from .._base.errors import SettingsError

METHODS = ("mos", "bt500", "p913-bias", "p913", "p910", "calibrated")
SCREENING_METHODS = ("bt500", "p913")
INTERVALS = ("ap2", "ap")
DEFAULT_METHOD = "p910"


@dataclass(frozen=True)
class Settings:
    """`ci` is None for the methods that have only one kind of interval."""

    method: str = DEFAULT_METHOD
    ci: str | None = None
    skip_unanimous: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise SettingsError(f"unknown method {self.method!r}; choose one of {', '.join(METHODS)}")
        if self.ci is not None and self.ci not in INTERVALS:
            raise SettingsError(f"unknown interval {self.ci!r}; choose {' or '.join(INTERVALS)}")
        # What does not apply is dropped, so that a result never claims a setting that had no effect.
        object.__setattr__(self, "ci", (self.ci or INTERVALS[0]) if self.method == "p910" else None)
        object.__setattr__(self, "skip_unanimous", self.skip_unanimous and self.method in SCREENING_METHODS)
