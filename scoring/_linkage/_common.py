"""What every linkage result shares: the confidence level, and plain records for JSON."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import SettingsError
from .._recovery._scores import records

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Scale = tuple[float, float]

ALPHA = 0.05
Z95 = 1.959963984540054
FEWEST_ROWS = 3
SEED = 0


def check_choice(what: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise SettingsError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def plain(value: Any) -> Any:
    """Python's own types, with None for a missing number."""
    if isinstance(value, pd.DataFrame):
        return plain(records(value))
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def is_constant(values: Floats) -> bool:
    """True also where values differ by rounding alone, which would correlate as noise."""
    return not len(values) or bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def evenly(size: int, most: int) -> Indices:
    """At most `most` positions, spread evenly from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
