"""8 against 10 bits, in words and tables."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from statistics import geometric_mean
from typing import Any

from scoring._internal import Row, counted

from ..._results.kinds.bitdepth import DepthDocument, DepthSource
from ..page import methods
from ..presenter import HEAT_MAPS, Finding, Gravity, Presenter, Section, WorstFrame, messages
from ..tables import MAIN, MINOR, Column, Table
from ..verdicts import CAMBI_FAINT, CAMBI_LEGEND, banding_verdict
from .ladder import MOST_SOURCES, encoder_options, heading, kbps, part, rate_in_words

_SIDES = ("8bit", "10bit")


def judged_by(document: DepthDocument) -> str:
    """A stored result may have only the mean."""
    return "cambi_worst_second" if "cambi_worst_second" in document["encodes"][0] else "cambi_mean"


def _measure(document: DepthDocument) -> tuple[str, str]:
    """How the pairs' keys for it start, and its name."""
    is_mean = judged_by(document) == "cambi_mean"
    return ("cambi", "mean CAMBI") if is_mean else ("worst_second", "CAMBI of the worst second")


def _bands(row: Row, limit: float) -> bool:
    return bool(row.get("banded")) or row.get("cambi_worst_second", row["cambi_mean"]) >= limit


def _twins(document: DepthDocument, pair: Row) -> list[Row]:
    encodes = {row["name"]: row for row in document["encodes"] if row["source"] == pair["source"]}
    return [encodes[pair[f"name_{side}"]] for side in _SIDES]


def _answer(document: DepthDocument, pairs: Sequence[Row]) -> str:
    limit, (key, measure) = document["settings"]["cambi_limit"], _measure(document)
    twins = [_twins(document, pair) for pair in pairs]
    if any([row["bit_depth"] for row in both] != [8, 10] for both in twins):
        return "Not every pair is one 8-bit and one 10-bit encode, so no verdict on the depths is given."
    low, high = (sum(_bands(both[at], limit) for both in twins) for at in range(2))
    worst = [max(pair[f"{key}_{side}"] for pair in pairs) for side in _SIDES]
    verb = "reaches" if pairs[1:] else "is"
    figures = f"The {measure} {verb} {worst[0]:.1f} at 8 bits and {worst[1]:.1f} at 10."
    if not low and not high:
        return f"Neither depth bands at CAMBI {limit:g} or more. {figures}"
    if len(pairs) == 1:
        which = "Both encodes band" if low and high else f"Only the {8 if low else 10}-bit encode bands"
        return f"{which}. {figures}"
    return f"Of {len(pairs)} pairs, {low} band at 8 bits and {high} at 10. {figures}"


def _cost(pairs: Sequence[Row]) -> Iterator[str]:
    if ratios := [pair["bitrate_ratio"] for pair in pairs if pair["bitrate_ratio"]]:
        change = geometric_mean(ratios) - 1
        than = (
            f"{abs(change):.0%} {'higher' if change > 0 else 'lower'} than"
            if abs(change) >= 0.005
            else "the same as"
        )
        yield f"The bitrate at 10 bits is {than} at 8 bits{', on average' if ratios[1:] else ''}."


def _cheapest(document: DepthDocument, source: DepthSource) -> Iterator[str]:
    limit = document["settings"]["cambi_limit"]
    is_mean = judged_by(document) == "cambi_mean"
    clean = f"with a mean CAMBI under {limit:g}" if is_mean else "without a banded stretch"
    for depth, best in ((8, source["cheapest_8bit"]), (10, source["cheapest_10bit"])):
        if best:
            what = (
                f"{best['height']}p, {rate}" if (rate := rate_in_words(best)) else PurePath(best["name"]).name
            )
            yield f"The cheapest {depth}-bit encode {clean} is {what}, with {kbps(best['bitrate_kbps'])}."
    if source["cheapest"]:
        yield "Only banding was judged; clipgauge ladder judges VMAF too."


def _at_equal_bitrate(document: DepthDocument, point: Row) -> str:
    key, measure = _measure(document)
    low, high = (point[f"{key}_{side}"] for side in _SIDES)
    where = f"{point['height']}p and {kbps(point['bitrate_kbps'])}"
    return f"With both at {where}, the {measure} is {low:.1f} at 8 bits and {high:.1f} at 10."


