"""How every figure looks, and the figure that keeps that look without changing matplotlib's settings."""

import functools
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

WIDTH = 7.2  # inches: the two columns of a paper
SMALL = 6.5  # points: the least that prints legibly

INK, MUTED, FAINT, PALE = "#1c2430", "#5b6675", "#aab2bd", "#eef1f4"
# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
COLOURS = (
    BLUE,
    ORANGE,
    GREEN,
    PURPLE,
    SKY,
    RED,
    INK,
    "#8c510a",
    "#7f7f7f",
)  # two more, for ladders with many curves
_MARKERS = "os^DvPX*<>"

_FONT = "DejaVu Sans"  # comes with matplotlib
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Noto Sans Devanagari", "Noto Sans Thai", "Nirmala UI"),
)

_LOOK: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": [_FONT, "Helvetica", "Arial"],
    "text.parse_math": False,
    "text.color": INK,
    "text.hinting": "no_hinting",  # so that a layout holds at every resolution, and in SVG and PDF
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8ec",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.4,
    **{f"{axis}tick.color": FAINT for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "clipgauge",
}


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker, so that series differ in a grey print too."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


@contextmanager
def styled() -> Iterator[None]:
    look = _LOOK | {"font.family": ["sans-serif", *_installed_fallbacks()]}
    with matplotlib.style.context(["default", look]), warnings.catch_warnings():
        # matplotlib would warn of each letter on each pass; `missing_letters` tells once.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")  # `save_plot` tells of that
        yield


class StyledFigure(Figure):
    """matplotlib makes ticks and picks fonts only when it draws, long after `plot` has returned."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Notebooks show a figure by themselves only once pyplot is loaded."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=120)
        return picture.getvalue()


def missing_letters(figure: Figure) -> str:
    """Those in the figure that none of its fonts has."""
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text() if not letter.isascii()}
    for family in (_FONT, *_installed_fallbacks()):
        font = font_manager.get_font(font_manager.findfont(family))
        letters = {letter for letter in letters if not font.get_char_index(ord(letter))}
    return "".join(sorted(letters))


@functools.cache
def _installed_fallbacks() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [family for family in _FALLBACK_FONTS if family in installed]
