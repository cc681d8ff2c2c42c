"""The result of `align`."""

from scoring import Alignment
from scoring._internal import AlignDocument, same_lengths

from ..documents import Kind


def _check(document: AlignDocument) -> None:
    for test in document["tests"]:
        for columns in (test["common_set"], test.get("shared")):
            same_lengths(columns or {})
    if len(document["tests"]) < 2 or not document["stimuli"] or len(document["scale"]) != 2:
        raise ValueError("It lacks its tests, stimuli or scale")


KIND = Kind(command="align", document=AlignDocument, result=Alignment.from_dict, check=_check)
