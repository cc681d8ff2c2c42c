"""Banding in words: where, for how long, how badly and whose fault. Alike wherever it is shown."""

from collections.abc import Sequence

from scoring._internal import listed

from .._measure.gate import Limit
from .._results.kinds.features import Result, extreme_frame, frame_numbers, timeline
from .._results.summary import CAMBI_ANNOYING, Span, Stretch
from .wording import beside, with_and

CAMBI_FAINT = 0.5
CAMBI_UNWATCHABLE = 24.0
CAMBI_SCALE = f"0 is none, about {CAMBI_ANNOYING:g} slightly annoying, {CAMBI_UNWATCHABLE:g} unwatchable"
CAMBI_LEGEND = f"CAMBI measures banding: {CAMBI_SCALE}."

# The two named scores are the metric's authors'. The steps between them are our own.
_BANDING_FROM = (
    (CAMBI_UNWATCHABLE, "unwatchable"),
    (10.0, "annoying"),
    (CAMBI_ANNOYING, "slightly annoying"),
    (CAMBI_FAINT, "faint"),
)
_MOST_NAMED = 3  # stretches in a sentence
_LONG = 10  # seconds: from here on, tenths tell a reader nothing
_IN_MINUTES = 600  # seconds: from here on, a length is told in minutes
_CULPRITS = {"encode": "the encode", "source": "the source", "both": "both"}


def banding_in_words(score: float) -> str:
    return next((words for start, words in _BANDING_FROM if score >= start), "none")


def clock(seconds: float, digits: int = 0) -> str:
    """`0:08`, `1:02:03.5`."""
    minutes, rest = divmod(round(max(seconds, 0), digits), 60)
    hours, minutes = divmod(int(minutes), 60)
    return (
        f"{hours}:{minutes:02}" if hours else str(minutes)
    ) + f":{rest:0{digits + 3 if digits else 2}.{digits}f}"


def span_in_words(span: Span) -> str:
    """`0:08–0:12`, with the decimals that a short span needs; `frames 192–287` where there is no rate."""
    start, end = span["start"], span["end"]
    if start is None or end is None:
        first, last = span["start_frame"], span["end_frame"] - 1
        return f"frames {first}–{last}" if last > first else f"frame {first}"
    is_whole = end - start >= _LONG or all(round(time, 1) % 1 == 0 for time in (start, end))
    digits = 2 if end - start < 0.2 else 0 if is_whole else 1
    return f"{clock(start, digits)}–{clock(end, digits)}"


def moment(frame: int, time: float | None) -> str:
    return f"frame {frame}" if time is None else f"{clock(time, 2)} (frame {frame})"


def severity(stretches: Sequence[Stretch], worst_second: float) -> float:
    """The worst second; but a stretch that is shorter than a second counts with its own mean."""
    return max([worst_second, *(stretch["cambi_mean"] for stretch in stretches)])


def banding_verdict(
    stretches: Sequence[Stretch], worst_second: float, seconds: float | None, limit: float
) -> str:
    """`bands for 4.0 s of 21: 0:08–0:12, annoying (13.6)`, to follow a name. seconds: the clip's length."""
    score = severity(stretches, worst_second)
    words = banding_in_words(score)
    if not stretches:
        if score < min(CAMBI_FAINT, limit):
            return f"has no banding ({score:.1f})"
        by_limit = "" if limit == CAMBI_ANNOYING else f" at CAMBI {limit:g} or more"
        return f"has no banded stretch{by_limit}: {words} at worst ({score:.1f})"
    if seconds is None:
        frames = sum(stretch["end_frame"] - stretch["start_frame"] for stretch in stretches)
        how_long = f"{frames:,} frame{'s' if frames > 1 else ''}"
    else:
        banded = sum((stretch["end"] or 0) - (stretch["start"] or 0) for stretch in stretches)
        digits = 2 if banded < 0.2 else 1
        is_rounded = seconds >= _LONG and round(seconds) >= round(banded, digits)
        how_long = f"{banded:,.{digits}f} s of {seconds:,.{0 if is_rounded else digits}f}"
        if seconds >= _IN_MINUTES:
            amount = f"{banded / 60:,.1f} min" if banded >= 120 else f"{banded:.{digits}f} s"
            how_long = f"{amount} of {seconds / 60:,.1f} min"
    return f"bands for {how_long}: {_spans(stretches)}, {words} ({score:.1f})"


