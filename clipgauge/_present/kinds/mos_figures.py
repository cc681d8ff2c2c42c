"""Charts of `mos`: the scores by source and condition, the subjects, the votes, methods and groups."""

import math
import re
from functools import partial
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scoring._internal import Recovery, ScoresDocument, sources_and_conditions

from ..figures import parts
from ..figures.annotation import label_points
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.parts import GUIDE_LINE, MOST_VECTORS, column
from ..figures.style import BLUE, INK, RED, SKY, SMALL
from .mos import is_collapsed, is_paired

_MOST_ROWS, _MOST_SOURCES, _MOST_GROUPS, _MOST_NAMED_SUBJECTS = 40, 16, 12, 50
_CROSSED_COLUMNS, _OTHER_COLUMNS = 7, 4
_CROSSED = 0.5  # of the conditions: what a source has on average, if all panels are to list them all
_TALLEST = 6.5  # inches, for the chart of scores
_ROW_HEIGHT = 0.115  # inches: a line of small type
_MOST_CELLS = (200, 600)  # beyond these, a cell of the votes would be smaller than a printer's dot
_MOST_LEVELS = 11
_ENDS = ["score", "ci_low", "ci_high"]
_DOT: dict[str, Any] = {"color": BLUE, "marker": "o", "linestyle": "none", "markersize": 3}
_EACH: Key = ("a stimulus", _DOT | {"alpha": 0.45, "mew": 0})
_MEAN: Key = ("their mean", _DOT | {"color": INK, "marker": "|", "markersize": 9})
_KEPT: Key = ("kept", _DOT)
_REJECTED: Key = ("rejected", _DOT | {"color": RED, "marker": "X", "markersize": 5, "mew": 0})


def charts(document: ScoresDocument) -> list[Chart]:
    table = _scores(document)
    found = [_score_chart(document, table)]
    if _suits_rows(table, "condition"):
        found.append(_spread_chart(document, table, "condition", "conditions"))
    if not is_paired(document):
        found += [] if document.get("anonymous") else [_subject_chart(document)]
        caption = (
            "A row for each subject and a column for each stimulus. A careful subject's row runs smoothly "
            "from dark to light. Several votes in a cell show as their mean, and none as white."
        )
        found.append(
            Chart("votes", "Every vote", caption, [Panel(partial(_votes, document))], 3.2, on_request=True)
        )
    if "methods" in document:
        found.append(_method_chart(document))
    if document.get("groups"):
        found.append(_group_chart(document))
    return found


def _scores(document: Recovery) -> pd.DataFrame:
    """The stimuli, each with its source and its condition."""
    table = pd.DataFrame(document["stimuli"]).astype(dict.fromkeys(_ENDS, float))
    names, attributes = table["stimulus"].tolist(), pd.DataFrame(document["attributes"], table.index)
    if is_paired(document):
        return table.assign(source=attributes["part"], condition=attributes["condition"])
    sources, conditions = sources_and_conditions(names, attributes)
    conditions = [condition or name for condition, name in zip(conditions, names, strict=True)]
    table = table.assign(source=sources, condition=conditions)
    if len(set(sources)) > _MOST_SOURCES:
        return table
    shorter = table.groupby("source")["condition"].transform(_without_common_words)
    return table.assign(condition=shorter) if shorter.nunique() < len(set(conditions)) else table


def _without_common_words(conditions: pd.Series) -> list[str]:
    """What all stimuli of a source have, such as its frame rate, would keep equal conditions apart."""
    words = [condition.split("_") for condition in conditions]
    common = set(words[0]).intersection(*words)
    return ["_".join([word for word in own if word not in common] or own) for own in words]


def _score_label(document: Recovery) -> str:
    name = "Differential score" if document["settings"]["dmos"] else "Score"
    low, high = document["scale"]
    unit = (document.get("unit") or f"{low:g} to {high:g}").replace("standard deviation", "z")
    return f"{name} ({unit})"


def _score_axis(document: Recovery, table: pd.DataFrame, axes: Axes) -> None:
    limits, scale = parts.padded(table[_ENDS]), document["scale"]
    if not document.get("unit") and np.ptp(limits) > np.ptp(scale) / 2:
        limits = parts.padded(table[_ENDS], scale)
    axes.set(xlim=limits, xlabel=_score_label(document))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _title(document: Recovery, words: str) -> str:
    return f"Do not use: {document['method']} collapsed. {words}" if is_collapsed(document) else words


