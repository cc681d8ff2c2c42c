"""A ladder: each encode with its bitrate, quality and banding, and the cheapest that is good enough."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lumaframes._internal import check_number
from scoring._internal import plain

from .._base.errors import InputError, SettingsError
from .._base.inputs import check_rereadable, find_videos
from .._base.progress import Progress
from .._measure.features.vmaf import DEFAULT_MODEL, checked_model
from .._measure.gate import Limit
from .._measure.settings import Settings, settings_with
from .._results.kinds.ladder import Ladder, LadderEncode, LadderSource, Measures
from .curves import bd_rates, shortfall, unmet
from .encodes import Encodes
from .grid import DEFAULT_VARIANT, Encode, LadderGrid, rungs_of
from .sample import SHORTEST_SAMPLE
from .study import Encoded, Name, Study

_REQUIRABLE = (*Measures.__annotations__, "bitrate_kbps", "width", "height", "bit_depth")
_SOURCE_FEATURES = ("siti", "cambi")
_OF_A_SOURCE = ("cambi_worst_second", "si_mean", "si_max", "ti_mean", "ti_max")
_SAME_LENGTH = 0.02  # as a share of the source's; two frames more are allowed for
_SAME_RATE = 0.9  # as a share of the source's


def ladder(
    sources: Name | Sequence[Name],
    grid: LadderGrid | None = None,
    *,
    require: str | Sequence[str] = (),
    sample: float | None = None,
    encodes: Name | Encode | Sequence[Name | Encode] | None = None,
    output_dir: Name | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    on_note: Callable[[str], object] | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Ladder:
    """Encode videos, or folders of them, over a grid; measure bitrate, VMAF, PSNR and banding; compare.

    sources: the videos or folders.
    grid: what to encode; by default AV1 at four CRFs and both depths.
    require: limits such as "vmaf_mean>=93". Each source's cheapest encode that meets all is named.
    sample: encode only this many seconds of each source, in excerpts that include those most likely to band.
    encodes: files or folders made elsewhere, in place of a grid. With several sources, the name of each
        must start with that of its source.
    output_dir: keeps the encodes and their measurements, and a later call skips those that are there.
    scheduler: the address of a Dask cluster whose workers see the same paths.
    progress: called, from any thread, with a label, the steps done and the steps expected, if known.
    on_note: hears of what is skipped or waited for.
    threads, settings, changes: as for `extract`, such as `frames=60` or `vmaf_model="vmaf_v0.6.1neg"`.

    Returns a `Ladder`. What fails is listed in its `errors`; if nothing is left, the first error is raised.

    BD-rates follow G. Bjøntegaard, "Calculation of average PSNR differences between RD-curves", ITU-T
    VCEG-M33, 2001, with the monotonic interpolation of ITU-T HSTP-VID-WPOM, 2020.

    >>> grid = clipgauge.LadderGrid(codec="h264", crf=[20, 40], bit_depth=10, preset="veryfast")
    >>> result = clipgauge.ladder("source.mp4", grid, require=["vmaf_mean>=10"])
    >>> result.sources[0]["cheapest"] in [row["file"] for row in result.encodes]
    True
    """
    chosen = replace(settings_with(settings, changes), features=["cambi", "vmaf", "psnr"])
    chosen = replace(chosen, vmaf_model=chosen.vmaf_model or DEFAULT_MODEL)
    limits = [
        Limit.parse(text, _REQUIRABLE, "require")
        for text in ([require] if isinstance(require, str) else require)
    ]
    if not isinstance(grid, LadderGrid | None):
        raise SettingsError(f"grid is {grid!r}; give a clipgauge.LadderGrid")
    if encodes is not None and (grid or sample):
        raise SettingsError(
            f"with `encodes` nothing is encoded; leave out {'`sample`' if sample else 'the grid'}"
        )
    if sample is not None:
        check_number("sample", sample, SHORTEST_SAMPLE, math.inf)
        if chosen.every > 1:
            raise SettingsError("`sample` chooses from every frame; leave out `every`")
    checked_model(str(chosen.vmaf_model))
    study = Study(
        chosen,
        threads=threads,
        progress=progress,
        output_dir=output_dir,
        scheduler=scheduler,
        on_note=on_note,
    )
    names = study.find(sources)
    if encodes is None:
        grid = grid or LadderGrid()
        Encodes(study, rungs_of(grid), grid.heights, sample).make(names, _SOURCE_FEATURES)
        _warn_of_idle_variants(study)
    else:
        _measure_given(study, names, encodes if isinstance(encodes, list | tuple) else [encodes])
    rows = [_encode_row(study, one, limits) for one in study.encodes]
    asked = {
        **(
            asdict(grid)
            if grid
            else dict.fromkeys(LadderGrid.__dataclass_fields__) | {"options": {}, "variants": {}}
        ),
        "require": list(map(str, limits)),
        "sample": sample,
        "output_dir": output_dir and os.fspath(output_dir),
    }
    by_source = {
        name: own for name in study.sources if (own := [row for row in rows if row["source"] == name])
    }
    return Ladder(
        **plain(study.content(asked)),
        sources=[_source_row(study, name, own, limits) for name, own in by_source.items()],
        encodes=rows,
        bd_rates=[found for own in by_source.values() for found in bd_rates(own)],
    )


def _measure_given(study: Study, sources: Sequence[str], given: Sequence[Any]) -> None:
    encodes: dict[str, dict[str, Encode]] = {name: {} for name in sources}
    originals = set(map(os.path.realpath, sources))
    for one in (one if isinstance(one, Encode) else Encode(one) for one in given):
        try:
            for path in find_videos([one.path]):
                check_rereadable(path, "save it to a file")
                if sources and (path == os.fspath(one.path) or os.path.realpath(path) not in originals):
                    encodes[_source_of(path, sources)].setdefault(
                        os.path.realpath(path), replace(one, path=path)
                    )
        except InputError as error:
            study.errors.append(error)
    for name in (name for name in sources if not encodes[name]):
        if len(sources) > 1 or not study.errors:
            study.errors.append(
                InputError(f"{name}: no encode is named like this source; give `encodes` for each")
            )
    study.measure_sources([name for name in sources if encodes[name]], _SOURCE_FEATURES)
    for name in study.sources:
        study.encodes += study.measure_given(name, list(encodes[name].values()), name)


def _source_of(encode: str, sources: Sequence[str]) -> str:
    name = Path(encode).name.casefold()
    stems = {source: Path(source).stem.casefold() for source in sources}
    fitting = [
        s for s, stem in stems.items() if name.startswith(stem) and not name[len(stem) :][:1].isalnum()
    ]
    longest = [source for source in fitting if len(stems[source]) == max(len(stems[one]) for one in fitting)]
    if len(sources) > 1 and len(longest) != 1:
        raise InputError(
            f"{encode}: its name does not tell its source; start it with that name, or give one source"
        )
    return (longest or sources)[0]


def _warn_of_idle_variants(study: Study) -> None:
    scores: dict[tuple[str, str], dict[Any, Any]] = defaultdict(dict)
    for one in study.encodes:
        assert one.encoding
        place = one.source, one.measured.video["height"], one.encoding.bit_depth
        rate = one.encoding.crf, one.encoding.qp, one.encoding.bitrate
        scores[one.encoding.codec, one.variant][place, rate] = one.measured.summary
    for (codec, variant), found in scores.items():
        plain_ones = scores.get((codec, DEFAULT_VARIANT), {})
        if variant != DEFAULT_VARIANT and all(
            plain_ones.get(key) == summary for key, summary in found.items()
        ):
            study.warn(
                f"variant {variant}",
                "idle-variant",
                f"with {codec} it gives the same pictures as the default",
            )


def _encode_row(study: Study, one: Encoded, limits: Sequence[Limit]) -> LadderEncode:
    encoding, measured = one.encoding, one.measured
    row: Any = {
        **one.facts(),
        "name": Path(one.name).name,
        "file": str(study.output_dir / one.name) if encoding and study.output_dir else one.name,
        "variant": one.variant,
        "crf": encoding and encoding.crf,
        "target_kbps": encoding and encoding.bitrate,
        "preset": encoding and encoding.preset,
        "complete": measured.complete and (bool(encoding) or _covers_source(study, one)),
        "film_grain": measured.video.get("film_grain", False),
        **{key: measured.summary[key] for key in Measures.__annotations__},
        "banded": measured.banded or [],
    }
    missed = list(map(str, unmet(row, limits)))
    meets = row["complete"] and not missed if limits else None
    return row | {"meets": meets, "unmet": missed, "command": one.command}


def _covers_source(study: Study, one: Encoded) -> bool:
    """VMAF counts only the frames that an encode has, so one that lacks some compares with no other."""
    source, video = study.sources[one.source], one.measured.video
    assert source
    whole, own = source.video.get("duration"), video.get("duration")
    rates = video["fps"], source.video["fps"]
    if rates[0] and rates[1] and rates[0] < _SAME_RATE * rates[1]:
        code, cause = "rates-differ", f"has {rates[0]:.4g} frames a second, but its source {rates[1]:.4g}"
    elif (
        whole
        and own
        and not study.settings.frames
        and abs(own - whole) > _SAME_LENGTH * whole + 2 * own / video["frames"]
    ):
        code, cause = "lengths-differ", f"lasts {own:.1f} s, but its source {whole:.1f} s"
    else:
        return True
    study.warn(one.name, code, f"{cause}; it is left out of the BD-rates and the choice")
    return False


def _source_row(
    study: Study, name: str, encodes: Sequence[LadderEncode], limits: Sequence[Limit]
) -> LadderSource:
    measured = study.sources[name]
    assert measured
    rated = sorted(
        (row for row in encodes if row["complete"]), key=lambda row: row["bitrate_kbps"] or math.inf
    )
    cheapest = next((row for row in rated if row["meets"]), None)
    closest = (
        None if cheapest or not limits else min(rated, key=lambda row: shortfall(row, limits), default=None)
    )
    row: Any = {**study.source_facts(name), **{key: measured.summary[key] for key in _OF_A_SOURCE}}
    return row | {
        "excerpts": study.excerpts.get(name),
        "cheapest": cheapest and cheapest["file"],
        "closest": closest and closest["file"],
        "command": cheapest and cheapest["command"],
    }
