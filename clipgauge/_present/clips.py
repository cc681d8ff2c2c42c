"""Results of `extract` side by side: their names, series and order, and the tables of them."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from scoring._internal import Row, listed

from .._measure.feature import Series, feature_class
from .._measure.settings import feature_names
from .._results.kinds.features import (
    KIND,
    FeaturesDocument,
    Result,
    frame_numbers,
    mixed_sizes,
    with_stretches,
)
from . import verdicts
from .figures.names import clip_names
from .quantities import quantity
from .tables import MAIN, MINOR, USUAL, Column, Table
from .verdicts import span_in_words, with_part

Clips = dict[str, Result]  # by a name that tells them apart


def clips_of(documents: Sequence[FeaturesDocument]) -> Clips:
    """With stretches, which a stored result may lack."""
    return {
        name: with_stretches(KIND.result(document))
        for name, document in zip(clip_names(documents), documents, strict=True)
    }


def series_in(clips: Clips) -> list[Series]:
    """As their features declare them. A series of a feature that is not installed goes by its name."""
    declared = {series.name: series for feature in _features(clips) for series in feature.series}
    names = dict.fromkeys(name for clip in clips.values() for name in clip.frames if name != "time")
    return [declared.get(name) or Series(name, *quantity(name)[:2]) for name in names]


def totals_in(clips: Clips) -> list[Series]:
    """The figures that a feature gives for a whole clip, but for those that the verdict tells."""
    totals = (total for feature in _features(clips) for total in feature.totals)
    return [t for t in totals if not t.name.startswith(("cambi", "banded")) and summary_values(clips, t.name)]


def heading(series: Series) -> str:
    label = series.label[:1].upper() + series.label[1:]
    return f"{label} ({series.unit})" if series.unit else label


def worst_first(clips: Clips) -> list[str]:
    """The names of the clips that have CAMBI. Those that band come first."""
    scores = _severities(clips)
    return sorted(scores, key=lambda name: (not clips[name].banded, -scores[name]))


def titles_of(clips: Clips) -> Clips:
    """The clips that have cuts."""
    return {name: clip for name, clip in clips.items() if len(clip.shots or ()) > 1}


def timeline_name(clips: Clips, name: str) -> str:
    return f"timeline-{list(clips).index(name) + 1}"


def clip_warnings(clips: Iterable[tuple[str, Result]]) -> Iterator[str]:
    """Each warning once, with the names of the clips that it concerns."""
    concerned, with_si = defaultdict(list), []
    for name, result in clips:
        if "si" in result.frames and result.video["width"]:
            with_si.append(result.video)
        for warning in result.warnings:
            concerned[warning["message"], warning["code"] == "incomplete" and name].append(name)
    for (message, _), names in concerned.items():
        yield f"{listed(names, 3)}: {message}"
    yield from (warning["message"] for warning in mixed_sizes(with_si))


def _features(clips: Clips) -> list[Any]:
    used = {name for clip in clips.values() for name in clip.settings.get("features", ())}
    return [feature_class(name) for name in feature_names() if name in used]


def summary_values(clips: Clips, key: str) -> dict[str, float]:
    return {name: value for name, clip in clips.items() if (value := clip.summary.get(key)) is not None}


def _severities(clips: Clips) -> dict[str, float]:
    worst_seconds = summary_values(clips, "cambi_worst_second")
    return {name: verdicts.severity(clips[name].banded or (), worst) for name, worst in worst_seconds.items()}


def clip_table(clips: Clips) -> Table:
    words = {name: verdicts.banding_in_words(score) for name, score in _severities(clips).items()}
    rows = [
        {
            **clip.to_row(),
            **_description(clip),
            "clip": name,
            "offset": (clip.reference and clip.reference["offset"]) or None,
            "banding": words.get(name) if len(clips) > 1 else None,
        }
        for name, clip in clips.items()
    ]
    leading = "cambi_mean" if words else next((f"{series.name}_mean" for series in series_in(clips)), None)
    worst_second = Column(
        "cambi_worst_second",
        "Worst second",
        MAIN,
        note="Worst second: the highest mean CAMBI over any second.",
    )
    columns = [
        Column("clip", "Clip", MAIN),
        Column("part", "Measured", MAIN),
        Column("size", "Size", MINOR),
        Column("frames", "Frames", MINOR),
        Column("signal", "Signal", MINOR),
        Column("offset", "Offset in source (s)"),
        *_mean_columns(clips, leading, worst_second),
        Column("banding", "Banding"),
        *(
            Column(
                total.name,
                heading(total),
                MINOR if total.name == "criticality" else USUAL,
                quantity(total.name).digits,
            )
            for total in totals_in(clips)
        ),
    ]
    folder = shared_folder(clips)
    note = f"{folder and f'Clips in {folder}. '}Means over the measured frames."
    return Table("clips", "Clips", rows, columns, note)


def _mean_columns(clips: Clips, leading: str | None, beside_cambi: Column) -> list[Column]:
    """Those on banding come last."""
    columns = []
    for series in sorted(series_in(clips), key=lambda series: series.name.startswith("cambi")):
        key = f"{series.name}_mean"
        columns.append(Column(key, heading(series), MAIN if key == leading else USUAL))
        if series.name == "cambi":
            columns.append(beside_cambi)
    return columns


def _description(clip: Result) -> dict[str, str | None]:
    video = clip.video
    part = {"part": verdicts.part_measured(clip) or None}
    if not video["width"]:  # a log of a drop-in command
        return part
    rotation = f" {video['rotation']}°" if video["rotation"] else ""
    signal = (
        f"{video['bit_depth']}-bit {video['transfer'].upper()}{' full' if video['range'] == 'full' else ''}"
    )
    return part | {"size": f"{video['width']}x{video['height']}{rotation}", "signal": signal}


def _span_rows(clips: Clips, field: str, is_named: bool) -> list[Row]:
    return [
        {
            **span,
            "clip": with_part(name, clip) if is_named else None,
            "number": number,
            "when": span_in_words(span),
        }
        for name, clip in clips.items()
        for number, span in enumerate(getattr(clip, field) or (), 1)
    ]


def stretch_table(clips: Clips) -> Table:
    columns = [
        Column("clip", "Clip", MAIN),
        Column("when", "Banded", MAIN),
        Column("cambi_mean", "CAMBI", MAIN, 1),
        Column("cambi_max", "Highest", USUAL, 1),
        Column("worst_frame", "Worst frame", MINOR),
        Column("cambi_source_mean", "In the source", USUAL, 1),
        Column("cambi_added_mean", "Added", MINOR, 1),
        Column("blame", "To blame", MAIN),
    ]
    return Table("stretches", "Banded stretches", _span_rows(clips, "banded", len(clips) > 1), columns)


def shot_table(clips: Clips, is_named: bool) -> Table:
    columns = [
        Column("clip", "Clip", MAIN),
        Column("number", "Shot", MAIN),
        Column("when", "Time", MAIN),
        Column("start_frame", "First frame", MINOR),
        *_mean_columns(clips, "cambi_mean", Column("cambi_max", "Highest CAMBI", MINOR)),
    ]
    return Table("shots", "Shots", _span_rows(clips, "shots", is_named), columns, "Means over each shot.")


def frame_rows(clips: Clips) -> Iterator[Row]:
    for clip in clips.values():
        for position, number in enumerate(frame_numbers(clip)):
            values = {name: series[position] for name, series in clip.frames.items()}
            yield {"input": clip.input, "frame": number, **values}


def frame_table(clips: Clips) -> Table:
    columns = [Column("frame", "Frame", MAIN), Column("time", "Time (s)", MAIN)]
    columns += [Column(s.name, heading(s), MAIN if s.name == "cambi" else USUAL) for s in series_in(clips)]
    named = [Column("input", "Clip", MAIN)] if len(clips) > 1 else []
    return Table("frames", "Frames", list(frame_rows(clips)), named + columns)


def shared_folder(clips: Clips) -> str:
    """What the names leave out of the paths, where that is the same for all."""
    folders = {(clip.input or "").removesuffix(name) for name, clip in clips.items()}
    return folder if len(folders) == 1 and (folder := folders.pop()).endswith(os.sep) else ""
