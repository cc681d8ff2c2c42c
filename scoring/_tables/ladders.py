"""From tables that describe encodes to a source, codec, bitrate and height per stimulus."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError, notice
from .._base.numbers import Floats
from .._base.wording import counted, listed
from .columns import bits_per_unit, column_for, find_column, numbers
from .design import sources_and_conditions
from .join import Tables, account, join_by_name, labelled
from .names import as_text, folded, match_names
from .score_table import ScoreTable

_Found = tuple[str, pd.Series]  # a table's label and its column

_ONE_CODEC = "all"
_NEARLY_EQUAL = 0.1  # of a bitrate
_RATE_WITH_UNIT = re.compile(r"(\d+(?:\.\d+)?)\s*([km])(?:bps|bit/?s|b/s|bit)?", re.IGNORECASE)
_HEIGHT = re.compile(r"(?:\d+\s*[x×]\s*)?(\d+)\s*(?:[pi]\d*)?", re.IGNORECASE)


@dataclass(frozen=True)
class LadderColumns:
    """Headers named by the user; None means the usual ones."""

    source: str | None = None
    codec: str | None = None
    bitrate: str | None = None
    height: str | None = None


@dataclass(frozen=True, eq=False)
class Ladders:
    """`encodes` has stimulus, source, codec, bitrate, height, source_height, score, ci_low and ci_high."""

    encodes: pd.DataFrame
    columns: dict[str, str]
    unit: str | None
    unmatched: dict[str, list[str]]
    warnings: list[Notice]


def ladders_of(scored: ScoreTable, tables: Tables | None, named: LadderColumns) -> Ladders:
    """Columns are taken from the tables, and where they lack one, from beside the scores."""
    parts: dict[str, pd.DataFrame] = {}
    unmatched: dict[str, list[str]] = {"wanted": [], "offered": []}
    warnings: list[Notice] = []
    matched = np.ones(len(scored.names), dtype=bool)
    if tables is not None:
        joins = join_by_name(scored.names, scored.attributes, labelled(tables, "ladder"), None)
        matched, unmatched, warnings = account(scored.names, joins, "stimulus", 2)
        parts = {join.label: join.values() for join in joins}

    def candidates(role: str) -> list[_Found]:
        return _candidates(role, getattr(named, role, None), parts, scored)

    found = {role: candidates(role) for role in ("source", "codec", "bitrate", "height", "source_height")}
    targets = [] if named.bitrate else candidates("target_bitrate")
    if not found["bitrate"]:
        found["bitrate"], targets = targets, []
    if not found["source"] and any("complete" in table for table in (*parts.values(), scored.attributes)):
        found["source"] = _sources_from_names(scored, warnings)
    for role in ("source", "bitrate"):
        if not found[role]:
            raise _no_column(role, None, parts or {scored.label: scored.attributes})
    bitrate, unit = _bitrates(found["bitrate"], scored.names, warnings)
    if targets:
        bitrate = _filled_from_targets(bitrate, _bitrates(targets, scored.names, warnings)[0], warnings)
    encodes = scored.frame().drop(columns="votes")
    encodes["source"] = _labels(found["source"], scored.names)
    encodes["codec"] = _labels(found["codec"], scored.names) if found["codec"] else _ONE_CODEC
    if variants := candidates("variant"):
        encodes["codec"] = _kept_apart(encodes["codec"], candidates("depth"), variants, scored.names)
    encodes["bitrate"] = bitrate
    for role in ("height", "source_height"):
        encodes[role] = _heights(found[role], len(encodes))
    complete = (encodes["source"] != "") & (encodes["codec"] != "") & (bitrate > 0)
    if len(lacking := encodes["stimulus"][matched & ~complete]):
        message = f"left out {counted(len(lacking), 'stimulus')} without a source, a codec or a bitrate"
        warnings.append(notice("no-bitrate", f"{message}: {listed(lacking, 3)}"))
    columns = {role: str(found[role][0][1].name) for role in found if found[role]}
    return Ladders(encodes[matched & complete].reset_index(drop=True), columns, unit, unmatched, warnings)


def without_sources(encodes: pd.DataFrame, excluded: tuple[str, ...]) -> pd.DataFrame:
    sources = list(encodes["source"].unique())
    rows = match_names(list(excluded), sources, "`exclude`")
    if (rows < 0).any():
        raise SettingsError(f"no source {excluded[rows.argmin()]!r}; choose from {listed(sources, 20)}")
    return encodes[~encodes["source"].isin([sources[row] for row in rows])].reset_index(drop=True)


def resolution_warnings(encodes: pd.DataFrame) -> list[Notice]:
    """A source is taken to be as large as its largest encode, unless a column says."""
    heights = encodes["source_height"].fillna(encodes["height"]).groupby(encodes["source"]).max().dropna()
    if heights.nunique() < 2:
        return []
    sizes = [f"{height:g} lines: {listed(group.index, 2)}" for height, group in heights.groupby(heights)]
    message = (
        f"the sources differ in resolution ({'; '.join(sizes[:4])}); a smaller one needs fewer bits, "
        "so its compressibility and its features do not compare with the others"
    )
    return [notice("mixed-resolutions", message)]


def _candidates(
    role: str, named: str | None, parts: dict[str, pd.DataFrame], scored: ScoreTable
) -> list[_Found]:
    for tables in (parts, {scored.label: scored.attributes}):
        headers = {
            label: find_column(named, t) if named else column_for(role, t) for label, t in tables.items()
        }
        found = [(label, tables[label][header]) for label, header in headers.items() if header]
        if found := [(label, column) for label, column in found if named or column.notna().any()]:
            return found
    if named:
        raise _no_column(role, named, parts or {scored.label: scored.attributes})
    return []


def _sources_from_names(scored: ScoreTable, warnings: list[Notice]) -> list[_Found]:
    """Measured videos come with a bitrate and a codec, but only their names can tell the source."""
    sources, conditions = sources_and_conditions(scored.names, pd.DataFrame())
    if not any(conditions):
        return []
    message = f"the sources are taken from how the names begin: {listed(dict.fromkeys(sources))}"
    warnings.append(notice("assumed-sources", message))
    return [(scored.label, pd.Series(sources, name="stimulus"))]


def _no_column(role: str, named: str | None, parts: dict[str, pd.DataFrame]) -> Error:
    filled = (header for table in parts.values() for header in table if table[header].notna().any())
    headers = listed(dict.fromkeys(filled), 12) or "none"
    if named:
        return SettingsError(f"{listed(parts, 3)}: no column {named!r}; choose from {headers}")
    return Error(
        f"{listed(parts, 3)}: no column gives the {role} of the encodes (those with values are: {headers}); "
        f"name it with `{role}_column`, or add a `ladder` table that has it"
    )


def _labels(columns: list[_Found], names: list[str]) -> pd.Series:
    """Text from the first table that has it. Spellings that differ only in case are one label."""
    merged = pd.Series("", index=range(len(names)), dtype=object)
    spelling: dict[str, str] = {}
    for label, column in columns:
        text = pd.Series(as_text(column), dtype=object)
        text = text.map({cell: spelling.setdefault(folded(cell), cell) for cell in text.unique()})
        if (clash := (merged != "") & (text != "") & (merged != text)).any():
            row = clash.idxmax()
            raise _clash(label, column, names[row], text[row], merged[row])
        merged = merged.where(merged != "", text)
    return merged


def _kept_apart(
    codecs: pd.Series, depths: list[_Found], variants: list[_Found], names: list[str]
) -> pd.Series:
    """Each bit depth and variant of a codec is a curve of its own: `av1 10-bit grain`."""
    labels = codecs
    for columns, ending in ((depths, "-bit"), (variants, "")):
        values = _labels(columns, names)
        varies = values.where(values != "").groupby(codecs).transform("nunique") > 1
        labels = labels.where(~varies | (values == ""), labels + " " + values + ending)
    return labels


def _bitrates(columns: list[_Found], names: list[str], warnings: list[Notice]) -> tuple[Floats, str | None]:
    """Bitrates and their unit: kbit/s if every table states one, else as they are."""
    read = [_rates(label, column, names) for label, column in columns]
    stated = all(unit for _, unit in read)
    rates = pd.DataFrame([values * unit / 1e3 if stated and unit else values for values, unit in read]).T
    mean = rates.mean(axis=1)
    gap = ((rates.max(axis=1) - rates.min(axis=1)) / mean).fillna(0)
    if gap.max() > _NEARLY_EQUAL:
        row = gap.idxmax()
        values = rates.loc[row].dropna()
        label, column = columns[values.index[-1]]
        raise _clash(label, column, names[row], f"{values.iloc[-1]:g}", f"{values.iloc[0]:g}")
    if differing := int((gap > 1e-9).sum()):
        message = (
            f"the ladder tables differ slightly in the bitrate of {counted(differing, 'stimulus')} "
            f"(by up to {gap.max():.1%}); the mean is used"
        )
        warnings.append(notice("values-averaged", message))
    return mean.to_numpy(), "kbit/s" if stated else None


def _rates(label: str, column: pd.Series, names: list[str]) -> tuple[Floats, float | None]:
    """The numbers, and the bits per second that one stands for, if the header or the cells say."""
    values, words = numbers(column)
    unit = bits_per_unit(str(column.name))
    if len(words) and not unit and np.isnan(values).all():
        unit = 1e3
    for row, word in words.items():
        written = _RATE_WITH_UNIT.fullmatch(word)
        if written and unit:
            values[row] = float(written[1]) * {"k": 1e3, "m": 1e6}[written[2].lower()] / unit
        elif any(map(str.isdigit, word)):
            raise Error(
                f"{label}: {word!r} in the column {column.name} of {names[row]} is not a bitrate like the "
                "others; write plain numbers in one unit"
            )
    return np.where(values > 0, values, np.nan), unit


def _filled_from_targets(measured: Floats, target: Floats, warnings: list[Notice]) -> Floats:
    """The target where nothing was measured, if the two columns are seen to share a unit."""
    ratios = (measured / target)[np.isfinite(measured / target)]
    gaps = np.isnan(measured) & np.isfinite(target)
    if not gaps.any() or (np.isfinite(measured).any() and not (len(ratios) and 0.2 < np.median(ratios) < 5)):
        return measured
    message = f"the target bitrate stands in for {counted(int(gaps.sum()), 'stimulus')} with none measured"
    warnings.append(notice("target-bitrate", message))
    return np.where(gaps, target, measured)


def _heights(columns: list[_Found], size: int) -> Floats:
    """Heights written as 1080, 1080p or 1920x1080."""
    heights = np.full(size, np.nan)
    for _, column in columns:
        written = [_HEIGHT.fullmatch(cell) for cell in as_text(column)]
        heights = np.where(np.isnan(heights), [float(w[1]) if w else np.nan for w in written], heights)
    return heights


def _clash(label: str, column: pd.Series, name: str, here: str, earlier: str) -> Error:
    return Error(
        f"{label}: ambiguous match: {column.name} of {name} is {here} here and {earlier} in an earlier "
        "table; remove one of the rows"
    )
