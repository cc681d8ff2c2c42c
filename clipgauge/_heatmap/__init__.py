"""Where the banding is, drawn over the frame."""

from .still import HeatMap, heatmap, heatmap_picture

__all__ = ["HeatMap", "heatmap", "heatmap_picture"]
