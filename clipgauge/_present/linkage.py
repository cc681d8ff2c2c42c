"""What the presenters of `align`, `compare`, `correlate` and `compressibility` share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from scoring._internal import COLLAPSED, Row

from .presenter import Finding, Gravity
from .quantities import quantity, spoken
from .tables import MINOR, Column

ALPHA = 0.05
HANGS_ON = [
    Column("hangs_on", "Hangs on", note="Hangs on: a source without which Pearson would be much different."),
    Column("pearson_without", "Pearson without it", MINOR),
]


def reliable(document: Row, findings: Iterable[Finding]) -> list[Finding]:
    """A stored result may rest on collapsed scores, which are refused today."""
    if any(warning["code"] == COLLAPSED for warning in document["warnings"]):
        text = (
            "The scores behind this result collapsed: a few subjects got nearly all the weight. Nothing can "
            "be concluded from it. Run the command again with --method calibrated."
        )
        return [Finding(text, Gravity.PROBLEM)]
    return list(findings)


def opening(document: Row, findings: Iterable[Finding]) -> Iterator[str]:
    """The terminal's first lines. Cautions are left out, since they are printed as warnings."""
    if document["simulated"]:
        yield "The votes behind these scores are simulated."
    yield from (finding.text for finding in findings if finding.gravity is not Gravity.CAUTION)


def flat(row: Row) -> dict[str, object]:
    """A feature's statistics as one row of a table."""
    own = {key: value for key, value in row.items() if key not in ("map", "robustness")}
    return own | {key: value for key, value in row.get("robustness", {}).items() if key != "p"}


def score_rows(rows: Iterable[Row], document: Row) -> list[Row]:
    """Rows of scores for CSV, with what the next command must know of them."""
    about = {"simulated": document["simulated"], "method": document["method"]}
    about |= zip(("scale_low", "scale_high"), document["scale"] or (), strict=False)
    return [{**row, **about} for row in rows]


def may_be_chance(row: Row, features: int) -> bool:
    """Whether a correlation fails at 5%, allowing for the number of features that were tried."""
    return (
        row["robustness"]["p_holm"] >= ALPHA if "robustness" in row else row["pearson_p"] * features >= ALPHA
    )


def passes_alone(row: Row, features: int) -> bool:
    """Of one that `may_be_chance`: whether it would pass at 5% had no other feature been tried."""
    return features > 1 and row["pearson_p"] < ALPHA


def hangs_on(row: Row) -> str | None:
    """The source without which Pearson would be much different. Stored results may lack the key."""
    return row.get("robustness", {}).get("hangs_on")


def hanging(row: Row) -> str:
    """A sentence to follow one that gives the row's Pearson; empty if that hangs on no source."""
    if not (source := hangs_on(row)):
        return ""
    return (
        f" This hangs on one source: without {source}, Pearson is "
        f"{row['robustness']['pearson_without']:z.2f}."
    )


def within_scale(fitted: Row, document: Row) -> tuple[list[float], list[float]]:
    """The points of a map, which runs flat where it would leave the rating scale."""
    import numpy as np

    x = np.union1d(np.linspace(fitted["x"][0], fitted["x"][-1], 200), fitted["x"])
    y = np.interp(x, fitted["x"], fitted["y"])
    return x.tolist(), (np.clip(y, *document["scale"]) if document["scale"] else y).tolist()


def feature_labels(names: Sequence[str], with_units: bool = False) -> list[str]:
    """Names for axes. Two columns that would be called alike keep their own."""
    found = [quantity(name).with_unit if with_units else quantity(name).label for name in names]
    return [label if found.count(label) == 1 else name for name, label in zip(names, found, strict=True)]


def feature_words(rows: Iterable[Row]) -> dict[str, str]:
    """By each row's feature, its name within a sentence. Two that would be called alike keep their own."""
    found = {row["feature"]: spoken(row["feature"]) for row in rows}
    uses = Counter(found.values())
    return {name: words if uses[words] == 1 else name for name, words in found.items()}


def score_name(document: Row) -> str:
    column = document.get("score_column", "score")
    return "score" if column.lower() == "score" else quantity(column).label.removesuffix(", mean")


def score_axis(document: Row) -> str:
    scale, name = document["scale"], score_name(document)
    unit = document.get("unit") or (
        f"{scale[0]:g} to {scale[1]:g}" if scale else quantity(document.get("score_column", "")).unit
    )
    return ("Score" if name == "score" else name) + (f" ({unit})" if unit else "")
