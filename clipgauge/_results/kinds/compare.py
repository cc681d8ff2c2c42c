"""The result of `compare`."""

from scoring import Comparison
from scoring._internal import CompareDocument, same_lengths

from ..documents import Kind


def _check(document: CompareDocument) -> None:
    for found in document["comparisons"]:
        for side in (found["first"], found["second"]):
            same_lengths({"sources": side["sources"], "scores": side["scores"]})
    if not document["comparisons"]:
        raise ValueError("It lacks its comparisons")


KIND = Kind(command="compare", document=CompareDocument, result=Comparison.from_dict, check=_check)
