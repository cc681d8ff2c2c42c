"""The section on a result of `bitdepth`."""

from collections.abc import Iterator
from pathlib import PurePath
from statistics import fmean, geometric_mean

from scoring._internal import counted

from ..._results.documents import Document
from ..page import methods
from ..page.section import Section, WorstFrame, messages, table
from ..sentences import at_equal_bitrate, cheapest_encodes
from ..verdicts import CAMBI_FAINT, CAMBI_LEGEND

_PAIRS = {
    "source": "Source",
    "height": "Height",
    "qp": "QP",
    "bitrate_kbps_8bit": "kbit/s, 8",
    "bitrate_kbps_10bit": "kbit/s, 10",
    "cambi_8bit": "CAMBI, 8",
    "cambi_10bit": "CAMBI, 10",
    "added_8bit": "Added, 8",
    "added_10bit": "Added, 10",
    "cambi_gain": "Gain",
    "score_8bit": "Score, 8",
    "score_10bit": "Score, 10",
}
_PAIRS_NOTE = "8 and 10 are the depths. Gain: CAMBI at 8 less CAMBI at 10. Added: above the source's."
_ENCODES = {
    "name": "Encode",
    "codec": "Codec",
    "height": "Height",
    "qp": "QP",
    "bit_depth": "Bits",
    "bitrate_kbps": "kbit/s",
    "cambi_mean": "CAMBI",
    "cambi_max": "CAMBI max",
    "score": "Score",
}
_MOST_SOURCES = 4


def section(document: Document) -> Section:
    return Section(
        title="8 bits against 10",
        findings=[*_overall(document), *_by_source(document), *_scores(document)],
        tables=[
            *table("Pairs", document["pairs"], _PAIRS, _PAIRS_NOTE),
            *table("Encodes", document["encodes"], _ENCODES, CAMBI_LEGEND),
        ],
        warnings=[*document["errors"], *messages(document)],
        statement=" ".join(_statement(document)),
        simulated=bool(document["scores"] and document["scores"]["simulated"]),
        worst_frames=list(_clearest_pairs(document))[:_MOST_SOURCES],
    )


def _overall(document: Document) -> Iterator[str]:
    if not document["complete"]:
        yield "The comparison is incomplete; the warnings say why."
    if not (pairs := document["pairs"]):
        return
    low, high = (fmean(pair[key] for pair in pairs) for key in ("cambi_8bit", "cambi_10bit"))
    better = sum(pair["cambi_gain"] > 0 for pair in pairs)
    if max(low, high) < CAMBI_FAINT:
        yield f"Neither depth shows banding: CAMBI is {low:.1f} at 8 bits and {high:.1f} at 10, on average."
    else:
        yield (
            f"The 10-bit encode bands less in {better} of {counted(len(pairs), 'pair')}: "
            f"CAMBI is {low:.1f} at 8 bits and {high:.1f} at 10, on average."
        )
    if ratios := [pair["bitrate_ratio"] for pair in pairs if pair["bitrate_ratio"]]:
        yield f"10 bits take {geometric_mean(ratios):.0%} of the bitrate of 8."


def _by_source(document: Document) -> Iterator[str]:
    sources = document["sources"]
    for source in sources[:_MOST_SOURCES]:
        sentences = [
            *(["The source is itself 8-bit."] if source["is_8bit"] else []),
            *(["The source is already banded."] if source["is_banded"] else []),
            *map(at_equal_bitrate, source["equal_bitrate"][:1]),
            *cheapest_encodes(source, document["settings"]["cambi_limit"]),
        ]
        if len(sources) > 1:
            yield f"{PurePath(source['source']).name}: {' '.join(sentences)}"
        else:
            yield from sentences
    if sources[_MOST_SOURCES:]:
        yield f"The tables have {counted(len(sources) - _MOST_SOURCES, 'more source')}."


def _scores(document: Document) -> Iterator[str]:
    if scores := document["scores"]:
        means = [f"{row['score_mean']:.2f} at {row['bit_depth']} bits" for row in scores["by_depth"]]
        yield f"The mean score{' from simulated votes' * scores['simulated']} is {' and '.join(means)}."


def _statement(document: Document) -> Iterator[str]:
    settings = document["settings"]
    if encoder := settings["encoder"]:
        yield (
            f"Encoded by {encoder['name']} (FFmpeg {encoder['ffmpeg']}), preset {settings['preset']}, with "
            f"one QP on every frame: {', '.join(map(str, settings['qp']))}."
        )
    yield f"Measured with {methods.program(document)}, on {methods.frames_used(settings)}."
    yield methods.cambi_settings(settings["cambi"])
    if document["scores"]:
        yield methods.scores_used(document["scores"])


def _clearest_pairs(document: Document) -> Iterator[WorstFrame]:
    """Of each source, the pair whose depths differ most."""
    encodes = {row["name"]: row for row in document["encodes"]}
    clearest = {
        pair["source"]: pair for pair in sorted(document["pairs"], key=lambda p: abs(p["cambi_gain"]))
    }
    settings = document["settings"]
    if settings["codec"]:  # the other settings were for reading the source
        settings = {key: settings[key] for key in ("every", "cambi")}
    for pair in clearest.values():
        twins = [encodes[pair[key]] for key in ("name_8bit", "name_10bit")]
        worst = max(row["cambi_max"] for row in twins)
        if worst >= CAMBI_FAINT and all(row["file"] for row in twins):
            yield WorstFrame(
                videos=[row["file"] for row in twins], frame=None, cambi=worst, settings=settings
            )
