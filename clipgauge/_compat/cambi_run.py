"""CAMBI of a video, alone or in step with its source."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

import cambi
from cambi._internal import MIN_SIDE, exceeds_frame
from lumaframes import Frame, Video
from lumaframes._internal import Levels, levels
from scoring._internal import Notice, notice

from .._base.errors import InputError, SettingsError
from .._base.threads import Workers
from .._measure.features.cambi import ENCODE_SIZE_UNUSED
from .._measure.reading import frames_to_expect, open_video, share_threads
from .._measure.settings import Settings
from .cambi_log import CambiLog
from .cambi_options import CambiOptions
from .heatmap_files import HeatmapFiles, heatmaps_of
from .survey import Survey

_SURVEYED_FOR_CAMBI = ("rgb", "interlaced", "above-depth", "padded-depth")


class _Measured(NamedTuple):
    number: int
    scores: tuple[float, ...]
    heatmaps: dict[str, np.ndarray]
    levels: list[tuple[Levels, int]]


class _Clip:
    """One of the inputs, and what its frames were like."""

    survey: Survey

    def __init__(self, video: Video, settings: Settings) -> None:
        self.video = video
        self.count = 0
        self.sizes: list[tuple[int, int]] = []
        self._settings = settings

    def __iter__(self) -> Iterator[Frame]:
        for frame in islice(self.video, self._settings.frames):
            height, width = frame.luma.shape
            if max(width, height) < MIN_SIDE:
                raise InputError(
                    f"{self.video.name}: frame {self.count} is {width}x{height}, too small for CAMBI; "
                    f"give a video with a side of {MIN_SIDE} or more"
                )
            if not self.count:
                self.survey = Survey(frame, self._settings)
            if (width, height) not in self.sizes:
                self.sizes.append((width, height))
            self.survey.add_frame(frame, None)
            self.count += 1
            yield frame

    def length(self) -> str:
        frames = f"{self.count} frame{'' if self.count == 1 else 's'}"
        return f"{self.video.name} has {frames}" + (f" ({self.video.fault})" if self.video.fault else "")

    def warnings(self, is_source: bool) -> Iterator[Notice]:
        if fault := self.video.fault:
            yield notice("incomplete", f"{fault}; the log covers the {self.count} frames that could be read")
        if assumed := self.video.assumed_pix_fmt:
            yield notice("assumed-pix-fmt", f"read as {assumed}, a guess; if it is not, give --pix-fmt")
        for warning in self.survey.warnings():
            # --enc-bitdepth, the remedy for padding, does not describe a source.
            if warning["code"] in _SURVEYED_FOR_CAMBI and not (
                is_source and warning["code"] == "padded-depth"
            ):
                yield warning
        if len(self.sizes) > 1:
            yield notice("size-change", "the size changes; scores do not compare across sizes")
        if not is_source and any(exceeds_frame(self._settings.cambi, *size) for size in self.sizes):
            yield ENCODE_SIZE_UNUSED


def measure_cambi(
    source: str,
    reference: str | None,
    options: CambiOptions,
    reading: Settings,
    threads: int | None,
    progress: Callable[[int, int | None], object],
) -> CambiLog:
    """Score `source`, and write the heat maps if there is a folder for them."""
    reference = _reference_to_score(source, reference, options)
    settings = replace(reading, cambi=options.settings)
    inputs = [(source, settings), *([(reference, replace(settings, stream=None))] if reference else [])]
    decoding, measuring = share_threads(threads)
    start = time.perf_counter()
    scores: dict[int, tuple[float, ...]] = {}
    with ExitStack() as stack:
        clips = [
            _Clip(stack.enter_context(open_video(name, how, max(decoding // len(inputs), 1))), how)
            for name, how in inputs
        ]
        files = HeatmapFiles(options.heatmaps_path, stack) if options.heatmaps_path else None
        workers: Workers[_Measured] = stack.enter_context(closing(Workers(measuring)))

        def record(results: Iterable[_Measured]) -> None:
            for measured in results:
                scores[measured.number] = measured.scores
                for clip, found in zip(clips, measured.levels, strict=True):
                    clip.survey.add_levels(*found)
                if files:
                    files.write(measured.number, measured.heatmaps)

        expected = frames_to_expect(clips[0].video, settings)
        for number, frames in enumerate(_in_step(clips)):
            if number % settings.every == 0:
                workers.submit(partial(_measure, number, frames, options), frames[0].luma.size)
            record(workers.finished())
            progress(number + 1, expected)
        record(workers.remaining())

    return CambiLog(
        keys=(options.key, *(cambi.FullReference._fields[1:] if reference else ())),
        scores=scores,
        size=clips[0].sizes[0],
        fps=clips[0].count / (time.perf_counter() - start),
        complete=not any(clip.video.fault for clip in clips),
        warnings=_warnings(clips, options),
    )


def _reference_to_score(source: str, reference: str | None, options: CambiOptions) -> str | None:
    if options.full_ref and not reference:
        raise SettingsError("full_ref compares with the source; name it with --reference")
    if reference == "":
        raise SettingsError("--reference is empty; name the source, or leave the flag out")
    if source == reference == "-":
        raise SettingsError("standard input can carry only one of the two videos; give the other as a file")
    return None if options.full_ref is False else reference


def _in_step(clips: Sequence[_Clip]) -> Iterator[tuple[Frame, ...]]:
    """The clips' frames side by side. Where one ends early, the other is read on to be counted."""
    yield from (frames for frames in zip_longest(*clips) if all(frames))
    if clips[0].count != clips[-1].count:
        raise InputError(
            f"{clips[0].length()}, but its reference {clips[-1].length()}; give videos of equal length, "
            f"or --frames {min(clip.count for clip in clips)} if they start together"
        )


def _measure(number: int, frames: Sequence[Frame], options: CambiOptions) -> _Measured:
    frame, settings = frames[0], options.settings
    scores: tuple[float, ...]
    if len(frames) == 1:
        scores = (cambi.score(frame.luma, frame.bit_depth, settings=settings),)
    else:
        source = frames[1]
        scores = cambi.full_reference(
            frame.luma, source.luma, frame.bit_depth, source_bit_depth=source.bit_depth, settings=settings
        )
    heatmaps = heatmaps_of(frame, settings) if options.heatmaps_path else {}
    return _Measured(
        number, scores, heatmaps, [(levels(one.luma, one.bit_depth), one.luma.size) for one in frames]
    )


def _warnings(clips: Sequence[_Clip], options: CambiOptions) -> dict[str, list[Notice]]:
    found: dict[str, list[Notice]] = {clip.video.name: [] for clip in clips}
    for clip in clips:
        found[clip.video.name] += [
            one for one in clip.warnings(clip is not clips[0]) if one not in found[clip.video.name]
        ]
    on_encode, transfer = found[clips[0].video.name], clips[0].survey.transfer
    if transfer == "hdr10" and not options.curve_chosen:
        message = "tagged PQ, but scored with bt1886 as libvmaf would; for the PQ curve, give --eotf pq"
        on_encode.append(notice("cambi-pq", message))
    if transfer == "hlg":
        message = (
            f"tagged HLG, which CAMBI has no curve for; its score by {options.settings.eotf} is a rough guide"
        )
        on_encode.append(notice("cambi-hlg", message))
    if options.settings.src_width and len(clips) == 1:
        on_encode.append(notice("source-size-unused", "src_width and src_height need --reference to count"))
    return found
