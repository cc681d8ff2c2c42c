"""Parts of results as sentences, alike on the terminal and in the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._results.documents import Document

Row = Mapping[str, Any]


def interval(value: float, low: float, high: float, width: int = 1, digits: int = 3) -> str:
    return f"{value:z{width}.{digits}f} [{low:z.{digits}f}, {high:z.{digits}f}]"


def estimate(row: Row, key: str, width: int = 1, digits: int = 3) -> str:
    """A statistic with its interval."""
    return interval(row[key], row[f"{key}_ci_low"], row[f"{key}_ci_high"], width, digits)


def reference_choice(alignment: Document) -> str:
    is_asked = alignment["settings"]["reference"]
    reason = "as asked" if is_asked else "which leaves the fewest scores out of scale"
    return f"{alignment['reference']}, {reason}"


def comparison_verdict(result: Row) -> Iterator[str]:
    unproven = "no difference found, which does not show that they are equal"
    yield (
        f"Difference {interval(result['difference'], result['ci_low'], result['ci_high'])}, Welch's "
        f"t({result['df']:.1f}) = {result['t']:.2f}, {_p(result['p'])}: "
        f"{'they differ' if result['different'] else unproven}."
    )
    if result["margin"] is not None:
        shown = "Equivalent" if result["equivalent"] else "Not shown to be equivalent"
        yield f"{shown} within {result['margin']:g} (two one-sided tests, {_p(result['equivalence_p'])})."


def area_definition(document: Document) -> str:
    low, high = document["bitrate_range"]
    unit = document["bitrate_unit"] or f"({document['columns']['bitrate']})"
    return (
        f"the mean {document['score_column']} from {low:,.7g} to {high:,.7g} {unit}, "
        f"on a {document['settings']['axis']} axis"
    )


def at_equal_bitrate(point: Row) -> str:
    return (
        f"At equal bitrate, {point['height']}p at {point['bitrate_kbps']:.1f} kbit/s: "
        f"CAMBI {point['cambi_8bit']:.3f} at 8 bits, {point['cambi_10bit']:.3f} at 10."
    )


def cheapest_encodes(source: Row, limit: float) -> Iterator[str]:
    best = source["cheapest"]
    if best is None:
        yield f"No encode is under CAMBI {limit:g}."
        return
    yield f"Cheapest under CAMBI {limit:g}: {_encode(best)}."
    other = 10 if best["bit_depth"] == 8 else 8
    runner_up = source[f"cheapest_{other}bit"]
    if runner_up:
        yield f"Cheapest at the other depth: {_encode(runner_up)}."
    else:
        yield f"No {other}-bit encode is under it."


def _encode(row: Row) -> str:
    what = row["name"] if row["qp"] is None else f"{row['height']}p, QP {row['qp']}"
    return f"{row['bit_depth']}-bit, {what}, {row['bitrate_kbps']:.1f} kbit/s, CAMBI {row['cambi_mean']:.3f}"


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
