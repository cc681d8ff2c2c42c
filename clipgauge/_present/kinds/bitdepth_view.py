"""A comparison of depths as tables."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ..._results.documents import Document
from ..sentences import at_equal_bitrate, cheapest_encodes
from ..tables import table
from ..verdicts import CAMBI_LEGEND, banding_in_words

Row = Mapping[str, Any]

_PAIR_COLUMNS = {
    "height": "height",
    "qp": "QP",
    "bitrate_kbps_8bit": "kbit/s 8",
    "bitrate_kbps_10bit": "kbit/s 10",
    "cambi_8bit": "CAMBI 8",
    "cambi_10bit": "CAMBI 10",
    "added_8bit": "added 8",
    "added_10bit": "added 10",
    "cambi_gain": "gain",
    "score_8bit": "score 8",
    "score_10bit": "score 10",
}


def comparison_lines(document: Document) -> Iterator[str]:
    settings = document["settings"]
    for source in document["sources"]:
        encodes, pairs = (
            [row for row in document[part] if row["source"] == source["source"]]
            for part in ("encodes", "pairs")
        )
        yield _heading(source)
        if settings["codec"] is None or len(encodes) != 2 * len(pairs):
            yield from ("", *_encode_table(encodes))
        if pairs:
            yield from ("", *_pair_table(pairs))
        yield ""
        yield from _equal_bitrate(source["equal_bitrate"], bool(settings["codec"]) or len(pairs) > 1)
        yield from cheapest_encodes(source, settings["cambi_limit"])
        yield ""
    if document["scores"]:
        yield from (*_score_lines(document["scores"]), "")
    if settings["codec"]:
        encoder = settings["encoder"]["name"]
        yield f"Encoded by {encoder}, preset {settings['preset']}, with one QP on every frame."
    added = " Added: CAMBI above the source's." if any(row["frames"] for row in document["sources"]) else ""
    yield f"8 and 10 are the depths. Gain: CAMBI 8 less CAMBI 10.{added}"
    yield CAMBI_LEGEND


def encode_rows(document: Document) -> list[Row]:
    """A row for each encode, with its pair's gain."""
    gains = {
        pair[name]: pair["cambi_gain"] for pair in document["pairs"] for name in ("name_8bit", "name_10bit")
    }
    about = {"simulated": document["scores"]["simulated"]} if document["scores"] else {}
    return [row | {"cambi_gain": gains.get(row["name"])} | about for row in document["encodes"]]


def _heading(source: Row) -> str:
    if source["cambi_mean"] is None:
        return str(source["source"])
    frames = f"{source['frames']} frame{'s' * (source['frames'] != 1)}"
    return (
        f"{source['source']}: {source['width']}x{source['height']}, {source['bit_depth']}-bit "
        f"{source['transfer'].upper()}, {frames}, CAMBI {source['cambi_mean']:.3f}"
    )


def _encode_table(encodes: Sequence[Row]) -> list[str]:
    rows = [
        [
            *(row["name"], row["codec"], f"{row['width']}x{row['height']}", row["bit_depth"]),
            *(_rate(row["bitrate_kbps"]), row["cambi_mean"], banding_in_words(row["cambi_mean"])),
        ]
        for row in encodes
    ]
    return table(["encode", "codec", "size", "bits", "kbit/s", "CAMBI", "banding"], rows)


def _pair_table(pairs: Sequence[Row]) -> list[str]:
    keys = [key for key in _PAIR_COLUMNS if any(pair.get(key) is not None for pair in pairs)]
    rows = [[_rate(pair[key]) if "kbps" in key else pair[key] for key in keys] for pair in pairs]
    return table([_PAIR_COLUMNS[key] for key in keys], rows)


def _equal_bitrate(points: Sequence[Row], is_ladder: bool) -> Iterator[str]:
    yield from map(at_equal_bitrate, points)
    if not points and is_ladder:
        yield "No CAMBI at equal bitrate: at no height do the depths' bitrates overlap; add QPs."


def _score_lines(scores: Row) -> list[str]:
    keys = ("n", "cambi_mean", "score_mean", "pearson", "spearman")
    groups = [(f"{row['bit_depth']}-bit", row) for row in scores["by_depth"]] + [("all", scores["overall"])]
    rows = [[name, *map(row.get, keys)] for name, row in groups]
    title = "Scores from simulated votes" if scores["simulated"] else "Scores"
    header = ["depth", "encodes", "mean CAMBI", "mean score", "Pearson", "Spearman"]
    return [f"{title} against CAMBI", "", *table(header, rows)]


def _rate(kbps: float | None) -> Decimal | None:
    """With one decimal, and still a number, which a table sets to the right."""
    return None if kbps is None else Decimal(f"{kbps:.1f}")
