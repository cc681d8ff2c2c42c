"""What `ladder` and `bitdepth` gather: measured sources and encodes, with their warnings and errors."""

import os
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import av

from cambi._internal import MIN_SIDE
from scoring._internal import Notice, listed, notice

from .._base.errors import Error, InputError, OutputError, SettingsError
from .._base.inputs import check_rereadable, find_videos
from .._base.progress import Progress, no_progress
from .._base.threads import thread_count
from .._encoding.codecs import Encoding
from .._measure.batch.run import run_batch
from .._measure.batch.worker import Observer
from .._measure.settings import Settings
from .._results.kinds.features import Result
from .._results.kinds.ladder import EncodeFacts, Excerpt, SourceFacts
from .encode_cache import is_own_file
from .grid import Encode

Name = str | os.PathLike[str]

_OF_A_VIDEO = ("width", "height", "frames", "fps", "bit_depth", "range", "transfer")
_REFUSED = ("reference", "crop", "start", "end")
_UNUSED = (*_REFUSED, "features", "siti", "reference_offset", "reference_stream", "complexity_height")
_FAULTS = ("incomplete", "drift")
_OFFSET_ADVICE = re.compile(r"(, or |; (?!.*, or ))[^;]*`reference_offset`")  # a study has no such setting
_FEW_THREADS = 4  # that one measurement keeps busy


class Encoded(NamedTuple):
    """A measured encode. One made elsewhere has no `encoding` and no `command`."""

    source: str
    name: str
    variant: str
    measured: Result
    encoding: Encoding | None = None
    command: str | None = None

    def facts(self) -> EncodeFacts:
        """The depth and the size are the encode's own, from before any conversion."""
        video, stated = self.measured.video, self.measured.settings["cambi"]
        is_scaled = stated["enc_width"] and not has_warning(self.measured, "encode-size-unused")
        return {
            "source": self.source,
            "name": self.name,
            "codec": str(video["codec"]),
            "width": stated["enc_width"] if is_scaled else video["width"],
            "height": stated["enc_height"] if is_scaled else video["height"],
            "qp": self.encoding.qp if self.encoding else None,
            "bit_depth": stated["enc_bitdepth"] or video["bit_depth"],
            "transfer": video["transfer"],
            "frames": video["frames"],
            "bitrate_kbps": video["bitrate_kbps"],
        }


