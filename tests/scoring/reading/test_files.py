"""Encodings, separators, workbooks, data sets, limits."""

import json
import struct
import zipfile
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import scoring
from scoring._tables import grid as _grid
from scoring._tables.files import FILE_BYTES, table_file
from scoring._tables.workbook import Workbook
from tests.scoring.reading.samples import (
    MATRIX,
    STIMULI,
    long,
    matrix_of,
    save,
    text,
    wide,
    with_cell,
    with_column,
    workbook,
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
def test_encodings_and_separators(tmp_path, encoding, separator):
    content = text(with_cell(wide(), 1, 0, "Größe, é"), separator).replace("\n", "\r\n")
    votes = scoring.read_votes(save(tmp_path, content.encode(encoding)))
    assert votes.stimuli[0] == "Größe, é"
    assert_array_equal(matrix_of(votes), MATRIX)


def test_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(scoring.Error, match=r"line 2 .* UTF-8"):
        scoring.read_votes(save(tmp_path, text(with_cell(wide(), 1, 0, "Парк")).encode("cp1251")))


@pytest.mark.parametrize("separator", [";", "\t", ","])
def test_decimal_comma(tmp_path, separator):
    sliders = 1 + (MATRIX - 1) * 0.875
    cells = np.char.replace(sliders.astype(str), ".", ",")
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, text(wide(cells), separator)))), sliders)


@pytest.mark.parametrize("title", ["Simulated votes, seed 1", "# simulated"])
@pytest.mark.parametrize("rows", [wide(), long()])
def test_a_title_marks_simulated_votes(tmp_path, title, rows):
    assert scoring.read_votes(save(tmp_path, title + "\n" + text(rows))).simulated
    assert not scoring.read_votes(save(tmp_path, "Real votes, not simulated\n" + text(rows))).simulated


def test_sheets(tmp_path):
    notes, means = [["About this test"], ["Ask the lab"]], [["clip", "MOS"], ["a", 3.2], ["b", 4.1]]
    path = workbook(tmp_path, {"notes": notes, "empty": [], "raw": wide(), "means": means})
    assert_array_equal(matrix_of(scoring.read_votes(path)), MATRIX)

    path = workbook(tmp_path, {"notes": notes, "May": wide(), "June": with_cell(wide(), 2, 2, "oops")})
    with pytest.raises(scoring.Error, match=r"2 sheets hold votes \(May, June\); choose one with `sheet`"):
        scoring.read_votes(path)
    assert len(scoring.read_votes(path, sheet="may")) == len(scoring.read_votes(path, sheet=2)) == 96
    with pytest.raises(scoring.Error, match="sheet June: row 3, column C"):
        scoring.read_votes(path, sheet="June")
    with pytest.raises(scoring.Error, match="notes, May, June"):
        scoring.read_votes(path, sheet="July")


def ods(folder, rows):
    path = folder / "votes.ods"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:body><table:table table:name="a">{rows}</table:table></office:body>'
        )
    return path


def ods_rows(rows):
    def cell(value):
        if str(value).startswith("<"):
            return value
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    return "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)


def test_ods(tmp_path):
    merged = (
        '<table:table-cell office:value-type="string" table:number-rows-spanned="4">'
        "<text:p>s{}</text:p></table:table-cell>"
    )
    sources = ["<table:covered-table-cell/>" if j % 4 else merged.format(j) for j in range(12)]
    rows = with_column(wide(corner="hrc", stimuli=list("abcd") * 3), "src", sources, 0)
    votes = scoring.read_votes(ods(tmp_path, ods_rows(rows)))
    assert_array_equal(matrix_of(votes), MATRIX)
    assert votes.stimuli[3:5] == ("s0_d", "s4_a")

    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="">'
        "<text:p>#DIV/0!</text:p></table:table-cell>"
    )
    with pytest.raises(scoring.Error, match=r"row 3, column D .*#DIV/0!"):
        scoring.read_votes(ods(tmp_path, ods_rows(with_cell(rows, 2, 3, error))))


