"""Finds each stimulus's hidden reference, from the columns beside the votes or from the names."""

import re

import numpy as np

from .._base.errors import Error, SettingsError
from .._base.numbers import Integers
from .._base.wording import counted, listed
from .._tables.vocabulary import MEDIA_FILE, NO, YES, Role, headers_for, role_of
from .model import Votes

_REFERENCE_CONDITION = re.compile(
    r"(hrc[ _-]?)?0+|ref|reference|hidden[ _-]?ref(erence)?|src|source|orig(inal)?"
)
_REFERENCE_IN_NAME = re.compile(r"(?<![a-z])(hrc[ _-]?0+(?!\d)|(ref|reference|orig|original)(?![a-z\d]))")
_SOURCE_IN_NAME = re.compile(r".*?src[ _-]?\d+")


def find_references(votes: Votes, source_column: str | None, reference: str | None) -> Integers:
    """For each stimulus, the position of its source's reference."""
    columns = {
        str(name): ["" if cell != cell or cell is None else str(cell) for cell in column.tolist()]
        for name, column in votes.attributes.items()
    }
    position = {name: j for j, name in enumerate(votes.stimuli)}
    for cells in _having(columns, Role.REFERENCE) if not (source_column or reference) else []:
        if all(cell in position for cell in cells if cell) and any(cells):  # it names each one's reference
            return np.array([position.get(cell, j) for j, cell in enumerate(cells)], dtype=np.intp)

    is_reference = _marks(votes, columns, reference)
    sources = _sources(votes, columns, source_column, is_reference)
    of_source: dict[str, int] = {}
    for j in np.flatnonzero(is_reference).tolist():
        if (first := of_source.setdefault(sources[j], j)) != j:
            raise Error(
                f"{votes.origin}: the source {sources[j]} has two references, {votes.stimuli[first]} and "
                f"{votes.stimuli[j]}; give the right `source_column` or `reference`"
            )
    if lacking := [source for source in dict.fromkeys(sources) if source not in of_source]:
        raise Error(
            f"{votes.origin}: found no hidden reference for {counted(len(lacking), 'source')} "
            f"({listed(lacking)}); give the right `source_column` or `reference`, or leave out `dmos`"
        )
    return np.array([of_source[source] for source in sources], dtype=np.intp)


def _having(columns: dict[str, list[str]], role: Role) -> list[list[str]]:
    return [cells for name, cells in columns.items() if role_of(name) is role]


def _marks(votes: Votes, columns: dict[str, list[str]], reference: str | None) -> list[bool]:
    names = [name.lower() for name in votes.stimuli]
    conditions = [[cell.lower() for cell in cells] for cells in _having(columns, Role.CONDITION)]
    if reference is None:
        flags = [[cell.lower().removesuffix(".0") for cell in c] for c in _having(columns, Role.REFERENCE)]
        tries = [[cell in YES for cell in cells] for cells in flags if set(cells) <= YES | NO]
        tries += [[bool(_REFERENCE_CONDITION.fullmatch(cell)) for cell in cells] for cells in conditions]
        tries.append([bool(_REFERENCE_IN_NAME.search(name)) for name in names])
    else:
        wanted = reference.lower()
        tries = [
            [cell.lower() in YES for cell in cells] for n, cells in columns.items() if n.lower() == wanted
        ]
        tries += [[cell == wanted for cell in cells] for cells in conditions]
        tries.append([wanted in name for name in names])
        tries += [[cell.lower() == wanted for cell in cells] for cells in columns.values()]
    for marks in tries:
        if any(marks) and not all(marks):
            return marks
    raise Error(
        f"{votes.origin}: found no hidden references; add a column is_reference, or give `reference` their "
        "condition or a part of their names, like hrc00"
    )


def _sources(
    votes: Votes, columns: dict[str, list[str]], source_column: str | None, is_reference: list[bool]
) -> list[str]:
    if source_column is not None:
        for name, cells in columns.items():
            if name.casefold() == source_column.casefold():
                return cells
        raise SettingsError(
            f"{votes.origin}: has no column {source_column!r} with one value per stimulus; "
            f"give `source_column` one of: {listed(columns, 12) or 'there is none'}"
        )
    sequences = [name for name in headers_for("source", columns) if role_of(name) is Role.STIMULUS]
    for cells in _having(columns, Role.SOURCE) + [columns[name] for name in sequences]:
        if len(set(cells)) < len(cells) or not sequences:
            return cells
    names = [MEDIA_FILE.sub("", name.lower()) for name in votes.stimuli]
    numbered = [match[0] for name in names if (match := _SOURCE_IN_NAME.match(name))]
    if len(numbered) == len(names):
        return numbered
    # `park_ref` is the reference of all that start with `park_`.
    stems = [
        re.sub(r"[^\W_]+$", "", name) for name, marked in zip(names, is_reference, strict=True) if marked
    ]
    found = [max((stem for stem in stems if name.startswith(stem)), key=len, default="") for name in names]
    if all(found):
        return found
    raise Error(f"{votes.origin}: nothing says which source each stimulus has; name it with `source_column`")
