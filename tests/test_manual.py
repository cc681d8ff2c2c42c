"""The manual's examples run, and its links lead somewhere.

Blocks marked `sh` and `python` are run. Those marked `console` need other tools or data, so only their
flags are checked; the README's are run by the test of the demo.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import scoring
from clipgauge._cli.app import app
from tests.frames import clip, write_video

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def write_votes(path, ladder, seed):
    votes = scoring.simulate(ladder["name"], 12, quality=ladder["quality"], seed=seed).to_frame()
    votes = votes.assign(simulated=True)
    (votes.to_excel if path.suffix == ".xlsx" else votes.to_csv)(path, index=False)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("manual")
    sources = ["dusk", "park", "crowd", "water"]
    ladder = pd.DataFrame(
        {"name": f"{source}_{codec}_{rate}k.mp4", "source": source, "codec": codec, "bitrate_kbps": rate}
        | {"quality": 1.2 + np.log10(rate / 80) * (2.2 - number / 4)}
        for number, source in enumerate(sources)
        for codec in ("av1", "h264")
        for rate in (100, 300, 900, 2700)
    )
    tests = {"votes.csv": ladder, "votes.xlsx": ladder, "test_a.csv": ladder[:24], "test_b.csv": ladder[8:]}
    for seed, (name, part) in enumerate(tests.items()):
        write_votes(folder / name, part, seed)
    ladder.drop(columns="quality").to_csv(folder / "ladder.csv", index=False)
    ladder[["name"]].assign(metric=20 * ladder["quality"]).to_csv(folder / "metrics.csv", index=False)
    pd.DataFrame({"name": sources, "ti": [3, 5, 9, 20]}).to_csv(folder / "sources.csv", index=False)

    (folder / "clips").mkdir()
    for name, depth in {"source": 10, "encode": 8, "encode_8bit": 8, "encode_10bit": 10}.items():
        path = folder / f"{name}.mp4"
        write_video(path, clip(6, bit_depth=depth, kind="ramp"), bit_depth=depth, codec="libx264")
        shutil.copy(path, folder / "clips")
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda p: p.name
)
def test_examples_run(page, inputs, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    for language, text in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(text, page.name, "exec"), {})
            continue
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            done = cli(*arguments) if program == "clipgauge" else subprocess.run(line, shell=True)
            assert done.returncode == 0, f"{line}\n{done.stderr}"


@each_page
def test_commands_that_are_only_shown_have_real_flags(page):
    commands = typer.main.get_command(app).commands
    for _, text in blocks(page, "console"):
        for name, rest in re.findall(r"(?:\$|\|) clipgauge (\w+)(.*)", text):
            known = {flag for parameter in commands[name].params for flag in parameter.opts}
            assert set(re.findall(r" (--?[a-z][\w-]*)", rest)) <= known


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
