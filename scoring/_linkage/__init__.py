"""Alignment of tests, features against scores, and compressibility."""

from ._align import Alignment, align
from ._compressibility import Compressibility, compressibility
from ._correlate import Correlation, correlate

__all__ = ["Alignment", "Compressibility", "Correlation", "align", "compressibility", "correlate"]
