"""`clipgauge cambi`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..._base.errors import SettingsError
from ..._compat.libvmaf import cambi_options, log_text
from .. import terminal
from .. import video_options as option
from ..option_groups import with_options
from ..output import check_targets, deliver

EXAMPLE = "clipgauge cambi encode.mp4 --reference source.mp4 --feature cambi=topk=0.1 -o log.xml"
_OUTPUT, _CAMBI, _SOURCE = "Output", "CAMBI", "Comparing with the source"


class LogFormat(StrEnum):
    JSON = "json"
    CSV = "csv"
    XML = "xml"
    SUB = "sub"


@with_options(option.SOURCE, option.CAMBI, option.ENCODE)
def cambi(
    context: typer.Context,
    video: Annotated[str, typer.Argument(metavar="VIDEO", help="A file, or - for a pipe.")],
    reference: Annotated[
        str | None,
        typer.Option(
            "--reference", "-r", metavar="SOURCE", help="Also score the source. Frames pair by number."
        ),
    ] = None,
    feature: Annotated[
        list[str] | None,
        typer.Option(metavar="STRING", help="Options as libvmaf takes them; flags change them."),
    ] = None,
    format: Annotated[
        LogFormat | None,
        typer.Option(help="Default: by the extension of --output, else json.", rich_help_panel=_OUTPUT),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the log to this file.", rich_help_panel=_OUTPUT
        ),
    ] = None,
    heatmaps_path: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write a raw 16-bit heat map file for each scale.", rich_help_panel=_OUTPUT
        ),
    ] = None,
    eotf: Annotated[
        str | None,
        typer.Option(
            metavar="bt1886|pq",
            help="As --cambi-eotf. Default: bt1886, whatever the tags say.",
            rich_help_panel=_CAMBI,
        ),
    ] = None,
    src_width: Annotated[
        int | None, typer.Option(metavar="N", help="Score the source at this width.", rich_help_panel=_SOURCE)
    ] = None,
    src_height: Annotated[
        int | None,
        typer.Option(metavar="N", help="Score the source at this height.", rich_help_panel=_SOURCE),
    ] = None,
    full_ref: Annotated[
        bool | None,
        typer.Option(
            "--full-ref/--no-full-ref", help="Default: on with --reference.", rich_help_panel=_SOURCE
        ),
    ] = None,
    cambi_max_val: option.MaxVal = None,
    cambi_topk: Annotated[
        float | None, typer.Option(metavar="X", help="Another name for --topk.", rich_help_panel=_CAMBI)
    ] = None,
    frames: option.Frames = None,
    every: option.Every = None,
    threads: option.Threads = None,
) -> None:
    """Measure banding with the options and the logs of libvmaf."""
    if feature and len(feature) > 1:
        raise SettingsError("--feature is given more than once; run once for each set of options")
    options = cambi_options(feature[0] if feature else None, context.params)
    reading = option.settings_from(
        {name: context.params[name] for name in ("frames", "every", *option.SOURCE)}
    )
    check_targets([output], filter(None, [video, reference]))
    by_suffix = {f".{kind}": kind for kind in LogFormat}.get(output.suffix.lower() if output else "")

    from ..._compat.cambi_run import measure_cambi

    with terminal.progress() as show:
        log = measure_cambi(
            video, reference, options, reading, threads, lambda done, total: show(video, done, total)
        )
    for name, warnings in log.warnings.items():
        terminal.warn(warnings, name)
    deliver(log_text(log, format or by_suffix or LogFormat.JSON), output)
    if not log.complete:
        raise typer.Exit(1)
