"""Charts of `ladder`: quality and banding against bitrate."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from scoring._internal import Row

from ..._results.kinds.ladder import LadderDocument, LadderSource
from ..figures import parts
from ..figures.chart import Chart, Key, Panel
from ..figures.names import label, labels
from ..figures.style import INK, MUTED, series_style
from ..quantities import quantity
from .ladder import MOST_SOURCES, curve_name, limits_of

_SHORT_NAMES = {"vmaf_mean": "vmaf", "cambi_worst_second": "cambi", "psnr_mean": "psnr"}
_HEIGHT_LINES = ("-", "--", ":", "-.")
_REQUIRED: dict[str, Any] = {"color": MUTED, "linestyle": (0, (6, 2)), "linewidth": 0.8}
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 10,
    "fillstyle": "none",
    "color": INK,
    "linestyle": "none",
}


def charts(document: LadderDocument) -> list[Chart]:
    sources = document["sources"]
    names = source_labels(sources, 44)

    def panels(keys: Sequence[str], start: int, stop: int) -> list[Panel]:
        return [
            Panel(
                partial(_curves, document, source, key, name),
                _SHORT_NAMES[key] + (f":{name}" if sources[1:] else ""),
            )
            for source, name in list(zip(sources, names, strict=True))[start:stop]
            for key in keys
        ]

    both, height = ["vmaf_mean", "cambi_worst_second"], 2.3 if len(sources) == 1 else 2.0
    caption = "Each mark is an encode. Higher VMAF and lower CAMBI are better, and further left is cheaper."
    found = [
        Chart(
            "ladder", "Quality and banding against bitrate", caption, panels(both, 0, MOST_SOURCES), height, 2
        ),
        Chart(
            "psnr",
            "PSNR against bitrate",
            "Higher is better.",
            panels(["psnr_mean"], 0, 24),
            height,
            on_request=True,
        ),
    ]
    if more := panels(both, MOST_SOURCES, 24):
        found.append(
            Chart("more", "Quality and banding of further sources", caption, more, height, 2, on_request=True)
        )
    return found


def source_labels(sources: Sequence[Row], most: int) -> list[str]:
    short = [row["source"].rpartition("/")[2] for row in sources]
    return labels(short if len(set(short)) == len(short) else [row["source"] for row in sources], most)


def by_bitrate(axes: Axes, encodes: Sequence[Row], key: str) -> list[Row]:
    """Label the axes, and give the encodes that can be drawn, in order."""
    axes.set(xlabel=quantity("bitrate_kbps").with_unit, ylabel=quantity(key).with_unit)
    rated = [row for row in encodes if row["bitrate_kbps"] and row.get(key) is not None]
    if rated:
        parts.bitrate_axis(axes, parts.column(rated, "bitrate_kbps"))
    else:
        axes.set_xticks([])
        parts.say(axes, "nothing to draw")
    return sorted(rated, key=lambda row: row["bitrate_kbps"])


def _curves(document: LadderDocument, source: LadderSource, key: str, name: str, axes: Axes) -> list[Key]:
    everyone = document["encodes"]
    deepest_first = sorted(everyone, key=lambda row: -row["bit_depth"])  # for the colours of `bitdepth`
    curves = list(dict.fromkeys(curve_name(row, everyone) for row in deepest_first))
    rows = by_bitrate(
        axes, [row for row in everyone if row["source"] == source["source"] and row["complete"]], key
    )
    heights = sorted({row["height"] for row in everyone}, reverse=True)
    keys: list[Key] = []
    for index, curve in enumerate(curves):
        for height, line in zip(heights, _HEIGHT_LINES * len(heights), strict=False):
            own = [row for row in rows if (curve_name(row, everyone), row["height"]) == (curve, height)]
            axes.plot(
                parts.column(own, "bitrate_kbps"),
                parts.column(own, key),
                linestyle=line,
                **series_style(index),
            )
        keys.append((label(curve, 40), series_style(index)))
    if heights[1:]:
        keys += [
            (f"{h}p", {"color": INK, "linestyle": line})
            for h, line in zip(heights, _HEIGHT_LINES, strict=False)
        ]
    for limit in limits_of(document):
        if limit.key == key:
            axes.axhline(limit.bound, **_REQUIRED)
            keys.append(("limit", _REQUIRED))
    for row in rows:
        if row["file"] in (source["cheapest"], source["closest"]):
            axes.plot(row["bitrate_kbps"], row[key], **_RING)
            keys.append(("cheapest within limits" if source["cheapest"] else "closest to the limits", _RING))
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    if key == "cambi_worst_second":
        axes.set_ylim(bottom=-0.04 * axes.get_ylim()[1])
    if document["sources"][1:]:
        axes.set_title(name)
    return keys
