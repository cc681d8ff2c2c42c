import json
import re
import shlex
import subprocess
import sys

import pytest

from tests.test_manual import ROOT, blocks


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = subprocess.run(
        [sys.executable, "-m", "clipgauge", "demo"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder / "clipgauge-demo", done.stdout


def test_it_shows_its_commands_and_leaves_them_with_the_report(demo):
    folder, printed = demo
    commands = re.findall(r"^\$ (.*)", printed, re.M)
    assert commands == re.findall(r"^clipgauge .*", (folder / "commands.sh").read_text(), re.M)
    used = {command.split()[1] for command in commands}
    assert used == {"extract", "mos", "align", "correlate", "compressibility", "bitdepth", "report"}
    assert "simulated" in (folder / "report.html").read_text()


def test_all_that_comes_from_its_votes_is_labelled_simulated(demo):
    folder, _ = demo
    for name in "votes", "test_a", "test_b":
        assert (folder / f"{name}.csv").read_text().startswith("Simulated votes")
    for name in "scores", "aligned", "correlation", "compressibility":
        assert json.loads((folder / f"{name}.json").read_text())["simulated"] is True


def test_the_readme_shows_what_its_commands_give(demo, cli, monkeypatch):
    monkeypatch.chdir(demo[0] / "clips")
    shown = blocks(ROOT / "README.md", "console")[1][1]
    runs = [cli(*shlex.split(line)) for line in re.findall(r"^\$ clipgauge (.*)", shown, re.M)]
    assert [run.returncode for run in runs] == [0, 0]

    def numbers(table):
        return [float(number) for number in re.findall(r"-?\d+\.\d{3}\b", table)]

    # Another build of x264 may encode a little differently.
    assert len(numbers(shown)) == 8
    assert numbers(runs[0].stdout) == pytest.approx(numbers(shown), rel=0.05, abs=0.1)


def test_it_refuses_a_folder_that_holds_other_files(cli, tmp_path):
    (tmp_path / "votes.csv").write_text("mine")
    done = cli("demo", "--output-dir", tmp_path)
    assert (done.returncode, (tmp_path / "votes.csv").read_text()) == (2, "mine")
    assert "--output-dir" in done.stderr
