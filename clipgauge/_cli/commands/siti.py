"""`clipgauge siti`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._compat.siti_tools import SITI_TOOLS_VERSION, siti_csv, siti_json, siti_options, used_settings
from ..._measure.settings import Settings
from ..._results.kinds.features import Result
from .. import terminal
from .. import video_options as option
from ..option_groups import with_options
from ..output import check_targets, deliver

EXAMPLE = "clipgauge siti source.mp4 -n 100 -f csv -o siti.csv"
_DEFAULTS = Settings().siti


class SitiFormat(StrEnum):
    JSON = "json"
    CSV = "csv"


def _flag(names: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    return typer.Option(*names.split(), metavar=metavar, help=text, rich_help_panel=panel)


_output = partial(_flag, panel="Output")
_signal = partial(_flag, panel="Reading the video")
_display = partial(_flag, panel="SI and TI")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(SITI_TOOLS_VERSION)
        raise typer.Exit


def _show_help(context: typer.Context, wanted: bool) -> None:
    if wanted:
        print(context.get_help())
        raise typer.Exit


@with_options(option.SOURCE)
def siti(
    context: typer.Context,
    video: Annotated[str, typer.Argument(metavar="VIDEO", help="A file, or - for a pipe.")],
    settings: Annotated[
        Path | None, _flag("-s --settings", "RESULT.json", "Use a result's settings in place of the flags.")
    ] = None,
    num_frames: Annotated[
        int, typer.Option("-n", "--num-frames", metavar="N", min=0, help="Read N frames; 0 is all.")
    ] = 0,
    max_frames: Annotated[
        int | None, _output("--max-frames", "N", "The length to show in the progress bar of a pipe.")
    ] = None,
    format: Annotated[
        SitiFormat | None, _output("-f --format", None, "Default: by the extension of -o, else json.")
    ] = None,
    output: Annotated[
        Path | None, _output("-o --output-file --output", "FILE", "Write here, not to standard output.")
    ] = None,
    verbose: Annotated[
        bool, _output("-v --verbose", None, "List settings and values on standard error.")
    ] = False,
    show_histogram: Annotated[
        bool, _output("--show-histogram", None, "Draw the first frame's luma on standard error.")
    ] = False,
    quiet: Annotated[bool, _output("-q --quiet", None, "Show no progress bar.")] = False,
    calculation_domain: Annotated[
        str | None, _display("-c --calculation-domain", "pq|pu21", f"Default: {_DEFAULTS.domain}.")
    ] = None,
    hdr_mode: Annotated[
        str | None, _signal("-m --hdr-mode --transfer", "sdr|hdr10|hlg", "Default: by the tags, else sdr.")
    ] = None,
    bit_depth: Annotated[
        int | None, _signal("-b --bit-depth", "N", "Depth of raw video; any other is checked against it.")
    ] = None,
    color_range: Annotated[
        str | None, _signal("-r --color-range --range", "limited|full", "Default: by the tags, else limited.")
    ] = None,
    legacy: option.Legacy = None,
    eotf_function: Annotated[
        str | None, _display("-e --eotf-function", "bt1886|inv_srgb", f"For SDR. Default: {_DEFAULTS.eotf}.")
    ] = None,
    gamma: Annotated[
        float | None, _display("-g --gamma", "X", f"The power of bt1886. Default: {_DEFAULTS.gamma}.")
    ] = None,
    l_max: option.LMax = None,
    l_min: option.LMin = None,
    pu21_mode: option.Pu21Mode = None,
    hlg_curve: option.HlgCurve = None,
    threads: option.Threads = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    short_help: Annotated[bool, typer.Option("-h", callback=_show_help, is_eager=True, hidden=True)] = False,
) -> None:
    """Measure SI and TI with the flags and the output of siti-tools."""
    options = siti_options(context.params, settings)
    reading = option.settings_from(
        {"frames": num_frames or None, **{name: context.params[name] for name in option.SOURCE}}
    )
    check_targets([output], [video])

    from ..._compat.siti_run import histogram_lines, measure_siti

    with terminal.progress() as show:
        result, first = measure_siti(
            video,
            options,
            reading,
            threads,
            lambda done, total: None if quiet else show(video, done, total or max_frames),
        )
    for line in (*(histogram_lines(first) if show_histogram else ()), *(_details(result) if verbose else ())):
        terminal.note(line)
    terminal.warn(result.warnings, video)
    if format is SitiFormat.CSV or (not format and output and output.suffix.lower() == ".csv"):
        # On standard output, siti-tools ends its CSV with an empty line.
        deliver(siti_csv(result) + ("" if output else "\n"), output)
    else:
        deliver(siti_json(result), output)
    if not result.complete:
        raise typer.Exit(1)


def _details(result: Result) -> list[str]:
    settings = ", ".join(f"{name} {value}" for name, value in used_settings(result).items())
    values = zip(result.frames["si"], result.frames["ti"], strict=True)
    return [settings, *(f"frame {number}: SI {si}, TI {ti}" for number, (si, ti) in enumerate(values, 1))]
