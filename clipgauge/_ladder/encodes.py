"""Making a study's encodes: try the options, plan the files, run the tasks, and measure what they wrote."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from cambi._internal import MIN_SIDE

from .._base.errors import Error, InputError, OutputError, SettingsError
from .._base.files import remove_drafts
from .._base.threads import thread_count
from .._encoding.codecs import LOSSLESS, EncoderError, Encoding, check_available
from .._encoding.conversion import NOMINAL_FPS, Format, encodable_size, storable_depth
from .._encoding.transcode import Source, ffmpeg_command, needs_trial, transcode, tried
from .._measure.batch.tasks import run_tasks
from .._measure.settings import Settings
from .._results.kinds.features import Result
from .encode_cache import EncodeCache, ending_of, holds, recipe_of
from .grid import Rung
from .sample import choose_excerpts
from .study import Encoded, Study, has_warning

FrameProgress = Callable[[int, int | None], object]

_SAID_OF_THE_SOURCE = ("assumed", "assumed-pix-fmt", "black-bars", "cambi-hlg", "interlaced", "padded-depth")
_STEADY_RATE = 0.25  # of a frame: how far a time may lie from its place


@dataclass(frozen=True)
class _EncodeTask:
    """`frames`: how many it is to have. `spans`: the source's frames that it takes, if not all."""

    video: Source
    path: Path
    encoding: Encoding
    target: Format
    frames: int
    recipe: str
    spans: Sequence[range] = ()
    threads: int | None = None
    spoils_process_on_error = True

    @property
    def source(self) -> str:
        return f"encoding {self.path.name}"

    def run(self, progress: FrameProgress) -> None:
        def show(done: int) -> None:
            progress(done, self.frames)

        threads = thread_count(self.threads)
        transcode(self.video, self.path, self.encoding, self.target, self.spans, threads, show, self.recipe)


@dataclass(frozen=True)
class _TrialTask:
    encodings: Sequence[Encoding]
    target: Format
    source: str = "trying the options"
    threads: int | None = None
    spoils_process_on_error = True

    def run(self, progress: FrameProgress) -> dict[Encoding, str | None]:
        return {encoding: tried(encoding, self.target).preset for encoding in self.encodings}


class _Planned(NamedTuple):
    source: str
    variant: str
    task: _EncodeTask
    settings: Settings  # for measuring it
    command: str


