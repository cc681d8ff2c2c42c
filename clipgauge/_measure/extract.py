"""One decode of a file, feeding every feature: in one go, from a checkpoint on, or a part of it."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from lumaframes import Frame, Video
from lumaframes._internal import Index
from scoring._internal import Notice, notice
from siti._internal import Area

from .._base.errors import InputError, Interrupted, SettingsError
from .._base.inputs import is_pipe
from .._results.kinds.features import Result
from . import reference
from .agreement import Agreement
from .assembly import FileFacts, Part, assemble, features_for, setup_for
from .crop import cropper, crops_of
from .feature import Feature, Setup, check_features, feature_class, series_of
from .loop import FrameLoop, OnFrame, catching_up
from .reading import Selection, Window, first_frame, frames_to_expect, open_video, share_threads
from .record import Format
from .settings import Crop, Settings, settings_with

FrameProgress = Callable[[int, int | None], object]

CHECKPOINT_SECONDS = 10.0


def extract(
    source: str | os.PathLike[str],
    *,
    threads: int | None = None,
    progress: FrameProgress | None = None,
    on_frame: OnFrame | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Result:
    """Measure a video.

    source: a file, a numbered sequence of pictures, or "-" for standard input.
    threads: how many may work at once, the decoder's included; by default all cores are used.
    progress: called in the caller's thread with the frames read and the frames expected, if known.
        An exception from it stops the measurement.
    on_frame: called in frame order with each measured frame's number and a dict of its values by series.
    settings, changes: a `Settings`, and any of its fields to change, such as `features=["cambi"]`.

    Returns a `Result`. A damaged file gives what could be read, with `complete` false; one with no frames
    raises `InputError`. After Ctrl-C, the `KeyboardInterrupt` has what was measured as its `result`.

    SI and TI are those of ITU-T Recommendation P.910 (10/2023), "Subjective video quality assessment methods
    for multimedia applications". CAMBI is from P. Tandon, M. Afonso, J. Sole and L. Krasula, "CAMBI:
    Contrast-aware Multiscale Banding Index", Picture Coding Symposium, 2021.

    >>> result = clipgauge.extract("encode.mp4", reference="source.mp4", features=["cambi"])
    >>> list(result.frames)
    ['time', 'cambi', 'cambi_source', 'cambi_added']
    """
    settings = settings_with(settings, changes)
    return Measurement(os.fspath(source), settings, threads, progress, _without_time(on_frame)).run()


def _without_time(on_frame: OnFrame | None) -> OnFrame | None:
    if on_frame is None:
        return None
    return lambda number, values: on_frame(number, {key: values[key] for key in values if key != "time"})


@dataclass(frozen=True)
class Plan:
    """What is decided once for a clip, and holds for all its parts."""

    crop: Crop | None = None
    source_crop: Crop | None = None
    match: reference.Match | None = None
    areas: tuple[Area, Area] | None = None  # those of the match, within the crops


@dataclass
class Measurement:
    """on_frame: gets "time" beside the series. On a pipe it may be called from another thread.
    plan: made when it is first needed, unless it is given.
    make_features: gives the features by name; by default those of the settings, and the shots.
    """

    source: str
    settings: Settings
    threads: int | None = None
    progress: FrameProgress | None = None
    on_frame: OnFrame | None = None
    plan: Plan | None = None
    make_features: Callable[[Setup], dict[str, Feature]] = features_for

    def __post_init__(self) -> None:
        check_features(self.settings)
        self._decoding, self._measuring = share_threads(self.threads)
        self._features: dict[str, Feature] = {}
        self._so_far: Callable[[], Part] | None = None

    @property
    def is_divisible(self) -> bool:
        """Whether parts that are measured apart give the result of one run."""
        has_pipe = is_pipe(self.source) or is_pipe(self.settings.reference or self.source)
        return not has_pipe and all(feature_class(name).is_divisible for name in self.settings.features)

    def run(self, done: Part | None = None, save: Callable[[Plan, Part], object] | None = None) -> Result:
        """done: the first frames, from a checkpoint. save: gets a checkpoint now and then."""

        def checkpoint() -> None:
            part = self._joined(done)
            if save and part and len(part.record) > 1:
                # Without its last frame, so that a resumed run has one to read.
                record = part.record.between(part.record.start, part.record.stop - 1)
                save(self.planned(), replace(part, record=record))

        try:
            # Damage shifts the numbers of the frames, so a file that has some is read from its start.
            seeks = not done.file.fault if done else self.settings.start
            index = self.index() if seeks else None
            window = Window.of(self.settings, index)
            if done:
                window = window._replace(
                    start=done.record.stop, most_frames=window.most_frames - len(done.record)
                )
            part = self.measure(
                window, index, done.record.start if done else None, checkpoint if save else None
            )
            return self.result(done.followed_by(part) if done else part)
        except KeyboardInterrupt:
            measured = self._joined(done)
            if not measured or not measured.record:
                raise
            checkpoint()
            raise Interrupted(self.result(measured, is_interrupted=True)) from None

    def index(self) -> Index | None:
        if is_pipe(self.source):
            return None
        with open_video(self.source, self.settings, 1) as video:
            return video.index()

    def planned(self) -> Plan:
        if self.plan is None:
            source, settings = self.source, self.settings
            with self._named_errors():
                crop, source_crop = crops_of(source, settings, self._decoding)
                match = reference.match(source, settings, self._decoding) if settings.reference else None
                source_crop, areas = reference.cropped_alike(source, settings, match, crop, source_crop)
            self.plan = Plan(crop, source_crop, match, areas)
        return self.plan

    def measure(
        self,
        window: Window,
        index: Index | None,
        origin: int | None = None,
        checkpoint: Callable[[], object] | None = None,
    ) -> Part:
        """The window's frames. `origin` is the first frame of the whole measurement, if that lies before."""
        settings, plan = self.settings, self.planned()
        decoding = max(self._decoding // 2, 1) if plan.match else self._decoding
        crop, crop_source = cropper(plan.crop), cropper(plan.source_crop)
        with self._named_errors(), ExitStack() as stack:
            video = stack.enter_context(open_video(self.source, settings, decoding))
            pairing = (
                stack.enter_context(reference.paired(settings, plan.match, decoding)) if plan.match else None
            )
            seeks = bool(index and window.start)
            frames: Iterator[Frame] = iter(()) if seeks else iter(video)
            frame = first_frame(open_video(self.source, settings, 1)) if seeks else next(frames)
            first, frames = Format.of(crop(frame)), chain(iter([frame]), frames)
            first_of_source = Format.of(crop_source(pairing.first)) if pairing else None
            setup = setup_for(settings, first, first_of_source, self._measuring)._replace(areas=plan.areas)
            self._features = self.make_features(setup)
            shown = ["time", *(series.name for series in series_of(settings))]
            is_live = bool(self.on_frame) and is_pipe(self.source)
            loop = FrameLoop(setup, self._features.values(), origin, self.on_frame, shown, is_live)
            stack.enter_context(closing(loop))
            if seeks:
                frames = video.frames_from(max(window.start - loop.lead_in, 0), index)
            selection = Selection(frames, window, loop.lead_in, loop.lead_out)

            def so_far() -> Part:
                record = loop.record()
                has_ended = selection.reaches_end or record.stop == video.expected_frames
                return Part(record, first, first_of_source, _file_facts(video, pairing, has_ended))

            self._so_far = so_far
            expected = frames_to_expect(video, settings)
            done = window.start - origin if origin is not None else 0
            due = time.monotonic() + CHECKPOINT_SECONDS
            with _finishing(loop), catching_up(loop) as add:
                for frame, is_asked in selection:
                    source = pairing.source_of(frame) if pairing else None
                    add(frame.number, frame.elapsed, crop(frame), source and crop_source(source), is_asked)
                    done += is_asked
                    if self.progress and is_asked:
                        self.progress(done, expected if expected and done <= expected else None)
                    if checkpoint and time.monotonic() > due:
                        checkpoint()
                        due = time.monotonic() + CHECKPOINT_SECONDS
            if self.progress and done != expected:
                self.progress(done, done)
            part = so_far()
            self._so_far = lambda: part  # lets go of the video and of the loop's own record
            return part

    def result(self, part: Part, is_interrupted: bool = False) -> Result:
        settings, plan = self.settings, self.planned()
        setup = setup_for(settings, part.first, part.first_of_source)._replace(areas=plan.areas)
        features = self._features or self.make_features(setup)
        with self._named_errors():
            result = replace(assemble(part, settings, features), input=self.source)
        if settings.crop:
            result.video["crop"] = plan.crop.to_dict() if plan.crop else None
        if settings.reference and plan.match:
            result = replace(result, reference={"input": settings.reference, "offset": plan.match.offset})
        if is_interrupted:
            message = f"interrupted; the numbers cover the {len(part.record)} frames measured until then"
            result.warnings.insert(0, notice("interrupted", message))
            result.video["whole"] = False
        return replace(result, complete=result.complete and not is_interrupted)

    def _joined(self, done: Part | None) -> Part | None:
        part = self._so_far() if self._so_far else None
        return done.followed_by(part) if done and part else done or part

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, SettingsError) as error:
            if str(error).startswith((self.source, "standard input", self.settings.reference or self.source)):
                raise
            raise type(error)(
                f"{'standard input' if self.source == '-' else self.source}: {error}"
            ) from error


