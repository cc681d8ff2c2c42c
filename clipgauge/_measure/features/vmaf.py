"""VMAF, by the libvmaf inside PyAV.

FFmpeg's filter tells its scores only in a log that it writes when it ends. So a clip goes through it in
segments, which overlap by the frames that the motion feature looks back and ahead.
"""

import csv
import gc
import operator
import shutil
import tempfile
import weakref
from collections import deque
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import av.filter
import av.logging

from cambi._internal import MIN_SIDE
from scoring._internal import notice

from ..._base.errors import Error, OutputError, SettingsError
from ..._encoding.conversion import Comparable, Pair, filtered
from ..feature import Batch, Columns, Feature, Findings, Series, Setup
from ..record import Record
from ..settings import Settings

DEFAULT_MODEL = "vmaf_v0.6.1"
_SEGMENT_FRAMES = 250  # that are scored
# libvmaf crashes on frames with a shorter side. The v1 models scale chroma down by their viewing distance.
_SMALLEST_SIDE, _SMALLEST_SIDE_V1 = 34, {"_3d0h_2160": 320, "_5d0h": 270, ".json": 320, "": 160}
_SMALLEST_ENCODE_V1 = (180, 150)
_QUIET = -8  # FFmpeg's log level
_TIME_BASE = Fraction(1, 25)


class _Item(NamedTuple):
    pair: Pair
    model: str  # as the filter takes it
    is_wanted: bool

    @property
    def layout(self) -> tuple[int, int, str]:
        return self.pair[1].width, self.pair[1].height, self.pair[1].format.name


class Vmaf(Feature):
    series = (Series("vmaf", "VMAF", higher_is="better", needs_reference=True),)
    needs_pictures = True
    lead_in, lead_out = 4, 2  # enough for the five-frame window of the models for high frame rates

    @classmethod
    def check(cls, settings: Settings) -> None:
        checked_model(settings.vmaf_model or DEFAULT_MODEL)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._name = setup.settings.vmaf_model or DEFAULT_MODEL
        self._model, self._uses_cambi = checked_model(self._name)
        assert setup.source
        self._comparable = Comparable(setup.video.range, setup.source.range)
        self._recent: deque[_Item] = deque(maxlen=self.lead_in + self.lead_out)
        self._segment: _Segment | None = None

    def measure(self, batch: Batch) -> list[_Item | None]:
        model, stated = self._model, self.setup.settings.cambi
        height, width = batch.run.lumas[0].shape
        width, height = stated.enc_width or width, stated.enc_height or height
        if self._uses_cambi:
            depth = stated.enc_bitdepth or batch.run.bit_depth
            model += f":cambi.enc_width={width}:cambi.enc_height={height}:cambi.enc_bitdepth={depth}"
        pairs = map(self._comparable, batch.frames, batch.sources)
        return [
            _Item(pair, model, batch.is_wanted) if pair and self._takes(pair, (width, height)) else None
            for pair in pairs
        ]

    def _takes(self, pair: Pair, encode: tuple[int, int]) -> bool:
        size = pair[1].width, pair[1].height
        if not self._uses_cambi:
            return min(size) >= _SMALLEST_SIDE
        smallest = next(side for ending, side in _SMALLEST_SIDE_V1.items() if self._name.endswith(ending))
        has_cambi = max(encode) >= MIN_SIDE and all(map(operator.ge, encode, _SMALLEST_ENCODE_V1))
        return min(size) >= smallest and has_cambi

    def settle(self, measured: list[_Item | None]) -> Columns:
        return [[value for item in measured for value in self._take(item)]]

    def flush(self) -> Columns:
        return [self._end()]

    def _take(self, item: _Item | None) -> list[float | None]:
        values: list[float | None] = []
        if self._recent and (item is None or item.layout != self._recent[-1].layout):
            values = self._end()
            self._recent.clear()
        if item is None:
            return [*values, None]
        if self._segment and item.model != self._segment.model:
            for _ in range(self.lead_out):  # the encode's size changes, but its source moves on as before
                self._segment.push(item.pair)
            values = self._end()[: -self.lead_out]
        every = self.setup.settings.every
        if self._segment is None and item.is_wanted:
            self._segment = _Segment(item, [one.pair for one in self._recent], every, self.setup.threads)
        self._recent.append(item)
        if self._segment is None:
            return [*values, None]
        self._segment.push(item.pair)
        if self._segment.frames == _SEGMENT_FRAMES * every + self.lead_out:
            values += self._end()[: -self.lead_out]
            for again in reversed([self._recent.pop() for _ in range(self.lead_out)]):
                values += self._take(again)
        return values

    def _end(self) -> list[float | None]:
        segment, self._segment = self._segment, None
        return segment.scores() if segment else []

    def finish(self, record: Record) -> Findings:
        warnings = []
        if not any(value is not None for value in record.series("vmaf")):
            message = f"there is no VMAF: the frames are too small for {self._name}, or have no source"
            warnings.append(notice("no-vmaf", message))
        elif self.setup.video.transfer != "sdr":
            warnings.append(notice("vmaf-hdr", "VMAF's models are for SDR; read it as a rough guide"))
        return Findings(
            {"model": self._name, "ffmpeg": av.ffmpeg_version_info, "scaler": "bicubic"}, warnings=warnings
        )


