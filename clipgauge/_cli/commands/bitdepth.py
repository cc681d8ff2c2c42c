"""`clipgauge bitdepth`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._base.errors import Error
from ..._ladder.settings import DepthGrid
from ..._present.kinds.bitdepth_view import comparison_lines, encode_rows
from ..._results.kinds.features import CAMBI_ANNOYING
from .. import bitdepth_options as parse
from .. import linkage_options, terminal, vote_options
from .. import video_options as option
from ..option_groups import with_options
from ..output import FormatOption, Output, OutputOption, PlotOption

EXAMPLE = (
    "clipgauge bitdepth source.mp4 --frames 60 --output-dir encodes\n"
    "  clipgauge bitdepth --pair encode_8bit.mp4 encode_10bit.mp4"
)


@with_options(option.TAGS, option.SOURCE, option.CAMBI, vote_options.VOTES)
def bitdepth(
    context: typer.Context,
    videos: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE", help="Videos or folders to encode; with --pair, the encodes."),
    ],
    codec: parse.Codec = None,
    qp: parse.Qp = None,
    heights: parse.Heights = None,
    preset: parse.Preset = None,
    output_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the encodes here, and skip those done.")
    ] = None,
    pair: Annotated[
        bool, typer.Option("--pair", help="Encode nothing: compare the files two by two, as in --pair A B.")
    ] = False,
    source: parse.Source = None,
    enc_bitdepths: parse.EncBitdepths = None,
    enc_widths: parse.EncWidths = None,
    enc_heights: parse.EncHeights = None,
    cambi_limit: Annotated[
        float, typer.Option(metavar="X", help="Seek the cheapest encode whose mean CAMBI is under this.")
    ] = CAMBI_ANNOYING,
    scores: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Votes or scores of stimuli named like the encodes.")
    ] = None,
    frames: option.Frames = None,
    every: option.Every = None,
    threads: option.Threads = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    method: vote_options.MethodOption = None,
    score_column: linkage_options.ScoreColumnOption = None,
    sheet: vote_options.SheetOption = None,
) -> None:
    """Find out whether 10-bit encoding removes the banding in a source, and at what bitrate."""
    from ..._ladder.grid import compare_depths
    from ..._ladder.pairs import compare_pairs

    parse.check_mode(context.params)
    settings = option.settings_from(context.params)
    compare: Any
    if pair:
        compare = partial(compare_pairs, parse.pairs(videos, enc_bitdepths, enc_widths, enc_heights), source)
    else:
        chosen = {
            "codec": codec,
            "qp": parse.numbers(qp, "--qp"),
            "heights": parse.numbers(heights, "--heights"),
        }
        grid = DepthGrid(**linkage_options.given(**chosen, preset=preset))
        compare = partial(compare_depths, videos, grid, output_dir=output_dir)
    inputs = [*videos, *(source or ()), *filter(None, [scores])]
    parse.make_output_dir(output_dir, [output, plot])
    destination = Output(output, format, plot, inputs)
    scored = None
    if scores:
        from .. import linkage_inputs

        scored = linkage_inputs.scores_from(scores, sheet, linkage_inputs.reading_from(context.params))

    try:
        with parse.tidy_termination(), terminal.progress() as show:
            comparison = compare(
                cambi_limit=cambi_limit,
                scores=scored,
                score_column=score_column,
                threads=threads,
                progress=show,
                settings=settings,
            )
    except Error as error:
        for further in getattr(error, "__notes__", ()):
            terminal.error(further)
        raise
    terminal.warn(comparison.warnings)
    for message in comparison.errors:
        terminal.error(message)
    document = comparison.to_dict()
    destination.write(
        [document], rows=lambda: encode_rows(document), lines=lambda: comparison_lines(document)
    )
    if not comparison.complete:
        raise typer.Exit(1)
