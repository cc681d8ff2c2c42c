"""Agreement with sureal's results and with published tables."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import scoring

# Li and others, ITU-T SG12, 2020: interval lengths of mos, bt500, p913, ap, ap2; NBIC of the four methods.
PUBLISHED = {
    "vqeg_hd3": ([0.59, 0.60, 0.49, 0.46, 0.47], [2.75, 2.74, 2.39, 2.30]),
    "nflx_public": ([0.62, 0.54, 0.50, 0.44, 0.57], [2.97, 2.57, 2.55, 2.52]),
    "vqeg_hdtv1": ([0.50, 0.61, 0.48, 0.46, 0.46], [2.45, 2.46, 2.38, 2.20]),
    "vqeg_hdtv2": ([0.57, 0.57, 0.53, 0.48, 0.49], [2.72, 2.72, 2.52, 2.32]),
    "vqeg_hdtv3": ([0.56, 0.59, 0.52, 0.48, 0.48], [2.72, 2.71, 2.37, 2.29]),
    "vqeg_hdtv4": ([0.63, 0.63, 0.52, 0.47, 0.49], [2.96, 2.96, 2.51, 2.27]),
    "vqeg_hdtv5": ([0.57, 0.57, 0.53, 0.49, 0.50], [2.77, 2.77, 2.47, 2.33]),
    "vqeg_hdtv6": ([0.50, 0.51, 0.48, 0.45, 0.45], [2.51, 2.49, 2.32, 2.16]),
}
BETWEEN_LABS = {
    "bt500": [0.9440, 0.9438, 0.9485, 0.9577, 0.9411, 0.9443],
    "p913": [0.9504, 0.9427, 0.9500, 0.9556, 0.9406, 0.9447],
    "p910": [0.9523, 0.9492, 0.9588, 0.9574, 0.9454, 0.9487],
}


def test_sureals_results(shared):
    expected = json.loads((shared / "expected/mos.json").read_text())
    cases = expected if isinstance(expected, list) else expected["cases"]
    assert cases
    for case in cases:
        scores = scoring.recover(scoring.read_votes(shared / case["ratings"]), case["method"])
        stimuli = scores.stimuli.set_index("stimulus").loc[case["stimuli"]]
        subjects = scores.subjects.set_index("subject").loc[case["subjects"]]
        assert_allclose(stimuli["score"], case["score"], rtol=0, atol=1e-4)
        assert_allclose(stimuli["ci_high"] - stimuli["ci_low"], case["ci_length"], rtol=0, atol=1e-4)
        for key in {"bias", "inconsistency"} & set(case):
            assert_allclose(subjects[key], case[key], rtol=0, atol=1e-4)
        assert set(subjects.index[subjects["rejected"]]) == set(case.get("rejected", []))
        assert scores.fit["nbic"] == pytest.approx(case["nbic"], abs=1e-4)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_tables(shared, name):
    votes = scoring.read_votes(shared / f"ratings/{name}.csv")
    fits = [scoring.recover(votes, method).fit for method in ("mos", "bt500", "p913")]
    fits += [scoring.recover(votes, ci=ci).fit for ci in ("ap", "ap2")]
    assert_allclose([fit["mean_ci_length"] for fit in fits], PUBLISHED[name][0], rtol=0, atol=0.011)
    assert_allclose([fit["nbic"] for fit in fits[:4]], PUBLISHED[name][1], rtol=0, atol=0.011)


@pytest.mark.parametrize("method", BETWEEN_LABS)
def test_agreement_between_labs(shared, method):
    labs = scoring.split_votes(scoring.read_votes(shared / "ratings/frtv1_525_line_low.csv"), "lab")
    pairs = scoring.agreement({name: scoring.recover(votes, method) for name, votes in labs.items()})
    assert_allclose(pairs["pearson"], BETWEEN_LABS[method], rtol=0, atol=1e-4)


@pytest.mark.parametrize("test", [1, 2, 3])
def test_published_biases(shared, test):
    subjects = scoring.recover(scoring.read_votes(shared / f"avt/test_{test}_per_user.csv")).subjects
    published = pd.read_csv(shared / f"avt/test_{test}_published_bias.csv")
    assert np.abs(subjects[["bias", "inconsistency"]].to_numpy() - published.to_numpy()).max() < 1e-6


def test_unanimous_stimuli_reject_a_third_of_a_panel(shared):
    votes = scoring.read_votes(shared / "ratings/vqeg_hdtv1.csv")
    literal, skipping = (scoring.recover(votes, "bt500", skip_unanimous=skip) for skip in (False, True))
    assert (literal.subjects["rejected"].sum(), skipping.subjects["rejected"].sum()) == (8, 0)
    assert [warning["code"] for warning in literal.warnings] == ["unanimous-stimuli"]
