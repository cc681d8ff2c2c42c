"""The section on results of `extract`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from scoring._internal import counted, listed

from ..._results.documents import Document
from ..._results.kinds.features import CAMBI_ANNOYING, Result, extreme_frame, from_document
from ..figures.names import clip_names
from ..page import methods
from ..page.section import Section, WorstFrame, table
from ..wording import (
    CAMBI_FAINT,
    CAMBI_LEGEND,
    banding_in_words,
    clip_warnings,
    frame_and_time,
    signal_in_words,
)

_COLUMNS = {
    "clip": "Clip",
    "number": "#",
    "cambi_mean": "CAMBI",
    "banding": "Banding",
    "cambi_max": "CAMBI max",
    "si_mean": "SI",
    "ti_mean": "TI",
    "mcti_mean": "MCTI",
    "criticality": "Criticality",
    "crf_bpp": "Bits per pixel",
    "bitrate_kbps": "kbit/s",
    "size": "Size",
    "frames": "Frames",
    "signal": "Signal",
}
_MEANINGS = {
    "si_mean": "Detail (SI)",
    "ti_mean": "Change from frame to frame (TI)",
    "mcti_mean": "Change that motion does not explain (MCTI)",
    "crf_bpp": "The cost at constant quality (bits per pixel)",
}
_MOST_HEAT_MAPS = 4

Clips = dict[str, Result]


def section(documents: Sequence[Document]) -> Section:
    results = [from_document(document, "the result") for document in documents]
    clips = dict(zip(clip_names(documents), results, strict=True))
    rows = [_row(number, *clip) for number, clip in enumerate(clips.items(), 1)]
    has_cambi = "cambi" in results[0].settings["features"]
    note = f"Means over the frames. {CAMBI_LEGEND * has_cambi}"
    return Section(
        title=f"Features of {next(iter(clips)) if len(clips) == 1 else counted(len(clips), 'clip')}",
        findings=[*_incomplete(clips), *_banding(clips), *_ranges(clips)] or ["No feature has a value."],
        tables=table("Clips", rows, _COLUMNS, note),
        warnings=list(clip_warnings(clips.items())),
        statement=_statement(documents),
        worst_frames=_worst_frames(results),
    )


def _row(number: int, name: str, result: Result) -> dict[str, Any]:
    video, score = result.video, result.summary.get("cambi_mean")
    return result.to_row() | {
        "clip": name if result.complete else f"{name} (incomplete)",
        "number": number,
        "size": f"{video['width']}×{video['height']}",
        "signal": signal_in_words(video),
        "banding": None if score is None else banding_in_words(score),
    }


def _values(clips: Clips, key: str) -> dict[str, float]:
    return {name: value for name, clip in clips.items() if (value := clip.summary.get(key)) is not None}


def _incomplete(clips: Clips) -> Iterator[str]:
    if cut := [name for name, clip in clips.items() if not clip.complete]:
        yield f"Only a part of {listed(cut, 3)} could be read, and the figures are for that part."


def _banding(clips: Clips) -> Iterator[str]:
    if not (scores := _values(clips, "cambi_mean")):
        return
    worst = max(scores, key=scores.__getitem__)
    if len(scores) > 1:
        banded = sum(score >= CAMBI_ANNOYING for score in scores.values())
        yield (
            f"{banded or 'None'} of the {len(scores):,} clips {'has' if banded < 2 else 'have'} enough "
            f"banding to annoy (a mean CAMBI of {CAMBI_ANNOYING:g} or more)."
        )
    frame = extreme_frame(clips[worst], "cambi")
    subject = f"It is strongest in {worst}, where it" if len(scores) > 1 else f"In {worst}, the banding"
    if scores[worst] >= CAMBI_FAINT and frame:
        yield (
            f"{subject} is {banding_in_words(scores[worst])} (CAMBI {scores[worst]:.1f}); "
            f"the worst frame is {frame_and_time(*frame[:2])}, with {frame[2]:.1f}."
        )
    elif len(scores) == 1:
        yield f"On average {worst} has no banding (CAMBI {scores[worst]:.1f})."
    peaks = _values(clips, "cambi_max")
    if hidden := [name for name in scores if scores[name] < CAMBI_ANNOYING <= peaks[name]]:
        yield f"Single frames of {listed(hidden, 3)} reach {CAMBI_ANNOYING:g}, though the mean does not."


def _ranges(clips: Clips) -> Iterator[str]:
    for key, meaning in _MEANINGS.items():
        values, digits = _values(clips, key), 4 if key == "crf_bpp" else 1
        ranked = [f"{values[name]:.{digits}f} in {name}" for name in sorted(values, key=values.__getitem__)]
        if len(ranked) > 1:
            yield f"{meaning} runs from {ranked[0]} to {ranked[-1]}."
        elif ranked:
            yield f"{meaning} is {ranked[0]}."


def _statement(documents: Sequence[Document]) -> str:
    """What holds for only some of the clips says for how many."""
    uses: Counter[str] = Counter()
    for document in documents:
        settings = document["settings"]
        uses[f"Measured with {methods.program(document)}, on {methods.frames_used(settings)}."] += 1
        uses.update(methods.feature_settings(settings))
    return " ".join(
        sentence if count == len(documents) else f"For {counted(count, 'clip')}: {sentence}"
        for sentence, count in uses.items()
    )


def _worst_frames(results: Sequence[Result]) -> list[WorstFrame]:
    frames = [
        WorstFrame(videos=[clip.input], frame=worst[0], cambi=worst[2], settings=clip.settings, of_result=at)
        for at, clip in enumerate(results)
        if clip.input and (worst := extreme_frame(clip, "cambi")) and worst[2] >= CAMBI_FAINT
    ]
    return sorted(frames, key=lambda frame: -frame.cambi)[:_MOST_HEAT_MAPS]
