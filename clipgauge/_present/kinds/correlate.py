"""The section on a result of `correlate`."""

from collections.abc import Iterator

from scoring._internal import counted, listed

from ..._results.documents import Document
from ..page import methods
from ..page.section import Section, messages, table, with_interval
from ..sentences import estimate

_FEATURES = {
    "feature": "Feature",
    "group": "Group",
    "rank": "Rank",
    "n": "N",
    **with_interval("pearson", "Pearson"),
    "spearman": "Spearman",
    "kendall": "Kendall",
    "pearson_mapped": "Mapped",
    "rmse": "RMSE",
    "rmse_star": "RMSE*",
    "outlier_ratio": "Outliers",
    "pair_auc": "Pair AUC",
    "pair_order": "Pair order",
}
_NOTE = (
    "Mapped is Pearson after the map. RMSE* and Outliers count only what lies beyond a score's interval. "
    "Pair AUC tells different pairs of stimuli from similar ones; Pair order is the share ordered rightly."
)
_MOST_GROUPS = 6


def section(document: Document) -> Section:
    grouped = (
        row | {"group": name} for name, group in document["groups"].items() for row in group["features"]
    )
    return Section(
        title="What predicts the scores",
        findings=list(_findings(document)),
        tables=[
            *table("Features", document["features"], _FEATURES, _NOTE),
            *table(f"By {document['settings']['by']}", grouped, _FEATURES),
        ],
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} Features were judged on "
        f"{counted(document['joined'], 'stimulus')} after ITU-T P.1401, with a monotonic "
        f"{document['settings']['mapping']} map, and by the pair analysis of Krasula et al. Differences were "
        f"tested by Fisher's z and the F-test at p < 0.05. Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


def _findings(document: Document) -> Iterator[str]:
    best, *others = document["features"]
    figures = f"Pearson {estimate(best, 'pearson', digits=2)}, RMSE {best['rmse']:.2f}, {best['n']:,} stimuli"
    if others:
        yield f"Of {len(others) + 1} features, {best['feature']} predicts the scores best ({figures})."
        if equals := [row["feature"] for row in others if not row["differs_from_best"]]:
            yield f"Its lead over {listed(equals)} is not significant."
        else:
            yield "It is significantly better than every other."
    else:
        yield f"{best['feature']} against the scores: {figures}."
    if all(best[f"{key}_ci_low"] < 0 < best[f"{key}_ci_high"] for key in ("pearson", "spearman")):
        yield "Its correlations cannot be told from 0."
    else:
        direction = "higher" if best["spearman"] > 0 else "lower"
        yield f"Where {best['feature']} is higher, the scores tend to be {direction}."
    leaders = [
        f"{group['features'][0]['feature']} for {name}"
        for name, group in document["groups"].items()
        if group["features"]
    ]
    if leaders and others:
        yield f"By {document['settings']['by']}, the best is {listed(leaders, _MOST_GROUPS)}."
    if unmatched := document["unmatched"]["scores"]:
        yield f"{counted(len(unmatched), 'stimulus')} had no features, and took no part."
