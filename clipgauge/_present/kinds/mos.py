"""A result of `mos` as tables, CSV rows and findings."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from statistics import median

from scoring._internal import (
    COLLAPSED,
    Recovery,
    Row,
    ScoresDocument,
    counted,
    listed,
    scale_text,
)

from ..page import methods
from ..presenter import Finding, Gravity, Presenter, Section
from ..tables import MAIN, MINOR, Column, PColumn, Table, interval_column
from ..wording import with_interval

_SUBJECTS = [
    Column("subject", "Subject", MAIN),
    Column("votes", "Votes"),
    Column("bias", "Bias", MAIN),
    Column("bias_ci_low", "95% interval of bias", MINOR, 2, "bias_ci_high"),
    Column("inconsistency", "Inconsistency", MAIN),
    Column("inconsistency_ci_low", "95% interval of inconsistency", MINOR, 2, "inconsistency_ci_high"),
    Column("weight", "Weight", digits=2),
    Column("correlation", "Correlation", MAIN),
    Column("agreement", "Share in the order of the scores", MAIN, 2),
    Column("p", "Far above", note="Far above and below count votes that lie far from the others'."),
    Column("q", "Far below"),
]
_METHODS = [
    Column("method", "Method", MAIN),
    Column("nbic", "NBIC", MAIN),
    Column("mean_ci_length", "Interval length", MAIN),
    Column("rejected", "Rejected"),
    Column("largest_change", "Largest change"),
    Column("largest_change_stimulus", "Stimulus changed most", MINOR),
]
_AGREEMENT = [
    Column("a", "A", MAIN),
    Column("b", "B", MAIN),
    Column("common", "Common stimuli"),
    Column("pearson", "Pearson", MAIN, 4),
    Column("spearman", "Spearman", digits=4),
    Column("rmse", "RMSE"),
    Column("mean_difference", "B minus A"),
]
_DIFFERENCES = [
    Column("a", "A", MAIN),
    Column("b", "B", MAIN),
    Column("difference", "A minus B", MAIN),
    interval_column(),
    PColumn("p", "p"),
]
_UNITS = {
    "JOD": "At 1 JOD apart, 75% of choices go to the better condition.",
    "logit": "At 1 logit apart, 73% of choices go to the better condition.",
    "standard deviation": "Scores are in standard deviations of each subject's votes.",
}
_ERRATIC = 1.75  # times the median inconsistency
_TIE = 1e-6
_LOW_WEIGHT = 0.5
_MOST_DIFFERENCES = 15  # in the terminal


def is_collapsed(part: Recovery) -> bool:
    return any(warning["code"] == COLLAPSED for warning in part["warnings"])


def is_paired(part: Recovery) -> bool:
    return "other" in part["votes"]


def warnings_of(document: ScoresDocument) -> list[str]:
    """Each warning once, with the group or the method that it is about. A collapse comes first."""
    messages = [
        warning["message"] for warning in sorted(document["warnings"], key=lambda w: w["code"] != COLLAPSED)
    ]
    groups = {f"{document['by']} {name}": group for name, group in document.get("groups", {}).items()}
    for about, part in {"": document, **groups}.items():
        messages += [f"{about}: {warning['message']}" for warning in part["warnings"] if about]
        # A remark on the whole test, such as a crowded scale, differs between methods only in its figures.
        said = {warning["code"] for warning in part["warnings"]}
        for row in part.get("methods", ()):
            prefix = f"{about}, {row['method']}" if about else row["method"]
            messages += [f"{prefix}: {w['message']}" for w in row["warnings"] if w["code"] not in said]
    return messages


def _rows(document: ScoresDocument, subjects: bool = False) -> Iterator[Row]:
    groups: Mapping[str | None, Recovery] = {None: document}
    for name, part in (document.get("groups") or groups).items():
        group, labels = {} if name is None else {"group": name}, {}
        records: Sequence[Row]
        if "methods" in part and not subjects:
            records = _method_rows(part)
        else:
            records = part["subjects"] if subjects else _stimulus_rows(part)
            # What a later command must know of these scores, and a bare table would lose.
            labels = {"unit": part.get("unit"), "collapsed": is_collapsed(part)}
        labels["simulated"] = document["simulated"]
        yield from ({**group, **record, **{k: v for k, v in labels.items() if v}} for record in records)


def _stimulus_rows(part: Recovery) -> Sequence[Row]:
    if not is_paired(part):
        return part["stimuli"]
    columns = {key: part["attributes"][key] for key in ("source", "condition", "part")}
    return [
        {**row, **{key: column[at] for key, column in columns.items()}}
        for at, row in enumerate(part["stimuli"])
    ]


def _method_rows(part: Recovery) -> list[Row]:
    rows = ({**row, "rejected": ", ".join(row["rejected"]) or None} for row in part.get("methods", ()))
    return [{key: value for key, value in row.items() if key != "warnings"} for row in rows]


def _text(document: ScoresDocument, subjects: bool = False) -> Iterator[str | Table]:
    yield from (finding.text for finding in _findings(document))
    yield from (["These scores come from simulated votes.", ""] if document["simulated"] else [""])
    if "groups" not in document:
        yield from _part_text(document, subjects)
        return
    if subjects or "methods" in document:
        for group in document["groups"].values():
            yield from (group["description"], *_part_text(group, subjects), "")
    else:
        yield from (_group_scores(document), "", _method_line(document), "", _group_fits(document), "")
    if any(row["common"] for row in document.get("agreement", ())):
        yield from (f"Agreement between the scores of each {document['by']}:", "", _agreement_table(document))


def _part_text(part: Recovery, subjects: bool) -> Iterator[str | Table]:
    if "methods" in part and not subjects:
        yield _method_table(part)
        return
    yield _subject_table(part) if subjects else _stimulus_table(part)
    if not subjects and "sources" in part:
        yield from ("", _source_table(part))
    if not subjects and 0 < len(part.get("differences", ())) <= _MOST_DIFFERENCES:
        yield from ("", _difference_table(part))
    yield from ("", _method_line(part))
    yield from (
        f"Rejected {row['subject']}: {row.get('reason')}" for row in part["subjects"] if row["rejected"]
    )


def _collapse(part: Recovery) -> str:
    return (
        f"Do not use the scores from {PurePath(part['input']).name}: {part['method']} collapsed, giving "
        "a few subjects nearly all the weight. Score the votes again with --method calibrated."
    )


def _method_line(part: Recovery) -> str:
    """The settings and the fit, fit to quote."""
    settings, fit = part["settings"], part["fit"]
    choices = {
        f"{settings['ci']} intervals": settings["ci"],
        "unanimous stimuli skipped": settings["skip_unanimous"],
        "differential votes": settings["dmos"],
    }
    method = ", ".join([part["method"], *(words for words, applies in choices.items() if applies)])
    if is_collapsed(part):
        return f"Method {method}: collapsed, so these scores must not be used."
    length, nbic = (
        "unknown" if value is None else f"{value:.3f}" for value in (fit["mean_ci_length"], fit["nbic"])
    )
    return f"Method: {method}. Mean length of the 95% intervals: {length}. NBIC: {nbic}."


def _stimulus_table(part: Recovery) -> Table:
    rows, names, note = (
        _stimulus_rows(part),
        [Column("stimulus", "Stimulus", MAIN)],
        _UNITS.get(part.get("unit") or "", ""),
    )
    if is_paired(part):
        names = [Column("condition", "Condition", MAIN)]
        rows = sorted(rows, key=lambda row: (row["part"], -(row["score"] or 0)))
        if rows[0]["part"] != rows[-1]["part"]:
            names.insert(0, Column("part", "Scene", MAIN))
            note += " Each scene has its own scale: compare scores only within one."
    columns = [*names, Column("score", "Score", MAIN), interval_column(), Column("votes", "Votes", MINOR)]
    return Table("stimuli", "Scores of the stimuli", rows, columns, note)


def _subject_table(part: Recovery) -> Table:
    if part.get("anonymous"):
        return Table("subject-table", "Subjects", [{"subject": "none: the votes are anonymous"}], _SUBJECTS)
    screened = [Column("rejected", "Rejected", MAIN)] if "reason" in part["subjects"][0] else []
    return Table("subject-table", "Subjects", part["subjects"], [*_SUBJECTS, *screened])


def _source_table(part: Recovery) -> Table:
    columns = [
        Column("source", "Source", MAIN),
        Column("ambiguity", "Ambiguity", MAIN),
        Column("votes", "Votes"),
    ]
    return Table("sources", "Ambiguity of the sources", part.get("sources", []), columns)


def _difference_table(part: Recovery) -> Table:
    rows = part.get("differences", [])
    note = "The p values are not corrected for the number of pairs."
    return Table("differences", "Differences between conditions", rows, _DIFFERENCES, note)


def _method_table(part: Recovery) -> Table:
    note = "A lower NBIC is a better fit." + (
        "" if is_paired(part) else " Changes are from the plain mean (mos)."
    )
    return Table("method-table", "Methods compared", _method_rows(part), _METHODS, note)


def _agreement_table(document: ScoresDocument) -> Table:
    return Table("agreement", f"Agreement by {document.get('by')}", document.get("agreement", []), _AGREEMENT)


def _group_scores(document: ScoresDocument) -> Table:
    rows: dict[str, dict[str, object]] = {row["stimulus"]: dict(row) for row in document["stimuli"]}
    columns = [Column("stimulus", "Stimulus", MAIN), Column("score", "All votes", MAIN)]
    for name, group in document["groups"].items():
        columns.append(
            Column(
                f"in {name}",
                f"{document['by']} {name}" + (" (collapsed)" if is_collapsed(group) else ""),
                MAIN,
            )
        )
        for row in group["stimuli"]:
            rows[row["stimulus"]][f"in {name}"] = row["score"]
    return Table("group-scores", "", list(rows.values()), columns)


def _group_fits(document: ScoresDocument) -> Table:
    rows = [
        {
            "group": name,
            "stimuli": len(group["stimuli"]),
            "subjects": None if group.get("anonymous") else len(group["subjects"]),
            "rejected": ", ".join(row["subject"] for row in group["subjects"] if row["rejected"]) or None,
            **group["fit"],
        }
        for name, group in document["groups"].items()
    ]
    sizes = [
        Column("group", document["by"], MAIN),
        Column("stimuli", "Stimuli"),
        Column("subjects", "Subjects"),
    ]
    return Table("group-fits", "", rows, [*sizes, *_METHODS[1:]])


def _findings(document: ScoresDocument) -> list[Finding]:
    if is_collapsed(document):
        return [Finding(_collapse(document), Gravity.PROBLEM, "scores")]
    answer, gravity = (_preferences, Gravity.ANSWER) if is_paired(document) else (_range, Gravity.OVERVIEW)
    return [Finding(answer(document), gravity, "scores"), *_on_subjects(document), *_on_comparisons(document)]


def _section(document: ScoresDocument) -> Section:
    makers = (
        _stimulus_table,
        _difference_table,
        _subject_table,
        _source_table,
        _method_table,
        _agreement_table,
    )
    return Section(
        title=f"Scores from the votes in {PurePath(document['input']).name}",
        findings=_findings(document),
        tables=[make(document) for make in makers],
        warnings=warnings_of(document),
        statement=f"{methods.scores_used(document)} {_method_line(document)} "
        f"Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _size(part: Recovery, noun: str) -> str:
    votes = counted(len(part["votes"]["value"]), f"simulated {noun}" if part["simulated"] else noun)
    return votes if part.get("anonymous") else f"{votes} by {counted(len(part['subjects']), 'subject')}"


def _range(part: Recovery) -> str:
    scores = [row["score"] for row in part["stimuli"] if row["score"] is not None]
    low, high = part["scale"]
    scale = f"{part['unit']}s" if part.get("unit") else f"on a scale of {scale_text((low, high))}"
    length = part["fit"]["mean_ci_length"]
    return (
        f"The {'differential ' if part['settings']['dmos'] else ''}scores of "
        f"{counted(len(scores), 'stimulus')} run from {min(scores):z.2f} to {max(scores):z.2f} {scale}. "
        f"They rest on {_size(part, 'vote')}"
        + ("." if length is None else f", and their 95% intervals are ±{length / 2:.2f} on average.")
    )


def _preferences(part: Recovery) -> str:
    scales: dict[str, list[Row]] = {}
    for row in _stimulus_table(part).rows:
        if row["score"] is not None:
            scales.setdefault(row["part"], []).append(row)
    start = f"In {_size(part, 'comparison')},"
    leads = [(best, second) for best, second, *_ in scales.values() if best["score"] > second["score"] + _TIE]
    if not leads:
        return f"{start} no one condition has the highest score."
    [(name, count)] = Counter(best["condition"] for best, _ in leads).most_common(1)
    differences = {frozenset((row["a"], row["b"])): row for row in part.get("differences", ())}
    gaps = [
        differences.get(frozenset((a["stimulus"], b["stimulus"]))) for a, b in leads if a["condition"] == name
    ]
    answer = f"{start} {name} scores highest" + (
        f" in {count} of {len(scales)} scenes" if len(scales) > 1 else ""
    )
    if not (gap := gaps[0]):
        return f"{answer}; a lead that is small beside the intervals may be chance."
    clear = sum(row["ci_low"] * row["ci_high"] > 0 for row in gaps if row)
    if len(scales) > 1:
        return f"{answer}; its lead over the next is significant in {clear or 'none'} of those."
    lead, half_width = abs(gap["difference"]), gap["ci_high"] - gap["difference"]
    size = with_interval(lead, lead - half_width, lead + half_width)
    return f"{answer}; its lead over {leads[0][1]['condition']}, in {part['unit']}, is {size}" + (
        "." if clear else ", which may be chance."
    )


def _on_subjects(part: Recovery) -> Iterator[Finding]:
    subjects = part["subjects"]

    def found(names: list[str], what: str) -> Iterator[Finding]:
        if names:
            yield Finding(
                f"{counted(len(names), 'subject')} ({listed(names)}) {what}.", evidence="subject-table"
            )

    yield from found([row["subject"] for row in subjects if row["rejected"]], "failed the screening")
    if "weight" in subjects[0]:
        erratic = [row["subject"] for row in subjects if row.get("weight", 1) < _LOW_WEIGHT]
    else:
        scatter = {
            row["subject"]: row["inconsistency"] for row in subjects if row["inconsistency"] is not None
        }
        limit = _ERRATIC * median(scatter.values()) if scatter else 0
        erratic = [name for name, value in scatter.items() if 0 < limit < value]
    yield from found(erratic, "voted far less consistently than the rest, and those votes count for less")


def _on_comparisons(document: ScoresDocument) -> Iterator[Finding]:
    if fits := {row["method"]: row["nbic"] for row in document.get("methods", ()) if row["nbic"] is not None}:
        best = min(fits, key=fits.__getitem__)
        yield Finding(
            f"Of the methods, {best} has the lowest NBIC ({fits[best]:.2f}).", evidence="method-table"
        )
    sound = {name for name, group in document.get("groups", {}).items() if not is_collapsed(group)}
    pairs = [row for row in document.get("agreement", ()) if {row["a"], row["b"]} <= sound]
    if agreement := [row["pearson"] for row in pairs if row["pearson"] is not None]:
        span = " to ".join(dict.fromkeys(f"{pick(agreement):.2f}" for pick in (min, max)))
        text = f"With each {document['by']} scored alone, their scores correlate at {span} (Pearson)."
        yield Finding(text, evidence="agreement")


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=40)
