"""A result of `correlate`, for people."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from scoring._internal import Row, counted, listed

from ..linkage import (
    ALPHA,
    HANGS_ON,
    feature_words,
    flat,
    hanging,
    may_be_chance,
    opening,
    passes_alone,
    reliable,
    score_name,
)
from ..page import methods
from ..presenter import Finding, Gravity, Presenter, Section, messages
from ..tables import MAIN, MINOR, Column, Table, interval_column
from ..wording import with_interval

if TYPE_CHECKING:
    from scoring._internal import CorrelateDocument

_FEATURE = Column("feature", "Feature", MAIN)
_CORRELATIONS = [
    _FEATURE,
    Column("pearson", "Pearson", MAIN),
    interval_column("pearson"),
    Column("spearman", "Spearman"),
    *HANGS_ON,
    Column("kendall", "Kendall", MINOR),
    Column("n", "Stimuli", MINOR),
    Column("spearman_ci_low", "Spearman interval", MINOR, high_key="spearman_ci_high"),
    Column("kendall_ci_low", "Kendall interval", MINOR, high_key="kendall_ci_high"),
]
_BEATS = "Beats ranks: the features whose error is significantly larger, taking the stimuli as independent."
_ERRORS = [
    _FEATURE,
    Column("rank", "Rank"),
    Column("rmse", "RMSE", MAIN),
    Column("pearson_mapped", "Mapped Pearson"),
    Column("beats", "Beats ranks", note=_BEATS),
    Column("rmse_star", "RMSE*", MINOR, note="RMSE* counts only the error beyond each score's interval."),
    Column("outlier_ratio", "Outliers", MINOR, note="Outliers: the share predicted outside that interval."),
    Column("pair_auc", "Pair AUC", MINOR, note="Pair AUC: how well it tells unlike stimuli from alike ones."),
    Column(
        "pair_order", "Pair order", MINOR, note="Pair order: the share of unlike pairs that it orders right."
    ),
]
_MOST_GROUPS = 6
_DESCRIPTION = re.compile(
    r"(^|_)(width|height|resolution|pixels|fps|frame_?rate|frames|duration|(file_?)?size|bytes|bitrate|kbps"
    r"|(bit_?)?depth|qp|crf)(_|$)"
)


def describes_encode(feature: str) -> bool:
    """Whether a column is a setting or a size of the encode, as opposed to a measure of its pictures."""
    words = re.sub(r"\W+|(?<=[a-z])(?=[A-Z])", "_", feature).lower()
    return bool(_DESCRIPTION.search(words)) and not re.search("vmaf|psnr|ssim|cambi|bpp", words)


def _findings(document: "CorrelateDocument") -> Iterator[Finding]:
    features = document["features"]
    (best, *others), words = features, feature_words(features)
    name = words[best["feature"]]
    evidence = "ranking" if describes_encode(best["feature"]) else "scatter"
    yield Finding(_answer(document), Gravity.ANSWER, evidence)
    codes = {warning["code"]: warning["message"] for warning in document["warnings"]}
    if "best-of-many" in codes:
        text = (
            f"Another feature may win on other content: {name} is the best of {len(features)} features on "
            f"only {counted(best['robustness']['sources'], 'source')}."
        )
        yield Finding(text, Gravity.CAUTION, "ranking")
    if "like-the-scores" in codes:
        yield Finding(f"{codes['like-the-scores']}.", Gravity.CAUTION, "scatter")
    measures = [row for row in others if not describes_encode(row["feature"])]
    if measures and describes_encode(best["feature"]):
        text = (
            f"The best feature, {name}, only describes the encodes. Of the other features, "
            f"{words[measures[0]['feature']]} has the lowest error: {_figures(measures[0])}."
        )
        yield Finding(text + hanging(measures[0]), evidence="ranking")
    if not may_be_chance(best, len(features)) and best["pearson"] * best["spearman"] > 0:
        direction = "higher" if best["pearson"] > 0 else "lower"
        yield Finding(f"Where {name} is higher, the {score_name(document)} tends to be {direction}.")
    groups = {name: group["features"] for name, group in document["groups"].items() if group["features"]}
    if groups and others:
        leaders = [f"{feature_words(rows)[rows[0]['feature']]} for {group}" for group, rows in groups.items()]
        text = f"The feature with the lowest error is {listed(leaders, _MOST_GROUPS)}."
        yield Finding(text, evidence="groups")
    if unmatched := document["unmatched"]["scores"]:
        yield Finding(f"Left out for lack of features: {counted(len(unmatched), 'stimulus')}.")


def _answer(document: "CorrelateDocument") -> str:
    best, *others = document["features"]
    words = feature_words(document["features"])
    name, target = words[best["feature"]], score_name(document).replace("score", "the scores")
    among = f"Of {len(others) + 1} features, " if others else ""
    # A stored result does not say which of its features are those of sources, whose p is too low.
    if "robustness" not in best and any(w["code"] == "source-features" for w in document["warnings"]):
        return (
            f"The feature with the lowest error is {name}: {_figures(best)}. For a feature of the sources, "
            "this interval is too narrow."
        )
    if may_be_chance(best, len(others) + 1):
        claim = f"{among}{name} has the lowest error, but its" if others else f"For {name}, the"
        allowing = ", given the number of features" if passes_alone(best, len(others) + 1) else ""
        return f"{claim} correlation with {target} may be chance{allowing}: {_figures(best)}.{hanging(best)}"
    if not others:
        return f"The one feature, {name}, correlates with {target}: {_figures(best)}.{hanging(best)}"
    close = [
        words[row["feature"]]
        for row in others
        if not row["differs_from_best"] or (row.get("robustness", {}).get("lead_p") or 0) >= ALPHA
    ]
    if not close:
        return f"{among}{name} predicts {target} best: {_figures(best)}.{hanging(best)}"
    return (
        f"{among}{name} predicts {target} with the lowest error: {_figures(best)}.{hanging(best)} "
        f"Its lead over {listed(close, 2)} may be chance."
    )


def _figures(row: Row) -> str:
    robustness, stimuli = row.get("robustness", {}), counted(row["n"], "stimulus")
    if robustness.get("sources", row["n"]) < row["n"]:
        stimuli += f" of {counted(robustness['sources'], 'source')}"
    # The interval takes the stimuli as independent, which those that share a value are not.
    ends = (None, None) if robustness.get("of_source") else (row["pearson_ci_low"], row["pearson_ci_high"])
    return f"Pearson {with_interval(row['pearson'], *ends)} and RMSE {row['rmse']:.2f} on {stimuli}"


def _ranking_tables(ranking: Row, notes: bool = True) -> list[Table]:
    ranks = {row["feature"]: row["rank"] for row in ranking["features"]}
    beaten: dict[str, list[int]] = {name: [] for name in ranks}
    for pair in ranking["differences"]:
        if pair["significant"]:
            beaten[pair["better"]].append(ranks[pair["worse"]])
    rows = [flat(row) | {"beats": _runs(beaten[row["feature"]])} for row in ranking["features"]]
    correlations, errors = (
        [c if notes else replace(c, note="") for c in some] for some in (_CORRELATIONS, _ERRORS)
    )
    return [
        Table("correlations", "Correlations before the map", rows, correlations),
        Table("errors", "Errors after the map", rows, errors),
    ]


def _runs(numbers: list[int]) -> str | None:
    """`2, 4-6` for 2, 4, 5 and 6."""
    starts = [number for number in numbers if number - 1 not in numbers]
    ends = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)) or None


def _text(document: "CorrelateDocument") -> Iterator[str | Table]:
    yield from opening(document, _findings(document))
    unmatched = document["unmatched"]
    yield (
        f"Joined {document['joined']:,} stimuli. Unmatched: {len(unmatched['scores']):,} in the scores, "
        f"{len(unmatched['features']):,} in the features."
    )
    for table in _ranking_tables(document):
        title = table.title.replace("the map", f"the {document['settings']['mapping']} map")
        yield from ("", f"{title}:", "", table)
    for name, group in document["groups"].items():
        yield from ("", f"{document['settings']['by']} {name}: {group['joined']:,} stimuli")
        for table in _ranking_tables(group, notes=False):
            yield from ("", table)


def _rows(document: "CorrelateDocument") -> list[Row]:
    """A row per feature. Those of all stimuli together have no group."""
    return [
        ({"group": name} if document["settings"]["by"] else {})
        | flat({**row, "robustness": {}})
        | {"simulated": document["simulated"]}
        | flat(row)
        for name, group in ((None, document), *document["groups"].items())
        for row in group["features"]
    ]


def _section(document: "CorrelateDocument") -> Section:
    grouped = [row for row in _rows(document) if row.get("group") is not None]
    columns = [Column("group", "Group", MAIN), *_CORRELATIONS[:4], Column("rmse", "RMSE"), _CORRELATIONS[7]]
    return Section(
        title=f"Which features predict {score_name(document).replace('score', 'the scores')}",
        findings=reliable(document, _findings(document)),
        tables=[
            *_ranking_tables(document),
            Table("by", f"By {document['settings']['by']}", grouped, columns),
        ],
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} Features were judged on "
        f"{counted(document['joined'], 'stimulus')} after ITU-T P.1401, with a monotonic "
        f"{document['settings']['mapping']} map, and by the pair analysis of Krasula et al. Differences were "
        f"tested by Fisher's z and the F-test at p < 0.05. Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=70)
