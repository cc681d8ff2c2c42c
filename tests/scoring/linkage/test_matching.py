"""Names that differ between tables, and tables of scores told from tables of votes."""

import numpy as np
import pandas as pd
import pytest

import scoring
from scoring._tables.columns import holds_scores
from scoring._tables.names import match_beginnings, match_names


@pytest.mark.parametrize(
    ("wanted", "offered", "expected"),
    [
        (["a_59.94fps.mp4", "a_59.mp4"], ["A_59", " a_59.94FPS "], [1, 0]),
        (["a.mp4", "b.mp4"], ["C:\\clips\\b.mp4", "/data/a.mp4.json"], [1, 0]),
        (["a.mp4", "a.webm"], ["x/a.webm", "x/a.mp4"], [1, 0]),
        (["a.mp4", "a.webm"], ["a.mp4"], [0, -1]),
        (["a.mp4", "a.webm"], ["a.mp4", "a.mkv"], [0, -1]),
        (["8bit/a.mp4", "10bit/a.mp4"], ["/v/10bit/a", "/v/8bit/a"], [1, 0]),
        (["8bit/a.mp4", "10bit/a.mp4"], ["8bit/a.mp4", "12bit/a.mp4"], [0, -1]),
        (["7201", "007"], ["7", "7201.0"], [1, 0]),
        (["caf\u00e9"], ["cafe\u0301.mp4"], [0]),
        (["clip.1", "clip.2"], ["clip.2", "clip.3"], [-1, 0]),
    ],
)
def test_matches(wanted, offered, expected):
    assert match_names(wanted, offered, "table").tolist() == expected


@pytest.mark.parametrize(
    ("wanted", "offered"),
    [(["a.mp4", "a.webm"], ["a"]), (["a"], ["a.mp4", "a.webm"]), (["a.mp4"], ["x/a.mp4", "y/a.mp4"])],
)
def test_an_ambiguous_match_is_refused(wanted, offered):
    with pytest.raises(scoring.Error, match="table: ambiguous match"):
        match_names(wanted, offered, "table")


def test_the_longest_source_in_whole_words_wins():
    stimuli = ["water_8s_200k.mp4", "water_200k.mp4", "waterfall_200k.mp4"]
    assert match_beginnings(stimuli, ["water.mkv", "water_8s.mkv"], "table").tolist() == [1, 0, -1]


random = np.random.default_rng(0)
NAMES = {"name": [f"clip{k}" for k in range(12)]}
VOTES = {name: random.integers(1, 6, 12) for name in ("ann", "bo", "cy", "di", "ed")}
SLIDERS = {name: random.uniform(0, 100, 12) for name in VOTES}
MOS = pd.DataFrame(VOTES).mean(axis=1)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"MOS": MOS}, True),
        ({"JND": MOS}, True),
        ({"MOS": MOS, "CI": 0.2, "std": 0.6, "n": 24, "qp": 30, "bitrate": 900}, True),
        ({"MOS": MOS, "model_a": MOS + 0.3, "model_b": MOS * 0.9, "model_c": MOS**0.8}, True),
        ({"vmaf": MOS * 20, "psnr": MOS * 9}, True),
        (VOTES, False),
        (VOTES | {"MOS": MOS}, False),
        (VOTES | {"DMOS": 5 - MOS}, False),
        (VOTES | {"vmaf": MOS * 20}, False),
        (SLIDERS, False),
        (SLIDERS | {"MOS": pd.DataFrame(SLIDERS).mean(axis=1).round(2)}, False),
        ({"subject": "ann", "score": VOTES["ann"]}, False),
    ],
)
def test_scores_are_told_from_votes(columns, expected):
    assert holds_scores(pd.DataFrame(NAMES | columns)) is expected