class Encodes:
    """Adds to a study the encodes of each rung at each height. `sample` is in seconds."""

    def __init__(
        self, study: Study, rungs: Sequence[Rung], heights: Sequence[int] | None, sample: float | None = None
    ) -> None:
        for rung in rungs:
            others = (
                "`codec`" if rung.encoding.holds_qp else "`codec` or `bit_depth`"
            )  # twins need both depths
            check_available(rung.encoding, f"install a build of PyAV that can, or choose another {others}")
        self._study, self._rungs, self._heights, self._sample = study, rungs, heights, sample
        self._presets: dict[tuple[Format, Encoding], str | None] = {}  # those that the encoders really use

    def make(self, names: Sequence[str], source_features: Sequence[str]) -> None:
        study = self._study
        targets = {name: found for name in names if (found := self._targets(name))}
        self._try_options(dict.fromkeys(target for found in targets.values() for target in found))
        study.measure_sources(list(targets), [*source_features, "risk"] if self._sample else source_features)
        # Encodes that are not kept are made source by source, to need less room.
        for group in [list(study.sources)] if study.output_dir else [[name] for name in study.sources]:
            with self._folder() as folder:
                cache = EncodeCache(folder, names)
                self._carry_out([plan for name in group for plan in self._plan(cache, name, targets[name])])

    def _video(self, name: str) -> Source:
        reading = (field.name for field in fields(Source) if field.name != "path")
        return Source(path=name, **{key: getattr(self._study.settings, key) for key in reading})

    def _targets(self, name: str) -> list[Format]:
        try:
            full = self._video(name).first_frame()[1]
        except InputError as error:
            self._study.errors.append(error)
            return []
        sizes = dict.fromkeys(
            encodable_size(full.width, full.height, h) for h in self._heights or [full.height]
        )
        remedy = (
            "give larger `heights`" if max(full.width, full.height) >= MIN_SIDE else "give a larger source"
        )
        for width, height in (size for size in sizes if max(size) < MIN_SIDE):
            cause = f"{width}x{height} is too small for CAMBI, which needs {MIN_SIDE} on one side"
            self._study.errors.append(InputError(f"{name}: {cause}; {remedy}"))
        return [replace(full, width=w, height=h) for w, h in sizes if max(w, h) >= MIN_SIDE]

    def _try_options(self, targets: Iterable[Format]) -> None:
        kinds = {_kind(rung.encoding): rung.encoding for rung in self._rungs if needs_trial(rung.encoding)}
        tasks = [_TrialTask([*kinds.values()], target) for target in targets if kinds]
        with closing(run_tasks(tasks, self._study, threads=self._study.threads)) as finished:
            outcomes = {task.target: outcome for task, outcome in finished}
        for target in (task.target for task in tasks):
            if isinstance(outcomes[target], Error):
                raise outcomes[target]
            for encoding, preset in outcomes[target].items():
                self._presets[target, _kind(encoding)] = preset
                if preset != encoding.preset:
                    message = (
                        f"{encoding.encoder} runs preset {encoding.preset} as {preset}, which is recorded"
                    )
                    self._study.warn(f"at {target.height}p", "other-preset", message)

    def _plan(self, cache: EncodeCache, name: str, targets: Sequence[Format]) -> Iterator[_Planned]:
        study, original, measured = self._study, self._video(name), self._study.sources[name]
        assert measured
        first, whole = original.first_frame()
        video, frames = replace(original, path=str(Path(name).absolute())), measured.video["frames"]
        # The encodes have their own size and depth, and carry as tags whatever was said of the source.
        cambi = replace(study.settings.cambi, enc_bitdepth=None, enc_width=None, enc_height=None)
        settings = replace(study.beside(name), cambi=cambi, reference_offset=0.0)
        if not (fps := measured.video["fps"]):
            message = (
                f"nothing states the frame rate: bitrates are for {NOMINAL_FPS} a second; if not, give `fps`"
            )
            study.warn(name, "assumed-fps", message)
            settings = replace(settings, fps=NOMINAL_FPS)
        elif not _is_steady(measured, whole.fps):
            whole = replace(whole, fps=fps, keeps_times=True)
        written, mark, spans = whole, "", []
        if self._sample and (excerpts := choose_excerpts(measured, self._sample, whole.fps)):
            study.excerpts[name] = excerpts
            spans = [range(one["start_frame"], one["end_frame"]) for one in excerpts]
            written, mark, frames = replace(whole, keeps_times=False), "_sample", sum(map(len, spans))
        if spans or first.luma.shape != (whole.height, whole.width) or has_warning(measured, "size-change"):
            # The encodes are compared with a lossless copy of just the pictures that they show.
            lossless = Encoding(codec=LOSSLESS, bit_depth=storable_depth(first.bit_depth))
            path, recipe = cache.place(name, f"{mark}_lossless.mkv"), recipe_of(original, written, spans)
            if not self._run([_EncodeTask(video, path, lossless, written, frames, recipe, spans)]):
                return
            settings = replace(settings, reference=str(path), reference_stream=None, frames=None)
        for size in targets:
            target, of_whole = (
                replace(one, width=size.width, height=size.height) for one in (written, whole)
            )
            for rung in self._rungs:
                preset = self._presets.get((size, _kind(rung.encoding)), rung.encoding.preset)
                encoding, ending = replace(rung.encoding, preset=preset), ending_of(rung, size.height)
                path = cache.place(name, mark + ending)
                recipe = recipe_of(original, encoding, encoding.ffmpeg_options(), target, spans)
                command = ffmpeg_command(
                    original, first, encoding, of_whole, path.name.replace(mark + ending, ending)
                )
                task = _EncodeTask(video, path, encoding, target, frames, recipe, spans)
                yield _Planned(name, rung.variant, task, settings, command)

    def _carry_out(self, plans: Sequence[_Planned]) -> None:
        kept = [plan for plan in plans if holds(plan.task.path, plan.task.recipe)]
        if kept:
            self._study.note(
                f"{len(kept)} of {len(plans)} encodes are already in {self._study.output_dir}; skipped"
            )
        outcomes = self._encode_and_measure(plans)
        if damaged := [plan for plan in kept if isinstance(outcomes.get(plan.task.path), Error)]:
            for plan in damaged:
                with suppress(OSError):
                    plan.task.path.unlink()
            outcomes |= self._encode_and_measure(damaged)
        for source, variant, task, _, command in plans:
            if isinstance(outcome := outcomes.get(task.path), Error):
                self._study.errors.append(outcome)
            elif outcome:
                self._study.pass_on(task.path.name, outcome, but=_SAID_OF_THE_SOURCE)
                self._study.encodes.append(
                    Encoded(source, task.path.name, variant, outcome, task.encoding, command)
                )

    def _encode_and_measure(self, plans: Sequence[_Planned]) -> dict[Path, Result | Error]:
        made, outcomes = self._run([plan.task for plan in plans]), {}
        for settings in dict.fromkeys(plan.settings for plan in plans):
            own = {
                str(plan.task.path): plan for plan in plans if plan.settings == settings and plan.task in made
            }
            for path, outcome in self._study.measure(list(own), settings).items():
                outcomes[Path(path)] = (
                    outcome if isinstance(outcome, Error) else self._checked(own[path], outcome)
                )
        return outcomes

    def _checked(self, plan: _Planned, measured: Result) -> Result | Error:
        source = self._study.sources[plan.source]
        is_damaged = has_warning(measured, "incomplete") and source and source.complete
        if measured.video["frames"] == plan.task.frames and not is_damaged:
            return measured
        return EncoderError(
            f"{plan.source}: its encode {plan.task.path.name} does not decode to {plan.task.frames} "
            "frames; check that the source is not being written to, or choose another `codec`"
        )

    def _run(self, tasks: Sequence[_EncodeTask]) -> list[_EncodeTask]:
        """Those whose files are there afterwards."""
        study, missing = self._study, [task for task in tasks if not holds(task.path, task.recipe)]
        failed = set()
        outcomes = run_tasks(
            missing, study, threads=study.threads, scheduler=study.scheduler if missing else None
        )
        try:
            for done, (task, outcome) in enumerate(outcomes, 1):
                study.frames(task.source, 1, 1)
                study.frames("all encodes", done, len(missing))
                if isinstance(outcome, SettingsError):
                    raise outcome
                if isinstance(outcome, Error):
                    study.fail(outcome)
                    failed.add(task.path)
        finally:
            outcomes.close()
            for task in missing:
                remove_drafts(task.path.parent, {task.path.name})
        return [task for task in tasks if task.path not in failed]

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        if self._study.output_dir:
            yield self._study.output_dir
            return
        try:  # a cluster is likelier to share the working folder than the temporary one
            scratch = tempfile.TemporaryDirectory(
                prefix=".clipgauge-", dir="." if self._study.scheduler else None
            )
        except OSError as error:
            raise OutputError(
                f"no temporary folder can be made ({error.strerror}); give `output_dir`"
            ) from error
        with scratch as name:
            yield Path(name)


def _is_steady(measured: Result, fps: float) -> bool:
    every, times = measured.settings["every"], enumerate(measured.frames["time"])
    return all(time is None or abs(time * fps - at * every) < _STEADY_RATE for at, time in times)


def _kind(encoding: Encoding) -> Encoding:
    """The same for all values of one rate control."""
    any_value: dict[str, Any] = {name: 30 for name in ("crf", "qp", "bitrate") if getattr(encoding, name)}
    return replace(encoding, **any_value)
