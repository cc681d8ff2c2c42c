"""A ladder in words and tables."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

from scoring._internal import Row, counted, listed

from ..._measure.gate import Limit
from ..._results.kinds.ladder import LadderDocument, LadderEncode, LadderSource
from ..page import methods
from ..presenter import HEAT_MAPS, Finding, Gravity, Presenter, Section, WorstFrame, messages
from ..quantities import quantity, spoken
from ..tables import MAIN, MINOR, Column, ShellCommand, Table
from ..verdicts import CAMBI_LEGEND, span_in_words
from ..wording import beside, with_and

CODEC_NAMES = {"av1": "AV1", "hevc": "HEVC", "h264": "H.264", "vp9": "VP9"}
MOST_SOURCES = 4  # that get findings of their own

_AXES = ("codec", "bit_depth", "variant")
_RELATIONS = {">": "over", ">=": "at least", "<": "under", "<=": "at most"}
_BD_NOTE = "These are BD-rates: -10 means 10% less bitrate for the same quality. They ignore banding."


def curve_name(row: Row, among: Sequence[Row]) -> str:
    """`AV1, 10-bit, grain`, with only what tells it from the others."""
    words = [CODEC_NAMES.get(row["codec"]) or row["codec"], f"{row['bit_depth']}-bit", row["variant"]]
    telling = [word for word, axis in zip(words, _AXES, strict=True) if len({one[axis] for one in among}) > 1]
    return ", ".join([word for word in telling if word != "default"] or telling or words[:2])


def rate_in_words(row: Row) -> str | None:
    """`CRF 23`; None for an encode made elsewhere."""
    if row.get("target_kbps"):
        return f"target {row['target_kbps']:g} kbit/s"
    return f"CRF {row['crf']:g}" if row.get("crf") else f"QP {row['qp']}" if row["qp"] else None


def kbps(rate: float | None) -> str:
    return "an unknown bitrate" if rate is None else f"{rate:,.{1 if rate < 100 else 0}f} kbit/s"


def heading(source: Row, settings: Row) -> str:
    if source["frames"] is None:
        return str(source["source"])
    signal = f"{source['bit_depth']}-bit {source['transfer'].upper()}"
    size, frames = f"{source['width']}x{source['height']}", counted(source["frames"], "frame")
    return f"{source['source']}: {size}, {signal}, {frames}{part(source, settings)}"


def part(source: Row, settings: Row) -> str:
    """How the figures fall short of the whole source, in brackets; empty if they do not."""
    parts = ["damaged: only what could be read"] if source.get("complete") is False else []
    if excerpts := source.get("excerpts"):
        frames = sum(one["end_frame"] - one["start_frame"] for one in excerpts)
        parts.append(
            f"a sample of {frames / source['fps']:.0f} s" if source["fps"] else f"a sample of {frames} frames"
        )
    if settings["frames"] and source["frames"] in (None, settings["frames"]):
        parts.append(f"only the first {counted(settings['frames'], 'frame')}")
    if settings["every"] > 1:
        parts.append(f"one frame in {settings['every']}")
    return f" ({', '.join(parts)})" if parts else ""


def encoder_options(options: Row) -> str:
    return " ".join(f"{name}={value}" for name, value in options.items())


def _encodes_of(document: LadderDocument, source: LadderSource) -> list[LadderEncode]:
    return [row for row in document["encodes"] if row["source"] == source["source"]]


def _described(row: LadderEncode) -> str:
    if not (rate := rate_in_words(row)):
        return row["name"]
    variant = "" if row["variant"] == "default" else f", variant {row['variant']}"
    return f"{row['bit_depth']}-bit {CODEC_NAMES[row['codec']]} at {row['height']}p, {rate}{variant}"


def limits_of(document: LadderDocument, texts: Sequence[str] | None = None) -> list[Limit]:
    """The requirements; or those of them in `texts`."""
    return [
        Limit.parse(text, document["encodes"][0], "require")
        for text in texts or document["settings"]["require"]
    ]


def _unit(key: str) -> str:
    return f" {unit}" if (unit := quantity(key).unit) in ("dB", "s", "kbit/s") else ""


def _value(row: Row, key: str, limits: Sequence[Limit]) -> str:
    if row[key] is None:
        return "unknown"
    digits = 0 if isinstance(row[key], int) else 2 if key == "banded_share" else 1
    return beside(row[key], [limit.bound for limit in limits if limit.key == key], digits) + _unit(key)


def _answer(document: LadderDocument, source: LadderSource) -> str:
    encodes, settings, limits = _encodes_of(document, source), document["settings"], limits_of(document)
    name = PurePath(source["source"]).name + part(source, settings)
    best = next((row for row in encodes if row["file"] == (source["cheapest"] or source["closest"])), None)
    required = with_and(
        f"{spoken(one.key)} {_RELATIONS[one.comparison]} {one.bound:g}{_unit(one.key)}" for one in limits
    )
    if best and source["cheapest"]:
        figures = [
            kbps(best["bitrate_kbps"]),
            *([] if best["vmaf_mean"] is None else [f"VMAF {_value(best, 'vmaf_mean', limits)}"]),
            f"worst-second CAMBI {_value(best, 'cambi_worst_second', limits)}",
        ]
        answer = (
            f"The cheapest encode of {name} that meets the limits is {_described(best)}. "
            f"It has {with_and(figures)}. The limits: {required}."
        )
        if best["film_grain"] and settings.get("film_grain"):
            answer += " It was measured with its synthetic grain, which can hide banding from CAMBI."
        return answer
    if best:
        missed = dict.fromkeys(limit.key for limit in limits_of(document, best["unmet"]))
        misses = with_and(f"its {spoken(key)} is {_value(best, key, limits)}" for key in missed)
        return (
            f"No encode of {name} meets the limits. The closest is {_described(best)}, with "
            f"{kbps(best['bitrate_kbps'])}, but {misses}. The limits: {required}."
        )
    if limits:
        return f"No encode of {name} is complete, so none can be chosen."
    banded = sum(bool(row["banded"]) for row in encodes)
    limit = f"CAMBI {settings['cambi_limit']:g} or more"
    verb = "has" if banded < 2 else "have"
    among = f"Of {counted(len(encodes), 'encode')} of {name}"
    return f"{among}, {banded or 'none'} {verb} a banded stretch ({limit})."


def _savings(document: LadderDocument, source: LadderSource) -> Iterator[str]:
    """By VMAF, over all heights."""
    seen, encodes = set(), _encodes_of(document, source)
    for row in document["bd_rates"]:
        names = curve_name(row["test"], encodes), curve_name(row["anchor"], encodes)
        if (row["source"], row["metric"]) == (source["source"], "vmaf") and names not in seen:
            seen.add(names)
            if (change := row["bd_rate"]) is not None:
                yield (
                    f"{names[0]} needs {abs(change):.1f}% {'more' if change > 0 else 'less'} bitrate than "
                    f"{names[1]} for the same VMAF (averaged over VMAF {row['quality_low']:.0f} to "
                    f"{row['quality_high']:.0f})."
                )


def _encode_table(encodes: Sequence[LadderEncode]) -> Table:
    def varies(key: str) -> bool:
        return len({row[key] for row in rows}) > 1

    rows: list[Row] = [
        {
            **row,
            "source": PurePath(row["source"]).name,
            "codec": CODEC_NAMES.get(row["codec"], row["codec"]),
            "name": None if rate_in_words(row) else row["name"],
            "meets": row["meets"] if row["complete"] else "incomplete",
        }
        for row in encodes
    ]
    is_own = not any(row["name"] for row in rows)
    settings = {
        "source": "Source",
        "codec": "Codec",
        "variant": "Variant",
        "height": "Height",
        "bit_depth": "Bits",
    }
    digits = 1 if any((row["crf"] or 0) % 1 for row in rows) else 0
    columns = [
        Column("name", "Encode", MAIN),
        *(Column(key, words, MAIN if is_own else MINOR) for key, words in settings.items() if varies(key)),
        *(
            Column(key, words, MAIN, digits)
            for key, words in (("crf", "CRF"), ("qp", "QP"), ("target_kbps", "Target (kbit/s)"))
        ),
        Column("bitrate_kbps", "Bitrate (kbit/s)", MAIN, 1),
        Column("vmaf_mean", "VMAF", MAIN, 2),
        Column("psnr_mean", "PSNR (dB)", MINOR, 2),
        Column("cambi_worst_second", "CAMBI", MAIN, 2),
        Column("banded_seconds", "Banded (s)", MINOR, 1),
        Column("meets", "Meets limits"),
    ]
    return Table(
        "encodes", "Encodes", rows, columns, "VMAF and PSNR are means. CAMBI is that of the worst second."
    )


def _bd_table(document: LadderDocument, sources: Sequence[LadderSource]) -> Table:
    rows: dict[object, dict[str, Any]] = {}
    has_heights = len({row["height"] for row in document["bd_rates"]}) > 1
    for source in sources:
        encodes = _encodes_of(document, source)
        for row in (row for row in document["bd_rates"] if row["source"] == source["source"]):
            names = {
                side: curve_name(curve, encodes)
                for side, curve in (("test", row["test"]), ("anchor", row["anchor"]))
            }
            height = f"{row['height']}p" if row["height"] else "all"
            shown = {
                "source": PurePath(row["source"]).name if sources[1:] else None,
                **names,
                "height": height if has_heights else None,
            }
            rows.setdefault((row["source"], *shown.values()), shown)[row["metric"]] = row["bd_rate"]
    columns = [
        Column("source", "Source", MAIN),
        Column("test", "Encodes", MAIN),
        Column("anchor", "Compared with", MAIN),
        Column("height", "Height"),
        Column("vmaf", "Bitrate at equal VMAF (%)", MAIN, 1),
        Column("psnr", "At equal PSNR (%)", digits=1),
    ]
    has_any = any(row[metric] is not None for row in rows.values() for metric in ("vmaf", "psnr"))
    has_gaps = any(None in (row["vmaf"], row["psnr"]) for row in rows.values())
    note = _BD_NOTE + (" A dash: a curve has one encode, or the two do not overlap." if has_gaps else "")
    return Table(
        "bd_rates", "Bitrate at equal quality", list(rows.values()) if has_any else [], columns, note
    )


def _excerpts(source: LadderSource) -> str:
    spans = [
        span_in_words(one) + (" (likely to band)" if one["chosen_for"] == "banding" else "")
        for one in source["excerpts"] or ()
    ]
    return f"The figures are those of a sample, not of the whole: {listed(spans, 12)}." if spans else ""


def _text(document: LadderDocument) -> Iterator[str | Table]:
    for source in document["sources"]:
        yield from (_answer(document, source), *filter(None, [_excerpts(source)]), "")
        yield from (
            heading(source, document["settings"]),
            "",
            _encode_table(_encodes_of(document, source)),
            "",
        )
        if (bd_table := _bd_table(document, [source])).rows:
            yield from (bd_table, "")
        elif any(row["source"] == source["source"] for row in document["bd_rates"]):
            yield from ("There are no BD-rates: they need two curves that overlap in quality.", "")
        if source["command"]:
            whole = ", of the whole source" if source["excerpts"] else ""
            yield from (
                f"This command makes the cheapest encode{whole}:",
                "",
                ShellCommand(source["command"]),
                "",
            )
    yield CAMBI_LEGEND
    if not document["settings"]["require"]:
        yield "To name the cheapest good encode, add limits such as:"
        yield '  --require "vmaf_mean>=93" --require "cambi_worst_second<5"'


def _rows(document: LadderDocument) -> Iterator[Row]:
    cheapest = {(source["source"], source["cheapest"]) for source in document["sources"]}
    for row in document["encodes"]:
        flat = {key: value for key, value in row.items() if key != "banded"}
        yield flat | {"unmet": " ".join(row["unmet"]), "cheapest": (row["source"], row["file"]) in cheapest}


def _findings(document: LadderDocument) -> Iterator[Finding]:
    if not document["complete"]:
        yield Finding("The ladder is incomplete; the warnings say why.", Gravity.CAUTION)
    sources = document["sources"]
    for source in sources[:MOST_SOURCES]:
        yield Finding(
            _answer(document, source), Gravity.ANSWER if source is sources[0] else Gravity.DETAIL, "ladder"
        )
    if len(sources) == 1:
        yield from (Finding(text, evidence="bd_rates") for text in list(_savings(document, sources[0]))[:3])
    elif sources[MOST_SOURCES:]:
        yield Finding(
            f"The tables have {counted(len(sources) - MOST_SOURCES, 'more source')}.", evidence="encodes"
        )


def _statement(document: LadderDocument) -> Iterator[str]:
    settings = document["settings"]
    if encoder := settings["encoder"]:
        presets = dict.fromkeys(
            f"{row['preset']} for {CODEC_NAMES[row['codec']]}" for row in document["encodes"]
        )
        options = f", with {encoder_options(settings['options'])}" if settings["options"] else ""
        by = f"{encoder['name']} (FFmpeg {encoder['ffmpeg']})"
        yield f"Encoded by {by}, preset {listed(presets, 8)}{options}."
    yield from (
        f"The variant {name} has {encoder_options(own)}." for name, own in settings["variants"].items()
    )
    frames = (
        "excerpts of each long source"
        if any(row["excerpts"] for row in document["sources"])
        else methods.frames_used(settings)
    )
    yield f"Measured with {methods.program(document)}, on {frames}."
    yield f"VMAF ({settings['vmaf_model']}) and luma PSNR follow bicubic scaling to the source's size."
    yield methods.cambi_settings(settings["cambi"])
    yield "BD-rates interpolate log bitrate by monotonic cubics (PCHIP), where the curves overlap."


def _before_and_after(document: LadderDocument) -> Iterator[WorstFrame]:
    """The cheapest encode that meets the limits, beside the one nearest in bitrate that bands."""
    settings = document["settings"]
    for source in document["sources"][:MOST_SOURCES]:
        encodes = [
            row for row in _encodes_of(document, source) if settings["output_dir"] or not row["command"]
        ]
        best = next((row for row in encodes if row["file"] == source["cheapest"] and not row["banded"]), None)
        banded = [row for row in encodes if best and row["banded"] and row["height"] == best["height"]]
        if best and banded:
            other = min(banded, key=lambda row: abs((row["bitrate_kbps"] or 0) - (best["bitrate_kbps"] or 0)))
            worst = max(other["banded"], key=lambda stretch: stretch["cambi_max"])
            reading = {key: value for key, value in settings.items() if key in ("cambi", "film_grain")}
            videos = [other["file"], best["file"]]
            yield WorstFrame(
                videos=videos, frame=worst["worst_frame"], cambi=worst["cambi_max"], settings=reading
            )


def _section(document: LadderDocument) -> Section:
    sources = document["sources"]
    commands = [
        {"source": PurePath(row["source"]).name, "command": row["command"]}
        for row in sources
        if row["command"]
    ]
    return Section(
        title=f"Encodes of {listed((PurePath(row['source']).name for row in sources), 2)}",
        findings=list(_findings(document)),
        tables=[
            _encode_table(document["encodes"]),
            _bd_table(document, sources),
            Table(
                "commands",
                "The command for the cheapest encode",
                commands,
                [*([Column("source", "Source")] if sources[1:] else []), Column("command", "Command", MAIN)],
            ),
        ],
        warnings=[*document["errors"], *messages(document), *filter(None, map(_excerpts, sources))],
        statement=" ".join(_statement(document)),
        worst_frames=list(_before_and_after(document)),
        unfolded=["ladder", HEAT_MAPS],
    )


PRESENTER = Presenter(text=_text, rows=_rows, section=_section, position=10)
