"""`clipgauge ladder`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._encoding.codecs import CODECS
from ..._ladder.grid import Encode, LadderGrid
from .. import ladder_options as parse
from .. import terminal, video_options
from ..ladder_options import ENCODING_PANEL, RUNNING_PANEL, option
from ..option_groups import Group, with_options
from ..output import OUTPUT

EXAMPLE = (
    "clipgauge ladder source.mp4 --codec h264,av1 --crf 22,30,38 "
    '--require "vmaf_mean>=93" --require "cambi_worst_second<5"\n'
    'clipgauge ladder source.mp4 --variant "grain: film-grain=8" --sample 20\n'
    "clipgauge ladder source.mp4 --encodes encodes/"
)

_GRID: Group = {
    "codec": option(str, "LIST", f"Any of {', '.join(CODECS)}. Default: av1."),
    "crf": option(str, "LIST", "As 22,30, or by codec as h264:22,30,av1:30,45. Default: four usual ones."),
    "qp": option(str, "LIST", "Constant quantisers, in place of --crf."),
    "bitrate": option(str, "LIST", "Target bitrates in kbit/s, in place of --crf."),
    "heights": option(str, "LIST", "Never above the source's, which is the default."),
    "bit_depth": option(str, "LIST", "Default: 8,10."),
}
_CHOICE: Group = {
    "require": option(list[str], "LIMIT", 'Name the cheapest encode with, say, "vmaf_mean>=93". Repeatable.'),
    "encodes": option(
        list[str], "[VARIANT=]PATH", "Encode nothing: measure this file or folder instead. Repeatable."
    ),
    "vmaf_model": video_options.VmafModel,
    "cambi_limit": video_options.CambiLimit,
}
_VARIANTS: Group = {
    "variants": option(
        list[str],
        '"NAME: OPTIONS"',
        "Also encode with these options. Repeatable.",
        ENCODING_PANEL,
        "--variant",
    )
}
_PART: Group = {
    "sample": option(float, "SECONDS", "Encode only this much of each source, in excerpts.", RUNNING_PANEL),
    "frames": video_options.Frames,
}


@with_options(
    _GRID,
    _CHOICE,
    OUTPUT,
    parse.ENCODER,
    _VARIANTS,
    parse.RUNNING,
    _PART,
    video_options.TAGS,
    video_options.SOURCE,
    video_options.CAMBI,
)
def ladder(
    context: typer.Context,
    videos: Annotated[list[str], typer.Argument(metavar="SOURCE", help="Videos, or folders of them.")],
) -> None:
    """Find the cheapest encode of a source that looks good and does not band."""
    from ..._ladder.ladder import ladder

    given = context.params
    encodes = list(map(_encode, given["encodes"] or ()))
    if encodes:
        parse.refuse_unused(
            given, [*_GRID, *parse.ENCODER, *_VARIANTS, "sample"], "has no use with `encodes`"
        )
    study = partial(
        ladder,
        videos,
        None if encodes else _grid(given),
        require=given["require"] or (),
        encodes=encodes or None,
        on_note=terminal.note,
        **{name: given[name] for name in ("sample", "output_dir", "scheduler")},
    )
    inputs = [*videos, *(str(one.path) for one in encodes)]
    parse.run(study, given, parse.destination_for("ladder", given, inputs))


def _grid(given: dict[str, Any]) -> LadderGrid:
    codecs = [name.strip() for name in given["codec"].split(",")] if given["codec"] else LadderGrid.codec
    chosen = {
        **{
            name: parse.by_codec(given[name], codecs, partial(parse.numbers, name=name, whole=name == "qp"))
            for name in ("crf", "qp", "bitrate")
        },
        **{name: parse.numbers(given[name], name) for name in ("heights", "bit_depth")},
        "preset": parse.by_codec(given["preset"], codecs, str),
    }
    return LadderGrid(
        codec=codecs,
        options=parse.encoder_options(given),
        variants=parse.variants(given["variants"] or ()),
        **{name: value for name, value in chosen.items() if value is not None},
    )


def _encode(text: str) -> Encode:
    variant, _, path = text.partition("=")
    return (
        Encode(path, variant=variant)
        if path and "/" not in variant and not Path(text).exists()
        else Encode(text)
    )
