"""What a figure is made of. `kinds/KIND_figures.py` has a function `charts(document) -> list[Chart]`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from matplotlib.axes import Axes

Key = tuple[str, dict[str, Any]]  # an entry of a legend: its words and the style of its line


@dataclass(frozen=True)
class Panel:
    """One pair of axes, which can stand alone in a paper.

    draw: sets both axis labels, with units, and returns the entries of its legend, if it has any.
    name: tells it from the other panels of its chart, as in `scatter:vmaf`.
    """

    draw: Callable[[Axes], Sequence[Key] | None]
    name: str = ""


@dataclass(frozen=True)
class Chart:
    """Panels under one title and over one legend. In the report, `caption` says how to read them.

    name: chooses it in `plot`, and is what findings link to.
    height: of one row of panels, in inches.
    columns: the most panels in a row. A narrow page gets fewer.
    share: the axis that the panels have in common. Its labels stand only at the edge.
    on_request: it is left out of the figure unless it is chosen by name. The report has it.
    readout: gives places on the x axis, each with the text that the report shows when it is pointed at.
    """

    name: str
    title: str
    caption: str
    panels: Sequence[Panel]
    height: float = 2.6
    columns: int = 3
    share: Literal["", "x", "y"] = ""
    on_request: bool = False
    simulated: bool = False
    readout: Callable[[], Iterable[tuple[float, str]]] = tuple
