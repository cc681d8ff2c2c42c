"""What known programs write, and votes that name no subject."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scoring
from tests.scoring.reading.samples import (
    MATRIX,
    STIMULI,
    codes,
    long,
    matrix_of,
    refusal,
    save,
    suggestions,
    wide,
    with_column,
)

CELLS = [(j, i, int(MATRIX[j, i])) for i in range(8) for j in range(12)]
MEAN = MATRIX.mean(axis=1)
COUNTS = np.array([np.bincount(row, minlength=6)[1:] for row in MATRIX])


def web_mushra(questions, answers, vote=("rating_stimulus", "rating_score")):
    rows = (["demo", *answers(i), *STIMULI[j].split("_"), v, 4000 + i] for j, i, v in CELLS)
    return [["session_test_id", *questions, "trial_id", *vote, "rating_time"], *rows]


def voyager(questions):
    rows = [["user_ID", "stimuli_ID", "stimuli_file", "rating_type", "rating", "timestamp"]]
    rows += [[i, -1, "", "user_registered", -1, "2024"] for i in range(9)]
    return rows + [
        [i, j, STIMULI[j], name, of(v), "2024"] for j, i, v in CELLS for name, of in questions.items()
    ]


EXPORTS = {
    "webMUSHRA": web_mushra(["age", "session_uuid"], lambda i: [30, f"a-{i}"]),
    "webMUSHRA by questionnaire": web_mushra(["email", "gender"], lambda i: [f"{i}@example.org", "f"]),
    "webMUSHRA Likert": web_mushra(["name"], lambda i: [f"n{i}"], ("stimuli", "stimuli_rating")),
    "Voyager": voyager({"radio": int}),
    "AVrateNG, whose video_ID is a place in a shuffled list": [
        ["user_ID", "video_ID", "video_name", "rating_type", "rating", "timestamp"],
        *([i, (i + j) % 12, str([STIMULI[j]]), "radio", v, "2024"] for j, i, v in CELLS),
    ],
    "Microsoft": [
        ["HITId", "workerid", "file", "short_file_name", "vote", "condition_num"],
        *([f"H{j % 2}", f"W{i}", STIMULI[j], STIMULI[j], v, j % 4] for j, i, v in CELLS),
    ],
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(tmp_path, name):
    votes = scoring.read_votes(save(tmp_path, EXPORTS[name]))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert votes.stimuli == tuple(STIMULI) and not votes.anonymous
    assert name.split()[0].strip(",") in votes.description.partition("export of")[2]


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_after_a_spreadsheet(tmp_path, name):
    header, *rows = EXPORTS[name]
    rows = [[cell.replace("_", " ").title() for cell in header], *rows, [], ["Exported in May"]]
    votes = scoring.read_votes(save(tmp_path, rows))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert not votes.anonymous


@pytest.mark.parametrize(
    "questions",
    [
        ["Rate the quality"] * 12,
        ["Good?", *(f"Good?{k}" for k in range(2, 13))],
        [f"Quality [{name}]" for name in STIMULI],
    ],
)
def test_online_forms(tmp_path, questions):
    answers = ([f"2024/03/01 10:2{i}", f"{i}@example.org", 20 + i, *MATRIX[:, i]] for i in range(8))
    votes = scoring.read_votes(save(tmp_path, [["Timestamp", "Email", "Age", *questions], *answers]))
    assert_array_equal(matrix_of(votes), MATRIX)


def test_only_the_questions_that_hold_votes_are_offered(tmp_path):
    questions = {"quality": int, "fun": lambda v: 6 - v, "width": lambda v: 1920, "submit": lambda v: "ok"}
    path = save(tmp_path, voyager(questions))
    offered = suggestions(refusal(path))
    assert offered == [{"where": "rating_type=quality"}, {"where": "rating_type=fun"}]
    assert_array_equal(matrix_of(scoring.read_votes(path, **offered[1])), 6 - MATRIX)
    assert "rating_type" in refusal(path, stimulus_column="stimuli_file")


def test_raw_crowdsourcing_answers_are_not_scored(tmp_path):
    rows = [["WorkerId", "Answer.q1", "Answer.q1_url", "Answer.q2", "Answer.q2_url"], ["W", 3, "a", 4, "b"]]
    assert "result_parser.py" in refusal(save(tmp_path, rows))


def sujson():
    return {
        "src": [{"id": 1, "name": "park"}],
        "pvs": [{"id": j + 1, "src_id": 1, "path": f"/{name}"} for j, name in enumerate(STIMULI)],
        "trials": [
            {"id": k, "subject_id": i, "pvs_id": j + 1, "score_id": k} for k, (j, i, _) in enumerate(CELLS)
        ],
        "scores": [
            {"id": k, "question_id": 1, "pvs_id": j + 1, "score": v} for k, (j, _, v) in enumerate(CELLS)
        ],
    }


def test_sujson(tmp_path):
    content = sujson()
    content["scores"].append({"id": 999, "question_id": 3, "pvs_id": 1, "score": 3.5})  # a mean, of no trial
    votes = scoring.read_votes(save(tmp_path, json.dumps(content), "v.json"))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert votes.stimuli == tuple(STIMULI) and set(votes.attributes["source"]) == {"park"}
    del content["scores"][0]
    assert "incomplete suJSON" in refusal(content)


def test_sujson_with_ratings_and_pairs():
    content = sujson()
    content["questions"] = [{"id": 2, "scale_id": 7}]
    content["scales"] = [{"id": 7, "labels": {"the_first_one_better": 0, "the_second_one_better": 1}}]
    content["scores"].append({"id": 500, "question_id": 2, "pvs_id": [2, 3], "score": 1})
    content["trials"].append({"id": 500, "subject_id": 1, "pvs_id": [2, 3], "score_id": [500]})
    assert suggestions(refusal(content)) == [{"where": "question=1"}, {"where": "question=2"}]
    assert len(scoring.read_votes(content, where={"question": 1})) == 96
    pairs = scoring.read_votes(content, where={"question": 2})
    assert pairs.to_frame().iloc[0].tolist() == ["park", "park_hi", "park_mid", "1", 0]


def grades(cells, pattern):
    return wide(cells, subjects=[pattern.format(grade) for grade in range(1, 6)])


ANONYMOUS = {
    "counts": grades(COUNTS, "n{}"),
    "counts under bare grades": grades(COUNTS, "{}"),
    "counts under words, best first": wide(
        COUNTS[:, ::-1], subjects=["Excellent", "Good", "Fair", "Poor", "Bad"]
    ),
    "counts with blanks": grades(np.where(COUNTS, COUNTS.astype(str), ""), "count_{}"),
    "counts with their mean": with_column(grades(COUNTS, "votes {}"), "MOS", MEAN),
    "shares": with_column(grades((COUNTS / 8).round(2), "c{}"), "c_total", [8] * 12),
    "percentages": with_column(grades(np.char.add((COUNTS * 12.5).astype(str), "%"), "p{}"), "N", [8] * 12),
    "a row per grade": [
        ["clip", "rating", "count"],
        *([STIMULI[j], g + 1, n] for (j, g), n in np.ndenumerate(COUNTS)),
    ],
    "a row per vote": [[row[0], row[2]] for row in long()],
    "lists": [["clip", "votes"], *([s, ";".join(map(str, v))] for s, v in zip(STIMULI, MATRIX, strict=True))],
    "webMUSHRA without a questionnaire": web_mushra([], lambda i: []),
    "webMUSHRA with equal answers": web_mushra(["gender"], lambda i: ["mf"[i % 2]]),
    "Microsoft's votes per clip": with_column(
        wide(corner="file_url", subjects=[f"vote_{k}" for k in range(1, 9)]), "short_file_name", STIMULI
    ),
}


@pytest.mark.parametrize("name", ANONYMOUS)
def test_anonymous_votes_get_the_plain_mean(tmp_path, name):
    votes = scoring.read_votes(save(tmp_path, ANONYMOUS[name]))
    assert (votes.anonymous, len(votes), votes.stimuli, codes(votes)) == (True, 96, tuple(STIMULI), [])
    assert_allclose(scoring.recover(votes).stimuli["score"], MEAN)


def test_shares_need_their_total(tmp_path):
    assert "add a column n" in refusal(save(tmp_path, grades(COUNTS / 8, "share_{}")))


@pytest.mark.parametrize("pattern", ["{}", "p{}", "c{}", "n{}"])
@pytest.mark.parametrize("scale", [(1, 5), (0, 10)])
def test_five_subjects_are_no_grades(tmp_path, pattern, scale):
    matrix = scoring.simulate(12, 5, scale=scale, seed=4).values.reshape(12, 5)
    path, settings = save(tmp_path, grades(matrix, pattern)), {}
    if (pattern, scale) == ("n{}", (0, 10)):
        [_, settings] = suggestions(refusal(path))
    assert_array_equal(matrix_of(scoring.read_votes(path, **settings)), matrix)


@pytest.mark.parametrize(("pattern", "anonymous"), [("vote_{}", True), ("", True), ("user{}", False)])
def test_slots_filled_from_the_left(tmp_path, pattern, anonymous):
    matrix = np.where(np.arange(8) < np.tile([8, 5, 7], 4)[:, None], MATRIX, np.nan)
    votes = scoring.read_votes(
        save(tmp_path, wide(matrix, subjects=[pattern.format(k) for k in range(1, 9)]))
    )
    assert votes.anonymous is anonymous
    assert_array_equal(matrix_of(votes), matrix)
