"""Votes as a layout's reader found them, and the last steps that all readers share."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._base.errors import Error, Notice, notice
from .._base.wording import counted, listed, scale_text
from .._tables.selection import positions_of
from .grouping import by_stimulus, by_subject, repetitions
from .model import Votes
from .options import Options
from .own_summary import disagreement, missing_by_own_summary
from .scale import missing_codes, settle_scale

_SIMULATED = re.compile(r"(?<!not )(?<!non-)\b(simulated|synthetic (votes|data|ratings|scores))\b", re.I)


@dataclass
class Remarks:
    """What to tell the user about how the file was read."""

    set_aside: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(notice(code=code, message=message))


def says_simulated(texts: list[str]) -> bool:
    return any(_SIMULATED.search(text.replace("_", " ")) for text in texts)


def finish(
    votes: Votes, layout: str, where: Callable[[int], str], remarks: Remarks, options: Options
) -> Votes:
    """Take out the codes for a missing vote, settle the scale and describe the reading.

    `where(k)` is the place of vote `k` in the file.
    """
    if options.drop_subject:
        lacking = f"{votes.origin}: has no subject"
        dropped = positions_of(options.drop_subject, votes.subjects, lacking, "`drop_subject`")
        votes = votes.select(~np.isin(votes.subject_index, dropped))
    stated = np.isin(votes.values, options.missing_numbers)
    codes = missing_by_own_summary(votes, ~stated, options.scale)
    if codes:
        remarks.notes.append(f"{_codes_text(codes)} taken as missing, as in the file's own summary")
    keep = ~stated & ~np.isin(votes.values, codes)
    if options.scale is None and (guessed := missing_codes(votes, keep, where)):
        coded = np.isin(votes.values, guessed)
        keep &= ~coded
        remarks.warn(
            "missing-code",
            f"took {_codes_text(guessed)} as the code for a missing vote in {counted(coded.sum(), 'cell')}, "
            f"first at {where(int(np.argmax(coded)))}; confirm with --missing, or give the --scale",
        )
    if not keep.any():
        raise Error(f"{votes.origin}: every vote is missing; check the file and --missing")
    scale, scale_warnings = settle_scale(votes, keep, where, options.scale)

    whole = keep.all() and by_stimulus(votes).count.all() and by_subject(votes).count.all()
    kept = votes if whole else votes.select(keep)
    warnings = [*remarks.warnings, *scale_warnings, *_without_votes(votes, kept), *disagreement(kept)]
    parts = [
        f"{layout} layout",
        counted(len(kept.stimuli), "stimulus"),
        counted(len(kept.subjects), "subject"),
        counted(len(kept), "simulated vote" if votes.simulated else "vote")
        + (f" (up to {most} per subject and stimulus)" if (most := repetitions(kept)) > 1 else ""),
        f"scale {scale_text(scale)}" + (" (assumed)" if options.scale is None else ""),
    ]
    notes = [f"set aside: {listed(remarks.set_aside, 12)}"] * bool(remarks.set_aside) + remarks.notes
    description = "; ".join([f"{votes.origin}: {', '.join(parts)}", *notes])
    return replace(kept, scale=scale, description=description, warnings=tuple(warnings))


def stimulus_attributes(columns: pd.DataFrame, stimuli: list[str]) -> pd.DataFrame:
    return columns.set_axis(pd.Index(stimuli, name="stimulus")) if len(columns) else pd.DataFrame()


def _codes_text(codes: list[float]) -> str:
    return " and ".join(f"{code:g}" for code in codes)


def _without_votes(found: Votes, kept: Votes) -> Iterator[Notice]:
    for noun, before, after in (
        ("stimulus", found.stimuli, set(kept.stimuli)),
        ("subject", found.subjects, set(kept.subjects)),
    ):
        if lost := [name for name in before if name not in after]:
            message = f"left out {counted(len(lost), noun)} without votes ({listed(lost)})"
            yield notice(code=f"{noun}-without-votes", message=message)
