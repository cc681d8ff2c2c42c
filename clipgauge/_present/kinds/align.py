"""A result of `align`, for people."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from scoring._internal import Row, counted, listed, scale_text

from ..linkage import ALPHA, opening, reliable, score_rows
from ..page import methods
from ..presenter import Finding, Gravity, Presenter, Section, messages
from ..tables import MAIN, MINOR, Column, PColumn, Table, interval_column
from .compare import sources_table, verdict

if TYPE_CHECKING:
    from scoring._internal import AlignDocument

_MAPS = [
    Column("name", "Test", MAIN),
    Column("via", "Mapped onto", MINOR),
    Column("common", "Common stimuli"),
    Column("mapping", "Map"),
    Column("slope", "Slope"),
    Column("intercept", "Intercept"),
    Column("pearson", "Pearson"),
    Column("cv_rmse", "Error", MAIN, note="Error is the leave-one-out RMSE on the common stimuli."),
    Column("span", "Span", MINOR, 2, note="Span is the share of a test's range of scores that they cover."),
    Column("rmse", "RMSE", MINOR),
]
_CHECKS = [
    Column("name", "Test", MAIN),
    Column("stimuli", "Stimuli"),
    Column("shift", "Shift", MAIN, note="Shift is the mean difference on the common stimuli before mapping."),
    PColumn("shift_p", "p of shift"),
    Column("out_of_scale", "Out of scale", note="Out of scale counts the mapped scores beyond the scale."),
    Column(
        "as_reference",
        "Others out of scale",
        note="Others: those of the other tests, if this were the reference.",
    ),
    *(Column(f"cv_rmse_{kind}", f"Error, {kind}", MINOR) for kind in ("offset", "linear", "cubic")),
]
_SCORES = [Column("stimulus", "Stimulus", MAIN), Column("score", "Score", MAIN), interval_column()]


def _findings(document: "AlignDocument") -> Iterator[Finding]:
    mapped = [test for test in document["tests"] if test["via"]]
    codes = {warning["code"] for warning in document["warnings"]}
    if "poor-common-set" in codes:
        text = "The common stimuli of these tests agree too little, so the merged scores cannot be relied on."
        yield Finding(text, Gravity.PROBLEM, "common")
    elif comparison := document.get("comparison"):
        doubt = ["They differ in other ways too."] if "confounded" in codes else []
        yield Finding(" ".join([*verdict(comparison), *doubt]), Gravity.ANSWER, "sources")
    errors = {test["name"]: test["cv_rmse"] for test in mapped if test["cv_rmse"] is not None}
    ranked = [f"{errors[name]:.2f} for {name}" for name in sorted(errors, key=errors.__getitem__)]
    error = f"between {ranked[0]} and {ranked[-1]}" if ranked[1:] else "".join(ranked) or "unknown"
    low, high = document["scale"]
    yield Finding(
        f"The {counted(len(document['stimuli']), 'stimulus')} of {len(document['tests'])} tests are mapped "
        f"onto one scale of {scale_text((low, high))}. The typical error of a mapped score (leave-one-out "
        f"RMSE) is {error}.",
        Gravity.DETAIL if document.get("comparison") or "poor-common-set" in codes else Gravity.OVERVIEW,
        "common",
    )
    why = "as asked" if document["settings"]["reference"] else "which leaves the fewest scores out of scale"
    yield Finding(f"The reference is {document['reference']}, {why}.", Gravity.DETAIL, "checks")
    shifts = [
        f"{abs(t['shift']):.2f} {'higher' if t['shift'] > 0 else 'lower'} in {t['name']} than in {t['via']}"
        for t in mapped
        if t["shift"] is not None and t["shift_p"] is not None and t["shift_p"] < ALPHA
    ]
    if shifts:
        text = f"Before mapping, the common stimuli scored {listed(shifts)}."
        yield Finding(text, Gravity.DETAIL, "checks")


def _tests(document: "AlignDocument") -> list[Table]:
    outside = {candidate["reference"]: candidate["out_of_scale"] for candidate in document["candidates"]}
    checks = [
        {**test, "as_reference": outside.get(test["name"])} | ({} if test["via"] else {"out_of_scale": None})
        for test in document["tests"]
    ]
    return [
        Table("maps", "Maps", [test for test in document["tests"] if test["via"]], _MAPS),
        Table("checks", "Shifts, and scores out of scale", checks, _CHECKS),
    ]


def _asked(document: "AlignDocument") -> list[Table]:
    """What was asked beyond the merged scores."""
    tables = [sources_table(comparison)] if (comparison := document.get("comparison")) else []
    if proposal := document.get("proposal"):
        columns = [*_SCORES, Column("source", "Source", MINOR), Column("condition", "Condition", MINOR)]
        tables.append(
            Table("proposal", f"A common set of {len(proposal)} for the next test", proposal, columns)
        )
    if sizes := document.get("error_by_size"):
        columns = [Column("test", "Test", MAIN), Column("size", "Stimuli", MAIN)]
        columns += [Column("cv_rmse", "Median", MAIN), Column("cv_rmse_p90", "90th percentile")]
        note = "The leave-one-out RMSE of maps fitted on random parts of the common set."
        tables.append(Table("errors", "Error by size of the common set", sizes, columns, note))
    return tables


def asked_text(document: "AlignDocument", with_verdict: bool = True) -> Iterator[str | Table]:
    """What the CSV has no room for."""
    if with_verdict and (comparison := document.get("comparison")):
        yield from verdict(comparison)
    for table in _asked(document):
        yield from ("", f"{table.title}:", "", table)


def _text(document: "AlignDocument") -> Iterator[str | Table]:
    yield from opening(document, _findings(document))
    for table in _tests(document):
        yield from ("", table)
    yield from asked_text(document, with_verdict=False)
    yield from ("", "To get the merged scores, add -o merged.csv or --format json.")


def _rows(document: "AlignDocument") -> list[Row]:
    return score_rows(document["stimuli"], document)


def _section(document: "AlignDocument") -> Section:
    merged = [*_SCORES, Column("votes", "Votes", MINOR), Column("tests", "Rated in", MINOR)]
    maps = listed(dict.fromkeys(test["mapping"] for test in document["tests"] if test["via"]))
    return Section(
        title=f"{len(document['tests'])} viewing tests on one scale",
        findings=reliable(document, _findings(document)),
        tables=[
            *_tests(document),
            *_asked(document),
            Table("merged", "Merged scores", document["stimuli"], merged),
        ],
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} The tests were aligned onto {document['reference']} by "
        f"least squares on their common stimuli ({maps} maps; after Pitrey et al.), and merged with weights "
        f"by votes. Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=60)
