"""Files as their labs published them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scoring
from tests.scoring.reading.samples import codes, matrix_of

VQEG = "ratings/as_published/VQEG_HDTV_Final_Report_Data.xls"
ITS4S = "ratings/as_published/its4s_subjective_data.xlsx"


def means(votes):
    return scoring.recover(votes, "mos").stimuli["score"].to_numpy()


@pytest.mark.parametrize("test", range(1, 7))
def test_vqeg_sheets(shared, test):
    votes = scoring.read_votes(shared / VQEG, sheet=f"vqeghd{test}_raw")
    assert (len(votes.stimuli), len(votes.subjects), votes.warnings) == (168, 24, ())
    assert_allclose(means(votes), votes.attributes["MOS"], atol=1e-9)
    assert_allclose(means(scoring.differential(votes)), votes.attributes["DMOS"], atol=1e-9)


@pytest.mark.parametrize(("sheet", "stimuli"), [("NTIA", 813), ("NTIA_BeforeScreening", 813), ("AGH", 212)])
def test_its4s_sheets(shared, sheet, stimuli):
    votes = scoring.read_votes(shared / ITS4S, sheet=sheet)
    assert (len(votes.stimuli), votes.scale) == (stimuli, (1, 5))
    assert_allclose(means(votes), votes.attributes["MOS"], atol=1e-9)


def test_its4s_sheet_whose_mean_takes_in_the_missing_code(shared):
    votes = scoring.read_votes(shared / ITS4S, sheet="All")
    assert_array_equal(np.bincount(votes.stimulus_index), votes.attributes["NUM_SUBJECTS"])
    assert (abs(means(votes) - votes.attributes["MOS"]) > 1e-9).sum() == 17
    assert "own-mean-differs" in codes(votes)


def test_its4s_long_form_equals_its_sheet(shared):
    long = scoring.read_votes(shared / "ratings/as_published/its4s_agh_results.csv")
    sheet = scoring.read_votes(shared / ITS4S, sheet="AGH", keep_training=False)
    assert (len(long.stimuli), long.subjects[0]) == (200, "8001")
    assert dict(zip(long.stimuli, means(long), strict=True)) == dict(
        zip(sheet.stimuli, means(sheet), strict=True)
    )


def test_sheets_of_votes_are_listed(shared):
    with pytest.raises(scoring.Error, match=r"6 sheets hold votes \(vqeghd1_raw, .*, vqeghd6_raw\)"):
        scoring.read_votes(shared / VQEG)


def test_bare_matrix(shared):
    path = shared / "ratings/as_published/p910_small_sample_data.csv"
    assert_array_equal(matrix_of(scoring.read_votes(path)), np.loadtxt(path, delimiter=","))


def test_sureal_json_equals_the_csv(shared):
    first, second = (
        scoring.read_votes(shared / f"ratings/nflx_public.{end}") for end in ("csv", "sureal.json")
    )
    assert first.stimuli == second.stimuli
    assert_array_equal(matrix_of(first), matrix_of(second))
    assert first.attributes.equals(second.attributes[["source", "is_reference"]])
