"""The same votes, written down in many ways, are read as the same votes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import scoring
from tests.scoring.reading.samples import (
    MATRIX,
    STIMULI,
    SUBJECTS,
    codes,
    long,
    matrix_of,
    save,
    text,
    transposed,
    wide,
    with_cell,
    with_column,
    workbook,
)

MEAN, SD = MATRIX.mean(axis=1), MATRIX.std(axis=1, ddof=1)
PEOPLE = ["Anna", "Ben", "Max", "Chen", "Dev", "Eva", "SD", "Finn"]
WORDS = np.array(["", "Bad", "poor", "Fair", "GOOD", "5 - Excellent"])
SOURCES, CONDITIONS = np.repeat([1, 2, 3], 4), np.tile([1, 2, 3, 4], 3)
BARE = [row[1:] for row in wide()]
FOOTER = MATRIX.mean(axis=0).round(2).tolist()

SAME_VOTES = {
    "wide": wide(),
    "long": long(),
    "transposed": transposed(wide(corner="subject")),
    "transposed, empty corner": transposed(wide(corner="")),
    "transposed, corner heads the header": transposed(wide()),
    "transposed with ages": with_column(transposed(wide(corner="name")), "Age", range(20, 60, 5), 1),
    "transposed with a mean row": [*transposed(wide(corner="observer")), ["MOS", *MEAN]],
    "transposed with a mean column": with_column(transposed(wide(corner="observer")), "avg", FOOTER),
    "transposed people": transposed(wide(corner="Participant", subjects=PEOPLE)),
    "transposed numeric ids": transposed(wide(corner="Subject ID", subjects=range(101, 109))),
    "form export": with_column(
        transposed(wide(corner="Name", subjects=PEOPLE, stimuli=[f"Rate video {k}" for k in range(12)])),
        "Timestamp",
        [f"2024-01-0{k} 10:00" for k in range(1, 9)],
        0,
    ),
    "people as subjects": wide(subjects=PEOPLE),
    "numbered subjects": wide(subjects=range(1, 9)),
    "numbered subjects, odd corner": wide(corner="Titel", subjects=range(1, 9)),
    "scattered numbers, empty corner": wide(corner="", subjects=[4, 1, 2, 17, 5, 3, 9, 8]),
    "float ids": wide(corner="PVS_id", subjects=np.arange(8001.0, 8009), stimuli=np.arange(7201.0, 7213)),
    "numbers all round": wide(corner="", subjects=range(8), stimuli=range(12)),
    "unnamed subjects": wide(subjects=[""] * 8),
    "one heading over the subjects": wide(subjects=["Ratings"] + [""] * 7),
    "heading Subjects": wide(subjects=["Subjects"] + [""] * 7),
    "heading without separators": [["video", "votes"], *wide()[1:]],
    "score1 to score8": wide(subjects=[f"score{k}" for k in range(8)]),
    "no header": wide()[1:],
    "no header, no names": BARE[1:],
    "no names": BARE,
    "no header, title": [["Test of May"], [], *wide()[1:]],
    "no header, mean and deviation": with_column(with_column(wide(), "", MEAN.round(2)), "", SD)[1:],
    "no header, sum": with_column(wide(), "", MATRIX.sum(axis=1))[1:],
    "no header, row numbers": with_column(BARE, "", range(1, 13), 0)[1:],
    "no header, design numbers": with_column(with_column(BARE, "", CONDITIONS, 0), "", SOURCES, 0)[1:],
    "titles": [["Viewing test, May"], ["Subjects:", 8], ["Date", "2024-05-01"], [], *wide()],
    "comments": [["# exported by the lab"], *wide(), [], ["Source: our own lab"]],
    "header over two rows": [["", "Observers", *[""] * 7], *wide()],
    "numbers under a heading": [["File", "Observers", *[""] * 7], *wide(corner="", subjects=range(1, 9))],
    "same numbers in two labs": [
        ["", "Lab A", "", "", "", "Lab B", "", "", ""],
        *wide(subjects=["s1", "s2", "s3", "s4"] * 2),
    ],
    "ages under the header": [wide()[0], ["age", *range(21, 29)], ["gender", *"mfmfmfmf"], *wide()[1:]],
    "units": [wide()[0], ["", *"--------"], *wide()[1:]],
    "a clip called Mean Streets": wide(stimuli=[*STIMULI[:10], "Mean Streets", "average_joe"]),
    "a stimulus called reference": transposed(
        wide(corner="subject", stimuli=["reference", *"ABCDEFGHIJ", "low bitrate"])
    ),
    "times beside the votes": wide(
        np.hstack([MATRIX, MATRIX[::-1]]), subjects=SUBJECTS + [f"{s}_time" for s in SUBJECTS]
    ),
    "a series of features": wide(np.c_[MATRIX, SD, SD * 2], subjects=[*SUBJECTS, "feat1", "feat2"]),
    "read and saved by pandas": with_column(
        wide(subjects=[f"Unnamed: {k}" for k in range(2, 10)]), "Unnamed: 0", range(12), 0
    ),
    "long with the workers' screens": with_column(long(), "resolution", [720, 1080] * 48),
    "long with a misspelt source": with_column(long(), "source", ["Park"] + ["park"] * 95),
    "long, name beside source": with_column(
        long(["name", "subject", "score"]), "source", np.repeat(SOURCES, 8)
    ),
    "only the ids have a heading": wide(corner="video", subjects=[""] * 8, stimuli=[7, 3, 9, *range(20, 29)]),
    "header repeated": [*wide()[:6], wide()[0], *wide()[6:]],
    "mean row": [*wide(), ["Mean", *FOOTER]],
    "unknown summary row": [*wide(), ["keskiarvo", *FOOTER]],
    "nameless totals": [*wide(), ["", *MATRIX.sum(axis=0)]],
    "min and max rows": [*wide(), ["Min", *MATRIX.min(axis=0)], ["Max", *MATRIX.max(axis=0)]],
    "source and condition": with_column(with_column(BARE, "HRC", CONDITIONS, 0), "SRC", SOURCES, 0),
    "pandas index": with_column(wide(), "", range(12), 0),
    "words": wide(WORDS[MATRIX]),
    "a level in front": with_column(wide(subjects=PEOPLE), "blur_level", CONDITIONS, 1),
    "a factor of unknown name behind": with_column(wide(subjects=PEOPLE), "Stufe", np.tile([2, 1, 4, 3], 3)),
    "one question again and again": [
        ["Timestamp", *["How good?"] * 12],
        *([f"2024/03/0{i} 10:20", *v] for i, v in enumerate(MATRIX.T, 1)),
    ],
    "lists in cells": [
        ["clip", "ratings", "participant_ids"],
        *([s, str(v), str(SUBJECTS)] for s, v in zip(STIMULI, MATRIX.tolist(), strict=True)),
    ],
    "lists by subject": [
        ["user", "videos", "scores"],
        *([s, str(STIMULI), str(v)] for s, v in zip(SUBJECTS, MATRIX.T.tolist(), strict=True)),
    ],
    "long, two unknown columns name the stimulus": [
        ["vote_id", "user_number", "vote", "src", "vi", "ai"],
        *([12 * i + j, i, v, "AAB"[j // 4], *STIMULI[j].split("_")] for (j, i), v in np.ndenumerate(MATRIX)),
    ],
    "long, other names": long(["Video Name", "WorkerId", "Rating (1-5)"]),
    "long, German": long(["Sequenz", "Proband", "Bewertung"]),
    "long, unknown vote column": long(["clip", "viewer", "q"]),
    "long, unknown subject column": long(["clip", "who", "score"]),
    "long, unknown stimulus column": long(["what", "user", "score"]),
    "long, MOS as the vote's name": long(["file", "subject", "MOS"]),
    "long with times": with_column(with_column(long(), "response_time", range(96)), "trial", range(96), 0),
    "long with an unknown number": with_column(long(), "luminance", range(96)),
    "long with its own MOS": with_column(long(), "MOS", np.repeat(MEAN, 8)),
    "long with a total": [*long(), ["Total", "", MATRIX.sum()]],
    "long with training": [
        *with_column(long(), "phase", ["test"] * 96),
        [STIMULI[0], SUBJECTS[0], 1, "Training"],
    ],
    "long with a training flag": [*with_column(long(), "is_training", [0] * 96), ["t", SUBJECTS[0], 1, 1]],
}

NOT_SUBJECTS = {
    "MOS": MEAN,
    "DMOS": MEAN + 0.2,
    "SOS": SD,
    "CI 95%": SD / 1.4,
    "Std. Dev.": SD,
    "N": [8] * 12,
    "votes": [8] * 12,
    "SRC Num": SOURCES,
    "HRC": CONDITIONS,
    "Median": np.median(MATRIX, axis=1),
    "Max": MATRIX.max(axis=1),
    "session": SOURCES,
    "Score": MEAN,
    "keskiarvo": MEAN.round(1),
    "hajonta": SD.round(2),
    "": MEAN,
    "kbit": [500, 1000, 2000, 4000] * 3,
    "lfd": range(1, 13),
    "# of ratings": [8] * 12,
}


@pytest.mark.parametrize("name", SAME_VOTES)
def test_layouts(tmp_path, name):
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, SAME_VOTES[name]))), MATRIX)


@pytest.mark.parametrize("name", list(SAME_VOTES)[::3])
def test_layouts_in_a_workbook(tmp_path, name):
    assert_array_equal(matrix_of(scoring.read_votes(workbook(tmp_path, {"a": SAME_VOTES[name]}))), MATRIX)


@pytest.mark.parametrize("at", [1, None])
@pytest.mark.parametrize(
    "subjects", [SUBJECTS, list("ABCDEFGH"), [""] * 8], ids=["series", "letters", "blank"]
)
@pytest.mark.parametrize("name", NOT_SUBJECTS)
def test_other_numbers_are_never_subjects(tmp_path, name, subjects, at):
    votes = scoring.read_votes(
        save(tmp_path, with_column(wide(subjects=subjects), name, NOT_SUBJECTS[name], at))
    )
    assert_array_equal(matrix_of(votes), MATRIX)
    assert "set aside" in votes.description


@pytest.mark.parametrize("digits", [0, 1, 6])
def test_unnamed_mean_beside_slider_votes(tmp_path, digits):
    votes = scoring.simulate(12, 8, scale=(0, 100), seed=1).values.reshape(12, 8)
    rows = with_column(wide(votes), "", votes.mean(axis=1).round(digits))[1:]
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, rows))), votes)


@given(
    st.integers(2, 30),
    st.integers(2, 12),
    st.sampled_from([(1, 5), (0, 10), (0, 100), (-3, 3)]),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
    st.floats(0, 0.5),
    st.integers(0, 1000),
)
def test_round_trip(tmp_path, stimuli, subjects, scale, separator, turned, gaps, seed):
    matrix = scoring.simulate(stimuli, subjects, scale=scale, seed=seed).values.reshape(stimuli, subjects)
    matrix[1:, 1:][np.random.default_rng(seed).random((stimuli - 1, subjects - 1)) < gaps] = np.nan
    rows = wide(matrix, "", [f"user{i}" for i in range(subjects)], [f"c{j}.mp4" for j in range(stimuli)])
    path = save(tmp_path, text(transposed(rows) if turned else rows, separator))
    assert_array_equal(matrix_of(scoring.read_votes(path, scale=scale)), matrix)


def test_row_names_as_r_writes_them(tmp_path):
    votes = scoring.read_votes(save(tmp_path, [SUBJECTS, *wide()[1:]]))
    assert (votes.stimuli, votes.subjects) == (tuple(STIMULI), tuple(SUBJECTS))


def test_names_and_attributes(tmp_path):
    rows = with_column(wide(stimuli=np.arange(7201.0, 7213)), "SRC", SOURCES)
    votes = scoring.read_votes(save(tmp_path, rows))
    assert votes.stimuli[:2] == ("7201", "7202")
    assert votes.subjects == tuple(SUBJECTS)
    assert votes.attributes.loc["7205", "SRC"] == "2"
    assert "wide layout, 12 stimuli, 8 subjects, 96 votes, scale 1 to 5 (assumed); set aside: SRC" in (
        votes.description
    )


def test_a_video_at_several_bitrates_is_several_stimuli(tmp_path):
    rows = [["video", "bitrate", "subject", "score"]]
    rows += [[f"v{j // 4}", 100 * (j % 4 + 1), i, vote] for (j, i), vote in np.ndenumerate(MATRIX)]
    votes = scoring.read_votes(save(tmp_path, rows))
    assert votes.stimuli[:2] == ("v0_100", "v0_200")
    assert_array_equal(matrix_of(votes), MATRIX)

    rows[0][1] = "knob"
    with pytest.raises(scoring.Error, match=r"stimulus_column=.video,knob"):
        scoring.read_votes(save(tmp_path, rows))
    assert len(scoring.read_votes(save(tmp_path, rows), stimulus_column="video,knob").stimuli) == 12
    assert len(scoring.read_votes(save(tmp_path, rows), stimulus_column="video").stimuli) == 3


def test_subject_1_of_two_labs_is_two_people(tmp_path):
    rows = [["lab", "subject", "pvs", "vote"]]
    rows += [["AB"[i // 4], i % 4, STIMULI[j], vote] for (j, i), vote in np.ndenumerate(MATRIX)]
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, rows))), MATRIX)


@pytest.mark.parametrize(
    "rows",
    [
        long() + long()[1:],
        with_column(wide() + wide()[1:], "repeat", [1] * 12 + [2] * 12),
        wide(np.hstack([MATRIX, MATRIX]), subjects=[f"{s}_rep{k}" for k in (1, 2) for s in SUBJECTS]),
    ],
)
def test_repeats(tmp_path, rows):
    votes = scoring.read_votes(save(tmp_path, rows))
    assert (len(votes.stimuli), len(votes.subjects), len(votes), codes(votes)) == (12, 8, 192, [])


@pytest.mark.parametrize("rows", [wide() + wide()[1:2], long() + long()[1:2]])
def test_a_stray_repeat_is_pointed_out(tmp_path, rows):
    assert codes(scoring.read_votes(save(tmp_path, rows))) == ["repeated-rows"]


def test_a_copied_column_is_pointed_out(tmp_path):
    matrix = np.vstack([MATRIX, MATRIX[::-1]])[:, [0, 1, 2, 3, 4, 5, 6, 2]]
    assert codes(scoring.read_votes(save(tmp_path, wide(matrix, stimuli=range(24))))) == ["identical-columns"]


def test_training_by_name_is_the_users_choice(tmp_path):
    path = save(tmp_path, [*wide(), ["training_1", *MATRIX[0]]])
    assert codes(scoring.read_votes(path)) == ["training-kept"]
    assert len(scoring.read_votes(path, keep_training=False).stimuli) == 12
    assert len(scoring.read_votes(path, keep_training=True).stimuli) == 13


def test_merged_names(tmp_path):
    rows = with_column(with_column(BARE, "HRC", CONDITIONS, 0), "SRC", SOURCES, 0)
    votes = scoring.read_votes(workbook(tmp_path, {"a": rows}, merge=["A2:A5", "A6:A9", "A10:A13"]))
    assert votes.stimuli[3:5] == ("1_4", "2_1")


def test_rows_and_columns_without_votes_are_reported(tmp_path):
    rows = with_column([*wide()[:3], ["lost"] + [""] * 8, *wide()[3:]], "user9", ["NA"] * 13)
    votes = scoring.read_votes(save(tmp_path, rows))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert codes(votes) == ["stimulus-without-votes", "subject-without-votes"]


@pytest.mark.parametrize(
    ("rows", "flag", "decision"),
    [
        (transposed(BARE[1:]), "layout=.transposed", {"layout": "transposed"}),
        (with_column(wide(), "guess", MATRIX[:, 0]), "ignore_columns=.J", {"ignore_columns": "J"}),
        (with_column(wide(), "guess", MATRIX[:, 0]), "`vote_columns=", {"vote_columns": "user1:user8"}),
        (with_column(long(), "rating", [3] * 96), "`vote_columns=", {"vote_columns": "score"}),
        (with_column(long(["pvs", "a", "vote"]), "b", ["x", "y"] * 48), None, {"subject_column": "a"}),
        (
            [[j, i, vote] for (j, i), vote in np.ndenumerate(MATRIX)],
            '`stimulus_column="A"` `subject_column="B"` `vote_columns="C"`',
            {"stimulus_column": 1, "subject_column": 2, "vote_columns": 3},
        ),
        (long()[1:], None, {"stimulus_column": "A", "subject_column": "B"}),
    ],
)
def test_two_plausible_readings_name_the_flag(tmp_path, rows, flag, decision):
    path = save(tmp_path, rows)
    if flag:
        with pytest.raises(scoring.Error, match=flag):
            scoring.read_votes(path)
    assert_array_equal(matrix_of(scoring.read_votes(path, **decision)), MATRIX)


def test_a_first_row_of_1_to_5_may_be_votes(tmp_path):
    path = save(tmp_path, [[1, 2, 3, 4, 5], *MATRIX[:, :5].tolist()])
    with pytest.raises(scoring.Error, match=r"`header=True`.*`header=False`"):
        scoring.read_votes(path)
    assert len(scoring.read_votes(path, header=True).stimuli) == 12
    assert len(scoring.read_votes(path, header=False).stimuli) == 13


@pytest.mark.parametrize(
    "rows",
    [
        wide(np.c_[MEAN, MEAN - SD, MEAN + SD, [8] * 12], subjects=["score", "ci_low", "ci_high", "votes"]),
        wide(np.c_[MEAN, SD], subjects=["MOS", "SD"]),
        wide(np.c_[MEAN], subjects=["score"]),
        wide(np.c_[MEAN, SD, MEAN * 9.1], subjects=["sharpness", "blur", "noise"]),
    ],
)
def test_tables_without_the_subjects_votes_are_refused(tmp_path, rows):
    with pytest.raises(scoring.Error):
        scoring.read_votes(save(tmp_path, rows))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_cell(wide(), 3, 2, "oops"), r"row 4, column C \(user2\): 'oops' is not a vote"),
        (with_cell(wide(), 1, 2, "oops"), r"row 2, column C \(user2\): 'oops'"),
        (with_cell(wide(), 12, 8, "inf"), r"row 13, column I \(user8\): 'inf'"),
        (with_cell(long(), 1, 2, "oops"), r"row 2, column C \(score\): 'oops'"),
        (with_cell(long(), 96, 2, "oops"), r"row 97, column C \(score\): 'oops'"),
        (with_cell(wide(), 1, 2, "oops")[1:], r"row 1, column C: 'oops'"),
        (with_cell(wide(), 3, 2, 7), r"row 4, column C \(user2\): the vote 7 is outside the scale of 1 to 5"),
        (with_cell(wide(), 12, 2, 44), r"row 13, column C \(user2\): the vote 44"),
        (with_cell(long(), 9, 2, 6), r"row 10, column C \(score\): the vote 6"),
        (with_cell(transposed(wide()), 2, 3, 6), r"row 3, column D \(park_mid\): the vote 6"),
        (with_cell(wide(), 0, 3, "user1"), r"row 1, column D \(user1\) is a duplicate: column B"),
        (wide(subjects=[1, 2, 3, 3, 5, 6, 7, 8]), r"row 1, column E \(3\) is a duplicate: column D"),
        (with_column(long(), "score", [3] * 96), r"row 1, column D \(score\) is a duplicate"),
        (with_cell(wide(), 4, 0, ""), r"row 5, column A \(stimulus\) is empty"),
        (with_cell(long(), 4, 1, ""), r"row 5, column B \(subject\) is empty"),
        ([*wide()[:3], [*wide()[3], 4], *wide()[4:]], "row 4 has 10 fields, but the header has 9"),
        (text(wide()).replace("park_mid", '"park_mid'), "row 4 has a quote that is not closed"),
    ],
)
def test_faults_are_located(tmp_path, rows, message):
    with pytest.raises(scoring.Error, match=f"votes.csv: {message}"):
        scoring.read_votes(save(tmp_path, rows))


FRAME = pd.DataFrame(MATRIX, index=STIMULI, columns=SUBJECTS)


@pytest.mark.parametrize(
    "source",
    [
        MATRIX,
        MATRIX.tolist(),
        MATRIX[:, :, None],
        pd.DataFrame(MATRIX),
        FRAME,
        FRAME.T,
        FRAME.reset_index(),
        FRAME.astype("Int64"),
        FRAME.astype(str),
        FRAME.set_axis(range(1, 13)),
        FRAME.set_axis(range(8), axis=1),
        wide(),
        pd.DataFrame(long()[1:], columns=long()[0]),
        pd.DataFrame(long()[1:], columns=long()[0]).set_index(["stimulus", "subject"]),
        pd.DataFrame(long()[1:], columns=long()[0]).set_axis(range(5, 101)).astype({"subject": "category"}),
        pd.DataFrame(long()[1:], columns=long()[0]).to_dict("records"),
        pd.DataFrame(long()[1:], columns=long()[0]).to_dict("list"),
    ],
)
def test_frames_and_arrays(source):
    assert_array_equal(matrix_of(scoring.read_votes(source)), MATRIX)


def test_arrays_with_gaps():
    masked = np.ma.masked_equal(MATRIX, 3)
    assert_array_equal(
        matrix_of(scoring.read_votes(masked.T, layout="transposed")), np.where(masked.mask, np.nan, MATRIX)
    )
