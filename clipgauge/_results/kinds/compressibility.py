"""The result of `compressibility`."""

from scoring import Compressibility
from scoring._internal import CompressibilityDocument, same_lengths

from ..documents import Kind


def _check(document: CompressibilityDocument) -> None:
    for curve in document["curves"]:
        same_lengths(curve.get("ladder", {}))
        same_lengths(curve.get("line", {}))
    if not (document["curves"] and document["sources"]):
        raise ValueError("It lacks its curves or sources")


KIND = Kind(
    command="compressibility",
    document=CompressibilityDocument,
    result=Compressibility.from_dict,
    check=_check,
)
