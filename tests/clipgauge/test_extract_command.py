import csv
import io
import json

import pytest

import clipgauge
from tests.frames import clip, write_video


@pytest.fixture
def banded(tmp_path):
    frames = clip(4, 640, 360, kind="black")
    frames[2] = clip(1, 640, 360, kind="ramp")[0]
    return write_video(tmp_path / "banded.mkv", frames)


def test_the_table_explains_cambi_and_says_where_it_bands(banded, cli):
    run = cli("extract", banded)
    assert run.returncode == 0
    assert "0:00.08–0:00.12" in run.stdout and "about 5 slightly annoying, 24 unwatchable" in run.stdout


def test_json_and_csv_agree_and_follow_the_extension(banded, cli, tmp_path):
    assert cli("extract", banded, "-o", tmp_path / "r.json").stdout == ""
    cli("extract", banded, "-o", tmp_path / "r.csv")
    document = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    [row] = csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text()))
    assert document["schema"] == "clipgauge.features/1"
    assert {key: float(row[key]) for key in document["summary"]} == document["summary"]
    rows = list(csv.DictReader(io.StringIO(cli("extract", banded, "--per-frame", "--format", "csv").stdout)))
    assert [float(row["cambi"]) for row in rows] == document["frames"]["cambi"]
    assert rows[0]["ti"] == ""


def test_a_name_is_no_formula(tmp_path, cli, monkeypatch):
    write_video(tmp_path / "=1+1.mkv")
    monkeypatch.chdir(tmp_path)
    assert cli("extract", "=1+1.mkv", "--format", "csv").stdout.splitlines()[1].startswith("'=1+1.mkv,")


def test_flags_reach_the_right_feature(banded, cli):
    run = cli(
        "extract",
        banded,
        "--eotf",
        "inv_srgb",
        "--cambi-eotf",
        "pq",
        "--legacy",
        "--topk",
        0.2,
        "--format",
        "json",
    )
    settings = json.loads(run.stdout)["settings"]
    assert (settings["siti"]["eotf"], settings["siti"]["legacy"]) == ("inv_srgb", True)
    assert (settings["cambi"]["eotf"], settings["cambi"]["topk"]) == ("pq", 0.2)


def test_different_sizes_get_a_warning(banded, cli, tmp_path):
    assert "across resolutions" in cli("extract", banded, write_video(tmp_path / "small.mkv")).stderr
    assert "across resolutions" not in cli("extract", banded).stderr


def test_the_gate(banded, cli):
    run = cli("extract", banded, "--fail-if", "si_mean<0", "--fail-if", "cambi_max > 1")
    assert run.returncode == 3
    assert "banded.mkv: cambi_max" in run.stderr and "0:00.08–0:00.12" in run.stderr
    assert "si_mean" not in run.stderr
    assert cli("extract", banded, "--fail-if", "cambi_mean>=1e3").returncode == 0
    assert cli("extract", banded, "--frames", 1, "--fail-if", "ti_mean>5").returncode == 1


@pytest.mark.parametrize(
    "flags",
    [
        ["--fail-if", "exit(0)"],
        ["--fail-if", "cambi_mean>nan"],
        ["--fail-if", "cambi_mean>5", "--features", "siti"],
        ["--size", "big"],
        ["--range", "tv"],
        ["--enc-width", "960"],
        ["--plot", "plot.bmp"],
        ["-o", "no/such/folder.json"],
    ],
)
def test_wrong_usage_is_one_line_and_status_2(banded, cli, flags):
    run = cli("extract", banded, *flags)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (2, "", 1)


def test_an_input_is_never_overwritten(banded, cli):
    before = banded.read_bytes()
    assert cli("extract", banded, "-o", banded).returncode == 2
    assert banded.read_bytes() == before


def test_damaged_settings_are_refused_on_loading(banded, cli, tmp_path):
    whole, path = clipgauge.extract(banded, features="siti,cambi,mcti,crf").to_dict(), tmp_path / "r.json"
    settings = whole["settings"]
    needed = ("version", "features", "every", "siti", "cambi", "mcti", "crf")
    for damaged in (
        *({key: value for key, value in settings.items() if key != lost} for lost in needed),
        *(settings | {key: None} for key in (*needed, "cambi_limit", "from_video")),
        settings | {"siti": settings["siti"] | {"l_max": "bright"}},
        settings | {"cambi": settings["cambi"] | {"eotf": "hlg"}},
    ):
        path.write_text(json.dumps(whole | {"settings": damaged}))
        with pytest.raises(clipgauge.InputError, match=r"r\.json: is damaged \(.*settings"):
            clipgauge.load(path)
    run = cli("report", path, "-o", tmp_path / "r.html")
    assert run.returncode and len(run.stderr.splitlines()) == 1 and "settings.cambi" in run.stderr
