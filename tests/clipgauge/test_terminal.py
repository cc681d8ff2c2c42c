import re
import shlex
import subprocess

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from clipgauge._cli import terminal
from clipgauge._cli.app import app
from clipgauge._present.quantities import quantity, spoken
from clipgauge._present.tables import MAIN, MINOR, Column, PColumn, Table, interval_column
from clipgauge._present.wording import beside
from clipgauge._present.wrapping import continued, width_of, wrapped
from tests.clipgauge.study import COMMANDS

NUMBER = re.compile(r"\d+(?:\.\d+)?")
COLUMNS = [
    Column("name", "Name", MAIN),
    Column("codec", "Codec", MINOR, note="As FFmpeg names it."),
    Column("score", "Score", MAIN),
    interval_column(),
]


def scores(name):
    row = {"name": name, "codec": "libaom-av1", "score": 3.25, "ci_low": 3.0, "ci_high": 3.5}
    return Table("scores", "Scores", [row], COLUMNS)


@pytest.mark.parametrize(
    ("width", "headings"),
    [(None, "Name Codec Score 95% interval"), (40, "Name Score 95% interval"), (25, "Name Score")],
)
def test_lesser_columns_go_first_and_are_named(width, headings):
    lines = list(scores("park_720p").lines(width))
    assert " ".join(lines[0].split()) == headings
    assert ("No room for: Codec" in " ".join(lines)) == bool(width)
    assert ("As FFmpeg names it." in lines) == (not width)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["a", "_", " ", "雾", "/", "x15000k", "v59.94f"]), max_size=60),
    st.integers(20, 80),
)
def test_no_line_is_too_long_and_no_number_is_split(pieces, width):
    name = "".join(pieces)
    for lines in wrapped(name, width, "  "), list(scores(name).lines(width)):
        assert max(map(width_of, lines), default=0) <= width
        found = NUMBER.findall("\n".join(lines))
        assert [number for number in found if number in ("15000", "59.94")] == NUMBER.findall(name)
    assert "".join(wrapped(name, width)).replace(" ", "") == name.replace(" ", "")


@pytest.mark.parametrize("kind", COMMANDS)
def test_every_command_fits_80_columns(study, cli, monkeypatch, kind):
    monkeypatch.chdir(study)
    monkeypatch.setattr(terminal, "columns", lambda stream: 80)
    run = cli(*shlex.split(COMMANDS[kind]))
    assert run.returncode == 0
    assert max(map(width_of, (run.stdout + run.stderr).splitlines())) <= 80


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_help_fits_80_columns_and_its_groups_are_short(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(command, "--help").stdout
    assert max(map(len, text.splitlines())) <= 80
    groups = re.split(r"^(\w[^\n]*):$", text, flags=re.MULTILINE)
    options = {name: body.count("\n  -") for name, body in zip(groups[1::2], groups[2::2], strict=True)}
    assert next(name for name, count in options.items() if count) == "Options"
    assert max(options.values()) <= 16


@pytest.mark.parametrize("flags", [["--refernce", "b.mp4"], ["--format", "yaml"], ["--threads"]])
def test_a_wrong_argument_is_told_like_any_error(cli, monkeypatch, flags):
    piped = cli("extract", "a.mp4", *flags)
    assert (piped.returncode, piped.stderr.count("\n")) == (2, 1)
    assert flags[0] in piped.stderr and piped.stderr.endswith("; see clipgauge extract --help\n")
    monkeypatch.setattr(terminal, "columns", lambda stream: 80)
    assert max(map(len, cli("extract", "a.mp4", *flags).stderr.splitlines())) <= 80


def test_known_metrics_have_a_label_and_a_unit():
    keys = ["vmaf_score", "psnr_mean", "float_ssim", "my metric"]
    assert [quantity(key).with_unit for key in keys] == [
        "VMAF (0–100)",
        "PSNR, mean (dB)",
        "SSIM",
        "my metric",
    ]
    assert list(map(spoken, keys)) == ["VMAF", "mean PSNR", "SSIM", "my metric"]


@pytest.mark.parametrize("width", [30, 41, 80])
def test_a_continued_command_gives_the_shell_the_same_words(width):
    words = ["-i", 'it\'s a "long" name ' * 6, "-vf", "scale=1920:1080," * 9, "雾" * 50]
    lines = continued(shlex.join(["printf", "%s|", *words]), width)
    assert max(map(width_of, lines.splitlines())) <= width
    assert lines.count("1920:1080") == 9
    assert subprocess.check_output(lines, shell=True, text=True).split("|")[:-1] == words


def test_rounding_never_crosses_a_limit_and_p_is_never_0():
    assert [beside(value, [5]) for value in (4.2345, 4.9612, 5, 5.00041)] == ["4.2", "4.96", "5.0", "5.0004"]
    assert [PColumn("p", "p").text({"p": p}) for p in (0.0004, 0.0123, None)] == ["<0.001", "0.012", "-"]


def test_a_ladder_gives_its_answer_first_and_in_words(study, cli, monkeypatch):
    monkeypatch.chdir(study)
    first = cli(*shlex.split(COMMANDS["ladder"])).stdout.splitlines()[0]
    assert first.startswith("The cheapest encode of") and first.endswith("The limits: mean VMAF over 50.")
