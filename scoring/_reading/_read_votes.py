"""Votes from plain wide and long tables."""

from typing import Any

import numpy as np
import pandas as pd

from .._recovery._votes import Votes
from ._read_table import read_table


def read_votes(
    source: Any,
    *,
    sheet: str | None = None,
    layout: str | None = None,
    missing: Any = None,
    scale: tuple[float, float] | None = None,
) -> Votes:
    """Votes from a file or a DataFrame."""
    table = source if isinstance(source, pd.DataFrame) else read_table(source, sheet=sheet)
    if layout != "long" and "subject" not in table:
        table = table.rename(columns={table.columns[0]: "stimulus"})
        table = table.melt("stimulus", var_name="subject", value_name="score")
    table = table[table["score"].notna() & (table["score"] != missing)]
    j, stimuli = pd.factorize(table["stimulus"].astype(str))
    i, subjects = pd.factorize(table["subject"].astype(str))
    values = table["score"].to_numpy(dtype=np.float64)
    return Votes(
        stimuli=tuple(stimuli),
        subjects=tuple(subjects),
        stimulus_index=j,
        subject_index=i,
        values=values,
        scale=scale or (float(values.min()), float(values.max())),
        attributes=table.drop(columns=["subject", "score"]).groupby("stimulus", sort=False).first(),
        description=f"{len(stimuli)} stimuli, {len(subjects)} subjects, {len(values)} votes",
    )
