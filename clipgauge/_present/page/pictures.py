"""Plots and heat maps as pictures inside the page."""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text

from scoring._internal import Row, listed

from ..._base.errors import Error
from ..._base.progress import Progress
from ..._measure.settings import from_record
from ..._results.saved import Saved
from ..figures.compose import charts_of, compose, write_figure
from ..presenter import WorstFrame

_PIXELS_PER_INCH = 96
_WIDTHS = (8.8, 3.6)  # inches: on a desk and on a phone, type comes out at about its own size
_LONGEST_SIDE = 1280  # of a frame
_JPEG_QUALITY = 92  # less would add bands of its own


@dataclass(frozen=True)
class Picture:
    """axes: their left, right, top and bottom as shares of the picture, then the ends of the x axis."""

    uri: str
    width: int
    height: int
    label: str = ""
    axes: Sequence[float] = ()


@dataclass(frozen=True)
class Plot:
    """drawings: a wide and a narrow one. words: all that they show."""

    name: str
    title: str
    caption: str
    drawings: list[Picture]
    words: str
    readout: Sequence[tuple[float, str]]


@dataclass(frozen=True)
class StripFrame:
    pictures: list[Picture]
    caption: str


@dataclass(frozen=True)
class Strip:
    """colours: of the maps' scale, at even steps up to `full_scale`. lacking: says what cannot be drawn."""

    frames: list[StripFrame]
    colours: list[str]
    full_scale: int
    lacking: str


def plots(documents: Sequence[Row]) -> Iterator[Plot]:
    """As SVG, which stays sharp and leaves the fonts to the reader's machine."""
    for chart in charts_of(documents):
        figures = [compose([chart], width, titled=False) for width in _WIDTHS]
        drawings = [_svg(figure) for figure in figures]
        words = "\n".join(text.get_text() for text in figures[0].findobj(Text))
        yield Plot(chart.name, chart.title, chart.caption, drawings, words, list(chart.readout()))


def _svg(figure: Figure) -> Picture:
    content = io.BytesIO()
    write_figure(figure, content, "svg")
    width, height = (round(_PIXELS_PER_INCH * side) for side in figure.get_size_inches())
    first, last = (figure.axes[at].bbox.transformed(figure.transFigure.inverted()) for at in (0, -1))
    axes = [first.x0, first.x1, 1 - first.y1, 1 - last.y0, *figure.axes[0].get_xlim()]
    return Picture(_uri("svg+xml", content.getvalue()), width, height, axes=np.round(axes, 5).tolist())


def strip(frames: Sequence[WorstFrame], group: Sequence[Saved], progress: Progress) -> Strip:
    from ..heatmap.drawing import FULL_SCALE, scale_colours

    drawn, lacking = [], []
    for worst in frames:
        if frame := _strip_frame(worst, group[worst.of_result].path, progress):
            drawn.append(frame)
        else:
            lacking += [Path(video).name for video in worst.videos]
    reason = "the video is not at hand, or no longer gives the saved score"
    sentence = f"There is no heat map of {listed(dict.fromkeys(lacking))}: {reason}." if lacking else ""
    colours = [f"#{bytes(colour).hex()}" for colour in scale_colours(16)]
    return Strip(drawn, colours, round(FULL_SCALE), sentence)


def _strip_frame(worst: WorstFrame, result_file: Path | None, progress: Progress) -> StripFrame | None:
    """A name in a result may since stand for another video, so the score must come out as it was saved."""
    from ..heatmap.drawing import picture_of, view_sizes
    from ..heatmap.still import frame_views

    folders = [Path(), *(result_file.absolute().parents[:2] if result_file else ())]
    for videos in dict.fromkeys(tuple((at / video).absolute() for video in worst.videos) for at in folders):
        if not all(video.is_file() for video in videos):
            continue
        try:
            settings = from_record(worst.settings)
            views, number, _ = frame_views(videos, worst.frame, settings, None, progress, not videos[1:])
        except (Error, OSError):
            continue
        if math.isclose(max(view.score or 0 for view in views), worst.cambi, abs_tol=1e-4):
            labels, caption = ["Frame", "Heat map"], worst.caption
            if videos[1:]:
                labels = [
                    f"{side}: CAMBI {view.score or 0:.1f}" for side, view in zip("AB", views, strict=True)
                ]
                caption = f"Heat maps of frame {number}. A is {views[0].name}, and B is {views[1].name}."
            pictures = map(picture_of, views, view_sizes(views, _LONGEST_SIDE))
            return StripFrame(list(map(_jpeg, pictures, labels)), caption)
    return None


def _jpeg(picture: np.ndarray, label: str) -> Picture:
    import cv2

    content = cv2.imencode(".jpg", picture[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
    return Picture(_uri("jpeg", content.tobytes()), picture.shape[1], picture.shape[0], label)


def _uri(format: str, content: bytes) -> str:
    return f"data:image/{format};base64,{base64.b64encode(content).decode()}"
