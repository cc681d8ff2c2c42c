"""Charts of `extract`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ..._results.documents import Document
from ..._results.kinds.features import CAMBI_ANNOYING, mixed_sizes
from ..figures import parts
from ..figures.annotation import annotate, place
from ..figures.names import clip_names, label, labels
from ..figures.parts import LIMIT_LINE, Chart, Key, floats
from ..figures.style import BLUE, COLOURS, FAINT, INK, series_style

_SERIES = {"si": "SI", "ti": "TI", "mcti": "Motion-comp. TI", "cambi": "CAMBI"}
_MEANS = {f"{name}_mean": title for name, title in _SERIES.items()} | {"crf_bpp": "Bits per pixel"}
_MOST_OVER_TIME, _MOST_ROWS, _MOST_SIZES = 6, 60, 6
_LIMIT_KEY: Key = (f"CAMBI {CAMBI_ANNOYING:g}: banding starts to annoy", LIMIT_LINE)
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1)))


def charts(clips: Sequence[Document]) -> list[Chart]:
    names = clip_names(clips)
    series = [name for name in _SERIES if any(name in clip["frames"] for clip in clips)]
    found = []
    if len(clips) > 1 and np.isfinite(_summary(clips, "si_mean") + _summary(clips, "ti_mean")).any():
        caption = (
            "Each clip's mean detail (SI) against its mean motion (TI). Good test material covers the plane. "
            "A number stands for the clip of that number in the next figure and in the table."
        )
        mixed = " (SI does not compare across sizes)" if mixed_sizes(clip["video"] for clip in clips) else ""
        found.append(Chart(f"The SI–TI plane{mixed}", caption, 4.1, partial(_plane, clips, names)))
    if len(clips) > 1 or not series:
        found.append(_ranking_chart(clips, names))
    if series and len(clips) <= _MOST_OVER_TIME:
        name = _marked(clips, [label(name, 60) for name in names])[0]
        title = f"{name} over time" if len(clips) == 1 else "Frame by frame"
        caption = "SI is the detail within a frame, TI the change from the one before, and CAMBI the banding."
        height = 0.8 + 1.15 * len(series) + 0.08 * len(clips)
        found.append(Chart(title, caption, height, partial(_over_time, clips, names, series)))
    return found


def _summary(clips: Sequence[Document], key: str) -> np.ndarray:
    return floats(clip["summary"].get(key) for clip in clips)


def _marked(clips: Sequence[Document], names: Sequence[str]) -> list[str]:
    return [
        name + ("" if clip["complete"] else " (incomplete)") for clip, name in zip(clips, names, strict=True)
    ]


def _over_time(clips: Sequence[Document], names: list[str], series: list[str], area: SubFigure) -> None:
    cells = area.subplots(len(series), 1, sharex=True, squeeze=False)[:, 0]
    is_timed = all(None not in clip["frames"]["time"] for clip in clips)
    styles = [{"color": COLOURS[at], "linestyle": _DASHES[at // 2]} for at in range(len(clips))]
    keys: list[Key] = list(zip(_marked(clips, labels(names, 40)), styles, strict=True)) if clips[1:] else []
    for axes, name in zip(cells, series, strict=True):
        top = 0.0
        for clip, style in zip(clips, styles, strict=True):
            y = floats(clip["frames"].get(name, ()))
            if not np.isfinite(y).any():
                continue
            x = (
                floats(clip["frames"]["time"])
                if is_timed
                else np.arange(len(y)) * clip["settings"].get("every", 1)
            )
            marker = "o" if np.isfinite(y).sum() <= 30 else ""
            axes.plot(x, y, marker=marker, markersize=2.5, linewidth=1.2 if len(y) < 1500 else 0.5, **style)
            top = max(top, np.nanmax(y))
            if name == "cambi" and len(clips) == 1 and top > 0:
                worst = {
                    "color": INK,
                    "marker": "o",
                    "fillstyle": "none",
                    "markersize": 7,
                    "linestyle": "none",
                }
                axes.plot(x[np.nanargmax(y)], top, **worst)
                keys.append((f"worst frame ({top:.1f})", worst))
        if not axes.lines:
            parts.say(axes, "no frame has a value")
        elif name == "cambi":
            axes.axhline(CAMBI_ANNOYING, **LIMIT_LINE)
            keys.append(_LIMIT_KEY)
            top = max(top, CAMBI_ANNOYING)
        axes.set_ylim(-0.03 * (top or 1), 1.15 * (top or 1))
        axes.set_ylabel(_SERIES[name])
        axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
        axes.margins(x=0.01)
    cells[-1].set_xlabel("Time (s)" if is_timed else "Frame")
    if not is_timed:
        cells[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    area.align_ylabels(cells)
    parts.legend(area, keys)


def _plane(clips: Sequence[Document], names: list[str], area: SubFigure) -> None:
    axes = area.subplots()
    points = np.column_stack([_summary(clips, "si_mean"), _summary(clips, "ti_mean")])
    known = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    sizes = [(clips[at]["video"]["width"], clips[at]["video"]["height"]) for at in known]
    distinct = sorted(set(sizes), key=lambda size: (-sizes.count(size), -size[0]))
    named = sorted(distinct[:_MOST_SIZES], reverse=True)
    keys = parts.series_keys([f"{width}×{height}" for width, height in named])
    if distinct[_MOST_SIZES:]:
        keys.append(("other sizes", {"color": FAINT, "marker": "o", "linestyle": "none"}))
    group = np.array([named.index(size) if size in named else len(named) for size in sizes])
    for index, (_, style) in enumerate(keys):
        size = 6 if len(known) <= _MOST_ROWS else 3.5
        axes.plot(*points[known][group == index].T, **style, markersize=size, mec="white", mew=0.5)
    right, top = (max(float(end), 1.0) for end in points[known].max(axis=0))
    axes.set(xlim=(-0.02 * right, 1.1 * right), ylim=(-0.04 * top, 1.1 * top))
    axes.set(xlabel="Spatial information, SI (mean)", ylabel="Temporal information, TI (mean)")
    if len(clips) <= _MOST_ROWS:
        by_name = _marked(clips, labels(names, 30))
        texts = [by_name[at] for at in known]
        offsets = place(axes, (6.5, 3.2), points[known], texts)
        if len(known) > 12 or None in offsets:
            texts = [str(at + 1) for at in known]
            offsets = place(axes, (6.5, 3.2), points[known], texts)
        annotate(axes, points[known], texts, offsets)
    if left_out := len(clips) - len(known):
        keys.append((f"not shown: {left_out} without SI or TI", {"linestyle": "none"}))
    parts.legend(area, keys)


def _ranking_chart(clips: Sequence[Document], names: list[str]) -> Chart:
    keys = [key for key in _MEANS if np.isfinite(_summary(clips, key)).any()] or ["cambi_mean"]
    leading = "cambi_mean" if "cambi_mean" in keys else keys[0]
    order = np.argsort(-_summary(clips, leading), kind="stable")[:_MOST_ROWS]
    shown = [clips[at] for at in order]
    texts = _marked(shown, labels([names[at] for at in order], 38))
    texts = [
        f"{text}  #{at + 1:\u2007<{len(str(len(clips)))}}" for text, at in zip(texts, order, strict=True)
    ]
    title = f"Clips by {_MEANS[leading]}"
    if len(shown) < len(clips):
        title += f": the highest {len(shown)} of {len(clips):,}"
    caption = "A dot is a clip's mean, and its line runs from the lowest frame to the highest."
    keys.sort(key=lambda key: key != leading)
    return Chart(title, caption, parts.rows_height(len(shown)) + 0.3, partial(_ranking, shown, texts, keys))


def _ranking(clips: Sequence[Document], names: list[str], keys: list[str], area: SubFigure) -> None:
    for axes, key in zip(parts.named_rows(area, names, [_MEANS[key] for key in keys]), keys, strict=True):
        _means(axes, clips, key)
    explained: list[Key] = [("mean, and range over the frames", series_style(0))]
    parts.legend(area, explained + ([_LIMIT_KEY] if "cambi_mean" in keys else []))


def _means(axes: Axes, clips: Sequence[Document], key: str) -> None:
    values = [_summary(clips, key.replace("_mean", end)) for end in ("_mean", "_min", "_max")]
    parts.dots(axes, np.arange(len(clips)), values, {"color": BLUE, "markersize": 3.5})
    if key == "cambi_mean":
        axes.axvline(CAMBI_ANNOYING, **LIMIT_LINE)
    axes.set_xlim(parts.padded(0, *values, CAMBI_ANNOYING if key == "cambi_mean" else None))
