"""Where the banding is, drawn over the frame."""

from .moving import HeatMapVideo, heatmap_video
from .still import HeatMap, heatmap, heatmap_picture

__all__ = ["HeatMap", "HeatMapVideo", "heatmap", "heatmap_picture", "heatmap_video"]
