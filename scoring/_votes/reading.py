"""One reading of votes: what the user says, what to tell the user, and the last steps of every layout."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, SettingsError, check_choice, notice
from .._base.numbers import Floats, Integers, Mask, Scale
from .._base.wording import counted, listed, scale_text
from .._tables.columns import find_column
from .._tables.grid import NUMBER, Grid, parse
from .._tables.selection import Clause, clauses_of, positions_of, rows_where, texts
from .._tables.table import Table
from .._tables.vocabulary import DESIGN_ROLES, SUMMARY_ROLES, Role, role_of
from .derived import rounding_of
from .grouping import by_stimulus, by_subject, repetitions
from .model import PairedVotes, Votes, columns_per_vote, vote_count
from .scale import USUAL_CODES, missing_codes, settle_scale

LAYOUTS = ("wide", "transposed", "long", "counts")


_SIMULATED = re.compile(r"(?<!not )(?<!non-)\b(simulated|synthetic (votes|data|ratings|scores))\b", re.I)
_ADDING_UP = ("ignore_columns", "missing", "where")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_votes`, in one form."""

    layout: str | None = None
    header: bool | None = None
    stimulus_column: tuple[str, ...] = ()
    subject_column: tuple[str, ...] = ()
    vote_columns: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    scale: Scale | None = None
    keep_training: bool | None = None
    where: tuple[Clause, ...] = ()
    drop_subject: tuple[str, ...] = ()

    def updated(self, settings: Mapping[str, Any]) -> "Options":
        """With more settings, given as `read_votes` takes them."""
        changes: dict[str, Any] = {}
        for name, value in settings.items():
            if value is None:
                continue
            if name == "layout":
                check_choice("layout", value := str(value), LAYOUTS)
            elif name == "scale":
                value = scale_of(value)
            elif isinstance(getattr(self, name), tuple):
                value = clauses_of(value) if name == "where" else texts(value)
            changes[name] = getattr(self, name) + value if name in _ADDING_UP else value
        return replace(self, **changes)

    @property
    def missing_numbers(self) -> list[float]:
        return [number for kind, number in (parse(code, ".") for code in self.missing) if kind == NUMBER]

    @property
    def missing_texts(self) -> frozenset[str]:
        return frozenset(code.casefold() for code in self.missing)

    def with_missing(self, grid: Grid) -> Grid:
        return grid.with_missing(self.missing_texts, self.missing_numbers)


def scale_of(given: Any) -> Scale:
    """From two numbers, or from text like `1:5`."""
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise SettingsError(
            f"{given} is not a scale; give `scale` the lowest vote, then the highest, like 1:5"
        )
    return low, high


