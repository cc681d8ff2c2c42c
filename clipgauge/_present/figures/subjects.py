"""How each subject of a test voted."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from ..._results.documents import Document
from . import parts
from .annotation import annotate, place
from .names import labels, width
from .parts import GUIDE_LINE, MOST_VECTORS, Chart, Key, column
from .style import BLUE, INK, RED, SMALL
from .vote_matrix import vote_arrays

_MOST_NAMED, _EXTREMES = 70, 5
_KEPT: Key = ("kept", {"color": BLUE, "marker": "o", "linestyle": "none", "markersize": 3.5})
_REJECTED: Key = ("rejected", {"color": RED, "marker": "X", "linestyle": "none", "markersize": 6, "mew": 0})


@dataclass(frozen=True)
class _Measure:
    title: str
    values: list[np.ndarray]  # the estimate, and the ends of its interval


def subject_chart(document: Document) -> Chart:
    subjects = document["subjects"]
    caption = (
        "Bias is how much higher than the others a subject votes, and inconsistency how widely the votes "
        "scatter beyond that, both in points of the scale. "
    )
    measures, derived = [], []
    for key, plain in zip(("bias", "inconsistency"), _plain_measures(document), strict=True):
        values = parts.estimates(subjects, key)
        if np.isfinite(values[0]).any():
            measures.append(_Measure(key.capitalize(), values))
        else:
            measures.append(plain)
            derived.append(key)
    if derived:
        caption += f"The method estimates no {' or '.join(derived)}, so the votes less the scores stand in."
    rejected = np.array([bool(row["rejected"]) for row in subjects])
    names = labels([row["subject"] for row in subjects], 18)
    title = "Bias and inconsistency of the subjects"
    if len(subjects) > _MOST_NAMED:
        return Chart(title, caption.strip(), 3.4, partial(_scatter, names, rejected, measures))
    if any(np.isfinite(measure.values[1]).any() for measure in measures):
        title += ", with 95% intervals"
    height = 3.1 + 0.05 * max(map(width, names)) + 0.25 * rejected.any()
    return Chart(title, caption.strip(), height, partial(_columns, names, rejected, measures))


def _plain_measures(document: Document) -> list[_Measure]:
    """Each subject's mean and standard deviation of vote less score, for methods that model neither."""
    subject, stimulus, value = vote_arrays(document)
    error = value - column(document["stimuli"], "score")[stimulus]
    subject, error = subject[np.isfinite(error)], error[np.isfinite(error)]
    size = len(document["subjects"])
    count = np.bincount(subject, minlength=size)
    mean = np.bincount(subject, error, size) / np.where(count > 0, count, np.nan)
    variance = np.bincount(subject, (error - mean[subject]) ** 2, size) / np.where(
        count > 1, count - 1, np.nan
    )
    unknown = [np.full(size, np.nan)] * 2
    return [
        _Measure("Bias\n(mean of vote − score)", [mean, *unknown]),
        _Measure("Inconsistency\n(SD of vote − score)", [np.sqrt(variance), *unknown]),
    ]


def _columns(names: list[str], rejected: np.ndarray, measures: list[_Measure], area: SubFigure) -> None:
    cells, places = area.subplots(2, 1), np.arange(len(names))
    for axes, measure in zip(cells, measures, strict=True):
        value, low, high = measure.values
        for chosen, (_, style) in ((~rejected, _KEPT), (rejected, _REJECTED)):
            y, x = parts.segments(low[chosen], high[chosen], places[chosen])
            axes.plot(x, y, color=style["color"], linewidth=1, alpha=0.55)
            axes.plot(places[chosen], value[chosen], **style)
        axes.set(xlim=(-0.7, len(names) - 0.3), ylabel=measure.title, xticks=[])
        axes.vlines(
            places, 0, 1, transform=axes.get_xaxis_transform(), color="#eef1f4", linewidth=0.5, zorder=0
        )
        axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    cells[0].axhline(0, **GUIDE_LINE, zorder=1)
    cells[1].set_ylim(0, 1.05 * parts.padded(0, *measures[1].values)[1])
    cells[1].set_xticks(places, names, size=SMALL)
    cells[1].grid(False, axis="x")
    is_crowded = len(names) * (max(map(width, names)) + 1) > 110
    for text, is_rejected in zip(cells[1].get_xticklabels(), rejected, strict=True):
        text.set_color(RED if is_rejected else INK)
        if is_crowded:
            text.set(rotation=90, ha="right", va="center", rotation_mode="anchor")
    cells[1].set_xlabel("Subject")
    area.align_ylabels(cells)
    parts.legend(area, [_KEPT, _REJECTED] if rejected.any() else [])


def _scatter(names: list[str], rejected: np.ndarray, measures: list[_Measure], area: SubFigure) -> None:
    axes = area.subplots()
    points = np.column_stack([measure.values[0] for measure in measures])
    axes.axvline(0, **GUIDE_LINE)
    axes.plot(*points[~rejected].T, **_KEPT[1], alpha=0.6, mew=0, rasterized=len(points) > MOST_VECTORS)
    axes.plot(*points[rejected].T, **_REJECTED[1])
    axes.set(xlabel=measures[0].title.replace("\n", " "), ylabel=measures[1].title.replace("\n", " "))
    axes.set(xlim=parts.padded(1.1 * points[:, 0], 0), ylim=(0, 1.05 * parts.padded(0, points[:, 1])[1]))
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    extremes = (known[np.argsort(-np.abs(values))[:_EXTREMES]] for values in points[known].T)
    named = list(dict.fromkeys([*known[rejected[known]][: 2 * _EXTREMES], *np.concatenate(list(extremes))]))
    ordered, texts = points[[*named, *np.setdiff1d(known, named)]], [names[at] for at in named]
    annotate(axes, ordered, texts, place(axes, (6.5, 2.6), ordered, texts))
    parts.legend(area, [_KEPT, _REJECTED] if rejected.any() else [])
