"""CAMBI of a video, alone or beside its source. As in libvmaf, their frames are paired by number."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import IO

import numpy as np

import cambi
from cambi._internal import MIN_SIDE, exceeds_frame, make_plan, scores_of_run
from lumaframes import Frame, Video
from lumaframes._internal import levels, timing
from scoring._internal import Notice, cannot_write, notice

from .._base.errors import InputError, OutputError, SettingsError
from .._base.files import atomic_path, make_folder, remove_drafts
from .._measure.facts import picture_warnings
from .._measure.feature import Batch, Columns, Feature, Setup
from .._measure.features.cambi import ENCODE_SIZE_UNUSED
from .._measure.loop import FrameLoop
from .._measure.reading import frames_to_expect, open_video, share_threads
from .._measure.record import Format
from .._measure.settings import Settings
from .libvmaf import CambiLog, CambiOptions

_WHITE = 65535
_SAME_RATE = 0.002  # 23.976 fps is 24 fps slowed down, with the same frames
_BY_TIME = "clipgauge extract --reference pairs frames by time"


class _Clip:
    """One of the inputs, and what its frames were like."""

    def __init__(self, video: Video, settings: Settings) -> None:
        self.video, self._settings = video, settings
        self.formats: dict[Format, None] = {}  # in the order met
        self.times: list[float | None] = []
        self.count = self.bits_used = 0

    def __iter__(self) -> Iterator[Frame]:
        for frame in islice(self.video, self._settings.frames):
            format = Format.of(frame)
            if max(format.width, format.height) < MIN_SIDE:
                raise InputError(
                    f"{self.video.name}: frame {self.count} is {format.width}x{format.height}, too small "
                    f"for CAMBI; give a video with a side of {MIN_SIDE} or more"
                )
            self.formats[format] = None
            self.times.append(frame.elapsed)
            self.count += 1
            yield frame

    def length(self) -> str:
        frames = f"{self.count} frame{'' if self.count == 1 else 's'}"
        return f"{self.video.name} has {frames}" + (f" ({self.video.fault})" if self.video.fault else "")

    def warnings(self, is_source: bool) -> Iterator[Notice]:
        if fault := self.video.fault:
            yield notice("incomplete", f"{fault}; the log covers the {self.count} frames that could be read")
        for code, message in self.video.notices:
            if code.endswith("-conflict"):
                message = f"{message.partition('; ')[0]}; tags change no score here"
            yield notice(code, message)
        for code, message in picture_warnings(list(self.formats), self.bits_used, self._settings):
            if not (is_source and code == "padded-depth"):  # its remedy describes the encode
                yield notice(code, message)
        sizes = {(format.width, format.height) for format in self.formats}
        if len(sizes) > 1:
            yield notice("size-change", "the size changes; scores do not compare across sizes")
        if not is_source and any(exceeds_frame(self._settings.cambi, *size) for size in sizes):
            yield ENCODE_SIZE_UNUSED


class _HeatMapFiles:
    """For each scale, raw 16-bit grey frames. They get their names if `closing` ends without an error."""

    def __init__(self, folder: Path, closing: ExitStack) -> None:
        self._folder = make_folder(folder)
        self._closing = closing
        self._files: dict[str, IO[bytes]] = {}

    def write(self, number: int, pictures: Mapping[str, np.ndarray]) -> None:
        """A picture's place is its frame's number. As in libvmaf, frames left out are black."""
        for name, picture in pictures.items():
            if name not in self._files:
                remove_drafts(self._folder, [name])
                draft = self._closing.enter_context(atomic_path(self._folder / name))
                self._files[name] = self._closing.enter_context(draft.open("wb"))
            try:
                self._files[name].seek(number * picture.nbytes)
                self._files[name].write(picture.data)
                self._files[name].flush()  # so that a full disk is met before any file has its name
            except OSError as error:
                raise OutputError(cannot_write(self._folder / name, error)) from error


def _heat_maps(frame: Frame, settings: cambi.Settings) -> dict[str, np.ndarray]:
    """The picture that this frame adds to each file."""
    maps = cambi.maps(frame.luma, frame.bit_depth, settings=settings)
    # As in libvmaf, the names leave out the halving of the speed-up.
    plan = make_plan(frame.luma.shape, frame.bit_depth, settings)
    width, height = plan.width, plan.height
    pictures = {}
    for scale, values in enumerate(maps.scales):
        grey = values * np.float32(_WHITE / max(maps.peak, 1))
        name = f"cambi_heatmap_scale_{scale}_{width}x{height}_16b.gray"
        pictures[name] = np.minimum(grey, _WHITE, out=grey).astype("<u2", order="C")
        width, height = (width + 1) // 2, (height + 1) // 2
    return pictures


_Measured = tuple[Columns, list[int], dict[int, dict[str, np.ndarray]]]


class _LoggedCambi(Feature):
    """Unlike `extract`, libvmaf scores a source at the encode's depth, and both by one curve."""

    def __init__(self, setup: Setup, key: str, clips: Sequence[_Clip], files: _HeatMapFiles | None) -> None:
        super().__init__(setup)
        self._key, self._clips, self._files = key, clips, files

    @property
    def columns(self) -> list[str]:
        return [self._key, *(cambi.FullReference._fields[1:] if self.setup.source else ())]

    def measure(self, batch: Batch) -> _Measured:
        settings, depth = self.setup.settings.cambi, batch.run.bit_depth
        sources = [source for source in batch.sources if source]
        both = [
            cambi.full_reference(
                luma, source.luma, depth, source_bit_depth=source.bit_depth, settings=settings
            )
            for luma, source in zip(batch.run.lumas, sources, strict=False)
        ]
        scores: Columns = list(zip(*both, strict=True)) or [scores_of_run(batch.run, settings)]
        bits_used = [
            int(np.bitwise_or.reduce([levels(frame.luma, frame.bit_depth).bits_used for frame in frames]))
            for frames in (batch.frames, sources)
            if frames
        ]
        drawn = enumerate(batch.frames if self._files else (), batch.start)
        return scores, bits_used, {number: _heat_maps(frame, settings) for number, frame in drawn}

    def settle(self, measured: _Measured) -> Columns:
        scores, bits_used, heat_maps = measured
        for clip, bits in zip(self._clips, bits_used, strict=True):
            clip.bits_used |= bits
        for number, pictures in heat_maps.items():
            assert self._files
            self._files.write(number, pictures)
        return scores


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
    with ExitStack() as stack:
        clips = [
            _Clip(stack.enter_context(open_video(name, how, max(decoding // len(inputs), 1))), how)
            for name, how in inputs
        ]
        files = _HeatMapFiles(options.heatmaps_path, stack) if options.heatmaps_path else None
        expected = frames_to_expect(clips[0].video, settings)
        for number, (frame, *of_source) in enumerate(_in_step(clips)):
            if not number:
                setup = Setup(settings, Format.of(frame), next(map(Format.of, of_source), None), measuring)
                feature = _LoggedCambi(setup, options.key, clips, files)
                loop = stack.enter_context(closing(FrameLoop(setup, [feature])))
            loop.add(number, frame.elapsed, frame, of_source[0] if of_source else None)
            progress(number + 1, expected)
        loop.finish()
        columns = loop.record().columns
    numbers = range(0, clips[0].count, settings.every)
    return CambiLog(
        keys=tuple(feature.columns),
        scores={number: tuple(columns[key][number] for key in feature.columns) for number in numbers},
        size=(setup.video.width, setup.video.height),
        fps=clips[0].count / (time.perf_counter() - start),
        complete=not any(clip.video.fault for clip in clips),
        warnings=_warnings(clips, setup.video.transfer, options),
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
    encode, source = clips[0], clips[-1]
    if encode.count != source.count:
        remedy = f"give videos of equal length, or --frames {min(encode.count, source.count)} if they start "
        remedy += "together" if encode.video.fps and source.video.fps else "together and have one rate"
        if rates := _different_rates(clips):
            remedy = f"{rates}; {_BY_TIME}"
        raise InputError(f"{encode.length()}, but its reference {source.length()}; {remedy}")


def _different_rates(clips: Sequence[_Clip]) -> str | None:
    """Judged by the frames' times, as a header can be wrong."""
    ours, theirs = (timing(clip.times, (), clip.video.fps).fps for clip in (clips[0], clips[-1]))
    if not ours or not theirs or math.isclose(ours, theirs, rel_tol=_SAME_RATE):
        return None
    return (
        f"the encode has {ours:.5g} fps and the source {theirs:.5g}, so frames of one number differ in time"
    )


def _warnings(clips: Sequence[_Clip], transfer: str | None, options: CambiOptions) -> dict[str, list[Notice]]:
    found: dict[str, list[Notice]] = {clip.video.name: [] for clip in clips}
    for clip in clips:
        earlier = found[clip.video.name]
        earlier += [one for one in clip.warnings(clip is not clips[0]) if one not in earlier]
    on_encode = found[clips[0].video.name]
    if rates := _different_rates(clips):
        on_encode.append(
            notice("different-rates", f"{rates}, and cambi_full_reference compares them; {_BY_TIME}")
        )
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
