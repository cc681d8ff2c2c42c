"""Results of `extract`: as text, CSV and subtitles, and as a section of the report."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from scoring._internal import Row, counted, listed

from ..._base.errors import SettingsError
from ..._measure.feature import Series, feature_class
from ..._measure.settings import feature_names
from ..._results.kinds.features import (
    KIND,
    FeaturesDocument,
    Result,
    extreme_frame,
    frame_numbers,
    mixed_sizes,
    with_stretches,
)
from ..._results.summary import NOMINAL_FPS, Stretch
from .. import verdicts
from ..figures.names import clip_names
from ..page import methods
from ..presenter import HEAT_MAPS, Finding, Gravity, Presenter, Section, WorstFrame
from ..quantities import quantity
from ..tables import MAIN, MINOR, USUAL, Column, Table
from ..verdicts import CAMBI_FAINT, CAMBI_LEGEND, span_in_words, with_part

FEW_CLIPS = 4  # up to so many are told of, and drawn over time, one by one
_MOST_HEAT_MAPS = 4
_TOPICS = {"cambi": "banding", "vmaf": "quality", "psnr": "quality"}
_TOPICS |= dict.fromkeys(("siti", "mcti", "vca", "crf"), "complexity")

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
    return [t for t in totals if not t.name.startswith(("cambi", "banded")) and _values(clips, t.name)]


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


def _values(clips: Clips, key: str) -> dict[str, float]:
    return {name: value for name, clip in clips.items() if (value := clip.summary.get(key)) is not None}


def _severities(clips: Clips) -> dict[str, float]:
    worst_seconds = _values(clips, "cambi_worst_second")
    return {name: verdicts.severity(clips[name].banded or (), worst) for name, worst in worst_seconds.items()}


def _verdict(name: str, clip: Result) -> str:
    return (
        f"{with_part(name, clip)} {verdicts.clip_verdict(clip)}. {verdicts.blame(clip.banded or ())}".strip()
    )


# Tables


def _clip_table(clips: Clips) -> Table:
    words = {name: verdicts.banding_in_words(score) for name, score in _severities(clips).items()}
    rows = [
        {
            **clip.to_row(),
            **_description(clip),
            "clip": name,
            "banding": words.get(name) if len(clips) > 1 else None,
        }
        for name, clip in clips.items()
    ]
    leading = "cambi_mean" if words else next((f"{series.name}_mean" for series in series_in(clips)), None)
    columns = [
        Column("clip", "Clip", MAIN),
        Column("part", "Measured", MAIN),
        Column("size", "Size", MINOR),
        Column("frames", "Frames", MINOR),
        Column("signal", "Signal", MINOR),
        *_mean_columns(clips, leading),
        Column("cambi_worst_second", "Worst second", MAIN),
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
    folder = _shared_folder(clips)
    note = f"{folder and f'Clips in {folder}. '}Means over the measured frames."
    if words:
        note += " Worst second: the highest mean CAMBI over any second."
    return Table("clips", "Clips", rows, columns, note)


def _mean_columns(clips: Clips, leading: str | None) -> list[Column]:
    """CAMBI comes last, beside the columns on banding."""
    ordered = sorted(
        series_in(clips), key=lambda series: (series.name.startswith("cambi"), series.name == "cambi")
    )
    keys = {f"{series.name}_mean": heading(series) for series in ordered}
    return [Column(key, label, MAIN if key == leading else USUAL) for key, label in keys.items()]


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


def _stretch_table(clips: Clips) -> Table:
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


def _shot_table(clips: Clips, is_named: bool) -> Table:
    columns = [
        Column("clip", "Clip", MAIN),
        Column("number", "Shot", MAIN),
        Column("when", "Time", MAIN),
        Column("start_frame", "First frame"),
        *_mean_columns(clips, "cambi_mean"),
        Column("cambi_max", "Highest CAMBI", MINOR),
    ]
    return Table("shots", "Shots", _span_rows(clips, "shots", is_named), columns)


def _frame_rows(clips: Clips) -> Iterator[Row]:
    for clip in clips.values():
        for position, number in enumerate(frame_numbers(clip)):
            values = {name: series[position] for name, series in clip.frames.items()}
            yield {"input": clip.input, "frame": number, **values}


def _frame_table(clips: Clips) -> Table:
    columns = [Column("frame", "Frame", MAIN), Column("time", "Time (s)", MAIN)]
    columns += [Column(s.name, heading(s), MAIN if s.name == "cambi" else USUAL) for s in series_in(clips)]
    named = [Column("input", "Clip", MAIN)] if len(clips) > 1 else []
    return Table("frames", "Frames", list(_frame_rows(clips)), named + columns)


def _shared_folder(clips: Clips) -> str:
    """What the names leave out of the paths, where that is the same for all."""
    folders = {(clip.input or "").removesuffix(name) for name, clip in clips.items()}
    return folder if len(folders) == 1 and (folder := folders.pop()).endswith(os.sep) else ""


# Terminal and files


def _text(
    documents: Sequence[FeaturesDocument], per_frame: bool = False, per_shot: bool = False
) -> Iterator[str | Table]:
    clips = clips_of(documents)
    if per_frame:
        yield from (_frame_table(clips), "")
    ranked = worst_first(clips)
    if told := [name for name in clips if name in ranked and (len(clips) <= FEW_CLIPS or clips[name].banded)]:
        yield from (*(_verdict(name, clips[name]) for name in told), "")
    if any(len(clip.banded or ()) > 1 for clip in clips.values()):
        yield from (_stretch_table(clips), "")
    if per_shot:
        _check_shots(clips)
        yield from (_shot_table(clips, len(clips) > 1), "")
    yield _clip_table(clips)
    for name, clip in clips.items():
        if clip.reference:
            yield _pairing(name, clip)
    if ranked:
        yield CAMBI_LEGEND
    if len(clips) == 1 and any(clip.banded and not clip.reference for clip in clips.values()):
        yield "To learn whether the source already bands there, add --reference SOURCE."


def _pairing(name: str, clip: Result) -> str:
    assert clip.reference
    offset, source = clip.reference["offset"], clip.reference["input"]
    shift = (
        f", which starts {abs(offset):.3f} s {'earlier' if offset > 0 else 'later'}"
        if round(offset, 3)
        else ""
    )
    return f"{name} was compared with {source}{shift}."


def _rows(
    documents: Sequence[FeaturesDocument], per_frame: bool = False, per_shot: bool = False
) -> Iterable[Row]:
    clips = clips_of(documents)
    if per_frame:
        return _frame_rows(clips)
    parts = {name: {"part": part} for name, clip in clips.items() if (part := verdicts.part_measured(clip))}
    if not per_shot:
        return (clip.to_row() | parts.get(name, {}) for name, clip in clips.items())
    _check_shots(clips)
    return (
        {"input": clip.input, "shot": number, **shot, **parts.get(name, {})}
        for name, clip in clips.items()
        for number, shot in enumerate(clip.shots or (), 1)
    )


def _check_shots(clips: Clips) -> None:
    if without := [name for name, clip in clips.items() if clip.shots is None]:
        raise SettingsError(f"{listed(without, 3)}: the saved result has no shots; measure the video again")


def _subtitles(documents: Sequence[FeaturesDocument]) -> str:
    """SubRip: a cue for each banded stretch."""
    clip, *others = clips_of(documents).values()
    if others or "cambi" not in clip.frames:
        raise SettingsError("subtitles show the banding of one video; name one, and measure cambi")
    part, cues = verdicts.part_measured(clip), []
    for number, stretch in enumerate(clip.banded or (), 1):
        spans = (stretch["start"], stretch["start_frame"]), (stretch["end"], stretch["end_frame"])
        start, end = (_subtitle_time(frame / NOMINAL_FPS if time is None else time) for time, frame in spans)
        lines = [str(number), f"{start} --> {end}", f"Banding {_stretch_in_words(stretch)}"]
        lines += filter(None, [verdicts.blame([stretch]), part and f"Measured: {part}."])
        cues.append("\n".join(lines) + "\n\n")
    return "".join(cues)


def _subtitle_time(seconds: float) -> str:
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{milliseconds:03}"


def _stretch_in_words(stretch: Stretch) -> str:
    score = stretch["cambi_mean"]
    return f"{span_in_words(stretch)}: {verdicts.banding_in_words(score)} (mean CAMBI {score:.1f})"


# The report


def _section(documents: Sequence[FeaturesDocument]) -> Section:
    clips = clips_of(documents)
    features = documents[0]["settings"].get("features", ())
    topics = sorted(
        {_TOPICS.get(name, name) for name in features}, key=lambda topic: (topic != "banding", topic)
    )
    about = " and ".join(filter(None, [", ".join(topics[:-1]), *topics[-1:]])) or "values"
    folder = os.path.basename(_shared_folder(clips).rstrip(os.sep))  # noqa: PTH119
    whose = " and ".join(clips) if len(clips) <= 2 else f"{len(clips):,} videos{folder and f' in {folder}/'}"
    banding = list(_banding(clips))
    findings = [*banding, *_parts(clips), *_ranges(clips, Gravity.DETAIL if banding else Gravity.ANSWER)]
    return Section(
        title=f"{about[0].upper()}{about[1:]} of {whose}",
        findings=findings or [Finding(f"Nothing could be measured of {listed(clips, 3)}.", Gravity.PROBLEM)],
        tables=[
            _clip_table(clips),
            _stretch_table(clips),
            _shot_table(titles_of(clips), len(clips) > 1),
        ],
        warnings=list(clip_warnings(clips.items())),
        statement=_statement(clips),
        worst_frames=_worst_frames(clips),
        unfolded=_unfolded(clips),
    )


def _unfolded(clips: Clips) -> list[str]:
    """Where anything bands, its evidence; otherwise an overview."""
    banded = [name for name in worst_first(clips) if clips[name].banded]
    if len(clips) <= FEW_CLIPS:
        charts = ["timeline" if series_in(clips) else "ranking"]
    elif banded:
        charts = [timeline_name(clips, name) for name in worst_first(titles_of(clips))[:1] if name in banded]
    else:
        charts = ["plane" if len(_values(clips, "ti_mean")) > 1 else "ranking"]
    return [*charts, HEAT_MAPS] if banded else charts


def _banding(clips: Clips) -> Iterator[Finding]:
    ranked = worst_first(clips)
    banded = [name for name in ranked if clips[name].banded]
    if len(clips) <= FEW_CLIPS:
        for name in ranked:
            gravity = Gravity.PROBLEM if name in banded else Gravity.DETAIL if banded else Gravity.ANSWER
            yield Finding(_verdict(name, clips[name]), gravity, "timeline")
    elif banded:
        count = f"{len(banded):,} of {len(ranked):,} videos {'band' if banded[1:] else 'bands'}"
        yield Finding(
            f"{count}. {'The worst: ' if banded[1:] else ''}{_verdict(banded[0], clips[banded[0]])}",
            Gravity.PROBLEM,
            "ranking",
        )
        yield from (Finding(_verdict(name, clips[name]), evidence="ranking") for name in banded[1:FEW_CLIPS])
    elif ranked:
        measured = " where measured" if any(map(verdicts.part_measured, clips.values())) else ""
        text = f"None of {counted(len(ranked), 'video')} has a banded stretch{measured}."
        yield Finding(text, Gravity.ANSWER, "ranking")


def _parts(clips: Clips) -> Iterator[Finding]:
    if cut := [name for name, clip in clips.items() if not clip.complete]:
        text = f"{listed(cut, 3)} could not be read to the end. The figures cover only what was read."
        yield Finding(text, Gravity.PROBLEM, "clips")
    parts = {
        name: part for name, clip in clips.items() if clip.complete and (part := verdicts.part_measured(clip))
    }
    if parts and (len(clips) > FEW_CLIPS or not worst_first(clips)):  # or else the verdicts have said it
        which = listed(parts, 1) if len(parts) == 1 else f"{len(parts):,} of {len(clips):,} videos"
        how = listed(dict.fromkeys(parts.values()), 2)
        yield Finding(f"Only a part was measured of {which} ({how}).", Gravity.CAUTION, "clips")


def _ranges(clips: Clips, gravity: Gravity) -> Iterator[Finding]:
    """Only the first has the gravity that is given."""
    keys = {f"{s.name}_mean": s for s in series_in(clips) if not s.name.startswith("cambi")}
    figures = {
        heading(s): (key, _values(clips, key))
        for key, s in (keys | {t.name: t for t in totals_in(clips)}).items()
    }
    texts = []
    for label, (key, values) in figures.items():
        digits = 1 if max(map(abs, values.values()), default=0) >= 10 else max(quantity(key).digits - 1, 2)
        ranked = [(f"{values[name]:z.{digits}f}", name) for name in sorted(values, key=values.__getitem__)]
        if len(ranked) > 1:
            texts.append(f"{label} runs from {' in '.join(ranked[0])} to {' in '.join(ranked[-1])}.")
        elif ranked:
            texts.append(
                f"{label} {ranked[0][0]}" if len(clips) == 1 else f"{label} is {' in '.join(ranked[0])}."
            )
    if len(clips) == 1 and texts:
        [(name, clip)] = clips.items()
        shots = f" in {counted(len(clip.shots), 'shot')}" if clip.shots else ""
        texts = [f"Over {counted(clip.video['frames'], 'frame')}{shots}, {name} averages {', '.join(texts)}."]
    yield from (Finding(text, Gravity.DETAIL if at else gravity, "clips") for at, text in enumerate(texts))


def _statement(clips: Clips) -> str:
    """What holds for only some of the clips says for how many."""
    uses = Counter(sentence for clip in clips.values() for sentence in methods.measurement(clip))
    pairings = [_pairing(name, clip) for name, clip in clips.items() if clip.reference]
    sentences = [
        text if count == len(clips) else f"For {counted(count, 'clip')}: {text}"
        for text, count in uses.items()
    ]
    return " ".join([*sentences, *pairings])


def _worst_frames(clips: Clips) -> list[WorstFrame]:
    """One from each of the worst stretches; without any, the worst frame of each clip with faint banding."""
    found = []
    is_banded = any(clip.banded for clip in clips.values())
    for position, (name, clip) in enumerate(clips.items()):
        peak = extreme_frame(clip, "cambi")
        if not (clip.input and clip.video["width"] and peak):
            continue
        spots = [
            (s["cambi_mean"], s["worst_frame"], f"{_stretch_in_words(s)}. Shown: ") for s in clip.banded or ()
        ]
        if not is_banded and peak[2] >= CAMBI_FAINT:
            spots = [(peak[2], peak[0], "the worst frame: ")]
        crop = clip.video.get("crop")
        settings = clip.settings | {"crop": crop and "{width}x{height}+{x}+{y}".format(**crop)}
        for score, frame, words in spots:
            at = frame_numbers(clip).index(frame)
            caption = f"{with_part(name, clip)}, {words}{verdicts.moment(frame, clip.frames['time'][at])}."
            cambi = clip.frames["cambi"][at] or 0
            worst = WorstFrame(
                videos=[clip.input],
                frame=frame,
                cambi=cambi,
                settings=settings,
                of_result=position,
                caption=caption,
            )
            found.append((score, worst))
    return [worst for _, worst in sorted(found, key=lambda entry: -entry[0])[:_MOST_HEAT_MAPS]]


PRESENTER = Presenter(
    text=_text,
    rows=_rows,
    section=_section,
    position=0,
    formats={".srt": _subtitles},
    together=True,
    measured=lambda document: (str(document["settings"].get("features")), "reference" in document),
)
