"""Choosing test material: the sources that lie furthest apart in the plane of SI and TI."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypedDict

from lumaframes._internal import check_choice, check_number
from scoring._internal import Document, Notice, Row, Saveable, counted, listed, new_document, notice

from ..._base.errors import InputError, SettingsError
from ..documents import Kind
from ..summary import STATISTICS
from .features import Result, mixed_sizes

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

_DATA_SUFFIXES = (".json", ".jsonl", ".csv")
_POWER = 30  # of the distances: so high that the closest pairs decide
_MOST_STARTS = 24
_LEAST_DISTANCE = 1e-6


class Source(TypedDict):
    """`nearest` is the closest chosen source other than itself, at `distance`."""

    source: str
    si: float
    ti: float
    selected: bool
    nearest: str | None
    distance: float | None


class SelectSettings(TypedDict):
    version: str
    count: int
    statistic: str
    keep: list[str]


class SelectDocument(Document):
    settings: SelectSettings
    selected: list[str]
    separation: float | None
    largest_gap: float
    sources: list[Source]


@dataclass(frozen=True, kw_only=True)
class Selection(Saveable):
    """The sources that `select` chose. Distances are in a plane in which SI and TI each run from 0 to 1.

    selected: their names, by rising SI.
    separation: the distance between the two closest of them; None if there is one.
    largest_gap: the furthest that any source lies from a chosen one.
    sources: every candidate, with its `si`, `ti`, whether it is `selected`, and its `nearest` chosen one.

    >>> clipgauge.select("siti.csv", 3).selected
    ['dusk', 'water', 'crowd']
    """

    settings: SelectSettings
    selected: list[str]
    separation: float | None
    largest_gap: float
    sources: list[Source]
    warnings: list[Notice]

    def to_dict(self) -> SelectDocument:
        """The document that `clipgauge select` writes."""
        return new_document("select", vars(self))


def select(results: Any, count: int, *, keep: Sequence[str] = (), statistic: str = "mean") -> Selection:
    """Choose `count` sources that cover the plane of SI and TI, by lying as far apart as they can.

    results: one or several of: a `Result`; a file or folder of results of `extract` or siti-tools; a table
        (file or DataFrame) with names and columns `si` and `ti`.
    keep: names of sources that must be among the chosen. Folder and extension may be left out.
    statistic: of each clip's frames: "mean", "median", "p95", "max" or "min".

    Returns a `Selection`. It is a maximin design, searched by exchanges: M. D. Morris and T. J. Mitchell,
    "Exploratory designs for computational experiments", Journal of Statistical Planning and Inference 43,
    1995. ITU-T Recommendation P.910 (10/2023) asks that test scenes span the range of SI and TI.

    >>> clipgauge.select("siti.csv", 2, keep=["park"]).selected
    ['park', 'water']
    """
    import numpy as np

    check_number("`count`", count, 1, 1e9, whole=True)
    check_choice("`statistic`", statistic, STATISTICS)
    candidates, warnings = _candidates(results, statistic)
    if count > len(candidates):
        raise SettingsError(
            f"`count` is {count}, but there {'is' if len(candidates) == 1 else 'are'} only "
            f"{counted(len(candidates), 'source')} with SI and TI; give a lower one, or more results"
        )
    names = sorted(candidates, key=lambda name: (candidates[name], name))
    kept = list(dict.fromkeys(_position(name, names) for name in ([keep] if isinstance(keep, str) else keep)))
    if len(kept) > count:
        raise SettingsError(f"`keep` names {len(kept)} sources, more than `count`; raise that")
    values = np.array([candidates[name] for name in names])
    spans = np.ptp(values, axis=0)
    scaled = (values - values.min(axis=0)) / np.where(spans > 0, spans, 1)
    points = scaled[:, 0] + 1j * scaled[:, 1]
    chosen = sorted(_spread_out(points, count, kept))
    distances = np.abs(points[:, None] - points[chosen])
    distances[chosen, range(count)] = np.inf
    sources = [
        Source(
            source=name,
            si=candidates[name][0],
            ti=candidates[name][1],
            selected=at in chosen,
            nearest=names[chosen[row.argmin()]] if row.min() < np.inf else None,
            distance=float(row.min()) if row.min() < np.inf else None,
        )
        for at, (name, row) in enumerate(zip(names, distances, strict=True))
    ]
    content = {
        "settings": {"count": count, "statistic": statistic, "keep": [names[at] for at in kept]},
        "selected": [names[at] for at in chosen],
        "separation": distances[chosen].min(),
        "largest_gap": max((one["distance"] or 0.0 for one in sources if not one["selected"]), default=0.0),
        "sources": sources,
        "warnings": warnings,
    }
    return _from_document(new_document("select", content))


def _spread_out(points: "np.ndarray", count: int, kept: list[int]) -> list[int]:
    """The best of several searches, each begun at another point. Points are complex numbers."""
    import numpy as np

    from_middle = np.abs(points - (0.5 + 0.5j))
    if count == 1:
        return kept or [int(from_middle.argmin())]

    def closest_pairs(chosen: list[int]) -> list[float]:
        return np.sort(np.abs(points[chosen, None] - points[chosen]), axis=None).round(12).tolist()

    starts = np.argsort(-from_middle, kind="stable")[:_MOST_STARTS].tolist()
    return max((_exchanged(points, count, kept, start) for start in starts), key=closest_pairs)


def _exchanged(points: "np.ndarray", count: int, kept: list[int], start: int) -> list[int]:
    """Add the least crowded point until there are enough; then move each to the least crowded place."""
    import numpy as np

    crowding = np.zeros((count, len(points)))  # of every point, by each of the chosen
    chosen = [-1] * count

    def put(place: int, point: int) -> None:
        chosen[place] = point
        crowding[place] = np.maximum(np.abs(points - points[point]), _LEAST_DISTANCE) ** -_POWER
        crowding[place, point] = np.inf

    for place, point in enumerate(list(dict.fromkeys([*kept, start]))[:count]):
        put(place, point)
    has_moved = True
    while has_moved:
        has_moved = False
        for place in range(len(kept), count):
            now = chosen[place]
            crowding[place] = 0
            by_others = crowding.sum(axis=0)
            is_better = now < 0 or by_others.min() < by_others[now] * (1 - _LEAST_DISTANCE)
            put(place, int(by_others.argmin()) if is_better else now)
            has_moved |= is_better
    return chosen


def _position(name: str, names: list[str]) -> int:
    found = [at for at, known in enumerate(names) if name == known]
    found = found or [at for at, known in enumerate(names) if name in (Path(known).name, Path(known).stem)]
    if len(found) != 1:
        cause = "fits several sources" if found else "is not among the sources"
        choice = listed([names[at] for at in found] or names)
        raise SettingsError(f"`keep`: {name} {cause}; give one of {choice}")
    return found[0]


def _candidates(results: Any, statistic: str) -> tuple[dict[str, tuple[float, float]], list[Notice]]:
    """SI and TI by the source's name."""
    tables, warnings = _tables(results)
    found: dict[str, tuple[float, float]] = {}
    unusable, partial = [], []
    for label, table in tables.items():
        for name, si, ti, row in _rows(label, table, statistic):
            if not math.isfinite(si + ti):
                unusable.append(name)
            elif not all(map(math.isclose, found.setdefault(name, (si, ti)), (si, ti))):
                raise InputError(f"{label}: {name} stands twice, with different SI or TI; keep one of them")
            if "false" in (str(row.get("complete")).lower(), str(row.get("whole")).lower()):
                partial.append(name)
    if unusable:
        warnings.append(notice("no-si-ti", f"left out, since SI or TI is missing: {listed(unusable)}"))
    if partial:
        warnings.append(notice("incomplete-video", f"only part of the video was measured: {listed(partial)}"))
    return found, warnings


