"""A `mos` document as CSV rows, and as lines for people."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..._results.documents import Document
from ..sentences import mos_method
from ..tables import table

_SUBJECT_KEYS = ("subject", "votes", "bias", "inconsistency", "p", "q", "rejected")
_INTERVAL_KEYS = ("bias_ci_low", "bias_ci_high", "inconsistency_ci_low", "inconsistency_ci_high")


def rows(document: Document, of_subjects: bool) -> Iterator[dict[str, Any]]:
    label = {"simulated": True} if document["simulated"] else {}
    for name, part in document.get("groups", {None: document}).items():
        group = {} if name is None else {"group": name}
        if of_subjects or "methods" not in part:
            records = part["subjects" if of_subjects else "stimuli"]
        else:
            records = map(_method_row, part["methods"])
        yield from (group | record | label for record in records)


def lines(document: Document, of_subjects: bool) -> Iterator[str]:
    if document["simulated"]:
        yield from ("These scores come from simulated votes.", "")
    if "groups" in document:
        yield from _group_lines(document, of_subjects)
    else:
        yield from _part_lines(document, of_subjects)


def _part_lines(part: Document, of_subjects: bool) -> Iterator[str]:
    if of_subjects:
        yield from _table(part["subjects"], _subject_keys(part["subjects"]))
    elif "methods" in part:
        yield from _table(map(_method_row, part["methods"]))
        yield from ("", "Lower NBIC is a better fit. A change is measured from the plain mean (mos).")
        return
    else:
        yield from _table(part["stimuli"])
    yield from ("", mos_method(part))
    for subject in part["subjects"]:
        if subject["rejected"]:
            yield f"Rejected {subject['subject']}: {subject['reason']}"


def _group_lines(document: Document, of_subjects: bool) -> Iterator[str]:
    groups, by = document["groups"], document["by"]
    if of_subjects or "methods" in document:
        for group in groups.values():
            yield from (group["description"], *_part_lines(group, of_subjects), "")
    else:
        scores = [{row["stimulus"]: row["score"] for row in group["stimuli"]} for group in groups.values()]
        yield from table(
            ["stimulus", "all", *(f"{by} {name}" for name in groups)],
            (
                [row["stimulus"], row["score"], *(group.get(row["stimulus"]) for group in scores)]
                for row in document["stimuli"]
            ),
        )
        yield from ("", f"All: {mos_method(document)}", "")
        yield from table(
            [by, "stimuli", "subjects", "nbic", "mean_ci_length", "rejected"],
            (
                [
                    name,
                    len(group["stimuli"]),
                    len(group["subjects"]),
                    group["fit"]["nbic"],
                    group["fit"]["mean_ci_length"],
                    ", ".join(row["subject"] for row in group["subjects"] if row["rejected"]) or None,
                ]
                for name, group in groups.items()
            ),
        )
        yield ""
    if document["agreement"]:
        yield f"Agreement between each {by} a and b, by {document['method']}:"
        yield from _table(document["agreement"], digits=4)


def _table(records: Iterable[dict[str, Any]], keys: list[str] | None = None, digits: int = 3) -> list[str]:
    records = list(records)
    keys = keys or list(records[0])
    return table(keys, ([record[key] for key in keys] for record in records), digits)


def _subject_keys(subjects: list[dict[str, Any]]) -> list[str]:
    """The columns that the method fills, each interval after its value."""
    keys = [
        k for key in _SUBJECT_KEYS for k in (key, *(i for i in _INTERVAL_KEYS if i.startswith(key + "_")))
    ]
    filled = [key for key in keys if any(subject.get(key) is not None for subject in subjects)]
    return [key for key in filled if key != "rejected" or "p" in filled]


def _method_row(method: dict[str, Any]) -> dict[str, Any]:
    row = {key: value for key, value in method.items() if key != "warnings"}
    return row | {"rejected": ", ".join(method["rejected"]) or None}