def _where(document: DepthDocument, source: DepthSource, encodes: Sequence[Row]) -> Iterator[str]:
    """Of each depth's worst encode."""
    for depth in sorted({row["bit_depth"] for row in encodes if row.get("banded")}):
        banded = [row for row in encodes if row["bit_depth"] == depth and row["banded"]]
        row = max(banded, key=lambda row: row["cambi_worst_second"])
        verdict = banding_verdict(
            row["banded"], row["cambi_worst_second"], row["duration"], document["settings"]["cambi_limit"]
        )
        yield f"{PurePath(row['name']).name}{part(source, document['settings'])} {verdict}."


def _pair_table(document: DepthDocument, pairs: Sequence[Row]) -> Table:
    key, _ = _measure(document)
    columns = [
        *([Column("source", "Source", MAIN)] if len({pair["source"] for pair in pairs}) > 1 else []),
        Column("height", "Height", MAIN),
        Column("qp", "QP", MAIN),
        Column("crf", "CRF", MAIN, 1),
    ]
    cambi = "CAMBI is the mean." if key == "cambi" else "CAMBI is that of the worst second."
    for start, words, priority, digits, note in (
        ("bitrate_kbps", "kbit/s", MAIN, 1, ""),
        (key, "CAMBI", MAIN, 2, cambi),
        ("score", "Score", MAIN, 2, ""),
        *([("cambi", "Mean", MINOR, 3, "Mean is the mean CAMBI.")] if key != "cambi" else []),
        ("added", "Added", MINOR, 3, "Added is the mean CAMBI above the source's."),
    ):
        columns += [
            Column(f"{start}_{n}bit", f"{words} {n}-bit", priority, digits, note=note) for n in (8, 10)
        ]
    gain = Column("cambi_gain", "Gain", MINOR, note="Gain is how much lower the mean CAMBI is at 10 bits.")
    return Table("pairs", "Pairs", pairs, [*columns, gain])


def _encode_table(encodes: Sequence[Row]) -> Table:
    columns = [
        Column("name", "Encode", MAIN),
        Column("codec", "Codec", MINOR),
        Column("height", "Height", MINOR),
        Column("bit_depth", "Bits"),
        Column("bitrate_kbps", "Bitrate (kbit/s)", digits=1),
        Column("cambi_worst_second", "Worst-second CAMBI", MAIN, 2),
        Column("banded_seconds", "Banded (s)", digits=1),
        Column("cambi_mean", "Mean CAMBI", MINOR if "banded" in encodes[0] else MAIN),
        Column("score", "Score", digits=2),
    ]
    return Table("encodes", "Encodes", encodes, columns)


def _viewers(document: DepthDocument) -> Iterator[str]:
    from .compare import verdict

    scores: Any = document["scores"]
    simulated = "The votes are simulated. " if scores["simulated"] else ""
    if scores.get("comparison"):
        yield simulated + " ".join(verdict(scores["comparison"]))
    else:
        means = [f"{row['score_mean']:.2f} at {row['bit_depth']} bits" for row in scores["by_depth"]]
        yield f"{simulated}The mean score is {' and '.join(means)}."


def _score_table(scores: Row) -> Table:
    rows = [row | {"depth": f"{row['bit_depth']}-bit"} for row in scores["by_depth"]] + [
        scores["overall"] | {"depth": "all"}
    ]
    columns = [
        Column("depth", "Depth", MAIN),
        Column("n", "Encodes"),
        Column("cambi_mean", "Mean CAMBI"),
        Column("score_mean", "Mean score", MAIN),
        Column("pearson", "Pearson"),
        Column("spearman", "Spearman", MINOR),
    ]
    return Table(
        "agreement",
        f"Scores{' from simulated votes' if scores['simulated'] else ''} against CAMBI",
        rows,
        columns,
    )


def _of(source: DepthSource, rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["source"] == source["source"]]


def _text(document: DepthDocument) -> Iterator[str | Table]:
    settings = document["settings"]
    for source in document["sources"]:
        encodes, pairs = _of(source, document["encodes"]), _of(source, document["pairs"])
        yield from (heading(source, settings), "")
        if pairs:
            yield " ".join([_answer(document, pairs), *_cost(pairs)])
        yield from _where(document, source, encodes)
        yield from (_at_equal_bitrate(document, point) for point in source["equal_bitrate"])
        yield from (*_cheapest(document, source), "")
        if settings["codec"] is None or len(encodes) != 2 * len(pairs):
            yield from (_encode_table(encodes), "")
        if pairs:
            yield from (_pair_table(document, pairs), "")
    if document["scores"]:
        table = _score_table(document["scores"])
        yield from _viewers(document)
        yield from ("", f"{table.title}:", "")
        yield from (table, "")
    yield from (*_encoded(settings), CAMBI_LEGEND)


