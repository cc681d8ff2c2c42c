"""`clipgauge extract`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..._base.errors import InputError, SettingsError
from ..._base.inputs import find_videos, read_list
from ..._base.threads import thread_count
from ..._measure.feature import summary_keys
from ..._measure.gate import Limit
from ..._measure.settings import Settings
from ..._present.kinds import extract_view
from ..._present.wording import clip_warnings
from ..._results.kinds.features import Result
from .. import terminal
from .. import video_options as option
from ..batch import measure_all
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption

EXAMPLE = 'clipgauge extract encode.mp4 clips/ --fail-if "cambi_mean>5" -o features.json'


@with_options(
    option.REFERENCE, option.PART, option.TAGS, option.SOURCE, option.SITI, option.CAMBI, option.ENCODE
)
def extract(
    context: typer.Context,
    videos: Annotated[
        list[str] | None,
        typer.Argument(metavar="VIDEO", help="Files, folders, a pattern such as %04d.png, or - for a pipe."),
    ] = None,
    files_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="More videos, one path a line.")
    ] = None,
    features: option.Features = None,
    cambi_limit: option.CambiLimit = None,
    threads: option.Threads = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    per_frame: Annotated[
        bool, typer.Option("--per-frame", help="A row for each frame (table and CSV).")
    ] = False,
    fail_if: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help='Exit with 3 if, say, "cambi_mean>5". Repeatable.'),
    ] = None,
    output_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep a JSON file per clip here, and skip those done.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="RESULT.json", help="Use a saved result's settings; flags change them."),
    ] = None,
    cambi_max_val: option.MaxVal = None,
) -> None:
    """Measure the complexity (SI, TI) and the banding (CAMBI) of videos."""
    chosen = option.settings_from(context.params, Settings.load(settings) if settings else Settings())
    limits = [Limit.parse(text, summary_keys(chosen)) for text in fail_if or ()]
    thread_count(threads)
    names = [*(videos or ()), *(read_list(files_from) if files_from else ())]
    if not names:
        raise SettingsError("no video is named; give files, folders, or - for standard input")
    sources, all_found = _expand(names)
    destination = Output(output, format, plot, [*sources, *filter(None, [files_from])])

    results = measure_all(sources, chosen, threads, output_dir, scheduler)
    if results:
        for message in clip_warnings((str(result.input), result) for result in results):
            terminal.warning(message)
        destination.write(
            [result.to_dict() for result in results],
            rows=lambda: extract_view.frame_rows(results) if per_frame else map(Result.to_row, results),
            lines=lambda: (extract_view.frame_lines if per_frame else extract_view.clip_lines)(results),
        )
    all_judged, all_within = _judge(results, limits)
    if not (all_found and all_judged and sum(result.complete for result in results) == len(sources)):
        raise typer.Exit(1)
    if not all_within:
        raise typer.Exit(3)


def _expand(names: Sequence[str]) -> tuple[list[str], bool]:
    sources, all_found = [], True
    for name in names:
        try:
            sources += find_videos([name])
        except InputError as error:
            terminal.error(str(error))
            all_found = False
    return list(dict.fromkeys(sources)), all_found


def _judge(results: Sequence[Result], limits: Sequence[Limit]) -> tuple[bool, bool]:
    all_judged = all_within = True
    for result in results:
        for limit in limits:
            if result.summary[limit.key] is None:
                terminal.error(
                    f"{result.input}: has no {limit.key}, so {limit} cannot be checked; drop that limit"
                )
                all_judged = False
            elif limit.holds(value := result.summary[limit.key] or 0):
                terminal.note(
                    f"failed: {result.input}: {limit.key} is {value:.4g}, which breaks the limit {limit}"
                )
                all_within = False
    return all_judged, all_within