def checked_model(name: str) -> tuple[str, bool]:
    """The model as the filter takes it, and whether it uses CAMBI."""
    if "libvmaf" not in av.filter.filters_available:
        raise Error(
            f"PyAV {av.__version__} as installed here has no libvmaf, so VMAF cannot be measured; "
            "install the wheel of av from PyPI, which has it"
        )
    try:
        if name.endswith(".json"):
            # The filter splits its argument twice, each time by backslashes and quotes.
            path = "".join(
                f"\\\\\\{sign}" if sign in "\\':|= " else sign for sign in str(Path(name).absolute())
            )
            model, uses_cambi = f"path={path}", b"cambi" in Path(name).read_bytes().lower()
        else:
            model, uses_cambi = f"version={name}", name.startswith("vmaf_v1")
        _add_scorer(av.filter.Graph(), model=model)
    except (OSError, av.FFmpegError) as error:
        raise SettingsError(
            f"`vmaf_model` is {name!r}, which libvmaf cannot load; give a model's .json file, or a built-in "
            f"one such as {DEFAULT_MODEL}, vmaf_v0.6.1neg, vmaf_4k_v0.6.1 or vmaf_v1.0.16_3d0h"
        ) from error
    return model, uses_cambi


def _add_scorer(graph: av.filter.Graph, **options: str) -> "av.filter.FilterContext":
    """libvmaf prints by itself, at the level that FFmpeg's log has at this moment."""
    av.logging.set_libav_level(_QUIET)
    try:
        return graph.add("libvmaf", **options)
    finally:
        av.logging.set_libav_level(av.logging.INFO)


class _Segment:
    """One run of the filter. It scores the first frame pushed, and each `every`th after it."""

    def __init__(self, first: _Item, earlier: list[Pair], every: int, threads: int) -> None:
        try:
            self._log = Path(tempfile.mkdtemp(prefix="clipgauge-"), "vmaf.csv")
        except OSError as error:
            raise self._no_room() from error
        self.model, (width, height, pix_fmt) = first.model, first.layout
        graph = av.filter.Graph()
        graph.threads = 1
        options = {"log_path": str(self._log), "log_fmt": "csv", "n_subsample": str(every)}
        scorer = _add_scorer(graph, model=self.model, n_threads=str(threads if threads > 1 else 0), **options)
        for at in range(2):
            graph.add_buffer(width=width, height=height, format=pix_fmt, time_base=_TIME_BASE).link_to(
                scorer, 0, at
            )
        scorer.link_to(graph.add("buffersink"))
        self._graph = [graph]
        self._remove = weakref.finalize(self, _discard, self._graph, self._log.parent)
        lead_in = [*earlier[:1] * (-len(earlier) % every), *earlier]
        self._start, self.frames = len(lead_in), -len(lead_in)
        for pair in lead_in:
            self.push(pair)

    def push(self, pair: Pair) -> None:
        for at, picture in enumerate(pair):
            picture.time_base, picture.pts = _TIME_BASE, self._start + self.frames
            try:
                filtered(self._graph[0], picture, at)
            except av.FFmpegError as error:
                size = f"{picture.width}x{picture.height}"
                raise Error(f"libvmaf cannot score frames of {size}; try another `vmaf_model`") from error
        self.frames += 1

    def scores(self) -> list[float | None]:
        filtered(self._graph[0], None)
        _free(self._graph)
        try:
            with self._log.open(newline="") as log:
                found = {int(row["Frame"]): float(row["vmaf"]) for row in csv.DictReader(log)}
            is_whole = self._log.read_bytes().endswith(b"\n") and self._start in found
        except (OSError, KeyError, TypeError, ValueError):
            is_whole = False
        self._remove()
        if not is_whole:
            raise self._no_room()
        return [found.get(self._start + number) for number in range(self.frames)]

    @staticmethod
    def _no_room() -> OutputError:
        return OutputError(f"{tempfile.gettempdir()}: libvmaf could not write its scores there; make room")


def _free(graph: list[av.filter.Graph]) -> None:
    if graph:
        graph.clear()
        gc.collect()  # a graph and its filters refer to each other


def _discard(graph: list[av.filter.Graph], folder: Path) -> None:
    _free(graph)
    shutil.rmtree(folder, ignore_errors=True)


FEATURE = Vmaf
