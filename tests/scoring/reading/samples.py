"""One small test, and ways to write it down."""

import ast
import csv
import io
import re

import numpy as np
import pytest

import scoring

STIMULI = [f"{scene}_{grade}" for scene in ("park", "city", "sea") for grade in ("ref", "hi", "mid", "lo")]
SUBJECTS = [f"user{k}" for k in range(1, 9)]
QUALITY = [4.7, 3.9, 2.8, 1.4, 4.5, 4.1, 2.4, 1.7, 4.8, 3.5, 3.0, 1.2]
MATRIX = scoring.simulate(STIMULI, SUBJECTS, quality=QUALITY, seed=3).values.reshape(12, 8).astype(int)


def wide(matrix=MATRIX, corner="stimulus", subjects=SUBJECTS, stimuli=STIMULI):
    return [[corner, *subjects], *([name, *row] for name, row in zip(stimuli, matrix.tolist(), strict=True))]


def long(header=("stimulus", "subject", "score")):
    cells = np.ndenumerate(MATRIX)
    return [list(header), *([STIMULI[j], SUBJECTS[i], int(vote)] for (j, i), vote in cells)]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def with_column(rows, name, values, at=None):
    at = len(rows[0]) if at is None else at
    cells = [name, *np.asarray(values).tolist()]
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells, strict=True)]


def with_cell(rows, row, column, value):
    rows = [list(cells) for cells in rows]
    rows[row][column] = value
    return rows


def text(rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def save(folder, content, name="votes.csv"):
    content = content if isinstance(content, str | bytes) else text(content)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(folder, sheets, merge=()):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(folder / "votes.xlsx")
    return folder / "votes.xlsx"


def matrix_of(votes):
    matrix = np.full((len(votes.stimuli), len(votes.subjects)), np.nan)
    matrix[votes.stimulus_index, votes.subject_index] = votes.values
    return matrix


def codes(result):
    return [warning["code"] for warning in result.warnings]


def refusal(source, **settings):
    with pytest.raises(scoring.Error) as caught:
        scoring.read_votes(source, **settings)
    return str(caught.value)


def suggestions(message):
    """Each group of settings that a message names, as `read_votes` takes them."""
    groups = re.findall(r"(?:`\w+=[^`]+` ?)+", message)
    return [{k: ast.literal_eval(v) for k, v in re.findall(r"`(\w+)=([^`]+)`", group)} for group in groups]
