"""Agreement with sureal, run live on the same votes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scoring
from benchmarks.votes_speed import sureal_model

# sureal's own warnings are not ours to mend.
pytestmark = pytest.mark.filterwarnings("ignore:::sureal")


@pytest.fixture(scope="module")
def votes():
    names = [f"src{j // 30}_hrc{j % 30}" for j in range(90)]
    whole = scoring.simulate(names, inconsistency=[0.7] * 19 + [1.3], seed=3)
    return whole.select(np.arange(len(whole)) % 47 > 0)


def theirs(votes, model):
    return sureal_model(votes, model, [j // 30 for j in range(90)])()


@pytest.mark.parametrize(
    ("method", "model"),
    [("zscore", "ZS_MOS"), ("zscore-bt500", "ZS_SR_MOS"), ("ambiguity", "MLE")],
)
def test_ratings(votes, method, model):
    scores, expected = scoring.recover(votes, method), theirs(votes, model)
    found = scores.stimuli
    assert_allclose(found["score"], expected["quality_scores"], atol=1e-4)
    assert_allclose(found["ci_high"] - found["score"], expected["quality_scores_ci95"][1], atol=1e-4)
    assert scores.fit["nbic"] == pytest.approx(expected["bic"], abs=1e-4)
    assert scores.subjects["rejected"].tolist() == list(expected.get("observer_rejected", [False] * 20))
    if method == "ambiguity":
        assert_allclose(scores.subjects["bias"], expected["observer_bias"], atol=1e-4)
        assert_allclose(
            np.hypot.outer(
                scores.subjects["inconsistency"].to_numpy(), scores.sources["ambiguity"].to_numpy()
            ),
            np.hypot.outer(expected["observer_inconsistency"], expected["content_ambiguity"]),
            atol=1e-3,
        )


def test_ambiguity_fits_better_where_sureal_stops_at_an_inconsistency_of_0(shared):
    votes = scoring.read_votes(shared / "ratings/vqeg_hd3.csv")
    expected = sureal_model(votes, "MLE", votes.attributes["source"].factorize()[0].tolist())()
    scores = scoring.recover(votes, "ambiguity")
    assert min(expected["observer_inconsistency"]) < 1e-6
    assert scores.fit["nbic"] < expected["bic"]
    assert_allclose(scores.stimuli["score"], expected["quality_scores"], atol=0.011)


def test_paired_comparisons(shared):
    from sureal import pc_subjective_model as models

    votes = scoring.read_votes(shared / "ratings/as_published/tone_mapping_pairs.csv")
    wins = np.zeros((len(votes.stimuli),) * 2)
    np.add.at(wins, (votes.first_index, votes.second_index), votes.outcomes)
    np.add.at(wins, (votes.second_index, votes.first_index), 1 - votes.outcomes)
    for method, model, unit in [
        ("bt", models.BradleyTerryMlePairedCompSubjectiveModel, 1),
        ("thurstone", models.ThurstoneMlePairedCompSubjectiveModel, 1.4826),
    ]:
        found = scoring.recover(votes, method).stimuli["score"].to_numpy()
        for at in votes.attributes.groupby("scene").indices.values():
            expected = unit * np.array(model.resolve_model(wins[np.ix_(at, at)], display=False)[0])
            assert_allclose(found[at], expected - expected.mean(), atol=1e-3)