def _by_mean(table: pd.DataFrame, key: str) -> list[str]:
    return table.groupby(key)["score"].mean().sort_values(ascending=False, kind="stable").index.tolist()


def _score_chart(document: Recovery, table: pd.DataFrame) -> Chart:
    """The fullest view that fits a page."""
    title = _title(document, f"Scores with 95% intervals (method {label(document['method'], 20)})")
    if chart := _source_panels(document, table, title):
        return chart
    if len(table) <= _MOST_ROWS and not is_paired(document):

        def draw(axes: Axes) -> None:
            _rows(axes, table, "stimulus", _by_mean(table, "stimulus"), len(table), 48)
            _score_axis(document, table, axes)

        return Chart("scores", title, "From the highest down.", [Panel(draw)], parts.rows_height(len(table)))
    for key in ("condition", "source"):
        if _suits_rows(table, key):
            return _spread_chart(document, table, key, "scores")
    caption = "The stimuli in the order of their scores, each with its 95% interval."
    return Chart("scores", title, caption, [Panel(partial(_curve, document, table))], 2.8)


def _suits_rows(table: pd.DataFrame, key: str) -> bool:
    return 1 < table[key].nunique() <= min(_MOST_ROWS, len(table) / 2)


def _source_panels(document: Recovery, table: pd.DataFrame, title: str) -> Chart | None:
    sources, conditions = table["source"].unique().tolist(), _by_mean(table, "condition")
    if len(sources) > min(_MOST_SOURCES, len(table) / 2) or table.duplicated(["source", "condition"]).any():
        return None
    crossed = len(table) > _CROSSED * len(sources) * len(conditions)
    rows = len(conditions) if crossed else table["source"].value_counts().max()
    lines = math.ceil(len(sources) / (_CROSSED_COLUMNS if crossed else _OTHER_COLUMNS))
    columns, height = math.ceil(len(sources) / lines), max(0.55 + _ROW_HEIGHT * rows, 1.5)
    if lines * height > _TALLEST:
        return None
    room = 84 // columns
    heads = labels([f"source {name}" if name.isdecimal() else name for name in sources], 2 * room)

    def draw(source: str, head: str, axes: Axes) -> None:
        own = table[table["source"] == source]
        names = conditions if crossed else _by_mean(own, "condition")
        _rows(axes, own, "condition", names, rows, 34 if crossed else 60 // columns)
        _score_axis(document, table, axes)
        axes.set_title("" if sources == ["all"] else _on_two_lines(head, room), size=SMALL)

    panels = [Panel(partial(draw, name, head), name) for name, head in zip(sources, heads, strict=True)]
    caption = "A panel for each source and a row for each condition, the best on average at the top."
    return Chart("scores", title, caption, panels, height, columns, "y" if crossed else "x")


def _on_two_lines(text: str, room: int) -> str:
    """Broken after a separator if both lines then fit, else in the middle."""
    if len(text) <= room:
        return text
    breaks = [
        found.end()
        for found in re.finditer(r"[\W_]", text)
        if len(text) - room - 3 <= found.end() <= room + 3
    ]
    at = min(breaks or [len(text) // 2], key=lambda at: abs(at - len(text) / 2))
    return f"{text[:at]}\n{text[at:]}"


def _rows(axes: Axes, table: pd.DataFrame, key: str, names: list[str], count: int, room: int) -> None:
    parts.name_rows(axes, labels(names, room), count)
    axes.tick_params(axis="y", labelsize=SMALL)
    places = pd.Index(names).get_indexer(table[key])
    parts.dots(axes, places, list(table[_ENDS].to_numpy().T), {"markersize": 3})
    axes.set_ylabel(key.capitalize())


def _spread_chart(document: Recovery, table: pd.DataFrame, key: str, name: str) -> Chart:
    names = _by_mean(table, key)

    def draw(axes: Axes) -> list[Key]:
        parts.name_rows(axes, labels(names, 40), len(names))
        axes.plot(
            table["score"],
            pd.Index(names).get_indexer(table[key]),
            **_EACH[1],
            rasterized=len(table) > MOST_VECTORS,
        )
        axes.plot(table.groupby(key)["score"].mean()[names], range(len(names)), **_MEAN[1])
        axes.set_ylabel(key.capitalize())
        _score_axis(document, table, axes)
        return [_EACH, _MEAN]

    title, caption = (
        _title(document, f"Scores by {key}"),
        f"A row for each {key}, and a dot for each of its stimuli.",
    )
    return Chart(
        name, title, caption, [Panel(draw)], parts.rows_height(len(names)), on_request=name != "scores"
    )


def _curve(document: Recovery, table: pd.DataFrame, axes: Axes) -> list[Key]:
    score, low, high = table.dropna(subset="score").sort_values("score")[_ENDS].to_numpy().T
    rank, is_many = np.arange(1, len(score) + 1), len(score) > MOST_VECTORS
    y, x = parts.segments(low, high, rank)
    axes.plot(x, y, color=SKY, linewidth=0.1 if is_many else 0.6, alpha=0.7, rasterized=is_many, snap=False)
    axes.plot(rank, score, color=BLUE, linewidth=1.5)
    axes.set(xlabel=f"{len(rank):,} stimuli, by rising score", ylabel=_score_label(document))
    axes.set_ylim(parts.padded(document["scale"], low, high))
    axes.margins(x=0.005)
    return [("score", {"color": BLUE}), ("95% interval", {"color": SKY, "linewidth": 5})]


def _subject_chart(document: Recovery) -> Chart:
    subjects, lists = document["subjects"], document["votes"]
    votes = pd.DataFrame(
        {"stimulus": lists["stimulus"], "subject": lists["subject"], "value": lists["value"]}
    )
    offset = (votes["value"] - votes.groupby("stimulus")["value"].transform("mean")).groupby(votes["subject"])
    caption = (
        "Bias is how much higher than the others a subject votes. Inconsistency is how widely the votes "
        "scatter beyond that. Lines are 95% intervals."
    )
    measures = []
    for key, plain in ("bias", offset.mean()), ("inconsistency", offset.std()):
        measures.append(parts.estimates(subjects, key))
        if np.isnan(measures[-1][0]).all():
            measures[-1][0] = plain.reindex(range(len(subjects))).to_numpy()
            caption += f" The method estimates no {key}, so it is measured from the plain means."
    rejected = np.array([row["rejected"] for row in subjects])

    def draw(axes: Axes) -> list[Key]:
        (x, *x_ends), (y, *y_ends) = measures
        axes.axvline(0, **GUIDE_LINE)
        if len(subjects) <= _MOST_NAMED_SUBJECTS:
            axes.plot(*parts.segments(x_ends[0], x_ends[1], y), color=SKY, linewidth=0.6, alpha=0.6)
            axes.plot(*parts.segments(y_ends[0], y_ends[1], x)[::-1], color=SKY, linewidth=0.6, alpha=0.6)
        for chosen, (_, style) in (~rejected, _KEPT), (rejected, _REJECTED):
            axes.plot(x[chosen], y[chosen], **style, rasterized=len(x) > MOST_VECTORS)
        axes.set(xlabel="Bias (points of the scale)", ylabel="Inconsistency (points)")
        axes.set(xlim=parts.padded(1.15 * x, 0), ylim=(0, 1.1 * parts.padded(0, y)[1]))
        # The rejected are named, then the most and least consistent and the most biased.
        points = pd.DataFrame({"x": x, "y": y}).dropna()
        odd = (
            (points - points.median()).abs().rank(ascending=False).min(axis=1).mask(rejected[points.index], 0)
        )
        order = odd.sort_values(kind="stable").index
        label_points(
            axes, points.loc[order].to_numpy(), labels([subjects[at]["subject"] for at in order[:10]], 18)
        )
        return [_KEPT, _REJECTED] if rejected.any() else []

    title, is_extra = "Bias and inconsistency of the subjects", "methods" in document or "groups" in document
    return Chart("subjects", title, caption, [Panel(draw)], 2.2, on_request=is_extra)


def _votes(document: Recovery, axes: Axes) -> None:
    votes, subjects = document["votes"], document["subjects"]
    place = np.argsort(np.argsort(column(document["stimuli"], "score"), kind="stable"))
    rows, columns = min(len(subjects), _MOST_CELLS[0]), min(len(place), _MOST_CELLS[1])
    cell = np.array(votes["subject"]) * rows // len(subjects) * columns + place[
        votes["stimulus"]
    ] * columns // len(place)
    means = pd.Series(votes["value"], dtype=float).groupby(cell).mean()
    ends = np.append(means, votes.get("scale", document["scale"]))
    low, high, colours = ends.min(), ends.max(), matplotlib.colormaps["viridis"]
    if is_stepped := bool(high - low < _MOST_LEVELS and not (ends % 1).any()):
        colours, low, high = colours.resampled(int(high - low) + 1), low - 0.5, high + 0.5
    cells = means.reindex(range(rows * columns)).to_numpy().reshape(rows, columns)
    extent = (0.5, len(place) + 0.5, len(subjects) + 0.5, 0.5)
    picture = axes.imshow(
        cells, colours, aspect="auto", interpolation="nearest", vmin=low, vmax=high, extent=extent
    )
    bar = axes.figure.colorbar(picture, cax=axes.inset_axes((1.015, 0, 0.02, 1)))
    bar.set_label("Vote" if cells.shape == (len(subjects), len(place)) else "Mean of neighbouring votes")
    bar.ax.yaxis.set_major_locator(MaxNLocator(_MOST_LEVELS if is_stepped else 5, integer=is_stepped))
    axes.grid(False)
    axes.set(
        xlabel=f"{len(place):,} stimuli, by rising score",
        ylabel="Vote" if document.get("anonymous") else "Subject",
    )
    if len(subjects) <= _MOST_ROWS:
        axes.set_yticks(
            np.arange(len(subjects)) + 1, labels([row["subject"] for row in subjects], 18), size=SMALL
        )
        for text, row in zip(axes.get_yticklabels(), subjects, strict=True):
            text.set_color(RED if row["rejected"] else INK)


def _method_chart(document: Recovery) -> Chart:
    methods = document["methods"]

    def draw(key: str, words: str, axes: Axes) -> None:
        parts.name_rows(axes, labels([row["method"] for row in methods], 20), len(methods))
        parts.dots(axes, np.arange(len(methods)), [column(methods, key)])
        axes.set(xlabel=words, ylabel="Method", xlim=parts.padded(column(methods, key)))

    measures = {"nbic": "NBIC (lower fits better)", "mean_ci_length": "Mean length of the 95% intervals"}
    panels = [Panel(partial(draw, key, words), key) for key, words in measures.items()]
    caption = "A shorter interval is not better in itself: it may be too short to hold for another panel."
    return Chart("methods", "Methods compared", caption, panels, parts.rows_height(len(methods)), share="y")


def _group_chart(document: ScoresDocument) -> Chart:
    groups = dict(list(document["groups"].items())[:_MOST_GROUPS])
    overall = {row["stimulus"]: row["score"] for row in document["stimuli"]}
    limits = parts.padded(*(column(part["stimuli"], "score") for part in (document, *groups.values())))

    def draw(name: str, axes: Axes) -> None:
        stimuli = groups[name]["stimuli"]
        x = parts.floats(overall[row["stimulus"]] for row in stimuli)
        axes.plot(limits, limits, **GUIDE_LINE)
        axes.plot(x, column(stimuli, "score"), **_DOT, alpha=0.6, mew=0, rasterized=len(x) > MOST_VECTORS / 4)
        axes.set(xlim=limits, ylim=limits, xlabel="Score from all votes", ylabel="Score in the group")
        axes.set_title(
            f"{label(document['by'], 10)} {label(name, 14)}"
            + (" (collapsed)" if is_collapsed(groups[name]) else "")
        )

    title = f"Each {label(document['by'], 24)} against all votes"
    if len(groups) < len(document["groups"]):
        title += f": the first {len(groups)} of {len(document['groups'])}"
    caption = "Scores from one group's votes alone. A group that agrees with the whole lies on the diagonal."
    return Chart("groups", title, caption, [Panel(partial(draw, name), name) for name in groups], 1.9, 4, "y")
