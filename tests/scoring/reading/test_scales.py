"""Scales, and codes for a missing vote."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import scoring
from tests.scoring.reading.samples import MATRIX, codes, matrix_of, save, wide, with_column

GAPS = np.zeros(MATRIX.shape, dtype=bool)
GAPS[[0, 1, 4, 8, 11], [2, 5, 0, 7, 3]] = True
EXPECTED = np.where(GAPS, np.nan, MATRIX)


def coded(code):
    return wide(np.where(GAPS, np.array(code, dtype=object), MATRIX))


@pytest.mark.parametrize("code", ["", "nan", "NA", "n/a", "-", "#N/A", -1, -9, -99, -9999, 99, 999])
def test_usual_codes(tmp_path, code):
    votes = scoring.read_votes(save(tmp_path, coded(code)))
    assert_array_equal(matrix_of(votes), EXPECTED)
    assert codes(votes) == ["missing-code"] * isinstance(code, int)


@pytest.mark.parametrize("code", [0, 9, 77, "skip"])
def test_other_codes_need_the_flag(tmp_path, code):
    path = save(tmp_path, coded(code))
    with pytest.raises(scoring.Error, match=r"row 2, column D .*`missing="):
        scoring.read_votes(path)
    votes = scoring.read_votes(path, missing=code)
    assert_array_equal(matrix_of(votes), EXPECTED)
    assert not votes.warnings


def test_the_files_own_mean_settles_a_zero(tmp_path):
    rows = with_column(coded(0), "MOS", np.nanmean(EXPECTED, axis=1).round(2))
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, rows))), EXPECTED)


def test_a_mean_that_differs_is_pointed_out(tmp_path):
    rows = with_column(wide(), "MOS", MATRIX[:, :5].mean(axis=1))
    assert codes(scoring.read_votes(save(tmp_path, rows))) == ["own-mean-differs"]


@pytest.mark.parametrize("scale", [(1, 5), (0, 5), (1, 7), (1, 9), (0, 10), (0, 100), (-3, 3), (-100, 100)])
def test_scales_are_recognised(scale):
    matrix = scoring.simulate(60, 20, scale=scale, seed=2).values.reshape(60, 20)
    votes = scoring.read_votes(matrix)
    assert (votes.scale, len(votes), votes.warnings) == (scale, matrix.size, ())


def test_negative_differences_are_votes():
    matrix = scoring.simulate(60, 20, scale=(0, 100), seed=2).values.reshape(60, 20)
    matrix[0, :3] = -1, -9, -14
    votes = scoring.read_votes(matrix)
    assert (votes.scale, len(votes)) == ((-100, 100), matrix.size)


def test_minus_one_on_a_slider_is_asked_about():
    matrix = scoring.simulate(60, 20, scale=(0, 100), seed=2).values.reshape(60, 20)
    matrix[::3, 4] = -1
    with pytest.raises(scoring.Error, match="`missing=-1`"):
        scoring.read_votes(matrix)


@pytest.mark.parametrize("seed", range(20))
def test_continuous_values_may_trail_off(seed):
    matrix = scoring.simulate(30, 9, rounded=False, seed=seed).values.reshape(30, 9)
    assert_array_equal(matrix_of(scoring.read_votes(matrix)), matrix)


def test_a_stated_scale_is_enforced(tmp_path):
    with pytest.raises(scoring.Error, match=r"row 2, column D .* -1 is outside the scale of 1 to 5"):
        scoring.read_votes(save(tmp_path, coded(-1)), scale=(1, 5))
    with pytest.raises(scoring.SettingsError):
        scoring.read_votes(MATRIX, scale=(5, 1))
