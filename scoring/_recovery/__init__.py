"""From votes to scores. The readers live in `scoring._reading`, and are exported from here."""

from .._reading._read_table import read_table
from .._reading._read_votes import read_votes
from ._comparisons import agreement, compare_methods, split_votes
from ._differential import differential
from ._recover import recover
from ._scores import Scores
from ._simulate import simulate
from ._votes import Votes

__all__ = [
    "Scores",
    "Votes",
    "agreement",
    "compare_methods",
    "differential",
    "read_table",
    "read_votes",
    "recover",
    "simulate",
    "split_votes",
]
