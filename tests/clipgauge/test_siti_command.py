"""`clipgauge siti` beside the real siti-tools."""

import csv
import io
import json
import logging
import sys

import pytest

from tests.clipgauge.compat_clips import (
    assert_refused,
    banded,
    cut,
    pipe_in,
    raw,
    write_tagged,
    write_y4m,
)

tool_main = pytest.importorskip("siti_tools.__main__")
SIZE = (128, 72)
PQ, HLG = 16, 18


@pytest.fixture
def tool(capfd, monkeypatch):
    """Run siti-tools' own command, and give its standard output."""

    def run(*arguments):
        monkeypatch.setattr(logging.getLogger("siti"), "handlers", [])
        monkeypatch.setattr(sys, "argv", ["siti-tools", "-q", *map(str, arguments)])
        capfd.readouterr()
        tool_main.main()
        return capfd.readouterr().out

    return run


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "clip.y4m", banded(4, size=SIZE))


def assert_same(ours, theirs, added=()):
    ours, theirs = json.loads(ours), json.loads(theirs)
    assert list(ours) == [*theirs, *added]
    assert ours["settings"].pop("version").startswith(theirs["settings"].pop("version"))
    assert list(ours["settings"].items()) == list(theirs["settings"].items())
    assert ours["input_file"] == theirs["input_file"]
    assert list(ours["aggregated_statistics"]) == list(theirs["aggregated_statistics"])
    for series in ("si", "ti"):
        assert ours[series] == pytest.approx(theirs[series], abs=1e-3)
    for series, figures in theirs["aggregated_statistics"].items():
        assert ours["aggregated_statistics"][series] == pytest.approx(figures, abs=1e-3)


@pytest.mark.parametrize("bit_depth", [8, 10, 12])
@pytest.mark.parametrize("color_range", ["", "-r full", "--color-range=limited"])
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--legacy",
        "--legacy -m hdr10 -g 2",
        "-e inv_srgb",
        "-g 2.2 --l-max 500 --l-min 0.5",
        "--eotf-function bt1886 --gamma 1.8 --l-min 0",
        "-m hdr10",
        "-m hdr10 -c pu21 --pu21-mode peaks",
        "--hdr-mode sdr --calculation-domain pq --l-max 100",
        "-m hlg",
        "-m hlg --l-max 400",
        "-m hlg --l-max 4000 --l-min 0.005",
        "-n 1",
        "--num-frames 2 --max-frames 9 -v",
        "-n 0 --format json",
        "-n 99",
    ],
)
def test_json_is_that_of_siti_tools(cli, tool, tmp_path, bit_depth, color_range, flags):
    path = write_y4m(tmp_path / "a clip.y4m", banded(bit_depth=bit_depth, size=SIZE), bit_depth)
    arguments = [path, "-b", bit_depth, *color_range.split(), *flags.split()]
    done = cli("siti", *arguments, "--hlg-curve", "siti-tools")
    assert done.returncode == 0
    assert_same(done.stdout, tool(*arguments), ["hlg_curve"] if "hlg" in flags else [])


@pytest.mark.parametrize("mode", ["banding", "banding_glare", "peaks", "peaks_glare"])
def test_pu21_is_that_of_the_library_since_the_command_fails(cli, tool, clip, mode):
    with pytest.raises(RuntimeError, match="Invalid mode"):
        tool(clip, "-c", "pu21", "--pu21-mode", mode)
    theirs = tool_main.SiTiCalculator(calculation_domain=tool_main.CalculationDomain.PU21, pu21_mode=mode)
    theirs.calculate(str(clip))
    assert_same(cli("siti", clip, "-c", "pu21", "--pu21-mode", mode).stdout, json.dumps(theirs.get_results()))


@pytest.mark.parametrize("name", ["clip.y4m", 'a, "b".y4m'])
def test_csv_is_that_of_siti_tools(cli, tool, clip, tmp_path, name):
    clip = clip.rename(clip.with_name(name))
    assert cli("siti", clip, "-f", "csv").stdout == tool(clip, "-f", "csv")
    tool(clip, "-f", "csv", "-o", tmp_path / "theirs.csv")
    assert cli("siti", clip, "--output-file", tmp_path / "ours.csv").stdout == ""
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "theirs.csv").read_bytes()


def test_a_name_is_no_formula(cli, clip):
    done = cli("siti", clip.rename(clip.with_name("=1+1.y4m")), "-f", "csv")
    assert next(csv.DictReader(io.StringIO(done.stdout)))["input_file"] == "'=1+1.y4m"