class Reading:
    """The options that hold for a table, and what to tell the user about how it was read."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.export = ""  # the program that wrote the file, if that is known
        self.anonymous = False
        self.reasons: dict[int, str] = {}  # why a column holds no votes
        self.notes: list[str] = []
        self.warnings: list[Notice] = []
        self._set_aside: dict[str, list[str]] = {}
        self._pending = list(options.where)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(notice(code, message))

    def warn_of_spellings(self, names: Iterable[str], plural: str) -> None:
        seen: dict[str, str] = {}
        for name in names:
            key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if (first := seen.setdefault(key, name)) != name:
                message = f"{first} and {name} differ only in how they are typed, and count as two {plural}"
                self.warn("similar-names", f"{message}; spell them alike if they are one")
                return

    def selecting(self, table: Table) -> list[int]:
        """The columns that `where` names."""
        return [c for clause in self.options.where if (c := _column_of(table, clause)) is not None]

    def select(self, table: Table, *, named: bool = True) -> Table:
        """The rows that `where` keeps. Until they are `named`, the columns that may name them wait."""
        for clause in list(self._pending):
            column = _column_of(table, clause)
            if column is None or (not named and table.roles[column] in (*DESIGN_ROLES, Role.STIMULUS)):
                continue
            keep = rows_where({clause.column: table.texts(column)}, [clause], table.origin)
            self.notes.append(f"{keep.sum():,} of {counted(len(keep), 'row')} kept, where {clause}")
            self._pending.remove(clause)
            table = table.keeping(keep)
        return table

    def chosen(self, votes: Votes | PairedVotes) -> Mask:
        """The votes that `drop_subject` and the rest of `where` keep."""
        keep = np.ones(len(votes), dtype=bool)
        if self._pending:
            subject = pd.Series(votes.subjects).iloc[votes.subject_index]
            columns = columns_per_vote(votes, stimulus=votes.stimuli)
            columns |= {"subject": votes.labels.get("subject", subject)}
            keep &= rows_where(columns, self._pending, votes.origin)
            self.notes.append(f"only where {' and '.join(map(str, self._pending))}")
        if self.options.drop_subject:
            if votes.anonymous:
                raise SettingsError(f"{votes.origin}: does not say who voted; leave out `drop_subject`")
            lacking = f"{votes.origin}: has no subject"
            dropped = positions_of(self.options.drop_subject, votes.subjects, lacking, "`drop_subject`")
            keep &= ~np.isin(votes.subject_index, dropped)
            self.notes.append(f"dropped {listed(dict.fromkeys(votes.subjects[i] for i in dropped), 12)}")
            if not keep.any():
                raise SettingsError(f"{votes.origin}: no vote is left; give `drop_subject` fewer subjects")
        return keep

    def set_aside(self, table: Table, columns: Iterable[int], reason: str) -> None:
        """`reason` holds for the columns that have none of their own."""
        asked = table.find(self.options.ignore_columns)
        for column in sorted(set(columns) - set(self.selecting(table))):
            by_name = "statistics" if table.roles[column] in SUMMARY_ROLES else reason
            own = "as asked" if column in asked else self.reasons.get(column, by_name)
            self._set_aside.setdefault(own, []).append(table.title(column))

    def description(self, origin: str, parts: list[str]) -> str:
        aside = ", ".join(f"{listed(titles, 8)} ({reason})" for reason, titles in self._set_aside.items())
        head = ", ".join([f"export of {self.export}", *parts] if self.export else parts)
        return "; ".join(filter(None, [f"{origin}: {head}", aside and f"set aside: {aside}", *self.notes]))


def _column_of(table: Table, clause: Clause) -> int | None:
    return table.column_named(find_column(clause.column, filter(None, table.headers)) or clause.column)


def votes_of(
    origin: str,
    stimuli: tuple[Integers, list[str]],
    subjects: tuple[Integers, list[str]] | None,
    values: Floats,
    **more: Any,
) -> Votes:
    """Votes for `finish`, from each one's position among the names. Without `subjects` they are anonymous."""
    if subjects is None:
        turn = pd.Series(stimuli[0]).groupby(stimuli[0]).cumcount().to_numpy(dtype=np.intp)
        subjects, more["anonymous"] = (turn, [str(k + 1) for k in range(turn.max(initial=0) + 1)]), True
    if len(attributes := more.pop("attributes", ())):
        more["attributes"] = attributes.set_axis(pd.Index(stimuli[1], name="stimulus"))
    return Votes(
        stimuli=tuple(stimuli[1]),
        subjects=tuple(subjects[1]),
        stimulus_index=np.ascontiguousarray(stimuli[0], dtype=np.intp),
        subject_index=np.ascontiguousarray(subjects[0], dtype=np.intp),
        values=values,
        scale=(0, 0),
        origin=origin,
        **more,
    )


def says_simulated(texts: list[str]) -> bool:
    return any(_SIMULATED.search(text.replace("_", " ")) for text in texts)