@contextmanager
def _finishing(loop: FrameLoop) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        with suppress(Exception):  # it may have struck anywhere, but what is in the record stands
            loop.finish()
        raise
    loop.finish()


def _file_facts(video: Video, pairing: reference.Pairing | None, has_ended: bool) -> FileFacts:
    of_source = pairing.notices(video, has_ended) if pairing else []
    return FileFacts(
        codec=video.codec,
        stream=video.stream,
        fps=video.fps,
        assumed=["pix_fmt"] if video.assumed_pix_fmt else [],
        notices=[*(notice(*found) for found in video.notices), *of_source],
        fault=video.fault or (pairing.fault if pairing else None),
        has_ended=has_ended,
    )


def check_same_pictures(
    first: str, second: str, settings: Settings, threads: int | None = None
) -> list[Notice]:
    """Raise `InputError` if two videos show different pictures; else give warnings about `first`, if any.

    They say where the two drift apart, and whether one starts or ends first. Both are decoded whole.
    """
    paired = replace(
        settings, reference=second, reference_offset=None, reference_stream=settings.stream, crop=None
    )
    measurement = Measurement(first, paired, threads, make_features=lambda setup: {"": Agreement(setup)})
    match = measurement.planned().match
    part = measurement.measure(Window.of(paired), None)
    with measurement._named_errors():
        found = measurement._features[""].finish(part.record).warnings
    if match and match.offset:
        found.insert(0, notice("offset", f"its first frame is at {match.offset:.3f} s of {second}"))
    return found + [one for one in part.file.notices if one["code"] == "ends-early"]