def data_files(paths: Iterable[Path]) -> list[Path]:
    """Each folder as the results in and below it, also where they lie beside their videos."""
    files = []
    for path in paths:
        inside = sorted(file for file in path.rglob("[!.]*") if file.suffix.lower() in _DATA_SUFFIXES)
        if path.is_dir() and not inside:
            raise InputError(f"{path}: holds no JSON or CSV file; measure the videos with extract first")
        files += inside or [path]
    return files


def _tables(results: Any) -> tuple[dict[str, "pd.DataFrame"], list[Notice]]:
    import pandas as pd

    from ..table_files import load_tables

    def refuse(videos: list[str]) -> NoReturn:
        raise InputError(f"{videos[0]}: is a video; measure it with extract, and give the result")

    is_one = isinstance(results, str | os.PathLike | pd.DataFrame) or not isinstance(results, Iterable)
    given = [results] if is_one else list(results)
    if not given or not all(isinstance(one, str | os.PathLike | pd.DataFrame | Result) for one in given):
        raise SettingsError("`results` must be results of extract, tables, or the paths of their files")
    tables = {f"table {at}": one for at, one in enumerate(given, 1) if isinstance(one, pd.DataFrame)}
    clips = {f"clip {at}": one for at, one in enumerate(given, 1) if isinstance(one, Result)}
    warnings = mixed_sizes(clip.video for clip in clips.values())
    if clips:
        rows = ({**clip.to_row(), "input": clip.input or label} for label, clip in clips.items())
        tables["the results"] = pd.DataFrame(rows)
    if paths := [Path(one) for one in given if isinstance(one, str | os.PathLike)]:
        loaded = load_tables(data_files(paths), refuse)
        tables, warnings = tables | loaded.tables, warnings + loaded.warnings
    return tables, warnings


def _rows(label: str, table: "pd.DataFrame", statistic: str) -> Iterator[tuple[str, float, float, Row]]:
    from scoring._internal import as_text, column_for, numbers, simple

    headers = {simple(str(header)): header for header in table}
    si, ti = (headers.get(series + statistic, headers.get(series)) for series in ("si", "ti"))
    if si is None or ti is None:
        raise InputError(
            f"{label}: has no SI and TI; give a result of extract with the feature siti, one of siti-tools, "
            "or a table with columns si and ti"
        )
    name = column_for("name", table) or column_for("source", table)
    if name is None and table.index.dtype.kind in "iuf":
        raise InputError(f"{label}: no column names the sources; head one with name")
    names = as_text(table.index.to_series() if name is None else table[name])
    columns = (numbers(table[header])[0].tolist() for header in (si, ti))
    return zip(names, *columns, table.to_dict("records"), strict=True)


def _from_document(document: Any) -> Selection:
    return Selection(**{name: document[name] for name in Selection.__dataclass_fields__})


def _check(document: SelectDocument) -> None:
    marked = [source["source"] for source in document["sources"] if source["selected"]]
    if not marked or marked != document["selected"]:
        raise ValueError("selected does not agree with sources")


KIND = Kind(command="select", document=SelectDocument, result=_from_document, check=_check)