def finish(votes: Votes, layout: str, place: Callable[[int], str], reading: Reading) -> Votes:
    """Take out the codes for a missing vote, settle the scale and describe the reading.

    `place(k)` is the place of vote `k` in the file.
    """
    options, chosen = reading.options, reading.chosen(votes)
    stated = np.isin(votes.values, options.missing_numbers)
    if codes := _missing_by_own_summary(votes, ~stated, options.scale):
        reading.notes.append(f"{_codes_text(codes)} taken as missing, as in the file's own summary")
    keep = chosen & ~stated & ~np.isin(votes.values, codes)
    if options.scale is None and (guessed := missing_codes(votes, keep, place)):
        coded = keep & np.isin(votes.values, guessed)
        keep &= ~coded
        reading.warn(
            "missing-code",
            f"took {_codes_text(guessed)} as the code for a missing vote in {counted(coded.sum(), 'cell')}, "
            f"first at {place(int(np.argmax(coded)))}; confirm with `missing={guessed[0]:g}`",
        )
    if not keep.any():
        raise Error(f"{votes.origin}: every vote is missing; check the file and `missing`")
    scale, scale_warnings = settle_scale(votes, keep, place, options.scale)

    whole = keep.all() and by_stimulus(votes).count.all() and by_subject(votes).count.all()
    kept = votes if whole else votes.select(keep)
    lost = _without_votes(votes if chosen.all() else votes.select(chosen), kept)
    warnings = [*reading.warnings, *scale_warnings, *lost]
    if chosen.all() and not options.where:  # else the file's own means are of other votes
        warnings += _disagreement(kept)
    most = repetitions(kept)
    repeats = f" (up to {most} per subject and stimulus)" if most > 1 else ""
    parts = [
        f"{layout} layout",
        counted(len(kept.stimuli), "stimulus"),
        "no subjects named" if kept.anonymous else counted(len(kept.subjects), "subject"),
        vote_count(kept) + repeats,
        f"scale {scale_text(scale)}" + (" (assumed)" if options.scale is None else ""),
    ]
    return replace(
        kept, scale=scale, description=reading.description(votes.origin, parts), warnings=tuple(warnings)
    )


def _codes_text(codes: list[float]) -> str:
    return " and ".join(f"{code:g}" for code in codes)


def _without_votes(found: Votes, kept: Votes) -> Iterator[Notice]:
    for noun, names in (("stimulus", "stimuli"), ("subject", "subjects")):
        left = set(getattr(kept, names))
        lost = [name for name in getattr(found, names) if name not in left]
        if lost and not (kept.anonymous and noun == "subject"):
            message = f"left out {counted(len(lost), noun)} without votes ({listed(lost)})"
            yield notice(code=f"{noun}-without-votes", message=message)


def _missing_by_own_summary(votes: Votes, keep: Mask, scale: tuple[float, float] | None) -> list[float]:
    """The extreme values that the file's own means or counts leave out, such as 0 and −1."""
    columns = _own_columns(votes, Role.MEAN) | _own_columns(votes, Role.COUNT)
    if not columns:
        return []
    distinct = np.unique(votes.values[keep])
    suspects = [value for value in distinct.tolist() if value == 0 or value in USUAL_CODES]
    rest = distinct[~np.isin(distinct, suspects)]
    if not len(rest):
        return []
    low, high = scale or (rest[0], rest[-1])
    suspects = [value for value in suspects if not low <= value <= high]
    for codes in [suspects, [value for value in suspects if value]]:
        coded = keep & np.isin(votes.values, codes)
        touched = by_stimulus(votes).sum(coded) > 0
        for name, own in columns.items():
            without, with_them = (_agrees(votes, used, name, own)[touched] for used in (keep & ~coded, keep))
            if without.all() and not with_them.all():
                return codes
    return []


def _disagreement(votes: Votes) -> Iterator[Notice]:
    everything = np.ones(len(votes), dtype=bool)
    differing = {
        name: ~_agrees(votes, everything, name, own) & ~np.isnan(own)
        for name, own in _own_columns(votes, Role.MEAN).items()
    }
    if differing and all(rows.any() for rows in differing.values()):
        name = min(differing, key=lambda name: differing[name].sum())
        stimuli = [votes.stimuli[j] for j in np.flatnonzero(differing[name])]
        yield notice(
            "own-mean-differs",
            f"the file's column {name} is not the mean of the votes for {len(stimuli)} of "
            f"{len(votes.stimuli)} stimuli ({listed(stimuli, 3)}); check that the right cells were read",
        )


def _own_columns(votes: Votes, role: Role) -> dict[str, Floats]:
    return {
        name: column.to_numpy(dtype=float)
        for name, column in votes.attributes.items()
        if role_of(name) is role and column.dtype.kind in "if"
    }


def _agrees(votes: Votes, keep: Mask, name: str, own: Floats) -> Mask:
    stimuli = by_stimulus(votes).only(keep)
    if role_of(name) is Role.COUNT:
        return stimuli.count == own
    return (np.abs(stimuli.mean(votes.values[keep]) - own) <= rounding_of(own)) | (stimuli.count == 0)
