"""Which stimuli of several tests are the same."""

import re
from dataclasses import dataclass
from fnmatch import translate

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError
from .._base.numbers import Integers, Mask
from .._base.wording import listed
from .columns import column_for, find_column
from .names import as_text, extension_warnings, folded, match_names
from .score_table import ScoreTable


@dataclass(frozen=True, eq=False)
class Identities:
    """`ids[test][row]` is the row's position in `names`, the stimuli of all tests."""

    names: list[str]
    ids: dict[str, Integers]
    warnings: list[Notice]

    def common(self, one: str, other: str) -> tuple[Integers, Integers]:
        """The rows of the common set in each of two tests."""
        _, rows, other_rows = np.intersect1d(self.ids[one], self.ids[other], True, return_indices=True)
        return rows, other_rows


def identify(tests: dict[str, ScoreTable], key: tuple[str, ...], common: tuple[str, ...]) -> Identities:
    """Match stimuli by name or by the `key` columns; with `common`, only those that it selects."""
    known: list[str] = []
    known_ids = np.empty(0, dtype=np.intp)
    owners: list[tuple[str, str]] = []
    ids, warnings = {}, []
    for name, test in tests.items():
        eligible = np.flatnonzero(_selected(test, common))
        keys = np.array(_keys(test, key), dtype=object)[eligible].tolist()
        if len(set(keys)) < len(keys):
            twice = pd.Index(keys).duplicated(keep=False)
            raise Error(
                f"{test.label}: ambiguous match: {listed([test.names[row] for row in eligible[twice]], 3)} "
                f"share their {' and '.join(key)}; add a column to `key`"
            )
        found = (
            pd.Index(known, dtype=object).get_indexer(keys) if key else match_names(keys, known, test.label)
        )
        pairs = ((keys[row], known[found[row]]) for row in np.flatnonzero(found >= 0))
        warnings += extension_warnings(pairs, test.label)
        ids[name] = np.full(len(test.names), -1, dtype=np.intp)
        ids[name][eligible[found >= 0]] = known_ids[found[found >= 0]]
        new = np.flatnonzero(ids[name] < 0)
        ids[name][new] = len(owners) + np.arange(len(new))
        owners += [(name, test.names[row]) for row in new]
        known += [keys[row] for row in np.flatnonzero(found < 0)]
        known_ids = np.append(known_ids, ids[name][eligible[found < 0]])
    clashes = pd.Index([stimulus for _, stimulus in owners], dtype=object).duplicated(keep=False)
    names = [":".join(owner) if clash else owner[1] for owner, clash in zip(owners, clashes, strict=True)]
    return Identities(names, ids, warnings)


def named_by(pattern: str, names: list[str]) -> Mask:
    """Names that fit a pattern with * or ?, or that hold it as whole words."""
    words = re.compile(rf"(?<![^\W_]){re.escape(pattern.casefold())}(?![^\W_])")
    wild = re.compile(translate(pattern.casefold())) if set(pattern) & set("*?[") else None
    lowered = (name.casefold() for name in names)
    return np.array([bool(words.search(name) or (wild and wild.match(name))) for name in lowered], dtype=bool)


def valued(value: str, role: str, attributes: pd.DataFrame) -> Mask:
    """Rows whose source or condition is `value`."""
    header = column_for(role, attributes)
    cells = as_text(attributes[header]) if header else [None] * len(attributes)
    return np.array([cell is not None and folded(cell) == folded(value) for cell in cells], dtype=bool)


def _keys(test: ScoreTable, key: tuple[str, ...]) -> list[str]:
    if not key:
        return test.names
    columns = [_key_column(test, wanted) for wanted in key]
    return [
        "\0".join(map(folded, cells)) if all(cells) else f"{test.label}\0\0{name}"
        for name, *cells in zip(test.names, *columns, strict=True)
    ]


def _key_column(test: ScoreTable, wanted: str) -> list[str]:
    """A column; or, for want of one, the numbers in names like `hd3_src11_hrc04.avi`."""
    if header := find_column(wanted, test.attributes):
        return as_text(test.attributes[header])
    tag = {"source": "src", "condition": "hrc"}.get(wanted.lower(), wanted.lower())
    found = [re.search(rf"(?<![a-z]){re.escape(tag)}_?(\d+)", name.lower()) for name in test.names]
    if not any(found):
        columns = listed(test.attributes, 20) or "none"
        raise SettingsError(f"{test.label}: no column {wanted!r} (other columns: {columns}); correct `key`")
    return [number[1] if number else "" for number in found]


def _selected(test: ScoreTable, common: tuple[str, ...]) -> Mask:
    chosen = np.full(len(test.names), not common)
    for pattern in common:
        of_source = valued(pattern, "source", test.attributes)
        chosen |= of_source if of_source.any() else named_by(pattern, test.names)
    return chosen
