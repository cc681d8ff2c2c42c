"""Results of `extract`: as text, CSV and subtitles, and as a section of the report."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from scoring._internal import Row, counted, listed

from ..._base.errors import SettingsError
from ..._results.kinds.features import (
    FeaturesDocument,
    Result,
    extreme_frame,
    frame_numbers,
)
from ..._results.summary import NOMINAL_FPS, Stretch
from .. import verdicts
from ..clips import (
    Clips,
    clip_table,
    clip_warnings,
    clips_of,
    frame_rows,
    frame_table,
    heading,
    series_in,
    shared_folder,
    shot_table,
    stretch_table,
    summary_values,
    timeline_name,
    titles_of,
    totals_in,
    worst_first,
)
from ..page import methods
from ..presenter import HEAT_MAPS, Finding, Gravity, Presenter, Section, WorstFrame
from ..quantities import quantity
from ..tables import Table
from ..verdicts import CAMBI_FAINT, CAMBI_LEGEND, span_in_words, with_part
from ..wording import with_and

FEW_CLIPS = 4  # up to so many are told of, and drawn over time, one by one
_MOST_HEAT_MAPS = 4
_TOPICS = {"cambi": "banding", "vmaf": "quality", "psnr": "quality"}
_TOPICS |= dict.fromkeys(("siti", "mcti", "vca", "crf"), "complexity")


def _verdict(name: str, clip: Result) -> str:
    is_log = clip.settings.get("log_of") and name.lower().endswith(".json")  # libvmaf's logs name no video
    subject = f"{'The video of ' if is_log else ''}{with_part(name, clip)}"
    return f"{subject} {verdicts.clip_verdict(clip)}. {verdicts.blame(clip.banded or ())}".strip()


# Terminal and files


def _text(
    documents: Sequence[FeaturesDocument], per_frame: bool = False, per_shot: bool = False
) -> Iterator[str | Table]:
    clips = clips_of(documents)
    if per_frame:
        yield from (frame_table(clips), "")
    ranked = worst_first(clips)
    if told := [name for name in clips if name in ranked and (len(clips) <= FEW_CLIPS or clips[name].banded)]:
        yield from (*(_verdict(name, clips[name]) for name in told), "")
    if shifted := [_pairing(name, clip) for name, clip in clips.items() if _is_shifted(clip)]:
        yield from (*shifted, "")
    if any(len(clip.banded or ()) > 1 for clip in clips.values()):
        yield from (stretch_table(clips), "")
    if per_shot:
        _check_shots(clips)
        yield shot_table(clips, len(clips) > 1 or any(map(verdicts.part_measured, clips.values())))
    else:
        yield clip_table(clips)
    yield from (
        _pairing(name, clip) for name, clip in clips.items() if clip.reference and not _is_shifted(clip)
    )
    if ranked:
        yield CAMBI_LEGEND
    if len(clips) == 1 and any(clip.banded and "cambi_source" not in clip.frames for clip in clips.values()):
        yield "To learn whether the source already bands there, add --reference SOURCE."


def _pairing(name: str, clip: Result) -> str:
    assert clip.reference
    offset, source = clip.reference["offset"], clip.reference["input"]
    if not _is_shifted(clip):
        return f"{name} was compared with {source}."
    where = f"{offset:.3f} s into" if offset > 0 else f"{-offset:.3f} s before the start of"
    return f"{name} begins {where} its source, {source}. Frames were paired with that offset."


def _is_shifted(clip: Result) -> bool:
    return bool(clip.reference and round(clip.reference["offset"], 3))


def _rows(
    documents: Sequence[FeaturesDocument], per_frame: bool = False, per_shot: bool = False
) -> Iterable[Row]:
    clips = clips_of(documents)
    if per_frame:
        return frame_rows(clips)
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
    about = with_and(topics) or "values"
    folder = os.path.basename(shared_folder(clips).rstrip(os.sep))  # noqa: PTH119
    whose = " and ".join(clips) if len(clips) <= 2 else f"{len(clips):,} videos{folder and f' in {folder}/'}"
    banding = list(_banding(clips))
    offsets = [
        Finding(_pairing(name, clip), Gravity.CAUTION, "clips")
        for name, clip in clips.items()
        if _is_shifted(clip)
    ]
    findings = [
        *banding,
        *_parts(clips),
        *offsets,
        *_ranges(clips, Gravity.DETAIL if banding else Gravity.OVERVIEW),
    ]
    return Section(
        title=f"{about[0].upper()}{about[1:]} of {whose}",
        findings=findings or [Finding(f"Nothing could be measured of {listed(clips, 3)}.", Gravity.PROBLEM)],
        tables=[
            clip_table(clips),
            stretch_table(clips),
            shot_table(titles_of(clips), len(clips) > 1),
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
        charts = ["plane" if len(summary_values(clips, "ti_mean")) > 1 else "ranking"]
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
        verb = "was" if len(parts) == 1 else "were"
        yield Finding(f"{which} {verb} measured in part: {how}.", Gravity.CAUTION, "clips")


def _ranges(clips: Clips, gravity: Gravity) -> Iterator[Finding]:
    """Only the first has the gravity that is given."""
    keys = {f"{s.name}_mean": s for s in series_in(clips) if not s.name.startswith("cambi")}
    texts = []
    for key, series in (keys | {total.name: total for total in totals_in(clips)}).items():
        label, values = heading(series), summary_values(clips, key)
        digits = 1 if max(map(abs, values.values()), default=0) >= 10 else max(quantity(key).digits - 1, 2)
        ranked = [(f"{values[name]:z.{digits}f}", name) for name in sorted(values, key=values.__getitem__)]
        if len(ranked) > 1:
            texts.append(f"{label} runs from {' in '.join(ranked[0])} to {' in '.join(ranked[-1])}.")
        elif ranked:
            alone = f"{series.label} {ranked[0][0]} {series.unit}".strip()
            texts.append(alone if len(clips) == 1 else f"{label} is {' in '.join(ranked[0])}.")
    if len(clips) == 1 and texts:
        [(name, clip)] = clips.items()
        shots = f" in {counted(len(clip.shots), 'shot')}" if clip.shots else ""
        texts = [f"Over {counted(clip.video['frames'], 'frame')}{shots}, {name} averages {with_and(texts)}."]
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