class Study(Observer):
    """What fails is gathered in `errors` while the rest goes on."""

    def __init__(
        self,
        settings: Settings,
        *,
        threads: int | None,
        progress: Progress | None,
        output_dir: Name | None = None,
        scheduler: str | None = None,
        on_note: Callable[[str], object] | None = None,
    ) -> None:
        thread_count(threads)
        for name in _REFUSED:
            if getattr(settings, name):
                raise SettingsError(f"`{name}` has no use here; leave it out, or cut a source to measure")
        self.settings, self.output_dir = settings, None if output_dir is None else Path(output_dir)
        self.sources: dict[str, Result | None] = {}
        self.excerpts: dict[str, list[Excerpt]] = {}
        self.encodes: list[Encoded] = []
        self.errors: list[Error] = []
        self.threads, self.scheduler = threads, scheduler
        self._progress, self._on_note, self._lock = progress or no_progress, on_note, threading.Lock()
        self._warnings: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._said: set[str] = set()
        self._stores = True

    def frames(self, source: str, done: int, total: int | None) -> None:
        is_task = source.startswith(("encoding ", "all "))
        with self._lock:
            self._progress(source if is_task else f"measuring {Path(source).name}", done, total)

    def note(self, message: str) -> None:
        if self._on_note and message not in self._said and "clips are already done" not in message:
            self._said.add(message)
            self._on_note(message)

    def fail(self, error: Error) -> None:
        """One line tells of a full disk, however many files it costs."""
        if not isinstance(error, OutputError):
            self.errors.append(error)
        elif not any(isinstance(earlier, OutputError) for earlier in self.errors):
            kept = f"; finished encodes are kept in {self.output_dir}"
            self.errors.append(OutputError(f"{error}{kept if self.output_dir else ', or give `output_dir`'}"))

    def warn(self, about: str, code: str, message: str) -> None:
        self._warnings[code, _OFFSET_ADVICE.sub("", message)][about] = None

    def pass_on(self, about: str, measured: Result, but: Iterable[str] = ()) -> None:
        idle = ("out-of-range", "ends-early") if self.settings.frames else ("out-of-range",)
        for warning in measured.warnings:
            if warning["code"] not in (*idle, *but):
                self.warn(about, warning["code"], warning["message"])

    def find(self, given: Name | Sequence[Name]) -> list[str]:
        """The videos that these files and folders hold, without our own encodes."""
        found: dict[str, str] = {}
        for name in names_of(given):
            try:
                for video in find_videos([name]):
                    check_rereadable(video, "save it to a file")
                    if video == name or not self.output_dir or not is_own_file(video, self.output_dir):
                        found.setdefault(os.path.realpath(video), video)
            except InputError as error:
                self.errors.append(error)
        if not found and not self.errors:
            raise SettingsError("no source is named; give videos, or folders that hold some")
        return list(found.values())

    def measure(self, paths: Sequence[str], settings: Settings) -> dict[str, Result | Error]:
        is_worth_processes = self.scheduler or (thread_count(self.threads) > _FEW_THREADS and len(paths) > 2)
        found: dict[str, Result | Error] = {}
        for group in [paths] if is_worth_processes else [[path] for path in paths]:
            for path, outcome in self._batch(group, settings):
                found[path] = _with_cambi(outcome, keeps_frames=not settings.reference)
                self.frames(path, 1, 1)
                self.frames("all measurements", len(found), len(paths))
        return {path: found[path] for path in paths}

    def _batch(self, paths: Sequence[str], settings: Settings) -> Iterator[tuple[str, Result | Error]]:
        """What cannot be stored is still measured."""
        folder = self.output_dir / "measurements" if self.output_dir and self._stores else None
        try:
            yield from run_batch(
                paths, settings, self, threads=self.threads, folder=folder, scheduler=self.scheduler
            )
        except OutputError as error:
            if not folder:
                raise
            self._stores = False
            self.fail(error)
            yield from self._batch(paths, settings)

    def measure_sources(self, names: Sequence[str], features: Sequence[str]) -> None:
        for name, outcome in self.measure(names, replace(self.settings, features=features)).items():
            if isinstance(outcome, Error):
                self.errors.append(outcome)
            else:
                self.sources[name] = outcome
                self.pass_on(name, outcome, but=["padded-depth", "depth-change", "black-bars"])

    def measure_given(self, source: str, encodes: Sequence[Encode], reference: str | None) -> list[Encoded]:
        """Those that could be measured."""
        alike: dict[Settings, dict[str, None]] = defaultdict(dict)
        settings = [self._settings_of(encode, reference) for encode in encodes]
        for encode, own in zip(encodes, settings, strict=True):
            alike[own][os.fspath(encode.path)] = None
        outcomes = {own: self.measure(list(paths), own) for own, paths in alike.items()}
        found = []
        for encode, own in zip(encodes, settings, strict=True):
            if isinstance(outcome := outcomes[own][name := os.fspath(encode.path)], Error):
                self.errors.append(outcome)
            else:
                self.pass_on(name, outcome, but=["black-bars"])
                found.append(Encoded(source, name, encode.variant, outcome))
        return found

    def content(self, grid: Mapping[str, Any]) -> dict[str, Any]:
        """What both kinds of result hold. With no encode, the first error is raised, the others as notes."""
        for error in self.errors:
            error.args = (_OFFSET_ADVICE.sub("", str(error)),)
        errors = list(dict.fromkeys(map(str, self.errors)))
        if not self.encodes:
            for other in errors[1:]:
                self.errors[0].add_note(other)
            raise self.errors[0]
        reading = {key: value for key, value in asdict(self.settings).items() if key not in _UNUSED}
        names = dict.fromkeys(one.encoding.encoder for one in self.encodes if one.encoding)
        encoder = {"name": ", ".join(names), "pyav": av.__version__, "ffmpeg": av.ffmpeg_version_info}
        warnings: list[Notice] = [
            notice(code, f"{listed(about, 3)}: {message}")
            for (code, message), about in self._warnings.items()
        ]
        return {
            "complete": not errors and all(warning["code"] not in _FAULTS for warning in warnings),
            "settings": {**grid, "encoder": encoder if names else None, **reading},
            "errors": errors,
            "warnings": warnings,
        }

    def source_facts(self, name: str) -> SourceFacts:
        measured: Any = self.sources[name]
        facts: Any = {"source": name, **{key: measured and measured.video[key] for key in _OF_A_VIDEO}}
        return facts | {
            "cambi_mean": measured and measured.summary["cambi_mean"],
            "complete": measured and measured.complete,
        }

    def beside(self, reference: str | None) -> Settings:
        """The settings for measuring an encode. The track that was chosen is the source's."""
        own = self.settings
        return (
            replace(own, reference=reference, reference_stream=own.stream, stream=None) if reference else own
        )

    def _settings_of(self, encode: Encode, reference: str | None) -> Settings:
        stated = {"enc_bitdepth": encode.bit_depth, "enc_width": encode.width, "enc_height": encode.height}
        given: dict[str, Any] = {key: value for key, value in stated.items() if value is not None}
        return replace(self.beside(reference), cambi=replace(self.settings.cambi, **given))


def names_of(given: Name | Sequence[Name]) -> list[str]:
    return [os.fspath(one) for one in ([given] if isinstance(given, str | os.PathLike) else given)]


def has_warning(measured: Result, code: str) -> bool:
    return any(warning["code"] == code for warning in measured.warnings)


def _with_cambi(outcome: Result | Error, keeps_frames: bool) -> Result | Error:
    if isinstance(outcome, Error):
        return outcome
    if outcome.summary["cambi_mean"] is None:
        size = f"{outcome.video['width']}x{outcome.video['height']}"
        return InputError(
            f"{outcome.input}: {size} is too small for CAMBI; one side must be {MIN_SIDE} or more"
        )
    return outcome if keeps_frames else replace(outcome, frames={}, shots=None)
