"""Ordinary tables."""

import os

import pandas as pd


def read_table(path: str | os.PathLike[str], *, sheet: str | None = None) -> pd.DataFrame:
    """A table with a header."""
    if os.fspath(path).endswith((".xls", ".xlsx", ".ods")):
        return pd.read_excel(path, sheet_name=sheet or 0, engine="calamine")
    return pd.read_csv(path)
