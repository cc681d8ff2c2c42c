"""Scores from whatever holds them: raw votes, a table of scores, or a result of `mos` or `align`."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

import scoring
from scoring._internal import (
    FILE_BYTES,
    OtherContentError,
    Workbook,
    as_frame,
    as_text,
    holds_scores,
    named_column,
    notice,
)

from .._base.errors import Error, InputError, SettingsError
from .documents import Document, kind_of
from .sniffing import markup_of, own_documents, read_bytes
from .table_files import is_workbook

_SETTLE_THE_LAYOUT = ("layout", "header", "subject_column", "vote_columns")


@dataclass(frozen=True)
class Reading:
    """How to read scores. `votes` has the arguments of `read_votes` that the user gave."""

    method: str | None = None
    score_column: str | None = None
    votes: dict[str, Any] = field(default_factory=dict)


def load_scores(path: Path, sheet: str | None, reading: Reading) -> pd.DataFrame:
    """A table of scores, whose `attrs` say where it is from, how it was read, and what to warn of."""
    label = _label(path, sheet)
    if path.is_fifo():
        return _from_pipe(path, sheet, reading)
    if markup_of(path) == "json" and (documents := own_documents(path)):
        table = _from_documents(documents, path)
    elif isinstance(table := _read(path, sheet, reading), scoring.Votes):
        votes = table
        scores = scoring.recover(votes, reading.method) if reading.method else scoring.recover(votes)
        table = as_frame(scores)
        table.attrs |= {"origin": label, "description": f"{votes.description}; scores by {scores.method}"}
        table.attrs["warnings"] = [notice(w["code"], f"{label}: {w['message']}") for w in scores.warnings]
        return table
    table.attrs |= {"origin": label, "description": f"{label}: a table of scores, {len(table):,} rows"}
    table.attrs["warnings"] = []
    if reading.method and reading.method != table.attrs.get("method"):
        message = f"{label}: holds scores, not votes, so --method {reading.method} does not apply to it"
        table.attrs["warnings"] = [notice("method-unused", message)]
    if unused := sorted(set(reading.votes) - {"scale", "stimulus_column"}):
        flags = ", ".join("--" + name.replace("_", "-") for name in unused)
        table.attrs["warnings"].append(
            notice("option-unused", f"{label}: holds scores, so {flags} had no effect")
        )
    if reading.votes.get("scale"):
        table.attrs["scale"] = reading.votes["scale"]
    return table


def name_tests(paths: Sequence[Path], sheets: Sequence[str]) -> dict[str, tuple[Path, str | None]]:
    """A test is named after its file, or its sheet; where names clash, after its folder too."""
    workbooks = [path for path in paths if is_workbook(path)]
    if sheets and not workbooks:
        raise SettingsError("--sheet needs a workbook, and none of the files is one; leave it out")
    if len(workbooks) > 1 and len(sheets) not in (0, 1, len(workbooks)):
        raise SettingsError(
            f"{len(sheets)} sheets for {len(workbooks)} workbooks; give one for all, or one each"
        )
    tests: list[tuple[Path, str | None]] = []
    turns = iter(sheets if len(sheets) > 1 else [*sheets, None][:1] * len(workbooks))
    for path in paths:
        if len(workbooks) == 1 and is_workbook(path) and sheets:
            tests += [(path, sheet) for pattern in sheets for sheet in _sheets_like(pattern, path)]
        else:
            tests.append((path, next(turns) if is_workbook(path) else None))
    if twice := [path for (path, _), n in Counter((p.resolve(), s) for p, s in tests).items() if n > 1]:
        raise SettingsError(f"{twice[0].name}: given twice; name each test once")
    uses = Counter(path for path, _ in tests)
    options = []
    for path, sheet in tests:
        usual = [path.stem, f"{path.parent.name}/{path.stem}", path.name]
        options.append([*([sheet] if sheet and uses[path] > 1 else usual), _label(path, sheet)])
    offered = Counter(name for names in options for name in set(names))
    names = [next((name for name in names if offered[name] == 1), names[-1]) for names in options]
    return dict(zip(names, tests, strict=True))


def _sheets_like(pattern: str, path: Path) -> list[str]:
    if not set(pattern) & set("*?"):  # no sheet can have these in its name
        return [pattern]
    names = Workbook(str(path), read_bytes(path)).names
    if not (found := [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]):
        raise SettingsError(f"{path}: no sheet fits {pattern!r}; choose from {', '.join(names)}")
    return found


def _label(path: Path, sheet: str | None) -> str:
    return f"{path}, sheet {sheet}" if sheet else str(path)


def _from_pipe(pipe: Path, sheet: str | None, reading: Reading) -> pd.DataFrame:
    """Telling scores from votes takes two readings, so they are made of a copy."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, pipe.name)
        copy.write_bytes(read_bytes(pipe, FILE_BYTES + 1))

        def renamed(text: str) -> str:
            return text.replace(str(copy), str(pipe))

        try:
            table = load_scores(copy, sheet, reading)
        except (Error, scoring.Error) as error:
            raise type(error)(renamed(str(error))) from None
    table.attrs |= {key: renamed(table.attrs[key]) for key in ("origin", "description")}
    table.attrs["warnings"] = [notice(w["code"], renamed(w["message"])) for w in table.attrs["warnings"]]
    return table


def _read(path: Path, sheet: str | None, reading: Reading) -> pd.DataFrame | scoring.Votes:
    """The file as a table of scores if it is one, else as votes."""
    names = reading.votes.get("stimulus_column")
    if reading.score_column:
        return _named(scoring.read_table(path, sheet=sheet), names)
    fault = None
    if path.is_file() and path.suffix != ".py" and not set(reading.votes) & set(_SETTLE_THE_LAYOUT):
        try:
            table = _named(scoring.read_table(path, sheet=sheet), names)
            if holds_scores(table):
                return table
        except scoring.Error as error:
            fault = error  # the reader of votes knows more layouts, and may yet succeed
    try:
        return scoring.read_votes(path, sheet=sheet, **reading.votes)
    except OtherContentError as error:
        raise (fault or error) from None


def _named(table: pd.DataFrame, columns: Sequence[str] | None) -> pd.DataFrame:
    if not columns:
        return table
    parts = (as_text(table[named_column(column, table, "--stimulus-column")]) for column in columns)
    return table.assign(stimulus=list(map("_".join, zip(*parts, strict=True))))


def _from_documents(documents: list[Document], path: Path) -> pd.DataFrame:
    document, kind = documents[0], kind_of(documents[0])
    if kind not in ("mos", "align"):
        raise InputError(
            f"{path}: is a result of {kind}, with no scores; give votes, or a result of mos or align"
        )
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} results; give a file with one")
    try:
        table = pd.DataFrame(document["stimuli"]).astype({"stimulus": str, "score": float})
        attributes = pd.DataFrame(document.get("attributes") or {}, index=table.index)
        low, high = map(float, document["scale"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: its scores are missing or damaged; run {kind} again") from error
    table = pd.concat([table, attributes.drop(columns=table.columns, errors="ignore")], axis=1)
    table.attrs = {
        "scale": (low, high),
        "method": document.get("method"),
        "simulated": document.get("simulated"),
    }
    return table
