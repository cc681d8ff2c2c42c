"""`clipgauge heatmap`."""

from pathlib import Path
from typing import Annotated

import typer

from scoring._internal import counted

from ..._base.errors import SettingsError
from .. import terminal
from .. import video_options as option
from ..option_groups import with_options
from ..output import check_targets

EXAMPLE = (
    "clipgauge heatmap encode.mp4 --plain -o banding.png\n"
    "clipgauge heatmap encode_8bit.mp4 encode_10bit.mp4 -o pair.png"
)


@with_options(option.PART, option.TAGS, option.SOURCE, option.CAMBI, option.ENCODE)
def heatmap(
    context: typer.Context,
    videos: Annotated[
        list[str], typer.Argument(metavar="VIDEO", help="One video, or two to draw side by side.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A frame as .png or .jpg; the whole clip as .mp4, .mov or .mkv. Default: NAME_heatmap.png.",
        ),
    ] = None,
    frame: Annotated[
        int | None,
        typer.Option(metavar="N", help="The frame to draw, from 0. Default: from the worst stretch."),
    ] = None,
    plain: Annotated[bool, typer.Option("--plain", help="Show the frame as it is beside its map.")] = False,
    threads: option.Threads = None,
) -> None:
    """Draw where the banding is, in the worst frame or in the whole clip."""
    from ..._encoding.writing import CONTAINERS
    from ..._present.heatmap import moving, still

    settings = option.settings_from(context.params)
    output = output or Path(f"{'stdin' if videos[0] == '-' else Path(videos[0]).stem}_heatmap.png")
    check_targets([output], videos)
    is_video = output.suffix.lower() in CONTAINERS
    if not is_video and output.suffix.lower() not in still.PICTURE_SUFFIXES:
        known = ", ".join([*still.PICTURE_SUFFIXES, *CONTAINERS])
        raise SettingsError(f"{output}: not a format for a heat map; end the name in one of {known}")
    if is_video and frame is not None:
        raise SettingsError(
            f"{output}: a video shows every frame; leave out --frame, or end the name in .png"
        )

    drawn: still.HeatMap | moving.HeatMapVideo
    with terminal.progress() as show:
        if is_video:
            drawn = moving.heatmap_video(
                videos, output, plain=plain, threads=threads, progress=show, settings=settings
            )
            what = counted(drawn.frames, "frame")
        else:
            drawn = still.heatmap(
                videos, frame, plain=plain, threads=threads, progress=show, settings=settings
            )
            drawn.save(output)
            scores = " and ".join(f"{score:.2f}" for score in drawn.cambi)
            what = f"frame {drawn.frame}{' (the worst)' if frame is None else ''}, CAMBI {scores}"
    terminal.warn(drawn.warnings)
    terminal.note(f"{output}: {what}")
    if not drawn.complete:
        raise typer.Exit(1)
