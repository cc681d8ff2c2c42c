"""Charts of `extract`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from ..._measure.feature import Series
from ..._results.kinds.features import FeaturesDocument, Result, frame_numbers, mixed_sizes, timeline
from ..._results.summary import Span
from ..clips import Clips, clips_of, heading, series_in, timeline_name, titles_of, totals_in, worst_first
from ..figures import parts
from ..figures.annotation import label_points
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.parts import LIMIT_LINE, floats
from ..figures.style import BLUE, COLOURS, FAINT, GREEN, MUTED, RED
from ..verdicts import clock, limit_of, moment, part_measured, with_part
from ..wrapping import wrapped
from .features import FEW_CLIPS

_MOST_ROWS, _MOST_NAMED, _MOST_SIZES = 30, 24, 6
_MOST_POINTS = 1500  # of a line, and of its readout
_MOST_CUTS = 150  # more would fill the panel
_CLOCK_FROM = 120  # seconds: longer clips are labelled in minutes
_CLOCK_STEPS = (30, 60, 120, 300, 600, 900, 1800, 3600)
_DASHES = ("-", "-", (0, (5, 1.5)), (0, (1.5, 1)))
_CUT: dict[str, Any] = {"color": FAINT, "linewidth": 0.7}
_BANDED: dict[str, Any] = {"color": RED, "alpha": 0.14}
_SOURCE: dict[str, Any] = {"color": GREEN, "linewidth": 1}


def charts(documents: Sequence[FeaturesDocument]) -> list[Chart]:
    clips = clips_of(documents)
    is_few = len(clips) <= FEW_CLIPS
    found = [_timeline("timeline", clips)] if is_few else []
    if len(clips) > 1 or not found[0].panels:
        found += [_plane_chart(clips, is_few), _ranking_chart(clips, bool(found and found[0].panels))]
    # Overlaid or among many, an edited title would lose its cuts and stretches.
    edited = titles_of(clips)
    titles = [name for name in [*worst_first(clips), *clips] if name in edited]
    for name in list(dict.fromkeys(titles))[:FEW_CLIPS] if len(clips) > 1 else ():
        found.append(_timeline(timeline_name(clips, name), {name: clips[name]}, True))
    return found


# Over time


def _timeline(name: str, clips: Clips, on_request: bool = False) -> Chart:
    is_one = len(clips) == 1
    series = [s for s in _banding_first(clips) if not (is_one and s.name == "cambi_source")]
    first, clip = next(iter(clips.items()))
    title = f"{with_part(label(first, 60), clip)} over time" if is_one else "Frame by frame"
    caption = "A value for each frame."
    if any(len(clip.frames["time"]) > _MOST_POINTS for clip in clips.values()):
        caption = "Neighbouring frames are drawn as their lowest and their highest value."
    panels = [Panel(partial(_over_time, clips, one), one.name) for one in series]
    height = 0.85 if len(series) > 2 else 1.3
    readout = partial(_readout, clips)
    return Chart(name, title, caption, panels, height, 1, "x", on_request, readout=readout)


def _banding_first(clips: Clips) -> list[Series]:
    return sorted(series_in(clips), key=lambda series: not series.name.startswith("cambi"))


def _is_timed(clips: Clips) -> bool:
    return all(timeline(clip).has_clock for clip in clips.values())


def _places(clip: Result, is_timed: bool) -> np.ndarray:
    return floats(clip.frames["time"]) if is_timed else np.array(frame_numbers(clip), float)


def _ends(span: Span, is_timed: bool) -> tuple[Any, Any]:
    return (span["start"], span["end"]) if is_timed else (span["start_frame"], span["end_frame"])


def _over_time(clips: Clips, series: Series, axes: Axes) -> list[Key]:
    is_timed, is_one, keys = _is_timed(clips), len(clips) == 1, []
    for at, (name, clip) in enumerate(zip(labels(list(clips), 34), clips.values(), strict=True)):
        style = {"color": COLOURS[at], "linestyle": _DASHES[at], "linewidth": 0.8 if at else 1.3}
        _line(axes, _places(clip, is_timed), floats(clip.frames.get(series.name, ())), style)
        if not is_one:
            keys.append(("\n".join(wrapped(with_part(name, clip), 46)), style))
        elif series.name == "cambi" and "cambi_source" in clip.frames:
            _line(axes, _places(clip, is_timed), floats(clip.frames["cambi_source"]), _SOURCE)
            keys += [("encode", style), ("source", _SOURCE)]
    if not axes.lines:
        parts.say(axes, "no frame has a value")
    keys += _cuts(axes, clips, is_timed)
    if series.name in ("cambi", "cambi_added") and axes.lines:
        keys += _stretches(axes, clips, "banded" if series.name == "cambi" else "banded_added", is_timed)
    low, high = parts.padded(*(line.get_ydata() for line in axes.lines))
    if series.higher_is != "better" and low > -0.05 * high:
        low, high = -0.04 * high, 1.06 * high
    axes.set(ylim=(low, high), ylabel="\n".join(wrapped(heading(series), 14)))
    axes.locator_params(axis="y", nbins="auto", steps=[1, 2, 5, 10])
    _time_axis(axes, clips, is_timed)
    if is_one and (part := part_measured(next(iter(clips.values())))):
        keys.append((f"measured: {part}", {"linestyle": "none"}))
    return keys


def _line(axes: Axes, x: np.ndarray, y: np.ndarray, style: dict[str, Any]) -> None:
    if not np.isfinite(y).any():
        return
    if len(y) > _MOST_POINTS:
        kept = np.unique([_peaks(y, _MOST_POINTS // 2), _peaks(-y, _MOST_POINTS // 2)])
        x, y, style = x[kept], y[kept], style | {"linewidth": 0.6}
    axes.plot(x, y, marker="o" if np.isfinite(y).sum() <= 30 else "", markersize=2.5, **style)


def _peaks(values: np.ndarray, count: int) -> np.ndarray:
    """The position of the highest value in each of at most `count` runs."""
    length = -(-len(values) // count)
    runs = np.pad(np.nan_to_num(values, nan=-np.inf), (0, -len(values) % length), constant_values=-np.inf)
    return runs.reshape(-1, length).argmax(axis=1) + np.arange(0, len(values), length)


def _cuts(axes: Axes, clips: Clips, is_timed: bool) -> list[Key]:
    """Those that all the clips have."""
    of_each = [
        {round(_ends(shot, is_timed)[0], 3) for shot in (clip.shots or ())[1:]} for clip in clips.values()
    ]
    cuts = sorted(set.intersection(*of_each))
    if not cuts:
        return []
    top = 1 if len(cuts) <= _MOST_CUTS else 0.06
    axes.vlines(cuts, 0, top, transform=axes.get_xaxis_transform(), zorder=1, **_CUT)
    return [("cut", _CUT | {"linestyle": "none", "marker": "|", "markersize": 9})]


def _stretches(axes: Axes, clips: Clips, field: str, is_timed: bool) -> list[Key]:
    keys: list[Key] = []
    ends = [_ends(span, is_timed) for clip in clips.values() for span in getattr(clip, field) or ()]
    if ends:
        bars, across = [(start, end - start) for start, end in ends], axes.get_xaxis_transform()
        axes.broken_barh(bars, (0, 1), transform=across, linewidth=0.5, zorder=0, **_BANDED)
        keys.append(("banded", _BANDED | {"linewidth": 8}))
    for limit in sorted(set(map(limit_of, clips.values()))):
        axes.axhline(limit, **LIMIT_LINE)
        keys.append((f"limit (CAMBI {limit:g})", LIMIT_LINE))
    return keys


def _time_axis(axes: Axes, clips: Clips, is_timed: bool) -> None:
    starts = [_places(clip, is_timed)[0] for clip in clips.values()]
    lengths = [timeline(clip).seconds if is_timed else clip.video["frames"] for clip in clips.values()]
    first, last = min(starts), max(np.add(starts, lengths))
    margin = 0.006 * (last - first) or 0.5
    axes.set(xlim=(first - margin, last + margin), xlabel="Time (s)" if is_timed else "Frame")
    axes.grid(False, axis="x")
    axes.xaxis.set_major_locator(
        MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not is_timed, min_n_ticks=1)
    )
    if is_timed and last - first >= _CLOCK_FROM:
        step = next((step for step in _CLOCK_STEPS if last - first <= 6 * step), 3600 * (last // 18000))
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock(time)))
        axes.set_xlabel("Time (h:min:s)" if last >= 3600 else "Time (min:s)")


def _readout(clips: Clips) -> Iterator[tuple[float, str]]:
    """For the frames of the longest clip; of a long one, for the frame with the highest value in each run."""
    is_timed, all_series = _is_timed(clips), _banding_first(clips)
    places = {name: _places(clip, is_timed) for name, clip in clips.items()}
    longest = max(clips, key=lambda name: places[name][-1])
    clip, names = clips[longest], dict(zip(clips, labels(list(clips), 28), strict=True))
    leading = floats(clip.frames.get("cambi") or clip.frames[all_series[0].name])
    shot_starts = [shot["start_frame"] for shot in clip.shots or ()]
    for position in _peaks(leading, _MOST_POINTS):
        place, number = places[longest][position], frame_numbers(clip)[position]
        lines = [moment(number, clip.frames["time"][position])]
        if len(clips) == 1 and shot_starts[1:]:
            lines[0] += f", shot {np.searchsorted(shot_starts, number, 'right')}"
        for name, other in clips.items():
            at = int(places[name].searchsorted(place + 1e-3, "right")) - 1
            if at >= 0 and place <= places[name][-1] + 1e-3:
                values = [(s, other.frames[s.name][at]) for s in all_series if s.name in other.frames]
                texts = [f"{heading(series)} {value:z.2f}" for series, value in values if value is not None]
                lines += (
                    texts if len(clips) == 1 else [names[name], *wrapped("  " + ", ".join(texts), 40, "  ")]
                )
        yield round(float(place), 4), "\n".join(lines)


# Clip against clip


def _summary(clips: Clips, key: str) -> np.ndarray:
    return floats(clip.summary.get(key) for clip in clips.values())


def _marked(clips: Clips, room: int) -> list[str]:
    named = zip(labels(list(clips), room), clips.values(), strict=True)
    return [
        name + ("" if not part_measured(clip) else " (part)" if clip.complete else " (incomplete)")
        for name, clip in named
    ]


def _plane_chart(clips: Clips, on_request: bool) -> Chart:
    placed = {
        n: c for n, c in clips.items() if None not in (c.summary.get("si_mean"), c.summary.get("ti_mean"))
    }
    caption = "Each clip's mean detail against its mean motion. Good test material covers the plane."
    if len(placed) < len(clips):
        caption += f" Not shown: {len(clips) - len(placed)} without SI or TI."
    mixed = " (SI does not compare across sizes)" if mixed_sizes(c.video for c in placed.values()) else ""
    panels = [Panel(partial(_plane, placed))] if len(placed) > 1 else []
    return Chart("plane", f"The SI–TI plane{mixed}", caption, panels, 2.6, on_request=on_request)


def _plane(clips: Clips, axes: Axes) -> list[Key]:
    points = np.column_stack([_summary(clips, "si_mean"), _summary(clips, "ti_mean")])
    sizes = [(clip.video["width"], clip.video["height"]) for clip in clips.values()]
    distinct = sorted(set(sizes), key=lambda size: (-sizes.count(size), -size[0]))
    named = sorted(distinct[:_MOST_SIZES], reverse=True)
    keys = parts.series_keys([f"{width}×{height}" if width else "size unknown" for width, height in named])
    if distinct[_MOST_SIZES:]:
        keys.append(("other sizes", {"color": FAINT, "marker": "o", "linestyle": "none"}))
    group = np.array([named.index(size) if size in named else len(named) for size in sizes])
    for index, (_, style) in enumerate(keys):
        axes.plot(
            *points[group == index].T,
            **style,
            markersize=6 if len(clips) <= 60 else 3.5,
            mec="white",
            mew=0.5,
        )
    right, top = (max(float(end), 1.0) for end in points.max(axis=0))
    axes.set(xlim=(-0.02 * right, 1.1 * right), ylim=(-0.04 * top, 1.1 * top))
    axes.set(xlabel="Spatial information, SI (mean)", ylabel="Temporal information, TI (mean)")
    # Among many, only the clips at the edges are named.
    extremes = [*points.argmax(axis=0), *points.argmin(axis=0)]
    order = list(dict.fromkeys([*extremes, *range(len(clips))]))
    names, count = _marked(clips, 30), len(clips) if len(clips) <= _MOST_NAMED else len(set(extremes))
    label_points(axes, points[order], [names[at] for at in order[:count]])
    return keys


def _ranking_chart(clips: Clips, on_request: bool) -> Chart:
    figures = {f"{series.name}_mean": series for series in series_in(clips) if series.name != "cambi_source"}
    figures |= {total.name: total for total in totals_in(clips) if total.name != "criticality"}
    keys = [key for key in figures if np.isfinite(_summary(clips, key)).any()] or list(figures)[:1]
    keys.sort(key=lambda key: key != "cambi_mean")
    by_value = (
        [list(clips)[at] for at in np.argsort(-_summary(clips, keys[0]), kind="stable")] if keys else []
    )
    shown = {name: clips[name] for name in list(dict.fromkeys([*worst_first(clips), *by_value]))[:_MOST_ROWS]}
    title = f"Clips by {'banding' if worst_first(clips) or not keys else figures[keys[0]].label}"
    if len(shown) < len(clips):
        title += f": the highest {len(shown)} of {len(clips):,}"
    caption = "A dot is a clip's mean, and its line runs from the lowest frame to the highest."
    panels = [Panel(partial(_ranking, shown, key, figures[key]), figures[key].name) for key in keys]
    return Chart("ranking", title, caption, panels, parts.rows_height(len(shown)), 4, "y", on_request)


def _ranking(clips: Clips, key: str, series: Series, axes: Axes) -> list[Key]:
    rows = np.arange(len(clips))
    parts.name_rows(axes, _marked(clips, 30), len(clips))
    values = [_summary(clips, key.replace("_mean", end)) for end in ("_mean", "_min", "_max")]
    parts.dots(axes, rows, values, {"markersize": 3.5})
    keys: list[Key] = [("mean, and range over the frames", {"color": BLUE, "marker": "o"})]
    limits = sorted(set(map(limit_of, clips.values()))) if series.name == "cambi" else []
    if limits:
        worst: dict[str, Any] = {"color": MUTED, "marker": "D", "fillstyle": "none", "linestyle": "none"}
        axes.plot(_summary(clips, "cambi_worst_second"), rows, **worst)
        keys.append(("worst second", worst))
    for limit in limits:
        axes.axvline(limit, **LIMIT_LINE)
        keys.append((f"limit (CAMBI {limit:g})", LIMIT_LINE))
    axes.set(
        xlim=parts.padded(None if series.higher_is == "better" else 0, *values, limits),
        xlabel=heading(series),
    )
    return keys