def test_repeated_ods_cells_count_towards_the_limit(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="90" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with pytest.raises(scoring.Error, match="over the limit"):
        scoring.read_votes(ods(tmp_path, row))


DATA_SET = """
'''A data set.'''
import numpy as np
folder = 'videos'
ref_videos = [{'content_id': 0, 'content_name': 'park', 'path': folder + '/' + 'ref.yuv'}]
dis_videos = [
    {'content_id': 0, 'asset_id': 0, 'path': folder + '/ref.yuv', 'os': {'ann': [5, 4], 'bo': 5}},
    {'content_id': 0, 'asset_id': 1, 'path': folder + '/low.yuv', 'os': {'bo': 1, 'ann': None, 'cy': np.nan}},
]
"""


def test_python_data_set(tmp_path):
    votes = scoring.read_votes(save(tmp_path, DATA_SET, "set.py"))
    assert votes.to_frame().to_numpy().tolist() == [
        ["ref.yuv", "ann", 5],
        ["ref.yuv", "ann", 4],
        ["ref.yuv", "bo", 5],
        ["low.yuv", "bo", 1],
    ]
    assert votes.attributes["is_reference"].tolist() == [True, False]
    assert votes.attributes["source"].tolist() == ["park", "park"]


@pytest.mark.parametrize("line", ["{}", "x = {}", "x = [1, {{'a': {}}}]", "x: {} = 1", "def f(a={}): pass"])
def test_a_call_is_refused_and_not_run(tmp_path, line):
    witness = tmp_path / "ran"
    path = save(tmp_path, DATA_SET + line.format(f"open({str(witness)!r}, 'w')"), "set.py")
    with pytest.raises(scoring.Error, match=r"line 10, column \d+ holds a call"):
        scoring.read_votes(path)
    assert not witness.exists()


def test_json(tmp_path):
    videos = [{"path": f"dis/{name}", "os": row} for name, row in zip(STIMULI, MATRIX.tolist(), strict=True)]
    records = [dict(zip(long()[0], row, strict=True)) for row in long()[1:]]
    listed = dict(zip(STIMULI, MATRIX.tolist(), strict=True))
    named = {name: {f"user{i}": vote for i, vote in enumerate(row)} for name, row in listed.items()}
    for content in ({"dis_videos": videos}, records, MATRIX.tolist(), {"results": records}, listed, named):
        assert_array_equal(
            matrix_of(scoring.read_votes(save(tmp_path, json.dumps(content), "v.json"))), MATRIX
        )
    videos[2]["os"].pop()
    with pytest.raises(scoring.Error, match=r"entry 3 .* has 7 votes, but the first has 8"):
        scoring.read_votes({"dis_videos": videos})


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", "[" * 100_000, "nested deeper"),
        ("a.py", "x = " + "[" * 100_000, "nested deeper"),
        ("a.py", "x = " + "[" * 40 + "]" * 40, "nested deeper"),
        ("a.py", "x = " + "'a' + " * 100_000 + "'a'", "nested deeper"),
        ("a.py", "x = 'a' \n" + "x = x + x\n" * 60, "over the limit"),
        ("a.py", f"a = {[1] * 5000}\nb = {{'os': [{'a,' * 5000}]}}\ndis_videos = [b]", "over the limit"),
        ("a.py", "x = (", "not valid Python"),
        ("a.json", '{"dis_videos": [', "not valid JSON"),
        ("a.json", '{"dis_videos": [{"os": {"a": 1, "a": 2}}]}', "stands twice"),
        ("a.json", '{"dis_videos": [{"os": [1, "x"]}]}', "subject 2: 'x' is not a vote"),
        ("a.json", '{"dis_videos": []}', "no votes"),
        ("a.csv", "", "is empty"),
        ("a.csv", ",,\n,,\n", "is empty"),
        ("a.csv", "stimulus,s1,s2\n", "no rows"),
        ("a.csv", bytes(range(256)) * 9, "neither text nor a workbook"),
        ("a.xlsx", b"PK\x03\x04 cut", "cannot be opened"),
        ("a.xls", b"\xd0\xcf\x11\xe0 cut", "cannot be opened"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals(tmp_path, name, content, message):
    with pytest.raises(scoring.Error, match=f"{name}: .*{message}") as refusal:
        scoring.read_votes(save(tmp_path, content, name))
    assert "\n" not in str(refusal.value)


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(FILE_BYTES + 1)
    with pytest.raises(scoring.Error, match="the file is over the limit of 256 MB"):
        scoring.read_votes(tmp_path / "huge.csv")

    import openpyxl

    book = openpyxl.load_workbook(path := workbook(tmp_path, {"a": wide()}))
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(scoring.Error, match="1,048,576 rows by 16,384 columns is over the limit"):
        scoring.read_votes(path)
    monkeypatch.setattr("scoring._tables.workbook.UNPACKED_BYTES", 1000)
    with pytest.raises(scoring.Error, match="the unpacked workbook is over the limit"):
        scoring.read_votes(path)


def test_read_table(tmp_path):
    content = (
        "Encodes;;\n\nname;bitrate;psnr;codec\n007;1.234,5;inf;'-x\n\n7201.0;800;NA;h264\nTotal;2034,5;;\n"
    )
    table = scoring.read_table(save(tmp_path, content.encode("utf-16")))
    assert table.columns.tolist() == ["name", "bitrate", "psnr", "codec"]
    assert table["name"].tolist() == ["007", "7201"]
    assert table["codec"].tolist() == ["-x", "h264"]
    assert_array_equal(table[["bitrate", "psnr"]], [[1234.5, np.inf], [800, np.nan]])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('name,x\na,"1,234"\nb,2\n', 1234),
        ("name;x\na;1,234\nb;2\n", 1.234),
        ("name;x\na;1.234\nb;2,5\n", 1234),
        ("name;x\na;1.234\nb;2\n", 1.234),
        ("name\tx\na\t1,234\nb\t2.5\n", 1234),
        ("name,x\na,1 234.5\nb,2\n", 1234.5),
        ("name,x\na,−2e3\nb,2\n", -2000),
    ],
)
def test_grouped_digits(tmp_path, content, expected):
    assert scoring.read_table(save(tmp_path, content))["x"].tolist()[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name\tx\na\t1,234\nb\t2\nc\t3\n", "row 2, column B .* decimals or thousands"),
        ("name,x\na,about 1\nb,2\nc,3\n", "row 2, column B .* not a number"),
        ("name,x,x\na,1,2\n", "column C .* duplicate"),
    ],
)
def test_faults_in_tables(tmp_path, content, message):
    with pytest.raises(scoring.Error, match=message):
        scoring.read_table(save(tmp_path, content))


