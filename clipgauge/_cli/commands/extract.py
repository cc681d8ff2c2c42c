"""`clipgauge extract`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..._base.errors import InputError, Interrupted, SettingsError
from ..._base.inputs import find_videos, read_list
from ..._base.text import csv_text
from ..._base.threads import thread_count
from ..._measure.batch.store import place_for_incomplete
from ..._measure.feature import check_features, summary_keys
from ..._measure.gate import Limit
from ..._measure.settings import Settings
from ..._present.clips import clip_warnings
from ..._present.verdicts import breach_in_words
from ..._results.kinds.features import Result, with_stretches
from .. import terminal
from .. import video_options as option
from ..batch import measure_all
from ..option_groups import with_options
from ..output import OUTPUT, Destination, Format, deliver

EXAMPLE = """\
clipgauge extract encode.mp4 --reference source.mp4
clipgauge extract clips/ --fail-if "cambi_worst_second>=5" -o features.json"""

_SAVED_SUFFIXES = (".json", ".jsonl")
_FAILED, _OVER_A_LIMIT = 1, 3


@with_options(
    OUTPUT,
    option.REFERENCE,
    option.PART,
    option.BATCH,
    option.TAGS,
    option.SOURCE,
    option.SITI,
    option.CAMBI,
    option.ENCODE,
    {"cambi_max_val": option.MaxVal},
)
def extract(
    context: typer.Context,
    videos: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="VIDEO",
            help="Files, folders, a pattern such as %04d.png, - for a pipe, or saved results.",
        ),
    ] = None,
    features: option.Features = None,
    fail_if: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help='Exit with 3 if, say, "cambi_worst_second>=5". Repeatable.'),
    ] = None,
    cambi_limit: option.CambiLimit = None,
    complexity_height: option.ComplexityHeight = None,
    threads: option.Threads = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="RESULT.json", help="Use a saved result's settings; flags change them."),
    ] = None,
    per_shot: Annotated[
        bool,
        typer.Option("--per-shot", help="A row for each shot (table and CSV).", rich_help_panel="Output"),
    ] = False,
    per_frame: Annotated[
        bool,
        typer.Option("--per-frame", help="A row for each frame (table and CSV).", rich_help_panel="Output"),
    ] = False,
) -> None:
    """Measure the complexity (SI, TI) and the banding (CAMBI) of videos.

    Says where each one bands and, with --reference, whether the source already does. Several clips give one
    JSON document a line (.json or .jsonl). -o banding.srt writes the banded stretches as subtitles.
    """
    chosen = option.settings_from(context.params, Settings.load(settings) if settings else Settings())
    thread_count(threads)
    files_from, folder, scheduler = (context.params[name] for name in option.BATCH)
    output_dir = Path(folder) if folder else None
    names = [*(videos or ()), *(read_list(Path(files_from)) if files_from else ())]
    if not names:
        raise SettingsError("no video is named; give files, folders, or - for standard input")
    if per_frame and per_shot:
        raise SettingsError("--per-frame and --per-shot make different tables; give one of them")
    files = [name for name in names if name.lower().endswith(_SAVED_SUFFIXES)]
    saved = _saved_results(files, option.settings_from(context.params), cambi_limit)
    sources, all_found = _expand([name for name in names if name not in files])
    check_features(chosen)
    keys = [
        *(key for result in saved for key in result.summary),
        *(summary_keys(chosen) if sources or not saved else ()),
    ]
    limits = [Limit.parse(text, dict.fromkeys(keys)) for text in fail_if or ()]
    destination = Destination(
        "features", context.params, [*sources, *files, *filter(None, [files_from, chosen.reference])]
    )
    if destination.format == ".srt" and (len(sources) + len(saved) > 1 or "cambi_mean" not in keys):
        raise SettingsError(
            f"{destination.path}: subtitles show the banding of one video; give one, with cambi"
        )

    streams = per_frame and destination.format == Format.CSV and not destination.path
    stream = (
        _Stream(sources[0])
        if streams and len(sources) == 1 and not (saved or output_dir or scheduler)
        else None
    )

    def write(results: Sequence[Result]) -> None:
        for message in clip_warnings((str(result.input), result) for result in results):
            terminal.warning(message)
        documents = [result.to_dict() for result in results]
        if stream and results:
            destination.draw(documents)
        elif results:
            destination.write(documents, per_frame=per_frame, per_shot=per_shot)

    try:
        results = [*saved, *measure_all(sources, chosen, threads, output_dir, scheduler, stream)]
    except Interrupted as interrupt:
        if interrupt.result:
            _keep_complete_files(destination)
            write([*saved, *interrupt.result])
        raise
    write(results)
    verdicts = set(_judge(results, limits))
    if (
        not all_found
        or _FAILED in verdicts
        or sum(result.complete for result in results) < len(sources) + len(saved)
    ):
        raise typer.Exit(_FAILED)
    if verdicts:
        raise typer.Exit(_OVER_A_LIMIT)


class _Stream:
    """Writes each frame's row of the CSV as soon as it is measured."""

    def __init__(self, source: str) -> None:
        self._source, self._has_header = source, False

    def __call__(self, number: int, values: dict[str, float | None]) -> None:
        text = csv_text([{"input": self._source, "frame": number, **values}])
        deliver(text.partition("\n")[2] if self._has_header else text, None)
        self._has_header = True


def _saved_results(files: Sequence[str], given: Settings, cambi_limit: float | None) -> list[Result]:
    if files and given != Settings(cambi_limit=given.cambi_limit):
        raise SettingsError(
            f"{files[0]}: is a saved result, so only --cambi-limit can change; or give the video"
        )
    return [with_stretches(result, cambi_limit) for name in files for result in Result.load_all(name)]


def _expand(names: Sequence[str]) -> tuple[list[str], bool]:
    sources, all_found = [], True
    for name in names:
        try:
            sources += find_videos([name])
        except InputError as error:
            terminal.error(str(error))
            all_found = False
    return list(dict.fromkeys(sources)), all_found


def _keep_complete_files(destination: Destination) -> None:
    destination.plot = None
    if destination.path:
        destination.path = place_for_incomplete(destination.path)
        terminal.note(f"interrupted; writing what was measured to {destination.path}")


def _judge(results: Sequence[Result], limits: Sequence[Limit]) -> Iterator[int]:
    """Tell of each limit that is broken or cannot be checked, and give the exit status for it."""
    for result in results:
        for limit in limits:
            value = result.summary.get(limit.key)
            if value is None:
                terminal.error(
                    f"{result.input}: has no {limit.key}, so {limit} cannot be checked; drop that limit"
                )
                yield _FAILED
            elif limit.holds(value):
                terminal.note(f"failed: {breach_in_words(result, limit)}")
                yield _OVER_A_LIMIT