def _rows(document: DepthDocument) -> Iterator[Row]:
    """A row for each encode, with its pair's gain."""
    gains = {
        name: pair["cambi_gain"]
        for pair in document["pairs"]
        for name in (pair["name_8bit"], pair["name_10bit"])
    }
    about = {"simulated": document["scores"]["simulated"]} if document["scores"] else {}
    for row in document["encodes"]:
        yield (
            {key: value for key, value in row.items() if key != "banded"}
            | {"cambi_gain": gains.get(row["name"])}
            | about
        )


def _findings(document: DepthDocument) -> Iterator[Finding]:
    sources, pairs = document["sources"], document["pairs"]
    if pairs:
        about = PurePath(sources[0]["source"]).name if len(sources) == 1 else counted(len(sources), "source")
        answer = " ".join([_answer(document, pairs), *_cost(pairs)])
        about += part(sources[0], document["settings"])
        text = f"{about}, at 8 and at 10 bits: {answer[0].lower()}{answer[1:]}"
        yield Finding(text, Gravity.ANSWER, "banding")
    if not document["complete"]:
        yield Finding("The comparison of depths is incomplete; the warnings say why.", Gravity.CAUTION)
    if document["scores"]:
        yield Finding(" ".join(_viewers(document)), Gravity.ANSWER, "scores")
    for source in sources[:MOST_SOURCES]:
        sentences = [
            *(["The source is itself 8-bit."] if source["is_8bit"] else []),
            *(["The source already bands."] if source["is_banded"] else []),
            *(_where(document, source, _of(source, document["encodes"])) if len(sources) == 1 else []),
            *(_at_equal_bitrate(document, point) for point in source["equal_bitrate"][:1]),
            *_cheapest(document, source),
        ]
        if sentences:
            name = f"{PurePath(source['source']).name}: " if sources[1:] else ""
            yield Finding(name + " ".join(sentences), evidence="pairs")
    if sources[MOST_SOURCES:]:
        yield Finding(
            f"The tables have {counted(len(sources) - MOST_SOURCES, 'more source')}.", evidence="pairs"
        )


def _encoded(settings: Row) -> Iterator[str]:
    if encoder := settings["encoder"]:
        values = ", ".join(f"{value:g}" for value in settings.get("crf") or settings["qp"])
        rate = f"at CRF {values}" if settings.get("crf") else f"with one QP on every frame: {values}"
        options = f", {encoder_options(settings['options'])}" if settings.get("options") else ""
        by = f"{encoder['name']} (FFmpeg {encoder['ffmpeg']})"
        yield f"Encoded by {by}, preset {settings['preset']}{options}, {rate}."


def _clearest_pairs(document: DepthDocument) -> Iterator[WorstFrame]:
    """Of each source, the pair whose depths differ most."""
    clearest = {
        pair["source"]: pair for pair in sorted(document["pairs"], key=lambda p: abs(p["cambi_gain"]))
    }
    settings: Row = document["settings"]
    if settings["codec"]:  # the other settings were for reading the source
        settings = {key: value for key, value in settings.items() if key in ("every", "cambi", "film_grain")}
    for twins in (_twins(document, pair) for pair in clearest.values()):
        worst = max(row["cambi_max"] for row in twins)
        if worst >= CAMBI_FAINT and all(row["file"] for row in twins):
            stretches = (one for row in twins for one in row.get("banded", ()) if one["cambi_max"] == worst)
            frame = next((one["worst_frame"] for one in stretches), None)
            yield WorstFrame(
                videos=[row["file"] for row in twins], frame=frame, cambi=worst, settings=settings
            )


def _section(document: DepthDocument) -> Section:
    settings, scores = document["settings"], document["scores"]
    statement = [
        *_encoded(settings),
        f"Measured with {methods.program(document)}, on {methods.frames_used(settings)}.",
        methods.cambi_settings(settings["cambi"]),
        *([methods.scores_used(scores)] if scores else []),
    ]
    return Section(
        title="8 bits against 10",
        findings=list(_findings(document)),
        tables=[
            _pair_table(document, document["pairs"]),
            _encode_table(document["encodes"]),
            *([_score_table(scores)] if scores else []),
        ],
        warnings=[*document["errors"], *messages(document)],
        statement=" ".join(statement),
        simulated=bool(scores and scores["simulated"]),
        worst_frames=list(_clearest_pairs(document))[:MOST_SOURCES],
        unfolded=["banding", HEAT_MAPS],
    )


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=20)