@given(
    st.lists(st.sampled_from([*"019.,e+-_ '\t٣", "234", "inf", "nan", "good", ":", "/"]), max_size=5).map(
        "".join
    ),
    st.sampled_from([".", ",", None]),
)
@example("1_0", ".")
@example("٣", ".")
@example("1.234", ",")
@example("-nan", ".")
def test_the_shortcut_for_numbers_changes_no_cell(cell, mark):
    grid = _grid.grid_of_rows("row", [[cell]], mark=mark, from_text=True)
    cleaned, code = _grid.clean(cell), grid.codes[0, 0]
    expected = _grid.parse(cleaned, _grid.decimal_mark([cleaned], mark))
    assert_array_equal((grid.kinds[code], grid.numbers[code]), expected)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#REF!", "'#REF!' is not a vote"), ("=B2+1", "is a formula without a stored value")],
)
def test_a_cell_that_a_workbook_could_not_compute_is_no_missing_vote(tmp_path, cell, message):
    sheets = {"notes": [["#DIV/0!"]], "raw": with_cell(wide(), 3, 2, cell)}
    with pytest.raises(scoring.Error, match=rf"row 4, column C \(user2\):? {message}"):
        scoring.read_votes(workbook(tmp_path, sheets))
    beside = with_column(wide(), "DMOS", [cell] * 12)
    assert_array_equal(matrix_of(scoring.read_votes(workbook(tmp_path, {"a": beside}))), MATRIX)


def test_errors_in_xls(shared, tmp_path):
    content = (shared / "ratings/as_published/VQEG_HDTV_Final_Report_Data.xls").read_bytes()
    book = Workbook("a.xls", content)
    record = b"\x05\x02\x08\x00" + struct.pack("<HHHBB", 900, 2, 0, 23, 1)
    grid = Workbook("a.xls", content + record).grid(book.names[-1])
    assert grid.text(grid.codes[900, 2]) == "#REF!"
    assert len(book.grid(book.names[-1]).codes) < 900


def test_a_number_too_large_for_its_format(tmp_path):
    import openpyxl

    book = openpyxl.load_workbook(path := workbook(tmp_path, {"a": with_column(wide(), "id", [1e15] * 12)}))
    book.active["J2"].number_format = "[h]:mm:ss"
    book.save(path)
    assert_array_equal(matrix_of(scoring.read_votes(path)), MATRIX)


def test_json_lines(tmp_path):
    lines = "\n".join(json.dumps(dict(zip(long()[0], row, strict=True))) for row in long()[1:])
    assert_array_equal(matrix_of(scoring.read_votes(save(tmp_path, lines, "v.jsonl"))), MATRIX)


@given(st.lists(st.sampled_from([*'a1 ,,,"\r\n\n', "a,1,b\n", '"x",,"y"\r\n']), max_size=6).map("".join))
@example('"a,b",1\n')
@example("a,1\na,1,b,2\n")
@example("a,1,b,2\na,1\n")
def test_the_shortcut_for_long_files_changes_no_cell(tail):
    def cells(shortcut_from):
        with mock.patch("scoring._tables.files._SAMPLE_CHARACTERS", shortcut_from):
            try:
                grid = table_file("t", ("n,v,w\n" + "a,1,b\n" * 5 + tail).encode()).content
            except scoring.Error as error:
                return str(error)
        return [grid.row_texts(row) for row in range(len(grid.codes))], grid.widths.tolist()

    assert cells(14) == cells(100_000)
