"""Each source encoded at both depths over a grid of heights and quantisers."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av

from cambi._internal import MIN_SIDE
from scoring._internal import Notice, notice

from .._base.errors import Error, InputError, OutputError, SettingsError
from .._base.inputs import check_rereadable, find_videos
from .._base.progress import Progress
from .._encoding.codecs import Encoding
from .._encoding.conversion import NOMINAL_FPS, encodable_size
from .._encoding.transcode import transcode
from .._encoding.writing import EncoderError, check_available
from .._measure.settings import Settings, settings_with
from .._results.kinds.features import CAMBI_ANNOYING, Result
from .comparison import DepthComparison, Gathering, Name
from .encode_cache import Shelf, is_own_encode, recipe_of
from .rows import Row, encode_row, has_warning, passed_on, source_warnings
from .settings import DEPTHS, DepthGrid, encoding_of

if TYPE_CHECKING:
    from scoring._internal import ScoresLike

_DEFAULT_GRID = DepthGrid()


def compare_depths(
    sources: Name | Sequence[Name],
    grid: DepthGrid = _DEFAULT_GRID,
    *,
    output_dir: Name | None = None,
    cambi_limit: float = CAMBI_ANNOYING,
    scores: "ScoresLike | Name | None" = None,
    score_column: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> DepthComparison:
    """Encode videos, or folders of them, at 8 and at 10 bits, and compare the banding.

    output_dir: keeps the encodes, and a later call skips those that are there. Without it none is left.
    cambi_limit: the mean CAMBI under which the cheapest encode is sought.
    scores: votes or scores, as a file or as `scoring` holds them, whose stimuli are named like the encodes.
    score_column: the table's column of scores, if its name does not tell.
    progress: called with a label, the steps done and the steps expected, if known.
    threads, settings, changes: as for `extract`, such as `frames=60`.

    What fails is listed in `errors` while the rest goes on. If nothing is left, the first error is raised.
    """
    run = Gathering(settings_with(settings, changes), cambi_limit, scores, score_column, threads, progress)
    if not isinstance(grid, DepthGrid):
        raise SettingsError(f"grid is {grid!r}; give a clipgauge.DepthGrid")
    try:
        for depth in DEPTHS:
            check_available(encoding_of(grid, grid.qp[0], depth))
    except EncoderError as error:
        raise EncoderError(f"{error}, choose another --codec, or encode elsewhere and give --pair") from error
    names = _find([sources] if isinstance(sources, str | os.PathLike) else sources, output_dir, run)
    with _folder(output_dir) as folder:
        shelf = Shelf(folder, names, keeps=output_dir is not None)
        for number, name in enumerate(names):
            run.progress("all sources", number, len(names))
            try:
                _compare(run, shelf, name, grid)
            except OutputError as error:
                kept = f"; finished encodes are kept in {folder}" if run.encodes else ""
                run.errors.append(OutputError(f"{error}{kept if shelf.keeps else ', or give --output-dir'}"))
                break
            except Error as error:
                run.errors.append(error)
        run.progress("all sources", len(names), len(names))
    encoder = {"name": encoding_of(grid, grid.qp[0], DEPTHS[0]).encoder, "pyav": av.__version__}
    encoder["ffmpeg"] = av.ffmpeg_version_info
    return run.result({**asdict(grid), "encoder": encoder})


def _find(given: Sequence[Name], output_dir: Name | None, run: Gathering) -> list[str]:
    found: dict[str, str] = {}
    for name in (os.fspath(one) for one in given):
        try:
            for video in find_videos([name]):
                if video == name or output_dir is None or not is_own_encode(video, Path(output_dir)):
                    found.setdefault(os.path.realpath(video), video)
        except InputError as error:
            run.errors.append(error)
    if not found and not run.errors:
        raise SettingsError("no source is named; give videos, or folders that hold some")
    return list(found.values())


@contextmanager
def _folder(output_dir: Name | None) -> Iterator[Path]:
    if output_dir is not None:
        yield Path(output_dir)
        return
    try:
        scratch = tempfile.TemporaryDirectory(prefix="clipgauge-")
    except OSError as error:
        raise OutputError(f"no temporary folder can be made ({error.strerror}); give --output-dir") from error
    with scratch as name:
        yield Path(name)


def _compare(run: Gathering, shelf: Shelf, name: str, grid: DepthGrid) -> None:
    check_rereadable(name, "save it to a file")
    source = run.sources[name] = shelf.measured(name, run.settings, run.measure)
    run.warnings += passed_on(source, ["padded-depth", "size-change", "depth-change"])
    run.warnings += source_warnings(source, run.limit) + _conversion_warnings(source)
    sizes = dict.fromkeys(
        encodable_size(source.video["width"], source.video["height"], h) for h in grid.heights
    )
    label, pairs = f"pairs of {Path(name).name}", len(sizes) * len(grid.qp)
    for number, (width, height) in enumerate(sizes):
        try:
            if max(width, height) < MIN_SIDE:
                raise EncoderError(
                    f"{name}: {width}x{height} is too small for CAMBI, which needs {MIN_SIDE} on one side; "
                    "give larger --heights"
                )
            for done, qp in enumerate(grid.qp, number * len(grid.qp)):
                run.progress(label, done, pairs)
                low, high = (_encode(run, shelf, source, encoding_of(grid, qp, d), height) for d in DEPTHS)
                run.twins.append((low, high))
        except EncoderError as error:  # another size may still do
            run.errors.append(error)
    run.progress(label, pairs, pairs)


def _encode(run: Gathering, shelf: Shelf, source: Result, encoding: Encoding, height: int) -> Row:
    name, frames = str(source.input), source.video["frames"]
    path, recipe = shelf.place(name, encoding, height), recipe_of(name, encoding, height, run.settings)
    # The encode has its own size and depth, and carries as tags whatever was said of the source.
    own = replace(run.settings.cambi, enc_bitdepth=None, enc_width=None, enc_height=None)
    settings = Settings(features=["cambi"], every=run.settings.every, cambi=own)

    def measure_if_whole() -> Result | None:
        try:
            result = shelf.measured(str(path), settings, run.measure)
        except InputError:
            return None
        return result if result.complete and result.video["frames"] == frames else None

    measured = measure_if_whole() if shelf.holds(path, recipe) else None
    if measured is None:
        label = f"encoding {path.name}"
        try:
            transcode(
                name,
                path,
                encoding,
                height=height,
                reading=replace(run.settings, fps=source.video["fps"]),
                threads=run.threads,
                progress=lambda done: run.progress(label, done, frames),
                comment=recipe,
            )
        finally:
            run.progress(label, frames, frames)
        measured = measure_if_whole()
    if measured is None:
        raise EncoderError(
            f"{name}: its encode {path.name} does not decode to the source's {frames} frames; "
            "check that the source is not being written to, or choose another --codec"
        )
    if not shelf.keeps:
        path.unlink()
    row = encode_row(name, measured, source)
    row |= {"name": path.name, "file": str(path) if shelf.keeps else None, "qp": encoding.qp}
    run.encodes.append(row)
    return row


def _conversion_warnings(source: Result) -> list[Notice]:
    found = {}
    if has_warning(source, "size-change"):
        found["size-change"] = "the size changes; every frame was scaled as the first one"
    if source.video["fps"] is None:
        found["assumed-fps"] = (
            f"nothing states the frame rate: bitrates are for {NOMINAL_FPS} a second; if not, give --fps"
        )
    return [notice(code, f"{source.input}: {message}") for code, message in found.items()]
