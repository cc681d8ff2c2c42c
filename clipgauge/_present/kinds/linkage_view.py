"""The results of `align`, `correlate` and `compressibility` for people, from their documents."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..._results.documents import Document
from ..sentences import area_definition, comparison_verdict, estimate, reference_choice
from ..tables import table

Row = Mapping[str, Any]


def align_lines(document: Document) -> Iterator[str]:
    tests, (low, high) = document["tests"], document["scale"]
    yield from _simulated(document)
    yield f"Reference: {reference_choice(document)}. Scale {low:g} to {high:g}."
    yield ""
    outside = {candidate["reference"]: candidate["out_of_scale"] for candidate in document["candidates"]}
    keys = ["via", "mapping", "slope", "intercept", "common", "span", "pearson", "rmse", "cv_rmse"]
    yield from table(["test", *keys], ([t["name"], *map(t.get, keys)] for t in tests if t["via"]))
    yield ""
    header = [
        "test",
        "stimuli",
        "out of scale",
        "as reference",
        "shift",
        "p",
        "cv offset",
        "cv linear",
        "cv cubic",
    ]
    yield from table(header, (_checks(test, outside[test["name"]]) for test in tests))
    yield ""
    yield "span: share of the test's range in the common set. cv: leave-one-out RMSE, for each kind of map."
    yield "as reference: mapped scores out of scale with this test as the reference. shift: before mapping."
    yield f"{len(document['stimuli']):,} merged scores; to get them, add -o merged.csv or --format json."
    yield from planning_lines(document)


def planning_lines(document: Document) -> Iterator[str]:
    """What was asked of `align` beyond the merged scores."""
    if comparison := document["comparison"]:
        yield ""
        yield from _comparison_lines(comparison)
    if proposal := document["proposal"]:
        keys = ["stimulus", "source", "condition", "score", "ci_low", "ci_high"]
        yield from ["", f"A common set of {len(proposal)} for the next test:", ""]
        yield from table(keys, ([row[key] for key in keys] for row in proposal))
    if sizes := document["error_by_size"]:
        errors = {
            (row["size"], row["test"]): f"{row['cv_rmse']:.3f} ({row['cv_rmse_p90']:.3f})" for row in sizes
        }
        tests = list(dict.fromkeys(test for _, test in errors))
        yield from [
            "",
            "Leave-one-out RMSE by size of the common set: median (90th percentile) of random subsets.",
            "",
        ]
        rows = (
            [size, *(errors.get((size, test)) for test in tests)] for size in sorted({s for s, _ in errors})
        )
        yield from table(["size", *tests], rows)


def correlate_lines(document: Document) -> Iterator[str]:
    yield from _simulated(document)
    unmatched = document["unmatched"]
    yield (
        f"Joined {document['joined']:,} stimuli. Unmatched: {len(unmatched['scores']):,} in the scores, "
        f"{len(unmatched['features']):,} in the features. Map: {document['settings']['mapping']}."
    )
    yield from _ranking_lines(document)
    for name, group in document["groups"].items():
        yield from ["", f"{document['settings']['by']} {name}: {group['joined']:,} stimuli"]
        yield from _ranking_lines(group)
    yield ""
    yield "Ranked by rmse; 95% intervals in brackets. mapped: Pearson after the map. auc, order: of pairs."
    yield "better than: the ranks that it beats significantly (Fisher's z or F-test, p < 0.05)."


def compressibility_lines(document: Document) -> Iterator[str]:
    yield from _simulated(document)
    yield "Compressibility, from 0 (hardest) to 1 (easiest). In brackets the area, which is"
    yield f"{area_definition(document)}."
    yield ""
    cells = {(curve["source"], curve["codec"]): _with_area(curve) for curve in document["curves"]}
    codecs = sorted({codec for _, codec in cells})
    rows = [
        [source["source"], *(cells.get((source["source"], codec)) for codec in codecs), _with_area(source)]
        for source in document["sources"]
    ]
    yield from table(["source", *codecs, "mean"], rows)
    if any(curve["fit"] == "interpolated" for curve in document["curves"]):
        yield "* interpolated: too few hull points for a sigmoid"
    if document["correlations"]:
        yield from ["", "Features of the sources against compressibility, with 95% intervals:", ""]
        yield from table(
            ["codec", "feature", "n", "pearson", "spearman", "kendall"],
            (
                [row["codec"], row["feature"], row["n"], *_coefficients(row)]
                for row in document["correlations"]
            ),
        )


def _simulated(document: Document) -> list[str]:
    return ["The votes behind these scores are simulated."] if document["simulated"] else []


def _checks(test: Row, as_reference: int) -> list[object]:
    errors = [test[f"cv_rmse_{kind}"] for kind in ("offset", "linear", "cubic")]
    outside = test["out_of_scale"] if test["via"] else None
    return [test["name"], test["stimuli"], outside, as_reference, test["shift"], test["shift_p"], *errors]


def _comparison_lines(result: Row) -> Iterator[str]:
    sides = (result["first"], result["second"])
    yield from table(
        ["condition", "sources", "stimuli", "mean"],
        ([side["condition"], side["n"], len(side["stimuli"]), side["mean"]] for side in sides),
    )
    yield from ("", *comparison_verdict(result))


def _ranking_lines(ranking: Row) -> Iterator[str]:
    features = ranking["features"]
    if not features:
        return
    ranks = {row["feature"]: row["rank"] for row in features}
    beaten: dict[str, list[int]] = {name: [] for name in ranks}
    for pair in ranking["differences"]:
        if pair["significant"]:
            beaten[pair["better"]].append(ranks[pair["worse"]])
    keys = ("pearson_mapped", "rmse", "rmse_star", "outlier_ratio", "pair_auc", "pair_order")
    yield ""
    yield from table(
        ["rank", "feature", "n", "pearson", "spearman", "kendall"],
        ([row["rank"], row["feature"], row["n"], *_coefficients(row)] for row in features),
    )
    yield ""
    yield from table(
        ["rank", "feature", "mapped", "rmse", "rmse*", "outliers", "auc", "order", "better than"],
        (
            [row["rank"], row["feature"], *map(row.get, keys), _runs(beaten[row["feature"]])]
            for row in features
        ),
    )


def _coefficients(row: Row) -> list[str]:
    return [estimate(row, key, width=6) for key in ("pearson", "spearman", "kendall")]


def _with_area(row: Row) -> str:
    scaled = "-" if row["compressibility"] is None else f"{row['compressibility']:.3f}"
    return f"{scaled} ({row['area']:.3f}){'*' if row.get('fit') == 'interpolated' else ''}"


def _runs(numbers: list[int]) -> str:
    """`2, 4-6` for 2, 4, 5 and 6."""
    starts = [number for number in numbers if number - 1 not in numbers]
    ends = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)) or "none"
