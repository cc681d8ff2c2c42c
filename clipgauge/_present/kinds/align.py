"""The section on a result of `align`."""

from collections.abc import Iterator

from scoring._internal import counted, listed, scale_text

from ..._results.documents import Document
from ..page import methods
from ..page.section import Section, messages, table
from ..sentences import comparison_verdict, reference_choice

_TESTS = {
    "name": "Test",
    "stimuli": "Stimuli",
    "via": "Mapped onto",
    "mapping": "Map",
    "slope": "Slope",
    "intercept": "Intercept",
    "common": "Common",
    "span": "Span",
    "pearson": "Pearson",
    "rmse": "RMSE",
    "cv_rmse": "LOO RMSE",
    "shift": "Shift",
    "out_of_scale": "Out of scale",
}
_TESTS_NOTE = (
    "Span is the share of a test's range that its common set covers. LOO: each stimulus predicted without "
    "itself. Shift is the mean difference on the common set before mapping."
)
_SCORES = {"stimulus": "Stimulus", "score": "Score", "ci_low": "from", "ci_high": "to"}


def section(document: Document) -> Section:
    merged = _SCORES | {"votes": "Votes", "tests": "Rated in"}
    proposed = _SCORES | {"source": "Source", "condition": "Condition"}
    maps = listed(dict.fromkeys(test["mapping"] for test in document["tests"] if test["via"]))
    tests = (t if t["via"] else {"name": t["name"], "stimuli": t["stimuli"]} for t in document["tests"])
    return Section(
        title=f"{len(document['tests'])} tests on one scale",
        findings=list(_findings(document)),
        tables=[
            *table("Tests", tests, _TESTS, _TESTS_NOTE),
            *table("Merged scores", document["stimuli"], merged, "From and to bound the 95% interval."),
            *table("A common set for the next test", document.get("proposal") or (), proposed),
        ],
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} The tests were aligned onto {document['reference']} by "
        f"least squares on their common stimuli ({maps} maps; after Pitrey et al.), and merged with weights "
        f"by votes. Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _findings(document: Document) -> Iterator[str]:
    mapped = [test for test in document["tests"] if test["via"]]
    yield (
        f"{counted(len(document['stimuli']), 'stimulus')} now share one scale of "
        f"{scale_text(document['scale'])}. The reference is {reference_choice(document)}."
    )
    if errors := {test["name"]: test["cv_rmse"] for test in mapped if test["cv_rmse"] is not None}:
        ranked = [f"{errors[name]:.2f} for {name}" for name in sorted(errors, key=errors.__getitem__)]
        span = f"between {ranked[0]} and {ranked[-1]}" if ranked[1:] else f"about {ranked[0]}"
        yield f"A mapped score is off by {span} (leave-one-out RMSE)."
    shifted = [test for test in mapped if test["shift_p"] is not None and test["shift_p"] < 0.05]
    if shifted:
        shifts = [f"{test['name']} ({test['shift']:+.2f})" for test in shifted]
        yield f"Before mapping, the common stimuli scored significantly differently in {listed(shifts)}."
    if comparison := document.get("comparison"):
        sides = " against ".join(comparison[side]["condition"] for side in ("first", "second"))
        yield f"{sides}: {' '.join(comparison_verdict(comparison))}"
