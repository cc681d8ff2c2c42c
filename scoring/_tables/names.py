"""Matching names that differ between tables by case, spaces, folder or extension."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, notice
from .._base.numbers import Integers
from .._base.wording import counted, listed
from .vocabulary import MEDIA_EXTENSIONS

_EXTENSIONS = re.compile(rf"(\.({MEDIA_EXTENSIONS}|bin|raw|json|jsonl|csv|xml|log|txt))+$")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(\.0*)?")
_WORD_END = re.compile(r"(?<=[^\W_])[\W_]")


def as_text(values: pd.Series) -> list[str]:
    """Cells as names: trimmed, 7201.0 as 7201, and empty where missing."""
    return [
        "" if missing else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
        for cell, missing in zip(values.tolist(), values.isna().tolist(), strict=True)
    ]


def joined_names(columns: Iterable[pd.Series]) -> list[str]:
    return list(map("_".join, zip(*map(as_text, columns), strict=True)))


def folded(name: str) -> str:
    """A name without its letter case, its kind of slash, and the padding of a number."""
    name = unicodedata.normalize("NFC", name).strip().casefold().replace("\\", "/")
    number = _WHOLE_NUMBER.fullmatch(name)
    return number[1] if number else name


def stem(name: str) -> str:
    return _EXTENSIONS.sub("", folded(name).rpartition("/")[2])


def match_names(wanted: Sequence[str], offered: Sequence[str], label: str) -> Integers:
    """For each of the distinct names `wanted`, its position among the distinct names `offered`, or -1.

    Equal names match first, then ever looser forms. A form that fits in more than one way is an error.
    """
    found = pd.Index(offered, dtype=object).get_indexer(pd.Index(wanted, dtype=object))
    if (found >= 0).sum() == min(len(wanted), len(offered)):
        return found
    taken = np.zeros(len(offered), dtype=bool)
    taken[found[found >= 0]] = True
    left, right = [folded(name) for name in wanted], [folded(name) for name in offered]
    shallow, deep = sorted(max(name.count("/") for name in side) for side in (left, right))
    # More folders than one beyond the shallower side's would match nothing new.
    for parts, is_bare in product(range(min(deep, shallow + 1) + 1, 0, -1), (False, True)):
        form = partial(_looser, parts=parts, is_bare=is_bare)
        theirs = _positions(right, form)
        for key, ours in _positions(left, form).items():
            open_left = [row for row in ours if found[row] < 0] if key in theirs else []
            open_right = [row for row in theirs[key] if not taken[row]] if open_left else []
            if not open_right:
                continue
            if len(open_left) > 1 or len(open_right) > 1:
                raise Error(
                    f"{label}: ambiguous match between {listed(offered[row] for row in open_right)} and "
                    f"{listed(wanted[row] for row in open_left)}; write the names alike in both tables"
                )
            # Where a sibling has matched, the part that this form drops is what tells stimuli apart.
            if len(ours) == len(theirs[key]) == 1:
                found[ours[0]], taken[open_right[0]] = open_right[0], True
        if taken.all() or (found >= 0).all():
            break
    return found


def match_beginnings(wanted: Sequence[str], offered: Sequence[str], label: str) -> Integers:
    """For each name `wanted`, the longest name `offered` that it begins with in whole words, or -1."""
    positions = _positions(offered, stem)
    lengths = {len(key) for key in positions}
    found = np.full(len(wanted), -1, dtype=np.intp)
    for row, name in enumerate(map(stem, wanted)):
        for end in reversed([*(edge.start() for edge in _WORD_END.finditer(name)), len(name)]):
            if end in lengths and (rows := positions.get(name[:end])):
                if len(rows) > 1:
                    raise Error(
                        f"{label}: ambiguous match: {listed(offered[other] for other in rows)} could each be "
                        f"the source of {wanted[row]}; keep one of them"
                    )
                found[row] = rows[0]
                break
    return found


def extension_warnings(pairs: Iterable[tuple[str, str]], label: str) -> list[Notice]:
    """Names that matched although each has its own extension may be different encodes."""
    doubtful = []
    for one, other in pairs:
        ends = [_EXTENSIONS.search(name.lower()) for name in (one, other)] if one != other else [None]
        if all(ends) and len({end[0].split(".")[1] for end in ends if end}) > 1:
            doubtful.append(f"{one} with {other}")
    message = (
        f"{label}: matched {counted(len(doubtful), 'name')} in spite of another extension "
        f"({listed(doubtful, 1)}); check that these are the same videos"
    )
    return [notice("other-extension", message)] if doubtful else []


def _looser(name: str, parts: int, is_bare: bool) -> str:
    """The last `parts` of a path, with or without its extension."""
    tail = "/".join(name.split("/")[-parts:]) if "/" in name else name
    return folded(_EXTENSIONS.sub("", tail)) if is_bare else tail


def _positions(names: Sequence[str], form: Callable[[str], str]) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for row, name in enumerate(names):
        positions[form(name)].append(row)
    return dict(positions)
