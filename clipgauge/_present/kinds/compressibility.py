"""The section on a result of `compressibility`."""

from collections.abc import Iterator

from scoring._internal import counted

from ..._results.documents import Document
from ..page import methods
from ..page.section import Section, messages, table, with_interval
from ..sentences import area_definition, estimate

_CURVES = {
    "source": "Source",
    "codec": "Codec",
    "compressibility": "Compressibility",
    "area": "Area",
    "encodes": "Encodes",
    "hull_points": "On the hull",
    "fit": "Curve",
    "fit_rmse": "RMSE of the fit",
}
_CORRELATIONS = {
    "feature": "Feature",
    "codec": "Codec",
    "n": "Sources",
    **with_interval("pearson", "Pearson"),
    **with_interval("spearman", "Spearman"),
    "kendall": "Kendall",
}
_MOST_CODECS = 4


def section(document: Document) -> Section:
    note = "From and to bound the 95% interval."
    return Section(
        title=f"Compressibility of {counted(len(document['sources']), 'source')}",
        findings=list(_findings(document)),
        tables=[
            *table("Ladders", document["curves"], _CURVES, "Compressibility: 0 is hardest, 1 easiest."),
            *table("Features against compressibility", document["correlations"], _CORRELATIONS, note),
        ],
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} Compressibility follows Robitza et al. (2021): a sigmoid "
        f"is fitted to the convex hull of each ladder, and its area is {area_definition(document)}. "
        f"Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _findings(document: Document) -> Iterator[str]:
    easiest, hardest = document["sources"][0], document["sources"][-1]
    mean = f"a mean {document['score_column']}"
    if easiest["area"] == hardest["area"]:
        yield f"{easiest['source']} reaches {mean} of {easiest['area']:.2f} over the common bitrates."
    else:
        yield (
            f"{easiest['source']} is the easiest to compress and {hardest['source']} the hardest: over the "
            f"common bitrates they reach {mean} of {easiest['area']:.2f} and {hardest['area']:.2f}."
        )
    strongest: dict[str, Document] = {}
    for row in sorted(document["correlations"], key=lambda row: -abs(row["pearson"])):
        strongest.setdefault(row["codec"], row)
    for codec, row in sorted(strongest.items())[:_MOST_CODECS]:
        doubt = ", though this may be chance" * (row["pearson_ci_low"] < 0 < row["pearson_ci_high"])
        yield (
            f"{f'For {codec}, ' * (len(strongest) > 1)}{row['feature']} foretells it best "
            f"(Pearson {estimate(row, 'pearson', digits=2)}, {counted(row['n'], 'source')}){doubt}."
        )
