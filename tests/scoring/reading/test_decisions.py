"""What the user chooses, and what the reader asks and suggests."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import scoring
from tests.scoring.reading.samples import (
    MATRIX,
    STIMULI,
    SUBJECTS,
    codes,
    long,
    matrix_of,
    refusal,
    save,
    suggestions,
    text,
    transposed,
    wide,
    with_cell,
    with_column,
    workbook,
)

REVERSED = 6 - MATRIX


def twice(header, values=("quality", "fun"), second=REVERSED, layout="long"):
    """Each subject rates each stimulus twice, and a column tells the two apart."""
    if layout == "long":
        rows = long() + [[STIMULI[j], SUBJECTS[i], v] for (j, i), v in np.ndenumerate(second)]
    else:
        one, other = (
            transposed(wide(m, "subject")) if layout == "transposed" else wide(m) for m in (MATRIX, second)
        )
        rows = one + other[1:]
    return with_column(rows, header, np.repeat(values, len(rows) // 2), 1)


@pytest.mark.parametrize("layout", ["long", "wide", "transposed"])
@pytest.mark.parametrize("header", ["question", "rating_type", "category", "device"])
def test_a_column_that_tells_repeats_apart_is_asked_about(tmp_path, layout, header):
    if (layout, header) == ("transposed", "device"):
        header = "kind"
    path = save(tmp_path, twice(header, layout=layout))
    offered = suggestions(refusal(path))
    assert offered[:2] == [{"where": f"{header}=quality"}, {"where": f"{header}=fun"}]
    readings = [scoring.read_votes(path, **settings) for settings in offered]
    assert_array_equal(matrix_of(readings[1]), REVERSED)
    assert (readings[0].stimuli, readings[0].subjects) == (tuple(STIMULI), tuple(SUBJECTS))
    assert all(len(votes) == 192 for votes in readings[2:])


def test_phases_are_repeats_unless_the_votes_differ_with_them(tmp_path):
    assert len(scoring.read_votes(save(tmp_path, twice("phase", (1, 2), MATRIX[:, ::-1])))) == 192
    assert "phase" in refusal(save(tmp_path, twice("phase", (1, 2))))


def test_questions_put_to_different_subjects_are_not_pooled(tmp_path):
    assert "criterion" in refusal(save(tmp_path, with_column(long(), "criterion", ["sharp", "smooth"] * 48)))


def test_namesakes_of_different_ages(tmp_path):
    path = save(tmp_path, twice("age", (24, 51), MATRIX))
    assert {"subject_column": "subject,age"} in suggestions(refusal(path))


def test_the_suggested_columns_are_those_that_name_the_stimuli(tmp_path):
    rows = [
        ["qq", "aa", "bb", "cc"],
        *([f"x{i}", *STIMULI[j].split("_"), v] for (j, i), v in np.ndenumerate(MATRIX)),
    ]
    [settings] = suggestions(refusal(path := save(tmp_path, rows)))
    assert_array_equal(matrix_of(scoring.read_votes(path, **settings)), MATRIX)


@pytest.mark.parametrize(
    "rows",
    [
        [["clip", "MOS", "SD"], *([name, 3 + j / 7, 0.5] for j, name in enumerate(STIMULI))],
        [["scene", "hrc", "PSNR", "own"], *([j // 4, j % 4, 30 + j / 7, j % 4 + j / 71] for j in range(24))],
        with_cell(wide(), 12, 2, 44),
    ],
)
def test_no_setting_is_suggested_that_would_misread(tmp_path, rows):
    assert suggestions(refusal(save(tmp_path, rows))) in ([], [{"missing": 44}])


def test_zeros_on_a_slider(tmp_path):
    matrix = scoring.simulate(30, 12, scale=(0, 100), seed=5).values.reshape(30, 12).round()
    names = {"stimuli": [f"c{j}.mp4" for j in range(30)], "subjects": [f"user{i}" for i in range(12)]}
    floored = np.where(matrix < 25, 0, matrix)
    assert len(scoring.read_votes(save(tmp_path, wide(floored, **names)))) == 360
    unrated = np.where(np.random.default_rng(0).random(matrix.shape) < 0.3, 0, matrix)
    assert suggestions(refusal(save(tmp_path, wide(unrated, **names)))) == [
        {"missing": 0},
        {"scale": "0:100"},
    ]


@pytest.mark.parametrize("levels", [REVERSED[:, 0], [4, 3, 2, 1] * 3])
def test_a_column_of_levels_with_an_unknown_name_is_asked_about(tmp_path, levels):
    path = save(tmp_path, with_column(wide(subjects=list("ABCDEFGH")), "Stufe", levels))
    assert_array_equal(matrix_of(scoring.read_votes(path, **suggestions(refusal(path))[0])), MATRIX)


QUESTIONS = np.c_[MATRIX, REVERSED]


@pytest.mark.parametrize(
    "rows",
    [
        wide(QUESTIONS, subjects=[f"s{i}_{question}" for question in ("quality", "fun") for i in range(8)]),
        [["", *["quality"] * 8, *["fun"] * 8], *wide(QUESTIONS, subjects=SUBJECTS * 2)],
        [
            ["Timestamp", *["How good?", "How much fun?"] * 12],
            *([f"2024/03/01 10:2{i}", *QUESTIONS[:, [i, 8 + i]].ravel()] for i in range(8)),
        ],
    ],
)
def test_questions_side_by_side_are_not_pooled(tmp_path, rows):
    offered = suggestions(refusal(path := save(tmp_path, rows)))
    for settings, expected in zip(offered[:2], (MATRIX, REVERSED), strict=True):
        assert_array_equal(matrix_of(scoring.read_votes(path, **settings)), expected)


def test_each_column_that_is_set_aside_has_its_reason(tmp_path):
    rows = with_column(with_column(wide(), "keskiarvo", MATRIX.mean(axis=1)), "SD", MATRIX.std(axis=1))
    rows = with_column(with_column(rows, "genre", list("abc") * 4, 1), "old", [3] * 12)
    description = scoring.read_votes(save(tmp_path, rows), ignore_columns="old").description
    for part in (
        "genre (about the stimuli)",
        "keskiarvo (computed from the votes)",
        "SD (statistics)",
        "old (as asked)",
    ):
        assert part in description


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"codec": "AV1"}, [0, 1, 2, 3]),
        ("codec!=av1", range(4, 12)),
        (["codec=av1", "codec=vp9"], [0, 1, 2, 3, 8, 9, 10, 11]),
        (["codec=av1,vp9", "bitrate=100.0"], [0, 8]),
    ],
)
@pytest.mark.parametrize("is_long", [True, False])
def test_where_keeps_the_names_of_the_whole_table(tmp_path, where, kept, is_long):
    design = [["park", ("av1", "h264", "vp9")[j // 4], 100 * (j % 4 + 1)] for j in range(12)]
    if is_long:
        rows = [
            ["video", "video_codec", "bitrate", "subject", "score"],
            *([*design[j], i, v] for (j, i), v in np.ndenumerate(MATRIX)),
        ]
    else:
        rows = [
            ["video", "video_codec", "bitrate", *SUBJECTS],
            *([*d, *v] for d, v in zip(design, MATRIX, strict=True)),
        ]
    votes = scoring.read_votes(save(tmp_path, rows), where=where)
    assert votes.stimuli == tuple("_".join(map(str, design[j])) for j in kept)
    assert_array_equal(matrix_of(votes), MATRIX[list(kept)])


@pytest.mark.parametrize("source", [wide(), long(), transposed(wide(corner="subject")), MATRIX])
def test_drop_subject(source):
    names = scoring.read_votes(source).subjects
    for given in (source, scoring.read_votes(source)):
        votes = scoring.read_votes(given, drop_subject=[names[0], names[7]])
        assert_array_equal(matrix_of(votes), MATRIX[:, 1:7])


def test_a_dropped_subject_takes_slips_along_and_spoils_no_check():
    rows = with_column(with_cell(wide(), 2, 1, 44), "MOS", MATRIX.mean(axis=1))
    assert codes(scoring.read_votes(rows, drop_subject="user1")) == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drop_subject": "user9"}, "no subject 'user9'.*user1"),
        ({"drop_subject": SUBJECTS}, "no vote is left"),
        ({"where": "lab=A"}, "no column 'lab'"),
        ({"where": "subject=nobody"}, "never 'nobody'.*user1"),
        ({"where": "lab"}, "COLUMN=VALUE"),
        ({"encoding": "klingon"}, "unknown `encoding`"),
    ],
)
def test_settings_that_fit_nothing(tmp_path, settings, message):
    with pytest.raises(scoring.SettingsError, match=message):
        scoring.read_votes(save(tmp_path, long()), **settings)


@pytest.mark.parametrize(("name", "encoding"), [("Парк", "cp1251"), ("こうえん", "cp932")])
def test_the_suggested_encodings_show_what_they_give(tmp_path, name, encoding):
    path = save(tmp_path, text(with_cell(wide(), 1, 0, name)).encode(encoding))
    assert f'`encoding="{encoding}"` if it reads {name}' in refusal(path)
    assert scoring.read_votes(path, encoding=encoding).stimuli[0] == name
    assert (
        scoring.read_votes(save(tmp_path, with_cell(wide(), 1, 0, name)), encoding=encoding).stimuli[0]
        == name
    )


@pytest.mark.parametrize("captions", [("Subject", "", "file"), ("subject", "lab", "file")])
@pytest.mark.parametrize("names", [[1, 2, 3, 4], ["s1", "s2", "s3", "s4"]])
def test_header_rows_that_describe_the_subjects(tmp_path, captions, names):
    labs, screens = ["North", "North", "South", "South"] * 2, ["HD"] * 4 + ["4K"] * 4
    rows = [[caption, *cells] for caption, cells in zip(captions, (names * 2, labs, screens), strict=True)]
    votes = scoring.read_votes(path := workbook(tmp_path, {"a": rows + wide()[1:]}))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert list(scoring.split_votes(votes, captions[1] or "row 2")) == ["North", "South"]
    assert_array_equal(matrix_of(scoring.read_votes(path, where="row 3=4K")), MATRIX[:, 4:])
