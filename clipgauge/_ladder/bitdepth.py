"""8 against 10 bits: a ladder of twins, judged by banding alone."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scoring._internal import Notice, Row, plain

from .._base.errors import Error, InputError, SettingsError
from .._base.inputs import check_rereadable
from .._base.progress import Progress
from .._measure.extract import check_same_pictures
from .._measure.settings import Settings, settings_with
from .._results.kinds.bitdepth import Cheapest, DepthComparison, DepthEncode, DepthSource, EqualBitrate, Pair
from .._results.kinds.features import Result
from .._results.summary import CAMBI_ANNOYING
from .encodes import Encodes
from .grid import DEPTHS, DepthGrid, Encode, as_ladder, rungs_of
from .study import Encoded, Name, Study, has_warning, names_of

if TYPE_CHECKING:
    from scoring._internal import ScoresLike, ScoreTable

Twins = tuple[Encoded, Encoded]

_DEFAULT_GRID = DepthGrid()
_MOMENT = 0.25  # seconds
_OF_EACH_TWIN = {
    "name": "name",
    "bitrate_kbps": "bitrate_kbps",
    "cambi": "cambi_mean",
    "added": "cambi_added",
    "worst_second": "cambi_worst_second",
}


def compare_depths(
    sources: Name | Sequence[Name],
    grid: DepthGrid = _DEFAULT_GRID,
    *,
    output_dir: Name | None = None,
    cambi_limit: float = CAMBI_ANNOYING,
    scores: "ScoresLike | Name | None" = None,
    score_column: str | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    on_note: Callable[[str], object] | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> DepthComparison:
    """Encode videos, or folders of them, at 8 and at 10 bits, and compare the banding.

    grid: what to encode; by default AV1 at QP 12, 20 and 32 and heights 2160, 1440 and 1080.
    cambi_limit: the CAMBI from which frames count as banded. The cheapest encode with no banded stretch,
        and a worst second under it, is named.
    scores: votes or scores, as a file or as `scoring` holds them, whose stimuli are named like the encodes.
    score_column: the table's column of scores, if its name does not tell.
    sources, output_dir, scheduler, threads, progress, on_note, settings, changes: as for `ladder`.

    Returns a `DepthComparison`. What fails is in its `errors`; if nothing is left, the first is raised.

    >>> grid = clipgauge.DepthGrid(codec="h264", qp=[20], preset="veryfast")
    >>> [pair] = clipgauge.compare_depths("source.mp4", grid).pairs
    >>> pair["cambi_gain"] == pair["cambi_8bit"] - pair["cambi_10bit"]
    True
    """
    chosen = _settings(settings, changes, cambi_limit)
    if not isinstance(grid, DepthGrid):
        raise SettingsError(f"grid is {grid!r}; give a clipgauge.DepthGrid")
    study = Study(
        chosen,
        threads=threads,
        progress=progress,
        output_dir=output_dir,
        scheduler=scheduler,
        on_note=on_note,
    )
    table = _table(scores, score_column)
    encodes = Encodes(study, rungs_of(as_ladder(grid), holds_qp=True), grid.heights)
    encodes.make(study.find(sources), ["cambi"])
    twins: dict[Any, list[Encoded]] = {}
    for one in study.encodes:
        assert one.encoding
        twins.setdefault(
            (one.source, one.measured.video["height"], one.encoding.qp, one.encoding.crf), []
        ).append(one)
    presets = {one.encoding.preset for one in study.encodes if one.encoding}
    asked = asdict(grid) | {
        "qp": grid.qp or None,
        "preset": presets.pop() if len(presets) == 1 else grid.preset,
    }
    return _comparison(study, [(both[0], both[1]) for both in twins.values() if both[1:]], asked, table)


def compare_pairs(
    pairs: Sequence[tuple[Name | Encode, Name | Encode]],
    sources: Name | Sequence[Name] | None = None,
    *,
    cambi_limit: float = CAMBI_ANNOYING,
    scores: "ScoresLike | Name | None" = None,
    score_column: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> DepthComparison:
    """Compare 8-bit encodes with their 10-bit twins, in either order, without encoding anything.

    sources: what they were encoded from, for the banding added: one for all pairs, or one for each.
    cambi_limit, scores, score_column, threads, progress, settings, changes: as for `compare_depths`.

    Returns a `DepthComparison`. A pair that does not show the same pictures is among its `errors`.

    >>> [pair] = clipgauge.compare_pairs([("encode_10bit.mp4", "encode_8bit.mp4")]).pairs
    >>> pair["name_8bit"]
    'encode_8bit.mp4'
    """
    study = Study(_settings(settings, changes, cambi_limit), threads=threads, progress=progress)
    table = _table(scores, score_column)
    if not pairs or any(not isinstance(pair, list | tuple) or len(pair) != 2 for pair in pairs):
        raise SettingsError("pairs must hold two encodes each, as in [(a, b)]")
    originals = _one_for_each(sources, len(pairs))
    for name in filter(None, originals):
        check_rereadable(name, "save it to a file")
    study.measure_sources(list(dict.fromkeys(filter(None, originals))), ["cambi"])
    twins = []
    for number, (pair, original) in enumerate(zip(pairs, originals, strict=True)):
        study.frames("all pairs", number, len(pairs))
        encodes = [one if isinstance(one, Encode) else Encode(one) for one in pair]
        if original is None or original in study.sources:
            name = original or _shared_name(encodes, number, study)
            try:
                twins += _measure_pair(study, encodes, name, original)
            except Error as error:
                study.errors.append(error)
    study.frames("all pairs", len(pairs), len(pairs))
    return _comparison(study, twins, dict.fromkeys(asdict(_DEFAULT_GRID)), table)


def _settings(settings: Settings | None, changes: Mapping[str, Any], cambi_limit: float) -> Settings:
    return replace(settings_with(settings, changes), features=["cambi"], cambi_limit=cambi_limit)


def _table(scores: "ScoresLike | Name | None", column: str | None) -> "ScoreTable | None":
    if scores is None:
        return None
    from .scores import table_of

    return table_of(scores, column)


def _one_for_each(sources: Name | Sequence[Name] | None, count: int) -> Sequence[str | None]:
    names = names_of(sources or ())
    if len(names) not in (0, 1, count):
        raise SettingsError(f"{len(names)} sources for {count} pairs; give one for all, or one for each")
    return names * (count // len(names)) if names else [None] * count


def _shared_name(encodes: Sequence[Encode], number: int, study: Study) -> str:
    """The words that both names start with, as a label. Nothing says that two pairs belong together."""
    first, second = (re.split(r"(?=[_\-. ])", Path(one.path).stem) for one in encodes)
    shared = takewhile(lambda words: words[0] == words[1], zip(first, second, strict=False))
    label = "".join(word for word, _ in shared)
    return label if label and label not in study.sources else f"pair {number + 1}"


def _measure_pair(study: Study, encodes: Sequence[Encode], name: str, source: str | None) -> list[Twins]:
    for encode in encodes:
        check_rereadable(os.fspath(encode.path), "save it to a file")
    first, second = (os.fspath(encode.path) for encode in encodes)
    remedy = "give two encodes of the same pictures"
    try:
        notices = check_same_pictures(first, second, study.settings, study.threads)
    except InputError as error:
        raise InputError(re.sub("name its true source.*", remedy, str(error))) from error
    for drift in (one["message"].partition(";")[0] for one in notices if one["code"] == "drift"):
        raise InputError(f"{first}, against {second}: {drift}; {remedy}")
    for one_of in (one for one in notices if one["code"] == "offset"):
        study.warn(first, "offset", f"{one_of['message']}, so their figures cover different frames")
    found = study.measure_given(name, encodes, source)
    if len(found) < 2:
        return []
    study.sources.setdefault(name, None)
    low, high = sorted(
        found, key=lambda one: (one.facts()["bit_depth"], not has_warning(one.measured, "padded-depth"))
    )
    for one in (low, high):
        _warn_of_conversion(study, one)
        if all((one.source, one.name) != (other.source, other.name) for other in study.encodes):
            study.encodes.append(one)
    _warn_of_mismatches(study, low, high)
    return [(low, high)]


def _warn_of_conversion(study: Study, one: Encoded) -> None:
    facts: Row = one.facts()
    video: Row = one.measured.video
    if facts["bit_depth"] > video["bit_depth"]:
        message = (
            f"is said to have {facts['bit_depth']} bits, but holds {video['bit_depth']}; check `enc_bitdepth`"
        )
        study.warn(one.name, "encode-depth", message)
    if any(facts[key] < video[key] for key in ("bit_depth", "width", "height")):
        study.warn(one.name, "converted", "the bitrate is that of this converted file, not of its original")


def _warn_of_mismatches(study: Study, low: Encoded, high: Encoded) -> None:
    first, second, found = low.facts(), high.facts(), {}
    if (first["bit_depth"], second["bit_depth"]) != DEPTHS:
        found["depths"] = (
            f"they have {first['bit_depth']} and {second['bit_depth']} bits, not 8 and 10, and the first "
            "stands in the 8-bit columns; if one was converted after encoding, give `enc_bitdepth`"
        )
    if (first["width"], first["height"]) != (second["width"], second["height"]):
        found["sizes-differ"] = "their sizes differ, so the gain is not that of the depth alone"
    videos: list[Row] = [one.video for one in (low.measured, high.measured, study.sources[low.source]) if one]
    for key, what in (("frames", "lengths"), ("transfer", "transfers"), ("range", "ranges")):
        if len(set(values := [str(video[key]) for video in videos])) > 1:
            whose = " and the source's" if len(values) > 2 else ""
            found[f"{what}-differ"] = f"their {what}{whose} differ ({', '.join(values)}); check the files"
    for code, message in found.items():
        study.warn(f"{low.name} and {high.name}", code, message)


def _comparison(
    study: Study, twins: Sequence[Twins], asked: Row, table: "ScoreTable | None"
) -> DepthComparison:
    encodes = [_encode_row(study, one) for one in study.encodes]
    pairs = [_pair_row(_encode_row(study, low), _encode_row(study, high)) for low, high in twins]
    by_source = {
        name: own for name in study.sources if (own := [row for row in encodes if row["source"] == name])
    }
    sources = [_source_row(study, name, own) for name, own in by_source.items()]
    scores = None
    warnings: list[Notice] = []
    if table is not None and encodes:
        from .scores import join_scores

        try:
            scores, warnings = join_scores(table, encodes, pairs)
        except Error as error:  # the encodes took long, and stand without scores
            study.errors.append(error)
    content = plain(study.content(asked))
    content["warnings"] += warnings
    return DepthComparison(**content, sources=sources, encodes=encodes, pairs=pairs, scores=scores)


def _encode_row(study: Study, one: Encoded) -> DepthEncode:
    summary: Row = one.measured.summary
    kept = str(study.output_dir / one.name) if study.output_dir else None
    return {
        **one.facts(),
        "file": kept if one.encoding else one.name,
        "crf": one.encoding.crf if one.encoding else None,
        "cambi_mean": summary["cambi_mean"],
        "cambi_max": summary["cambi_max"],
        "cambi_added": summary.get("cambi_added_mean"),
        "cambi_worst_second": summary["cambi_worst_second"],
        "duration": one.measured.video.get("duration"),
        "banded_seconds": summary["banded_seconds"],
        "banded": one.measured.banded or [],
    }


def _pair_row(low: Row, high: Row) -> Pair:
    row: Any = {
        key: low[key] if low[key] == high[key] else None for key in ("source", "codec", "height", "qp", "crf")
    }
    for name, key in _OF_EACH_TWIN.items():
        row |= {f"{name}_8bit": low[key], f"{name}_10bit": high[key]}
    rates = low["bitrate_kbps"], high["bitrate_kbps"]
    row["cambi_gain"] = low["cambi_mean"] - high["cambi_mean"]
    row["bitrate_ratio"] = rates[1] / rates[0] if all(rates) else None
    return row


def _source_row(study: Study, name: str, encodes: Sequence[DepthEncode]) -> DepthSource:
    measured, limit = study.sources[name], study.settings.cambi_limit
    worst_second = measured.summary["cambi_worst_second"] if measured else None
    if measured and _is_8bit(measured):
        depth = measured.video["bit_depth"]
        what = "is itself 8-bit" if depth == 8 else f"is 8-bit video stored in {depth} bits"
        message = f"the source {what}, so a 10-bit encode inherits its steps; a deeper master would gain more"
        study.warn(name, "source-8bit", message)
    if measured and measured.banded:
        message = f"the source already bands (CAMBI {worst_second:.1f} in its worst second)"
        study.warn(name, "source-banded", f"{message}; judge the encodes by the banding that they add")
    return {
        **study.source_facts(name),
        "cambi_worst_second": worst_second,
        "is_8bit": _is_8bit(measured) if measured else None,
        "is_banded": bool(measured.banded) if measured else None,
        "equal_bitrate": equal_bitrate(encodes),
        "cheapest": cheapest(encodes, limit),
        "cheapest_8bit": cheapest(_of_depth(encodes, 8), limit),
        "cheapest_10bit": cheapest(_of_depth(encodes, 10), limit),
    }


def cheapest(encodes: Sequence[Row], limit: float) -> Cheapest | None:
    clean = [row for row in encodes if row["bitrate_kbps"] and not _has_lasting_banding(row, limit)]
    best = min(clean, key=lambda row: row["bitrate_kbps"], default=None)
    found: Any = best and {key: best[key] for key in Cheapest.__annotations__}
    return found


def _has_lasting_banding(encode: Row, limit: float) -> bool:
    is_moment = (encode["duration"] or math.inf) < _MOMENT  # then even one frame counts as a stretch
    return encode["cambi_worst_second"] >= limit or (bool(encode["banded"]) and not is_moment)


def equal_bitrate(encodes: Sequence[Row]) -> list[EqualBitrate]:
    """For each codec and height, both depths' CAMBI in the middle of the bitrates that both reach.

    CAMBI is interpolated over log bitrate, and never extrapolated: without such bitrates there is no row.
    """
    rows = []
    for codec, height in dict.fromkeys((row["codec"], row["height"]) for row in encodes):
        alike = [
            row for row in encodes if (row["codec"], row["height"]) == (codec, height) and row["bitrate_kbps"]
        ]
        curves = [sorted(_of_depth(alike, depth), key=lambda row: row["bitrate_kbps"]) for depth in DEPTHS]
        rates = [[math.log(row["bitrate_kbps"]) for row in curve] for curve in curves]
        if not all(rates) or (start := max(one[0] for one in rates)) > (end := min(one[-1] for one in rates)):
            continue
        point: Any = {"codec": codec, "height": height, "bitrate_kbps": math.exp(middle := (start + end) / 2)}
        for name in ("cambi", "worst_second"):
            for depth, curve, along in zip(DEPTHS, curves, rates, strict=True):
                point[f"{name}_{depth}bit"] = float(
                    np.interp(middle, along, [r[_OF_EACH_TWIN[name]] for r in curve])
                )
        rows.append(point | {"cambi_gain": point["cambi_8bit"] - point["cambi_10bit"]})
    return rows


def _of_depth(encodes: Sequence[Row], depth: int) -> list[Row]:
    return [row for row in encodes if row["bit_depth"] == depth]


def _is_8bit(measured: Result) -> bool:
    return measured.video["bit_depth"] == 8 or has_warning(measured, "padded-depth")
