"""`clipgauge bitdepth`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._base.errors import SettingsError
from ..._encoding.codecs import CODECS
from ..._ladder.grid import DepthGrid, Encode
from .. import ladder_options as parse
from .. import linkage_options, terminal, video_options, vote_options
from ..ladder_options import option
from ..option_groups import Group, with_options
from ..output import OUTPUT

EXAMPLE = (
    "clipgauge bitdepth source.mp4 --crf 25,35 --output-dir encodes\n"
    "clipgauge bitdepth --pair encode_8bit.mp4 encode_10bit.mp4"
)

_PAIRS_PANEL = "Encodes made elsewhere"
_GRID: Group = {
    "codec": option(str, "|".join(CODECS), f"Default: {DepthGrid.codec}."),
    "qp": option(str, "LIST", f"Quantisers, each held on every frame. Default: {str(DepthGrid.qp)[1:-1]}."),
    "crf": option(str, "LIST", "In place of --qp: the encoder's normal constant quality."),
    "heights": option(str, "LIST", f"Never above the source's. Default: {str(DepthGrid.heights)[1:-1]}."),
}
_PAIR = Annotated[
    bool | None,
    typer.Option(
        "--pair", help="Encode nothing: compare the files two by two.", rich_help_panel=_PAIRS_PANEL
    ),
]
_PAIRS: Group = {
    "source": option(list[str], "VIDEO", "Their source. Once, or once for each pair.", _PAIRS_PANEL),
    "enc_bitdepths": option(
        str, "A,B", "The depths before conversion. One value is A's.", _PAIRS_PANEL, "--enc-bitdepth"
    ),
    "enc_widths": option(
        str, "A,B", "The widths before upscaling. One value is for both.", _PAIRS_PANEL, "--enc-width"
    ),
    "enc_heights": option(str, "A,B", "The heights, likewise.", _PAIRS_PANEL, "--enc-height"),
}
_SCORES: Group = {
    "method": vote_options.MethodOption,
    "score_column": linkage_options.ScoreColumnOption,
    "sheet": vote_options.SheetOption,
}
_OTHERS: Group = {
    "cambi_limit": video_options.CambiLimit,
    "scores": option(Path, "FILE", "Votes or scores of stimuli named like the encodes."),
    "frames": video_options.Frames,
    "every": video_options.Every,
}


@with_options(
    _GRID,
    OUTPUT,
    parse.ENCODER,
    {"pair": _PAIR},
    _PAIRS,
    parse.RUNNING,
    _OTHERS,
    video_options.TAGS,
    video_options.SOURCE,
    video_options.CAMBI,
    _SCORES,
    vote_options.VOTES,
)
def bitdepth(
    context: typer.Context,
    videos: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE", help="Videos or folders to encode; with --pair, the encodes."),
    ],
) -> None:
    """Find out whether 10-bit encoding removes the banding in a source, and at what bitrate."""
    from ..._ladder.bitdepth import compare_depths, compare_pairs

    given = context.params
    compare: Any
    if given["pair"]:
        unused = [*_GRID, *parse.ENCODER, "output_dir", "scheduler"]
        parse.refuse_unused(given, unused, "has no use with `pair`, which encodes nothing")
        compare = partial(compare_pairs, _pairs(videos, given), given["source"] or None)
    else:
        parse.refuse_unused(given, list(_PAIRS), "needs `pair`")
        lists = {
            name: parse.numbers(given[name], name, whole=name != "crf") for name in ("qp", "crf", "heights")
        }
        chosen = linkage_options.given(**lists, codec=given["codec"], preset=given["preset"])
        grid = DepthGrid(**chosen, options=parse.encoder_options(given))
        running = {name: given[name] for name in ("output_dir", "scheduler")}
        compare = partial(compare_depths, videos, grid, on_note=terminal.note, **running)
    if given["cambi_limit"] is not None:
        compare = partial(compare, cambi_limit=given["cambi_limit"])
    inputs = [*videos, *(given["source"] or ()), *filter(None, [given["scores"]])]
    if not given["scores"]:
        parse.refuse_unused(given, list(_SCORES), "needs `scores`")
    destination = parse.destination_for("bitdepth", given, inputs)
    if given["scores"]:
        from ..linkage_inputs import reading_from, scores_from

        scores = scores_from(Path(given["scores"]), given["sheet"], reading_from(given))
        compare = partial(compare, scores=scores, score_column=given["score_column"])
    parse.run(compare, given, destination)


def _pairs(files: Sequence[str], given: dict[str, Any]) -> list[tuple[Encode, Encode]]:
    if len(files) % 2:
        raise SettingsError(
            f"--pair takes files two by two, not {len(files)}; name the 8-bit and the 10-bit encode, "
            "and put a source after --source"
        )
    if (given["enc_widths"] is None) != (given["enc_heights"] is None):
        raise SettingsError("--enc-width and --enc-height go together; give both or neither")
    facts = [
        _for_each(given[name], name, len(files)) for name in ("enc_bitdepths", "enc_widths", "enc_heights")
    ]
    encodes = list(map(Encode, files, *facts))
    return list(zip(encodes[::2], encodes[1::2], strict=True))


def _for_each(text: str | None, name: str, files: int) -> list[int | None]:
    values: list[int | None] = parse.numbers(text and text.replace("p", ""), name) or [None]
    if len(values) == 1:
        values.append(None if name == "enc_bitdepths" else values[0])
    if len(values) not in (2, files):
        raise SettingsError(f"`{name}` has {len(values)} values; give one, two, or one for each file")
    return values * (files // len(values))
