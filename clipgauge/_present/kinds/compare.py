"""A result of `compare`, for people."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from scoring._internal import Row, counted, listed

from ..linkage import opening, score_name
from ..page import methods
from ..presenter import Finding, Gravity, Presenter, Section, messages
from ..tables import MAIN, MINOR, Column, PColumn, Table, interval_column
from ..wording import p_value, with_interval

if TYPE_CHECKING:
    from scoring._internal import CompareDocument, Difference

_MOST_LISTED = 45  # the pairs of ten conditions
_DOUBTS = {
    "confounded": "They differ in other ways too.",
    "matched-in-part": "The stimuli may differ in other ways too.",
    "different-sources": "Their sources differ, so the content may be the cause.",
}


def verdict(found: "Difference") -> list[str]:
    """What one comparison shows: a sentence on the difference, and one on the margin if there is one."""
    first, second = found["first"]["condition"], found["second"]["condition"]
    low, high, difference = found["ci_low"], found["ci_high"], found["difference"]
    digits = 3 if 0 < min(abs(value) for value in (difference, low or 1, high or 1)) < 0.01 else 2
    if found["p"] is None:
        why = "a test needs two sources for each" if min(_counts(found)) < 2 else "the scores do not vary"
        return [f"{first} minus {second} is {difference:z.{digits}f}. This was not tested: {why}."]
    if found["different"]:
        if difference < 0:
            first, second, difference = second, first, -difference
            low, high = (None, None) if low is None or high is None else (-high, -low)
        claim = f"{first} scores higher than {second}, by {with_interval(difference, low, high, digits)}"
    else:
        estimate = with_interval(difference, low, high, digits)
        claim = f"No difference found between {first} and {second}: {first} minus {second} is {estimate}"
    sentences = [f"{claim}; {_test(found)}, {p_value(found['p'])}."]
    if found["margin"] is not None:
        sentences.append(_equivalence(found, digits))
    elif not found["different"]:
        sentences.append("This does not show that they are equal.")
    return sentences


def _counts(found: "Difference") -> tuple[int, int]:
    return found["first"]["n"], found["second"]["n"]


def _test(found: "Difference") -> str:
    a, b = _counts(found)
    if not found.get("paired"):
        return f"Welch's test on {a} and {b} sources"
    if found["t"] is None:
        return f"it is the same on all {a} sources, so this is the sign test"
    return f"paired t-test on {a} sources"


def _equivalence(found: "Difference", digits: int) -> str:
    margin, p, ends = f"±{found['margin']:g}", found["equivalence_p"], found.get("equivalence_ci")
    if p is None:
        return f"Equivalence within {margin} was not tested: the differences do not vary."
    shown = (
        f"Equivalent within {margin}"
        if found["equivalent"]
        else f"Not shown to be equivalent within {margin}"
    )
    if ends:
        where = "lies inside it" if found["equivalent"] else "does not lie inside it"
        shown += f": the 90% interval, {ends[0]:z.{digits}f} to {ends[1]:z.{digits}f}, {where}"
    return f"{shown} (two one-sided tests, {p_value(p)})."


def _findings(document: "CompareDocument") -> Iterator[Finding]:
    found = document["comparisons"]
    codes = {warning["code"] for warning in document["warnings"]}
    doubts = [words for code, words in _DOUBTS.items() if code in codes]
    name = score_name(document)
    about = [] if name in ("score", "MOS") else [f"With {name} as the score:"]
    if _is_single(document):
        yield Finding(" ".join([*about, *verdict(found[0]), *doubts]), Gravity.ANSWER, "by_source")
        if found[0].get("paired") and found[0]["first"]["n"] > 1:
            yield Finding(_by_source(found[0]), Gravity.DETAIL, "sources")
        return
    tested = [one for one in found if one["p"] is not None]
    differing = sorted((one for one in tested if one["different"]), key=lambda one: -abs(one["difference"]))
    pairs = f"{counted(len(tested), 'pair')} of conditions"
    if not tested:
        answer = "No pair of conditions could be tested: a test needs two sources, and scores that vary."
    elif differing:
        verb = "differs" if len(differing) == 1 else "differ"
        answer = f"Of {pairs}, {len(differing)} {verb} after Holm's correction: "
        answer += f"{listed(map(_order, differing), 3)}."
    else:
        answer = f"No difference found among {pairs} after Holm's correction. This does not show equality."
    yield Finding(
        " ".join([*about, answer, *(["See the warnings on what else differs."] if doubts else [])]),
        Gravity.ANSWER,
        "differences",
    )
    if (margin := document["settings"]["margin"]) is not None:
        alike = [" and ".join(_names(one)) for one in found if one["equivalent"]]
        which = f"{counted(len(alike), 'pair')} ({listed(alike, 3)})" if alike else "no pair"
        yield Finding(f"Shown to be equivalent within ±{margin:g}: {which}.", Gravity.DETAIL, "pairs")


def _is_single(document: "CompareDocument") -> bool:
    return len(document["conditions"]) == 2


def _names(found: "Difference") -> list[str]:
    return [found["first"]["condition"], found["second"]["condition"]]


def _order(found: "Difference") -> str:
    return " scores higher than ".join(_names(found)[:: 1 if found["difference"] > 0 else -1])


def _by_source(found: "Difference") -> str:
    (first, second), sources = _names(found), found["first"]["n"]
    stimuli = len(found["first"]["stimuli"]) + len(found["second"]["stimuli"])
    return (
        f"{first} is higher on {found['higher']} of the {sources} sources, and {second} on {found['lower']}. "
        f"The comparison rests on {stimuli:,} stimuli."
    )


def _flat(found: "Difference") -> Row:
    first, second = _names(found)
    return {key: value for key, value in found.items() if key != "equivalence_ci"} | {
        "first": first,
        "second": second,
        "first_mean": found["first"]["mean"],
        "second_mean": found["second"]["mean"],
    }


def _tables(document: "CompareDocument", most: int | None = None) -> list[Table]:
    found = document["comparisons"]
    if _is_single(document):
        return [sources_table(found[0])]
    shown = found if not most or len(found) <= most else sorted(found, key=_evidence)[:most]
    note = (
        "Difference is the first minus the second. Holm p allows for the number of pairs, "
        "and the intervals do not."
    )
    if len(shown) < len(found):
        note += f" These are the clearest {len(shown)} of {len(found):,} pairs; CSV and JSON have all."
    means = [Column("mean", "Mean", MAIN), Column("n", "Sources"), Column("stimuli", "Stimuli", MINOR)]
    columns = [
        Column("first", "First", MAIN),
        Column("second", "Second", MAIN),
        Column("difference", "Difference", MAIN),
        PColumn("p_holm", "Holm p", MAIN),
        interval_column(),
        Column("equivalent", "Equivalent"),
        Column("n", "Sources", MINOR),
        PColumn("p", "p", MINOR),
        Column("paired", "Paired", MINOR),
    ]
    return [
        Table(
            "conditions",
            "Conditions",
            document["conditions"],
            [Column("condition", "Condition", MAIN), *means],
        ),
        Table("pairs", "Pairs of conditions", list(map(_flat, shown)), columns, note),
    ]


def _evidence(found: "Difference") -> float:
    return 1.0 if found["p"] is None else found["p"]


def sources_table(found: "Difference") -> Table:
    a, b = (
        dict(zip(side["sources"], side["scores"], strict=True)) for side in (found["first"], found["second"])
    )
    means = [(source, a.get(source), b.get(source)) for source in a | b]
    rows = [
        {"source": source, "first": x, "second": y, "difference": None if x is None or y is None else x - y}
        for source, x, y in (*means, ("(mean)", found["first"]["mean"], found["second"]["mean"]))
    ]
    first, second = _names(found)
    columns = [Column("first", first), Column("second", second), Column("difference", "Difference", MAIN)]
    return Table("sources", "Mean scores by source", rows, [Column("source", "Source", MAIN), *columns])


def _text(document: "CompareDocument") -> Iterator[str | Table]:
    yield from opening(document, _findings(document))
    for table in _tables(document, _MOST_LISTED):
        yield from ("", table)
    if len(factors := document["factors"]) > 1 and not document["by"] and not document["settings"]["first"]:
        yield f"To compare one setting at a time, add --by with one of: {', '.join(factors)}."


def _section(document: "CompareDocument") -> Section:
    found = document["comparisons"]
    tests = {"paired t-tests" if one.get("paired") else "Welch's t-tests" for one in found}
    tested = [
        f"Conditions were compared by {' or '.join(sorted(tests))} on one mean score per source",
        *(["with Holm's correction for all pairs"] if not _is_single(document) else []),
        *(["and for equivalence by two one-sided tests"] if document["settings"]["margin"] else []),
    ]
    conditions = counted(len(document["conditions"]), "condition")
    return Section(
        title=" against ".join(_names(found[0]))
        if _is_single(document)
        else f"Differences between {conditions}",
        findings=list(_findings(document)),
        tables=_tables(document),
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} {', '.join(tested)}. "
        f"Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _rows(document: "CompareDocument") -> list[Row]:
    return [{**_flat(found), "simulated": document["simulated"]} for found in document["comparisons"]]


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=50)
