"""The section on a result of `mos`."""

from collections.abc import Iterator
from pathlib import PurePath
from statistics import median

from scoring._internal import counted, listed, scale_text

from ..._results.documents import Document
from ..page import methods
from ..page.section import Section, Table, table, with_interval
from ..sentences import mos_method, mos_warnings

_STIMULI = {"stimulus": "Stimulus", "score": "Score", "ci_low": "from", "ci_high": "to", "votes": "Votes"}
_SUBJECTS = {
    "subject": "Subject",
    "votes": "Votes",
    **with_interval("bias", "Bias"),
    **with_interval("inconsistency", "Inconsistency"),
    "p": "Far above",
    "q": "Far below",
    "reason": "Rejected for",
}
_METHODS = {
    "method": "Method",
    "nbic": "NBIC",
    "mean_ci_length": "Mean interval",
    "rejected": "Rejected",
    "largest_change": "Largest change",
    "largest_change_stimulus": "in",
}
_AGREEMENT = {
    "a": "A",
    "b": "B",
    "common": "Common stimuli",
    "pearson": "Pearson",
    "spearman": "Spearman",
    "rmse": "RMSE",
    "mean_difference": "B less A",
}
_ERRATIC = 1.75  # times the median inconsistency


def section(document: Document) -> Section:
    return Section(
        title=f"Scores from {PurePath(document['input']).name}",
        findings=[*_scores(document), *_subjects(document), *_comparisons(document)],
        tables=_tables(document),
        warnings=list(mos_warnings(document)),
        statement=f"{methods.scores_used(document)} {mos_method(document)} "
        f"Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _scores(document: Document) -> Iterator[str]:
    votes = counted(len(document["votes"]["value"]), "simulated vote" if document["simulated"] else "vote")
    yield (
        f"{counted(len(document['subjects']), 'subject')} gave {votes} "
        f"on {counted(len(document['stimuli']), 'stimulus')}, on a scale of {scale_text(document['scale'])}."
    )
    scored = [row for row in document["stimuli"] if row["score"] is not None]
    low, high = (pick(scored, key=lambda row: row["score"]) for pick in (min, max))
    length = document["fit"]["mean_ci_length"]
    yield (
        f"The {'differential ' * document['settings']['dmos']}scores run from {low['score']:.2f} for "
        f"{low['stimulus']} to {high['score']:.2f} for {high['stimulus']}"
        + ("." if length is None else f"; their 95% intervals reach ±{length / 2:.2f} on average.")
    )


def _subjects(document: Document) -> Iterator[str]:
    subjects = document["subjects"]
    if "reason" in subjects[0]:
        rejected = [row["subject"] for row in subjects if row["rejected"]]
        whom = f"{counted(len(rejected), 'subject')}: {listed(rejected)}" if rejected else "nobody"
        yield f"Screening rejected {whom}."
    scatter = {row["subject"]: row["inconsistency"] for row in subjects if row["inconsistency"] is not None}
    typical = median(scatter.values()) if scatter else 0
    if typical and (erratic := [name for name, value in scatter.items() if value > _ERRATIC * typical]):
        yield (
            f"{counted(len(erratic), 'subject')} ({listed(erratic)}) voted far less consistently than the "
            "rest, and those votes count for less."
        )


def _comparisons(document: Document) -> Iterator[str]:
    if fitted := [row for row in document.get("methods", ()) if row["nbic"] is not None]:
        best = min(fitted, key=lambda row: row["nbic"])
        yield f"Of the methods, {best['method']} fits the votes best (NBIC {best['nbic']:.2f})."
    if agreement := [row["pearson"] for row in document.get("agreement", ()) if row["pearson"] is not None]:
        span = " to ".join(dict.fromkeys(f"{pick(agreement):.2f}" for pick in (min, max)))
        yield f"With each {document['by']} scored alone, their scores correlate at {span} (Pearson)."


def _tables(document: Document) -> list[Table]:
    compared = (row | {"rejected": ", ".join(row["rejected"])} for row in document.get("methods", ()))
    return [
        *table("Stimuli", document["stimuli"], _STIMULI, "From and to bound the 95% interval."),
        *table("Subjects", document["subjects"], _SUBJECTS),
        *table("Methods", compared, _METHODS, "A change is measured from the plain mean."),
        *table(f"Agreement by {document.get('by')}", document.get("agreement", ()), _AGREEMENT),
    ]
