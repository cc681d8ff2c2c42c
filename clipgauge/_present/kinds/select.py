"""A result of `select`, for people."""

from collections.abc import Iterator

from scoring._internal import counted, listed

from ..._results.kinds.select import SelectDocument
from ..page import methods
from ..presenter import Finding, Gravity, Presenter, Section, messages
from ..quantities import quantity
from ..tables import MAIN, Column, Table


def _findings(document: SelectDocument) -> list[Finding]:
    chosen, sources = document["selected"], document["sources"]
    answer = f"{len(chosen)} of {counted(len(sources), 'source')} chosen by SI and TI: {listed(chosen, 4)}."
    details = []
    if document["separation"] is not None:
        details.append(f"the closest two chosen sources are {document['separation']:.2f} apart")
    if others := [source for source in sources if not source["selected"]]:
        furthest = max(others, key=lambda source: source["distance"] or 0)["source"]
        details.append(
            f"the source furthest from any chosen one is {furthest}, at {document['largest_gap']:.2f}"
        )
    spacing = f"With SI and TI each scaled to run from 0 to 1, {', and '.join(details)}."
    return [
        Finding(answer, Gravity.ANSWER, "plane"),
        *([Finding(spacing, evidence="plane")] if details else []),
    ]


def _table(document: SelectDocument) -> Table:
    statistic, sources = document["settings"]["statistic"], document["sources"]
    nearest = [source["nearest"] for source in sources if not source["selected"]]
    rows = [{**source, "others": nearest.count(source["source"])} for source in sources if source["selected"]]
    columns = [
        Column("source", "Source", MAIN),
        *(Column(series, quantity(f"{series}_{statistic}").label, MAIN, 1) for series in ("si", "ti")),
        Column("others", "Others nearest to it"),
    ]
    return Table("chosen", "The chosen sources", rows, columns)


def _text(document: SelectDocument) -> Iterator[str | Table]:
    yield f"{len(document['selected'])} of {counted(len(document['sources']), 'source')} chosen."
    yield from ("", _table(document), "")
    yield from (finding.text for finding in _findings(document)[1:])


def _section(document: SelectDocument) -> Section:
    settings = document["settings"]
    fixed = f" Fixed beforehand: {listed(settings['keep'])}." if settings["keep"] else ""
    aim = "to lie as far apart as a search found" if settings["count"] > 1 else "nearest to the middle"
    statistic = quantity(f"si_{settings['statistic']}").label.removeprefix("SI, ")
    return Section(
        title=f"{counted(settings['count'], 'source')} chosen by SI and TI",
        findings=_findings(document),
        tables=[_table(document)],
        warnings=messages(document),
        statement=f"Sources were chosen {aim} in the plane of SI and TI ({statistic} of the frames), each "
        f"scaled to its range.{fixed} Computed with {methods.program(document)}.",
    )


PRESENTER = Presenter(text=_text, rows=lambda document: document["sources"], section=_section, position=30)
