"""The result of `correlate`."""

from scoring import Correlation
from scoring._internal import CorrelateDocument, same_lengths

from ..documents import Kind


def _check(document: CorrelateDocument) -> None:
    points = document["points"]
    same_lengths({key: value for key, value in points.items() if isinstance(value, list)})
    same_lengths({"": points["score"], **points["features"]})
    if not document["features"] or any(
        row["feature"] not in points["features"] for row in document["features"]
    ):
        raise ValueError("It lacks its features, or their points")


KIND = Kind(command="correlate", document=CorrelateDocument, result=Correlation.from_dict, check=_check)