@pytest.mark.parametrize("flags", ["-r full -g 2.2 --l-max 200", "--legacy", "-m hdr10", "-e inv_srgb"])
def test_each_tool_loads_the_settings_of_both(cli, tool, clip, tmp_path, flags):
    ours, theirs = tmp_path / "ours.json", tmp_path / "theirs.json"
    tool(clip, *flags.split(), "-o", theirs)
    cli("siti", clip, *flags.split(), "-o", ours)
    for saved in (ours, theirs):
        assert_same(cli("siti", clip, "-s", saved).stdout, theirs.read_text())
        assert_same(tool(clip, "-s", saved), theirs.read_text())


def test_saved_settings_replace_flags_but_not_the_frame_count(cli, tool, clip, tmp_path):
    saved = tmp_path / "saved.json"
    tool(clip, "-g", 2, "-o", saved)
    arguments = [clip, "-s", saved, "-g", 3, "--legacy", "-n", 2]
    done = cli("siti", *arguments)
    assert_same(done.stdout, tool(*arguments))
    assert "--gamma, --legacy had no effect" in done.stderr


def test_saved_settings_serve_another_depth(cli, tool, clip, tmp_path):
    tool(clip, "-g", 2, "-o", tmp_path / "saved.json")
    deep = write_y4m(tmp_path / "deep.y4m", banded(bit_depth=10, size=SIZE), 10)
    done = cli("siti", deep, "-s", tmp_path / "saved.json")
    assert_same(done.stdout, tool(deep, "-g", 2, "-b", 10))
    assert "its own 10 bits" in done.stderr


def test_a_result_of_extract_gives_settings(cli, tool, clip, tmp_path):
    cli("extract", clip, "--features", "siti", "--range", "full", "--gamma", 2, "-o", tmp_path / "saved.json")
    assert_same(cli("siti", clip, "-s", tmp_path / "saved.json").stdout, tool(clip, "-r", "full", "-g", 2))


@pytest.mark.parametrize(
    ("text", "status", "cause"),
    [
        ("", 1, "not one JSON"),
        ("[1]", 1, "no settings"),
        ('{"settings": 3}', 1, "no settings"),
        ('{"settings": {"version": "1.0.0"}}', 1, "1.0.0"),
        ('{"settings": {"gama": 2}}', 2, "gama"),
        ('{"settings": {"gamma": "high"}}', 2, "gamma"),
        ('{"settings": {"hdr_mode": ["sdr"]}}', 2, "hdr_mode"),
        ('{"settings": {"bit_depth": 7}}', 2, "bit_depth"),
        ('{"settings": {}, "hlg_curve": 1}', 2, "hlg_curve"),
    ],
)
def test_bad_settings_files_are_refused(cli, clip, tmp_path, text, status, cause):
    (tmp_path / "bad.json").write_text(text)
    assert_refused(cli("siti", clip, "-s", tmp_path / "bad.json"), status, "bad.json", cause)


@pytest.mark.parametrize(
    ("tags", "flags"),
    [
        ({}, ""),
        ({"color_range": 2}, "-r full"),
        ({"transfer": PQ}, "-m hdr10"),
        ({"transfer": HLG}, "-m hlg"),
    ],
)
def test_what_is_unset_comes_from_the_file(cli, tool, tmp_path, tags, flags):
    path = write_tagged(tmp_path / "tagged.mkv", banded(bit_depth=10, size=SIZE), **tags)
    done = cli("siti", path, "--hlg-curve", "siti-tools")
    assert_same(done.stdout, tool(path, "-b", 10, *flags.split()), ["hlg_curve"] if "hlg" in flags else [])
    assert ("as its tags say" in done.stderr) == bool(tags)
    overridden = cli("siti", path, "-m", "sdr", "-r", "limited")
    assert_same(overridden.stdout, tool(path, "-b", 10))
    assert overridden.stderr == ""


def test_hlg_follows_bt2100_and_a_result_keeps_its_curve(cli, clip, tmp_path):
    done = cli("siti", clip, "-m", "hlg")
    standard = json.loads(done.stdout)
    assert "--hlg-curve siti-tools" in done.stderr
    extracted = cli("extract", clip, "--features", "siti", "--transfer", "hlg", "--format", "json")
    assert (standard["hlg_curve"], standard["si"]) == ("bt2100", json.loads(extracted.stdout)["frames"]["si"])

    saved = tmp_path / "saved.json"
    cli("siti", clip, "-m", "hlg", "--hlg-curve", "siti-tools", "-o", saved)
    assert json.loads(saved.read_text())["si"] != pytest.approx(standard["si"], abs=0.1)
    assert cli("siti", clip, "-s", saved).stdout == saved.read_text()
    assert json.loads(cli("siti", clip, "-s", saved, "--hlg-curve", "bt2100").stdout) == standard


