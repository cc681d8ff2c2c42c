"""Plots and heat maps as pictures inside the page."""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scoring._internal import listed

from ..._base.errors import Error
from ..._base.progress import Progress
from ..._measure.settings import from_record
from ..._results.saved import Saved
from ..figures.compose import charts_of, compose, write_figure
from ..figures.style import WIDTH
from ..presenter import WorstFrame

_PIXELS_PER_INCH = 96
_WIDEST_HEAT_MAP = 1600


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    uri: str
    width: int
    height: int


def plots(group: Sequence[Saved]) -> Iterator[Picture]:
    """As SVG, which stays sharp and leaves the fonts to the reader's machine."""
    for chart in charts_of([saved.document for saved in group]):
        figure, content = compose([chart], WIDTH, titled=False), io.BytesIO()
        write_figure(figure, content, "svg")
        width, height = (round(_PIXELS_PER_INCH * side) for side in figure.get_size_inches())
        yield Picture(chart.title, chart.caption, _uri("svg+xml", content.getvalue()), width, height)


def heat_maps(
    frames: Sequence[WorstFrame], group: Sequence[Saved], progress: Progress
) -> tuple[list[Picture], str]:
    """The pictures, and a sentence on those that cannot be drawn."""
    pictures, lacking = [], []
    for worst in frames:
        if picture := _heat_map(worst, group[worst.of_result].path, progress):
            pictures.append(picture)
        else:
            lacking += [Path(video).name for video in worst.videos]
    reason = "the video is not at hand, or no longer gives the saved score"
    return pictures, f"There is no heat map of {listed(lacking)}: {reason}." if lacking else ""


def _heat_map(worst: WorstFrame, result_file: Path | None, progress: Progress) -> Picture | None:
    """A name in a result may since stand for another video, so the score must come out as it was saved."""
    from ..heatmap.still import heatmap

    folders = [Path(), *(result_file.absolute().parents[:2] if result_file else ())]
    for videos in dict.fromkeys(tuple((at / video).absolute() for video in worst.videos) for at in folders):
        try:
            if all(video.is_file() for video in videos):
                drawn = heatmap(videos, worst.frame, progress=progress, settings=from_record(worst.settings))
                if math.isclose(max(drawn.cambi), worst.cambi, abs_tol=1e-4):
                    names = " and ".join(video.name for video in videos)
                    caption = f"Frame {drawn.frame}, the worst. A brighter colour means plainer bands."
                    return Picture(f"Banding in {names}", caption, *_jpeg(drawn.picture))
        except (Error, OSError):
            continue
    return None


def _jpeg(picture: np.ndarray) -> tuple[str, int, int]:
    import cv2

    scale = min(_WIDEST_HEAT_MAP / max(picture.shape), 1)
    small = cv2.resize(picture[..., ::-1], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    content = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
    return _uri("jpeg", content), small.shape[1], small.shape[0]


def _uri(format: str, content: bytes) -> str:
    return f"data:image/{format};base64,{base64.b64encode(content).decode()}"
