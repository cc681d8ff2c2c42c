"""What the user says about a file of votes."""

import math
from dataclasses import dataclass

from .._base.errors import SettingsError
from .._tables import grid
from .._tables.selection import Clause

LAYOUTS = ("wide", "transposed", "long")


@dataclass(frozen=True, kw_only=True)
class Options:
    layout: str | None
    header: bool | None
    stimulus_columns: tuple[str, ...]
    subject_columns: tuple[str, ...]
    vote_columns: tuple[str, ...]
    ignore_columns: tuple[str, ...]
    missing: tuple[str, ...]
    scale: tuple[float, float] | None
    keep_training: bool | None
    where: tuple[Clause, ...]
    drop_subject: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.layout is not None and self.layout not in LAYOUTS:
            raise SettingsError(f"unknown layout {self.layout!r}; choose one of {', '.join(LAYOUTS)}")
        if self.scale is not None:
            try:
                low, high = map(float, self.scale)
            except (TypeError, ValueError):
                low = high = math.nan
            if not -math.inf < low < high < math.inf:
                raise SettingsError(f"{self.scale} is not a scale; give the lowest vote, then the highest")
            object.__setattr__(self, "scale", (low, high))

    @property
    def missing_numbers(self) -> list[float]:
        parsed = (grid.parse(code, ".") for code in self.missing)
        return [number for kind, number in parsed if kind == grid.NUMBER]

    @property
    def missing_texts(self) -> frozenset[str]:
        return frozenset(code.casefold() for code in self.missing)
