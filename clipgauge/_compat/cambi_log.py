"""Scores as libvmaf logs them. The layout is the same too, for scripts that read logs by the line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import fmean

from scoring._internal import Notice

from . import LIBVMAF_VERSION


@dataclass(frozen=True, kw_only=True)
class CambiLog:
    """scores: for the number of each measured frame, a value for each of `keys`.
    fps: the speed of the measurement, not the rate of the video.
    warnings: by the name of the input.
    """

    keys: tuple[str, ...]
    scores: Mapping[int, tuple[float, ...]]
    size: tuple[int, int]
    fps: float
    complete: bool
    warnings: Mapping[str, list[Notice]]


def log_text(log: CambiLog, format: str) -> str:
    write = {"json": _json, "xml": _xml, "csv": _csv, "sub": _subtitles}[format]
    return "".join(line + "\n" for line in write(log))


def _frames(log: CambiLog) -> Iterator[tuple[int, dict[str, float]]]:
    for number, scores in log.scores.items():
        yield number, dict(zip(log.keys, scores, strict=True))


def _pooled(log: CambiLog) -> Iterator[tuple[str, dict[str, float]]]:
    for key, series in zip(log.keys, zip(*log.scores.values(), strict=True), strict=True):
        harmonic = 1 / fmean(1 / (score + 1) for score in series) - 1
        yield key, {"min": min(series), "max": max(series), "mean": fmean(series), "harmonic_mean": harmonic}


def _json(log: CambiLog) -> Iterator[str]:
    def members(values: Mapping[str, float], indent: int) -> str:
        return ",\n".join(f'{" " * indent}"{name}": {value:.6f}' for name, value in values.items())

    yield from ("{", f'  "version": "{LIBVMAF_VERSION}",', f'  "fps": {log.fps:.2f},')
    if not log.complete:
        yield '  "complete": false,'
    yield '  "frames": ['
    yield ",\n".join(
        f'    {{\n      "frameNum": {number},\n      "metrics": {{\n{members(scores, 8)}\n      }}\n    }}'
        for number, scores in _frames(log)
    )
    yield from ("  ],", '  "pooled_metrics": {')
    yield ",\n".join(f'    "{key}": {{\n{members(figures, 6)}\n    }}' for key, figures in _pooled(log))
    yield from ("  },", '  "aggregate_metrics": {', "  }", "}")


def _xml(log: CambiLog) -> Iterator[str]:
    def attributes(values: Mapping[str, float]) -> str:
        return " ".join(f'{name}="{value:.6f}"' for name, value in values.items())

    yield f'<VMAF version="{LIBVMAF_VERSION}"' + (">" if log.complete else ' complete="false">')
    yield f'  <params qualityWidth="{log.size[0]}" qualityHeight="{log.size[1]}" />'
    yield from (f'  <fyi fps="{log.fps:.2f}" />', "  <frames>")
    yield from (f'    <frame frameNum="{number}" {attributes(scores)} />' for number, scores in _frames(log))
    yield from ("  </frames>", "  <pooled_metrics>")
    yield from (f'    <metric name="{key}" {attributes(figures)} />' for key, figures in _pooled(log))
    yield from ("  </pooled_metrics>", "  <aggregate_metrics />", "</VMAF>")


def _csv(log: CambiLog) -> Iterator[str]:
    yield f"Frame,{','.join(log.keys)},"
    for number, scores in log.scores.items():
        yield f"{number}," + "".join(f"{score:.6f}," for score in scores)


def _subtitles(log: CambiLog) -> Iterator[str]:
    for number, scores in _frames(log):
        text = "".join(f"{key}: {score:.6f}|" for key, score in scores.items())
        yield f"{{{number}}}{{{number + 1}}}frame: {number}|{text}"
