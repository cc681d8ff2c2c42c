"""Pairs of encodes that were made elsewhere."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scoring._internal import Notice, notice

from .._base.errors import Error, SettingsError
from .._base.progress import Progress
from .._measure.settings import Settings, settings_with
from .._results.kinds.features import CAMBI_ANNOYING, Result
from .comparison import DepthComparison, Gathering, Name
from .rows import Row, encode_row, has_warning, passed_on, source_warnings
from .settings import DEPTHS, Encode

if TYPE_CHECKING:
    from scoring._internal import ScoresLike


def compare_pairs(
    pairs: Sequence[tuple[Name | Encode, Name | Encode]],
    sources: Name | Sequence[Name] | None = None,
    *,
    cambi_limit: float = CAMBI_ANNOYING,
    scores: "ScoresLike | Name | None" = None,
    score_column: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> DepthComparison:
    """Compare 8-bit encodes with their 10-bit twins, in either order, without encoding anything.

    sources: what they were encoded from, for the banding added: one for all pairs, or one for each.
    The other arguments are those of `compare_depths`.
    """
    run = Gathering(settings_with(settings, changes), cambi_limit, scores, score_column, threads, progress)
    if not pairs or any(not isinstance(pair, list | tuple) or len(pair) != 2 for pair in pairs):
        raise SettingsError("pairs must hold two encodes each, as in [(a, b)]")
    jobs = [[_job(one, run.settings) for one in pair] for pair in pairs]
    originals = _one_for_each(sources, len(jobs))
    for number, (job, original) in enumerate(zip(jobs, originals, strict=True)):
        run.progress("all pairs", number, len(jobs))
        name = original or _shared_name([path for path, _ in job], number, run)
        try:
            _compare(run, job, name, is_source=original is not None)
        except Error as error:
            run.errors.append(error)
    run.progress("all pairs", len(jobs), len(jobs))
    return run.result({"codec": None, "qp": None, "heights": None, "preset": None, "encoder": None})


def _compare(run: Gathering, job: list[tuple[str, Settings]], name: str, is_source: bool) -> None:
    if name not in run.sources:
        run.sources[name] = run.measure(name, run.settings) if is_source else None
    source = run.sources[name]
    measured = [run.measure(path, settings) for path, settings in job]
    if source:
        run.warnings += [*passed_on(source, ["padded-depth"]), *source_warnings(source, run.limit)]
    twins = [(encode_row(name, result, source), result) for result in measured]
    twins.sort(key=lambda twin: (twin[0]["bit_depth"], not has_warning(twin[1], "padded-depth")))
    low, high = (row for row, _ in twins)
    for row, result in twins:
        run.warnings += passed_on(result, ["size-change"]) + _conversion_warnings(row, result)
    run.warnings += _mismatches(low, high, [*measured, *filter(None, [source])])
    run.encodes += [row for row in (low, high) if row not in run.encodes]
    run.twins.append((low, high))


def _job(encode: Name | Encode, settings: Settings) -> tuple[str, Settings]:
    encode = encode if isinstance(encode, Encode) else Encode(encode)
    stated = {"enc_bitdepth": encode.bit_depth, "enc_width": encode.width, "enc_height": encode.height}
    given: dict[str, Any] = {key: value for key, value in stated.items() if value is not None}
    return os.fspath(encode.path), replace(settings, cambi=replace(settings.cambi, **given))


def _one_for_each(sources: Name | Sequence[Name] | None, count: int) -> Sequence[str | None]:
    names = [
        os.fspath(one) for one in ([sources] if isinstance(sources, str | os.PathLike) else sources or ())
    ]
    if len(names) not in (0, 1, count):
        raise SettingsError(f"{len(names)} sources for {count} pairs; give one for all, or one for each")
    return names * (count // len(names)) if names else [None] * count


def _shared_name(paths: list[str], number: int, run: Gathering) -> str:
    """The words that both names start with, as a label. Nothing says that two pairs belong together."""
    first, second = (re.split(r"(?=[_\-. ])", Path(path).stem) for path in paths)
    shared = takewhile(lambda words: words[0] == words[1], zip(first, second, strict=False))
    label = "".join(word for word, _ in shared)
    return label if label and label not in run.sources else f"pair {number + 1}"


def _conversion_warnings(row: Row, measured: Result) -> list[Notice]:
    video, found = measured.video, {}
    if row["bit_depth"] > video["bit_depth"]:
        found["encode-depth"] = (
            f"is said to be a {row['bit_depth']}-bit encode, but holds {video['bit_depth']} bits; "
            "check --enc-bitdepth"
        )
    if any(row[key] < video[key] for key in ("bit_depth", "width", "height")):
        found["converted"] = "the bitrate is that of this converted file, not of the encode that it came from"
    if has_warning(measured, "size-change"):
        found["size-change"] = "the size changes; each frame was scored at its own, and the first is listed"
    return [notice(code, f"{row['name']}: {message}") for code, message in found.items()]


def _mismatches(low: Row, high: Row, measured: list[Result]) -> list[Notice]:
    found = {}
    if (low["bit_depth"], high["bit_depth"]) != DEPTHS:
        found["depths"] = (
            f"they have {low['bit_depth']} and {high['bit_depth']} bits, not 8 and 10, and the first "
            "stands in the 8-bit columns; if one was converted after encoding, give --enc-bitdepth"
        )
    if (low["width"], low["height"]) != (high["width"], high["height"]):
        found["sizes-differ"] = "their sizes differ, so the gain is not that of the depth alone"
    for key, what in (("frames", "lengths"), ("transfer", "transfers"), ("range", "ranges")):
        values = [str(result.video[key]) for result in measured]
        if len(set(values)) > 1:
            whose = " with the source's" if len(values) > 2 else ""
            found[f"{what}-differ"] = (
                f"their {what}{whose} differ ({', '.join(values)}); check that they show the same clip"
            )
    return [notice(code, f"{low['name']} and {high['name']}: {message}") for code, message in found.items()]
