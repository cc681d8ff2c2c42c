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
    commands = re.findall(r"^\$ (.*)", re.sub(r"\\\n +", "", printed), re.M)
    assert commands == re.findall(r"^clipgauge .*", (folder / "commands.sh").read_text(), re.M)
    used = {command.split()[1] for command in commands}
    assert used >= {"extract", "heatmap", "ladder", "mos", "compare", "report"}
    assert "simulated" in (folder / "report.html").read_text()


def test_all_that_comes_from_its_votes_is_labelled_simulated(demo):
    folder, _ = demo
    for name in "votes", "test_a", "test_b":
        assert (folder / f"{name}.csv").read_text().startswith("Simulated votes")
    for name in "scores", "comparison", "aligned", "correlation", "compressibility":
        assert json.loads((folder / f"{name}.json").read_text())["simulated"] is True


def test_the_title_bands_in_one_scene_and_10_bits_cure_it(demo):
    title, cure = (json.loads((demo[0] / name).read_text()) for name in ("title.json", "cure.json"))
    assert [(found["start"], found["end"], found["blame"]) for found in title["banded"]] == [(2, 4, "encode")]
    [cheapest] = [encode for encode in cure["encodes"] if encode["file"] == cure["sources"][0]["cheapest"]]
    assert (cheapest["bit_depth"], cheapest["crf"]) == (10, 23)


def test_the_readme_shows_what_its_commands_give(demo, cli, monkeypatch):
    monkeypatch.chdir(demo[0])
    transcript = blocks(ROOT / "README.md", "console")[1][1].replace("\\\n", "")
    steps = re.findall(r"^\$ clipgauge (.*)\n((?:[^$].*\n)+)", transcript, re.M)
    assert len(steps) == 2
    for command, shown in steps:
        said = cli(*shlex.split(command)).stdout.split()
        for ours, theirs in zip(shown.split(), said, strict=False):
            if figure := re.fullmatch(r"\(?([\d.]*\d)[).,]*", ours):
                # Another build of x264 may encode a little differently.
                assert float(theirs.strip("().,")) == pytest.approx(float(figure[1]), rel=0.05, abs=0.3)
            else:
                assert ours == theirs
        assert len(said) > len(shown.split())


def test_it_refuses_a_folder_that_holds_other_files(cli, tmp_path):
    (tmp_path / "votes.csv").write_text("mine")
    done = cli("demo", "--output-dir", tmp_path)
    assert (done.returncode, (tmp_path / "votes.csv").read_text()) == (2, "mine")
    assert "--output-dir" in done.stderr
