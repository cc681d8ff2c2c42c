"""Which features a clip goes through, and how their record becomes its result."""

from dataclasses import dataclass, field, replace

from lumaframes._internal import timing
from scoring._internal import Notice, __version__, notice, plain

from .._results.kinds.features import Result, VideoFacts, timeline, with_stretches
from .._results.summary import NOMINAL_FPS, summarise
from . import facts
from .agreement import Agreement
from .crop import BlackBars
from .feature import Feature, Setup, feature_class, offered, series_of
from .record import Format, Record
from .scaling import scaling_warnings
from .settings import Settings, to_record
from .shots import Cuts


@dataclass(frozen=True)
class FileFacts:
    """What only the file can tell. Frames that a program pushes have none of it."""

    codec: str | None = None
    stream: int | None = None
    fps: float | None = None
    assumed: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    fault: str | None = None
    has_ended: bool = True


@dataclass(frozen=True)
class Part:
    """Measured frames, with the first frame of the file and of its reference, after any crop."""

    record: Record
    first: Format
    first_of_source: Format | None = None
    file: FileFacts = field(default_factory=FileFacts)

    def followed_by(self, later: "Part") -> "Part":
        notices = [*self.file.notices, *(one for one in later.file.notices if one not in self.file.notices)]
        file = replace(later.file, notices=notices, fault=self.file.fault or later.file.fault)
        return replace(self, record=self.record.followed_by(later.record), file=file)


def setup_for(settings: Settings, first: Format, first_of_source: Format | None, threads: int = 1) -> Setup:
    source = first_of_source and facts.in_force(first_of_source, settings)
    return Setup(settings, facts.in_force(first, settings), source, threads)


def features_for(setup: Setup) -> dict[str, Feature]:
    """Those of the settings by name, after those that every clip goes through."""
    always: dict[str, Feature] = {
        "_levels": facts.SampleLevels(setup),
        "_bars": BlackBars(setup),
        "_cuts": Cuts(setup),
    }
    if setup.areas:
        always["_agreement"] = Agreement(setup)
    return always | {name: feature_class(name)(setup) for name in setup.settings.features}


def assemble(part: Part, settings: Settings, features: dict[str, Feature]) -> Result:
    record, series, drifts = part.record, series_of(settings), []
    if isinstance(agreement := features.get("_agreement"), Agreement):
        drifts = agreement.drifts(record)
        compared = [one.name for one in series if one.needs_reference]
        record = record.without(compared, [drift.rows for drift in drifts])
    frames = {name: record.series(name) for name in ("time", *(one.name for one in series))}
    summary: dict[str, float | None] = {}
    used, warnings = {}, [*part.file.notices, *facts.frame_warnings(part.first, record, settings)]
    for name, feature in features.items():
        findings = feature.finish(record)
        for one in offered(feature.series, settings):
            summary |= summarise(one.name, frames[one.name])
        summary |= findings.summary
        warnings += findings.warnings
        if name in settings.features:
            used[name] = findings.settings
    warnings += scaling_warnings(record, settings.complexity_height)
    if part.file.fault:
        message = f"{part.file.fault}; the numbers cover the {len(record)} frames that could be read"
        warnings.insert(0, notice("incomplete", message))
    result = Result(
        input=None,
        complete=not part.file.fault and not drifts,
        video=_video_facts(part, settings),
        settings=plain({"version": __version__, **to_record(settings, used)}),
        summary=plain(summary),
        frames=frames,
        warnings=warnings,
    )
    result = with_stretches(result)
    if result.banded and len(record) > 1 and not timeline(result).has_clock:
        message = f"there is no frame rate, so {NOMINAL_FPS} frames count as a second of banding; give `fps`"
        warnings.append(notice("no-rate", message))
    if not isinstance(cuts := features.get("_cuts"), Cuts):
        return result
    found = timeline(result).shots(cuts.edges(record), frames, {one.name: one.frames_back for one in series})
    return replace(result, shots=found, summary=result.summary | {"shot_count": len(found)})


def _video_facts(part: Part, settings: Settings) -> VideoFacts:
    record, file = part.record, part.file
    first, used = record.formats[0][1], facts.in_force(part.first, settings)
    clock = timing(record.columns["time"], record.columns["coded_bytes"], file.fps)
    video: VideoFacts = {
        "width": first.width,
        "height": first.height,
        "frames": len(record),
        "fps": clock.fps,
        "codec": file.codec,
        "bit_depth": first.bit_depth,
        "range": str(used.range),
        "transfer": str(used.transfer),
        "bitrate_kbps": clock.bitrate_kbps,
        "pix_fmt": first.pix_fmt,
        "rotation": part.first.rotation,
        "out_of_range": facts.out_of_range(part.first, record, settings),
        "assumed": [*facts.assumed(part.first, settings), *file.assumed],
        "start_frame": record.start,
        "duration": clock.duration,
        "whole": record.start == 0 and file.has_ended,
        "film_grain": any(format.film_grain for _, format in record.formats),
    }
    if settings.complexity_height:
        video["complexity_height"] = settings.complexity_height
    if file.stream is not None:
        video["stream"] = file.stream
    return video
