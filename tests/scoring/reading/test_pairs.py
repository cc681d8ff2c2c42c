"""The same paired comparisons, written down in many ways."""

import itertools
from collections import Counter

import pytest

import scoring
from tests.scoring.reading.samples import refusal, save, suggestions, with_column

CONDITIONS = ["sharp", "soft", "noisy"]
TRIALS = [
    (f"o{i}", scene, a, b, (1, 0, 1, 0.5, 1)[(i + k) % 5])
    for i in range(4)
    for scene in ("park", "sea")
    for k, (a, b) in enumerate(itertools.permutations(CONDITIONS, 2))
]


def wins(trials):
    found = Counter()
    for scene, a, b, outcome in trials:
        found[scene, a, b] += outcome
        found[scene, b, a] += 1 - outcome
    return found


def wins_of(pairs):
    return wins(pairs.to_frame().drop(columns="subject", errors="ignore").to_numpy())


EXPECTED = wins(trial[1:] for trial in TRIALS)


def table(header, answer):
    return [header.split(), *([*trial[:4], answer(*trial[2:])] for trial in TRIALS)]


def coded(first, second, tie):
    return lambda a, b, outcome: {1: first, 0: second, 0.5: tie}[outcome]


LAYOUTS = {
    "pwcmp": table("observer scene condition_A condition_B is_A_selected", coded(1, 0, 0.5)),
    "pwcmp, older": table("Observer Scene Condition_1 Condition_2 Selection", coded(1, 2, "tie")),
    "the second's flag": table("user content videoA videoB chose_b", coded(False, True, "same")),
    "left and right": table("worker src left right answer", coded("Left", "Right", "none")),
    "the winner's name": table(
        "rater source method1 method2 winner", lambda a, b, o: coded(a, b, "draw")(a, b, o)
    ),
    "the winner's column": table("judge scene model_a model_b winner", coded("model_a", "model_b", "tie")),
    "winner and loser": [
        ["subject", "scene", "winner", "loser", "tie"],
        *([who, scene, *((a, b) if o else (b, a)), o == 0.5] for who, scene, a, b, o in TRIALS),
    ],
    "a scene on each side": [
        ["subject", "src_a", "hrc_a", "src_b", "hrc_b", "choice"],
        *([who, scene, a, scene, b, coded("A", "B", "equal")(a, b, o)] for who, scene, a, b, o in TRIALS),
    ],
    "counts": [
        ["scene", "a", "b", "wins_a", "wins_b", "ties"],
        *([*pair, *(sum(t[1:] == (*pair, o) for t in TRIALS) for o in (1, 0, 0.5))] for pair in EXPECTED),
    ],
    "webMUSHRA": with_column(
        table(
            "email trial_id choice_reference choice_non_reference choice_answer",
            coded("correct", "incorrect", "undecided"),
        ),
        "session_test_id",
        ["demo"] * 48,
        0,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    pairs = scoring.read_votes(save(tmp_path, LAYOUTS[name]))
    assert wins_of(pairs) == EXPECTED
    assert (len(pairs), len(pairs.stimuli), pairs.anonymous) == (48, 6, name == "counts")
    assert wins_of(scoring.read_votes(pairs.to_frame())) == EXPECTED


def test_a_matrix_of_counts(tmp_path):
    rows = [["", *CONDITIONS], ["sharp", "", 7, 9], ["soft", 3, "", 6], ["noisy", 1, 4, ""]]
    found = wins_of(scoring.read_votes(save(tmp_path, rows)))
    assert (found["", "sharp", "soft"], found["", "soft", "sharp"], found.total()) == (7, 3, 30)


def test_a_data_set_of_sureal(tmp_path):
    content = """dis_videos = [
        {'content_id': 0, 'path': 'a.yuv', 'os': {('ann', 1): 1, ('bo', 1): 0.5}},
        {'content_id': 0, 'path': 'b.yuv', 'os': {('ann', 0): 0, ('cy', 0): 1}},
    ]"""
    found = wins_of(scoring.read_votes(save(tmp_path, content, "set.py")))
    assert found == {("0", "a.yuv", "b.yuv"): 1.5, ("0", "b.yuv", "a.yuv"): 1.5}


@pytest.mark.parametrize("answer", [coded(0, 1, 1), coded(1, 2, 0), coded(-1, 1, 0)])
def test_codes_that_may_mean_either_side_are_refused(tmp_path, answer):
    message = refusal(save(tmp_path, table("observer scene condition_a condition_b choice", answer)))
    assert "a_selected" in message and not suggestions(message)


def test_an_unknown_column_of_scenes_is_not_pooled(tmp_path):
    message = refusal(save(tmp_path, table("observer material a b a_selected", coded(1, 0, 0.5))))
    assert {"where": "material=park"} in suggestions(message) and "call the column scene" in message


def test_where_and_drop_subject():
    pairs = scoring.read_votes(LAYOUTS["pwcmp"], where="scene=sea", drop_subject="o0")
    assert wins_of(pairs) == wins(trial[1:] for trial in TRIALS if trial[0] != "o0" and trial[1] == "sea")
    assert pairs.stimuli[0] == "sea_sharp"


def test_grades_on_a_pair_are_ratings(tmp_path):
    rows = table("observer scene condition_a condition_b score", coded(3, -2, 0))
    settings = suggestions(refusal(path := save(tmp_path, rows)))[0]
    assert scoring.read_votes(path, **settings).stimuli[0] == "park_sharp_soft"
