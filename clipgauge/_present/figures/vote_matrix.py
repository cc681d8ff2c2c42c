"""Every vote of a test, as a picture."""

from functools import partial

import matplotlib
import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ..._results.documents import Document
from .names import labels, width
from .parts import Chart, column, floats
from .style import INK, RED, SMALL

_MOST_NAMED_SUBJECTS, _MOST_NAMED_STIMULI = 80, 40
_MOST_CELLS = (200, 600)  # beyond these, a cell would be smaller than a printer's dot
_MOST_LEVELS = 11


def matrix_chart(document: Document) -> Chart:
    subjects, stimuli = len(document["subjects"]), len(document["stimuli"])
    height = 0.6 + (max(0.1 * subjects, 1.2) if subjects <= _MOST_NAMED_SUBJECTS else 3)
    names = []
    if stimuli <= _MOST_NAMED_STIMULI:
        names = labels([row["stimulus"] for row in document["stimuli"]], 26)
        height += 0.045 * max(map(width, names))
    caption = (
        "A row for each subject and a column for each stimulus, in the order of the scores. A careful "
        "subject's row runs smoothly from dark to light. A cell with several votes shows their mean; "
        "one with none is white."
    )
    return Chart("The votes", caption, height, partial(_draw, document, names))


def vote_arrays(document: Document) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each vote: the position of its subject, that of its stimulus, and its value."""
    votes = document["votes"]
    return np.array(votes["subject"], int), np.array(votes["stimulus"], int), floats(votes["value"])


def _cells(document: Document, order: np.ndarray) -> np.ndarray:
    subject, stimulus, value = vote_arrays(document)
    sizes = len(document["subjects"]), len(order)
    rows, columns = map(min, sizes, _MOST_CELLS)
    cell = subject * rows // sizes[0] * columns + np.argsort(order)[stimulus] * columns // sizes[1]
    if cell.size and cell.max() >= rows * columns:
        raise IndexError("a vote is by a subject who is not listed")
    total, count = (np.bincount(cell, weights, rows * columns) for weights in (value, None))
    return np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0).reshape(rows, columns)


def _draw(document: Document, names: list[str], area: SubFigure) -> None:
    axes, subjects = area.subplots(), document["subjects"]
    order = np.argsort(column(document["stimuli"], "score"), kind="stable")
    cells = _cells(document, order)
    known = cells[np.isfinite(cells)]
    low, high = min(document["scale"][0], known.min()), max(document["scale"][1], known.max())
    colours = matplotlib.colormaps["viridis"]
    if is_stepped := high - low < _MOST_LEVELS and not (np.append(known, [low, high]) % 1).any():
        colours, low, high = colours.resampled(int(high - low) + 1), low - 0.5, high + 0.5
    extent = (0.5, len(order) + 0.5, len(subjects) + 0.5, 0.5)
    picture = axes.imshow(
        cells, colours, aspect="auto", interpolation="nearest", vmin=low, vmax=high, extent=extent
    )
    is_pooled = cells.shape != (len(subjects), len(order))
    bar = area.colorbar(picture, ax=axes, pad=0.015, fraction=0.025, aspect=max(len(subjects) * 0.7, 12))
    bar.set_label(
        ("Mean of neighbouring votes" if is_pooled else "Vote")
        + "\n(white: none)" * (known.size < cells.size)
    )
    bar.ax.yaxis.set_major_locator(MaxNLocator(_MOST_LEVELS if is_stepped else 5, integer=bool(is_stepped)))
    bar.ax.spines[:].set_visible(False)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.set(xlabel=f"{len(order):,} stimuli, by rising score", ylabel="Subject")
    if names:
        ordered = [names[at] for at in order]
        axes.set_xticks(np.arange(len(order)) + 1, ordered, color=INK, size=SMALL)
        for text in axes.get_xticklabels():
            text.set(rotation=55, ha="right", va="center", rotation_mode="anchor")
    if len(subjects) <= _MOST_NAMED_SUBJECTS:
        texts = labels([row["subject"] for row in subjects], 18)
        texts = [f"× {text}" if row["rejected"] else text for text, row in zip(texts, subjects, strict=True)]
        axes.set_yticks(np.arange(len(subjects)) + 1, texts, size=SMALL)
        axes.tick_params(axis="y", length=0)
        for text, row in zip(axes.get_yticklabels(), subjects, strict=True):
            text.set_color(RED if row["rejected"] else INK)
        if any(row["rejected"] for row in subjects):
            axes.set_ylabel("Subject (× rejected)")