def test_samples_out_of_range_are_clipped_where_siti_tools_stops(cli, tool, tmp_path):
    lumas = [luma - 16 for luma in banded(size=SIZE)]
    path = write_y4m(tmp_path / "clip.y4m", lumas)
    done = cli("siti", path)
    assert "--range full" in done.stderr
    with pytest.raises(RuntimeError, match="full range"):
        tool(path)
    assert_same(done.stdout, tool(write_y4m(path, [luma.clip(16, 235) for luma in lumas])))


def test_raw_video_and_pipes_give_the_numbers_of_the_file(cli, tmp_path, monkeypatch):
    lumas = banded(bit_depth=10, size=SIZE)
    path = write_y4m(tmp_path / "clip.y4m", lumas, 10)
    expected = json.loads(cli("siti", path, "--threads", 1).stdout)["si"]
    for name, flags in [
        ("a_128x72_10bit.yuv", ""),
        ("a_128x72_10bit.yuv", "-b 10"),
        ("a.yuv", "--size 128x72 -b 10"),
        ("a.yuv", "--size 128x72 --pix-fmt yuv420p10le --threads 5"),
    ]:
        (tmp_path / name).write_bytes(raw(lumas))
        assert json.loads(cli("siti", tmp_path / name, *flags.split()).stdout)["si"] == expected
    for data, flags in [(path.read_bytes(), ""), (raw(lumas), "--size 128x72 -b 10")]:
        pipe_in(monkeypatch, data)
        result = json.loads(cli("siti", "-", *flags.split()).stdout)
        assert (result["si"], result["input_file"]) == (expected, "stdin")


def test_a_cut_file_gives_what_was_read_and_status_1(cli, clip):
    done = cli("siti", cut(clip))
    result = json.loads(done.stdout)
    assert (done.returncode, len(result["si"]), result["complete"]) == (1, 3, False)
    assert "3 frames that could be read" in done.stderr


def test_ti_stays_in_step_when_the_size_changes(cli, shared):
    result = json.loads(cli("siti", shared / "clips/resolution_change_vp9.ivf").stdout)
    assert len(result["ti"]) == len(result["si"]) - 1
    assert [number for number, ti in enumerate(result["ti"], 1) if ti is None] == [50, 158, 307, 495]


@pytest.mark.parametrize(
    ("name", "flags"),
    [("foreman_cif.y4m", ""), ("bunny_720p_h264_8bit.mp4", "--legacy"), ("sunset-hlg.mov", "-b 10 -m hlg")],
)
def test_real_clips(cli, tool, shared, name, flags):
    arguments = [shared / "clips" / name, "-n", 2, "-r", "full", *flags.split()]
    done = cli("siti", *arguments, "--hlg-curve", "siti-tools")
    assert_same(done.stdout, tool(*arguments), ["hlg_curve"] if "hlg" in flags else [])


def test_details_go_to_standard_error(cli, clip):
    done = cli("siti", clip, "-v", "--show-histogram")
    assert done.stdout == cli("siti", clip, "-q").stdout
    bars = [line.split() for line in done.stderr.splitlines() if " - " in line]
    assert sum(int(bar[3]) for bar in bars) == SIZE[0] * SIZE[1]
    assert "frame 4: SI " in done.stderr


def test_version_and_short_help_need_no_video(cli):
    assert cli("siti", "--version").stdout.startswith("0.6.0+clipgauge.")
    assert cli("siti", "-h").stdout == cli("siti", "--help").stdout != ""


def test_wrong_usage_is_refused(cli, clip, tmp_path):
    assert_refused(cli("siti", clip, "-b", 10), 2, "clip.y4m", "8 bits")
    assert_refused(cli("siti", clip, "-m", "dolby"), 2, "hdr10")
    assert_refused(cli("siti", clip, "-o", clip), 2, "overwritten")
    assert_refused(cli("siti", clip, "-s", tmp_path / "none.json"), 1, "none.json")
    assert_refused(cli("siti", tmp_path / "none.mp4"), 1, "none.mp4")
