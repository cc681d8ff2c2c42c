"""A result of `compressibility`, for people."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import TYPE_CHECKING

from scoring._internal import Row, counted

from ..linkage import (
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
    from scoring._internal import CompressibilityDocument

_CORRELATIONS = [
    Column("feature", "Feature", MAIN),
    Column("codec", "Codec", MAIN),
    Column("pearson", "Pearson", MAIN, 2),
    interval_column("pearson", digits=2),
    *HANGS_ON,
    Column("n", "Sources", MINOR),
    Column("spearman", "Spearman", MINOR, 2),
    Column("kendall", "Kendall", MINOR, 2),
    Column("spearman_ci_low", "Spearman interval", MINOR, 2, "spearman_ci_high"),
    Column("kendall_ci_low", "Kendall interval", MINOR, 2, "kendall_ci_high"),
]


def area_heading(document: "CompressibilityDocument") -> str:
    if document.get("score_range"):
        return f"Bitrate needed ({bitrate_unit(document)})"
    return f"Mean {score_name(document)}"


def bitrate_unit(document: "CompressibilityDocument") -> str:
    return document["bitrate_unit"] or "unit not stated"


def _area_definition(document: "CompressibilityDocument") -> str:
    if scores := document.get("score_range"):
        return (
            f"the geometric mean of the bitrates needed for {score_name(document)} {scores[0]:.4g} to "
            f"{scores[1]:.4g}"
        )
    low, high = document["bitrate_range"]
    unit = document["bitrate_unit"] or f"(column {document['columns'].get('bitrate')})"
    axis = "logarithmic" if document["settings"]["axis"] == "log" else "linear"
    rates = f"from {_rate(low)} to {_rate(high)} {unit}"
    return f"the mean {score_name(document)} over a {axis} axis of bitrates {rates}"


def _rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def _findings(document: "CompressibilityDocument") -> Iterator[Finding]:
    yield Finding(_ranking(document), Gravity.ANSWER, "sources")
    by_codec: dict[str, list[Row]] = {}
    for row in document["correlations"]:
        by_codec.setdefault(row["codec"], []).append(row)
    if overall := document.get("overall"):
        yield Finding(
            _prediction(overall, " over all codecs" if len(by_codec) > 1 else ""), evidence="correlations"
        )
        if any(warning["code"] == "best-of-many" for warning in document["warnings"]):
            text = (
                "Another feature may predict compressibility better on other content: "
                f"{feature_words(overall)[overall[0]['feature']]} is the best of {len(overall)} on only "
                f"{counted(overall[0]['n'], 'source')}."
            )
            yield Finding(text, Gravity.CAUTION, "correlations")
    else:
        for codec, rows in by_codec.items():
            yield Finding(_prediction(rows, f" for {codec}"), evidence="correlations")


def _ranking(document: "CompressibilityDocument") -> str:
    easiest, hardest = document["sources"][0], document["sources"][-1]
    areas = [source["area"] for source in (easiest, hardest)]
    if document.get("score_range"):
        unit = document["bitrate_unit"] or ""
        rates = " and ".join(map(_rate, areas))
        figures = f"need {f'{rates} {unit}'.strip()} for equal {score_name(document)}"
    else:
        figures = (
            f"reach a mean {score_name(document)} of {areas[0]:.2f} and {areas[1]:.2f} at equal bitrates"
        )
    if easiest is hardest:
        return (
            f"The only source, {easiest['source']}, has an area of {areas[0]:,.2f}: "
            f"{_area_definition(document)}."
        )
    if areas[0] == areas[1] or (
        not document.get("score_range") and abs(areas[0] - areas[1]) <= _half_width(document)
    ):
        return (
            "The sources differ in compressibility by no more than their scores' own uncertainty: they "
            f"{figures}."
        )
    return (
        f"{easiest['source']} is the easiest to compress and {hardest['source']} the hardest: they {figures}."
    )


def _half_width(document: "CompressibilityDocument") -> float:
    ladders = (curve["ladder"] for curve in document["curves"] if "ladder" in curve)
    ends = (pair for ladder in ladders for pair in zip(ladder["ci_low"], ladder["ci_high"], strict=True))
    return median([(high - low) / 2 for low, high in ends if low is not None and high is not None] or [0])


def _prediction(rows: Sequence[Row], scope: str) -> str:
    best = rows[0]
    estimate = with_interval(best["pearson"], best["pearson_ci_low"], best["pearson_ci_high"])
    name = feature_words(rows)[best["feature"]]
    subject = f"Compressibility{scope} against {name}"
    if rows[1:]:
        subject = f"Of {len(rows)} features, {name} correlates most with compressibility{scope}"
    doubt = ""
    if may_be_chance(best, len(rows)):
        this = "Given the number of features, this" if passes_alone(best, len(rows)) else "This"
        doubt = f" {this} may be chance."
    return f"{subject}: Pearson {estimate} on {counted(best['n'], 'source')}.{hanging(best)}{doubt}"


def _tables(document: "CompressibilityDocument") -> list[Table]:
    codecs = sorted({curve["codec"] for curve in document["curves"]})
    of_source: dict[str, dict[str, object]] = {}
    for curve in document["curves"]:
        of_source.setdefault(curve["source"], {})[f"of {curve['codec']}"] = curve["compressibility"]
    digits = 1 if document.get("score_range") else 3
    area = Column("area", area_heading(document), digits=digits)
    first = [Column("source", "Source", MAIN), Column("compressibility", "Compressibility", MAIN)]
    by_codec = [Column(f"of {codec}", codec) for codec in codecs] if codecs[1:] else []
    rows = [{**source, **of_source.get(source["source"], {})} for source in document["sources"]]
    note = f"Compressibility is {_area_definition(document)}, scaled from 0 (hardest) to 1 (easiest)."
    correlations = list(map(flat, document["correlations"]))
    curves = [first[0], Column("codec", "Codec", MAIN), first[1], area, Column("fit", "Curve", MINOR)]
    curves += [Column("encodes", "Encodes", MINOR), Column("hull_points", "On the hull", MINOR)]
    return [
        Table("ranking", "Sources, easiest first", rows, [*first, area, *by_codec], note),
        Table("features", "Features against compressibility", correlations, _CORRELATIONS),
        Table(
            "curves", "Curves", document["curves"], [*curves, Column("fit_rmse", "RMSE of the fit", MINOR)]
        ),
    ]


def _text(document: "CompressibilityDocument") -> Iterator[str | Table]:
    yield from opening(document, _findings(document))
    sources, features, _ = _tables(document)
    yield from ("", sources)
    if features.rows:
        yield from ("", f"{features.title}:", "", _over_codecs(document) or features)


def _over_codecs(document: "CompressibilityDocument") -> Table | None:
    """A row per feature, with each codec's Pearson beside that of the mean."""
    pearson = {(row["feature"], row["codec"]): row["pearson"] for row in document["correlations"]}
    codecs = sorted({codec for _, codec in pearson})
    if not (codecs[1:] and (overall := document.get("overall"))):
        return None
    rows = [
        flat(row) | {f"of {codec}": pearson.get((row["feature"], codec)) for codec in codecs}
        for row in overall
    ]
    columns = [
        *_CORRELATIONS[:5],
        *(Column(f"of {codec}", codec, digits=2) for codec in codecs),
        *_CORRELATIONS[5:],
    ]
    note = "Pearson is for the mean over the codecs; each codec's own stands under its name."
    return Table("", "", rows, columns, note)


def _rows(document: "CompressibilityDocument", correlations: bool = False) -> list[Row]:
    found: Sequence[Row] = document["correlations"] if correlations else document["curves"]
    return [
        {key: value for key, value in row.items() if key not in ("ladder", "line", "robustness")}
        | {"simulated": document["simulated"]}
        | {
            key: row["robustness"][key]
            for key in ("p_holm", "hangs_on", "pearson_without")
            if "robustness" in row
        }
        for row in found
    ]


def _section(document: "CompressibilityDocument") -> Section:
    return Section(
        title=f"How hard {'each source' if document['sources'][1:] else 'the source'} is to compress",
        findings=reliable(document, _findings(document)),
        tables=_tables(document),
        warnings=messages(document),
        statement=f"{methods.scores_used(document)} After Robitza et al. (2021), a curve was fitted to the "
        f"convex hull of each ladder. Compressibility is {_area_definition(document)}, scaled from 0 to 1. "
        f"Computed with {methods.program(document)}.",
        simulated=document["simulated"],
    )


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=80)
