"""Scores from whatever holds them: votes, a table of scores, or a result of `mos`, `align` or `ladder`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

import scoring
from scoring._internal import (
    COLLAPSED,
    NotFoundError,
    OtherContentError,
    TableFile,
    Workbook,
    as_frame,
    clauses_of,
    holds_scores,
    joined_names,
    ladder_table,
    named_column,
    notice,
    rows_where,
)

from .._base.errors import InputError, SettingsError
from .documents import kind_of
from .table_files import InputFile, Results, identify

Test = tuple[Path | InputFile, str | None]  # a file and its sheet

_WORKBOOK_SUFFIXES = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")
_SETTLE_THE_LAYOUT = {"layout", "header", "subject_column", "vote_columns"}
_SERVE_SCORES_TOO = {"scale", "stimulus_column", "where", "encoding"}


@dataclass(frozen=True)
class Reading:
    """How to read scores. `votes` has the arguments of `read_votes` that the user gave."""

    method: str | None = None
    score_column: str | None = None
    votes: dict[str, Any] = field(default_factory=dict)


def load_scores(path: Path | InputFile, sheet: str | None, reading: Reading) -> pd.DataFrame:
    """A table of scores, whose `attrs` say where it is from, how it was read, and what to warn of."""
    file = identify(path, reading.votes.get("encoding"))
    label = _label(file.origin, sheet)
    if not isinstance(file, Results | TableFile):
        raise InputError(f"{label}: holds no votes or scores; name the metric to use with `score_column`")
    found = _of_results(file) if isinstance(file, Results) else _of_table(file, sheet, reading)
    if isinstance(found, scoring.Votes | scoring.PairedVotes):
        table = as_frame(found, reading.method, label)
        table.attrs["description"] = f"{found.description}; scores by {table.attrs['method']}"
        return table
    table, warnings = selected(found, reading, label), []
    if reading.method and reading.method != table.attrs.get("method"):
        message = f'{label}: holds scores, not votes, so `method="{reading.method}"` does not apply to it'
        warnings.append(notice("method-unused", message))
    if unused := ", ".join(f"`{name}`" for name in reading.votes if name not in _SERVE_SCORES_TOO):
        warnings.append(notice("option-unused", f"{label}: holds scores, so {unused} had no effect"))
    what = f"a result of {min(file.kinds)}" if isinstance(file, Results) else "a table of scores"
    table.attrs |= {"origin": label, "description": f"{label}: {what}, {len(table):,} rows"}
    table.attrs |= {"warnings": warnings, "scale": reading.votes.get("scale") or table.attrs.get("scale")}
    return table


def load_tests(tests: Mapping[str, Test], reading: Reading) -> dict[str, pd.DataFrame]:
    """A subject to drop, or a column of `where`, need be in only one of the tests."""
    tables, lacking = {}, Counter[str]()
    for name, (path, sheet) in tests.items():
        file, own, skipped = identify(path, reading.votes.get("encoding")), reading, []
        while name not in tables:
            try:
                tables[name] = load_scores(file, sheet, own)
            except NotFoundError as error:
                lacking[error.missing] += 1
                if (narrower := _without(own, error.missing)) == own or lacking[error.missing] >= len(tests):
                    raise
                own = narrower
                skipped.append(notice("option-unused", f"{error.cause}, so that does not apply to this test"))
        tables[name].attrs["warnings"] += skipped
    return tables


def selected(table: pd.DataFrame, reading: Reading, label: str) -> pd.DataFrame:
    clauses = clauses_of(reading.votes.get("where"))
    return table[rows_where(table, clauses, label)].reset_index(drop=True) if clauses else table


def _without(reading: Reading, missing: str) -> Reading:
    names = [part.strip() for text in reading.votes.get("drop_subject", ()) for part in text.split(",")]
    clauses = clauses_of(reading.votes.get("where"))
    if missing in names:
        return replace(reading, votes=reading.votes | {"drop_subject": [n for n in names if n != missing]})
    kept = [clause for clause in clauses if clause.column != missing]
    return replace(reading, votes=reading.votes | {"where": kept}) if len(kept) < len(clauses) else reading


def name_tests(paths: Sequence[Path], sheets: Sequence[str]) -> dict[str, Test]:
    """A test is named after its file, or its sheet; where names clash, after its folder too."""
    workbooks = {path: identify(path) for path in paths if path.suffix.lower() in _WORKBOOK_SUFFIXES}
    if sheets and not workbooks:
        raise SettingsError("`sheet` needs a workbook, and none of the files is one; leave it out")
    count = sum(path in workbooks for path in paths)
    if count > 1 and len(sheets) not in (0, 1, count):
        raise SettingsError(f"{len(sheets)} sheets for {count} workbooks; give one for all, or one each")
    tests: list[tuple[Path, str | None]] = []
    turns = iter(sheets if len(sheets) > 1 else [*sheets, None][:1] * count)
    for path in paths:
        if count == 1 and path in workbooks and sheets:
            tests += [(path, sheet) for pattern in sheets for sheet in _sheets_like(pattern, workbooks[path])]
        else:
            tests.append((path, next(turns) if path in workbooks else None))
    if twice := [path for (path, _), n in Counter((p.resolve(), s) for p, s in tests).items() if n > 1]:
        raise SettingsError(f"{twice[0].name}: given twice; name each test once")
    uses = Counter(path for path, _ in tests)
    options = []
    for path, sheet in tests:
        usual = [path.stem, f"{path.parent.name}/{path.stem}", path.name]
        options.append([*([sheet] if sheet and uses[path] > 1 else usual), _label(path, sheet)])
    offered = Counter(name for names in options for name in set(names))
    names = [next((name for name in names if offered[name] == 1), names[-1]) for names in options]
    return {
        name: (workbooks.get(path, path), sheet) for name, (path, sheet) in zip(names, tests, strict=True)
    }


def _sheets_like(pattern: str, file: InputFile) -> list[str]:
    is_pattern = set(pattern) & set("*?")  # no sheet can have these in its name
    if not (is_pattern and isinstance(file, TableFile) and isinstance(file.content, Workbook)):
        return [pattern]
    names = file.content.names
    if not (found := [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]):
        raise SettingsError(f"{file}: no sheet fits {pattern!r}; choose from {', '.join(names)}")
    return found


def _label(path: Path | str, sheet: str | None) -> str:
    return f"{path}, sheet {sheet}" if sheet else str(path)


def _of_table(
    file: TableFile, sheet: str | None, reading: Reading
) -> pd.DataFrame | scoring.Votes | scoring.PairedVotes:
    """The file as a table of scores if it is one, else as votes."""
    names = reading.votes.get("stimulus_column")
    if reading.score_column:
        return _named(scoring.read_table(file, sheet=sheet), names)
    fault = None
    if not _SETTLE_THE_LAYOUT.intersection(reading.votes):
        try:
            table = _named(scoring.read_table(file, sheet=sheet), names)
            if holds_scores(selected(table, reading, _label(file.origin, sheet))):
                return table
        except NotFoundError:
            if holds_scores(table):
                raise
        except OtherContentError:
            pass
        except scoring.Error as error:
            fault = error  # the reader of votes knows more layouts, and may yet succeed
    try:
        return scoring.read_votes(file, sheet=sheet, **reading.votes)
    except OtherContentError as error:
        raise (fault or error) from None


def _named(table: pd.DataFrame, columns: Sequence[str] | None) -> pd.DataFrame:
    if not columns:
        return table
    wanted = [part for text in columns for part in ([text] if text in table else text.split(","))]
    parts = (table[named_column(column, table, "`stimulus_column`")] for column in wanted)
    return table.assign(stimulus=joined_names(parts))


def _of_results(file: Results) -> pd.DataFrame:
    document, kind = file.documents[0], kind_of(file.documents[0])
    if kind not in ("mos", "align", "ladder"):
        raise InputError(
            f"{file.origin}: is a result of {kind}, with no scores; give votes, or a result of mos or align"
        )
    if len(file.documents) > 1:
        raise InputError(f"{file.origin}: holds {len(file.documents)} results; give a file with one")
    if kind == "ladder":
        return ladder_table(document)
    table = pd.DataFrame(document["stimuli"]).astype({"stimulus": str, "score": float})
    attributes = pd.DataFrame(document.get("attributes") or {}, index=table.index)
    table = pd.concat([table, attributes.drop(columns=table.columns, errors="ignore")], axis=1)
    table.attrs = {key: document.get(key) for key in ("scale", "method", "simulated", "unit")}
    table.attrs["collapsed"] = any(warning["code"] == COLLAPSED for warning in document["warnings"])
    return table