def clip_verdict(result: Result) -> str | None:
    """That of a result with its stretches, to follow its name; None if it has no CAMBI."""
    worst_second, peak = result.summary.get("cambi_worst_second"), extreme_frame(result, "cambi")
    if worst_second is None or peak is None:
        return None
    limit, times = limit_of(result), timeline(result)
    if not result.banded and peak[2] >= limit:
        return f"bands only for moments, too brief to count: up to {peak[2]:.1f} at {moment(*peak[:2])}"
    return banding_verdict(
        result.banded or (), worst_second, times.seconds if times.has_clock else None, limit
    )


def limit_of(result: Result) -> float:
    return result.settings.get("cambi_limit", CAMBI_ANNOYING)


def blame(stretches: Sequence[Stretch]) -> str:
    """A sentence on whose fault the stretches are; empty if none was compared with a source."""
    by_culprit = {
        who: found for who in _CULPRITS if (found := [s for s in stretches if s.get("blame") == who])
    }
    if not by_culprit:
        return ""
    if len(next(iter(by_culprit.values()))) < len(stretches):
        if len(stretches) > _MOST_NAMED:
            counts = with_and(f"{_CULPRITS[who]} for {len(found):,}" for who, found in by_culprit.items())
            return f"To blame for these {len(stretches):,} stretches: {counts}."
        shares = [f"{_CULPRITS[who]} for {_spans(found)}" for who, found in by_culprit.items()]
        return f"To blame: {'; '.join(shares)}."
    source = _scores([stretch["cambi_source_mean"] or 0 for stretch in stretches])
    added = _scores([stretch["cambi_added_mean"] or 0 for stretch in stretches])
    return {
        "encode": f"The encode is to blame: the source has CAMBI {source} there.",
        "source": f"The source is to blame: it already has CAMBI {source} there.",
        "both": f"Both are to blame: the source has CAMBI {source} there, and the encode adds {added}.",
    }[next(iter(by_culprit))]


def part_measured(result: Result) -> str:
    """How the result falls short of the whole clip, as `0:05–0:10, one frame in 2`; empty if it does not."""
    video, settings, numbers = result.video, result.settings, frame_numbers(result)
    parts = [] if result.complete else ["incomplete"]
    is_cut = not video.get("whole", video["frames"] != settings.get("frames"))
    codes = {warning["code"] for warning in result.warnings}
    has_drifted = "drift" in codes  # this makes it incomplete, though its own values cover every frame
    lacks_frames = "incomplete" in codes if has_drifted else not result.complete
    if is_cut or lacks_frames:
        first, times = result.frames["time"][0], timeline(result)
        end = first + times.seconds if first is not None and times.has_clock else None
        span: Span = {"start_frame": numbers.start, "end_frame": numbers.stop, "start": first, "end": end}
        parts.append(f"only {span_in_words(span)}")
    if has_drifted:
        parts.append("compared with its source only in part")
    if numbers.step > 1:
        parts.append(f"one frame in {numbers.step}")
    if crop := video.get("crop"):
        parts.append("cropped to {width}x{height}+{x}+{y}".format(**crop))
    return ", ".join(parts)


def with_part(name: str, result: Result) -> str:
    return f"{name} ({part})" if (part := part_measured(result)) else name


def breach_in_words(result: Result, limit: Limit) -> str:
    """Why a clip fails a limit, and where to look."""
    value, is_floor = result.summary[limit.key], limit.comparison.startswith("<")
    assert value is not None  # a key without a value breaches no limit
    relation = "reaches" if value == limit.bound else "is below" if is_floor else "exceeds"
    shown = beside(value, [limit.bound], 3)
    name = with_part(str(result.input), result)
    text = f"{name}: {limit.key} is {shown}, which {relation} the limit of {limit.bound:g}"
    if limit.key.startswith(("cambi", "banded")) and result.banded and not is_floor:
        return f"{text}; it {clip_verdict(result)}"
    series = max((name for name in result.frames if limit.key.startswith(f"{name}_")), key=len, default="")
    if extreme := extreme_frame(result, series, lowest=is_floor):
        which = "lowest" if is_floor else "highest"
        return f"{text}; its {which} {series} is {extreme[2]:.3f}, at {moment(*extreme[:2])}"
    return text


def _spans(stretches: Sequence[Stretch]) -> str:
    """The worst few, in the order of time."""
    worst = sorted(stretches, key=lambda stretch: -stretch["cambi_mean"])
    named = sorted(worst[:_MOST_NAMED], key=lambda stretch: stretch["start_frame"])
    return listed(map(span_in_words, [*named, *worst[_MOST_NAMED:]]), _MOST_NAMED)


def _scores(scores: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{pick(scores):.1f}" for pick in (min, max)))
